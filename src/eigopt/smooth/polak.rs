//! Polak's first-order method for semi-infinite min-max problems (2000), for ψ(x) = max over unit y of yᵀQ(x)y.
//!
//! It needs only products with vectors. The direction comes from the Frank-Wolfe algorithm on the set (53), whose
//! support points are top eigenvectors of Q + Σ hⱼQⱼ. Three things depart from the paper, for speed: the weights
//! of all support points are minimized together, rather than along a line (51); support points come from a small
//! subspace, which grows when the whole space has a better one; and δ follows the step lengths.
//!
//! With constraints, each step lowers the larger of ψ(x + h) − ψ(x) and the constraints' eigenvalues, so a
//! feasible point stays feasible.

use super::model::Dual;
use super::problem::Point;
use super::search::{Method, Outcome, Search};
use super::spectrum::{Operator, Spectrum};
use crate::Breakdown;
use crate::eigopt::{Group, simplex_qp};
use crate::linalg::{
    Mat, Product, Vector, beside, mul_tn, orthonormal_complement, symmetric_eigen, symmetric_part,
};

/// Armijo's share of the predicted decrease.
const ALPHA: f64 = 0.3;
/// Armijo's shortening factor.
const BETA: f64 = 0.5;
/// The relative accuracy of the direction finder.
const GAMMA: f64 = 0.5;
/// A family up to this size is its own subspace.
const WHOLE: usize = 30;
/// The most Frank-Wolfe iterations in one subspace, and the most times that the subspaces grow.
const ITERATIONS: usize = 400;
const ENLARGEMENTS: usize = 4;

pub struct Polak {
    delta: f64,
    /// The weight of the constraints against the objective. It keeps their share of the multipliers small,
    /// since the rate of convergence is about that share.
    weight: f64,
    /// The objective's share of the last multipliers.
    objective_share: f64,
}

/// One family on the span of some B-orthonormal vectors, the first of which are its leading eigenvectors.
struct Subspace {
    vectors: Mat,
    eigenvectors: usize,
    /// Q(x) less the level, and each Qⱼ(x) as a column; times the weight for a constraint.
    matrix: Mat,
    slopes: Mat,
}

/// A point (−value, gradient) of the set (53), or the normal of a bound.
struct Support {
    /// The family and y, in its subspace.
    source: Option<(usize, Vector)>,
    value: f64,
    gradient: Vector,
}

/// The state of the Frank-Wolfe algorithm: ξ̄ is the weighted sum of the support points.
struct FrankWolfe {
    delta: f64,
    subspaces: Vec<Subspace>,
    supports: Vec<Support>,
    weights: Vec<f64>,
    gram: Mat,
    /// −ξ/δ.
    h: Vector,
}

/// A direction h, and q(ξ̄**): the decrease that it guarantees in the model (19).
struct Direction {
    h: Vector,
    decrease: f64,
    /// The point x + h, if finding the direction gave it.
    end: Option<Point>,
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
    fn armijo(&self, search: &mut Search, mut direction: Direction) -> Option<(f64, Point)> {
        (0..30).map(|k| BETA.powi(k)).find_map(|length| {
            let point =
                direction.end.take().or_else(|| search.evaluate(&search.point.x + &direction.h * length))?;
            (self.improvement(search, &point.spectra) <= -length * ALPHA * direction.decrease)
                .then_some((length, point))
        })
    }
}

impl Method for Polak {
    fn step(&mut self, search: &mut Search) -> Result<Outcome, Breakdown> {
        for _ in 0..12 {
            self.rebalance();
            let direction = self.direction(search)?;
            if search.dual.as_ref().is_some_and(|dual| search.is_optimal(dual)) {
                return Ok(Outcome::Optimal);
            }
            if let Some((length, point)) = direction.and_then(|direction| self.armijo(search, direction)) {
                search.accept(point); // (32)
                self.delta *= if length == 1.0 { 0.5 } else { 1.0 / length };
                self.delta = self.delta.max(1e-3 * search.scale() / search.length().powi(2));
                return Ok(Outcome::Moved);
            } else if search.stop.is_late() {
                break;
            }
            self.delta *= 4.0;
        }
        Ok(Outcome::Stuck)
    }
}

