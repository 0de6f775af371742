//! A point of a run, and what the problem says there.

use super::chart::Chart;
use super::metric::Metric;
use super::problem::{Levels, Nonsmooth, Part, Piece};
use super::settings::Settings;
use crate::linalg::Vector;

/// The most evaluations that confirm one point. Each finds what the last one missed, and costs a thorough search.
const CONFIRMATIONS: usize = 3;
/// The share of their sizes by which a fresh metric's first step moves the variables. A longer step leaves a poor
/// start sooner, and is cut back more often.
const FIRST_STEP: f64 = 0.3;

/// The variables, with their objective and violation.
#[derive(Clone, Debug)]
pub(crate) struct ScoredPoint {
    pub x: Vec<f64>,
    pub levels: Levels,
}

/// A point with the pieces that are near the top there.
pub(super) struct Iterate {
    pub point: ScoredPoint,
    pub pieces: Vec<Piece>,
}

impl Iterate {
    /// Evaluates until the value is confirmed. `None` outside the problem's domain.
    pub fn confirmed(problem: &mut impl Nonsmooth, x: &[f64], evaluations: &mut usize) -> Option<Self> {
        let mut attempts = 0;
        loop {
            *evaluations += 1;
            attempts += 1;
            let levels = problem.evaluate(x, f64::INFINITY)?;
            if problem.confirm() || attempts == CONFIRMATIONS {
                return Some(Self { point: ScoredPoint { x: x.to_vec(), levels }, pieces: problem.pieces() });
            }
        }
    }

    /// A metric that treats each variable by its present size, or by the share `floor` of its usual one if that
    /// is larger.
    pub fn fresh_metric(&self, settings: &Settings, floor: f64) -> Metric {
        let (x, usual) = (&self.point.x, &settings.sizes);
        let chart = settings.grid.as_ref().and_then(|grid| Chart::default().successor(grid, x));
        let chart = chart.unwrap_or_default();
        let frame = chart.at(x);
        let sizes =
            if settings.logarithmic { usual.clone().into() } else { frame.sizes(|i| floor * usual[i]) };
        let gradient = frame.pull(self.leading_gradient());
        Metric::new(chart, sizes, &gradient, FIRST_STEP)
    }

    /// The gradient of the objective's highest piece, or of the worst constraint while one is broken.
    fn leading_gradient(&self) -> Vector {
        let part = if self.point.levels.is_feasible() { Part::Objective } else { Part::Constraint };
        let blocks = self.pieces.iter().filter(|piece| piece.part == part).map(|piece| &piece.block);
        let top = blocks.max_by(|p, q| p.values[0].total_cmp(&q.values[0]));
        Vector::from_fn(self.point.x.len(), |i, _| top.map_or(0.0, |block| block.slopes[(i, 0)].re))
    }
}
