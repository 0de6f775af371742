//! One attempt: the controller for a softening and a level, measured on the plant as it is.

use super::shifted::Shifted;
use super::softening::{DECADES, Softening, Units};
use super::{central, gentle, lqg};
use crate::eigopt::Cutoff;
use crate::formulation::any_order::{AnyOrder, least_energy, least_peak};
use crate::formulation::{Norm, parrott_bound};
use crate::linalg::{Random, norm_max};
use crate::lti::{Band, Controller, DensePlant, Feedback, Scales, StateSpace};

/// A norm this small beside the open loop's and the first stable loop's counts as zero. Less would only take a higher gain.
const NEAR_ZERO: f64 = 1e-6;
/// A norm or a bound this small beside the open loop's gain is rounding.
const ROUNDING: f64 = 1e-11;
/// The norm under a controller that is this many times faster than the plant must repeat to the second share, when the
/// controller changes by the third.
const FAST: f64 = 1e3;
const REPEATS: f64 = 2e-4;
const LAST_DIGITS: f64 = 4.0 * f64::EPSILON;
/// A controller is gentle if it is no more than this many times faster than the plant.
pub(super) const GENTLE: f64 = 10.0;
/// A bound is computed again from a lower level while it is under this share of the last.
const RESOLVED: f64 = 0.02;

/// Why there is no controller.
pub(crate) enum Unsolved {
    /// No gain cancels the feedthrough of a continuous H2 problem.
    Feedthrough,
    NotStabilized,
}

/// A stabilizing controller, and its norm on the plant as it is.
#[derive(Clone)]
pub(crate) struct Measured {
    pub controller: StateSpace,
    pub value: f64,
    /// That of its fastest pole.
    pub(super) speed: f64,
}

/// Gives a measured controller for each softening and level.
pub(super) struct Equations {
    plant: DensePlant,
    pub norm: Norm,
    margin: f64,
    shifted: Shifted,
    units: Units,
    /// That of the plant's fastest pole.
    pub speed: f64,
    /// No loop has a lower norm, so one that seems to is misread, and may not even be stable.
    pub floor: f64,
}

impl Equations {
    pub fn new(plant: &DensePlant, norm: Norm, margin: f64) -> Result<Self, Unsolved> {
        let plant = plant.compressed();
        let shifted = Shifted::new(&plant, norm).ok_or(Unsolved::Feedthrough)?;
        let scales = plant.to_plant().ok().and_then(|plant| Scales::new(&[plant]).ok());
        let frequencies: Vec<_> =
            scales.iter().flat_map(|own| &own.by_frequency).map(|own| own.frequency).collect();
        let units = Units::new(&shifted.plant, &frequencies);
        let speed = gentle::top_speed(&plant.control());
        Ok(Self { plant, norm, margin, shifted, units, speed, floor: 0.0 })
    }

    /// Any controller that leaves each pole `margin` inside the boundary.
    pub fn stabilizing(&self, margin: f64) -> Option<Measured> {
        (0..DECADES).find_map(|decade| {
            let softened =
                self.units.soften(&self.shifted.plant, Softening::rung(decade), self.units.performance);
            self.measure(self.shifted.restore(lqg::controller(&softened)?)?, margin)
        })
    }

    /// One that keeps the margin, which the first that stabilizes usually does.
    pub fn with_margin(&self, first: &Measured) -> Option<Measured> {
        let held = Controller::new(first.controller.clone(), Feedback::Positive);
        self.stable_loop(&held, self.margin).map(|_| first.clone()).or_else(|| self.stabilizing(self.margin))
    }

    pub fn order(&self) -> usize {
        self.plant.order()
    }

    /// The norm that counts as zero, given one that is reached and a lower bound. It is 0 if that bound is no rounding.
    pub fn zero(&self, reached: f64, bound: f64) -> f64 {
        let rounding = ROUNDING * self.units.performance;
        let zero = (NEAR_ZERO * self.units.performance.min(reached)).max(rounding);
        if bound > rounding.max(NEAR_ZERO * zero) { 0.0 } else { zero }
    }

