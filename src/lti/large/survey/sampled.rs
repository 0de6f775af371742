//! What a survey reads off the plant's sampled response: peaks among crowded resonances, and a model that is fitted.

use super::state::Survey;
use crate::Result;
use crate::linalg::{self, C64, CMat};
use crate::lti::large::fitted::Fitted;
use crate::lti::large::reduced::ReducedModel;
use crate::lti::large::samples::{Sample, Samples};
use crate::lti::{Band, Peak, Plant};

/// The samples reach from this share of the slowest pole to this multiple of the fastest, where the response is on its
/// asymptotes.
const BELOW_SLOWEST: f64 = 0.01;
const ABOVE_FASTEST: f64 = 10.0;
/// The most unstable poles of a fit. They come on top of its other states, and slow a search that has little hope.
const MOST_UNSTABLE: usize = 24;
/// A fit is rough if its misfit is above this.
const ROUGH: f64 = 0.05;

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

    /// Puts a fit in the place of the projection. Says whether it did: not twice, and not with many signals or many
    /// unstable poles.
    pub(super) fn turn_to_fit(&mut self) -> Result<bool> {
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
        self.reduced.projection = self.reduced.projection.emptied();
        (self.sweep_states, self.peak_states) = Default::default();
        self.take_samples()?;
        let fit = |samples| Fitted::new(samples, self.time(), unstable);
        self.reduced.fitted = self.reduced.samples.as_ref().map(fit).transpose()?;
        Ok(true)
    }

    /// The highest gain from w to z on the samples, if there are some.
    pub(super) fn own_sampled_peak(&mut self, band: Band) -> Option<Peak> {
        let (full, controller, time) = (self.reduced.full(), self.controller.as_ref(), self.time());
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
        let samples = self.reduced.samples.as_mut()?;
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
        let at = |own: &Sample| gain(&self.reduced.plant_at(own), own.frequency).unwrap_or(0.0);
        let peak = samples.corrected_peak(band, guess, at);
        self.reduced.samples = Some(samples);
        self.peak_frequencies.push(peak.frequency);
        peak
    }

    /// A tiny plant that is exact at this frequency, if the model is a fit and so is not.
    pub fn exact_plant_at(&self, frequency: f64) -> Option<Plant> {
        let samples = self.reduced.fitted.as_ref().and(self.reduced.samples.as_ref())?;
        Some(self.reduced.plant_at(&samples.at(Some(frequency).filter(|w| w.is_normal())?)?))
    }

    /// Makes the model follow the whole response of a structure, and not only its peaks.
    pub fn follow_whole_response(&mut self) -> Result<()> {
        if self.is_structure {
            self.turn_to_fit()?;
        }
        Ok(())
    }

    /// Whether the model is too far from the plant for figures that nobody asked for, such as margins.
    pub fn is_model_rough(&self) -> bool {
        self.misfit().is_some_and(|misfit| misfit > ROUGH)
    }

    /// If the model is a fit, its largest distance from the plant's response as a share of the largest gain.
    pub fn misfit(&self) -> Option<f64> {
        self.reduced.fitted.as_ref().map(|fitted| fitted.misfit)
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
