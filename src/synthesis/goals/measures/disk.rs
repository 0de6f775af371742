//! The balanced disk margin of all the loops on one side: the inverse of the peak of μ for `S − ½`.

use crate::Result;
use crate::formulation::{LoopFunction, Scale};
use crate::lti::channel::{ChannelGain, ChannelPeaks};
use crate::lti::{Plant, Side, Time};
use crate::synthesis::goals::metric::{Arguments, Kind, Metric, Quantity};
use crate::synthesis::trial::{Reading, Trial};

pub(super) const KIND: Kind =
    Kind { name: "disk", key: Some("disk"), quantity: Quantity::Margin(Scale::Reciprocal) };

pub(super) struct Disk(pub Side);

impl Metric for Disk {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn arguments(&self) -> Arguments<'_> {
        Arguments { side: Some(self.0), ..Arguments::default() }
    }

    fn symbol(&self, _: Time) -> String {
        format!("disk at {}", if self.0 == Side::Inputs { "u" } else { "y" })
    }

    fn function(&self, plant: &Plant, order: usize) -> Result<Box<dyn LoopFunction>> {
        Ok(Box::new(ChannelPeaks::new(ChannelGain::of_disk(plant, order, self.0)?)))
    }

    fn measure(&self, trial: &mut Trial<'_>) -> Result<Reading> {
        if !trial.summary.stable {
            return Ok(Reading::of(0.0));
        }
        trial.on_plant(|plant, controller| {
            let peak = ChannelGain::of_disk(plant, controller.order(), self.0)?.peak(&controller.gain())?;
            Ok(Reading::at(1.0 / peak.gain, peak.frequency))
        })
    }

    fn at_frequency(&self, Trial { plant, controller, .. }: &Trial<'_>, w: f64) -> Result<Option<f64>> {
        let gain = ChannelGain::of_disk(plant, controller.order(), self.0)?;
        Ok(Some(gain.at_frequency(&controller.gain(), w)?.recip()))
    }
}
