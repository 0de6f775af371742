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
/// How near the subspace comes to the states at a peak, and at a frequency that is asked for. Both are far below
/// [`AGREEMENT`], so that the model need not be corrected there twice.
const PEAK_TOLERANCE: f64 = 1e-8;
const SAMPLE_TOLERANCE: f64 = 1e-9;

impl Survey {
    /// The full plant's gain at the model's highest peak, once the two agree there.
    pub fn peak(&mut self, band: Band) -> Result<Peak> {
        if !self.searched.contains(&band) {
            self.search(band)?;
            self.searched.push(band);
        }
        let inside = self.samples.iter().filter(|sample| band.contains(sample.frequency));
        let none = Peak { gain: 0.0, frequency: band.low };
        Ok(inside.fold(none, |top, sample| if sample.gain > top.gain { *sample } else { top }))
    }

    /// Samples the full plant at the model's highest peak, until that has the height that the model gave it.
    fn search(&mut self, band: Band) -> Result<()> {
        for _ in 0..PEAK_ROUNDS {
            let expected = self.modelled_loop()?.peak_gain(band)?;
            let probe = self.prober.precise_gain(expected.frequency)?;
            let found = probe.sample.map_or(0.0, |sample| sample.gain);
            let states = self.absorb(probe, PEAK_TOLERANCE);
            if (found - expected.gain).abs() <= AGREEMENT * found {
                self.peak_states.push(states);
                break;
            }
            self.sweep_states.push(states);
        }
        Ok(())
    }

    /// The model, made exact wherever `peak_of` finds its peak until that peak stays. This is for maps other
    /// than the one from w to z. The peak comes with it if it did stay.
    pub fn settled_model(
        &mut self,
        peak_of: impl Fn(&Plant) -> Result<Option<Peak>>,
    ) -> Result<(Plant, Option<Peak>)> {
        let (mut last, mut has_false_poles) = (f64::NAN, false);
        for _ in 0..OTHER_MAP_ROUNDS {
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
                settled => return Ok((model, settled)),
            }
        }
        Ok((self.model()?, None))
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

    /// Makes the model exact at these frequencies.
    pub fn sample(&mut self, frequencies: &[f64]) -> Result<()> {
        for frequency in frequencies.iter().filter(|frequency| **frequency >= 0.0) {
            self.absorb(self.prober.precise_gain(*frequency)?, SAMPLE_TOLERANCE);
        }
        Ok(())
    }
}
