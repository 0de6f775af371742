//! The choice of the level and of the softening: the gentlest controller that comes close to the optimum.

use super::attempt::{Equations, GENTLE, Measured, Unsolved};
use super::softening::Softening;
use crate::eigopt::Stop;
use crate::formulation::{AnyOrder, Norm};
use crate::lti::DensePlant;

/// The share above the optimum at which a regular plant's controller is first sought.
const CLOSE: f64 = 5e-4;
/// Closer than that, a pole that runs to infinity at the optimum is so fast that it can go with no harm.
const CLOSER: [f64; 2] = [3e-5, 2e-6];
/// The steps in which a softening that serves is raised again, and so the most by which a pole is faster than need be.
const RAISE: f64 = 2.2;

/// It is asked before each attempt.
type GoesOn<'a> = &'a (dyn Fn() -> bool + Sync);

/// A standard problem, and what is known of its optimum.
pub(crate) struct FullOrder {
    equations: Equations,
    /// The least norm that has been measured.
    best: Measured,
    optimum: AnyOrder,
    /// Whether the levels between `optimum` and `best` have been searched.
    is_explored: bool,
}

impl FullOrder {
    /// Stabilizes the plant and bounds its optimum. Its controllers will leave each pole `margin` inside the boundary.
    pub fn new(plant: &DensePlant, norm: Norm, margin: f64, stop: &Stop) -> Result<Self, Unsolved> {
        let equations = Equations::new(plant, norm, margin)?;
        let best = equations.stabilizing().ok_or(Unsolved::NotStabilized)?;
        let optimum = equations.optimum(&best, stop);
        Ok(Self { equations, best, optimum, is_explored: false })
    }

    /// No controller of any order does better.
    pub fn optimum(&self) -> &AnyOrder {
        &self.optimum
    }

    /// The norm that counts as zero.
    pub fn zero(&self) -> f64 {
        self.equations.zero()
    }

    /// The gentlest controller within the share `slack` of the optimum, or else of the least norm that can be reached.
    pub fn controller(&mut self, slack: f64, goes_on: GoesOn<'_>) -> Measured {
        let AnyOrder { bound, estimate, .. } = self.optimum;
        let (target, is_known) =
            (estimate.max(self.zero()), estimate <= (1.0 + slack) * bound.max(self.zero()));
        if let Some(found) =
            (is_known && !self.is_explored).then(|| self.reach(target, slack, goes_on)).flatten()
        {
            return found;
        }
        if !std::mem::replace(&mut self.is_explored, true) {
            self.explore(goes_on);
        }
        let target = self.best.value.max(self.zero());
        self.reach(target, slack, goes_on)
            .unwrap_or_else(|| self.equations.slowed(self.best.clone(), (1.0 + slack) * target))
    }

    /// The plant's own solution if it is gentle, or else that of the softest plant that allows the level.
    fn reach(&self, target: f64, slack: f64, goes_on: GoesOn<'_>) -> Option<Measured> {
        let (equations, level) = (&self.equations, (1.0 + slack) * target);
        let slowed = |found: Measured| equations.slowed(found, level);
        let exact = |share: f64| {
            equations
                .solve(Softening::default(), (1.0 + share) * target)
                .filter(|own| own.value <= level)
                .map(slowed)
        };
        let is_gentle = |found: &Measured| found.speed() <= GENTLE * equations.speed;
        let close = exact(CLOSE.min(slack));
        let closer = CLOSER.into_iter().take_while(|_| close.is_some() && equations.norm == Norm::Hinf);
        if let Some(found) = close.clone().into_iter().chain(closer.filter_map(exact)).find(is_gentle) {
            return Some(found);
        }
        let others = exact(slack).into_iter().chain(self.softest(level, goes_on).map(slowed));
        let gentlest = others.min_by(|a, b| a.speed().total_cmp(&b.speed()));
        match (close, gentlest) {
            (Some(close), Some(gentlest)) if close.speed() <= GENTLE * gentlest.speed() => Some(close),
            (close, gentlest) => gentlest.or(close),
        }
    }

    /// Lowers both softenings together until the level is met, then raises each as far as it goes.
    fn softest(&self, level: f64, goes_on: GoesOn<'_>) -> Option<Measured> {
        let under = |softening| {
            let found = goes_on().then(|| self.equations.solve(softening, level))?;
            Some((softening, found.filter(|found| found.value <= level)?))
        };
        let (mut softening, mut found) = Softening::ladder().find_map(under)?;
        let raises: [fn(Softening) -> Softening; 2] = [
            |own| Softening { fast: RAISE * own.fast, ..own },
            |own| Softening { slow: RAISE * RAISE * own.slow, ..own },
        ];
        for raise in raises {
            let next = |own| Some(raise(own)).filter(|next| *next != own && next.fast.max(next.slow) <= 1.0);
            while let Some(softer) = next(softening).and_then(under) {
                (softening, found) = softer;
            }
        }
        Some(found)
    }

    /// Bisects the level under each softening, where the optimum is not known or rounding keeps it out of reach.
    fn explore(&mut self, goes_on: GoesOn<'_>) {
        let least = self.optimum.bound.max(self.zero());
        for softening in [Softening::default()].into_iter().chain(Softening::ladder()) {
            let (mut low, mut level) = (least, self.best.value / (1.0 + 4.0 * CLOSE));
            while level > (1.0 + CLOSE) * low && goes_on() {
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
