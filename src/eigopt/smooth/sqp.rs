//! Successive quadratic programming with a trust region (Overton, 1992, §4).
//!
//! Each step minimizes a model of the top eigenvalues that holds the Hessian of the Lagrangian, so convergence is
//! quadratic once the multiplicity is known. The rank of the dual matrix is the estimate of that multiplicity.

use super::model::{Dual, Model};
use super::search::{Method, Outcome, Search};
use super::subproblem::Curvature;
use crate::Breakdown;
use crate::linalg::{Mat, Transpose, gemm, mul, mul_nt, mul_tn, symmetric_eigen, symmetric_part};

/// An eigenvalue of a dual matrix below this counts as zero. The objective's have the sum 1.
pub const RANK: f64 = 1e-6;

pub struct Sqp {
    radius: f64,
    /// For each family, Y such that the last dual matrix on the whole space is Y Yᵀ.
    duals: Vec<Mat>,
}

impl Sqp {
    pub fn new(search: &Search) -> Self {
        let counts = search.multiplicities(1e-3);
        let share = (counts.iter().sum::<usize>() as f64).sqrt();
        let even = |(count, spectrum): (&usize, &super::spectrum::Spectrum)| {
            spectrum.leading(search.widest().min(*count)) / share
        };
        Self {
            radius: search.first_length,
            duals: counts.iter().zip(&search.point.spectra).map(even).collect(),
        }
    }

    fn ranks(&self) -> Vec<usize> {
        self.duals.iter().map(Mat::ncols).collect()
    }

    fn remember(&mut self, search: &Search, dual: &Dual) -> Result<(), Breakdown> {
        for ((y, u), spectrum) in self.duals.iter_mut().zip(&dual.matrices).zip(&search.point.spectra) {
            let eigen = symmetric_eigen(u)?;
            let kept: Vec<usize> = (0..u.nrows()).filter(|i| eigen.values[*i] > RANK).collect();
            let root = Mat::from_fn(u.nrows(), kept.len(), |i, j| {
                eigen.vectors[(i, kept[j])] * eigen.values[kept[j]].sqrt()
            });
            *y = mul(&spectrum.leading(u.nrows()), &root);
        }
        Ok(())
    }
}

impl Method for Sqp {
    fn step(&mut self, search: &mut Search, rejected: usize) -> Result<Outcome, Breakdown> {
        if rejected == 0 {
            self.radius = self.radius.max(1e-9 * search.length());
        }
        if search.is_negligible(self.radius) {
            return Ok(Outcome::Stuck);
        }
        let model = search.wide_model(&self.ranks())?; // (25), (26)
        let w = hessian(search, &model, &self.duals)?;
        let step = search.subproblem(&model, Curvature::Dense(&w), self.radius)?; // (24) to (29)
        let dual = model.dual(&search.problem, &step.multipliers, &step.of_equalities); // (30), (31)
        self.remember(search, &dual)?;
        let (d, optimal) = (step.direction, search.is_optimal(&dual));
        search.dual = Some(dual);
        let predicted = search.predicted(&model, &d)? - 0.5 * d.dot(&(&w * &d));
        if optimal && predicted <= search.accuracy() {
            return Ok(Outcome::Optimal);
        }
        if predicted <= 0.0 {
            self.radius *= 0.1;
            return Ok(Outcome::Rejected);
        }
        let trial = search.try_step(&d, predicted, &self.ranks())?; // (34)
        self.radius = match trial.ratio {
            ratio if ratio > 0.75 => (2.0 * self.radius).min(10.0 * d.amax()),
            ratio if ratio > 0.25 => self.radius.min(10.0 * d.amax()),
            _ => 0.4 * d.amax().min(self.radius),
        };
        Ok(search.conclude(trial, 0.0))
    }
}

