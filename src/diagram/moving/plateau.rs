//! The peak over frequency of a gain that meets uncertain blocks, as a function for a search.
//!
//! Near its optimum such a gain is flat over decades, with ripples that come and go, so there are no peaks to follow.
//! The search descends on its p-norm over ln ω instead, which is smooth, and p rises each time the true peak is measured.

use std::sync::Arc;

use super::function::MapFunction;
use super::gain::{GainKind, MapGain};
use super::linearized::GradientSum;
use super::peaks::{COARSE, grid_at, knob};
use super::view::{Effort, Evaluation, MovingView};
use crate::diagram::view::Window;
use crate::eigopt::Block;
use crate::linalg::C64;
use crate::lti::{Resolution, SkewedGain};

/// The first p, the factor by which it rises, and the last.
const FIRST_POWER: f64 = 300.0;
const RISE: f64 = 4.0;
const LAST_POWER: f64 = 1e5;
/// A panel is halved, so many times at most, while it may count and its ends differ by more than e^this in the p-th power.
const HALVINGS: usize = 4;
const STEEP: f64 = 1.0;
const RATIO: f64 = 0.8;
const LEAST_SHARE: f64 = 1e-5;
/// A frequency counts unless it is lower than the top by e^this in the p-th power.
const FAINT: f64 = 9.0;

pub(crate) struct MapPlateau {
    gain: MapGain,
    window: Window,
    power: f64,
    missed: Vec<f64>,
    /// The last value, and each frequency that counts in it, with its share.
    value: f64,
    shares: Vec<(Sample, f64)>,
}

struct Sample {
    frequency: f64,
    gain: Arc<SkewedGain>,
    /// The logarithm of the p-th power of the gain.
    height: f64,
}

fn highest(samples: &[Sample]) -> f64 {
    samples.iter().fold(f64::NEG_INFINITY, |top, own| own.height.max(top))
}

impl MapPlateau {
    pub fn new(gain: MapGain, window: Window) -> Self {
        Self {
            gain,
            window,
            power: knob("P0", FIRST_POWER),
            missed: Vec::new(),
            value: f64::NAN,
            shares: Vec::new(),
        }
    }

    /// Rising frequencies that resolve the p-th power.
    fn samples(&self, view: &MovingView) -> Option<Vec<Sample>> {
        let model = view.model(&self.window);
        let sample = |frequency: f64| {
            let gain = self.gain.worst(&model, frequency)?;
            Some(Sample { frequency, height: self.power * gain.value.max(f64::MIN_POSITIVE).ln(), gain })
        };
        let features = model.rough_features_with(&self.gain.weights.roots);
        let grid = grid_at(
            Resolution { ratio: knob("RA", RATIO), ..COARSE },
            &features,
            self.gain.band,
            &self.missed,
        );
        let mut samples = grid.into_iter().map(sample).collect::<Option<Vec<_>>>()?;
        let (st, faint) = (knob("ST", STEEP), knob("FA", FAINT));
        for _ in 0..knob("HV", HALVINGS as f64) as usize {
            let (top, heights) = (highest(&samples), Vec::from_iter(samples.iter().map(|own| own.height)));
            for k in (1..samples.len()).rev() {
                // A parabola rises above two samples by an eighth of its second difference.
                let near = &heights[k.saturating_sub(2)..(k + 2).min(heights.len())];
                let bend =
                    near.windows(3).fold(0.0, |bend, own| (own[0] - 2.0 * own[1] + own[2]).abs().max(bend));
                if bend > st && heights[k - 1].max(heights[k]) + 0.5 * bend > top - faint {
                    samples.insert(k, sample((samples[k - 1].frequency * samples[k].frequency).sqrt())?);
                }
            }
        }
        Some(samples)
    }
}

impl MapFunction for MapPlateau {
    fn value(&mut self, view: &mut MovingView) -> Option<f64> {
        let samples = self.samples(view)?;
        view.effort += Effort::SCALING * samples.len() as f64;
        let (top, logs) = (highest(&samples), Vec::from_iter(samples.iter().map(|own| own.frequency.ln())));
        // The weights are those of the trapezoid rule, but a plateau that runs on to 0 or infinity counts only in part.
        let width = |k: usize| {
            (logs[(k + 1).min(logs.len() - 1)] - logs[k.saturating_sub(1)]).clamp(f64::EPSILON, 2.0) / 2.0
        };
        let terms = Vec::from_iter((0..logs.len()).map(|k| width(k) * (samples[k].height - top).exp()));
        let sum: f64 = terms.iter().sum();
        self.value = ((top + sum.ln()) / self.power).exp();
        let least = knob("LS", LEAST_SHARE);
        let counted = samples.into_iter().zip(terms).filter(|(_, term)| *term > least * sum);
        self.shares = counted.map(|(sample, term)| (sample, term / sum)).collect();
        Some(self.value).filter(|value| value.is_finite())
    }

    fn active(&mut self, view: &mut MovingView, at: Evaluation<'_>, _: f64) -> Vec<Block> {
        let mut sum = GradientSum::default();
        for (Sample { frequency, gain, .. }, share) in self.shares.iter().filter(|own| own.0.gain.value > 0.0)
        {
            let Some(linearized) = view.linearized(&self.window, *frequency) else { continue };
            self.gain.add_slope(&linearized, *frequency, gain, share * self.value / gain.value, &mut sum);
        }
        vec![Block::scalar(C64::ZERO, self.value, view.gradient_of(&sum, at).as_slice())]
    }

    fn badness(&self, measure: f64) -> f64 {
        if self.gain.kind == GainKind::Disk { measure.recip() } else { measure }
    }

    fn attend(&mut self, frequency: f64) {
        self.missed.push(frequency);
        self.power = (self.power * knob("RI", RISE)).min(LAST_POWER);
    }

    fn refusal(&mut self, view: &mut MovingView) -> Option<&'static str> {
        let model = view.model(&self.window);
        Some(self.gain.unbounded(&model, &model.rough_features_with(&self.gain.weights.roots), 0.0)?.0)
    }
}
