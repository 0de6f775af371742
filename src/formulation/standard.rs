//! The standard problem: one norm from w to z of one plant, which holds its weights.

use crate::lti::{DensePlant, StateSpace};

/// A norm that Riccati equations can minimize.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Norm {
    Hinf,
    H2,
}

/// A goal as the norm of `plant` under `u = K y`. The true plant then gets `after · K · before`, also with no minus sign.
#[derive(Clone)]
pub(crate) struct Standard {
    pub plant: DensePlant,
    pub norm: Norm,
    pub before: StateSpace,
    pub after: StateSpace,
}

impl Standard {
    /// With nothing around the controller.
    pub fn new(plant: DensePlant, norm: Norm) -> Self {
        let (u, y) = plant.gain_shape();
        let [after, before] =
            [u, y].map(|size| StateSpace::constant(crate::linalg::Mat::identity(size, size), plant.time));
        Self { plant, norm, before, after }
    }
}
