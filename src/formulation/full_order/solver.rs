//! The choice of the level and of the softening: the gentlest controller that comes close to the optimum.

use super::shifted::Shifted;
use super::softening::{Softening, Units};
use super::{central, gentle, lqg};
use crate::eigopt::Stop;
use crate::formulation::any_order::{AnyOrder, least_energy, least_peak};
use crate::formulation::{Norm, parrott_bound};
use crate::linalg::norm_max;
use crate::lti::{Band, Controller, DensePlant, Feedback, Scales, StateSpace};

/// A norm this small beside the open loop's counts as zero. Less would only take a higher gain.
const NEAR_ZERO: f64 = 1e-6;
/// The share above the optimum at which a regular plant's controller is first sought.
const CLOSE: f64 = 5e-4;
/// The softenings that are tried run down from 1 by this many decades.
const DECADES: i32 = 11;
/// The steps in which a softening that serves is raised again, and so the most by which a pole is faster than need be.
const RAISE: f64 = 2.2;
/// A controller is gentle if it is no more than this many times faster than the plant, or than any other that serves.
const GENTLE: f64 = 10.0;
/// A bound is computed again from a lower level while it is under this share of the last.
const RESOLVED: f64 = 0.02;

/// Why there is no controller.
pub(crate) enum Unsolved {
    /// No gain cancels the feedthrough of a continuous H2 problem.
    Feedthrough,
    NotStabilized,
}

/// What may cut the work short.
#[derive(Clone, Copy)]
pub(crate) struct Effort<'a> {
    /// For the bound.
    pub stop: Stop,
    /// It is asked before each pair of equations.
    pub goes_on: &'a (dyn Fn() -> bool + Sync),
}

/// A stabilizing controller, and its norm on the plant as it is.
#[derive(Clone)]
pub(crate) struct Measured {
    pub controller: StateSpace,
    pub value: f64,
}

impl Measured {
    fn speed(&self) -> f64 {
        gentle::speeds(&self.controller).first().copied().unwrap_or(0.0)
    }
}

/// A standard problem, and what is known of its optimum.
pub(crate) struct FullOrder<'a> {
    equations: Equations<'a>,
    /// The least norm that has been measured.
    best: Measured,
    optimum: AnyOrder,
    /// Whether the levels between `optimum` and `best` have been searched.
    is_explored: bool,
}

