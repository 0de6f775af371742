//! The abscissa and the stability of a loop with true delays: the rightmost root that can be found, confirmed by
//! the argument principle along a line just right of it.

use std::f64::consts::{PI, TAU};

use super::sweep::{Features, Resolution, ceiling, climb_on_grid, local_maxima};
use super::{Band, Characteristic, StateSpace, Time};
use crate::linalg::C64;

/// How far right of a root the line lies, as a share of its real part. A root between the two goes unseen.
const GAP: f64 = 1e-8;
/// The most phase lag, in radians, that one count follows. A line with more is not shown to be clear.
const MOST_LAG: f64 = 1e5;
/// No line lies further left than where the longest delay has the exponential of this as its gain.
const DEEPEST: f64 = 40.0;
/// The most lines that are tried. Halving alone would need about 50.
const LINES: usize = 100;
/// The seeds taken from a model's poles, and from each line.
const MODEL_SEEDS: usize = 24;
const LINE_SEEDS: usize = 4;
/// The most halvings of a step along the path, which get it past a root at the distance of rounding.
const HALVINGS: usize = 60;
/// The most that the logarithm may turn in half a step, and differ between the two halves.
const MOST_TURN: f64 = 1.0;
const MOST_BEND: f64 = 0.5;
/// Steps on which the loop gain changes little, whatever the delays do.
const SMOOTH: Resolution = Resolution { ratio: 0.2, turn: f64::INFINITY, reach: 0.0 };

/// What is known of the poles of a loop with delays. They are continuous poles, for a sampled loop too.
#[derive(Clone, Debug)]
pub(crate) struct Spectrum {
    /// Some of them, the rightmost first. Only the upper one of a pair is listed.
    pub roots: Vec<C64>,
    /// No pole has a larger real part.
    pub abscissa: f64,
    /// Whether the abscissa is negative by more than its error.
    pub is_stable: bool,
}

impl Spectrum {
    /// Every pole of a system with no delay.
    pub fn of(system: &StateSpace) -> crate::Result<Self> {
        let poles = system.poles()?;
        let upper = poles.iter().filter(|pole| pole.im >= 0.0);
        let roots: Vec<_> = upper.map(|pole| system.time.continuous_pole(*pole)).collect();
        Ok(Self {
            abscissa: Time::Continuous.abscissa(&roots),
            is_stable: system.poles_are_stable(&poles),
            roots,
        })
    }
}

/// A vertical line, and the bound on the loop gain along it.
struct Line {
    growth: f64,
    frequencies: Vec<f64>,
    gains: Vec<f64>,
}

impl Line {
    /// For each step, whether the gain may reach 1 on it. Only there can the delays' phase matter.
    fn may_reach_one(&self) -> Vec<bool> {
        self.gains.windows(2).map(|ends| ends[0] >= 1.0 || ends[1] >= 1.0).collect()
    }

    /// Adds the top of each peak that may reach 1, and halves the steps on which the gain passes 1 until they are
    /// no wider than `width`.
    fn refine(&mut self, width: f64, gain: &mut dyn FnMut(f64) -> f64) {
        let hopeful = local_maxima(&self.gains).into_iter().filter(|k| ceiling(&self.gains, *k) >= 1.0);
        let tops: Vec<_> = hopeful.map(|k| climb_on_grid(&self.frequencies, &self.gains, k, gain)).collect();
        tops.into_iter().for_each(|top| self.insert(top.frequency, top.gain));
        let mut k = 1;
        while k < self.gains.len() {
            let (left, right) = (self.frequencies[k - 1], self.frequencies[k]);
            if (self.gains[k - 1] >= 1.0) != (self.gains[k] >= 1.0) && right - left > width.max(1e-12 * right)
            {
                self.insert(0.5 * (left + right), gain(0.5 * (left + right)));
            } else {
                k += 1;
            }
        }
    }

    fn insert(&mut self, frequency: f64, gain: f64) {
        if let Err(place) = self.frequencies.binary_search_by(|other| other.total_cmp(&frequency)) {
            self.frequencies.insert(place, frequency);
            self.gains.insert(place, gain);
        }
    }

