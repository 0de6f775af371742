//! The H∞ and H2 norms.

use super::StateSpace;
use crate::{Error, Result};

/// A closed range of frequencies; `high` may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    /// The lowest frequency that counts.
    pub low: f64,
    /// The highest frequency that counts.
    pub high: f64,
}

impl Band {
    /// Every frequency.
    pub const ALL: Self = Self { low: 0.0, high: f64::INFINITY };
}

/// The largest gain of a system, and where it occurs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Peak {
    /// The largest singular value there.
    pub gain: f64,
    /// The frequency, which may be infinite.
    pub frequency: f64,
}

impl StateSpace {
    /// Whether every pole is inside the stability boundary by more than rounding.
    pub fn is_stable(&self) -> Result<bool> {
        Ok(self.time.abscissa(&self.poles()?) < self.time.boundary())
    }

    /// The H∞ norm and its frequency; `None` for an unstable system, whose norm is infinite.
    pub fn hinf_norm(&self) -> Result<Option<Peak>> {
        if self.is_stable()? { self.peak_gain(Band::ALL).map(Some) } else { Ok(None) }
    }

    /// The largest gain over a band, whether or not the system is stable.
    pub fn peak_gain(&self, _band: Band) -> Result<Peak> {
        Err(Error::invalid("SCAFFOLD", "not written yet"))
    }

    /// The H2 norm; infinite for an unstable system, and for a continuous one with D ≠ 0.
    pub fn h2_norm(&self) -> Result<f64> {
        Err(Error::invalid("SCAFFOLD", "not written yet"))
    }
}
