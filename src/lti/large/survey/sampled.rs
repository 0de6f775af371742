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

    /// Puts a fit in the place of the projection. Says whether it did: not twice, and not with many signals.
    pub(super) fn turn_to_fit(&mut self) -> Result<bool> {
        if self.reduced.fitted.is_some() || !self.reduced.full().has_few_signals() {
            return Ok(false);
        }
        self.reduced.projection = self.reduced.projection.emptied();
        (self.sweep_states, self.peak_states) = Default::default();
        let unstable = match self.is_open() {
            false => Self::established(&self.reduced, None)?.growing_poles(),
            true => self.establish().map(|()| self.growing_poles())?,
        };
        self.take_samples()?;
        let fit = |samples| Fitted::new(samples, self.time(), unstable);
        self.reduced.fitted = self.reduced.samples.as_ref().map(fit).transpose()?;
        Ok(true)
    }

    /// The highest gain from w to z on the samples, if there are some.
    pub(super) fn own_sampled_peak(&mut self, band: Band) -> Option<Peak> {
        let (feedthrough, (y, u)) =
            (linalg::complex(&self.reduced.full().feedthrough()), self.reduced.full().d22.shape());
        let (z, w, controller) = (feedthrough.nrows() - y, feedthrough.ncols() - u, self.controller.clone());
        let time = self.time();
        let closed = move |sample: &Sample| {
            let plant = &sample.value + &feedthrough;
            let open = CMat::from(plant.view((0, 0), (z, w)));
            let Some(controller) = &controller else { return Some(open) };
            let k =
                controller.system.at(time.point(sample.frequency))? * C64::from(controller.feedback.sign());
            let fed = linalg::solve_complex(&(CMat::identity(u, u) - &k * plant.view((z, w), (y, u))), &k)?;
            Some(open + plant.view((0, w), (z, u)) * fed * plant.view((z, 0), (y, w)))
        };
        let closed = |sample: &Sample| closed(sample).unwrap_or_else(|| CMat::zeros(z, w));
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
        let is_sampled = (samples.all[0].frequency..=samples.all[samples.all.len() - 1].frequency)
            .contains(&guess.frequency);
        samples.add(Vec::from_iter(is_sampled.then_some(guess.frequency)));
        let peak = samples.peak(band, |own| gain(&self.reduced.plant_at(own), own.frequency).unwrap_or(0.0));
        self.reduced.samples = Some(samples);
        let peak = peak.filter(|peak| is_sampled || peak.gain > guess.gain).unwrap_or(guess);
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
        open.turn_to_fit()?;
        *self = open.reduced;
        Ok(true)
    }
}
