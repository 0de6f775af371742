//! The H∞ norm of a channel, or its peak over a band.

use std::sync::Arc;

use crate::Result;
use crate::certify::Lemma;
use crate::diagram::{GainKind, Instance, MapGain};
use crate::formulation::bmi::Claim;
use crate::formulation::{LoopFunction, Norm, OwnPeak, Standard, Tunables, check_channel};
use crate::lti::channel::{Channel, ChannelGain, ChannelPeaks, realize};
use crate::lti::{Band, Controller, Map, PeakFinder, Plant, Response, Time, Unbounded};
use crate::synthesis::goals::metric::{Arguments, Kind, Metric, Provable, Quantity};
use crate::synthesis::large_block::true_peak;
use crate::synthesis::trial::{Reading, Trial};

pub(super) const KIND: Kind = Kind { name: "hinf", key: Some("hinf"), quantity: Quantity::Norm };

pub(super) struct Hinf<'a>(pub &'a Channel, pub Band);

impl Metric for Hinf<'_> {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn arguments(&self) -> Arguments<'_> {
        Arguments {
            channel: Some(self.0),
            band: (self.1 != Band::ALL).then_some(self.1),
            ..Arguments::default()
        }
    }

    fn symbol(&self, _: Time) -> String {
        format!("‖{}‖∞", self.0.symbol())
    }

    fn check(&self, plant: &Plant, tunables: &Arc<Tunables>) -> Result<()> {
        if self.own_peak().is_some() { Ok(()) } else { check_channel(plant, tunables, self.0, false) }
    }

    fn function(&self, plant: &Plant, order: usize) -> Result<Box<dyn LoopFunction>> {
        Ok(match self.own_peak() {
            Some(band) => Box::new(OwnPeak(PeakFinder::new(band))),
            None => Box::new(ChannelPeaks::new(ChannelGain::new(plant, order, self.0, self.1)?)),
        })
    }

    fn gain_kind(&self) -> Option<GainKind> {
        Some(GainKind::Norm)
    }

    fn inequality(&self) -> Result<Claim, &'static str> {
        (self.own_peak().ok_or("a weight")? == Band::ALL).then_some(Claim::Hinf).ok_or("a frequency band")
    }

    fn measure(&self, trial: &mut Trial<'_>) -> Result<Reading> {
        self.measure_as(GainKind::Norm, trial)
    }

    fn at_frequency(&self, trial: &Trial<'_>, w: f64) -> Result<Option<f64>> {
        self.at_frequency_as(GainKind::Norm, trial, w)
    }

    fn provable(&self) -> Provable {
        if self.1 == Band::ALL { Provable::Value(Lemma::BoundedReal) } else { Provable::Stability }
    }

    fn own_peak(&self) -> Option<Band> {
        self.0.is_plain_performance().then_some(self.1)
    }

    fn standard_form(&self, plant: &Plant) -> Result<Option<Standard>> {
        let narrowed =
            |own: Standard| Standard { is_narrower: own.is_narrower || self.1 != Band::ALL, ..own };
        Ok(Standard::of_channel(plant, self.0, Norm::Hinf)?.map(narrowed))
    }

    fn suits_projection(&self) -> bool {
        true
    }
}

