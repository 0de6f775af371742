//! ε-enlarged descent in a quasi-Newton metric: minimize a largest eigenvalue under limits on others.
//!
//! The direction is that of Thevenet, Noll and Apkarian, (14), with the norm taken in a BFGS metric. With one
//! active piece the step is plain BFGS. When progress stalls the metric is reset to the variables' present
//! sizes, and the enlargement is switched off or on: without it, the metric itself learns the kinks, which
//! works better where the function is not Lipschitz.

mod metric;
mod problem;
mod tangent;

use std::ops::ControlFlow;

use super::{Bounds, Status, Trial, line_search};
use crate::linalg::Vector;
use metric::Metric;
pub(crate) use problem::{Levels, Nonsmooth, Part, Piece};
use tangent::{Plan, Tangent};

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub bounds: Bounds,
    /// The usual size of each variable. It sets the first metric.
    pub sizes: Vec<f64>,
    /// A decrease under this does not count as progress.
    pub tolerance: f64,
    /// Whether the tolerance is a share of the objective, rather than absolute.
    pub relative: bool,
    /// A feasible point at or below this value ends the run.
    pub target: f64,
    /// Whether to begin with the enlarged subdifferential, rather than the top gradient alone.
    pub enlarged: bool,
}

/// A point and its levels.
#[derive(Clone, Debug)]
pub(crate) struct ScoredPoint {
    pub x: Vec<f64>,
    pub levels: Levels,
}

#[derive(Clone)]
struct Iterate {
    point: ScoredPoint,
    pieces: Vec<Piece>,
}

/// The last iterate whose value was confirmed, to go back to if a later one proves to be an illusion.
struct Checkpoint {
    point: ScoredPoint,
    metric: Metric,
    length: usize,
}

enum Outcome {
    Moved,
    /// The tangent program promises no progress.
    Stationary,
    /// The line search found none.
    Blocked,
}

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
    now: Iterate,
    metric: Metric,
    penalty: f64,
    enlarged: bool,
    checkpoint: Checkpoint,
    /// The iterations between confirmations.
    trust: usize,
    /// The levels and the trail's length at the last reset, and how many resets in a row gained nothing.
    last_reset: (Levels, usize),
    idle_resets: usize,
    was_stationary: bool,
}

/// Evaluates until the value is confirmed.
fn settle(problem: &mut impl Nonsmooth, x: &[f64], evaluations: &mut usize) -> Option<Iterate> {
    let mut attempts = 0;
    loop {
        *evaluations += 1;
        attempts += 1;
        let levels = problem.evaluate(x, f64::INFINITY)?;
        if problem.confirm() || attempts == 3 {
            return Some(Iterate { point: ScoredPoint { x: x.to_vec(), levels }, pieces: problem.pieces() });
        }
    }
}

/// A metric that treats each variable by its present size.
fn fresh_metric(now: &Iterate, settings: &Settings, floor: f64) -> Metric {
    let x = &now.point.x;
    let sizes = Vector::from_fn(x.len(), |i, _| x[i].abs().max(floor * settings.sizes[i]));
    let part = if now.point.levels.is_feasible() { Part::Objective } else { Part::Constraint };
    let top = now
        .pieces
        .iter()
        .filter(|p| p.part == part)
        .max_by(|p, q| p.block.values[0].total_cmp(&q.block.values[0]));
    let gradient = Vector::from_fn(x.len(), |i, _| top.map_or(0.0, |piece| piece.block.slopes[(i, 0)].re));
    Metric::new(sizes, &gradient, 0.3)
}

impl<P: Nonsmooth> Descent<P> {
    /// `None` if `x` is outside the problem's domain.
    pub fn new(mut problem: P, x: &[f64], settings: Settings) -> Option<Self> {
        let (mut x, mut evaluations) = (x.to_vec(), 0);
        settings.bounds.clamp(&mut x);
        let now = settle(&mut problem, &x, &mut evaluations)?;
        let (point, metric) = (now.point.clone(), fresh_metric(&now, &settings, 1.0));
        Some(Self {
            status: x.is_empty().then_some(Status::Converged),
            best: point.clone(),
            trail: vec![point.clone()],
            last_reset: (point.levels, 1),
            checkpoint: Checkpoint { point, metric: metric.clone(), length: 1 },
            enlarged: settings.enlarged,
            penalty: 3.0,
            trust: 8,
            idle_resets: 0,
            was_stationary: false,
            problem,
            settings,
            evaluations,
            now,
            metric,
        })
    }

