//! The peaks of a system's gain: found from its poles and from earlier peaks, then confirmed by a level-set test.

use super::climb::climb;
use super::crossings::crossings;
use super::{Band, Peak, Response, StateSpace};
use crate::Breakdown;
use crate::linalg::C64;

/// The most peaks that one scan climbs, beside the remembered ones.
const CLIMBS: usize = 6;
/// How near a scan comes to the top of the highest peak, as a share of it.
const SCAN: f64 = 1e-8;

/// An earlier peak. A sharp one is tied to its pole, which may move by many times its width.
#[derive(Clone, Copy)]
struct Memory {
    frequency: f64,
    /// The pole, and the peak's distance from it in units of its real part.
    anchor: Option<(C64, f64)>,
    /// How many more scans it stays for.
    life: usize,
}

#[derive(Clone, Copy)]
struct Seed {
    peak: Peak,
    remembered: bool,
}

/// Follows the peaks of a system that changes a little from one scan to the next.
#[derive(Clone)]
pub(crate) struct PeakFinder {
    band: Band,
    /// The continuous poles in the upper half plane.
    poles: Vec<C64>,
    memory: Vec<Memory>,
    seeds: Vec<Seed>,
    /// The local maxima and the ends of the band, highest first.
    pub peaks: Vec<Peak>,
}

impl PeakFinder {
    pub fn new(band: Band) -> Self {
        Self { band, poles: Vec::new(), memory: Vec::new(), seeds: Vec::new(), peaks: Vec::new() }
    }

    pub fn top(&self) -> Peak {
        self.peaks.first().copied().unwrap_or(Peak { gain: 0.0, frequency: self.band.low })
    }

    fn nearest_pole(&self, to: C64) -> Option<C64> {
        self.poles.iter().copied().min_by(|p, q| (p - to).norm_sqr().total_cmp(&(q - to).norm_sqr()))
    }

    /// The distance over which the response can change much.
    fn width(&self, w: f64) -> f64 {
        let point = C64::new(0.0, w);
        self.nearest_pole(point).map_or(1.0, |pole| (pole - point).norm_sqr().sqrt()).max(1e-14 * w)
    }

    /// The part of the band outside which the response is flat.
    fn lively(&self) -> Band {
        let (slowest, fastest) = self.pole_range();
        let high = self.band.high.min((1e4 * fastest).max(self.band.low));
        Band { low: self.band.low.max((1e-4 * slowest).min(high)), high }
    }

    fn pole_range(&self) -> (f64, f64) {
        let fastest = self.poles.iter().map(C64::norm_sqr).fold(1e-100, f64::max);
        (
            self.poles.iter().map(C64::norm_sqr).fold(fastest, f64::min).max(1e-36 * fastest).sqrt(),
            fastest.sqrt(),
        )
    }

    /// The highest peak that it finds, or `None` as soon as a gain is above `cutoff`. It can miss a peak.
    pub fn scan(&mut self, response: &mut Response, poles: &[C64], cutoff: f64) -> Option<f64> {
        let time = response.time();
        self.band.high = self.band.high.min(time.top_frequency());
        self.poles.clear();
        self.poles.extend(poles.iter().filter(|p| p.im >= 0.0).map(|p| time.continuous_pole(*p)));
        self.peaks.clear();
        self.place_seeds();
        for frequency in [self.band.low, self.band.high] {
            let is_nothing = frequency == f64::INFINITY && response.is_strictly_proper();
            self.peaks.push(Peak {
                gain: if is_nothing { 0.0 } else { response.gain(frequency, 1e-5) },
                frequency,
            });
        }
        self.peaks.sort_by(|p, q| q.gain.total_cmp(&p.gain));
        // The last top is climbed in any case, and is the likeliest to be above the cutoff.
        if let Some(first) =
            self.seeds.first().filter(|seed| seed.remembered && self.top().gain <= cutoff).copied()
        {
            self.seeds.swap_remove(0);
            self.climb_from(response, first.peak.frequency, SCAN);
            if self.top().gain > cutoff {
                return None;
            }
        }
        for seed in &mut self.seeds {
            seed.peak.gain = response.gain(seed.peak.frequency, 0.05);
            if seed.peak.gain > cutoff {
                return None;
            }
        }
        self.climb_seeds(response, cutoff);
        Some(self.top().gain).filter(|top| *top <= cutoff)
    }

