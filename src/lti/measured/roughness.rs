//! How far the true response may stray from the line between two neighbouring points.
//!
//! A resonance `r/(j(ω − ωₙ) + ζωₙ)` that lies between them leaves only its tails in the data: a kink, which no smooth
//! curve through four points explains. Its peak is about `r/(ζωₙ)`, and the kink gives r. Noise makes kinks too, but
//! everywhere alike, so only what stands out from the noise is taken for a resonance.

use std::f64::consts::FRAC_PI_2;

use super::deviations::{self, Deviations};
use crate::linalg::{C64, CMat, Mat};

/// The damping that a hidden resonance is taken to have. Less refuses more data that is in truth smooth.
const LEAST_DAMPING: f64 = 0.002;
/// Noise is what this many points in a row leave after the best polynomial, at the lower quartile of so many such rows.
const NOISE_POINTS: usize = 7;
const NOISE_ROWS: usize = 24;
/// A kink counts as noise up to this multiple of that, but never beyond this share of the response.
const NOISE_ALLOWANCE: f64 = 10.0;
const MOST_NOISE: f64 = 0.25;
/// The first lines of a spectrum are its noisiest, and too few to show it. So many are taken to have this much more.
const FIRST_LINES: usize = 8;
const FIRST_LINES_NOISE: f64 = 3.0;

/// The weights, of unit length, that cancel each polynomial with fewer coefficients than there are `places`.
fn difference_weights(places: &[f64]) -> Vec<f64> {
    let width = places[places.len() - 1] - places[0];
    let weight = |(i, own): (usize, &f64)| {
        let others = places.iter().enumerate().filter(|(k, _)| *k != i);
        others.map(|(_, other)| width / (own - other)).product::<f64>()
    };
    let weights: Vec<_> = places.iter().enumerate().map(weight).collect();
    let length = weights.iter().map(|weight| weight * weight).sum::<f64>().sqrt();
    weights.into_iter().map(|weight| weight / length).collect()
}

/// So many indices in a row, as nearly around `middle` as `total` allows.
fn around(middle: usize, count: usize, total: usize) -> std::ops::Range<usize> {
    let first = (middle + 1).saturating_sub(count / 2).min(total.saturating_sub(count));
    first..(first + count).min(total)
}

/// One entry of a response.
struct Curve {
    values: Vec<C64>,
    /// With a continuous phase.
    logs: Vec<C64>,
}

impl Curve {
    fn new(values: Vec<C64>) -> Self {
        let mut logs = vec![values[0].ln()];
        for (k, pair) in values.windows(2).enumerate() {
            let step = (pair[1] / pair[0]).ln();
            logs.push(if step.is_finite() && logs[k].is_finite() { logs[k] + step } else { pair[1].ln() });
        }
        Self { values, logs }
    }

    /// What a polynomial leaves of the points from `first` on, in units of the value `typical`. The polynomial is in
    /// the logarithm, in the value, which suits an antiresonance, or in its inverse, which suits a resolved resonance.
    fn kink(&self, first: usize, weights: &[f64], typical: C64, is_resolved: bool) -> C64 {
        let sum = |term: &dyn Fn(usize) -> C64| {
            (first..).zip(weights).map(|(k, weight)| term(k) * weight).sum::<C64>()
        };
        let inverse = is_resolved.then(|| -typical * sum(&|k| typical / self.values[k]));
        let others = [typical * sum(&|k| self.logs[k])].into_iter().chain(inverse);
        others.fold(
            sum(&|k| self.values[k]),
            |least, own| if own.norm_sqr() < least.norm_sqr() { own } else { least },
        )
    }
}

/// The entries of a response, over `ln ω`.
pub(super) struct Roughness<'a> {
    places: Vec<f64>,
    values: &'a [CMat],
    curves: Vec<Curve>,
    /// For each row of [`NOISE_POINTS`] and each entry, what is left of it as a share of its size.
    leftovers: Vec<Vec<f64>>,
}

