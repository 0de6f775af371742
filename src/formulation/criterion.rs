//! One goal on one plant, as the descent sees it: a function of the gain, scaled to a level.

use super::TunedLoop;
use crate::eigopt::Block;
use crate::eigopt::descent::Levels;
use crate::linalg::Mat;

/// Peaks within this much of the top, in the logarithm, enter the tangent program. More makes each step dearer,
/// and fewer of them run into a peak that was not seen coming.
pub(crate) const ENLARGEMENT: f64 = 0.35;

/// What to do with a measure.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Role {
    /// Minimize it. Of several such goals, the largest counts.
    Minimize,
    /// Keep it at or below this value.
    AtMost(f64),
    /// Keep it at or above this value.
    AtLeast(f64),
    /// Maximize it. Nothing else is then minimized or maximized.
    Maximize,
    /// Keep it at or above the first value, and at or below the second.
    Between(f64, f64),
}

impl Role {
    /// Its lower and its upper limit, where it has them.
    pub(crate) fn limits(self) -> (Option<f64>, Option<f64>) {
        match self {
            Self::Minimize | Self::Maximize => (None, None),
            Self::AtMost(limit) => (None, Some(limit)),
            Self::AtLeast(limit) => (Some(limit), None),
            Self::Between(low, high) => (Some(low), Some(high)),
        }
    }

    /// The requirement with these limits, if there is one.
    pub(crate) fn limited(low: Option<f64>, high: Option<f64>) -> Option<Self> {
        low.zip(high)
            .map(|(low, high)| Self::Between(low, high))
            .or(low.map(Self::AtLeast))
            .or(high.map(Self::AtMost))
    }

    pub(crate) fn is_objective(self) -> bool {
        matches!(self, Self::Minimize | Self::Maximize)
    }

    /// Whether `value` meets the limits; `None` if there are none.
    pub(crate) fn is_met_by(self, value: f64) -> Option<bool> {
        let (low, high) = self.limits();
        (!self.is_objective())
            .then(|| low.is_none_or(|low| value >= low) && high.is_none_or(|high| value <= high))
    }

    /// Each way in which it pushes its measure: whether upwards, and against which limit.
    pub(crate) fn sides(self) -> Vec<(bool, Option<f64>)> {
        match self.limits() {
            (None, None) => vec![(self == Self::Maximize, None)],
            (low, high) => [(true, low), (false, high)].into_iter().filter(|side| side.1.is_some()).collect(),
        }
    }

    /// A number that is larger for a worse value. Between two limits the least value is the worst, unless another
    /// is too high.
    pub(crate) fn badness(self, value: f64) -> f64 {
        match self {
            Self::Minimize | Self::AtMost(_) => value,
            Self::Between(_, high) if value > high => value.abs(),
            _ => -value,
        }
    }
}

/// The largest of a family of smooth functions of the augmented gain, such as the peaks of a response or the real
/// parts of the poles. One instance serves one start: it owns its workspaces and warm starts.
pub(crate) trait LoopFunction: Send + Sync {
    /// Its value for the loop that `gain` has `closed`. `None` if it has none, or once it is known to be above `cutoff`.
    fn value(&mut self, closed: &mut TunedLoop, gain: &Mat, cutoff: f64) -> Option<f64>;

    /// At most `cap` members near the last value, highest first, with slopes in the gain's entries, column by column.
    fn active(&mut self, closed: &mut TunedLoop, cap: usize) -> Vec<Block>;

    /// It may follow only the members that it knows. This looks for others, keeps them, and says whether the last
    /// value stands. A `thorough` look may cost ten evaluations.
    fn confirm(&mut self, _closed: &mut TunedLoop, _thorough: bool) -> bool {
        true
    }

    /// Whether any pole may decide its value, and not only one near the boundary.
    fn reads_poles(&self) -> bool {
        false
    }
}

/// How a measure follows from the value of its function.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    Direct,
    Negated,
    /// `exp(value)`: a norm is searched by its logarithm, which no unit can distort.
    Exponential,
    /// `exp(−value)`.
    Reciprocal,
}

/// The logarithm of a norm, if that is finite. A channel that is exactly zero counts as merely tiny.
pub(crate) fn logarithm(norm: f64) -> Option<f64> {
    norm.is_finite().then(|| norm.max(TINY_NORM).ln())
}

pub(crate) const TINY_NORM: f64 = 1e-150;

pub(crate) struct Criterion {
    pub plant: usize,
    pub function: Box<dyn LoopFunction>,
    pub scale: Scale,
    pub role: Role,
    /// What an objective is divided by, or what a requirement's miss is a share of.
    pub unit: f64,
}

impl Criterion {
    /// Whether the level is the function's value itself, so that a cutoff on the one serves the other.
    pub(super) fn is_unscaled(&self) -> bool {
        self.role == Role::Minimize && self.scale == Scale::Exponential
    }

    /// The level that the descent sees for a function's value, and its derivative. For a requirement this is the
    /// relative miss, flattened to its logarithm where that is large.
    pub(super) fn level(&self, value: f64) -> (f64, f64) {
        let (measure, rate) = match self.scale {
            _ if self.is_unscaled() => return (value, 1.0),
            Scale::Direct => (value, 1.0),
            Scale::Negated => (-value, -1.0),
            Scale::Exponential => (value.exp(), value.exp()),
            Scale::Reciprocal => ((-value).exp(), -(-value).exp()),
        };
        match self.role {
            Role::AtMost(limit) => miss_level((measure - limit) / self.unit, rate / self.unit),
            Role::AtLeast(limit) => miss_level((limit - measure) / self.unit, -rate / self.unit),
            _ => (measure / self.unit, rate / self.unit),
        }
    }
}

/// A requirement's level and its derivative, from its relative miss and the derivative of that. It is a little too
/// tight, and flattened to its logarithm where it is large.
pub(crate) fn miss_level(miss: f64, rate: f64) -> (f64, f64) {
    let miss = miss + Levels::SLACK;
    if miss > 0.0 { (miss.ln_1p(), rate / (1.0 + miss)) } else { (miss, rate) }
}
