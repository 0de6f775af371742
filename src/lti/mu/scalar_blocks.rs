//! The bound on μ for complex scalar blocks: the least `σmax(D M D⁻¹)` over positive diagonal D.

use super::scaling::{BlockStructure, Scaling};
use crate::linalg::{CMat, Vector};

impl Scaling<'static> {
    /// The best scaling for a scalar block on each signal, or any whose norm is below `enough`.
    pub fn best(m: &CMat, enough: f64) -> Self {
        let structure = BlockStructure::new(&vec![(1, 1); m.nrows()]);
        let with = |logs: &Vector| Self::of_signals(m, logs.iter().map(|x| x.exp()).collect());
        // For two blocks the determinant is fixed, so the least Frobenius norm is the least spectral norm.
        let best = (m.nrows() > 2).then(|| structure.best_scaling(m, None, enough)).flatten();
        best.map_or_else(|| with(&structure.balancing_logs(m)), |best| with(&best.logs))
    }
}
