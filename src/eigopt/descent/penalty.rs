//! The weight of the violation in the merit function.
//!
//! The penalty is exact once it is above the sum of the constraints' multipliers. Far above that, it makes the
//! merit function so steep across a constraint that steps along it become short.

use super::problem::Levels;
use super::tangent::{Plan, Tangent};

/// The first weight. A higher one reaches feasibility sooner, with less regard for the objective.
const FIRST: f64 = 3.0;
/// It is lowered only while it is above this, so that a constraint that turns active again still counts.
const LOW: f64 = 1.0;
/// It is raised only while it is below this, where the objective hardly counts any more.
const HIGH: f64 = 1e5;
/// Multipliers that sum to this share of the weight are held back by it. The rest allows for rounding.
const SATURATED: f64 = 0.999;
/// Multipliers that sum to less than this share show a weight that only shortens the steps.
const OVERSIZED: f64 = 0.1;
/// A step that leaves more than this share of the violation is too timid. Less would raise the weight more often.
const SLOW_APPROACH: f64 = 0.8;
/// The factors of one step. Stronger ones adapt sooner, but each change spoils what the metric has learnt.
const RAISE: f64 = 2.0;
const LOWER: f64 = 0.7;
/// The factor after a stall outside the constraints, where the metric is discarded in any case.
const RAISE_AFTER_STALL: f64 = 10.0;

#[derive(Clone, Copy)]
pub(super) struct Penalty {
    pub weight: f64,
}

impl Penalty {
    pub fn new() -> Self {
        Self { weight: FIRST }
    }

    /// Solves the tangent program. The weight is raised if it keeps the step from nearing feasibility, and
    /// lowered when it is far above the multipliers.
    pub fn steer(&mut self, tangent: &mut Tangent<'_>, levels: Levels) -> Plan {
        let plan = tangent.solve(self.weight);
        let is_saturated = plan.multiplier_sum >= SATURATED * self.weight;
        if is_saturated && plan.violation > SLOW_APPROACH * levels.violation && self.can_rise() {
            self.weight *= RAISE;
            return tangent.solve(self.weight);
        }
        if plan.multiplier_sum < OVERSIZED * self.weight && self.weight > LOW {
            self.weight *= LOWER;
        }
        plan
    }

    pub fn can_rise(self) -> bool {
        self.weight < HIGH
    }

    pub fn raise_after_stall(&mut self) {
        self.weight *= RAISE_AFTER_STALL;
    }
}
