//! The peak over frequency of a gain that meets uncertain blocks, as a function for a search.
//!
//! Near its optimum such a gain is flat over decades, with ripples that come and go, so there are no peaks to follow.
//! The search descends on its p-norm over ln ω instead, which is smooth, and p rises each time the true peak is measured.

use rayon::prelude::*;

use super::function::MapFunction;
use super::gain::{GainKind, MapGain};
use super::peaks::{COARSE, grid_at};
use super::view::{Effort, Evaluation, MovingView};
use crate::diagram::view::Window;
use crate::eigopt::Block;
use crate::linalg::C64;
use crate::lti::{Model, Resolution, SkewedGain};

/// The first p, the factor by which it rises, and the last. A lower one is smoother, and further from the peak.
const FIRST_POWER: f64 = 100.0;
const RISE: f64 = 4.0;
const LAST_POWER: f64 = 1e5;
/// The grid before any panel is halved.
const ROUGH: Resolution = Resolution { ratio: 0.8, ..COARSE };
/// A panel is halved, so many times at most, while the logarithm of the p-th power bends by more than `BENT` there and may
/// come within `FAINT` of its top.
const HALVINGS: usize = 4;
const BENT: f64 = 1.0;
const FAINT: f64 = 9.0;
/// A frequency with a smaller share of the norm adds no slope.
const LEAST_SHARE: f64 = 1e-5;
/// The fewest frequencies that are worth a thread.
const BATCH: usize = 8;

pub(crate) struct MapPlateau {
    gain: MapGain,
    window: Window,
    power: f64,
    missed: Vec<f64>,
    /// The last value, and its samples at rising frequencies.
    value: f64,
    samples: Vec<Sample>,
}

struct Sample {
    frequency: f64,
    gain: SkewedGain,
    /// The logarithm of the p-th power of the gain.
    height: f64,
    /// Its share of the norm's p-th power.
    share: f64,
}

fn highest(samples: &[Sample]) -> f64 {
    samples.iter().fold(f64::NEG_INFINITY, |top, own| own.height.max(top))
}

/// The middles of the panels that are too wide.
fn middles(samples: &[Sample]) -> Vec<f64> {
    let top = highest(samples);
    let is_too_wide = |k: &usize| {
        let near = samples[k.saturating_sub(2)..(k + 2).min(samples.len())].windows(3);
        let bend =
            near.fold(0.0, |bend, own| (own[0].height - 2.0 * own[1].height + own[2].height).abs().max(bend));
        bend > BENT && samples[k - 1].height.max(samples[*k].height) + 0.5 * bend > top - FAINT
    };
    (1..samples.len())
        .filter(is_too_wide)
        .map(|k| (samples[k - 1].frequency * samples[k].frequency).sqrt())
        .collect()
}

impl MapPlateau {
    pub fn new(gain: MapGain, window: Window) -> Self {
        Self { gain, window, power: FIRST_POWER, missed: Vec::new(), value: f64::NAN, samples: Vec::new() }
    }

    /// Each scaling starts from that of the last value at the next frequency.
    fn sampled(&self, model: &Model, frequencies: Vec<f64>) -> Option<Vec<Sample>> {
        let sample = |frequency: f64| {
            let nearby = self.samples.get(self.samples.partition_point(|own| own.frequency < frequency));
            let gain = self.gain.worst(model, frequency, nearby.map(|own| &own.gain))?;
            Some(Sample {
                frequency,
                height: self.power * gain.value.max(f64::MIN_POSITIVE).ln(),
                gain,
                share: 0.0,
            })
        };
        frequencies.into_par_iter().with_min_len(BATCH).map(sample).collect()
    }

    /// Samples that resolve the p-th power.
    fn resolved(&self, model: &Model) -> Option<Vec<Sample>> {
        let features = model.rough_features_with(&self.gain.weights.roots);
        let mut samples = self.sampled(model, grid_at(ROUGH, &features, self.gain.band, &self.missed))?;
        for _ in 0..if features.data.is_some() { 0 } else { HALVINGS } {
            samples.extend(self.sampled(model, middles(&samples))?);
            samples.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
        }
        Some(samples)
    }
}

impl MapFunction for MapPlateau {
    fn value(&mut self, view: &mut MovingView) -> Option<f64> {
        self.samples = self.resolved(&view.model(&self.window))?;
        view.effort += Effort::SCALING * self.samples.len() as f64;
        let (top, logs) =
            (highest(&self.samples), Vec::from_iter(self.samples.iter().map(|own| own.frequency.ln())));
        for (k, sample) in self.samples.iter_mut().enumerate() {
            // The trapezoid rule, but a plateau that runs on to 0 or infinity counts only in part.
            let width = 0.5 * (logs[(k + 1).min(logs.len() - 1)] - logs[k.saturating_sub(1)]);
            sample.share = width.clamp(f64::EPSILON, 1.0) * (sample.height - top).exp();
        }
        let sum: f64 = self.samples.iter().map(|own| own.share).sum();
        self.samples.iter_mut().for_each(|own| own.share /= sum);
        self.value = ((top + sum.ln()) / self.power).exp();
        Some(self.value).filter(|value| value.is_finite())
    }

    fn active(&mut self, view: &mut MovingView, at: Evaluation<'_>, _: f64) -> Vec<Block> {
        let slope = |Sample { frequency, gain, share, .. }: &Sample| {
            let linearized = (*share > LEAST_SHARE && gain.value > 0.0)
                .then(|| view.linearized(&self.window, *frequency))??;
            Some(self.gain.slope(&linearized, *frequency, gain, share * self.value / gain.value))
        };
        let dyads: Vec<_> =
            self.samples.par_iter().with_min_len(BATCH).filter_map(slope).flatten_iter().collect();
        vec![Block::scalar(C64::ZERO, self.value, view.gradient_of(&dyads, at).as_slice())]
    }

    fn badness(&self, measure: f64) -> f64 {
        if self.gain.kind == GainKind::Disk { measure.recip() } else { measure }
    }

    fn attend(&mut self, frequency: f64) {
        self.missed.push(frequency);
        self.power = (self.power * RISE).min(LAST_POWER);
    }

    fn refusal(&mut self, view: &mut MovingView) -> Option<&'static str> {
        let model = view.model(&self.window);
        Some(self.gain.unbounded(&model, &model.rough_features_with(&self.gain.weights.roots), 0.0)?.0)
    }
}
