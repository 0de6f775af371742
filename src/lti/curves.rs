//! Frequency responses as data for tables and plots.

use std::f64::consts::TAU;

use super::factored::Factored;
use super::sweep::{Features, Resolution};
use super::{Band, Model, Work};
use crate::linalg::{C64, complex_singular_values};
use crate::{Error, Result};

/// The response of one output to one input at one frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BodePoint {
    /// The frequency.
    pub frequency: f64,
    /// The gain as a ratio; infinite at a pole.
    pub magnitude: f64,
    /// The phase in degrees, continuous in the frequency. At 0⁺ it is 90° × (zeros − poles at the origin),
    /// and 180° less if the low-frequency gain is negative.
    pub phase_degrees: f64,
}

impl BodePoint {
    /// The response as a complex number: a point of the Nyquist curve.
    pub fn value(&self) -> C64 {
        C64::from_polar(self.magnitude, self.phase_degrees.to_radians())
    }
}

/// The angle of `value` that is nearest to `guess`.
pub(super) fn angle_near(value: C64, guess: f64) -> f64 {
    let is_defined = value.is_finite() && value.norm() > 0.0;
    if is_defined { value.arg() + TAU * ((guess - value.arg()) / TAU).round() } else { guess }
}

impl Model {
    /// Rising frequencies for a plot of all these models. They run a decade past the poles, or to the Nyquist
    /// frequency, and resolve every resonance and antiresonance.
    pub fn frequencies(models: &[&Self]) -> Result<Vec<f64>> {
        let Some(time) = models.first().map(|model| model.time()) else { return Ok(vec![]) };
        if let Some(measured) = Self::measured_frequencies(models) {
            return Ok(measured);
        }
        let (mut poles, mut zeros, mut delay) = (Vec::new(), Vec::new(), 0.0);
        let mut ceiling = 0f64;
        for model in models {
            poles.extend(model.system.split_origin(&model.poles).0);
            if model.inputs() == model.outputs() {
                zeros.extend(model.system.split_origin(&model.system.zeros()?).0);
            }
            delay = model.delay().max(delay);
            ceiling = ceiling.max(model.fastest_true_dynamics()?);
        }
        // A zero widens the range by two decades at most, since a far one is of no interest.
        let (slowest, fastest) = Features::new(poles.iter().copied(), delay, time).span;
        let features = Features::new(poles.into_iter().chain(zeros), delay, time);
        let low = features.span.0.max(slowest / 100.0) / 10.0;
        let high = features.span.1.min(fastest * 100.0).min(ceiling) * 10.0;
        let (low, high) = (
            10f64.powf(low.log10().floor()),
            10f64.powf((high.log10() - 0.3).ceil()).min(time.top_frequency()),
        );
        Ok(features.grid((low, high), Resolution { ratio: 0.08, turn: 0.3, reach: 1000.0 }))
    }

    /// The frequencies of the measured plants in these models, if they have any.
    pub(crate) fn measured_frequencies(models: &[&Self]) -> Option<Vec<f64>> {
        let maps = models.iter().filter_map(|model| model.data.as_ref());
        let mut all: Vec<_> = maps.flat_map(|map| map.data().frequencies()).copied().collect();
        all.sort_by(f64::total_cmp);
        all.dedup();
        (!all.is_empty()).then_some(all)
    }

    /// With a delay, the frequency past which only its Padé model has roots. Otherwise infinite.
    fn fastest_true_dynamics(&self) -> Result<f64> {
        let Some(exact) = &self.exact else { return Ok(f64::INFINITY) };
        let poles = exact.system.poles()?.into_iter().map(|pole| pole.norm());
        Ok(poles.chain(exact.delays.iter().map(|delay| 3.0 / delay)).fold(0.0, f64::max))
    }

    /// The response of one output to one input, counted from 0. The phase at a frequency does not depend on
    /// which others are asked for.
    pub fn bode(&self, output: usize, input: usize, frequencies: &[f64]) -> Result<Vec<BodePoint>> {
        if output >= self.outputs() || input >= self.inputs() {
            let problem = format!("it has only {} outputs and {} inputs", self.outputs(), self.inputs());
            return Err(Error::invalid(self.name(), problem));
        }
        if let Some(w) = frequencies.iter().find(|w| !(w.is_finite() && **w >= 0.0)) {
            return Err(Error::invalid(
                "frequencies",
                format!("each must be finite and not negative, unlike {w}"),
            ));
        }
        let entry = self.entry(output, input);
        if let Some(map) = &entry.data {
            return Ok(map.bode(frequencies));
        }
        let factored = Factored::new(&entry)?;
        let lag = entry.exact.as_ref().map(|exact| Lag::new(&factored, &exact.delays));
        let point = |&frequency: &f64| {
            let guess = factored.phase(frequency) + lag.as_ref().map_or(0.0, |lag| lag.at(frequency));
            let value = factored.at(frequency);
            BodePoint {
                frequency,
                magnitude: value.norm(),
                phase_degrees: angle_near(value, guess).to_degrees(),
            }
        };
        Ok(frequencies.iter().map(point).collect())
    }

    /// The singular values at each frequency, descending; all infinite at a pole.
    pub fn singular_values(&self, frequencies: &[f64]) -> Result<Vec<Vec<f64>>> {
        Work::SWEEP.check(self.inputs(), self.outputs())?;
        let at_pole = vec![f64::INFINITY; self.inputs().min(self.outputs())];
        let values = |w: &f64| self.at(*w).map_or(Ok(at_pole.clone()), |h| complex_singular_values(&h));
        Ok(frequencies.iter().map(values).collect::<Result<_, _>>()?)
    }
}

/// The true phase less the Padé model's, unwrapped along a fixed grid around the slope of the leading delay.
struct Lag {
    delay: f64,
    /// Frequencies, and the difference there with that slope removed.
    track: Vec<(f64, f64)>,
}

impl Lag {
    fn new(factored: &Factored, delays: &[f64]) -> Self {
        let longest = super::delay::longest(delays);
        let grid = Features::new(factored.roots(), longest, super::Time::Continuous).fine_grid(Band::ALL);
        let ratios: Vec<_> = grid.iter().map(|&w| factored.at(w) * C64::cis(-factored.phase(w))).collect();
        let unwrapped = |&delay: &f64| {
            let mut angle = 0.0;
            let follow = |(&w, ratio): (&f64, &C64)| {
                angle = angle_near(ratio * C64::cis(w * delay), angle);
                (w, angle)
            };
            Self { delay, track: grid.iter().zip(&ratios).map(follow).collect() }
        };
        let travel = |lag: &Self| lag.track.windows(2).map(|pair| (pair[1].1 - pair[0].1).abs()).sum::<f64>();
        let least = |best: Self, other: Self| if travel(&other) < travel(&best) { other } else { best };
        delays.iter().map(unwrapped).fold(unwrapped(&0.0), least)
    }

    fn at(&self, w: f64) -> f64 {
        self.track[self.track.partition_point(|point| point.0 <= w).saturating_sub(1)].1 - w * self.delay
    }
}