    /// Where the gain peaks above 1. The roots that reach furthest right lie beside such peaks.
    fn peaks(&self) -> impl Iterator<Item = C64> {
        let high = local_maxima(&self.gains).into_iter().filter(|k| self.gains[*k] >= 1.0);
        high.take(LINE_SEEDS).map(|k| C64::new(self.growth, self.frequencies[k]))
    }
}

/// A walk along a line, which adds up how the function turns about 0 against the polynomial of the cut poles.
struct Walk<'a> {
    function: &'a mut Characteristic,
    cut_poles: Vec<C64>,
    growth: f64,
    angle: f64,
    /// The samples that had the whole loop gain.
    passed: Vec<Sample>,
    /// The evaluations that are left, since noise would be halved for ever.
    budget: usize,
}

/// A point of a walk.
#[derive(Clone, Copy)]
struct Sample {
    frequency: f64,
    /// The share of the loop gain that counts there.
    share: f64,
    logarithm: C64,
}

impl Walk<'_> {
    fn at(&mut self, frequency: f64, share: f64) -> Option<Sample> {
        self.budget = self.budget.checked_sub(1)?;
        let logarithm = self.function.logarithm(C64::new(self.growth, frequency), share, &self.cut_poles);
        logarithm.is_finite().then_some(Sample { frequency, share, logarithm })
    }

    /// Goes straight from one sample to a frequency and a share in `steps` steps, and gives the sample there.
    fn go(&mut self, start: Sample, frequency: f64, share: f64, steps: usize) -> Option<Sample> {
        (1..=steps).try_fold(start, |from, step| {
            let between = |old: f64, new: f64| old + (new - old) * (step as f64 / steps as f64);
            let next = self.at(between(start.frequency, frequency), between(start.share, share))?;
            self.step(from, next, HALVINGS).map(|()| next)
        })
    }

    /// One step, halved until the logarithm is nearly straight on it. Its size counts too, which shows a pair of
    /// roots that would turn the phase by a full circle.
    fn step(&mut self, from: Sample, to: Sample, halvings: usize) -> Option<()> {
        let middle = self.at(0.5 * (from.frequency + to.frequency), 0.5 * (from.share + to.share))?;
        let [first, second] = [middle.logarithm - from.logarithm, to.logarithm - middle.logarithm]
            .map(|change| C64::new(change.re, change.im - TAU * (change.im / TAU).round()));
        if first.im.abs().max(second.im.abs()) > MOST_TURN || (first - second).norm() > MOST_BEND {
            self.step(from, middle, halvings.checked_sub(1)?)?;
            return self.step(middle, to, halvings - 1);
        }
        self.angle += first.im + second.im;
        self.passed.extend([middle, to].into_iter().filter(|sample| sample.share == 1.0));
        Some(())
    }

    /// The whole line. Where the gain is under 1, no root is met as it fades to nothing, so the walk fades it
    /// there and need not follow the delays.
    fn along(&mut self, line: &Line) -> Option<()> {
        let (count, delay) = (self.function.delays.len(), self.function.delays.iter().sum::<f64>());
        let high_gain = line.may_reach_one();
        let steps = || line.frequencies.windows(2).zip(&high_gain);
        let lag: f64 = steps().filter(|step| *step.1).map(|(ends, _)| (ends[1] - ends[0]) * delay).sum();
        let ends_with_high_gain = high_gain.last() == Some(&true) && !self.function.time.is_discrete();
        if lag > MOST_LAG || ends_with_high_gain {
            return None;
        }
        self.budget += 4 * lag as usize;
        let mut here = self.at(0.0, f64::from(high_gain.first() == Some(&true)))?;
        for (ends, &is_high) in steps() {
            let share = f64::from(is_high);
            if share != here.share {
                here = self.go(here, ends[0], share, count)?;
            }
            here = self.go(here, ends[1], share, 1 + (share * (ends[1] - ends[0]) * delay) as usize)?;
        }
        Some(())
    }

    /// The points of the line that come nearest to a root.
    fn dips(&self) -> Vec<C64> {
        let depths: Vec<_> = self.passed.iter().map(|sample| (-sample.logarithm.re).exp()).collect();
        let deepest = local_maxima(&depths).into_iter().take(2 * LINE_SEEDS);
        deepest.map(|k| C64::new(self.growth, self.passed[k].frequency)).collect()
    }
}

