//! How near a stored number must be to the one that is measured again, perhaps on another computer.

use crate::formulation::PoleMeasure;
use crate::linalg::{self, C64, Random, norm_max};
use crate::synthesis::goals::{Measure, Quantity, StepFigure};
use crate::synthesis::trial::{Reading, Trial};

/// The share to which a peak or a simple pole repeats.
pub(super) const REPEATS: f64 = 1e-5;
/// The same for a margin or a final value, which stored designs may hold from a less accurate method.
pub(super) const NEARLY: f64 = 1e-4;
/// The same for what rests on a multiple pole, a simulation, a sparse survey or the order of a Padé model.
pub(super) const ROUGHLY: f64 = 1e-2;
/// An overshoot repeats to this many percent, however small it is.
const FAINT_OVERSHOOT: f64 = 1e-5;
/// The change of A, as a share of its size, that stands for another eigensolver's rounding; and how many times its
/// effect is allowed.
const DISTURBANCE: f64 = 16.0 * f64::EPSILON;
const SAFETY: f64 = 10.0;

pub(super) fn is_within(claimed: f64, found: f64, allowed: f64) -> bool {
    claimed == found
        || claimed.is_nan() && found.is_nan()
        || (found.is_finite() && (claimed - found).abs() <= allowed)
}

/// What is wrong with the stored number called `what`, if it is further than `allowed` from the one found.
pub(super) fn mismatch(what: &str, claimed: f64, found: f64, allowed: f64) -> Option<String> {
    (!is_within(claimed, found, allowed)).then(|| format!("{what} is {found}, not {claimed}"))
}

impl Trial<'_> {
    /// The loop's poles after each of a few changes of the size of rounding.
    pub(super) fn disturbed_poles(&self) -> Vec<Vec<C64>> {
        let (mut a, n) = (self.system.a().clone(), self.system.order());
        linalg::balance(&mut a);
        let disturbed = |trial| &a + Random::new(trial, 0).matrix(n, n) * (DISTURBANCE * norm_max(&a));
        (0..3).filter_map(|trial| linalg::eigenvalues(&disturbed(trial)).ok()).collect()
    }

    /// How far rounding may move the pole at `pole`.
    pub(super) fn pole_error(&self, pole: C64, disturbed: &[Vec<C64>]) -> f64 {
        let moved =
            |poles: &Vec<C64>| poles.iter().map(|other| (other - pole).norm()).fold(f64::INFINITY, f64::min);
        let share = if self.is_estimated() { ROUGHLY } else { REPEATS };
        share * (pole - self.system.time().boundary()).norm()
            + SAFETY * disturbed.iter().map(moved).fold(0.0, f64::max)
    }

    /// Whether `claimed` is the value of `reading`, as far as rounding can tell.
    pub(super) fn repeats(&self, measure: &Measure, reading: &Reading, claimed: f64) -> bool {
        let (time, found, metric) = (self.system.time(), reading.value, measure.metric());
        let size = (found - measure.origin(time)).abs();
        let is_within = |allowed| is_within(claimed, found, allowed);
        let share = metric.looser_tolerance().unwrap_or(REPEATS);
        let of_poles = match (metric.of_poles(), metric.kind().quantity) {
            _ if is_within(share * size) => return true,
            (Some(of_poles), _) => of_poles,
            (None, Quantity::Growth) => PoleMeasure::Growth,
            _ if metric.arguments().step == Some(&StepFigure::Overshoot) => {
                return is_within(FAINT_OVERSHOOT);
            }
            (None, quantity) => {
                return quantity == Quantity::Norm && is_within(share * (size + self.zero_level(reading)));
            }
        };
        let own = of_poles.over(&self.summary.poles, time);
        let explains = |poles: &Vec<C64>| is_within(SAFETY * (of_poles.over(poles, time) - own).abs());
        is_within(ROUGHLY * size + 1e-14)
            && (self.is_estimated() || self.pade().is_some() || self.disturbed_poles().iter().any(explains))
    }
}
