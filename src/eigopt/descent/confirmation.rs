//! Checking the iterates' values, and going back when one proves false.
//!
//! Between confirmations a problem follows only the peaks and poles that it knows, so its value can be too low.

use super::iterate::{Iterate, ScoredPoint};
use super::problem::Nonsmooth;
use super::state::{Checkpoint, Descent, Restart};
use crate::eigopt::Status;

/// The most steps between confirmations. More save thorough searches, and lose more if a value proves false.
const LONGEST_INTERVAL: usize = 32;
/// The interval grows by the first factor after a true value and shrinks by the second after a false one, since
/// lost steps cost more than a confirmation.
const INTERVAL_GROWTH: usize = 2;
const INTERVAL_CUT: usize = 4;
/// What remains of the step after a single one led to a false value. Less avoids the same trap more surely, and
/// takes more steps to grow back.
const STEP_AFTER_FALSE_VALUE: f64 = 0.2;

impl<P: Nonsmooth> Descent<P> {
    /// Confirms the best point again, for a problem that has begun to look more thoroughly. If it does not
    /// stand, the run starts afresh from there.
    pub fn reconfirm(&mut self) {
        let Some(found) = Iterate::confirmed(&mut self.problem, &self.best.x, &mut self.evaluations) else {
            return;
        };
        if self.merit(found.point.levels) > self.merit(self.best.levels) + self.tolerance() {
            self.start_afresh(found);
        }
    }

    fn start_afresh(&mut self, from: Iterate) {
        self.trail = vec![from.point.clone()];
        self.best = from.point.clone();
        self.last_restart = Restart { levels: from.point.levels, trail_length: 1 };
        self.idle_restarts = 0;
        self.status = None;
        self.now = from;
        self.save_checkpoint();
    }

    pub(super) fn is_confirmation_due(&self) -> bool {
        self.unconfirmed_steps() >= self.confirmation_interval
    }

    fn unconfirmed_steps(&self) -> usize {
        self.trail.len().saturating_sub(self.checkpoint.trail_length)
    }

    /// Confirms the present iterate, and says whether it stood. If it is worse than it seemed, the run goes
    /// on from the better of it and the checkpoint.
    pub(super) fn confirm(&mut self) -> bool {
        if self.trail.len() == self.checkpoint.trail_length {
            return true;
        }
        let found = Iterate::confirmed(&mut self.problem, &self.now.point.x, &mut self.evaluations);
        let merit = found.as_ref().map_or(f64::INFINITY, |found| self.merit(found.point.levels));
        let stood = merit <= self.merit(self.now.point.levels) + self.tolerance();
        self.adapt_interval(stood);
        match found {
            Some(found) if stood || merit < self.merit(self.checkpoint.point.levels) => {
                self.replace_last(found)
            }
            _ => self.return_to_checkpoint(),
        }
        if self.now.point.levels.compare(self.best.levels).is_lt() {
            self.best = self.now.point.clone();
        }
        self.save_checkpoint();
        stood
    }

    fn adapt_interval(&mut self, stood: bool) {
        self.confirmation_interval = if stood {
            (INTERVAL_GROWTH * self.confirmation_interval).min(LONGEST_INTERVAL)
        } else {
            (self.confirmation_interval / INTERVAL_CUT).max(1)
        };
    }

    fn replace_last(&mut self, iterate: Iterate) {
        self.trail.pop();
        self.trail.push(iterate.point.clone());
        self.now = iterate;
    }

    fn save_checkpoint(&mut self) {
        let (point, metric) = (self.now.point.clone(), self.metric.clone());
        self.checkpoint = Checkpoint { point, metric, trail_length: self.trail.len() };
    }

    fn return_to_checkpoint(&mut self) {
        self.metric = self.checkpoint.metric.clone();
        // In the same metric, a single step would only be taken again.
        if self.unconfirmed_steps() == 1 {
            self.metric.scale(STEP_AFTER_FALSE_VALUE);
        }
        self.trail.truncate(self.checkpoint.trail_length);
        self.last_restart.trail_length = self.last_restart.trail_length.min(self.trail.len());
        let x = self.checkpoint.point.x.clone();
        self.evaluations += 1;
        match self.problem.evaluate(&x, f64::INFINITY) {
            Some(levels) => {
                self.now = Iterate { point: ScoredPoint { x, levels }, pieces: self.problem.pieces() }
            }
            None => self.status = Some(Status::Stalled),
        }
    }
}
