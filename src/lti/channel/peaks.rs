//! The peaks of a weighted channel, followed from one controller to the next.

use super::gain::ChannelGain;
use super::response::Visit;
use crate::linalg::Mat;
use crate::lti::sweep::{Features, Resolution, ceiling, climb_on_grid, local_maxima, ordered};
use crate::lti::{Direction, Peak};

/// The search's grid is coarse, since a fine sweep confirms its results.
const COARSE: Resolution = Resolution { ratio: 0.35, turn: 1.0, reach: 60.0 };
/// Further than this factor from the poles, the gain only creeps to its limit, which the band's ends give.
const NEAR_POLES: f64 = 32.0;
/// The most frequencies that are kept from fine sweeps.
const MOST_EXTRA: usize = 45;
/// Such a frequency's neighbours lie this share away from it, or so many radians of a delay's phase if that is less.
const BRACKET: f64 = 0.02;
const BRACKET_LAG: f64 = 0.5;
/// A delay's ripple is then followed to this multiple of its phase lag, but no further than so many radians.
const BEYOND_MISSED: f64 = 1.5;
const MOST_REACH: f64 = 400.0;
/// A controller is first tried at this many of the last peaks, which settles most that are too high.
const FIRST_TRIED: usize = 3;

/// The highest peaks of a [`ChannelGain`], from a coarse grid that follows the closed loop's poles.
pub(crate) struct ChannelPeaks {
    gain: ChannelGain,
    resolution: Resolution,
    /// Frequencies that only a fine sweep found.
    extra: Vec<f64>,
    features: Option<Features>,
    grid: Vec<f64>,
    values: Vec<f64>,
    /// The grid's local maxima that were not climbed yet.
    waiting: Vec<usize>,
    /// The climbed ones, highest first.
    peaks: Vec<Peak>,
}

impl ChannelPeaks {
    pub fn new(gain: ChannelGain) -> Self {
        let (extra, grid, values, waiting, peaks) = Default::default();
        Self { gain, resolution: COARSE, extra, features: None, grid, values, waiting, peaks }
    }

    /// The highest peak under an augmented gain, unless that is above `limit`.
    pub fn highest(&mut self, gain: &Mat, limit: f64) -> Option<f64> {
        self.gain.load(gain);
        if self.peaks.iter().take(FIRST_TRIED).any(|peak| self.gain.at(peak.frequency, Visit::Once) > limit) {
            return None;
        }
        let features = self.gain.response.rough_features().ok()?;
        self.scan(&features, limit)?;
        self.features = Some(features);
        self.climb(1.0, usize::MAX);
        Some(self.top())
    }

    /// The frequency and the singular directions of at most `cap` peaks within the factor `share` of the highest.
    pub fn near_top(&mut self, share: f64, cap: usize) -> Vec<(f64, Vec<Direction>)> {
        self.climb(share, cap + 2);
        let (floor, band) = (self.top() * share, self.gain.band);
        let Self { gain, peaks, features: Some(features), .. } = self else { return vec![] };
        let near = peaks.iter().take(cap).filter(|peak| peak.gain >= floor).map(|peak| peak.frequency);
        near.filter_map(|w| Some((features.meaning(w, band), gain.directions(w, floor)?))).collect()
    }

    /// Samples the gain, unless it passes `limit`.
    fn scan(&mut self, features: &Features, limit: f64) -> Option<()> {
        let (low, high) = features.ends(self.gain.band);
        self.grid = features.grid((low, high), self.resolution);
        let (near_low, near_high) =
            (features.span.0.min(high) / NEAR_POLES, features.span.1.max(low) * NEAR_POLES);
        self.grid.retain(|&w| w == low || w == high || (near_low..=near_high).contains(&w));
        self.grid.extend(self.extra.iter().filter(|w| low < **w && **w < high));
        self.grid = ordered(std::mem::take(&mut self.grid));
        self.values.clear();
        for &w in &self.grid {
            self.values.push(Some(self.gain.at(w, Visit::Repeated)).filter(|value| *value <= limit)?);
        }
        self.waiting = local_maxima(&self.values);
        self.peaks.clear();
        Some(())
    }

    /// Climbs the local maxima that could come within the factor `share` of the highest, until it has `most`.
    fn climb(&mut self, share: f64, most: usize) {
        let Self { gain, grid, values, waiting, peaks, .. } = self;
        waiting.retain(|&k| {
            let is_too_low =
                !peaks.is_empty() && (ceiling(values, k) < share * gain.top || peaks.len() >= most);
            if !is_too_low {
                peaks.push(climb_on_grid(grid, values, k, &mut |w| gain.at(w, Visit::Once)));
            }
            is_too_low
        });
        peaks.sort_by(Peak::highest_first);
    }

    /// Looks by a fine sweep for a peak above the known ones, and follows it from then on.
    pub fn find_missed(&mut self) -> Option<()> {
        let (features, known) = (self.features.clone()?, self.top());
        let peak = self.gain.response.features().ok()?.peak_above(
            self.gain.band,
            known * (1.0 + 1e-8),
            &mut |w| self.gain.at(w, Visit::Once),
        )?;
        let w = peak.frequency;
        // Neighbours give the new peak a bracket of its own, and a missed ripple extends the part that is followed.
        let lag = w * features.delay;
        let spread = BRACKET.min(BRACKET_LAG / lag);
        self.extra.drain(..self.extra.len().saturating_sub(MOST_EXTRA));
        self.extra.extend([1.0 - spread, 1.0, 1.0 + spread].map(|factor| factor * w));
        self.resolution.reach = self.resolution.reach.max((BEYOND_MISSED * lag).min(MOST_REACH));
        self.scan(&features, f64::INFINITY)?;
        self.climb(1.0, usize::MAX);
        (self.top() > known).then_some(())
    }

    fn top(&self) -> f64 {
        self.peaks.first().map_or(0.0, |peak| peak.gain)
    }
}
