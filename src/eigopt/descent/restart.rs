//! Noticing a stall, and starting again from a fresh metric.
//!
//! A stall is often no minimum, so the run ends only when fresh metrics gain nothing either.

use super::problem::Nonsmooth;
use super::state::{Descent, Restart};
use crate::eigopt::Status;

/// Progress is judged over this many steps, and one more for each variable that the metric must learn. A longer
/// window restarts fewer runs that would have sped up, and wastes more steps on those that would not.
const WINDOW: usize = 8;
/// The most variables that lengthen the window, so that a large problem's stall is still noticed.
const WINDOW_VARIABLES: usize = 40;
/// Without the enlargement the metric must learn the kinks too, and gets a window this many times as long.
const WINDOW_WITHOUT_ENLARGEMENT: usize = 2;
/// A window that gains fewer tolerances than this is a stall. More would restart sooner, and discard good metrics.
const LEAST_GAIN_OF_WINDOW: f64 = 10.0;
/// A restart that gains no more tolerances than this is idle. More would end the run sooner, and less accurately.
const LEAST_GAIN_OF_RESTART: f64 = 30.0;
/// A fresh metric takes a variable to be at least this share of its usual size. Less suits a variable that should
/// be small, and holds one that only passes through zero.
const LEAST_SIZE: f64 = 0.01;

impl<P: Nonsmooth> Descent<P> {
    /// Whether the last several steps together gained next to nothing.
    pub(super) fn is_progress_slow(&self) -> bool {
        let steps = WINDOW + self.now.point.x.len().min(WINDOW_VARIABLES);
        let window = if self.enlarged { steps } else { WINDOW_WITHOUT_ENLARGEMENT * steps };
        if self.trail.len() < self.last_restart.trail_length + window {
            return false;
        }
        let earlier = &self.trail[self.trail.len() - 1 - window];
        self.gain_since(earlier.levels) < LEAST_GAIN_OF_WINDOW * self.tolerance()
    }

    /// Discards the metric, and ends the run if that has stopped helping.
    pub(super) fn restart(&mut self, is_stationary: bool) {
        let levels = self.now.point.levels;
        let is_idle = self.gain_since(self.last_restart.levels) <= LEAST_GAIN_OF_RESTART * self.tolerance();
        self.idle_restarts = if is_idle { self.idle_restarts + 1 } else { 0 };
        self.was_stationary = is_stationary || (is_idle && self.was_stationary);
        if !levels.is_feasible() && self.penalty.can_rise() {
            self.penalty.raise_after_stall();
            self.idle_restarts = self.idle_restarts.min(1);
        } else if self.is_finished(is_stationary) {
            self.status = Some(if self.was_stationary { Status::Converged } else { Status::Stalled });
        }
        // After one idle restart, the other kind of step has its turn.
        self.enlarged =
            if self.idle_restarts == 1 { !self.settings.enlarged } else { self.settings.enlarged };
        self.last_restart = Restart { levels, trail_length: self.trail.len() };
        self.metric = self.now.fresh_metric(&self.settings, LEAST_SIZE);
    }

    /// Stationarity in the enlarged subdifferential is evidence of a minimum. Without it, both kinds of step must
    /// have gained nothing.
    fn is_finished(&self, is_stationary: bool) -> bool {
        self.idle_restarts >= if is_stationary && self.enlarged { 1 } else { 2 }
    }
}
