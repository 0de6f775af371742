//! Polak's first-order method for semi-infinite min-max problems (2000), for ψ(x) = max over unit y of yᵀQ(x)y.
//!
//! It needs only products with vectors. The direction comes from the Frank-Wolfe algorithm on the set (53), whose
//! support points are top eigenvectors of Q + Σ hⱼQⱼ. These things depart from the paper, for speed: the weights
//! of all support points are minimized together, rather than along a line (51); support points come from a small
//! subspace, which grows when the whole space has a better one; δ follows the step lengths; and a direction that
//! fails (50) is still tried if it guarantees a decrease.
//!
//! With constraints, each step lowers the larger of ψ(x + h) − ψ(x) and the constraints' eigenvalues, so a
//! feasible point stays feasible.

use super::frank_wolfe::{FrankWolfe, GAMMA, Subspace, level};
use super::problem::EvaluatedPoint;
use super::search::{Method, Outcome, Search};
use super::spectrum::{Operator, Spectrum};
use crate::Breakdown;
use crate::linalg::{Mat, Vector};

/// Armijo's share of the predicted decrease.
const ALPHA: f64 = 0.3;
/// Armijo's shortening factor.
const BETA: f64 = 0.5;
/// A family up to this size is its own subspace.
const WHOLE: usize = 30;
/// The most times that the subspaces grow.
const ENLARGEMENTS: usize = 4;
/// The most directions from one point.
const DIRECTIONS: usize = 12;

pub struct Polak {
    delta: f64,
    /// The weight of the constraints against the objective. It keeps their share of the multipliers small,
    /// since the rate of convergence is about that share.
    weight: f64,
    /// The objective's share of the last multipliers.
    objective_share: f64,
}

/// A direction h, and q(ξ̄**): the decrease that it guarantees in the model (19).
struct Direction {
    h: Vector,
    decrease: f64,
    /// The point x + h, if finding the direction gave it.
    end: Option<EvaluatedPoint>,
}

impl Polak {
    pub fn new(search: &Search) -> Self {
        Self { delta: search.scale() / search.first_length.powi(2), weight: 1.0, objective_share: 1.0 }
    }

    fn weight_of(&self, search: &Search, family: usize) -> f64 {
        if search.problem.families[family].objective { 1.0 } else { self.weight }
    }

