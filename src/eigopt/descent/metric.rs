//! The variable metric: a BFGS estimate of the inverse Hessian of the Lagrangian.

use super::chart::{Chart, Grid};
use crate::eigopt::Secants;
use crate::linalg::{Mat, Vector, symmetric_part};

/// With more variables, only the latest steps are kept. A matrix forgets none, and costs the square of their number.
const MOST_FOR_MATRIX: usize = 400;

#[derive(Clone)]
pub(super) struct Metric {
    /// The coordinates in which it stands.
    pub chart: Chart,
    inverse: Inverse,
    /// The updates since the last reset.
    age: usize,
}

#[derive(Clone)]
enum Inverse {
    Matrix(Mat),
    /// A diagonal, the steps that correct it, and the sizes of the coordinates.
    Limited(Vector, Secants, Vector),
}

impl Metric {
    /// A diagonal metric in which a step along `gradient` changes the coordinates by the share `reach` of `sizes`.
    pub fn new(chart: Chart, sizes: Vector, gradient: &Vector, reach: f64) -> Self {
        let scale = reach / sizes.component_mul(gradient).norm().clamp(1e-8, 1e100);
        let diagonal = sizes.map(|size| scale * size * size);
        let inverse = match diagonal.len() {
            ..=MOST_FOR_MATRIX => Inverse::Matrix(Mat::from_diagonal(&diagonal)),
            _ => Inverse::Limited(diagonal, Secants::default(), sizes),
        };
        Self { chart, inverse, age: 0 }
    }

    /// The inverse Hessian times `gradient`.
    pub fn apply(&self, gradient: &Vector) -> Vector {
        match &self.inverse {
            Inverse::Matrix(matrix) => matrix * gradient,
            Inverse::Limited(diagonal, secants, _) => secants.apply(gradient, |v| v.component_mul(diagonal)),
        }
    }

    /// Whether a short step for this subgradient is evidence of a minimum. One kink shrinks a limited memory in every
    /// direction, so there the subgradient itself must be under `least_slope`.
    pub fn can_judge(&self, subgradient: &Vector, least_slope: f64) -> bool {
        match &self.inverse {
            Inverse::Matrix(_) => true,
            Inverse::Limited(.., sizes) => subgradient.component_mul(sizes).norm() <= least_slope,
        }
    }

    /// Makes its steps this many times as long, apart from what a limited memory holds.
    pub fn scale(&mut self, factor: f64) {
        match &mut self.inverse {
            Inverse::Matrix(matrix) => *matrix *= factor,
            Inverse::Limited(diagonal, ..) => *diagonal *= factor,
        }
    }

    /// Moves to the chart that suits `x`. A limited memory would be lost, so it keeps its chart until a restart.
    pub fn follow(&mut self, grid: &Grid, x: &[f64]) {
        let Inverse::Matrix(matrix) = &mut self.inverse else { return };
        let Some(chart) = self.chart.successor(grid, x) else { return };
        let (old, new) = (self.chart.at(x), chart.at(x));
        old.carry(&new, matrix);
        matrix.transpose_mut();
        old.carry(&new, matrix);
        (*matrix, self.chart) = (symmetric_part(matrix), chart);
    }

    /// Takes in a step `s` and the change `y` of the gradient along it; `expected` is the change it predicted.
    pub fn update(&mut self, s: Vector, mut y: Vector, expected: &Vector) {
        let (curvature, assumed) = (s.dot(&y), s.dot(expected));
        let least = 0.05 * assumed;
        if curvature < least && assumed > 0.0 {
            // Powell's damping keeps the metric positive where the Lagrangian curves down.
            let share = (assumed - least) / (assumed - curvature);
            y = y * share + expected * (1.0 - share);
        }
        let (curvature, mut hy) = (s.dot(&y), self.apply(&y));
        let ratio = curvature / y.dot(&hy);
        if !(curvature > 0.0 && ratio.is_finite() && ratio > 0.0) {
            return;
        }
        // BFGS soon corrects a metric that is too large, but only slowly one that is too small.
        let growth = if self.age == 0 { ratio.clamp(0.1, 1e3) } else { ratio.clamp(1.0, 2.0) };
        self.age += 1;
        match &mut self.inverse {
            Inverse::Matrix(matrix) => {
                *matrix *= growth;
                hy *= growth;
                let weight = 1.0 / curvature;
                let half = &s * (0.5 * (1.0 + weight * y.dot(&hy))) - hy;
                matrix.ger(weight, &half, &s, 1.0);
                matrix.ger(weight, &s, &half, 1.0);
            }
            Inverse::Limited(diagonal, secants, _) => {
                // Old steps are forgotten, so the diagonal itself must stay near the latest curvature.
                *diagonal *= (curvature / y.dot(&y.component_mul(diagonal))).sqrt();
                secants.push(s, y);
            }
        }
    }
}
