//! The highest peak of a response on which delays leave a ripple at all frequencies.
//!
//! The ripple is followed at first, and further out only in the octaves where it comes near the highest peak. Where
//! it is too dense to follow, its envelope stands for it. With feedthrough around a delay, it never dies out.

use std::f64::consts::TAU;

use super::sweep::{ceiling, highest_above, highest_peak, local_maxima, ordered};
use super::{Band, Features, Peak, Resolution};

/// The ripple is followed everywhere up to this phase lag.
const NEAR: Resolution = Resolution { reach: 40.0, ..Resolution::FINE };
/// The envelope's samples, which resolve every resonance.
const ENVELOPE: Resolution = Resolution { ratio: 0.25, reach: 0.0, ..Resolution::FINE };
/// The periods that are followed at the highest frequency, where several delays that beat against each other pass
/// through their combinations of phases.
const BEATS: f64 = 1500.0;
/// A ripple that is a smaller share of the gain than this at the highest frequency has died out.
const FAINT: f64 = 1e-3;
/// The peaks of the envelope that are climbed, and the halvings that each gets.
const ENVELOPE_PEAKS: usize = 4;
const HALVINGS: usize = 12;

type Gain<'a> = &'a mut dyn FnMut(f64) -> f64;

impl Features {
    /// The highest value of `gain` over a band.
    pub fn peak(&self, band: Band, gain: Gain<'_>) -> Peak {
        let nothing = Peak { gain: 0.0, frequency: band.low };
        let Peak { gain, frequency } = self.peak_above(band, 0.0, gain).unwrap_or(nothing);
        Peak { gain, frequency: self.meaning(frequency, band) }
    }

    /// The value of `gain` at `w`, where 0 and infinity stand for their limits.
    pub fn limit_at(&self, w: f64, gain: Gain<'_>) -> f64 {
        if self.data.is_some() {
            return gain(w);
        }
        let (low, high) = self.ends(Band::ALL);
        let band = if w.is_finite() {
            Band { low: w.max(low), high: w.max(low) }
        } else {
            Band { low: high, high: w }
        };
        self.peak(band, gain).gain
    }

    /// Whether `gain` keeps growing towards the frequency 0, and whether it does towards infinity, if the band goes
    /// there. Growth is counted against this `power` of the frequency: a gain must fall for its square to be integrable.
    pub fn grows_at_ends(&self, band: Band, power: f64, gain: Gain<'_>) -> [bool; 2] {
        /// The gain is compared over this factor of frequency, and grows if it follows half a power more than it may.
        const APART: f64 = 16.0;
        if self.data.is_some() {
            return [false; 2];
        }
        let ((low, high), threshold) = (self.ends(band), APART.sqrt());
        let at_zero = band.low == 0.0 && gain(low) > threshold * gain(APART * low);
        let is_open = band.high.min(self.time.top_frequency()).is_infinite();
        let mut crest =
            |w: f64| if self.delay > 0.0 { self.swing(w, f64::INFINITY, gain).1 } else { gain(w) };
        [at_zero, is_open && crest(high) > threshold * APART.powf(power) * crest(high / APART)]
    }

