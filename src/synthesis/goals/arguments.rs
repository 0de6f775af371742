//! What the measures of steps, margins and poles are told apart by.

use crate::text::split_names;

/// A figure of the response to a step. With several outputs, the worst counts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum StepFigure {
    /// How far the peak is beyond the final value, in percent of it.
    Overshoot,
    /// The time after which it stays within so many percent of its final value.
    Settling(f64),
    /// The time from 10% to 90% of the final value.
    Rise,
    /// The largest absolute value after a step of this size.
    Peak(f64),
    /// The absolute value that it tends to.
    Final,
    /// The integral of its absolute value; infinite unless it tends to zero.
    Iae,
    /// The largest distance from the step response of the model that this formula gives.
    Follow(String),
}

impl StepFigure {
    /// Whether it is counted in shares of the final value, and so has no value if that is zero.
    pub(crate) fn is_relative(&self) -> bool {
        matches!(self, Self::Overshoot | Self::Settling(_) | Self::Rise)
    }
}

/// A figure of the loops that are cut at some signals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Margin {
    /// The balanced disk margin of all those loops at once.
    Disk,
    /// The least change of phase, either way and in degrees, that puts a pole on the axis.
    Phase,
    /// The least factor on the gain, up or down, that does so; a ratio above 1.
    Gain,
    /// The lowest frequency at which the loop gain falls through 1. It is 0 if the gain is never above 1.
    Crossover,
}

/// Which poles of a loop count.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PoleChoice {
    /// Only those that are slower than this frequency. Default: infinity.
    pub below: f64,
    /// In a diagram, the signals whose readers get zero. The poles of the loops that remain then count. Default: none.
    pub open: Vec<String>,
}

impl PoleChoice {
    /// The poles that are slower than a frequency.
    pub fn below(frequency: f64) -> Self {
        Self { below: frequency, open: Vec::new() }
    }

    /// The same with these signals of a diagram open.
    #[must_use]
    pub fn opening(self, signals: &str) -> Self {
        Self { open: split_names(signals), ..self }
    }
}

impl Default for PoleChoice {
    fn default() -> Self {
        Self::below(f64::INFINITY)
    }
}

/// A figure of some poles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PoleFigure {
    /// The largest real part; the spectral radius in discrete time.
    Abscissa,
    /// The least damping ratio.
    Damping,
    /// The largest modulus.
    Frequency,
}
