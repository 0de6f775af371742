//! Peaks of a surveyed loop: the model proposes each one, and the full plant confirms it.

use super::Survey;
use crate::Result;
use crate::lti::{Band, Peak, Plant};

impl Survey {
    /// The full plant's gain at the model's highest peak, once the two agree there.
    pub fn peak(&mut self, band: Band) -> Result<Peak> {
        for _ in 0..if self.searched.contains(&band) { 0 } else { 12 } {
            let expected = self.system()?.peak_gain(band)?;
            let probe = self.probe(expected.frequency, true)?;
            let found = probe.peak.map_or(0.0, |peak| peak.gain);
            let states = self.absorb(probe, 1e-8);
            if (found - expected.gain).abs() <= 1e-6 * found {
                self.decisive.push(states);
                break;
            }
            self.swept.push(states);
        }
        self.searched.push(band);
        let inside = self.samples.iter().filter(|sample| (band.low..=band.high).contains(&sample.frequency));
        let none = Peak { gain: 0.0, frequency: band.low };
        Ok(inside.fold(none, |top, sample| if sample.gain > top.gain { *sample } else { top }))
    }

    /// The model, made exact wherever `peak_of` finds its peak until that peak stays. This is for maps other
    /// than the one from w to z.
    pub fn settled_model(&mut self, peak_of: impl Fn(&Plant) -> Result<Option<Peak>>) -> Result<Plant> {
        let mut last = f64::NAN;
        for _ in 0..20 {
            self.remove_false_poles()?;
            match peak_of(&self.model()?)? {
                Some(peak) if last.is_nan() || (peak.gain - last).abs() > 1e-6 * last => {
                    last = peak.gain;
                    self.sample(&[peak.frequency])?;
                }
                _ => break,
            }
        }
        self.model()
    }

    /// A projection of a stable loop can be unstable. Sampling where its unstable poles lie moves them away.
    fn remove_false_poles(&mut self) -> Result<()> {
        let time = self.time();
        for _ in 0..if self.is_stable() { 16 } else { 0 } {
            let mut poles = self.system()?.poles()?;
            poles.retain(|pole| pole.im >= 0.0 && time.growth(*pole) >= time.boundary());
            if poles.is_empty() {
                break;
            }
            self.sample(&poles.iter().map(|pole| time.continuous_pole(*pole).im).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    /// Makes the model exact at these frequencies.
    pub fn sample(&mut self, frequencies: &[f64]) -> Result<()> {
        for frequency in frequencies.iter().filter(|frequency| **frequency >= 0.0) {
            self.absorb(self.probe(*frequency, true)?, 1e-9);
        }
        Ok(())
    }
}
