//! The list of known peaks, and how a climb adds to it.
//!
//! Distances between frequencies are in *widths*: the distance from jω to the nearest pole.

use super::poles::{Overhang, Poles};
use super::tracking::TrackedPeaks;
use crate::lti::climb::climb;
use crate::lti::{Band, Peak, Response};

/// Beyond this the gain counts as flat. A wider band finds fainter humps, and makes climbs toward its ends longer.
const SEARCHED: Overhang = Overhang { below: 1e-4, above: 1e4 };
/// How near a scan comes to the top of the highest peak, as a share of it. A climb that asks for no more than this
/// is given up on the flank of a known peak.
pub(super) const SCAN_TOLERANCE: f64 = 1e-8;
/// Within this many widths the gain has no room to turn twice. More would save climbs, and miss close peaks.
const FLANK: f64 = 0.5;
/// Nor has it above this multiple of the fastest pole.
const PAST_THE_POLES: f64 = 3.0;
/// Climbs that end within this many widths found the same peak. More could merge two, and fewer list one twice.
const SAME_PEAK: f64 = 0.05;
/// The relative difference of gains or frequencies that rounding explains.
pub(super) const ROUNDING: f64 = 1e-12;
/// A peak below this share of the top is neither climbed nor tracked. Less would foresee more changes of the top,
/// for more climbs.
pub(super) const RELEVANT: f64 = 0.4;
/// The most peaks that one system adds to those tracked. Each costs the next scans a sample, and often a climb.
const MOST_TRACKED: usize = 12;

/// Follows the peaks of a system that changes a little from one scan to the next.
#[derive(Clone)]
pub(crate) struct PeakFinder {
    pub(super) band: Band,
    pub(super) poles: Poles,
    pub(super) tracked: TrackedPeaks,
    /// The scan's workspace.
    pub(super) starts: Vec<Start>,
    /// The local maxima and the ends of the band, highest first.
    pub peaks: Vec<Peak>,
}

/// A frequency from which a scan may climb.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub sample: Peak,
    /// Whether it comes from an earlier peak, rather than from a pole.
    pub is_tracked: bool,
}

impl PeakFinder {
    pub fn new(band: Band) -> Self {
        let (poles, tracked) = Default::default();
        Self { band, poles, tracked, starts: Vec::new(), peaks: Vec::new() }
    }

    pub fn top(&self) -> Peak {
        self.peaks.first().copied().unwrap_or(Peak { gain: 0.0, frequency: self.band.low })
    }

    /// Makes the next scans start from the present peaks.
    pub fn remember(&mut self) {
        let (top, band) = (self.top(), self.search_band());
        let inner = self.peaks.iter().filter(|peak| band.surrounds(peak.frequency));
        let relevant = inner.take(MOST_TRACKED).filter(|peak| peak.gain > RELEVANT * top.gain);
        self.tracked.update(relevant, top, &self.poles);
    }

    /// The finite, positive part of the band, outside which the gain is flat.
    pub(super) fn search_band(&self) -> Band {
        self.poles.range().within(self.band, SEARCHED)
    }

    /// Climbs from `w` until the gain can rise by no more than the share `tolerance`, and records the peak.
    pub(super) fn climb_from(&mut self, response: &mut Response, w: f64, tolerance: f64) {
        let range = self.poles.range();
        let (band, may_give_up) = (range.within(self.band, SEARCHED), tolerance >= SCAN_TOLERANCE);
        let is_known = |at, rises| may_give_up && self.is_on_known_flank(at, rises, range.fastest);
        if let Some(peak) = climb(response, w, self.poles.width_at(w), band, tolerance, is_known) {
            self.record(peak, band);
        }
    }

    /// Whether going uphill from `at`, to higher frequencies if the gain `rises`, leads to a known peak.
    fn is_on_known_flank(&self, at: Peak, rises: bool, fastest_pole: f64) -> bool {
        let reach = FLANK * self.poles.width_at(at.frequency);
        let rises_to_the_end = rises && at.frequency > PAST_THE_POLES * fastest_pole;
        let is_uphill = |peak: &&Peak| {
            peak.gain >= at.gain && (peak.frequency > at.frequency) == rises && peak.frequency != at.frequency
        };
        let is_near = |peak: &Peak| (peak.frequency - at.frequency).abs() < reach || rises_to_the_end;
        self.peaks.iter().filter(is_uphill).any(is_near)
    }

    /// Adds a peak, or improves the entry that it has. One at the top of the `searched` band is the band's end.
    fn record(&mut self, peak: Peak, searched: Band) {
        let near = SAME_PEAK * self.poles.width_at(peak.frequency);
        let is_at_top_end = peak.frequency >= searched.high * (1.0 - ROUNDING);
        let is_same = |known: &Peak| {
            (known.frequency - peak.frequency).abs() < near
                || (is_at_top_end && known.frequency >= peak.frequency)
        };
        match self.peaks.iter_mut().find(|known| is_same(known)) {
            Some(known) if peak.gain > known.gain * (1.0 + ROUNDING) => *known = peak,
            Some(_) => {}
            None => self.peaks.push(peak),
        }
        self.peaks.sort_by(Peak::highest_first);
    }
}
