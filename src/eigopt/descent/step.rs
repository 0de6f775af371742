//! One step: a direction from the tangent program, a line search along it, and an update of the metric.

use super::iterate::{Iterate, ScoredPoint};
use super::problem::{Levels, Nonsmooth};
use super::state::Descent;
use super::tangent::Tangent;
use crate::eigopt::{Bounds, Trial, line_search};
use crate::linalg::Vector;

/// A step is tried if it promises this share of the tolerance. It is small, since a search often gains more than
/// a young metric promises.
const LEAST_PROMISE: f64 = 1e-2;
/// The most trials in a line search. More rescue a badly scaled step, and make each stall cost more.
const TRIALS: usize = 20;
/// A trial is abandoned this many promised decreases above the value that it must reach. Below that its value
/// helps to place the next trial, at the cost of a whole evaluation.
const CUTOFF_IN_PROMISES: f64 = 3.0;
/// A trial that may be corrected is abandoned only this far above the present merit: the correction needs its pieces.
const CUTOFF_BEFORE_CORRECTION: f64 = 1.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Moved,
    /// The tangent program promises no progress.
    Stationary,
    /// The line search found none.
    Blocked,
}

impl<P: Nonsmooth> Descent<P> {
    pub(super) fn step(&mut self) -> Outcome {
        let (Iterate { point: here, pieces }, bounds) = (&self.now, &self.settings.bounds);
        let mut tangent = Tangent::new(pieces, &self.metric, bounds, &here.x, self.enlarged);
        let plan = self.penalty.steer(&mut tangent, here.levels);
        let promise = plan.change + self.penalty.weight * (plan.violation - here.levels.violation);
        if promise.is_nan() || promise > -LEAST_PROMISE * self.tolerance() {
            let is_small = promise.abs() <= self.tolerance()
                && self.metric.can_judge(&tangent.subgradient(), self.least_slope());
            return if is_small { Outcome::Stationary } else { Outcome::Blocked };
        }

        let search = ArcSearch {
            merit: self.merit(here.levels),
            penalty: self.penalty.weight,
            correction: Vector::zeros(here.x.len()),
            may_correct: tangent.is_on_ridge(),
            problem: &mut self.problem,
            evaluations: &mut self.evaluations,
            tangent: &mut tangent,
            step: &plan.step,
            accepted: None,
            bounds,
            promise,
        };
        let Some(Accepted { next, length, moved, gradient_change }) = search.run() else {
            return Outcome::Blocked;
        };

        let expected = tangent.subgradient() * -length.min(1.0);
        self.metric.update(moved, gradient_change, &expected);
        self.trail.push(next.point.clone());
        self.now = next;
        if let Some(grid) = &self.settings.grid {
            self.metric.follow(grid, &self.now.point.x);
        }
        Outcome::Moved
    }
}

/// A line search along the arc `start + t·step + t²·correction`, which bends with a ridge of the merit function.
struct ArcSearch<'a, 'b, P> {
    problem: &'a mut P,
    evaluations: &'a mut usize,
    tangent: &'a mut Tangent<'b>,
    bounds: &'a Bounds,
    step: &'a Vector,
    /// The second-order correction. It is zero unless the first trial fails on a ridge.
    correction: Vector,
    may_correct: bool,
    penalty: f64,
    /// The merit at the start, and its change over the whole step by the first-order model.
    merit: f64,
    promise: f64,
    accepted: Option<Accepted>,
}

/// A trial that lowered the merit enough.
struct Accepted {
    next: Iterate,
    /// Its t.
    length: f64,
    /// The step that it made, in the chart.
    moved: Vector,
    /// The change of the Lagrangian's gradient.
    gradient_change: Vector,
}

impl<P: Nonsmooth> ArcSearch<'_, '_, P> {
    fn run(mut self) -> Option<Accepted> {
        line_search(self.merit, self.promise, TRIALS, |t, ceiling| self.trial(t, ceiling))?;
        self.accepted
    }

    fn trial(&mut self, t: f64, ceiling: f64) -> Trial {
        let x = self.point_at(t);
        *self.evaluations += 1;
        let levels = self.problem.evaluate(&x, self.cutoff(t, ceiling));
        let value = levels.map_or(f64::INFINITY, |levels| levels.merit(self.penalty));
        let may_correct = std::mem::take(&mut self.may_correct);
        match levels {
            Some(levels) if value <= ceiling => Trial::Below { value, slope: self.accept(t, x, levels) },
            _ if may_correct && self.correct() => self.trial(t, ceiling),
            _ => Trial::Above(value),
        }
    }

    fn point_at(&self, t: f64) -> Vec<f64> {
        let coordinate = |i: usize| t * (self.step[i] + t * self.correction[i]);
        let limit = |i: usize, value: f64| value.clamp(self.bounds.lower[i], self.bounds.upper[i]);
        let mut x = self.tangent.frame.moved(coordinate, limit);
        self.bounds.clamp(&mut x);
        x
    }

    /// The objective above which an evaluation may stop early.
    fn cutoff(&self, t: f64, ceiling: f64) -> f64 {
        if self.may_correct {
            self.merit + CUTOFF_BEFORE_CORRECTION
        } else {
            ceiling - CUTOFF_IN_PROMISES * t * self.promise
        }
    }

    /// Keeps the point that was just evaluated, and returns the Lagrangian's slope along the step there.
    fn accept(&mut self, length: f64, x: Vec<f64>, levels: Levels) -> f64 {
        let pieces = self.problem.pieces();
        let frame = self.tangent.metric.chart.at(&x);
        let moved = self.tangent.frame.step_to(&frame);
        let (before, after) = self.tangent.lagrangian_gradients(&pieces, &frame);
        let slope = after.dot(self.step);
        let next = Iterate { point: ScoredPoint { x, levels }, pieces };
        self.accepted = Some(Accepted { next, length, moved, gradient_change: after - before });
        slope
    }

    /// Bends the arc back to the ridge that the last trial left, and says whether that changed it.
    fn correct(&mut self) -> bool {
        let found = self.tangent.correction(self.step, &self.problem.pieces(), self.penalty);
        let Some(correction) = found.filter(|found| *found != self.correction) else { return false };
        self.correction = correction;
        true
    }
}