    fn place_seeds(&mut self) {
        let mut seeds = std::mem::take(&mut self.seeds);
        let lively = self.lively();
        let seed = |frequency, remembered| Seed { peak: Peak { gain: 0.0, frequency }, remembered };
        seeds.clear();
        for memory in &self.memory {
            let moved =
                |(pole, offset): (C64, f64)| self.nearest_pole(pole).map(|p| p.im + offset * p.re.abs());
            seeds.push(seed(memory.anchor.and_then(moved).unwrap_or(memory.frequency), true));
        }
        let remembered = seeds.len();
        for pole in self.poles.iter().filter(|pole| pole.im > 0.7 * pole.re.abs()) {
            if seeds[..remembered]
                .iter()
                .all(|seed| (seed.peak.frequency - pole.im).abs() > 0.5 * pole.re.abs())
            {
                seeds.push(seed(pole.im, false));
            }
        }
        seeds.retain(|seed| (lively.low..=lively.high).contains(&seed.peak.frequency));
        self.seeds = seeds;
    }

    fn climb_seeds(&mut self, response: &mut Response, cutoff: f64) {
        self.seeds.sort_by(|a, b| b.peak.gain.total_cmp(&a.peak.gain));
        let mut climbs = 0;
        for index in 0..self.seeds.len() {
            let Seed { peak: start, remembered } = self.seeds[index];
            let top = self.top().gain;
            if top > cutoff || start.gain < 0.4 * top {
                return;
            }
            if !remembered && climbs >= CLIMBS {
                continue;
            }
            let near = 0.2 * self.width(start.frequency);
            let covers =
                |peak: &Peak| peak.gain >= start.gain && (peak.frequency - start.frequency).abs() < near;
            if !self.peaks.iter().any(covers) {
                climbs += usize::from(!remembered);
                // A peak far below the top matters less, and needs less accuracy.
                self.climb_from(
                    response,
                    start.frequency,
                    SCAN + 0.05 * (1.0 - start.gain / top).max(0.0).powi(2),
                );
            }
        }
    }

    fn climb_from(&mut self, response: &mut Response, w: f64, tolerance: f64) {
        // A scan gives up a climb that leads to a known peak. The sweep and the level-set test ask for more.
        let is_hasty = tolerance >= SCAN;
        let lively = self.lively();
        let fastest = self.pole_range().1;
        let is_known = |at: Peak, rises: bool| {
            // Within this distance, or beyond all the poles, the gain has no room to turn twice.
            let reach = 0.5 * self.width(at.frequency);
            let is_near = |peak: &Peak| {
                (peak.frequency - at.frequency).abs() < reach || (rises && at.frequency > 3.0 * fastest)
            };
            let is_ahead = |peak: &&Peak| {
                peak.gain >= at.gain
                    && (peak.frequency > at.frequency) == rises
                    && peak.frequency != at.frequency
            };
            is_hasty && self.peaks.iter().filter(is_ahead).any(is_near)
        };
        let Some(peak) = climb(response, (w, self.width(w)), lively, tolerance, is_known) else { return };
        let near = 0.05 * self.width(peak.frequency);
        let at_top_end = peak.frequency >= lively.high * (1.0 - 1e-12);
        let same = |known: &Peak| {
            (known.frequency - peak.frequency).abs() < near
                || (at_top_end && known.frequency >= peak.frequency)
        };
        match self.peaks.iter_mut().find(|known| same(known)) {
            Some(known) if peak.gain > known.gain * (1.0 + 1e-12) => *known = peak,
            Some(_) => {}
            None => self.peaks.push(peak),
        }
        self.peaks.sort_by(|p, q| q.gain.total_cmp(&p.gain));
    }

