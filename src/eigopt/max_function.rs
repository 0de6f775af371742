//! A function that is the largest eigenvalue over a family of smooth Hermitian matrices.

use crate::linalg::{C64, CMat};

/// The outcome of one evaluation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value {
    Exact(f64),
    /// Some piece lies above the cutoff, so the rest was not computed.
    AboveCutoff,
    /// The function is not defined here, or its evaluation broke down.
    OutsideDomain,
}

/// One member of the family near the top, such as a frequency peak or a pole, to first order:
/// the Hermitian matrix `diag(values) + Σ dₖ Gₖ` after a step d.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    /// Where the member is, such as jω or the pole. It tells which block follows which from step to step.
    pub place: C64,
    /// Its r largest eigenvalues, descending.
    pub values: Vec<f64>,
    /// A row for each variable k; column `i + r·j` holds entry (i, j) of Gₖ.
    pub slopes: CMat,
    /// Its eigenvectors as columns, to carry a dual matrix to the next point. Empty if r = 1.
    pub basis: CMat,
}

impl Block {
    /// A smooth piece.
    pub fn scalar(place: C64, value: f64, gradient: &[f64]) -> Self {
        let slopes = CMat::from_fn(gradient.len(), 1, |k, _| gradient[k].into());
        Self { place, values: vec![value], slopes, basis: CMat::zeros(0, 0) }
    }
}

/// One instance serves one start: it owns its workspaces and warm starts.
pub(crate) trait MaxFunction: Send + Sync {
    /// The function at `x`. It may stop early once it knows that the value is above `cutoff`.
    fn value(&mut self, x: &[f64], cutoff: f64) -> Value;

    /// The members within `eps` of the top at the last `x`, whose value was exact: highest first, at most `cap`.
    fn active(&mut self, eps: f64, cap: usize) -> Vec<Block>;

    /// A function may follow only the members it knows, which gives a value that can be too low. This looks
    /// for others at the last `x`, keeps them, and returns the higher value if there is one.
    fn confirm(&mut self) -> Option<f64> {
        None
    }
}
