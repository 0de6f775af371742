//! One goal at one operating point, as the descent sees it: a function of the variables, scaled to a level.

use crate::diagram::MapFunction;
use crate::eigopt::descent::Part;
use crate::formulation::{ENLARGEMENT, miss_level};

/// A value that is minimized counts as at least this, so that zero has a logarithm.
pub(super) const LEAST_VALUE: f64 = 1e-100;
/// A requirement that is met with more than this share to spare gives the tangent program nothing. More saves
/// fewer gradients, and fewer steps run into a limit that was not seen coming.
const IN_SIGHT: f64 = 0.5;

/// What is wanted of a function's value.
#[derive(Clone, Copy)]
pub(super) enum Aim {
    /// At most `bound`. A miss is a share of `unit`.
    AtMost { bound: f64, unit: f64 },
    /// The least logarithm of it over `scale`, which no unit can distort.
    Logarithm { scale: f64 },
    /// The least share of `unit`, for a value of either sign.
    Linear { unit: f64 },
    /// At most 1 from the earliest deadline on, which is the exponential of this variable.
    Deadline { variable: usize, scale: f64 },
}

pub(super) struct Criterion {
    /// The number of its goal.
    pub goal: usize,
    /// Its operating point, and its view there.
    pub place: (usize, usize),
    pub function: Box<dyn MapFunction>,
    pub aim: Aim,
    /// What the true loop was last found to add to its value.
    pub offset: f64,
    /// Its last value, without that.
    pub value: f64,
}

impl Criterion {
    pub fn new(goal: usize, place: (usize, usize), function: Box<dyn MapFunction>, aim: Aim) -> Self {
        Self { goal, place, function, aim, offset: 0.0, value: f64::NAN }
    }

    pub fn part(&self) -> Part {
        if matches!(self.aim, Aim::AtMost { .. } | Aim::Deadline { .. }) {
            Part::Constraint
        } else {
            Part::Objective
        }
    }

    /// What a change of its value is a share of.
    pub fn unit(&self) -> f64 {
        match self.aim {
            Aim::AtMost { unit, .. } | Aim::Linear { unit } => unit,
            Aim::Logarithm { .. } => self.value.max(LEAST_VALUE),
            Aim::Deadline { .. } => 1.0,
        }
    }

    /// The level that the descent sees for a value of its function, and the derivative of that.
    pub fn level(&self, value: f64) -> (f64, f64) {
        let value = value + self.offset;
        match self.aim {
            Aim::AtMost { bound, unit } => miss_level((value - bound) / unit, unit.recip()),
            Aim::Deadline { .. } => miss_level(value - 1.0, 1.0),
            Aim::Linear { unit } => (value / unit, unit.recip()),
            Aim::Logarithm { scale } => {
                ((value.max(LEAST_VALUE) / scale).ln(), value.max(LEAST_VALUE).recip())
            }
        }
    }

    /// The least value of a member that enters the tangent program, where the highest level of its part is `top`.
    pub fn floor(&self, top: f64) -> f64 {
        let floor = match self.aim {
            Aim::AtMost { bound, unit } => {
                bound + unit * (top.min(0.0) - IN_SIGHT).max(top.exp() * IN_SIGHT - 1.0).min(top)
            }
            Aim::Deadline { .. } => IN_SIGHT * top.exp(),
            Aim::Linear { unit } => unit * (top - top.abs().max(1.0)),
            Aim::Logarithm { scale } => scale * (top - ENLARGEMENT).exp(),
        };
        floor - self.offset
    }
}
