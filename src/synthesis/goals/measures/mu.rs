//! Robust performance: the peak of μ's upper bound, for the uncertain blocks and one full block around a channel.
//!
//! With no uncertain block it is the channel's H∞ norm, and with no channel it measures robust stability.

use super::hinf::Hinf;
use crate::Result;
use crate::diagram::GainKind;
use crate::lti::Time;
use crate::synthesis::goals::metric::{Arguments, Kind, Metric, Quantity};
use crate::synthesis::trial::{Reading, Trial};

pub(super) const KIND: Kind = Kind { name: "mu", key: Some("mu"), quantity: Quantity::Norm };

pub(super) struct Mu<'a>(pub Hinf<'a>);

impl Metric for Mu<'_> {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn arguments(&self) -> Arguments<'_> {
        self.0.arguments()
    }

    fn symbol(&self, _: Time) -> String {
        format!("μ of {}", self.0.0.symbol())
    }

    fn needs_diagram(&self) -> bool {
        true
    }

    fn gain_kind(&self) -> Option<GainKind> {
        Some(GainKind::Mu)
    }

    fn measure(&self, trial: &mut Trial<'_>) -> Result<Reading> {
        self.0.measure_as(GainKind::Mu, trial)
    }

    fn at_frequency(&self, trial: &Trial<'_>, w: f64) -> Result<Option<f64>> {
        self.0.at_frequency_as(GainKind::Mu, trial, w)
    }
}