impl Characteristic {
    /// The spectrum, from `seeds` that are continuous poles of some model of the loop, the rightmost first. They
    /// only save work: the count decides.
    pub fn spectrum(&mut self, seeds: impl IntoIterator<Item = C64>) -> Spectrum {
        let mut roots = Vec::new();
        self.add_roots(&mut roots, seeds.into_iter().filter(|seed| seed.im >= 0.0).take(MODEL_SEEDS));
        if !self.is_loop {
            let abscissa = Time::Continuous.abscissa(&roots);
            return Spectrum { is_stable: self.is_cut_stable, abscissa, roots };
        }
        let floor = self.floor();
        // The abscissa lies between `left` and `clear`. `known` is the rightmost root's real part.
        let (mut known, mut left, mut clear) = (f64::NEG_INFINITY, f64::NEG_INFINITY, f64::INFINITY);
        for _ in 0..LINES {
            known = Time::Continuous.abscissa(&roots).max(floor);
            left = left.max(known);
            let gap = self.gap(left, &roots);
            if clear - left <= 2.0 * gap {
                break;
            }
            let growth = (left + gap.max(8.0 * (left - known))).min(0.5 * (left + clear));
            *(if self.is_clear(growth, &mut roots) { &mut clear } else { &mut left }) = growth;
        }
        let abscissa = if left == known { known } else { clear };
        Spectrum { is_stable: clear.max(abscissa) < 0.0, abscissa, roots }
    }

    /// The roots that lie right of `edge`, given some `known` ones that do not. It is quick if there are none.
    pub fn roots_beyond(&mut self, edge: f64, known: &[C64]) -> Vec<C64> {
        let mut roots = known.to_vec();
        let growth = edge.max(self.floor()) + self.gap(edge.max(self.floor()), &roots);
        if !self.is_loop || self.is_clear(growth, &mut roots) {
            return Vec::new();
        }
        self.spectrum(roots).roots.into_iter().filter(|root| root.re > growth).collect()
    }

    /// The abscissa is taken to be no less than this.
    fn floor(&self) -> f64 {
        self.limit().max(-DEEPEST / self.longest_delay())
    }

    /// How far a line must keep from the real part `growth` of the first of `roots`.
    fn gap(&self, growth: f64, roots: &[C64]) -> f64 {
        GAP * growth.abs() + self.rounding + 1e-12 * roots.first().map_or(0.0, |root| root.im)
    }

    /// Whether no root lies right of `growth`. If some may, it looks for them.
    fn is_clear(&mut self, growth: f64, roots: &mut Vec<C64>) -> bool {
        let line = self.line(growth);
        self.add_roots(roots, line.peaks());
        if Time::Continuous.abscissa(roots) > growth {
            return false;
        }
        let time = self.time;
        let cut = self.cut_poles.iter().filter(|pole| time.continuous_pole(**pole).re > growth).count();
        let budget = 100 * line.frequencies.len() + 10_000;
        let mut walk = Walk {
            cut_poles: self.cut_poles.clone(),
            function: self,
            growth,
            angle: 0.0,
            passed: Vec::new(),
            budget,
        };
        if walk.along(&line).is_some() && (walk.angle / PI).round() == cut as f64 {
            return true;
        }
        let dips = walk.dips();
        self.add_roots(roots, dips);
        false
    }

    fn line(&mut self, growth: f64) -> Line {
        let (time, delay) = (self.time, self.longest_delay());
        let shifted = self.cut_poles.iter().map(|pole| time.continuous_pole(*pole) - growth);
        let rates = [self.bandwidth * (-growth * delay).max(0.0).exp(), 1.0 / delay];
        let features =
            Features::new(shifted.chain(rates.map(|rate| C64::from(-rate))), 0.0, Time::Continuous);
        let top = features.ends(Band::ALL).1.min(time.top_frequency());
        let mut frequencies = features.grid((features.span.0.min(top) / 8.0, top), SMOOTH);
        frequencies.insert(0, 0.0);
        let gain = &mut |w| self.gain_bound(C64::new(growth, w));
        let mut line = Line { growth, gains: frequencies.iter().map(|w| gain(*w)).collect(), frequencies };
        line.refine(TAU / delay, gain);
        line
    }
}
