//! The data of a fit: scaled, weighted, and in real numbers.

use super::plane::Plane;
use super::settings::FitWeighting;
use crate::linalg::{C64, CMat, Mat};
use crate::lti::Measurement;

/// The gain at a frequency counts as no less than the median of so many neighbours on each side.
const NEIGHBOURS: usize = 3;
/// Nor as less than this share of the largest, where the modes of a model would cancel to rounding.
pub(super) const FAINTEST: f64 = 1e-10;
/// A frequency counts for less once the noise around it is this share of the gain, judged from so many neighbours.
const NOISY: f64 = 0.05;
const NOISE_WINDOW: usize = 21;
/// The slope of the phase is taken from this share of a frequency up to it.
const UPPER_BAND: f64 = 0.25;

/// A function of frequency is a column: its weighted real parts, and then its imaginary parts.
pub(super) struct Target {
    pub plane: Plane,
    pub frequencies: Vec<f64>,
    /// The frequencies, as points of the plane.
    points: Vec<C64>,
    weights: Vec<f64>,
    /// A column for each channel, in the order of a matrix's entries. Its norm is 1.
    data: Mat,
    /// The plant is the model with its rows and its columns times these.
    pub output_sizes: Vec<f64>,
    pub input_sizes: Vec<f64>,
}

impl Target {
    /// With about `most` of the frequencies at most, each of which then stands for its neighbours too.
    pub fn new(measurement: &Measurement, weighting: FitWeighting, most: usize) -> Self {
        let (output_sizes, input_sizes) = signal_sizes(measurement, weighting);
        let scaled =
            |value: &CMat| value.map_with_location(|i, j, own| own / output_sizes[i] / input_sizes[j]);
        let values: Vec<_> = measurement.values().iter().map(scaled).collect();
        let (all, kept) = (weights(&values, weighting), thinned(values.len(), most));
        let weights: Vec<_> = kept.iter().map(|(k, share)| all[*k] * share.sqrt()).collect();
        let plane = Plane::new(measurement.time(), measurement.frequencies().into());
        let frequencies: Vec<_> = kept.iter().map(|(k, _)| plane.frequencies[*k]).collect();
        let points = frequencies.iter().map(|w| plane.place(C64::new(0.0, *w))).collect();
        let target =
            Self { plane, frequencies, points, weights, data: Mat::zeros(0, 0), output_sizes, input_sizes };
        let data =
            target.columns(values[0].len(), |k, _, row| row.copy_from_slice(values[kept[k].0].as_slice()));
        Self { data, ..target }.normalized()
    }

    /// The same with each weight multiplied by a function of the frequency.
    pub fn emphasized(mut self, emphasis: impl Fn(f64) -> f64) -> Self {
        let factors: Vec<_> = self.frequencies.iter().map(|w| emphasis(*w)).collect();
        self.weights.iter_mut().zip(&factors).for_each(|(weight, factor)| *weight *= factor);
        Self { data: self.times(&self.data, |k| factors[k].into()), ..self }.normalized()
    }

    fn normalized(mut self) -> Self {
        let norm = self.data.norm();
        self.weights.iter_mut().for_each(|weight| *weight /= norm);
        Self { data: self.data / norm, ..self }
    }

    /// The outputs and the inputs.
    pub fn shape(&self) -> (usize, usize) {
        (self.output_sizes.len(), self.input_sizes.len())
    }

    /// The number of real numbers that are fitted.
    pub fn numbers(&self) -> usize {
        self.data.len()
    }

    /// So many functions, whose values `fill` gives for the number of a frequency and its point.
    pub fn columns(&self, count: usize, mut fill: impl FnMut(usize, C64, &mut [C64])) -> Mat {
        let rows = self.points.len();
        let (mut columns, mut row) = (Mat::zeros(2 * rows, count), vec![C64::ZERO; count]);
        for (k, (point, weight)) in self.points.iter().zip(&self.weights).enumerate() {
            fill(k, *point, &mut row);
            for (column, value) in columns.as_mut_slice().chunks_exact_mut(2 * rows).zip(&row) {
                (column[k], column[rows + k]) = (weight * value.re, weight * value.im);
            }
        }
        columns
    }

    /// Functions times a factor that depends on the number of the frequency.
    pub fn times(&self, columns: &Mat, factor: impl Fn(usize) -> C64) -> Mat {
        let (rows, mut product) = (self.points.len(), columns.clone());
        let factors: Vec<_> = (0..rows).map(factor).collect();
        for column in product.as_mut_slice().chunks_exact_mut(2 * rows) {
            let (real, imaginary) = column.split_at_mut(rows);
            for ((re, im), factor) in real.iter_mut().zip(imaginary).zip(&factors) {
                let value = factor * C64::new(*re, *im);
                (*re, *im) = (value.re, value.im);
            }
        }
        product
    }

