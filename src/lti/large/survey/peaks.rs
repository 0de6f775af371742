//! Peaks of a surveyed loop: the model proposes each one, and the full plant confirms it.

use super::state::Survey;
use crate::Result;
use crate::lti::{Band, Peak, Plant};

/// The relative difference at which two gains agree. Less gives more digits, for more factorizations.
const AGREEMENT: f64 = 1e-6;
/// The most corrections of the model: for the peak from w to z, for that of another map, and for false poles. Each
/// costs a factorization or a few, and more help only where many peaks are nearly level.
const PEAK_ROUNDS: usize = 12;
const OTHER_MAP_ROUNDS: usize = 20;
const FALSE_POLE_ROUNDS: usize = 16;
/// Where samples have shown the peak, the rounds only test the projection, and a fit can take its place.
const ROUNDS_BESIDE_SAMPLES: usize = 4;
/// How near the subspace comes to the states at a peak, and at a frequency that is asked for. Both are far below
/// [`AGREEMENT`], so that the model need not be corrected there twice.
const PEAK_TOLERANCE: f64 = 1e-8;
const SAMPLE_TOLERANCE: f64 = 1e-9;

impl Survey {
    /// The highest gain of the full plant that is found: at the model's highest peak once the two agree there, and for
    /// a structure on the samples too.
    pub fn peak(&mut self, band: Band) -> Result<Peak> {
        if !self.searched.contains(&band) {
            if self.is_structure && self.poles.all.is_empty() {
                self.take_samples()?;
            }
            let had_samples = self.reduced.samples.is_some();
            self.probe_sampled_peak(band)?;
            if self.reduced.fitted.is_none() && !self.search(band)? && self.turn_to_fit()? && !had_samples {
                self.probe_sampled_peak(band)?;
            }
            self.searched.push(band);
        }
        let inside = self.samples.iter().filter(|sample| band.contains(sample.frequency));
        let none = Peak { gain: 0.0, frequency: band.low };
        Ok(inside.fold(none, |top, sample| if sample.gain > top.gain { *sample } else { top }))
    }

    /// Probes the full plant where the samples have their peak, and at the ends of the band, where they have none.
    fn probe_sampled_peak(&mut self, band: Band) -> Result<()> {
        let Some(peak) = self.own_sampled_peak(band) else { return Ok(()) };
        let states = self.absorb(self.prober.precise_gain(peak.frequency)?, PEAK_TOLERANCE);
        self.peak_states.push(states);
        self.peak_frequencies.push(peak.frequency);
        self.samples.extend(self.prober.precise_gain(band.high.min(self.time().top_frequency()))?.sample);
        Ok(())
    }

    /// Probes the full plant at the model's highest peak, until that has the height that the model gave it. Says
    /// whether it did.
    fn search(&mut self, band: Band) -> Result<bool> {
        for _ in 0..if self.reduced.samples.is_some() { ROUNDS_BESIDE_SAMPLES } else { PEAK_ROUNDS } {
            let expected = self.modelled_loop()?.peak_gain(band)?;
            let probe = self.prober.precise_gain(expected.frequency)?;
            let found = probe.sample.map_or(0.0, |sample| sample.gain);
            let states = self.absorb(probe, PEAK_TOLERANCE);
            if (found - expected.gain).abs() <= AGREEMENT * found {
                self.peak_states.push(states);
                return Ok(true);
            }
            self.sweep_states.push(states);
        }
        Ok(false)
    }

    /// The model, made exact wherever `peak_of` finds its peak until that peak stays. This is for maps other
    /// than the one from w to z. The peak comes with it if it did stay, or if the model has become a fit.
    pub fn settled_model(
        &mut self,
        peak_of: impl Fn(&Plant) -> Result<Option<Peak>>,
    ) -> Result<(Plant, Option<Peak>)> {
        let (mut last, mut has_false_poles) = (f64::NAN, false);
        for _ in 0..if self.reduced.fitted.is_none() { OTHER_MAP_ROUNDS } else { 0 } {
            // False poles that outlast one attempt are a structure's, which gains more with every sample.
            if !has_false_poles {
                has_false_poles = self.remove_false_poles()?;
            }
            let model = self.model()?;
            match peak_of(&model)? {
                Some(peak) if last.is_nan() || (peak.gain - last).abs() > AGREEMENT * last => {
                    last = peak.gain;
                    self.sample(&[peak.frequency])?;
                }
                None if has_false_poles && self.reduced.full().has_few_signals() => break,
                settled => return Ok((model, settled)),
            }
        }
        self.turn_to_fit()?;
        let model = self.model()?;
        let peak = if self.reduced.fitted.is_some() { peak_of(&model)? } else { None };
        Ok((model, peak))
    }

    /// A projection of a stable loop can be unstable. Sampling where its unstable poles lie moves them away.
    /// It says whether some may be left.
    fn remove_false_poles(&mut self) -> Result<bool> {
        if !self.is_stable() {
            return Ok(false);
        }
        let time = self.time();
        for _ in 0..FALSE_POLE_ROUNDS {
            let mut poles = self.modelled_loop()?.poles()?;
            poles.retain(|pole| pole.im >= 0.0 && time.growth(*pole) >= time.boundary());
            if poles.is_empty() {
                return Ok(false);
            }
            self.sample(&poles.iter().map(|pole| time.continuous_pole(*pole).im).collect::<Vec<_>>())?;
        }
        Ok(true)
    }

    /// Probes a structure where a model for design has peaks, which may be false, so that it learns there too.
    pub fn check_peaks(&mut self, frequencies: impl Iterator<Item = f64>) -> Result<()> {
        for frequency in frequencies.filter(|w| w.is_normal()) {
            self.peak_frequencies.push(frequency);
            if self.is_structure && self.misfit().is_none() {
                let states = self.absorb(self.prober.precise_gain(frequency)?, PEAK_TOLERANCE);
                self.peak_states.push(states);
            }
        }
        Ok(())
    }

    /// Makes a projection exact at these frequencies.
    pub fn sample(&mut self, frequencies: &[f64]) -> Result<()> {
        for frequency in frequencies.iter().filter(|frequency| **frequency >= 0.0) {
            self.absorb(self.prober.precise_gain(*frequency)?, SAMPLE_TOLERANCE);
        }
        Ok(())
    }
}
