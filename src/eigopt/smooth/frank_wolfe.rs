//! The direction finder of Polak's method: the Frank-Wolfe algorithm on the set (53), within subspaces.

use super::model::Dual;
use super::search::Search;
use super::spectrum::Spectrum;
use crate::Breakdown;
use crate::eigopt::{Group, simplex_qp};
use crate::linalg::{
    Mat, Product, Vector, beside, mul_tn, orthonormal_complement, symmetric_eigen, symmetric_part,
};

/// The relative accuracy of the direction.
pub const GAMMA: f64 = 0.5;
/// The most iterations in one subspace.
const ITERATIONS: usize = 400;

/// One family on the span of some B-orthonormal vectors, the first of which are its leading eigenvectors.
pub struct Subspace {
    pub vectors: Mat,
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
pub struct FrankWolfe {
    delta: f64,
    pub subspaces: Vec<Subspace>,
    supports: Vec<Support>,
    weights: Vec<f64>,
    gram: Mat,
    /// −ξ/δ.
    pub h: Vector,
}

/// ψ(x) for a family of the objective. For a constraint, zero or the violation that rounding left.
pub fn level(search: &Search, family: usize) -> f64 {
    if search.problem.families[family].objective { search.point.value } else { search.point.violation }
}

impl Subspace {
    pub fn new(search: &Search, index: usize, vectors: Mat, eigenvectors: usize, weight: f64) -> Self {
        let (problem, r) = (&search.problem, vectors.ncols());
        let (family, level) = (&problem.families[index], level(search, index));
        let product = family.a.product(&problem.unscaled(&search.point.x), &vectors) * family.weight;
        let matrix = (symmetric_part(&mul_tn(&vectors, &product)) - Mat::identity(r, r) * level) * weight;
        let slopes = problem.slopes(index, &search.point.x, &vectors, &vec![level; r]) * weight;
        Self { vectors, eigenvectors, matrix, slopes }
    }

    pub fn enlarge(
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
    pub fn new(search: &Search, delta: f64, subspaces: Vec<Subspace>) -> Self {
        let h = Vector::zeros(search.problem.variables());
        Self { delta, subspaces, supports: Vec::new(), weights: Vec::new(), gram: Mat::zeros(0, 0), h }
    }

    /// (12) at ξ̄.
    pub fn q(&self) -> f64 {
        let gap: f64 =
            self.supports.iter().zip(&self.weights).map(|(support, weight)| -weight * support.value).sum();
        gap + 0.5 * self.delta * self.h.norm_squared()
    }

    /// Iterates until (50) holds in the subspaces, with a margin for what they leave out.
    pub fn minimize(&mut self, search: &Search) -> Result<(), Breakdown> {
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

    pub fn objective_share(&self, search: &Search) -> f64 {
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
    pub fn dual(&self, search: &Search, constraint_weight: f64) -> Dual {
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
