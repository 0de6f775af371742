//! The level to aim at: the optimum where that is known and can be reached, or else the least norm that is found.

use super::aim::{Aim, GoesOn};
use super::attempt::{Equations, Measured, Unsolved};
use super::gentle;
use super::softening::Softening;
use crate::eigopt::Cutoff;
use crate::formulation::{AnyOrder, Norm};
use crate::lti::{DensePlant, StateSpace};

/// The share to which a level is bisected.
const RESOLUTION: f64 = 5e-4;
/// A softening is passed over unless it lowers the best norm by this share.
const WORTH_BISECTING: f64 = 2e-3;

/// A standard problem, and what is known of its optimum.
pub(crate) struct FullOrder {
    equations: Equations,
    /// The least norm that has been measured.
    best: Measured,
    optimum: AnyOrder,
    zero: f64,
    /// Whether the levels between `optimum` and `best` have been searched.
    is_explored: bool,
}

impl FullOrder {
    /// Stabilizes the plant and bounds its optimum. Its controllers will leave each pole `margin` inside the boundary.
    pub fn new(plant: &DensePlant, norm: Norm, margin: f64, cutoff: &Cutoff) -> Result<Self, Unsolved> {
        let mut equations = Equations::new(plant, norm, margin)?;
        // The bound comes from a loop that does not depend on the margin, so that it can be repeated without that.
        let first = equations.stabilizing(0.0).ok_or(Unsolved::NotStabilized)?;
        let best = equations.with_margin(&first).ok_or(Unsolved::NotStabilized)?;
        let optimum = equations.optimum(&first, cutoff);
        let zero = equations.zero(first.value, optimum.bound);
        equations.floor = if zero > 0.0 { 0.0 } else { optimum.bound };
        Ok(Self { equations, best, optimum, zero, is_explored: false })
    }

    /// No controller of any order does better.
    pub fn optimum(&self) -> &AnyOrder {
        &self.optimum
    }

    /// The norm that counts as zero.
    pub fn zero(&self) -> f64 {
        self.zero
    }

    /// How many times faster a controller's fastest pole is than the plant's; 0 if the plant has only integrators.
    pub fn speed_of(&self, controller: &StateSpace) -> f64 {
        Some(gentle::top_speed(controller) / self.equations.speed)
            .filter(|ratio| ratio.is_finite())
            .unwrap_or(0.0)
    }

    /// The gentlest controller within the share `slack` of the optimum, or else of the least norm that can be reached.
    pub fn controller(&mut self, slack: f64, goes_on: GoesOn<'_>) -> Measured {
        let AnyOrder { bound, estimate, .. } = self.optimum;
        let is_known = estimate <= (1.0 + slack) * bound.max(self.zero());
        if !self.is_explored {
            if let Some(found) = is_known.then(|| self.aim(estimate, slack, goes_on).gentlest()).flatten() {
                return found;
            }
            self.explore(goes_on);
        }
        let aim = self.aim(self.best.value, slack, goes_on);
        aim.gentlest().unwrap_or_else(|| self.equations.slowed(self.best.clone(), aim.allowed))
    }

    fn aim<'a>(&'a self, least: f64, slack: f64, goes_on: GoesOn<'a>) -> Aim<'a> {
        let least = least.max(self.zero());
        Aim { equations: &self.equations, least, allowed: (1.0 + slack) * least, goes_on }
    }

    /// Bisects the level under each softening, where the optimum is not known or rounding keeps it out of reach.
    fn explore(&mut self, goes_on: GoesOn<'_>) {
        self.is_explored = true;
        let least = self.optimum.bound.max(self.zero());
        for softening in [Softening::default()].into_iter().chain(Softening::ladder()) {
            let (mut low, mut level) = (least, self.best.value / (1.0 + WORTH_BISECTING));
            while level > (1.0 + RESOLUTION) * low && goes_on() {
                let found = self.equations.solve(softening, level);
                let is_met = found.as_ref().is_some_and(|found| found.value <= level);
                if let Some(found) = found.filter(|found| found.value < self.best.value) {
                    self.best = found;
                }
                // The H2 controller does not depend on the level.
                low = if is_met && self.equations.norm == Norm::Hinf { low } else { level };
                level = (low * self.best.value).sqrt();
            }
        }
    }
}
