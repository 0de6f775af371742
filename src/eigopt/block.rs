//! A smooth Hermitian matrix of which the largest eigenvalue counts, to first order.

use crate::linalg::{C64, CMat};

/// One member of a family near the top, such as a frequency peak or a pole, to first order:
/// the Hermitian matrix `diag(values) + Σ dₖ Gₖ` after a step d.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    /// Where the member is, such as jω or the pole. It tells which block follows which from step to step.
    pub place: C64,
    /// Its r largest eigenvalues, descending.
    pub values: Vec<f64>,
    /// A row for each variable k; column `i + r·j` holds entry (i, j) of Gₖ.
    pub slopes: CMat,
    /// Its eigenvectors as columns, to carry a dual matrix to the next point. Empty for a smooth piece.
    pub basis: CMat,
}

impl Block {
    /// The block of a rising function of its eigenvalues. `function` gives a value and its derivative.
    pub fn map(&mut self, function: impl Fn(f64) -> (f64, f64)) {
        let r = self.values.len();
        let roots: Vec<f64> = self.values.iter().map(|value| function(*value).1.sqrt()).collect();
        for (at, mut column) in self.slopes.column_iter_mut().enumerate() {
            column.scale_mut(roots[at % r] * roots[at / r]);
        }
        self.values.iter_mut().for_each(|value| *value = function(*value).0);
    }

    /// A smooth piece.
    pub fn scalar(place: C64, value: f64, gradient: &[f64]) -> Self {
        let slopes = CMat::from_fn(gradient.len(), 1, |k, _| gradient[k].into());
        Self { place, values: vec![value], slopes, basis: CMat::zeros(0, 0) }
    }
}
