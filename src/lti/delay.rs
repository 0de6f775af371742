//! Systems with pure delays, and their Padé models.

use super::StateSpace;

/// `G(s) = core(s) · diag(exp(−s·delay)) · F`, where F copies an input of G to each input of `core`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Delayed {
    pub core: StateSpace,
    /// For each input of `core`: the input of G that feeds it, and its delay.
    pub channels: Vec<(usize, f64)>,
    /// The number of inputs of G.
    pub inputs: usize,
    /// The order of the Padé model in the plant's matrices.
    pub pade: usize,
    /// Whether the user fixed that order.
    pub pade_is_fixed: bool,
}
