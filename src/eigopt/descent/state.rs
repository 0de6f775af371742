//! What a run keeps from one step to the next.

use super::iterate::{Iterate, ScoredPoint};
use super::metric::Metric;
use super::penalty::Penalty;
use super::problem::{Levels, Nonsmooth, Part};
use super::settings::Settings;
use super::tangent::Tangent;
use crate::eigopt::Status;

/// The steps before the first confirmation. More save thorough searches, and lose more if a value proves false.
const FIRST_INTERVAL: usize = 8;
/// At this multiple of the penalty, no multiplier is held back by it.
const UNSATURATED: f64 = 100.0;

/// One run, which can be paused and resumed.
pub(crate) struct Descent<P> {
    pub problem: P,
    pub settings: Settings,
    /// The best confirmed point.
    pub best: ScoredPoint,
    /// Every iterate that led to the present one.
    pub trail: Vec<ScoredPoint>,
    /// Why it ended, once it has.
    pub status: Option<Status>,
    pub evaluations: usize,
    pub(super) now: Iterate,
    pub(super) metric: Metric,
    pub(super) penalty: Penalty,
    /// Whether steps now use the enlarged subdifferential.
    pub(super) enlarged: bool,
    pub(super) checkpoint: Checkpoint,
    /// The steps between confirmations.
    pub(super) confirmation_interval: usize,
    pub(super) last_restart: Restart,
    /// How many restarts in a row gained nothing.
    pub(super) idle_restarts: usize,
    /// Whether the tangent program has promised no progress since the last real gain.
    pub(super) was_stationary: bool,
}

/// The last iterate whose value was confirmed, to go back to if a later value proves false.
pub(super) struct Checkpoint {
    pub point: ScoredPoint,
    pub metric: Metric,
    pub trail_length: usize,
}

/// Where the run stood when its metric was last discarded.
pub(super) struct Restart {
    pub levels: Levels,
    pub trail_length: usize,
}

impl<P: Nonsmooth> Descent<P> {
    /// `None` if `x` is outside the problem's domain.
    pub fn new(mut problem: P, x: &[f64], settings: Settings) -> Option<Self> {
        let (mut x, mut evaluations) = (x.to_vec(), 0);
        settings.bounds.clamp(&mut x);
        let now = Iterate::confirmed(&mut problem, &x, &mut evaluations)?;
        let (point, metric) = (now.point.clone(), now.fresh_metric(&settings, 1.0));
        Some(Self {
            status: x.is_empty().then_some(Status::Converged),
            best: point.clone(),
            trail: vec![point.clone()],
            last_restart: Restart { levels: point.levels, trail_length: 1 },
            checkpoint: Checkpoint { point, metric: metric.clone(), trail_length: 1 },
            enlarged: settings.enlarged,
            penalty: Penalty::new(),
            confirmation_interval: FIRST_INTERVAL,
            idle_restarts: 0,
            was_stationary: false,
            problem,
            settings,
            evaluations,
            now,
            metric,
        })
    }

    /// Goes on from the best point, with the metric that it has learnt, after the problem has changed a little.
    pub fn resume(&mut self) {
        let Some(now) = Iterate::confirmed(&mut self.problem, &self.best.x, &mut self.evaluations) else {
            return;
        };
        self.trail.push(now.point.clone());
        let (levels, trail_length) = (now.point.levels, self.trail.len());
        self.checkpoint = Checkpoint { point: now.point.clone(), metric: self.metric.clone(), trail_length };
        (self.last_restart, self.idle_restarts) = (Restart { levels, trail_length }, 0);
        (self.status, self.best, self.now) =
            (now.point.x.is_empty().then_some(Status::Converged), now.point.clone(), now);
    }

    /// The family of each active piece at the present point that is no barrier, with its multiplier in the tangent program.
    pub fn multipliers(&self) -> Vec<(usize, f64)> {
        let Iterate { point, pieces } = &self.now;
        let mut tangent = Tangent::new(pieces, &self.metric, &self.settings.bounds, &point.x, true);
        tangent.solve(UNSATURATED * self.penalty.weight);
        tangent
            .multipliers()
            .filter(|(piece, _)| pieces[*piece].part != Part::Barrier)
            .map(|(piece, weight)| (pieces[piece].family, weight))
            .collect()
    }

    /// The exact penalty function, with the present weight.
    pub(super) fn merit(&self, levels: Levels) -> f64 {
        levels.merit(self.penalty.weight)
    }

    /// How much the merit has fallen since it had these levels.
    pub(super) fn gain_since(&self, earlier: Levels) -> f64 {
        self.merit(earlier) - self.merit(self.now.point.levels)
    }

    /// The slope, over a variable's size, at which a function of usual curvature is within the tolerance of its minimum.
    pub(super) fn least_slope(&self) -> f64 {
        self.tolerance() / self.settings.tolerance.sqrt()
    }

    /// The least decrease that counts as progress here.
    pub(super) fn tolerance(&self) -> f64 {
        let scale = if self.settings.relative { self.now.point.levels.objective.abs() } else { 1.0 };
        self.settings.tolerance * scale
    }
}