    /// Makes the next scans start from the present peaks.
    pub fn remember(&mut self) {
        let (top, lively) = (self.top().gain, self.lively());
        let mut memory = std::mem::take(&mut self.memory);
        memory.retain_mut(|old| {
            old.life -= 1;
            old.life > 0
        });
        let inside = |peak: &&Peak| peak.frequency > lively.low && peak.frequency < lively.high;
        for peak in self.peaks.iter().filter(inside).take(12).filter(|peak| peak.gain > 0.4 * top) {
            let (frequency, width) = (peak.frequency, self.width(peak.frequency));
            let sharp = self
                .nearest_pole(C64::new(0.0, frequency))
                .filter(|pole| width < 0.05 * frequency && pole.re != 0.0);
            let anchor = sharp.map(|pole| (pole, (frequency - pole.im) / pole.re.abs()));
            memory.retain(|old| (old.frequency - frequency).abs() > 0.5 * width);
            memory.push(Memory { frequency, anchor, life: 3 });
        }
        let distance = |memory: &Memory| (memory.frequency - self.top().frequency).abs();
        if let Some(top) =
            (0..memory.len()).min_by(|&i, &j| distance(&memory[i]).total_cmp(&distance(&memory[j])))
        {
            memory.swap(0, top);
        }
        self.memory = memory;
    }

    /// Samples each decade of the poles' range, and climbs from the local maxima.
    pub fn sweep(&mut self, response: &mut Response, per_decade: f64) {
        let ((slowest, fastest), lively) = (self.pole_range(), self.lively());
        let high = lively.high.min((10.0 * fastest).max(lively.low));
        let low = lively.low.max((0.1 * slowest).min(high));
        let count = ((high / low).log10() * per_decade).ceil().clamp(1.0, 200.0);
        let grid = (0..count as usize).map(|i| low * (high / low).powf((i as f64 + 0.5) / count));
        let samples: Vec<_> =
            grid.map(|frequency| Peak { gain: response.gain(frequency, 0.01), frequency }).collect();
        for (i, sample) in samples.iter().enumerate() {
            let beside = |j: usize, end: f64| match samples.get(j) {
                Some(other) => other.gain,
                None => self.peaks.iter().find(|peak| peak.frequency == end).map_or(0.0, |peak| peak.gain),
            };
            let highest = beside(i.wrapping_sub(1), self.band.low).max(beside(i + 1, self.band.high));
            if sample.gain > highest.max(0.5 * self.top().gain) * (1.0 + 1e-12) {
                self.climb_from(response, sample.frequency, 1e-11);
            }
        }
    }

    /// Raises the top until no frequency has a gain above it by the fraction `slack`: the level-set test of
    /// Boyd and Balakrishnan, and of Bruinsma and Steinbuch. `system` is the one in `response`.
    pub fn confirm(
        &mut self,
        response: &mut Response,
        system: &StateSpace,
        slack: f64,
    ) -> Result<Peak, Breakdown> {
        if let Some(top) = self
            .peaks
            .first()
            .copied()
            .filter(|top| top.frequency > self.lively().low && top.frequency < self.lively().high)
        {
            self.climb_from(response, top.frequency, 1e-5 * slack);
        }
        for _ in 0..30 {
            let top = self.top().gain;
            if top == 0.0 || !top.is_finite() || system.order() == 0 {
                break;
            }
            let (level, lively) = (top * (1.0 + slack), self.lively());
            let mut marks = crossings(system, level, self.pole_range())?;
            marks.retain(|w| (lively.low..lively.high).contains(w));
            if let (Some(&first), Some(&last)) = (marks.first(), marks.last()) {
                marks.insert(0, lively.low.max(0.01 * first));
                marks.push(lively.high.min(100.0 * last));
            }
            for pair in marks.windows(2) {
                let w = (pair[0] * pair[1]).sqrt();
                if response.gain(w, 1e-5) > top * (1.0 + 0.5 * slack) {
                    self.climb_from(response, w, 1e-13);
                }
            }
            if self.top().gain <= level {
                break;
            }
        }
        Ok(self.top())
    }
}
