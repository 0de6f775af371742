//! The balanced disk margin of several loops at once: the inverse of the peak of μ for `S − ½`.

use super::margin::sensitivity;
use crate::diagram::{GainKind, MapGain, Netlist, View};
use crate::formulation::{LoopFunction, Scale};
use crate::lti::channel::{Channel, ChannelGain, ChannelPeaks};
use crate::lti::{Band, Plant, Side, Time};
use crate::synthesis::goals::metric::{Arguments, Kind, Metric, Quantity};
use crate::synthesis::large_block::true_peak;
use crate::synthesis::trial::{Reading, Trial};
use crate::{Error, Result};

pub(super) const KIND: Kind =
    Kind { name: "disk", key: Some("disk"), quantity: Quantity::Margin(Scale::Reciprocal) };

/// The loops on one side of the plant, or those that are cut at some signals.
pub(super) enum Disk<'a> {
    Side(Side),
    Cut(&'a Channel),
}

impl Disk<'_> {
    fn side(&self) -> Option<Side> {
        if let Self::Side(side) = self { Some(*side) } else { None }
    }

    fn cut(&self) -> Channel {
        match self {
            Self::Side(side) => side.sensitivity().into(),
            Self::Cut(cut) => (*cut).clone(),
        }
    }

    fn scaled(&self, netlist: &Netlist) -> Result<MapGain> {
        MapGain::new(netlist, &self.cut(), Band::ALL, GainKind::Disk)
    }
}

impl Metric for Disk<'_> {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn arguments(&self) -> Arguments<'_> {
        let cut = if let Self::Cut(cut) = self { Some(*cut) } else { None };
        Arguments { side: self.side(), cut, ..Arguments::default() }
    }

    fn symbol(&self, _: Time) -> String {
        self.side().map_or("disk margin".into(), |side| {
            format!("disk at {}", if side == Side::Inputs { "u" } else { "y" })
        })
    }

    fn function(&self, plant: &Plant, order: usize) -> Result<Box<dyn LoopFunction>> {
        let side =
            self.side().ok_or(Error::invalid("disk", "only a job can cut the loops at some signals"))?;
        Ok(Box::new(ChannelPeaks::new(ChannelGain::of_disk(plant, order, side)?)))
    }

    fn needs_diagram(&self) -> bool {
        self.side().is_none()
    }

    fn view(&self, netlist: &Netlist) -> Result<View> {
        Ok(netlist.with_blocks(sensitivity(netlist, &self.cut())?, &self.cut()))
    }

    fn gain_kind(&self) -> Option<GainKind> {
        Some(GainKind::Disk)
    }

    fn measure(&self, trial: &mut Trial<'_>) -> Result<Reading> {
        if !trial.summary.stable {
            return Ok(Reading::of(0.0));
        }
        if let Some(side) = self.side().filter(|_| trial.diagram.is_none()) {
            let gain = |plant: &Plant, order| ChannelGain::of_disk(plant, order, side);
            let model = trial.on_plant(|plant, controller| {
                gain(plant, controller.order())?
                    .peak(&controller.gain())
                    .map(|own| Reading::at(own.gain, own.frequency))
            })?;
            let peak = trial.true_peak(Band::ALL, model.peak(), gain);
            return Ok(Reading::at(1.0 / peak.gain, peak.frequency));
        }
        let instance = trial.instance(None)?;
        let view = self.view(&instance.netlist)?;
        let model = instance.model("S", &view)?;
        if !model.is_stable()? {
            return Ok(Reading::of(0.0));
        }
        let gain = self.scaled(&instance.netlist)?;
        let peak = true_peak(&instance, view, &gain, gain.peak(&model))?;
        Ok(Reading::at(1.0 / peak.gain, peak.frequency))
    }

    fn at_frequency(&self, trial: &Trial<'_>, w: f64) -> Result<Option<f64>> {
        if let Some(side) = self.side().filter(|_| trial.diagram.is_none()) {
            let exact = trial.exact_plant_at(w);
            let gain =
                ChannelGain::of_disk(exact.as_ref().unwrap_or(&trial.plant), trial.controller.order(), side)?;
            return Ok(Some(gain.at_frequency(&trial.controller.gain(), w)?.recip()));
        }
        let instance = trial.instance(None)?;
        let model = instance.model("S", &self.view(&instance.netlist)?)?;
        Ok(Some(self.scaled(&instance.netlist)?.near(&model, w).recip()))
    }
}