    /// The largest of the objective's change and the weighted constraints, from each family's top eigenvalue.
    fn improvement(&self, search: &Search, spectra: &[Spectrum]) -> f64 {
        let above = |(i, spectrum): (usize, &Spectrum)| {
            self.weight_of(search, i) * (spectrum.values[0] - level(search, i))
        };
        spectra.iter().enumerate().map(above).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Step 1 of Algorithm 2. `None` if no direction is found; `search.dual` then says whether one can exist.
    fn direction(&mut self, search: &mut Search) -> Result<Option<Direction>, Breakdown> {
        let leading = |i: usize| {
            let spectrum = &search.point.spectra[i];
            let count =
                if spectrum.vectors.nrows() <= WHOLE { WHOLE } else { search.problem.solvers[i].wanted + 5 };
            Subspace::new(
                search,
                i,
                spectrum.leading(count),
                count.min(spectrum.values.len()),
                self.weight_of(search, i),
            )
        };
        let mut finder =
            FrankWolfe::new(search, self.delta, (0..search.point.spectra.len()).map(leading).collect());
        for enlargements in 0..=ENLARGEMENTS {
            finder.minimize(search)?;
            let dual = finder.dual(search, self.weight);
            for (solver, rank) in search.problem.solvers.iter_mut().zip(dual.ranks(1e-3)?) {
                solver.wanted = rank.min(WHOLE) + 1;
            }
            let optimal = search.is_optimal(&dual);
            search.dual = Some(dual);
            if optimal {
                return Ok(None);
            }
            let (h, upper) = (finder.h.clone(), finder.q());
            let Some((spectra, end)) = linearized(search, &h)? else { return Ok(None) };
            let decrease = -self.improvement(search, &spectra) - 0.5 * self.delta * h.norm_squared(); // (48)
            let whole = finder.subspaces.iter().all(|subspace| subspace.vectors.is_square());
            if upper - decrease <= GAMMA * decrease || whole || enlargements == ENLARGEMENTS {
                // (50). The model of an affine Q is exact, so only the finder's effort limits the step.
                self.delta *= if enlargements > 2 || upper - decrease > GAMMA * decrease {
                    4.0
                } else {
                    1.0 + 0.5 * enlargements as f64
                };
                self.objective_share = finder.objective_share(search);
                return Ok((decrease > 0.0).then_some(Direction { h, decrease, end }));
            }
            for (i, spectrum) in spectra.iter().enumerate() {
                finder.subspaces[i].enlarge(search, i, spectrum, self.weight_of(search, i))?;
            }
        }
        Ok(None)
    }

    fn rebalance(&mut self) {
        self.weight = match 1.0 - self.objective_share {
            share if share > 0.3 => (2.0 * self.weight).min(1e12),
            share if share > 1e-9 && share < 0.05 => 0.5 * self.weight,
            _ => self.weight,
        };
    }

    /// Step 2 of Algorithm 2: the first of 1, β, β², ... that passes (31), and the point that it leads to.
    fn armijo(&self, search: &mut Search, mut direction: Direction) -> Option<(f64, EvaluatedPoint)> {
        (0..30).map(|k| BETA.powi(k)).find_map(|length| {
            let point =
                direction.end.take().or_else(|| search.evaluate(&search.point.x + &direction.h * length))?;
            (self.improvement(search, &point.spectra) <= -length * ALPHA * direction.decrease)
                .then_some((length, point))
        })
    }
}

impl Method for Polak {
    fn step(&mut self, search: &mut Search, rejected: usize) -> Result<Outcome, Breakdown> {
        if rejected == DIRECTIONS {
            return Ok(Outcome::Stuck);
        }
        self.rebalance();
        let direction = self.direction(search)?;
        if search.dual.as_ref().is_some_and(|dual| search.is_optimal(dual)) {
            return Ok(Outcome::Optimal);
        }
        let Some((length, point)) = direction.and_then(|direction| self.armijo(search, direction)) else {
            self.delta *= 4.0;
            return Ok(Outcome::Rejected);
        };
        search.accept(point); // (32)
        self.delta *= if length == 1.0 { 0.5 } else { 1.0 / length };
        self.delta = self.delta.max(1e-3 * search.scale() / search.length().powi(2));
        Ok(Outcome::Moved)
    }
}

/// The top of the spectrum of each Q + Σ hⱼQⱼ, and the point x + h if these are its spectra.
type Linearized = (Vec<Spectrum>, Option<EvaluatedPoint>);

fn linearized(search: &mut Search, h: &Vector) -> Result<Option<Linearized>, Breakdown> {
    if search.problem.families.iter().all(|family| family.is_affine() && family.b.is_none()) {
        return Ok(search.evaluate(&search.point.x + h).map(|end| (end.spectra.clone(), Some(end))));
    }
    let (distance, accuracy) = (h.norm() / search.length(), search.accuracy());
    let (x, h) = (search.problem.unscaled(&search.point.x), search.problem.unscaled(h));
    let (point, mut spectra) = (&search.point, Vec::new());
    for ((family, solver), near) in
        search.problem.families.iter().zip(&mut search.problem.solvers).zip(&point.spectra)
    {
        let here = Operator::new(&*family.a, &x, family.weight);
        let product = |v: &Mat| here.times(v) + family.derivative(&x, &h, point.level(family), v);
        let b = family.b.as_ref().map(|b| Operator::new(&**b, &x, 1.0));
        let a = Operator::Products(here.size(), Box::new(product));
        let Some(spectrum) = solver.spectrum(&a, b.as_ref(), Some((near, distance)), accuracy)? else {
            return Ok(None);
        };
        spectra.push(spectrum);
    }
    Ok(Some((spectra, None)))
}
