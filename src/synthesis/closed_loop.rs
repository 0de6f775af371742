//! What is known of one closed loop, and how surely.

use crate::linalg::C64;
use crate::lti::{Peak, Stability};

/// How far a reported number can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Evidence {
    /// Measured, and a rigorously checked certificate bounds it.
    Proved,
    /// Measured by a method that looks at every pole and every frequency, in floating point.
    Measured,
    /// From a partial eigensolver or a frequency sweep, which can miss a pole or a peak.
    Estimated,
    /// From a measured plant: values are those at its frequencies, and stability is the Nyquist count on them.
    Data,
}

impl Evidence {
    /// The name in JSON.
    pub fn name(self) -> &'static str {
        ["proved", "measured", "estimated", "data"][self as usize]
    }
}

/// The poles and norms of one closed loop, without weights.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClosedLoop {
    /// Whether every pole is strictly inside the stability boundary. If `stability` is not established, whether no
    /// other was found.
    pub stable: bool,
    /// The largest real part of a pole, with the true delay; the spectral radius in discrete time. NaN on data.
    pub abscissa: f64,
    /// The poles, the least stable first. For a large plant only the first few, and with a delay the Padé model's.
    /// Data give none.
    pub poles: Vec<C64>,
    /// The H∞ norm from w to z; `None` if the loop is unstable or has no w and z.
    pub hinf: Option<Peak>,
    /// The H2 norm from w to z, where it was computed.
    pub h2: Option<f64>,
    /// Whether these are measurements or estimates.
    pub evidence: Evidence,
    /// For a large plant, whose poles and norms are estimates, what `stable` rests on.
    pub stability: Option<Stability>,
}

impl ClosedLoop {
    /// Whether `stable` says more than that no unstable pole was found.
    pub(crate) fn is_stability_known(&self) -> bool {
        self.stability.map_or(self.evidence != Evidence::Estimated, |own| own != Stability::NotEstablished)
    }
}
