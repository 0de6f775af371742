//! What a survey reads off the plant's sampled response: peaks among crowded resonances, and a model that is fitted.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::state::Survey;
use crate::Result;
use crate::linalg::{self, C64, CMat};
use crate::lti::large::fitted::{Fitted, ROUGH_MISFIT, misfit};
use crate::lti::large::reduced::ReducedModel;
use crate::lti::large::samples::{Sample, Samples};
use crate::lti::{Band, Controller, Evaluator, Peak, Plant, StateSpace};

/// The samples reach from this share of the slowest pole to this multiple of the fastest, where the response is on its
/// asymptotes.
const BELOW_SLOWEST: f64 = 0.01;
const ABOVE_FASTEST: f64 = 10.0;
/// The most unstable poles of a fit. They come on top of its other states, and slow a search that has little hope.
const MOST_UNSTABLE: usize = 24;
/// A projection stands for the whole response if its misfit is under this.
const FAITHFUL: f64 = 1e-3;

impl Survey {
    /// Samples the plant's response, unless it has been or has too many signals.
    pub(super) fn take_samples(&mut self) -> Result<()> {
        let (full, time) = (self.reduced.full(), self.time());
        if self.reduced.samples.is_none() && full.has_few_signals() {
            let high = if time.is_discrete() {
                time.top_frequency()
            } else {
                ABOVE_FASTEST * self.prober.closed.size
            };
            let band = Band { low: BELOW_SLOWEST * self.poles.slowest_frequency(), high };
            self.reduced.samples = Some(Samples::new(full, band, &self.poles.sharp_resonances())?);
        }
        Ok(())
    }

    /// Puts a fit in the place of the projection. Says whether it did: not twice, not with many signals or many
    /// unstable poles, and not if the fit breaks down.
    pub(in crate::lti::large) fn turn_to_fit(&mut self) -> Result<bool> {
        if self.reduced.fitted.is_some() || !self.reduced.full().has_few_signals() {
            return Ok(false);
        }
        let unstable = match self.is_open() {
            false => Self::established(&self.reduced, None)?.growing_poles(),
            true => self.establish().map(|()| self.growing_poles())?,
        };
        if unstable > MOST_UNSTABLE {
            return Ok(false);
        }
        self.take_samples()?;
        let fit = |samples| Fitted::new(samples, self.time(), unstable).ok();
        let Some(fitted) = self.reduced.samples.as_ref().and_then(fit) else { return Ok(false) };
        (self.reduced.fitted, self.reduced.projection) = (Some(fitted), self.reduced.projection.emptied());
        (self.sweep_states, self.peak_states) = Default::default();
        Ok(true)
    }

    /// The highest gain from w to z on the samples, if there are some.
    pub(super) fn own_sampled_peak(&mut self, band: Band) -> Option<Peak> {
        let (controller, time) = (self.controller.as_ref(), self.time());
        let (samples, full) = (self.reduced.samples.as_mut()?, &self.reduced.projection.full);
        let (feedthrough, (y, u)) = (linalg::complex(&full.feedthrough()), full.d22.shape());
        let gain = |w: f64| match controller {
            Some(own) => Some(own.system.at(time.point(w))? * C64::from(own.feedback.sign())),
            None => Some(CMat::zeros(u, y)),
        };
        let closed = |sample: &Sample| {
            let map = gain(sample.frequency)
                .and_then(|k| linalg::closed_through(&(&sample.value + &feedthrough), &k));
            map.unwrap_or_else(|| CMat::zeros(feedthrough.nrows() - y, feedthrough.ncols() - u))
        };
        samples.resolve(closed);
        samples.peak(band, |sample| linalg::largest_singular_value(&closed(sample)))
    }

    /// The peak of any `gain` of a plant at a frequency, on the samples if there are some. `guess` is the model's.
    pub fn sampled_peak(
        &mut self,
        band: Band,
        guess: Peak,
        gain: impl Fn(&Plant, f64) -> Result<f64> + Sync,
    ) -> Peak {
        let Some(mut samples) = self.reduced.samples.take() else { return guess };
        let at = |own: &Sample| gain(&self.reduced.plant_at(own), own.frequency).unwrap_or(f64::INFINITY);
        let peak =
            samples.corrected_peak(band, guess, self.reduced.fitted.as_ref().map(|own| &own.system), at);
        self.reduced.samples = Some(samples);
        self.peak_frequencies.push(peak.frequency);
        peak
    }