    /// Goes on for about `budget` more evaluations, or until `watch`, which sees the best levels, breaks.
    pub fn run(&mut self, budget: usize, watch: &dyn Fn(Levels) -> ControlFlow<()>) {
        let end = self.evaluations.saturating_add(budget);
        while self.status.is_none() {
            let reached = |levels: Levels| levels.is_feasible() && levels.objective <= self.settings.target;
            if reached(self.best.levels) {
                self.status = Some(Status::Converged);
                break;
            }
            if self.evaluations >= end || watch(self.best.levels).is_break() {
                self.check();
                break;
            }
            let outcome = self.step();
            let moved = matches!(outcome, Outcome::Moved);
            let at_target = self.now.point.levels.objective <= self.settings.target;
            let stalled = !moved || self.is_crawling();
            let due = stalled || at_target || self.trail.len() >= self.checkpoint.length + self.trust;
            if (!due || self.check()) && stalled {
                self.reset(matches!(outcome, Outcome::Stationary));
            }
        }
    }

    /// Confirms the best point again, for a problem that has begun to look more thoroughly. If it does not
    /// stand, the run starts afresh from there.
    pub fn reconfirm(&mut self) {
        let seemed = self.best.levels.merit(self.penalty);
        let Some(found) = settle(&mut self.problem, &self.best.x, &mut self.evaluations) else { return };
        if found.point.levels.merit(self.penalty) > seemed + self.resolution() {
            let point = found.point.clone();
            (self.trail, self.last_reset, self.best) =
                (vec![point.clone()], (point.levels, 1), point.clone());
            self.checkpoint = Checkpoint { point, metric: self.metric.clone(), length: 1 };
            (self.now, self.status, self.idle_resets) = (found, None, 0);
        }
    }

    fn resolution(&self) -> f64 {
        self.settings.tolerance
            * if self.settings.relative { self.now.point.levels.objective.abs() } else { 1.0 }
    }

    fn step(&mut self) -> Outcome {
        let (Iterate { point: here, pieces }, resolution) = (&self.now, self.resolution());
        let bounds = &self.settings.bounds;
        let mut tangent = Tangent::new(pieces, &self.metric.inverse, bounds, &here.x, self.enlarged);
        let plan = steer(&mut tangent, here.levels, &mut self.penalty);
        let (penalty, merit) = (self.penalty, here.levels.merit(self.penalty));
        let promise = plan.change + penalty * (plan.violation - here.levels.violation);
        if promise.is_nan() || promise > -1e-2 * resolution {
            return if promise.abs() <= resolution { Outcome::Stationary } else { Outcome::Blocked };
        }

        // The search follows the arc x + t·step + t²·bend, where the bend is the second-order correction.
        let (mut bend, mut accepted) = (Vector::zeros(here.x.len()), None);
        let mut may_bend = tangent.is_on_ridge();
        let (problem, evaluations) = (&mut self.problem, &mut self.evaluations);
        let length = line_search(merit, promise, 20, |t, ceiling| {
            loop {
                let mut x: Vec<f64> =
                    (0..bend.len()).map(|i| here.x[i] + t * (plan.step[i] + t * bend[i])).collect();
                bounds.clamp(&mut x);
                *evaluations += 1;
                let levels =
                    problem.evaluate(&x, if may_bend { merit + 1.0 } else { ceiling - 3.0 * t * promise });
                let value = levels.map_or(f64::INFINITY, |levels| levels.merit(penalty));
                if let Some(levels) = levels.filter(|_| value <= ceiling) {
                    let pieces = problem.pieces();
                    let (before, after) = tangent.lagrangian_gradients(&pieces);
                    let slope = after.dot(&plan.step);
                    accepted = Some((Iterate { point: ScoredPoint { x, levels }, pieces }, after - before));
                    may_bend = false;
                    break Trial::Below { value, slope };
                }
                let correction = std::mem::take(&mut may_bend)
                    .then(|| tangent.correction(&plan.step, &problem.pieces(), penalty));
                match correction.flatten().filter(|correction| *correction != bend) {
                    Some(correction) => bend = correction,
                    None => break Trial::Above(value),
                }
            }
        });
        let (Some(length), Some((next, change))) = (length, accepted) else { return Outcome::Blocked };

        let moved = Vector::from_fn(here.x.len(), |i, _| next.point.x[i] - here.x[i]);
        let expected = tangent.subgradient() * -length.min(1.0);
        self.metric.update(&moved, change, &expected);
        self.trail.push(next.point.clone());
        self.now = next;
        Outcome::Moved
    }