    pub fn solve(&self, softening: Softening, level: f64) -> Option<Measured> {
        let found = match self.norm {
            Norm::Hinf => {
                central::controller(&self.units.soften(&self.shifted.plant, softening, level), level)
            }
            Norm::H2 => {
                lqg::controller(&self.units.soften(&self.shifted.plant, softening, self.units.performance))
            }
        };
        self.measure(self.shifted.restore(found?)?, self.margin)
    }

    fn measure(&self, controller: StateSpace, margin: f64) -> Option<Measured> {
        let held = Controller::new(controller.balanced().0, Feedback::Positive);
        let value = self.norm_under(&held, margin).filter(|value| *value >= (1.0 - REPEATS) * self.floor)?;
        let found =
            Measured { controller: held.system.clone(), value, speed: gentle::top_speed(&held.system) };
        let is_fast = found.speed > FAST * self.speed && self.speed > 0.0;
        (!is_fast || self.repeats(held, value)).then_some(found)
    }

    /// The closed loop, if each of its poles lies `margin` inside the boundary.
    fn stable_loop(&self, controller: &Controller, margin: f64) -> Option<StateSpace> {
        norm_max(&controller.gain()).is_finite().then_some(())?;
        let closed = self.plant.close_with(controller).ok()?;
        let (poles, time) = (closed.poles().ok()?, closed.time);
        (closed.poles_are_stable(&poles) && time.abscissa(&poles) < time.boundary() - margin)
            .then_some(closed)
    }

    fn norm_under(&self, controller: &Controller, margin: f64) -> Option<f64> {
        let closed = self.stable_loop(controller, margin)?;
        let value = match self.norm {
            Norm::Hinf => closed.peak_gain(Band::ALL).ok()?.gain,
            Norm::H2 => closed.h2_norm().ok()?,
        };
        value.is_finite().then_some(value)
    }

    /// Whether the norm is the same with the last digits of the controller's A changed. If not, it is only rounding.
    fn repeats(&self, mut controller: Controller, value: f64) -> bool {
        let mut random = Random::new(0, 0);
        controller.system.a.apply(|entry| *entry *= 1.0 + LAST_DIGITS * random.uniform(-1.0, 1.0));
        self.norm_under(&controller, 0.0).is_some_and(|again| (again - value).abs() <= REPEATS * value)
    }

    /// Without as many of its fast poles as can go while the norm stays `allowed`.
    pub fn slowed(&self, mut found: Measured, allowed: f64) -> Measured {
        let serving = |controller| self.measure(controller, self.margin).filter(|own| own.value <= allowed);
        let tidied = |own: &StateSpace| gentle::without_cancellation(own).and_then(serving);
        while let Some(slower) = gentle::without_fastest(&found.controller, GENTLE * self.speed)
            .and_then(|slower| tidied(&slower).or_else(|| serving(slower)))
        {
            found = slower;
        }
        found
    }

    /// Bounds the optimum, given a controller that is any distance from it.
    pub fn optimum(&self, known: &Measured, cutoff: &Cutoff) -> AnyOrder {
        let unknown = AnyOrder { bound: 0.0, estimate: known.value, is_tight: false };
        if self.norm == Norm::H2 {
            return least_energy(&self.shifted.plant, known.value).unwrap_or(unknown);
        }
        let (gain, order) =
            (Controller::new(known.controller.clone(), Feedback::Positive).gain(), known.controller.order());
        let bound = parrott_bound(&self.plant.augmented(order), &gain, order, Band::ALL).unwrap_or(0.0);
        let (mut found, mut reached) = (AnyOrder { bound, ..unknown }, known.value);
        let Some(image) = self.shifted.plant.continuous_image() else { return found };
        while reached > self.zero(known.value, found.bound) {
            found = least_peak(&image, found.bound, reached, cutoff);
            if found.estimate > RESOLVED * reached {
                break;
            }
            reached = 2.0 * found.estimate.max(NEAR_ZERO * reached);
        }
        found
    }
}