impl Hinf<'_> {
    /// The `kind` matters only where it meets uncertain blocks.
    pub fn measure_as(&self, kind: GainKind, trial: &mut Trial<'_>) -> Result<Reading> {
        match self.own_peak() {
            _ if !trial.summary.stable => Ok(Reading::of(f64::INFINITY)),
            _ if trial.diagram.is_some() => self.of_diagram(kind, &*trial.instance(None)?),
            Some(band) => trial.own_peak(band).map(|peak| Reading::at(peak.gain, peak.frequency)),
            None => {
                let reading = trial.on_plant(|plant, controller| self.weighted_peak(plant, controller))?;
                let peak = trial.true_peak(self.1, reading.peak(), |plant, order| {
                    ChannelGain::new(plant, order, self.0, self.1)
                });
                Ok(Reading { weighted: reading.weighted, ..Reading::at(peak.gain, peak.frequency) })
            }
        }
    }

    pub fn at_frequency_as(&self, kind: GainKind, trial: &Trial<'_>, w: f64) -> Result<Option<f64>> {
        if let Some(instance) = &trial.diagram {
            let model = instance.model("", &self.view(&instance.netlist)?)?;
            return Ok(Some(MapGain::new(&instance.netlist, self.0, self.1, kind)?.near(&model, w)));
        }
        let exact = trial.exact_plant_at(w);
        if self.own_peak().is_some() {
            let closed = exact.map(|plant| plant.close(&trial.controller)).transpose()?;
            return Ok(Some(Response::new(closed.as_ref().unwrap_or(&trial.system)).gain(w, 1e-8)));
        }
        let gain = ChannelGain::new(
            exact.as_ref().unwrap_or(&trial.plant),
            trial.controller.order(),
            self.0,
            self.1,
        )?;
        gain.at_frequency(&trial.controller.gain(), w).map(Some)
    }

    /// By a sweep, and by the level-set test too where the weighted loop is a stable system with no delay.
    fn of_diagram(&self, kind: GainKind, instance: &Instance) -> Result<Reading> {
        let model = instance.model(&self.0.symbol(), &self.view(&instance.netlist)?)?;
        if !model.is_stable()? {
            return Ok(Reading::of(f64::INFINITY));
        }
        let weighted = if self.0.meets_blocks { None } else { instance.weighted(self.0)? };
        if weighted.is_none() && self.1.low == 0.0 && instance.is_unbounded_at_origin(self.0)? {
            return Ok(Reading::at(f64::INFINITY, 0.0));
        }
        let gain = MapGain::new(&instance.netlist, self.0, self.1, kind)?;
        let swept = gain.peak(&model);
        let exact =
            weighted.as_ref().filter(|_| model.delay() == 0.0).map(|exact| exact.system.peak_gain(self.1));
        let peak =
            exact.transpose()?.filter(|exact| swept.gain <= exact.gain * (1.0 + 1e-9)).unwrap_or(swept);
        let peak = true_peak(instance, self.view(&instance.netlist)?, &gain, peak)?;
        Ok(Reading { weighted, ..Reading::at(peak.gain, peak.frequency) })
    }

    /// By the level-set test where the weighted loop is a stable system with no delay, and by a sweep.
    fn weighted_peak(&self, plant: &Plant, controller: &Controller) -> Result<Reading> {
        let Self(channel, band) = *self;
        let weighted = match realize(plant, controller, channel)? {
            Ok(weighted) => weighted.if_stable(),
            Err(Unbounded::AtOrigin(_)) if band.low == 0.0 => return Ok(Reading::at(f64::INFINITY, 0.0)),
            Err(Unbounded::AtInfinity(_)) if band.high.min(plant.time.top_frequency()).is_infinite() => {
                return Ok(Reading::at(f64::INFINITY, f64::INFINITY));
            }
            Err(_) => None,
        };
        let sweep = || ChannelGain::new(plant, controller.order(), channel, band)?.peak(&controller.gain());
        let exact = weighted.as_ref().filter(|_| plant.delayed.is_none());
        let peak = match exact.map(|exact| exact.system.peak_gain(band)).transpose()? {
            // The sweep of zw subtracts large responses near a pole of the plant, so it cannot improve on the level-set test.
            Some(peak) if channel.terms[0].map == Map::Zw => peak,
            Some(peak) => {
                Some(sweep()?).filter(|swept| swept.gain > peak.gain * (1.0 + 1e-9)).unwrap_or(peak)
            }
            None => sweep()?,
        };
        Ok(Reading { weighted, ..Reading::at(peak.gain, peak.frequency) })
    }
}
