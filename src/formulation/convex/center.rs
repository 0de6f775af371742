//! State coordinates in which the identity is a central Lyapunov matrix of the closed loop.
//!
//! The matrices that meet a lemma lie between the solution X of a Riccati equation and the inverse of the solution
//! Y of its dual. Their geometric mean meets it too, with room on every side, and is I once X = Y.

use crate::formulation::bmi::Claim;
use crate::linalg::{Mat, cholesky, mul, mul_tn, riccati, svd};
use crate::lti::{DensePlant, StateSpace, riccati_data};

/// A plant with a claim about a norm or the abscissa, in the coordinates of its last center.
#[derive(Clone)]
pub(crate) struct Centered {
    pub claim: Claim,
    pub(super) plant: DensePlant,
    is_fresh: bool,
}

impl Centered {
    pub fn new(plant: &DensePlant, claim: Claim) -> Self {
        let plant = if claim == Claim::Hinf { plant.compressed() } else { plant.without_performance() };
        Self { claim, plant: plant.balanced().0, is_fresh: true }
    }

    /// Changes coordinates so that P = I shows the loop to be under `level`, which is `margin` above its value.
    pub fn recenter(&mut self, gain: &Mat, level: f64, margin: f64) -> Option<()> {
        // Without w and z any slack has a solution.
        let share = if self.claim == Claim::Hinf { 0.2 * margin / level } else { 1.0 };
        // The slack is spread by the present coordinates, so the user's take more than one pass to forget.
        for _ in 0..if std::mem::take(&mut self.is_fresh) { 3 } else { 1 } {
            let (x, y) = extremes(&self.normalized_loop(gain, level)?, share)?;
            let s = svd(&mul_tn(&x, &y), false).ok()?;
            let scale =
                Mat::from_diagonal(&s.values.iter().map(|v| v.sqrt().recip()).collect::<Vec<_>>().into());
            let (right, left) = (mul(&y, &s.v) * &scale, mul(&x, &s.u) * &scale);
            let DensePlant { a, b1, b2, c1, c2, .. } = &mut self.plant;
            [&mut *a, c1, c2].into_iter().for_each(|m| *m = mul(m, &right));
            [a, b1, b2].into_iter().for_each(|m| *m = mul_tn(&left, m));
        }
        Some(())
    }

    /// The abscissa or radius that the lemma is to show.
    pub(super) fn growth(&self, level: f64) -> f64 {
        match self.claim {
            Claim::Hinf => self.plant.time.boundary(),
            Claim::Abscissa | Claim::PseudoAbscissa(_) => level,
            Claim::Decay(limit) => limit,
        }
    }

    /// A continuous loop with the same Lyapunov matrices, for which the level is stability and a norm of 1.
    fn normalized_loop(&self, gain: &Mat, level: f64) -> Option<StateSpace> {
        let (mut closed, growth, n) = (self.plant.close(gain).ok()?, self.growth(level), self.plant.order());
        (closed.b, closed.c, closed.d) = (closed.b / level.sqrt(), closed.c / level.sqrt(), closed.d / level);
        if closed.time.is_discrete() {
            return StateSpace { a: closed.a / growth, ..closed }.cayley();
        }
        Some(StateSpace { a: closed.a - Mat::identity(n, n) * growth, ..closed })
    }
}

/// The Cholesky factors of X and Y, each with a slack of up to `share` times the slowest decay rate.
fn extremes(closed: &StateSpace, share: f64) -> Option<(Mat, Mat)> {
    let (a, g, q) = riccati_data(&closed.a, &closed.b, &closed.c, &closed.d, 0.0)?;
    let slack = Mat::identity(a.nrows(), a.nrows()) * (-share * closed.time.abscissa(&closed.poles().ok()?));
    let least = |a: &Mat, g: &Mat, q: &Mat| {
        let cuts = [1.0, 0.2, 0.02, 1e-3, 1e-5, 1e-8, 1e-12];
        cuts.into_iter().find_map(|cut| cholesky(&riccati(a, g, &(q + &slack * cut)).ok()??))
    };
    Some((least(&a, &g, &q)?, least(&a.transpose(), &q, &g)?))
}
