//! Steepest ε-enlarged descent: the four steps that end the paper's §3.1, on the merit function of its §4.

use super::Operator;
use super::descent::{Descent, Outcome};
use super::enlargement::{Enlargement, Gaps};
use super::golden_section::line_minimum;
use super::merit::Phase;
use crate::Breakdown;

/// The share τ of θ that step 3 demands. With the slope σ/9 that Theorem 3.3 leaves, the right branch of (20) is
/// assured only as σ²/162L, so a larger share could be out of reach.
pub(super) const TAU: f64 = 8.0 / 162.0;
/// No step is longer than this multiple of x. A merit that still falls there may fall without end.
const FARTHEST: f64 = 10.0;
/// The least share of the cost in a dual matrix by which the optimality test divides.
const LEAST_SHARE: f64 = 1e-6;

impl Descent {
    /// `small` is a decrease that does not count.
    pub(super) fn steepest_step(
        &mut self,
        operator: &dyn Operator,
        small: f64,
    ) -> Result<Outcome, Breakdown> {
        let mut gaps = Gaps::new(self, operator);
        if self.is_critical(&mut gaps, small)? {
            return Ok(Outcome::Critical); // step 1
        }
        let best = gaps.best(self); // step 2
        // If the line search gains too little, §5.1 retreats to a smaller ε. The larger ones are a last resort.
        for gap in (0..=best).rev().chain(best + 1..gaps.len()) {
            let choice = gaps.at(self, gap);
            let Some(length) = self.search(operator, choice) else { continue }; // step 3
            let Some(next) = self.trial(operator, &choice.step.direction, length) else { continue };
            let is_outward = next.violation() > self.point.violation().max(0.0);
            if self.merit.phase == Phase::Penalty && is_outward && length >= self.farthest(choice) {
                return Ok(Outcome::RanAway);
            }
            self.remember(&choice.pieces, &choice.step.duals)?;
            self.reach = length * choice.distance / self.damping;
            (self.point, self.damping) = (next, self.damping / length); // step 4
            return Ok(Outcome::Moved);
        }
        Ok(Outcome::Stuck)
    }

    /// Whether 0 is in the subdifferential to the tolerance: with ε no more than `small`, a step as long as x
    /// changes the merit by next to nothing. The slopes of the blocks, which a stiff plant makes huge, play no part.
    fn is_critical(&mut self, gaps: &mut Gaps, small: f64) -> Result<bool, Breakdown> {
        let flat = (small * self.size()).sqrt() / self.extent();
        for gap in 0..gaps.len() {
            if gaps.epsilon(gap) > small {
                break;
            }
            let choice = gaps.at(self, gap);
            // The progress function gains only the cost's share of what the cost could.
            let share = self.remember(&choice.pieces, &choice.step.duals)?.max(LEAST_SHARE);
            if choice.epsilon <= small * share && choice.distance <= flat * share {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The multiple of a step that lowers the merit most, if it gains τθ, runs out of room, or is feasible at last.
    pub(super) fn search(&mut self, operator: &dyn Operator, choice: &Enlargement) -> Option<f64> {
        let (direction, value) = (&choice.step.direction, self.merit.value(&self.point));
        let first = (choice.distance > 0.0).then(|| self.reach * self.damping / choice.distance)?;
        let room = self.room_along(direction).max(1.0).min(self.farthest(choice));
        // The violation may fall without end, and going far past zero only strands the cost.
        let enough = if self.is_outside() { -value } else { f64::NEG_INFINITY };
        let (length, change) = line_minimum((first, room), enough, |length| {
            self.evaluations += 1;
            self.merit.value_at(operator, &self.moved(operator, direction, length)) - value
        })?;
        (change <= -TAU * choice.theta || length >= room || change < enough).then_some(length)
    }

    /// The length of x, or of a unit step if that is more.
    fn extent(&self) -> f64 {
        self.metric.length(&self.point.x).max(1.0)
    }

    fn farthest(&self, choice: &Enlargement) -> f64 {
        FARTHEST * self.extent() * self.damping / choice.distance
    }

    /// The longest multiple of a step that stays within the bounds.
    fn room_along(&self, direction: &[f64]) -> f64 {
        let room = |(k, d): (usize, &f64)| {
            let bound = if *d > 0.0 { self.bounds.upper[k] } else { self.bounds.lower[k] };
            if *d == 0.0 { f64::INFINITY } else { (bound - self.point.x[k]) / d }
        };
        direction.iter().enumerate().map(room).fold(f64::INFINITY, f64::min)
    }
}
