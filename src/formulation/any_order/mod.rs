//! A lower bound on the H∞ norm under controllers of any order, which is the optimum if nothing breaks down.
//!
//! Some controller reaches γ exactly when there are R and S with `[R I; I S] ⪰ 0` such that `xᵀS x` grows more
//! slowly than `γ|w|² − |z|²/γ` on every motion of the plant that y does not show, and R does likewise on the
//! transposed plant. These are the projected LMIs. The greatest R and S solve two Riccati equations.

mod hidden;
mod lmi;
mod riccati;

use crate::eigopt::Stop;
use crate::linalg::{Mat, blocks, norm_max, part, power_of_two};
use crate::lti::{DensePlant, StateSpace, Time};
use hidden::{Hidden, steady_gain};

/// The share of a bound that is given up for rounding.
const SHAVE: f64 = 1e-7;

/// A bound, and whether a controller of high order is expected to come within 0.01% of it.
pub(crate) struct AnyOrder {
    pub bound: f64,
    pub is_tight: bool,
}

/// `gain` must stabilize `plant` with a norm of at most `reached`, and `known` is a lower bound.
pub(crate) fn any_order_bound(
    plant: &DensePlant,
    gain: &Mat,
    known: f64,
    reached: f64,
    stop: &Stop,
) -> AnyOrder {
    let mut bracket = Bracket { proved: known / reached, upper: 1.0 };
    if let Some(plant) = continuous(plant, gain).map(|plant| normalized(&plant, reached)) {
        let steady = [&plant, &plant.transposed()].map(steady_gain);
        bracket.proved = steady.into_iter().flatten().fold(bracket.proved, f64::max);
        if !bracket.is_closed() {
            bracket = by_riccati(&plant, bracket.proved, stop);
        }
        if !bracket.is_closed()
            && let Some(found) = Hidden::both(&plant).and_then(|sides| lmi::bracket(&sides, stop))
        {
            bracket =
                Bracket { proved: bracket.proved.max(found.proved), upper: bracket.upper.min(found.upper) };
        }
    }
    AnyOrder { bound: bracket.proved * reached, is_tight: bracket.is_closed() }
}

/// The equations fail at a zero on the axis. Moving all poles left takes it off, and can only lower the optimum.
/// The loss counts as negligible if a larger shift adds none.
fn by_riccati(plant: &DensePlant, known: f64, stop: &Stop) -> Bracket {
    let (mut bracket, mut last) = (Bracket { proved: known, upper: 1.0 }, None);
    for shift in [0.0, 1e-12, 1e-10, 1e-8, 1e-6] {
        let a = &plant.a - Mat::identity(plant.order(), plant.order()) * shift;
        let Some(sides) = Hidden::both(&DensePlant { a, ..plant.clone() }) else { break };
        let found = riccati::bisect(&sides, known, stop);
        bracket.proved = bracket.proved.max(found.proved);
        match last {
            _ if !found.is_closed() => {}
            None if shift > 0.0 => last = Some(found.upper),
            Some(upper) if !(Bracket { upper, ..found }).is_closed() => break,
            _ => return Bracket { upper: found.upper, ..bracket },
        }
    }
    bracket
}

/// What is known of the optimum, as a share of the norm reached.
struct Bracket {
    proved: f64,
    /// An estimate.
    upper: f64,
}

impl Bracket {
    fn is_closed(&self) -> bool {
        self.upper - self.proved <= 1e-4 * self.upper + 1e-6
    }
}

/// A continuous plant with the same optimum, which neither D22 nor a loop closed beforehand can change.
fn continuous(plant: &DensePlant, gain: &Mat) -> Option<DensePlant> {
    if !plant.time.is_discrete() {
        return Some(plant.clone());
    }
    // A stable loop has no pole at z = −1, which the bilinear map would send to infinity.
    let (closed, n, (z, w), (u, y)) =
        (plant.close(gain).ok()?, plant.order(), plant.d11.shape(), plant.gain_shape());
    let (b, c) = (blocks(&[&[&closed.b, &plant.b2]]), blocks(&[&[&closed.c], &[&plant.c2]]));
    let d = blocks(&[&[&closed.d, &plant.d12], &[&plant.d21, &plant.d22]]);
    let StateSpace { a, b, c, d, .. } = StateSpace { b, c, d, ..closed }.balanced().0.cayley()?;
    Some(DensePlant {
        a,
        b1: part(&b, (0, 0), (n, w)),
        b2: part(&b, (0, w), (n, u)),
        c1: part(&c, (0, 0), (z, n)),
        c2: part(&c, (z, 0), (y, n)),
        d11: part(&d, (0, 0), (z, w)),
        d12: part(&d, (0, w), (z, u)),
        d21: part(&d, (z, 0), (y, w)),
        d22: Mat::zeros(y, u),
        time: Time::Continuous,
    })
}

/// The plant with its norms divided by `unit`, in units of time, states, u and y that bring its entries near 1.
fn normalized(plant: &DensePlant, unit: f64) -> DensePlant {
    let mut plant = plant.clone();
    [&mut plant.c1, &mut plant.d11, &mut plant.d12].into_iter().for_each(|m| *m /= unit);
    for _ in 0..4 {
        let speed = power_of_two(norm_max(&plant.a));
        [&mut plant.a, &mut plant.b1, &mut plant.b2].into_iter().for_each(|m| *m /= speed);
        let tilt = power_of_two((norm_max(&plant.c1) / norm_max(&plant.b1)).sqrt());
        [&mut plant.b1, &mut plant.b2].into_iter().for_each(|m| *m *= tilt);
        [&mut plant.c1, &mut plant.c2].into_iter().for_each(|m| *m /= tilt);
        for _ in 0..2 {
            for (mut b, mut d) in plant.b2.column_iter_mut().zip(plant.d12.column_iter_mut()) {
                let size = power_of_two(b.norm().max(d.norm()));
                b /= size;
                d /= size;
            }
            plant = plant.transposed();
        }
        plant = plant.balanced().0;
    }
    plant
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;

    /// The Riccati witnesses and the LMIs share only the hidden motions, so each checks the other.
    #[test]
    fn the_two_methods_agree_on_regular_and_singular_plants() {
        for seed in 0..24 {
            let (mut random, n) = (Random::new(7, seed), 2 + seed as usize % 4);
            let mut matrix = |rows, cols, kept: bool| random.matrix(rows, cols) * f64::from(kept);
            let plant = DensePlant {
                a: matrix(n, n, true),
                b1: matrix(n, 3, true),
                b2: matrix(n, 2, true),
                c1: matrix(3, n, true),
                c2: matrix(1, n, true),
                d11: matrix(3, 3, seed % 2 == 0),
                d12: matrix(3, 2, seed % 3 != 1),
                d21: matrix(1, 3, seed % 5 < 3),
                d22: Mat::zeros(1, 2),
                time: Time::Continuous,
            };
            let (sides, stop) = (Hidden::both(&normalized(&plant, 1.0)).unwrap(), Stop::default());
            let found = lmi::least_level(&sides, &stop).unwrap();
            let (dual, upper) = (found.nearby_bound.or(found.lower_bound).unwrap(), found.value.unwrap());
            let witnessed = 2.0 * upper * by_riccati(&normalized(&plant, 2.0 * upper), 0.0, &stop).proved;
            assert!(0.999 * upper <= witnessed && witnessed <= upper, "{seed}: {witnessed} and {upper}");
            assert!(0.999 * upper <= dual && dual <= witnessed * 1.0001, "{seed}: {dual} and {witnessed}");
        }
    }
}
