//! A gain with what its closed loops really do, and the gains from which to begin.

use std::cmp::Ordering;

use crate::formulation::convex::Aim;
use crate::linalg::{Mat, Random};
use crate::lti::Band;
use crate::synthesis::Objective;
use crate::synthesis::route::AffineTask;

/// Parameters, measured on the worst plant.
#[derive(Clone)]
pub(super) struct Point {
    pub x: Vec<f64>,
    /// Whether the poles are where every design's must be.
    pub is_allowed: bool,
    /// What to lower from here: the spectral abscissa or radius, until a norm is wanted and the point is allowed.
    pub aim: Aim,
    pub value: f64,
    /// The mean distance of a pole from the real point of the stability boundary.
    pub speed: f64,
}

impl Point {
    /// The nearest point within the bounds.
    pub fn new(task: &AffineTask, mut x: Vec<f64>) -> Option<Self> {
        task.bounds.clamp(&mut x);
        let (gain, time) = (task.gain(&x), task.plants[0].time);
        let loops = task.plants.iter().map(|plant| plant.close(&gain).ok()).collect::<Option<Vec<_>>>()?;
        let poles = loops.iter().map(|closed| closed.poles().ok()).collect::<Option<Vec<_>>>()?.concat();
        let speed = poles.iter().map(|pole| (pole - time.boundary()).norm() / poles.len() as f64).sum();
        let (mut aim, mut value) = (Aim::Growth, time.abscissa(&poles));
        let is_allowed = value < task.growth_limit();
        if is_allowed && task.objective == Objective::Hinf {
            let mut norms = loops.iter().map(|closed| closed.peak_gain(Band::ALL).ok());
            (aim, value) = (Aim::Norm, norms.try_fold(0.0, |top, peak| Some(peak?.gain.max(top)))?);
        }
        Some(Self { x, is_allowed, aim, value, speed })
    }

    /// A controller with stable poles of its own, and other parameters of about `strength` times their usual size.
    pub fn random(task: &AffineTask, strength: f64, random: &mut Random) -> Option<Self> {
        let entry = |(size, unit): (&f64, &Mat)| {
            let is_pole = (0..task.order).any(|k| unit[(k, k)] != 0.0);
            match (is_pole, task.plants[0].time.is_discrete()) {
                (true, true) => random.uniform(0.0, 1.0),
                (true, false) => -size * random.normal().exp(),
                _ => strength * size * random.normal(),
            }
        };
        Self::new(task, task.sizes.iter().zip(&task.basis).map(entry).collect())
    }

    /// Allowed points come first, and then the lower values.
    pub fn compare(&self, other: &Self) -> Ordering {
        other.is_allowed.cmp(&self.is_allowed).then(self.value.total_cmp(&other.value))
    }

    /// The size against which a change of each parameter is judged. One near zero borrows from the others.
    pub fn sizes(&self, task: &AffineTask) -> Vec<f64> {
        let pairs = || self.x.iter().zip(&task.sizes);
        let least = pairs().map(|(x, size)| 0.3 * x.abs() / size).fold(1.0, f64::max);
        pairs().map(|(x, size)| x.abs().max(least * size)).collect()
    }
}
