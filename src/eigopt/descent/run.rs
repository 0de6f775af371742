//! The loop: step, confirm now and then, and restart after a stall.

use std::ops::ControlFlow;

use super::problem::{Levels, Nonsmooth};
use super::state::Descent;
use super::step::Outcome;
use crate::eigopt::Status;

impl<P: Nonsmooth> Descent<P> {
    /// Goes on for about `budget` more evaluations, or until `watch`, which sees the best levels, breaks.
    pub fn run(&mut self, budget: usize, watch: &dyn Fn(Levels) -> ControlFlow<()>) {
        let end = self.evaluations.saturating_add(budget);
        while self.status.is_none() {
            let best = self.best.levels;
            if best.is_feasible() && self.meets_target(best) {
                self.status = Some(Status::Converged);
            } else if self.evaluations >= end || watch(best).is_break() {
                self.confirm();
                break;
            } else {
                self.iterate();
            }
        }
    }

    fn iterate(&mut self) {
        let outcome = self.step();
        if outcome != Outcome::Moved || self.is_progress_slow() {
            // A stall at a false value says nothing of the true function.
            if self.confirm() {
                self.restart(outcome == Outcome::Stationary);
            }
        } else if self.meets_target(self.now.point.levels) || self.is_confirmation_due() {
            self.confirm();
        }
    }

    fn meets_target(&self, levels: Levels) -> bool {
        levels.objective <= self.settings.target
    }
}
