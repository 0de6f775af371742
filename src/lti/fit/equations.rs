//! The normal equations of a fit, formed without its Jacobian.
//!
//! The response's slope in each unknown is a few functions of frequency, each times a constant matrix. So the
//! product of two slopes needs only the products of those functions and of those matrices.

use super::modes::Modes;
use crate::linalg::{Mat, cholesky, mul_tn, solve_cholesky};

/// Every unknown is damped by this share of its own curvature, which is about the rounding of the equations.
pub(super) const RIDGE: f64 = 1e-13;

/// The slopes of the response in a list of unknowns.
#[derive(Default)]
pub(super) struct Slopes {
    pub unknowns: usize,
    /// Each term's unknown and its column of the basis.
    terms: Vec<(usize, usize)>,
    /// Each term's matrix.
    entries: Vec<f64>,
}

impl Slopes {
    /// Adds an unknown.
    pub fn push(&mut self, terms: impl IntoIterator<Item = (usize, Mat)>) {
        for (function, matrix) in terms {
            self.terms.push((self.unknowns, function));
            self.entries.extend(matrix.iter());
        }
        self.unknowns += 1;
    }

    /// Adds the entries of C of the mode at this place.
    pub fn push_outputs(&mut self, model: &Modes, place: usize) {
        let Some((first, mode)) = model.placed().nth(place) else { return };
        let (outputs, states) = mode.c.shape();
        let rows: Vec<_> = (0..states).map(|q| mode.pole.pattern(q) * &mode.b).collect();
        for (k, output) in (0..states).flat_map(|k| (0..outputs).map(move |output| (k, output))) {
            let term =
                |own: &Mat| Mat::from_fn(outputs, own.ncols(), |i, j| f64::from(i == output) * own[(k, j)]);
            self.push((first..).zip(rows.iter().map(term)));
        }
    }

    /// Adds the entries of D, if it is free.
    pub fn push_feedthrough(&mut self, model: &Modes) {
        let Some((outputs, inputs)) = model.d.as_ref().map(Mat::shape) else { return };
        for entry in 0..outputs * inputs {
            self.push([(
                model.order(),
                Mat::from_fn(outputs, inputs, |i, j| f64::from(i + j * outputs == entry)),
            )]);
        }
    }

    /// The products of the slopes with each other.
    pub fn curvature(&self, basis: &Mat) -> Mat {
        let channels = self.entries.len() / self.terms.len().max(1);
        let matrices = Mat::from_column_slice(channels, self.terms.len(), &self.entries);
        let (of_functions, of_matrices) = (mul_tn(basis, basis), mul_tn(&matrices, &matrices));
        let mut curvature = Mat::zeros(self.unknowns, self.unknowns);
        for (t, &(unknown, function)) in self.terms.iter().enumerate() {
            let (functions, matrices) = (column(&of_functions, function), column(&of_matrices, t));
            let sums = &mut curvature.as_mut_slice()[unknown * self.unknowns..][..self.unknowns];
            for (&(other, its_function), product) in self.terms.iter().zip(matrices) {
                sums[other] += functions[its_function] * product;
            }
        }
        curvature
    }

    /// Their products with a function for each channel, as a column.
    pub fn against(&self, basis: &Mat, functions: &Mat) -> Mat {
        let (projected, mut products) = (mul_tn(functions, basis), Mat::zeros(self.unknowns, 1));
        for (&(unknown, function), matrix) in self.terms.iter().zip(self.entries.chunks(functions.ncols())) {
            products[unknown] += crate::linalg::dot(matrix, column(&projected, function));
        }
        products
    }
}

fn column(matrix: &Mat, k: usize) -> &[f64] {
    &matrix.as_slice()[k * matrix.nrows()..][..matrix.nrows()]
}

/// Solves with each diagonal entry raised by a share of itself. An unknown whose share is infinite is held at zero.
pub(super) fn solve_damped(curvature: &Mat, right: &Mat, damping: impl Fn(usize) -> f64) -> Option<Mat> {
    let is_free = |k: usize| curvature[(k, k)] > 0.0 && damping(k).is_finite();
    let scale: Vec<_> =
        (0..right.nrows()).map(|k| if is_free(k) { curvature[(k, k)].sqrt().recip() } else { 0.0 }).collect();
    let mut scaled = curvature.map_with_location(|i, j, own| scale[i] * own * scale[j]);
    (0..scale.len()).for_each(|k| scaled[(k, k)] = 1.0 + if is_free(k) { damping(k) + RIDGE } else { 0.0 });
    let by_scale = |matrix: &Mat| matrix.map_with_location(|i, _, own| scale[i] * own);
    Some(by_scale(&solve_cholesky(&cholesky(&scaled)?, by_scale(right))))
}

/// Adds the next entries of a step to a matrix.
pub(super) fn advance(matrix: &mut Mat, step: &mut impl Iterator<Item = f64>) {
    matrix.iter_mut().zip(step).for_each(|(own, change)| *own += change);
}
