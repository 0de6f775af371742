//! What a reduction is asked for, and what it gives.

use crate::lti::{Plant, StateSpace};

/// The bound is often attained, so it is raised by this share for the rounding in the reduced model and in its error.
const ATTAINED: f64 = 1e-8;

/// How small the reduced plant is to be.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Target {
    /// At most this many states, the kept unstable ones included.
    Order(usize),
    /// The least order whose [bound](HankelValues::bound) is below this absolute error.
    Tolerance(f64),
}

/// What becomes of the states that are removed. Both methods have the same bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReductionMethod {
    /// They are set to zero, which keeps the feedthrough.
    #[default]
    Truncate,
    /// They are set to their equilibrium, which keeps the steady gain and changes the feedthrough.
    Residualize,
}

impl ReductionMethod {
    /// Every method.
    pub const ALL: &'static [Self] = &[Self::Truncate, Self::Residualize];

    /// Its name in flags and files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Truncate => "truncate",
            Self::Residualize => "residualize",
        }
    }
}

/// How much each state of a balanced realization carries from w and u to z and y.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HankelValues {
    /// The plant's name.
    pub name: String,
    /// Its number of states, without those of a delay's Padé model.
    pub states: usize,
    /// How many of its poles are unstable, or on the stability boundary to within rounding. They are always kept.
    pub unstable: usize,
    /// The Hankel singular values of the stable part, largest first. Of a large plant, only the leading ones.
    pub values: Vec<f64>,
    /// What every bound allows for rounding.
    pub rounding: f64,
    /// Present for a large sparse plant, whose values, bounds and errors are all estimates.
    pub low_rank: Option<LowRank>,
}

/// How well low-rank Gramians have captured a large plant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LowRank {
    /// The largest distance that was found between the plant's response and that of the model which the Gramians
    /// give. Each Hankel value is uncertain by about this much, and every bound includes it.
    pub gap: f64,
    /// Whether the gap fell to 1e-8 of the largest Hankel value, or to the rounding.
    pub converged: bool,
    /// Whether the search for unstable poles ran to its end. If not, one may have been dropped.
    pub poles_checked: bool,
}

impl HankelValues {
    /// The bound on the H∞ error with this many states: twice the sum of the discarded values, plus the rounding
    /// and a large plant's gap. `None` if that is too few for the unstable poles.
    pub fn bound(&self, order: usize) -> Option<f64> {
        let discarded = self.values.iter().skip(order.checked_sub(self.unstable)?);
        Some(
            2.0 * (1.0 + ATTAINED) * discarded.rev().sum::<f64>()
                + self.rounding
                + self.low_rank.map_or(0.0, |fit| fit.gap),
        )
    }

    /// What a user should know before trusting these values.
    pub fn warnings(&self) -> Vec<String> {
        let Some(fit) = self.low_rank else { return Vec::new() };
        let unconverged = format!(
            "the low-rank Gramians did not converge: each Hankel value may be wrong by {:.1e} or more, and the \
             error may be above its bound",
            fit.gap
        );
        let unchecked = "the search for unstable poles did not finish, so the plant may have one that is not \
                         counted and not kept";
        let doubts =
            [(!fit.converged).then_some(unconverged), (!fit.poles_checked).then(|| unchecked.into())];
        doubts.into_iter().flatten().collect()
    }
}

/// A reduced plant, and how far it is from the original.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reduction {
    /// It has the original's signals, names, sample time and delays. The kept unstable states come first.
    pub plant: Plant,
    /// The same from w and u to z and y, without the delays.
    pub system: StateSpace,
    /// How it was made.
    pub method: ReductionMethod,
    /// The original's Hankel singular values.
    pub hankel: HankelValues,
    /// The [bound](HankelValues::bound) at its order.
    pub bound: f64,
    /// The measured H∞ norm of the difference between the two plants, in which the kept poles cancel.
    pub error: f64,
    /// The frequency at which the difference is that large.
    pub frequency: f64,
    /// Those of the Hankel values, and why the order is not the one that was asked for.
    pub warnings: Vec<String>,
}
