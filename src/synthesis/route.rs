//! What the two matrix-inequality routes are given, and what every route gives back.

use std::time::Instant;

use super::Objective;
use crate::eigopt::{Bounds, Status, bmi};
use crate::linalg::Mat;
use crate::lti::DensePlant;

/// A static output-feedback problem whose gain `u = K y` is affine in its parameters.
pub(crate) struct AffineTask {
    /// Already augmented for the controller's order, in the user's coordinates. D22 is zero.
    pub plants: Vec<DensePlant>,
    /// The controller's order: the gain is `[[Ak, Bk], [Ck, Dk]]`.
    pub order: usize,
    /// `K = offset + Σ xᵢ basisᵢ`.
    pub offset: Mat,
    pub basis: Vec<Mat>,
    pub bounds: Bounds,
    /// The usual size of each parameter, from the plant's response. It does not depend on units.
    pub sizes: Vec<f64>,
    /// The parameters of a controller that does nothing and has stable poles of its own.
    pub idle: Vec<f64>,
    /// How the `descent` route chooses its steps.
    pub descent: bmi::Settings,
    pub objective: Objective,
    pub min_decay: f64,
    /// The user's start, as parameters.
    pub start: Option<Vec<f64>>,
    pub seed: u64,
    pub starts: Option<usize>,
    pub deadline: Option<Instant>,
}

impl AffineTask {
    /// The spectral abscissa or radius that every design must stay below.
    pub fn growth_limit(&self) -> f64 {
        self.growth(self.min_decay)
    }

    /// The real part or modulus of a pole with this decay rate.
    pub fn growth(&self, rate: f64) -> f64 {
        self.plants[0].time.dt().map_or(-rate, |dt| (-rate * dt).exp())
    }

    pub fn gain(&self, x: &[f64]) -> Mat {
        self.basis.iter().zip(x).fold(self.offset.clone(), |gain, (direction, x)| gain + direction * *x)
    }
}

/// The best parameters that a route found. They are measured and certified afterwards.
pub(crate) struct Found {
    /// `None` if nothing stabilized the plants.
    pub x: Option<Vec<f64>>,
    pub status: Status,
    pub iterations: usize,
    pub evaluations: usize,
    pub history: Vec<f64>,
    pub warnings: Vec<String>,
}

impl Found {
    /// Adds the work of another search.
    pub fn count_also(&mut self, other: &Self) {
        self.iterations += other.iterations;
        self.evaluations += other.evaluations;
    }
}
