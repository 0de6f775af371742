//! The default step. It departs from the paper in four ways.
//!
//! - The tangent program keeps each eigenvalue's gap to the top, so a large ε does no harm and needs no choice.
//! - A step is measured by the curvature of the Lagrangian, plus a damping term that takes the place of the
//!   line search. That curvature includes the bending of the top eigenspace into the rest of the spectrum.
//! - A rejected step is first corrected to second order, so that a curved boundary does not shorten it.
//! - A step that ran into eigenvalues outside the basis adds their vectors to it: see [`super::bundle`].

use super::Operator;
use super::descent::{Descent, Outcome};
use super::merit::{Phase, SpectralPoint};
use super::metric::{Metric, scaled_columns};
use super::tangent::{Step, Tangent};
use crate::Breakdown;
use crate::eigopt::multiplicity::smat;
use crate::linalg::{
    Mat, SymmetricEigen, Transpose, Vector, axpy, gemm, mul, mul_nt, mul_tn, part, svd, symmetric_eigen,
    symmetric_part,
};

/// The share of the promised decrease that a step must achieve.
const SUFFICIENT: f64 = 0.02;

/// The Lagrangian's Hessian in the coordinates of its eigenvectors, which are orthonormal in the plain metric.
struct Curvature {
    axes: Mat,
    values: Vec<f64>,
}

impl Descent {
    pub(super) fn proximal_step(
        &mut self,
        operator: &dyn Operator,
        small: f64,
    ) -> Result<Outcome, Breakdown> {
        // An optimum has at most one dual variable more than there are variables, unless it is degenerate.
        let budget = (2 * operator.variables()).clamp(15, 400);
        let (ranks, left_out) = self.merit.ranking(&self.point, self.settings.max_multiplicity, budget);
        let (x, bounds) = (self.point.x.clone(), self.bounds.clone());
        let pieces = self.merit.pieces(&self.point, &ranks);
        let mut tangent = Tangent::new(operator, &x, &bounds, pieces, self.merit.floor(&self.point));
        let curvature = self.curvature(&tangent)?;
        let (mut relaxations, mut refused) = (0, None);
        for _ in 0..40 {
            let metric = self.damped(curvature.as_ref());
            let step = tangent.solve(&metric);
            let share = self.remember(&tangent.pieces, &step.duals)?;
            if step.promise <= small * share.max(1e-6) {
                match refused {
                    Some(first) if first > 100.0 * small => return Ok(Outcome::Stuck),
                    // The damping alone may be what keeps the promise small.
                    None if relaxations < 2 => {
                        (self.damping, relaxations) = (self.damping * 0.03, relaxations + 1)
                    }
                    _ => return Ok(Outcome::Critical),
                }
                continue;
            }
            let trial = self.trial(operator, &step.direction, 1.0);
            if let Some(trial) = trial.as_ref().filter(|trial| self.ratio(trial, &step) < SUFFICIENT)
                && left_out < 0.3 * step.promise
                && let Some(pieces) = self.enriched(&tangent.pieces, &step, trial)?
            {
                tangent = Tangent::new(operator, &x, &bounds, pieces, tangent.floor);
                self.damping *= 1.5;
                continue;
            }
            let next = trial.map(|trial| self.corrected(&mut tangent, &metric, &step, trial)).transpose()?;
            if let Some(next) = next.filter(|next| self.ratio(next, &step) >= SUFFICIENT) {
                let ratio = self.ratio(&next, &step);
                self.damping *=
                    [2.0, 1.0, 0.3, 0.1][[0.25, 0.6, 0.95].iter().filter(|edge| ratio > **edge).count()];
                self.promise = step.promise;
                self.point = next;
                return Ok(Outcome::Moved);
            }
            refused.get_or_insert(step.promise / share.max(1e-6));
            self.damping =
                (5.0 * self.damping).max(2.0 * step.length / self.squared_length(curvature.as_ref(), &step));
        }
        Ok(Outcome::Stuck)
    }

    /// The decrease at a point over the one that the step promised.
    fn ratio(&self, point: &SpectralPoint, step: &Step) -> f64 {
        (self.merit.value(&self.point) - self.merit.value(point)) / step.promise
    }

    /// The better of a step's trial point and, if that is poor, its second-order correction.
    fn corrected(
        &mut self,
        tangent: &mut Tangent,
        metric: &Metric,
        step: &Step,
        trial: SpectralPoint,
    ) -> Result<SpectralPoint, Breakdown> {
        if self.ratio(&trial, step) >= 0.4 || tangent.generators.ncols() != step.direction.len() {
            return Ok(trial);
        }
        let mut offsets = self.corrected_offsets(tangent, step, &trial)?;
        let mut swap = |tangent: &mut Tangent| {
            let pairs = tangent.pieces.iter_mut().zip(&mut offsets);
            pairs.for_each(|(piece, new)| std::mem::swap(&mut piece.offsets, new));
        };
        swap(tangent);
        let corrected = tangent.solve(metric);
        swap(tangent);
        if corrected.promise > SUFFICIENT * step.promise
            && let Some(point) = self.trial(tangent.operator, &corrected.direction, 1.0)
            && self.ratio(&point, step) > self.ratio(&trial, step)
        {
            return Ok(point);
        }
        Ok(trial)
    }

