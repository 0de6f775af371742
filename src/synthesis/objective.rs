//! The objectives that a plant can be given without a job.

use super::goals::{Goal, Measure};
use crate::lti::{Band, Map};

/// What to minimize.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Objective {
    /// The H∞ norm from w to z.
    Hinf,
    /// The H2 norm from w to z.
    H2,
    /// The largest real part of a pole; the spectral radius in discrete time.
    Abscissa,
    /// The same over all perturbations of the closed loop's A up to this norm.
    PseudoAbscissa(f64),
    /// Nothing: return the first stabilizing controller.
    Stabilize,
}

impl Objective {
    /// The name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hinf => "hinf",
            Self::H2 => "h2",
            Self::Abscissa => "abscissa",
            Self::PseudoAbscissa(_) => "pseudo-abscissa",
            Self::Stabilize => "stabilize",
        }
    }

    pub(super) fn goal(self, band: Band) -> Goal {
        let measure = match self {
            Self::Hinf => Measure::Hinf(Map::Zw.into(), band),
            Self::H2 => Measure::h2(Map::Zw),
            Self::Abscissa | Self::Stabilize => Measure::Abscissa,
            Self::PseudoAbscissa(epsilon) => Measure::PseudoAbscissa(epsilon),
        };
        Goal::minimize(measure)
    }
}
