//! Following peaks from one system to the next, so that a scan can start on top of them.

use super::poles::Poles;
use crate::linalg::C64;
use crate::lti::Peak;

/// The updates that a peak is kept for without being seen. More catch one that returns, and cost each scan a sample.
const LIFETIME: usize = 3;
/// A peak narrower than this share of its frequency moves with its pole. A broad one owes its place to several.
const SHARP: f64 = 0.05;
/// A new peak replaces an old one within this many widths. More could merge two peaks, and fewer keep one twice.
const REPLACES_WITHIN: f64 = 0.5;

/// The peaks of earlier systems, the last highest one first.
#[derive(Clone, Default)]
pub(super) struct TrackedPeaks(Vec<TrackedPeak>);

#[derive(Clone, Copy)]
struct TrackedPeak {
    frequency: f64,
    /// A sharp peak is tied to its pole, which may move by many times the peak's width.
    resonance: Option<Resonance>,
    updates_left: usize,
}

#[derive(Clone, Copy)]
struct Resonance {
    pole: C64,
    /// The peak's distance from the pole, in units of the pole's real part.
    offset: f64,
}

impl TrackedPeaks {
    /// Where each one should be, now that the system has these poles.
    pub fn predicted(&self, poles: &Poles) -> impl Iterator<Item = f64> {
        self.0.iter().map(|peak| peak.resonance.and_then(|old| old.moved(poles)).unwrap_or(peak.frequency))
    }

    /// Takes in the present peaks, of which `top` is the highest.
    pub fn update<'a>(&mut self, peaks: impl Iterator<Item = &'a Peak>, top: Peak, poles: &Poles) {
        self.0.retain_mut(|old| {
            old.updates_left -= 1;
            old.updates_left > 0
        });
        peaks.for_each(|peak| self.insert(peak.frequency, poles));
        let distance = |index: usize| (self.0[index].frequency - top.frequency).abs();
        if let Some(nearest) = (0..self.0.len()).min_by(|&i, &j| distance(i).total_cmp(&distance(j))) {
            self.0.swap(0, nearest);
        }
    }

    fn insert(&mut self, frequency: f64, poles: &Poles) {
        let width = poles.width_at(frequency);
        let resonance = poles
            .nearest(C64::new(0.0, frequency))
            .filter(|pole| width < SHARP * frequency && pole.re != 0.0)
            .map(|pole| Resonance { pole, offset: (frequency - pole.im) / pole.re.abs() });
        self.0.retain(|old| (old.frequency - frequency).abs() > REPLACES_WITHIN * width);
        self.0.push(TrackedPeak { frequency, resonance, updates_left: LIFETIME });
    }
}

impl Resonance {
    /// The frequency with the same offset from the nearest of `poles`.
    fn moved(self, poles: &Poles) -> Option<f64> {
        poles.nearest(self.pole).map(|pole| pole.im + self.offset * pole.re.abs())
    }
}