    /// Whether the last several steps together gained nothing.
    fn is_crawling(&self) -> bool {
        let window = (8 + self.now.point.x.len().min(40)) * if self.enlarged { 1 } else { 2 };
        self.trail.len() >= self.last_reset.1 + window && {
            let earlier = &self.trail[self.trail.len() - 1 - window];
            earlier.levels.merit(self.penalty) - self.now.point.levels.merit(self.penalty)
                < 10.0 * self.resolution()
        }
    }

    /// Confirms the present iterate, and says whether it stood. If it is worse than it seemed, the run goes
    /// on from the better of it and the checkpoint.
    fn check(&mut self) -> bool {
        if self.trail.len() == self.checkpoint.length {
            return true;
        }
        let seemed = self.now.point.levels.merit(self.penalty);
        let settled = settle(&mut self.problem, &self.now.point.x, &mut self.evaluations);
        let merit = settled.as_ref().map_or(f64::INFINITY, |it| it.point.levels.merit(self.penalty));
        let stood = merit <= seemed + self.resolution();
        self.trust = if stood { (2 * self.trust).min(32) } else { (self.trust / 4).max(1) };
        match settled.filter(|_| stood || merit < self.checkpoint.point.levels.merit(self.penalty)) {
            Some(iterate) => {
                self.trail.pop();
                self.trail.push(iterate.point.clone());
                self.now = iterate;
            }
            None => self.go_back(),
        }
        let point = self.now.point.clone();
        if point.levels.compare(self.best.levels).is_lt() {
            self.best = point.clone();
        }
        self.checkpoint = Checkpoint { point, metric: self.metric.clone(), length: self.trail.len() };
        stood
    }

    fn go_back(&mut self) {
        // A single step that was an illusion would only be taken again in the same metric.
        let shrink = if self.trail.len() == self.checkpoint.length + 1 { 0.2 } else { 1.0 };
        self.trail.truncate(self.checkpoint.length);
        self.last_reset.1 = self.last_reset.1.min(self.trail.len());
        self.metric = self.checkpoint.metric.clone();
        self.metric.inverse *= shrink;
        let x = self.checkpoint.point.x.clone();
        self.evaluations += 1;
        match self.problem.evaluate(&x, f64::INFINITY) {
            Some(levels) => {
                self.now = Iterate { point: ScoredPoint { x, levels }, pieces: self.problem.pieces() }
            }
            None => self.status = Some(Status::Stalled),
        }
    }

    /// A stall is often no minimum, so the run ends only when fresh metrics gain nothing either.
    fn reset(&mut self, stationary: bool) {
        let levels = self.now.point.levels;
        let gained = self.last_reset.0.merit(self.penalty) - levels.merit(self.penalty);
        let idle = gained <= 30.0 * self.resolution();
        self.idle_resets = if idle { self.idle_resets + 1 } else { 0 };
        self.was_stationary = stationary || (idle && self.was_stationary);
        if !levels.is_feasible() && self.penalty < MAX_PENALTY {
            self.penalty *= 10.0;
            self.idle_resets = self.idle_resets.min(1);
        } else if self.idle_resets >= if stationary && self.enlarged { 1 } else { 2 } {
            self.status = Some(if self.was_stationary { Status::Converged } else { Status::Stalled });
        }
        self.enlarged = if self.idle_resets == 1 { !self.settings.enlarged } else { self.settings.enlarged };
        self.last_reset = (levels, self.trail.len());
        self.metric = fresh_metric(&self.now, &self.settings, 0.01);
    }
}

const MAX_PENALTY: f64 = 1e5;

/// Solves the tangent program, with the penalty raised if that brings the step much nearer to feasibility,
/// and lowered when it is far above the multipliers.
fn steer(tangent: &mut Tangent<'_>, levels: Levels, penalty: &mut f64) -> Plan {
    let mut plan = tangent.solve(*penalty);
    if plan.multiplier_sum >= 0.999 * *penalty
        && plan.violation > 0.8 * levels.violation
        && *penalty < MAX_PENALTY
    {
        *penalty *= 2.0;
        plan = tangent.solve(*penalty);
    } else if plan.multiplier_sum < 0.1 * *penalty && *penalty > 1.0 {
        *penalty *= 0.7;
    }
    plan
}
