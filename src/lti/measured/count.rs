//! The Nyquist count on data, and whether the data can bear it.
//!
//! The phase of the loop's characteristic function is followed from far below the data to far above it. Each stable
//! pole turns it by a quarter turn, and each unstable one by as much the other way. Between the points the plant is
//! interpolated, and the rest of the loop is exact. The count stands if at no frequency a deviation of the plant could
//! take that function to zero, and if above the data the loop gain is small.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::Dataset;
use super::closed::Closing;
use super::dataset::OCTAVES_BELOW;
use super::doubt::{Cause, Doubt, MOST_GAIN_ABOVE};
use crate::linalg::C64;
use crate::lti::is_resonant;

/// A step is halved if it turns the phase or changes the logarithm of the size by more than these, so many times at most.
const MOST_TURN: f64 = 1.0;
const MOST_GROWTH: f64 = 2.5;
const HALVINGS: usize = 40;
/// The most frequencies that are added to the data's.
const MOST_ADDED: usize = 200_000;
/// The count goes on to this multiple of the fastest pole, for each pole, in steps of this factor.
const FAR: f64 = 32.0;
const STRIDE: f64 = 1.5;
/// The count must be this near to a whole number, and the slope that shows poles at the origin this near.
const WHOLE_COUNT: f64 = 0.35;
const WHOLE_SLOPE: f64 = 0.05;
/// The count begins where rounding changes the characteristic function by no more than this share.
const MOST_ROUNDING: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Count {
    /// The closed loop's poles beyond the boundary, and those at the origin.
    pub unstable: usize,
    pub at_origin: usize,
    pub doubt: Doubt,
    /// The greatest share by which the characteristic function follows the plant's gain: the peak of T, for one loop.
    pub sensitivity: f64,
    /// The bound on the loop gain above the data.
    pub gain_above: f64,
    /// The point at which it began.
    pub(super) first: usize,
}

/// The characteristic function's logarithm at a frequency.
#[derive(Clone, Copy)]
struct Sample {
    frequency: f64,
    log: C64,
}

struct Walk<'a> {
    closing: &'a mut Closing,
    data: &'a Dataset,
    last: Sample,
    turned: f64,
    added: usize,
    count: Count,
    /// Whether it has left the data.
    is_above: bool,
}

/// The change of a logarithm, with the least turn.
fn change(from: C64, to: C64) -> C64 {
    let step = to - from;
    C64::new(step.re, step.im - TAU * (step.im / TAU).round())
}

impl Closing {
    /// The lowest point that rounding leaves usable.
    fn first_point(&mut self, data: &Dataset) -> usize {
        let last = data.below.saturating_sub(1);
        let is_usable = |k: &usize| {
            self.close(data.points[*k], &data.values[*k], 1.0);
            self.rounding() <= MOST_ROUNDING
        };
        (0..last).find(is_usable).unwrap_or(last)
    }

    /// Rising frequencies that resolve the system's own resonances, which have these `poles`, and its delays.
    pub(super) fn landmarks(&self, poles: &[C64]) -> Vec<f64> {
        let (time, top) = (self.parts.system.time, self.parts.data.band().high);
        let resonant = poles.iter().map(|pole| time.continuous_pole(*pole)).filter(|pole| is_resonant(*pole));
        // No frequency is exactly that of an undamped pole.
        let near = |pole: C64| {
            [-2.0, -0.7, 0.1, 0.7, 2.0].map(|side| pole.im + side * pole.re.abs().max(1e-7 * pole.im))
        };
        let lag: f64 = self.parts.delays.iter().sum::<f64>() + time.dt().unwrap_or(0.0) * poles.len() as f64;
        let (reach, step) = (if time.is_discrete() { time.top_frequency() } else { top }, MOST_TURN / lag);
        let steps = (1..=((reach / step) as usize).min(MOST_ADDED)).map(|k| k as f64 * step);
        let mut all: Vec<_> =
            resonant.flat_map(near).chain(steps).filter(|w| *w < time.top_frequency()).collect();
        all.sort_by(f64::total_cmp);
        all
    }

    /// Rising frequencies from the data's last to the Nyquist frequency, or to where only the direct path is left.
    pub(super) fn above(&self, poles: &[C64], landmarks: &[f64]) -> Vec<f64> {
        let (time, top) = (self.parts.system.time, self.parts.data.band().high);
        let fastest = poles.iter().fold(top, |fastest, pole| fastest.max(pole.norm()));
        let end = time.dt().map_or(FAR * fastest * (poles.len() + 1) as f64, |_| time.top_frequency());
        let strides = std::iter::successors(Some(top), |w| Some(w * STRIDE)).take_while(|w| *w < end);
        let mut all: Vec<_> =
            strides.chain(landmarks.iter().copied().filter(|w| *w > top)).chain([end]).collect();
        all.sort_by(f64::total_cmp);
        all
    }

