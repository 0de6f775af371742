//! The quick search: climb from the earlier peaks and from the resonances.

use super::finder::{PeakFinder, RELEVANT, SCAN_TOLERANCE, Start};
use crate::linalg::C64;
use crate::lti::{Peak, Response};

/// The most resonances that one scan climbs, beside the tracked peaks. More leave fewer for a confirmation to find,
/// and slow every evaluation.
const MOST_CLIMBS: usize = 6;
/// A pole resonates if its imaginary part is above this multiple of its real part. Less tries flatter humps too.
const RESONANT: f64 = 0.7;
/// A tracked peak within this many real parts of a pole stands for it. More saves samples, and may hide a peak.
const STANDS_FOR_POLE: f64 = 0.5;
/// A start within this many widths of a higher peak is not climbed. More saves climbs, and may hide a peak.
const COVERED: f64 = 0.2;
/// The tolerances of [`Response::gain`]: tight at an end, which may be the top, and loose for ranking the starts.
const END_TOLERANCE: f64 = 1e-5;
const START_TOLERANCE: f64 = 0.05;
/// A peak far below the top needs less accuracy: this times its squared relative distance from it. More saves
/// samples, and blurs the peaks that the next step may raise.
const LOWER_PEAK_TOLERANCE: f64 = 0.05;

impl PeakFinder {
    /// The highest peak that it finds, or `None` as soon as a gain is above `cutoff`. It can miss a peak.
    pub fn scan(&mut self, response: &mut Response, poles: &[C64], cutoff: f64) -> Option<f64> {
        let time = response.time();
        self.band.high = self.band.high.min(time.top_frequency());
        self.poles.load(poles, time);
        self.place_starts();
        self.begin_with_ends(response);
        self.climb_last_top(response, cutoff)?;
        self.rank_starts(response, cutoff)?;
        self.climb_starts(response, cutoff);
        Some(self.top().gain).filter(|top| *top <= cutoff)
    }

    /// One start for each tracked peak, and one for each other resonance.
    fn place_starts(&mut self) {
        let (band, starts) = (self.search_band(), &mut self.starts);
        let start = |frequency, is_tracked| Start { sample: Peak { gain: 0.0, frequency }, is_tracked };
        starts.clear();
        starts.extend(self.tracked.predicted(&self.poles).map(|frequency| start(frequency, true)));
        let tracked = starts.len();
        for pole in self.poles.iter().filter(|pole| pole.im > RESONANT * pole.re.abs()) {
            let is_apart =
                |start: &Start| (start.sample.frequency - pole.im).abs() > STANDS_FOR_POLE * pole.re.abs();
            if starts[..tracked].iter().all(is_apart) {
                starts.push(start(pole.im, false));
            }
        }
        starts.retain(|start| band.contains(start.sample.frequency));
    }

    /// Makes the ends of the band the only known peaks.
    fn begin_with_ends(&mut self, response: &mut Response) {
        self.peaks.clear();
        for frequency in [self.band.low, self.band.high] {
            let is_zero = frequency == f64::INFINITY && response.is_strictly_proper();
            let gain = if is_zero { 0.0 } else { response.gain(frequency, END_TOLERANCE) };
            self.peaks.push(Peak { gain, frequency });
        }
        self.peaks.sort_by(Peak::highest_first);
    }

    /// The last top is climbed in any case, and is the likeliest to be above the cutoff. `None` if it is.
    fn climb_last_top(&mut self, response: &mut Response, cutoff: f64) -> Option<()> {
        if self.starts.first().is_some_and(|start| start.is_tracked) && self.top().gain <= cutoff {
            let last_top = self.starts.swap_remove(0);
            self.climb_from(response, last_top.sample.frequency, SCAN_TOLERANCE);
            if self.top().gain > cutoff {
                return None;
            }
        }
        Some(())
    }

    /// Samples the starts and puts the highest first. `None` as soon as one is above the cutoff.
    fn rank_starts(&mut self, response: &mut Response, cutoff: f64) -> Option<()> {
        for Start { sample, .. } in &mut self.starts {
            sample.gain = response.gain(sample.frequency, START_TOLERANCE);
            if sample.gain > cutoff {
                return None;
            }
        }
        self.starts.sort_by(|a, b| Peak::highest_first(&a.sample, &b.sample));
        Some(())
    }

    fn climb_starts(&mut self, response: &mut Response, cutoff: f64) {
        let mut climbs = 0;
        for index in 0..self.starts.len() {
            let (Start { sample, is_tracked }, top) = (self.starts[index], self.top().gain);
            if top > cutoff || sample.gain < RELEVANT * top {
                return;
            }
            if (is_tracked || climbs < MOST_CLIMBS) && !self.is_covered(sample) {
                climbs += usize::from(!is_tracked);
                let below_top = (1.0 - sample.gain / top).max(0.0);
                let tolerance = SCAN_TOLERANCE + LOWER_PEAK_TOLERANCE * below_top.powi(2);
                self.climb_from(response, sample.frequency, tolerance);
            }
        }
    }

    /// Whether a known peak that is no lower lies close by.
    fn is_covered(&self, sample: Peak) -> bool {
        let near = COVERED * self.poles.width_at(sample.frequency);
        self.peaks
            .iter()
            .any(|peak| peak.gain >= sample.gain && (peak.frequency - sample.frequency).abs() < near)
    }
}