    /// A function's value at one frequency, without its weight.
    pub fn value(&self, columns: &Mat, k: usize, column: usize) -> C64 {
        C64::new(columns[(k, column)], columns[(self.points.len() + k, column)]) / self.weights[k]
    }

    /// The data with this delay taken out.
    pub fn advanced(&self, delay: f64) -> Mat {
        if delay == 0.0 {
            self.data.clone()
        } else {
            self.times(&self.data, |k| C64::cis(self.frequencies[k] * delay))
        }
    }

    /// The mean slope of the phase over the upper part of the band, as a delay. The plant's own lag is in it.
    pub fn group_delay(&self) -> f64 {
        let turn = |k: usize| {
            let product = |own| self.value(&self.data, k, own) * self.value(&self.data, k + 1, own).conj();
            (0..self.data.ncols()).map(product).sum::<C64>()
        };
        // On a logarithmic grid a delay ends up turning by more than half a circle between two frequencies. So each
        // turn is taken as near as can be to what the slope under it foretells.
        let mut lags = vec![0.0];
        let slope = |lags: &[f64]| {
            let (top, all) = (lags.len() - 1, &self.frequencies);
            let first = all.partition_point(|w| *w < UPPER_BAND * all[top]).min(top.saturating_sub(1));
            if top == 0 { 0.0 } else { (lags[top] - lags[first]) / (all[top] - all[first]) }
        };
        for (k, pair) in self.frequencies.windows(2).enumerate() {
            let foretold = slope(&lags) * (pair[1] - pair[0]);
            lags.push(lags[k] + foretold + (turn(k) * C64::cis(-foretold)).arg());
        }
        slope(&lags).max(0.0)
    }
}

/// Powers of two that bring the outputs, and then the inputs, to like sizes, so that their units do not matter.
fn signal_sizes(measurement: &Measurement, weighting: FitWeighting) -> (Vec<f64>, Vec<f64>) {
    let largest = measurement.values().iter().flatten().map(|value| value.norm()).fold(0.0, f64::max);
    let mut energy = Mat::zeros(measurement.outputs(), measurement.inputs());
    measurement.values().iter().for_each(|value| energy += value.map(|own| (own / largest).norm_sqr()));
    let sizes = |energies: &[f64]| -> Vec<f64> {
        let top = energies.iter().copied().fold(0.0, f64::max);
        let is_scaled = |own: f64| weighting != FitWeighting::Absolute && own > 0.0;
        energies
            .iter()
            .map(|own| if is_scaled(*own) { (0.5 * (own / top).log2()).trunc().exp2() } else { 1.0 })
            .collect()
    };
    let outputs = sizes(energy.column_sum().as_slice());
    let inputs = sizes(energy.map_with_location(|i, _, own| own / outputs[i].powi(2)).row_sum().as_slice());
    (outputs.iter().map(|size| size * largest.log2().round().exp2()).collect(), inputs)
}

fn weights(values: &[CMat], weighting: FitWeighting) -> Vec<f64> {
    if weighting == FitWeighting::Absolute {
        return vec![1.0; values.len()];
    }
    let gains: Vec<_> = values.iter().map(CMat::norm).collect();
    let floor = FAINTEST * gains.iter().copied().fold(0.0, f64::max);
    // A second difference of white noise has six times its variance.
    let bend = |near: &[CMat]| (&near[0] + &near[2] - near[1].scale(2.0)).norm() / 6_f64.sqrt();
    let bends: Vec<_> = values.windows(3).map(bend).collect();
    let noise = |k: usize| match bends.len().checked_sub(NOISE_WINDOW) {
        Some(last) => median(&bends[k.saturating_sub(NOISE_WINDOW / 2).min(last)..][..NOISE_WINDOW]),
        None => 0.0,
    };
    // The bottom of a notch is mostly noise.
    let gain = |k: usize| {
        let reach = NEIGHBOURS.min(k).min(gains.len() - 1 - k);
        gains[k].max(median(&gains[k - reach..=k + reach])).max(floor)
    };
    (0..gains.len()).map(|k| gain(k).hypot(noise(k) / NOISY).recip()).collect()
}

fn median(values: &[f64]) -> f64 {
    *values.to_vec().select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}

/// The places that are kept, each with the number that it stands for. The first are all kept, since on an even grid
/// they are whole decades.
fn thinned(count: usize, most: usize) -> Vec<(usize, f64)> {
    let (mut kept, mut place) = (Vec::new(), 0);
    while place < count {
        let stride = count.div_ceil(most).min(1 + 32 * place / most).min(count - place);
        kept.push((place + stride / 2, stride as f64));
        place += stride;
    }
    kept
}