/// ψ(x) for a family of the objective. For a constraint, zero or the violation that rounding left.
fn level(search: &Search, family: usize) -> f64 {
    if search.problem.families[family].objective { search.point.value } else { search.point.violation }
}

/// The top of the spectrum of each Q + Σ hⱼQⱼ, and the point x + h if these are its spectra.
fn linearized(search: &mut Search, h: &Vector) -> Result<Option<(Vec<Spectrum>, Option<Point>)>, Breakdown> {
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

impl Subspace {
    fn new(search: &Search, index: usize, vectors: Mat, eigenvectors: usize, weight: f64) -> Self {
        let (problem, r) = (&search.problem, vectors.ncols());
        let (family, level) = (&problem.families[index], level(search, index));
        let product = family.a.product(&problem.unscaled(&search.point.x), &vectors) * family.weight;
        let matrix = (symmetric_part(&mul_tn(&vectors, &product)) - Mat::identity(r, r) * level) * weight;
        let slopes = problem.slopes(index, &search.point.x, &vectors, &vec![level; r]) * weight;
        Self { vectors, eigenvectors, matrix, slopes }
    }

    fn enlarge(
        &mut self,
        search: &Search,
        index: usize,
        found: &Spectrum,
        weight: f64,
    ) -> Result<(), Breakdown> {
        if self.vectors.is_square() {
            return Ok(());
        }
        let (family, x) = (&search.problem.families[index], search.problem.unscaled(&search.point.x));
        let metric = |v: &Mat| family.metric(&x, v);
        let new = found.leading(search.problem.solvers[index].wanted + 2);
        let new = orthonormal_complement(
            new,
            Some((&self.vectors, &metric(&self.vectors))),
            Some(&metric as Product),
        )?;
        *self = Self::new(search, index, beside(&self.vectors, &new), self.eigenvectors, weight);
        Ok(())
    }

    /// (47): the largest value of the linearization at h, and the support point that has it.
    fn support(&self, family: usize, h: &Vector) -> Result<(f64, Support), Breakdown> {
        let r = self.matrix.nrows();
        let eigen = symmetric_eigen(&(&self.matrix + Mat::from_vec(r, r, (&self.slopes * h).data.into())))?;
        let y = eigen.vectors.column(r - 1).into_owned();
        let gradient = self.slopes.tr_mul(&Vector::from_vec((&y * y.transpose()).data.into()));
        Ok((
            eigen.values[r - 1],
            Support { value: y.dot(&(&self.matrix * &y)), gradient, source: Some((family, y)) },
        ))
    }
}

impl FrankWolfe {
    fn new(search: &Search, delta: f64, subspaces: Vec<Subspace>) -> Self {
        let h = Vector::zeros(search.problem.variables());
        Self { delta, subspaces, supports: Vec::new(), weights: Vec::new(), gram: Mat::zeros(0, 0), h }
    }

    /// (12) at ξ̄.
    fn q(&self) -> f64 {
        let gap: f64 =
            self.supports.iter().zip(&self.weights).map(|(support, weight)| -weight * support.value).sum();
        gap + 0.5 * self.delta * self.h.norm_squared()
    }

    /// Iterates until (50) holds in the subspaces, with a margin for what they leave out.
    fn minimize(&mut self, search: &Search) -> Result<(), Breakdown> {
        for _ in 0..ITERATIONS {
            let candidates =
                self.subspaces.iter().enumerate().map(|(i, subspace)| subspace.support(i, &self.h));
            let mut candidates = candidates.collect::<Result<Vec<_>, _>>()?;
            candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
            let lower = -candidates[0].0 - 0.5 * self.delta * self.h.norm_squared(); // (48)
            let accurate = self.q() - lower <= 0.3 * GAMMA * lower || self.q() <= 1e-7 * search.accuracy();
            if !self.supports.is_empty() && (accurate || search.stop.is_late()) {
                break;
            }
            self.add(search, candidates.into_iter().take(5).map(|candidate| candidate.1).collect());
            for _ in 0..ITERATIONS {
                let crossed = self.crossed_bounds(search);
                if crossed.is_empty() {
                    break;
                }
                self.add(search, crossed);
            }
        }
        Ok(())
    }

    /// The normals of the bounds that x + h lies beyond.
    fn crossed_bounds(&self, search: &Search) -> Vec<Support> {
        let (m, rounding) = (self.h.len(), 1e-13 * search.length());
        let crossed = |k: usize| {
            let (least, most) = search.problem.room(&search.point.x, k);
            let (sign, room) = if self.h[k] > 0.0 { (1.0, most) } else { (-1.0, -least) };
            let gradient = || Vector::from_fn(m, |i, _| sign * f64::from(i == k));
            (self.h[k].abs() > room + rounding).then(|| Support {
                source: None,
                value: -room,
                gradient: gradient(),
            })
        };
        (0..m).filter_map(crossed).collect()
    }

    /// Replaces the support points without weight by `new`, and minimizes q over their hull: (51) and (52).
    fn add(&mut self, search: &Search, new: Vec<Support>) {
        let kept: Vec<usize> = (0..self.weights.len()).filter(|i| self.weights[*i] > 0.0).collect();
        let mut weights = self.weights.iter();
        self.supports.retain(|_| weights.next().is_some_and(|weight| *weight > 0.0));
        self.weights.retain(|weight| *weight > 0.0);
        let normals = &search.problem.equalities.a;
        for mut support in new {
            support.gradient -= normals.tr_mul(&(normals * &support.gradient));
            self.supports.push(support);
        }
        let count = self.supports.len();
        self.gram = Mat::from_fn(count, count, |i, j| match (kept.get(i), kept.get(j)) {
            (Some(i), Some(j)) => self.gram[(*i, *j)],
            _ => self.supports[i].gradient.dot(&self.supports[j].gradient) / self.delta,
        });
        let group = |support: &Support| if support.source.is_some() { Group::Sum(0) } else { Group::Free };
        let (values, groups): (Vec<_>, Vec<_>) =
            self.supports.iter().map(|support| (support.value, group(support))).unzip();
        simplex_qp(&self.gram, &values, &groups, &[1.0], &mut self.weights);
        self.h.fill(0.0);
        for (support, weight) in self.supports.iter().zip(&self.weights) {
            self.h.axpy(-weight / self.delta, &support.gradient, 1.0);
        }
        self.h -= normals.tr_mul(&(normals * &self.h));
    }

    fn objective_share(&self, search: &Search) -> f64 {
        let of_objective = |support: &Support| {
            support.source.as_ref().is_some_and(|(i, _)| search.problem.families[*i].objective)
        };
        self.supports
            .iter()
            .zip(&self.weights)
            .filter(|(support, _)| of_objective(support))
            .map(|pair| pair.1)
            .sum()
    }

    /// The weights as multipliers: each family's dual matrix is the weighted sum of its y yᵀ.
    fn dual(&self, search: &Search, constraint_weight: f64) -> Dual {
        let share = self.objective_share(search).max(1e-12);
        let matrices = self
            .subspaces
            .iter()
            .map(|subspace| Mat::zeros(subspace.eigenvectors, subspace.eigenvectors))
            .collect();
        let mut dual = Dual { matrices, gradient: &self.h * (-self.delta / share), slope: 0.0, gap: 0.0 };
        for (support, weight) in self.supports.iter().zip(&self.weights) {
            dual.gap += weight * support.value.abs() / share;
            let Some((family, y)) = &support.source else { continue };
            let (y, objective) =
                (y.rows(0, self.subspaces[*family].eigenvectors), search.problem.families[*family].objective);
            dual.matrices[*family] +=
                y * y.transpose() * (weight / share * if objective { 1.0 } else { constraint_weight });
            dual.slope += if objective { weight * support.gradient.norm() / share } else { 0.0 };
        }
        dual
    }
}