    /// A tiny plant that is exact at this frequency, if the model is a fit and so is not.
    pub fn exact_plant_at(&self, frequency: f64) -> Option<Plant> {
        let samples = self.reduced.fitted.as_ref().and(self.reduced.samples.as_ref())?;
        Some(self.reduced.plant_at(&samples.at(Some(frequency).filter(|w| w.is_normal())?)?))
    }

    /// The H2 norm that a `square` of a plant's response integrates to, from the `modelled` one and the samples' differences
    /// from a fit.
    pub fn sampled_norm(
        &self,
        modelled: f64,
        square: impl Fn(&Plant, f64) -> Result<f64> + Sync,
    ) -> Result<f64> {
        let both = self.reduced.fitted.as_ref().zip(self.reduced.samples.as_ref());
        let Some((fitted, samples)) = both.filter(|_| modelled.is_finite()) else { return Ok(modelled) };
        let model = Evaluator::new(&fitted.system);
        let excess = |own: &Sample| {
            let (frequency, at) =
                (own.frequency, |own: &Sample| square(&self.reduced.plant_at(own), own.frequency));
            Ok((frequency, at(own)? - at(&Sample { frequency, value: model.matrix(frequency) })?))
        };
        let excesses: Vec<_> = samples.all.par_iter().map(excess).collect::<Result<_>>()?;
        let area: f64 =
            excesses.windows(2).map(|ends| 0.5 * (ends[0].1 + ends[1].1) * (ends[1].0 - ends[0].0)).sum();
        Ok((modelled * modelled + area * self.time().dt().unwrap_or(1.0) / PI).max(0.0).sqrt())
    }

    /// The survey behind a result. It takes nothing from `model` but the plant, so that anyone can repeat it.
    pub fn thorough(model: &ReducedModel, controller: Option<&Controller>) -> Result<Self> {
        let mut survey = Self::established(&model.blank(), controller)?;
        if survey.is_stable() {
            survey.follow_whole_response()?;
        }
        Ok(survey)
    }

    /// Makes the model follow the whole response, and not only its peaks: a projection that misses the samples gives
    /// way to a fit.
    pub fn follow_whole_response(&mut self) -> Result<()> {
        if self.misfit().is_some() {
            return Ok(());
        }
        if self.is_structure || self.reduced.full().is_cheap_to_sample() {
            self.take_samples()?;
        }
        let Some(samples) = &self.reduced.samples else {
            // A structure's projection may ring anywhere between its probes.
            self.projection_misfit = self.is_structure.then_some(f64::INFINITY);
            return Ok(());
        };
        let whole = self.model()?.dense().joined();
        let misfit =
            misfit(samples, &StateSpace { d: &whole.d - self.reduced.full().feedthrough(), ..whole });
        self.projection_misfit = Some(misfit);
        if misfit > FAITHFUL {
            self.turn_to_fit()?;
        }
        Ok(())
    }

    /// Whether the model may be too far from the plant for figures that nobody asked for, such as margins.
    pub fn is_model_rough(&self) -> bool {
        self.misfit().is_some_and(|misfit| misfit > ROUGH_MISFIT)
    }

    /// The model's largest distance from the sampled response, as a share of the largest gain. It is infinite for a
    /// structure that has too many signals to be sampled.
    pub fn misfit(&self) -> Option<f64> {
        self.reduced.fitted.as_ref().map(|fitted| fitted.misfit).or(self.projection_misfit)
    }
}

impl ReducedModel {
    /// Puts a fit in the place of the projection, and says whether it did.
    pub fn turn_to_fit(&mut self) -> Result<bool> {
        if self.fitted.is_some() || !self.full().has_few_signals() {
            return Ok(false);
        }
        let mut open = Survey::new(self, None)?;
        let has_turned = open.turn_to_fit()?;
        if has_turned {
            *self = open.reduced;
        }
        Ok(has_turned)
    }
}