impl<'a> FullOrder<'a> {
    /// Stabilizes the plant, with every pole `margin` inside the boundary, and bounds its optimum.
    pub fn new(plant: &DensePlant, norm: Norm, margin: f64, effort: Effort<'a>) -> Result<Self, Unsolved> {
        let equations = Equations::new(plant, norm, margin, effort)?;
        let level = equations.units.performance;
        let best = (0..DECADES).find_map(|k| {
            let softened = equations.units.soften(&equations.shifted.plant, Softening::rung(k), level);
            equations.measure(equations.shifted.restore(lqg::controller(&softened)?)?)
        });
        let best = best.ok_or(Unsolved::NotStabilized)?;
        let optimum = equations.optimum(&best);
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
    pub fn controller(&mut self, slack: f64) -> Measured {
        let AnyOrder { bound, estimate, .. } = self.optimum;
        let (target, is_known) = (estimate.max(self.zero()), estimate <= (1.0 + slack) * bound.max(self.zero()));
        if let Some(found) = (is_known && !self.is_explored).then(|| self.reach(target, slack)).flatten() {
            return found;
        }
        if !std::mem::replace(&mut self.is_explored, true) {
            self.explore();
        }
        let target = self.best.value.max(self.zero());
        self.reach(target, slack).unwrap_or_else(|| self.equations.slowed(self.best.clone(), (1.0 + slack) * target))
    }

    /// The plant's own solution if it is gentle, or else that of the softest plant that allows the level.
    fn reach(&self, target: f64, slack: f64) -> Option<Measured> {
        let (equations, level) = (&self.equations, (1.0 + slack) * target);
        let slowed = |found: Measured| equations.slowed(found, level);
        let exact = |share: f64| equations.under(Softening::default(), (1.0 + share) * target, level).map(slowed);
        let close = exact(CLOSE.min(slack));
        if close.as_ref().is_some_and(|found| found.speed() <= GENTLE * equations.speed) {
            return close;
        }
        let others = exact(slack).into_iter().chain(self.softest(level).map(slowed));
        let gentlest = others.min_by(|a, b| a.speed().total_cmp(&b.speed()));
        match (close, gentlest) {
            (Some(close), Some(gentlest)) if close.speed() <= GENTLE * gentlest.speed() => Some(close),
            (close, gentlest) => gentlest.or(close),
        }
    }

    /// Lowers both softenings together until the level is met, then raises each as far as it goes.
    fn softest(&self, level: f64) -> Option<Measured> {
        let under = |softening| Some((softening, self.equations.under(softening, level, level)?));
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
    fn explore(&mut self) {
        let least = self.optimum.bound.max(self.zero());
        for softening in [Softening::default()].into_iter().chain(Softening::ladder()) {
            let (mut low, mut level) = (least, self.best.value / (1.0 + 4.0 * CLOSE));
            while level > (1.0 + CLOSE) * low {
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

impl Softening {
    fn rung(decade: i32) -> Self {
        Self { fast: 10f64.powi(-decade), slow: 10f64.powi(-decade) }
    }

    /// Both together, from the softest down. Then each alone, beside a little of the other, since rounding may spoil
    /// the one before the other is small enough.
    fn ladder() -> impl Iterator<Item = Self> {
        let together = (1..DECADES).map(Self::rung);
        let apart = [2, 4].into_iter().flat_map(|kept| {
            let pairs = (kept + 1..DECADES).map(move |k| (Self::rung(kept), Self::rung(k)));
            pairs.flat_map(|(kept, low)| [Self { fast: low.fast, ..kept }, Self { slow: low.slow, ..kept }])
        });
        together.chain(apart)
    }
}

/// Gives a measured controller for each softening and level.
struct Equations<'a> {
    plant: DensePlant,
    norm: Norm,
    margin: f64,
    shifted: Shifted,
    units: Units,
    /// That of the plant's fastest pole.
    speed: f64,
    effort: Effort<'a>,
}

impl<'a> Equations<'a> {
    fn new(plant: &DensePlant, norm: Norm, margin: f64, effort: Effort<'a>) -> Result<Self, Unsolved> {
        let plant = plant.compressed();
        let shifted = Shifted::new(&plant, norm).ok_or(Unsolved::Feedthrough)?;
        let scales = plant.to_plant().ok().and_then(|plant| Scales::new(&[plant]).ok());
        let frequencies: Vec<_> = scales.iter().flat_map(|own| &own.by_frequency).map(|own| own.frequency).collect();
        let units = Units::new(&shifted.plant, &frequencies);
        let speed = gentle::speeds(&plant.control()).first().copied().unwrap_or(0.0);
        Ok(Self { plant, norm, margin, shifted, units, speed, effort })
    }

    fn zero(&self) -> f64 {
        NEAR_ZERO * self.units.performance
    }

    fn solve(&self, softening: Softening, level: f64) -> Option<Measured> {
        if !(self.effort.goes_on)() {
            return None;
        }
        let found = match self.norm {
            Norm::Hinf => central::controller(&self.units.soften(&self.shifted.plant, softening, level), level),
            Norm::H2 => lqg::controller(&self.units.soften(&self.shifted.plant, softening, self.units.performance)),
        };
        self.measure(self.shifted.restore(found?)?)
    }

    /// The controller for `level`, if its norm is `allowed`.
    fn under(&self, softening: Softening, level: f64, allowed: f64) -> Option<Measured> {
        self.solve(softening, level).filter(|found| found.value <= allowed)
    }

    fn measure(&self, controller: StateSpace) -> Option<Measured> {
        let held = Controller::new(controller.balanced().0, Feedback::Positive);
        let closed = self.plant.close_with(Some(&held).filter(|held| norm_max(&held.gain()).is_finite())?).ok()?;
        let (poles, time) = (closed.poles().ok()?, closed.time);
        if !(closed.poles_are_stable(&poles) && time.abscissa(&poles) < time.boundary() - self.margin) {
            return None;
        }
        let value = match self.norm {
            Norm::Hinf => closed.peak_gain(Band::ALL).ok()?.gain,
            Norm::H2 => closed.h2_norm().ok()?,
        };
        value.is_finite().then_some(Measured { controller: held.system, value })
    }

    /// Without as many of its fast poles as can go while the norm stays `allowed`.
    fn slowed(&self, mut found: Measured, allowed: f64) -> Measured {
        while let Some(slower) = gentle::without_fastest(&found.controller, GENTLE * self.speed)
            .and_then(|controller| self.measure(controller))
            .filter(|slower| slower.value <= allowed)
        {
            found = slower;
        }
        found
    }

    /// Bounds the optimum, given a controller that is any distance from it.
    fn optimum(&self, known: &Measured) -> AnyOrder {
        let unknown = AnyOrder { bound: 0.0, estimate: known.value, is_tight: false };
        if self.norm == Norm::H2 {
            return least_energy(&self.shifted.plant, known.value).unwrap_or(unknown);
        }
        let (gain, order) =
            (Controller::new(known.controller.clone(), Feedback::Positive).gain(), known.controller.order());
        let bound = parrott_bound(&self.plant.augmented(order), &gain, order, Band::ALL).unwrap_or(0.0);
        let (mut found, mut reached) = (AnyOrder { bound, ..unknown }, known.value);
        let Some(image) = self.shifted.plant.continuous_image() else { return found };
        while reached > self.zero() {
            found = least_peak(&image, found.bound, reached, &self.effort.stop);
            if found.estimate > RESOLVED * reached {
                break;
            }
            reached = 2.0 * found.estimate.max(NEAR_ZERO * reached);
        }
        found
    }
}