    /// Offsets with which each piece's model is exact at the trial point.
    fn corrected_offsets(
        &self,
        tangent: &Tangent,
        step: &Step,
        trial: &SpectralPoint,
    ) -> Result<Vec<Mat>, Breakdown> {
        let changes = &tangent.generators * Vector::from_column_slice(&step.direction);
        let (tops, mut rest, mut offsets) = (self.merit.tops(&self.point), changes.as_slice(), Vec::new());
        for piece in &tangent.pieces {
            let r = piece.basis.ncols();
            // The rotation that takes the trial's top eigenvectors nearest to the piece's basis.
            let overlap = svd(&mul_tn(&piece.basis, &trial.basis(piece.block, r)), false)?;
            let rotation = mul_nt(&overlap.u, &overlap.v);
            let levels: Vec<_> =
                (0..r).map(|k| self.merit.level(trial, piece.block, k) - tops[piece.group]).collect();
            offsets
                .push(mul_nt(&scaled_columns(&rotation, &levels), &rotation) - smat(&rest[..piece.len()], r));
            rest = &rest[piece.len()..];
        }
        Ok(offsets)
    }

    fn damped(&self, curvature: Option<&Curvature>) -> Metric {
        let Some(Curvature { axes, values }) = curvature else { return self.metric.weighted(self.damping) };
        let sizes: Vec<_> = values.iter().map(|value| 1.0 / (value + self.damping).sqrt()).collect();
        Metric::Dense(scaled_columns(axes, &sizes))
    }

    /// The squared length of a step in the plain metric.
    fn squared_length(&self, curvature: Option<&Curvature>, step: &Step) -> f64 {
        let Some(Curvature { axes, values }) = curvature else { return step.length / self.damping };
        let along = |(axis, value): (nalgebra::DVectorView<f64>, &f64)| {
            (crate::linalg::dot(axis.as_slice(), &step.gradient) / (value + self.damping)).powi(2)
        };
        axes.column_iter().zip(values).map(along).sum()
    }

    /// The curvature for the last step's dual matrices, with negative eigenvalues mirrored.
    /// `None` before the first step, and for too many variables to hold a matrix.
    fn curvature(&self, tangent: &Tangent) -> Result<Option<Curvature>, Breakdown> {
        let (Metric::Dense(plain), false) = (&self.metric, self.duals.is_empty()) else { return Ok(None) };
        let mut hessian = Mat::zeros(plain.ncols(), plain.ncols());
        for piece in &tangent.pieces {
            let Some((_, factor)) = self.duals.iter().find(|dual| dual.0 == piece.block) else { continue };
            let bending = mul(&self.bending(tangent, piece.block, &piece.basis, factor), plain);
            gemm(&mut hessian, 2.0, &bending, Transpose::Yes, &bending, Transpose::No);
        }
        if !tangent.operator.is_affine() {
            hessian += symmetric_part(&mul_tn(plain, &self.second_derivative(tangent, plain)));
        }
        let SymmetricEigen { values, vectors } = symmetric_eigen(&hessian)?;
        Ok(Some(Curvature { axes: mul(plain, &vectors), values: values.into_iter().map(f64::abs).collect() }))
    }

    /// J such that a step d raises the block's top eigenvalues, weighted by the dual, by `‖J d‖²` as it couples
    /// them to those outside the basis.
    fn bending(&self, tangent: &Tangent, block: usize, basis: &Mat, factor: &Mat) -> Mat {
        let (spectrum, (m, r)) = (&self.point.spectra[block], basis.shape());
        if m == r {
            return Mat::zeros(0, tangent.x.len());
        }
        let (top, softening) = (self.point.eigenvalue(block, 0), self.promise / self.merit.weights[block]);
        let sizes: Vec<_> =
            spectrum.values.iter().map(|value| 1.0 / (top - value + softening).sqrt()).collect();
        let outside = scaled_columns(&part(&spectrum.vectors, (0, 0), (m, m - r)), &sizes);
        tangent.operator.slopes(tangent.x, block, &outside, &mul(basis, &mul_tn(basis, factor)))
    }

    /// `⟨Z, B″⟩` times each column of `axes`, by differences of the adjoint: exact for a bilinear operator.
    fn second_derivative(&self, tangent: &Tangent, axes: &Mat) -> Mat {
        const STEP: f64 = 1e-5;
        let gradient = |x: &[f64]| {
            let mut gradient = Vector::zeros(x.len());
            for (block, factor) in &self.duals {
                let identity = Mat::identity(factor.ncols(), factor.ncols());
                tangent.operator.add_adjoint(x, *block, factor, &identity, gradient.as_mut_slice());
            }
            gradient
        };
        let (here, mut columns) = (gradient(tangent.x), Mat::zeros(axes.nrows(), axes.ncols()));
        for (axis, mut column) in axes.column_iter().zip(columns.column_iter_mut()) {
            let mut x = tangent.x.to_vec();
            axpy(&mut x, STEP, axis.as_slice());
            let change = (gradient(&x) - &here) / STEP;
            if change.iter().all(|entry| entry.is_finite()) {
                column.copy_from(&change);
            }
        }
        columns
    }

    /// Weighs the constraints so that the cost keeps most of the multiplier of (29). That share is how much of
    /// the remaining gap a step can close.
    pub(super) fn rebalance(&mut self) {
        const CONSTRAINTS_PER_COST: f64 = 0.25;
        let costs = self.point.costs;
        let share = |dual: &(usize, Mat)| dual.1.norm_squared() / self.merit.weights[dual.0];
        let shares = self.duals.iter().filter(|dual| dual.0 >= costs).map(|dual| (dual.0, share(dual)));
        let active: Vec<_> = shares.filter(|entry| entry.1 > 1e-4).collect();
        if self.merit.phase != Phase::Progress {
            return;
        }
        let wanted = CONSTRAINTS_PER_COST * self.cost_share().max(1e-6) / active.len() as f64;
        for (block, share) in active {
            self.merit.weights[block] *= (share / wanted).clamp(0.5, 30.0);
        }
    }
}