impl<'a> Roughness<'a> {
    pub fn new(frequencies: &[f64], values: &'a [CMat]) -> Self {
        let places: Vec<_> = frequencies.iter().map(|w| w.ln()).collect();
        let curve = |entry: usize| Curve::new(values.iter().map(|value| value[entry]).collect());
        let curves: Vec<_> = (0..values[0].len()).map(curve).collect();
        let leftover = |(first, row): (usize, &[f64])| {
            let weights = difference_weights(row);
            let share = |curve: &Curve| {
                let typical = curve.values[first + NOISE_POINTS / 2];
                // The least of NaN and 1 is 1.
                (curve.kink(first, &weights, typical, false).norm() / typical.norm()).min(1.0)
            };
            curves.iter().map(share).collect()
        };
        let leftovers = places.windows(NOISE_POINTS).enumerate().map(leftover).collect();
        Self { places, values, curves, leftovers }
    }

    /// The noise on each entry near a point, as a share of it. Too few points show none.
    pub fn noise(&self, point: usize) -> Mat {
        let (outputs, inputs) = self.values[0].shape();
        let rows = around(point.saturating_sub(NOISE_POINTS / 2), NOISE_ROWS, self.leftovers.len());
        let quartile = |entry: usize| {
            let mut shares: Vec<_> = self.leftovers[rows.clone()].iter().map(|row| row[entry]).collect();
            if shares.len() < NOISE_ROWS {
                0.0
            } else {
                *shares.select_nth_unstable_by(NOISE_ROWS / 4, f64::total_cmp).1
            }
        };
        let factor = if point < FIRST_LINES { FIRST_LINES_NOISE } else { 1.0 };
        Mat::from_iterator(outputs, inputs, (0..outputs * inputs).map(quartile)) * factor
    }

    /// For the interval from the point `k` to the next: a hidden resonance or the noise, and the bulge of the curve.
    pub fn deviations(&self, k: usize) -> Deviations {
        let (low, high) = (&self.values[k], &self.values[k + 1]);
        let (four, three) = (around(k, 4, self.places.len()), around(k, 3, self.places.len()));
        let (middle, half) =
            (0.5 * (self.places[k] + self.places[k + 1]), 0.5 * (self.places[k + 1] - self.places[k]));
        let [kinked, bent] = [&four, &three].map(|points| difference_weights(&self.places[points.clone()]));
        // What each difference makes of a pole's tails, and of a parabola.
        let felt = |weights: &[f64], first: usize, power: i32| {
            weights
                .iter()
                .zip(&self.places[first..])
                .map(|(weight, x)| weight * (x - middle).powi(power))
                .sum::<f64>()
                .abs()
        };
        let to_peak = (LEAST_DAMPING * felt(&kinked, four.start, -1)).recip().max(1.0);
        let to_bulge = (half * half / felt(&bent, three.start, 2)).min(1.0);
        let typical =
            low.zip_map(high, |low, high| if low.norm_sqr() > high.norm_sqr() { low } else { high });
        let (noise, sizes) = (self.noise(k), deviations::sizes(&typical));
        let hidden = typical.map_with_location(|i, j, typical| {
            let is_resolved = (high[(i, j)] / low[(i, j)]).arg().abs() < FRAC_PI_2;
            let kink = self.curves[i + j * low.nrows()].kink(four.start, &kinked, typical, is_resolved);
            let most = MOST_NOISE * (sizes.row(i).max() * sizes.column(j).max()).sqrt();
            let excess = kink.norm() - (NOISE_ALLOWANCE * noise[(i, j)] * sizes[(i, j)]).min(most);
            if excess > 0.0 { kink * (1.0 + (to_peak - 1.0) * excess / kink.norm()) } else { kink }
        });
        let bulge = typical.map_with_location(|i, j, typical| {
            let logs = &self.curves[i + j * low.nrows()].logs[three.start..];
            let share = logs.iter().zip(&bent).map(|(log, weight)| log * weight).sum::<C64>() * to_bulge;
            if share.is_finite() { typical * share } else { C64::ZERO }
        });
        Deviations::new([hidden, bulge])
    }
}