/// W: the Hessian of the Lagrangian for the dual matrices Y Yᵀ, made positive semidefinite.
fn hessian(search: &Search, model: &Model, duals: &[Mat]) -> Result<Mat, Breakdown> {
    let (problem, m) = (&search.problem, search.problem.variables());
    let (mut w, mut convex) = (Mat::zeros(m, m), true);
    for piece in model.pieces.iter().filter(|piece| piece.first == 0 && !duals[piece.family].is_empty()) {
        let (family, spectrum) = (&problem.families[piece.family], &search.point.spectra[piece.family]);
        let q = spectrum.leading(piece.size());
        let y =
            mul(&q, &mul_tn(&q, &family.metric(&problem.unscaled(&search.point.x), &duals[piece.family])));
        add_eigenvalue_terms(&mut w, search, piece.family, piece.size(), &y);
        if !family.is_affine() {
            w += second_derivatives(search, piece.family, &y);
        }
        convex &= family.is_affine() && family.b.is_none();
    }
    if convex {
        return Ok(w);
    }
    let eigen = symmetric_eigen(&symmetric_part(&w))?;
    let root = eigen.vectors.map_with_location(|_, j, entry| entry * eigen.values[j].abs().sqrt());
    Ok(mul_nt(&root, &root))
}

/// With Fₖ = Aₖ − λBₖ, adds `2 Σ qⱼᵀFₖY · qⱼᵀFₗY / (λ − λⱼ)` over the eigenvectors outside the cluster, and
/// `−qⱼᵀBₖY · qⱼᵀFₗY` with its mirror image over those inside.
fn add_eigenvalue_terms(w: &mut Mat, search: &Search, index: usize, size: usize, y: &Mat) {
    let (problem, spectrum) = (&search.problem, &search.point.spectra[index]);
    let (family, x, m) = (&problem.families[index], problem.unscaled(&search.point.x), problem.variables());
    let (n, top, q) = (spectrum.values.len(), spectrum.values[0], &spectrum.vectors);
    for column in y.column_iter() {
        let column = Mat::from_column_slice(n, 1, column.as_slice());
        let in_eigenbasis = |derivative: &dyn Fn(&[f64]) -> Mat| {
            let (mut all, mut unit) = (Mat::zeros(n, m), vec![0.0; m]);
            for k in 0..m {
                unit[k] = problem.units[k];
                all.column_mut(k).copy_from(&derivative(&unit));
                unit[k] = 0.0;
            }
            mul_tn(q, &all)
        };
        let f = in_eigenbasis(&|unit| family.derivative(&x, unit, top, &column));
        let weight = |j: usize| {
            if j < size { 0.0 } else { (2.0 / (top - spectrum.values[j]).max(1e-6 * search.scale())).sqrt() }
        };
        let outside = f.map_with_location(|j, _, entry| entry * weight(j));
        gemm(w, 1.0, &outside, Transpose::Yes, &outside, Transpose::No);
        if let Some(b) = &family.b {
            let cross =
                in_eigenbasis(&|unit| b.derivative(&x, unit, &column)).rows(0, size).tr_mul(&f.rows(0, size));
            *w -= cross.transpose() + cross;
        }
    }
}

/// The trace of `Yᵀ ∂²F/∂xₖ∂xₗ Y`, by differences of the first derivatives.
fn second_derivatives(search: &Search, index: usize, y: &Mat) -> Mat {
    let (problem, x, r) = (&search.problem, &search.point.x, y.ncols());
    let levels = vec![search.point.spectra[index].values[0]; r];
    let gradient = |x: &_| problem.slopes(index, x, y, &levels).rows_with_step(0, r, r).row_sum_tr();
    let (here, mut second) = (gradient(x), Mat::zeros(x.len(), x.len()));
    for k in 0..x.len() {
        let ((least, most), mut moved) = (problem.room(x, k), x.clone());
        let size = 1e-7 * x[k].abs().max(search.first_length.min(1.0));
        moved[k] += if most >= -least { size.min(most) } else { least.max(-size) };
        let change = (gradient(&moved) - &here) / (moved[k] - x[k]);
        second.set_column(k, &change.map(|entry| if entry.is_finite() { entry } else { 0.0 }));
    }
    second
}
