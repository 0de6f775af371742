//! The variable metric: a BFGS estimate of the inverse Hessian of the Lagrangian.

use crate::linalg::{Mat, Vector};

#[derive(Clone)]
pub(super) struct Metric {
    pub inverse: Mat,
    /// The updates since the last reset.
    pub age: usize,
}

impl Metric {
    /// A diagonal metric in which a step along `gradient` changes the variables by the share `reach` of `sizes`.
    pub fn new(sizes: Vector, gradient: &Vector, reach: f64) -> Self {
        let scale = reach / sizes.component_mul(gradient).norm().clamp(1e-8, 1e100);
        Self { inverse: Mat::from_diagonal(&sizes.map(|size| scale * size * size)), age: 0 }
    }

    /// Takes in a step `s` and the change `y` of the gradient along it; `expected` is the change it predicted.
    pub fn update(&mut self, s: &Vector, mut y: Vector, expected: &Vector) {
        let (curvature, assumed) = (s.dot(&y), s.dot(expected));
        let least = 0.05 * assumed;
        if curvature < least && assumed > 0.0 {
            // Powell's damping keeps the metric positive where the Lagrangian curves down.
            let share = (assumed - least) / (assumed - curvature);
            y = y * share + expected * (1.0 - share);
        }
        let (curvature, mut hy) = (s.dot(&y), &self.inverse * &y);
        let ratio = curvature / y.dot(&hy);
        if !(curvature > 0.0 && ratio.is_finite() && ratio > 0.0) {
            return;
        }
        // BFGS soon corrects a metric that is too large, but only slowly one that is too small.
        let growth = if self.age == 0 { ratio.clamp(0.1, 1e3) } else { ratio.clamp(1.0, 2.0) };
        self.inverse *= growth;
        hy *= growth;
        let weight = 1.0 / curvature;
        let half = s * (0.5 * (1.0 + weight * y.dot(&hy))) - hy;
        self.inverse.ger(weight, &half, s, 1.0);
        self.inverse.ger(weight, s, &half, 1.0);
        self.age += 1;
    }
}