    /// The count, and the map at each of the data's points. Under the count's first point it is the map there.
    /// `poles` are the system's own.
    pub(super) fn sweep(&mut self, poles: &[C64]) -> (Count, Vec<C64>) {
        let (data, mut table) = (self.parts.data.clone(), Vec::new());
        let (first, landmarks) = (self.first_point(&data), self.landmarks(poles));
        let mut ahead = landmarks.iter().copied().skip_while(|w| *w <= data.points[first]).peekable();
        let mut walk = Walk::new(self, &data, first);
        let start = walk.at_point(first, &mut table);
        (walk.last, table) = (start, table.repeat(first + 1));
        let mut slope = None;
        for (k, w) in data.points.iter().enumerate().skip(first + 1) {
            while let Some(landmark) = ahead.next_if(|landmark| landmark < w) {
                walk.visit(landmark);
            }
            let sample = walk.at_point(k, &mut table);
            slope.get_or_insert_with(|| (sample.log.re - start.log.re) / (w / start.frequency).ln());
            walk.step_to(sample, HALVINGS);
        }
        if !data.is_complete() {
            walk.leave_data();
            walk.closing.above(poles, &landmarks).into_iter().for_each(|w| walk.visit(w));
        }
        (walk.conclude(slope.unwrap_or(0.0)), table)
    }
}

impl<'a> Walk<'a> {
    fn new(closing: &'a mut Closing, data: &'a Dataset, first: usize) -> Self {
        let doubt = Doubt { size: 0.0, frequency: data.points[first], cause: Cause::Below };
        let count = Count { unstable: 0, at_origin: 0, doubt, sensitivity: 0.0, gain_above: 0.0, first };
        Self {
            closing,
            data,
            last: Sample { frequency: 0.0, log: C64::ZERO },
            turned: 0.0,
            added: 0,
            count,
            is_above: false,
        }
    }

    fn note(&mut self, size: f64, frequency: f64, cause: Cause) {
        let size = if size.is_nan() { f64::MAX } else { size };
        if size > self.count.doubt.size {
            self.count.doubt = Doubt { size, frequency, cause };
        }
    }

    /// The sample of the loop as it was last closed, inside the data or below it, with its doubt.
    fn noted(&mut self, Doubt { size, frequency, cause }: Doubt) -> Sample {
        self.note(size, frequency, cause);
        Sample { frequency, log: self.closing.log_characteristic() }
    }

    fn at_point(&mut self, k: usize, table: &mut Vec<C64>) -> Sample {
        self.closing.close(self.data.points[k], &self.data.values[k], 1.0);
        self.closing.write_map(table);
        self.count.sensitivity = self.count.sensitivity.max(self.closing.effect_of(&self.data.values[k]));
        self.noted(self.closing.doubt_at_point(self.data, k))
    }

    fn sample(&mut self, frequency: f64) -> Sample {
        self.added += 1;
        if !self.is_above {
            self.closing.close(frequency, &self.data.at(frequency), 1.0);
            return self.noted(self.closing.doubt_of(frequency, &self.data.deviations_at(frequency)));
        }
        self.closing.close(frequency, &self.data.values[0].scale(0.0), 0.0);
        let gain = self.closing.loop_gain_bound(&self.data.ceiling.at(frequency / self.data.band().high));
        self.count.gain_above = self.count.gain_above.max(gain);
        self.note(gain / MOST_GAIN_ABOVE, frequency, Cause::Above);
        Sample { frequency, log: self.closing.log_characteristic() }
    }

    fn visit(&mut self, frequency: f64) {
        let sample = self.sample(frequency);
        self.step_to(sample, HALVINGS);
    }

    fn step_to(&mut self, next: Sample, halvings: usize) {
        let step = change(self.last.log, next.log);
        let is_long = step.im.abs() > MOST_TURN || step.re.abs() > MOST_GROWTH;
        if is_long && halvings > 0 && self.added < 2 * MOST_ADDED {
            let middle = self.sample((self.last.frequency * next.frequency).sqrt());
            self.step_to(middle, halvings - 1);
            return self.step_to(next, halvings - 1);
        }
        if is_long || !step.is_finite() {
            self.note(1.0, next.frequency, Cause::Boundary);
        }
        (self.turned, self.last) = (self.turned + step.im, next);
    }

    /// Fades the plant and the delays out at the last frequency. While the loop gain is under 1, that crosses no pole.
    fn leave_data(&mut self) {
        let (top, value) = (self.last.frequency, &self.data.values[self.data.values.len() - 1]);
        let steps = 2 * (self.closing.parts.delays.len() + self.data.size());
        for strength in (0..steps).rev().map(|k| k as f64 / steps as f64) {
            self.closing.close(top, &value.scale(strength), strength);
            let log = self.closing.log_characteristic();
            (self.turned, self.last.log) = (self.turned + change(self.last.log, log).im, log);
        }
        self.is_above = true;
    }

    /// `slope` is that of the characteristic function's size at the first frequency: its number of roots below that.
    fn conclude(mut self, slope: f64) -> Count {
        let (system, lowest) = (&self.closing.parts.system, self.data.points[self.count.first]);
        let each = if system.time.is_discrete() { PI } else { FRAC_PI_2 };
        let if_stable = each * (system.order() + self.data.integrators) as f64 - FRAC_PI_2 * slope.round();
        let unstable = self.data.unstable_poles as f64 + (if_stable - self.turned) / PI;
        // A pole is at the origin only if it is slower than the full depth of the continuation.
        let is_deep = self.data.band().low / lowest >= 2f64.powi(OCTAVES_BELOW - 1);
        if (slope - slope.round()).abs() > WHOLE_SLOPE || slope.round() != 0.0 && !is_deep {
            self.note(1.0, lowest, Cause::Boundary);
        }
        let is_whole = (unstable - unstable.round()).abs() <= WHOLE_COUNT;
        if !is_whole || unstable < -0.5 {
            self.note(1.0, lowest, if is_whole { Cause::TooFewPoles } else { Cause::Below });
        }
        Count { unstable: unstable.round() as usize, at_origin: slope.round() as usize, ..self.count }
    }
}