    /// The highest peak, if it is above `known`. Its frequency is finite and positive.
    pub fn peak_above(&self, band: Band, known: f64, gain: Gain<'_>) -> Option<Peak> {
        let (gain, ends) = (&mut |w| gain(w).max(0.0), self.ends(band));
        if let Some(data) = &self.data {
            let measured = data.inside(band).iter().map(|w| Peak { gain: gain(*w), frequency: *w });
            return measured.min_by(Peak::highest_first).filter(|top| top.gain > known);
        }
        let grid = ordered(self.grid(ends, NEAR));
        let values: Vec<_> = grid.iter().map(|w| gain(*w)).collect();
        let mut top = highest_above(&grid, &values, known, gain);
        let (mut start, mut dense) = ((NEAR.reach / self.delay).max(ends.0), Vec::new());
        while start < ends.1 {
            let (end, known) = ((2.0 * start).min(ends.1), top.map_or(known, |top| top.gain));
            let inside = grid.iter().zip(&values).filter(|(w, _)| (start..=end).contains(w));
            let swing = self.swing(start, ends.1, gain);
            let (low, high) = inside.fold(swing, |(low, high), (_, value)| (value.min(low), value.max(high)));
            // Several delays beat against each other, so two periods may show only part of the swing.
            if high + 2.0 * (high - low) > known {
                if start * self.delay < Resolution::FINE.reach {
                    top = higher(top, known, &self.grid((start, end), Resolution::FINE), gain);
                } else {
                    dense.extend(self.grid((start, end), ENVELOPE));
                }
                if end == ends.1 && self.has_beats && swing.1 - swing.0 > FAINT * swing.1 {
                    top = higher(top, known, &self.periods(BEATS, start, ends.1), gain);
                }
            }
            start *= 2.0;
        }
        dense.dedup();
        self.envelope_above(&dense, top.map_or(known, |top| top.gain), ends.1, gain).or(top)
    }

    /// Fine samples of some periods of the longest delay's ripple from `start` on, but none past `end`.
    pub(super) fn periods(&self, count: f64, start: f64, end: f64) -> Vec<f64> {
        let step = Resolution::FINE.turn / self.delay;
        let points = (0..(count * TAU / Resolution::FINE.turn) as usize).map(|k| start + k as f64 * step);
        points.filter(|w| *w <= end).collect()
    }

    /// The least and the greatest gain over two periods.
    fn swing(&self, start: f64, end: f64, gain: Gain<'_>) -> (f64, f64) {
        let grid = self.periods(2.0, start, end);
        let values: Vec<_> = grid.iter().map(|w| gain(*w)).collect();
        let (low, high) =
            values.iter().fold((f64::INFINITY, 0.0), |(low, high), v| (v.min(low), v.max(high)));
        let climbed = (high > 1.2 * low).then(|| highest_above(&grid, &values, high, gain)).flatten();
        (low, climbed.map_or(high, |peak| peak.gain))
    }

    /// The highest point of the envelope around the frequencies of `grid`, if it is above `known`.
    fn envelope_above(&self, grid: &[f64], known: f64, end: f64, gain: Gain<'_>) -> Option<Peak> {
        let mut crest = |w: f64| highest_peak(&self.periods(2.0, w, end), gain);
        let mut crests: Vec<_> = grid.iter().map(|w| crest(*w)).collect();
        let values: Vec<_> = crests.iter().map(|crest| crest.gain).collect();
        let hopeful = local_maxima(&values).into_iter().filter(|k| ceiling(&values, *k) > known);
        for k in hopeful.take(ENVELOPE_PEAKS) {
            let mut span = [k.saturating_sub(1), k, (k + 1).min(grid.len() - 1)].map(|k| grid[k]);
            for _ in 0..HALVINGS {
                let [left, middle, right] = span;
                let sides = [0.5 * (left + middle), 0.5 * (middle + right)];
                span = [sides[0], middle, sides[1]];
                for (side, around) in sides.into_iter().zip([[left, middle], [middle, right]]) {
                    let found = crest(side);
                    if found.gain > crests[k].gain {
                        (crests[k], span) = (found, [around[0], side, around[1]]);
                    }
                }
            }
        }
        crests.into_iter().filter(|crest| crest.gain > known).max_by(|p, q| p.gain.total_cmp(&q.gain))
    }
}

/// The higher of `top` and the highest peak on `grid`, if that is above `known`.
fn higher(top: Option<Peak>, known: f64, grid: &[f64], gain: Gain<'_>) -> Option<Peak> {
    let grid = ordered(grid.into());
    let values: Vec<_> = grid.iter().map(|w| gain(*w)).collect();
    highest_above(&grid, &values, top.map_or(known, |top| top.gain), gain).or(top)
}
