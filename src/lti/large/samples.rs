//! The whole response of a large plant with few signals, at frequencies that are as close as it needs.

use std::sync::Arc;

use rayon::prelude::*;

use super::projection::FEW;
use super::sparse_loop::{PORTS, STATES, SparsePlant};
use crate::Breakdown;
use crate::linalg::{self, C64, CMat, Divisor, Mat, Shiftable, Sparse};
use crate::lti::{Band, Evaluator, Peak, StateSpace, Time};

/// The first samples in each decade. A resonance between two of them shows by its tails, unless it is very sharp.
const PER_DECADE: f64 = 10.0;
/// A response is resolved where its neighbours foretell each sample to this share. Less finds fainter resonances, and
/// takes more samples for each.
const RESOLUTION: f64 = 0.01;
/// A response counts as no less than this share of its largest size.
const FAINTEST: f64 = 1e-4;
/// A peak is known once no interval can hide a gain that is higher by this share.
const PEAK_ACCURACY: f64 = 2e-7;
/// No interval is split that is narrower than this share of its frequency.
const NARROWEST: f64 = 1e-11;
/// The work that resolving a response may take, in about nanoseconds of one core, and the limits on its samples.
const BUDGET: f64 = 3e10;
const FEWEST_SAMPLES: f64 = 200.0;
const MOST_SAMPLES: f64 = 12_000.0;
/// Samples are cheap if the budget buys this many.
const CHEAP: f64 = 4000.0;
/// The work of a sample for each entry of a Cholesky factor of A, beside that of its multiplications.
const WORK_PER_ENTRY: f64 = 150.0;
/// The most intervals that one round splits for a peak, the most promising first, and the most rounds.
const SPLITS_FOR_PEAK: usize = 48;
const PEAK_ROUNDS: usize = 40;

/// The response from w and u to z and y at one frequency, without the feedthrough.
#[derive(Clone)]
pub(super) struct Sample {
    pub frequency: f64,
    pub value: CMat,
}

#[derive(Clone)]
pub(super) struct Samples {
    source: Arc<Source>,
    /// By rising frequency.
    pub all: Vec<Sample>,
    /// How many samples one resolution may add.
    allowance: usize,
}

/// The plant, ready to be sampled.
struct Source {
    shiftable: Shiftable,
    /// `[B1 B2]`, and then C1 and C2.
    inputs: [Sparse; 2],
    outputs: [Sparse; 2],
    time: Time,
}

impl Source {
    /// `None` at a pole.
    fn sample(&self, frequency: f64) -> Option<Sample> {
        let (lu, mut entries) = (self.shiftable.factor(self.time.point(frequency))?, Vec::new());
        for column in self.inputs.iter().flat_map(Sparse::col_iter) {
            let mut state = vec![C64::ZERO; column.nrows()];
            column.row_indices().iter().zip(column.values()).for_each(|(i, v)| state[*i] = v.into());
            lu.solve(false, &mut state);
            for outputs in &self.outputs {
                let first = entries.len();
                entries.resize(first + outputs.nrows(), C64::ZERO);
                linalg::add_sparse_product(&mut entries[first..], outputs, false, &state);
            }
        }
        let rows = self.outputs.iter().map(Sparse::nrows).sum();
        let value = CMat::from_vec(rows, entries.len() / rows, entries);
        value.iter().all(|entry| entry.is_finite()).then_some(Sample { frequency, value })
    }
}

impl SparsePlant {
    /// Whether its whole response is small enough to be kept at many frequencies.
    pub(super) fn has_few_signals(&self) -> bool {
        let (ports, (y, u)) = (&self.open[PORTS][PORTS], self.d22.shape());
        [ports.nrows(), ports.ncols(), y, u].iter().all(|count| *count <= FEW)
    }

    /// Whether the first samples take well under a second.
    pub(super) fn is_cheap_to_sample(&self) -> bool {
        self.has_few_signals() && self.affordable_samples() >= CHEAP
    }

    fn affordable_samples(&self) -> f64 {
        let fill = Divisor::fill(&self.open[STATES][STATES]) as f64;
        BUDGET / (fill * (WORK_PER_ENTRY + fill / self.order() as f64))
    }

    /// `[[D11, D12], [D21, D22]]`.
    pub(super) fn feedthrough(&self) -> Mat {
        let [d11, d12, d21] =
            [&self.open[PORTS][PORTS], &self.drives[PORTS], &self.reads[PORTS]].map(Mat::from);
        linalg::blocks(&[&[&d11, &d12], &[&d21, &self.d22]])
    }
}

impl Samples {
    /// Resolves the response over a finite, positive band, beginning with its known `resonances`.
    pub fn new(plant: &SparsePlant, band: Band, resonances: &[f64]) -> Result<Self, Breakdown> {
        let [[a, b1], [c1, _]] = &plant.open;
        let source = Source {
            shiftable: Shiftable::new(a, plant.e.as_ref().map(Divisor::matrix))?,
            inputs: [b1, &plant.drives[STATES]].map(Sparse::clone),
            outputs: [c1, &plant.reads[STATES]].map(Sparse::clone),
            time: plant.time,
        };
        let allowance = plant.affordable_samples().clamp(FEWEST_SAMPLES, MOST_SAMPLES) as usize;
        let mut samples = Self { source: source.into(), all: Vec::new(), allowance };
        samples.add([&band.spread(PER_DECADE), resonances].concat());
        if samples.all.len() < PER_DECADE as usize {
            return Err(Breakdown("the response of a large plant"));
        }
        samples.resolve(|sample| sample.value.clone());
        Ok(samples)
    }

    /// The sample at a frequency, which need not be one of its own. `None` at a pole.
    pub fn at(&self, frequency: f64) -> Option<Sample> {
        self.source.sample(frequency)
    }

    /// Adds those of these frequencies that are positive and new.
    pub fn add(&mut self, mut frequencies: Vec<f64>) {
        frequencies.retain(|w| *w > 0.0 && w.is_finite());
        self.all.par_extend(frequencies.into_par_iter().filter_map(|w| self.source.sample(w)));
        self.all.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
        self.all.dedup_by(|b, a| b.frequency - a.frequency <= 0.1 * NARROWEST * b.frequency);
    }

    /// Splits the intervals on both sides of these samples. Says whether that added any.
    fn split_around(&mut self, places: impl Iterator<Item = usize>) -> bool {
        let mut intervals = Vec::from_iter(places.flat_map(|k| [k.wrapping_sub(1), k]));
        intervals.sort_unstable();
        intervals.dedup();
        let ends = intervals
            .into_iter()
            .filter_map(|k| Some((self.all.get(k)?.frequency, self.all.get(k + 1)?.frequency)));
        let middles =
            ends.filter(|(low, high)| high - low > NARROWEST * high).map(|(low, high)| (low * high).sqrt());
        let before = self.all.len();
        self.add(middles.collect());
        self.all.len() > before
    }

    /// Adds samples until a matrix function of them is smooth from one to the next, or the allowance is spent.
    pub fn resolve(&mut self, function: impl Fn(&Sample) -> CMat + Sync) {
        let most = self.all.len() + self.allowance;
        loop {
            let values: Vec<_> = self.all.par_iter().map(&function).collect();
            let sizes = entry_sizes(&values);
            let values = Vec::from_iter(values.iter().map(|own| in_sizes(own, &sizes)));
            let floor = FAINTEST * values.iter().map(CMat::norm).fold(0.0, f64::max);
            let roughness = |k: usize| {
                let near = self.neighbours(k, 2);
                let size = near.iter().map(|(own, _)| values[*own].norm()).fold(floor, f64::max);
                let miss = near
                    .iter()
                    .fold(values[k].clone(), |rest, (own, share)| rest - values[*own].scale(*share));
                (k, miss.norm() / size)
            };
            let mut rough =
                Vec::from_iter((2..values.len() - 2).map(roughness).filter(|own| own.1 > RESOLUTION));
            rough.sort_by(|a, b| b.1.total_cmp(&a.1));
            let room = most.saturating_sub(self.all.len()) / 2;
            if !self.split_around(rough.into_iter().take(room).map(|own| own.0)) {
                return;
            }
        }
    }

    /// So many samples on each side of this one, with their shares in its interpolation.
    fn neighbours(&self, k: usize, reach: usize) -> Vec<(usize, f64)> {
        let others = || (k - reach..=k + reach).filter(|own| *own != k);
        let offset = |own: usize| (self.all[own].frequency / self.all[k].frequency).ln();
        let share =
            |i: usize| others().filter(|j| *j != i).map(|j| offset(j) / (offset(j) - offset(i))).product();
        others().map(|i| (i, share(i))).collect()
    }

    /// The [`Self::peak`] in place of a model's `guess`. One at frequency zero or infinity lies beyond every sample, and
    /// stands if it is higher. At zero it is first scaled by the error of the `fit` behind it, at the lowest sample.
    pub fn corrected_peak(
        &mut self,
        band: Band,
        mut guess: Peak,
        fit: Option<&StateSpace>,
        gain: impl Fn(&Sample) -> f64 + Sync,
    ) -> Peak {
        if let Some(fit) = fit.filter(|_| guess.frequency == 0.0) {
            let lowest = &self.all[0];
            let modelled = Sample { value: Evaluator::new(fit).matrix(lowest.frequency), ..*lowest };
            guess.gain *=
                Some(gain(lowest) / gain(&modelled)).filter(|ratio| ratio.is_normal()).unwrap_or(1.0);
        }
        self.add(vec![guess.frequency]);
        self.peak(band, gain)
            .filter(|peak| guess.frequency.is_normal() || peak.gain > guess.gain)
            .unwrap_or(guess)
    }

    /// The highest `gain` in a band. Intervals are split for as long as their bend leaves room for a higher one.
    pub fn peak(&mut self, band: Band, gain: impl Fn(&Sample) -> f64 + Sync) -> Option<Peak> {
        let (mut known, mut top) = (Vec::<Peak>::new(), None);
        self.add(vec![band.low, band.high]);
        for _ in 0..PEAK_ROUNDS {
            let value = |sample: &Sample| {
                let old = known.binary_search_by(|own| own.frequency.total_cmp(&sample.frequency));
                old.map_or_else(|_| Peak { gain: gain(sample), frequency: sample.frequency }, |k| known[k])
            };
            known = self.all.par_iter().map(value).collect();
            let is_inside = |own: &Peak| band.contains(own.frequency);
            let highest = known.iter().copied().filter(is_inside).min_by(Peak::highest_first)?;
            top = Some(highest);
            let ceiling = |k: usize| {
                let line: f64 =
                    self.neighbours(k, 1).iter().map(|(own, share)| share * known[*own].gain).sum();
                (k, known[k].gain + (known[k].gain - line).abs())
            };
            let ceilings = (1..known.len() - 1).filter(|k| is_inside(&known[*k])).map(ceiling);
            let mut open =
                Vec::from_iter(ceilings.filter(|own| own.1 > (1.0 + PEAK_ACCURACY) * highest.gain));
            open.sort_by(|a, b| b.1.total_cmp(&a.1));
            if !self.split_around(open.into_iter().take(SPLITS_FOR_PEAK / 2).map(|own| own.0)) {
                break;
            }
        }
        top
    }
}

/// The size of each entry of some matrices, from that of its row and then of its column, so that no signal's unit
/// matters. It is zero in a row or a column that always is.
pub(super) fn entry_sizes(values: &[CMat]) -> Mat {
    let (rows, columns) = values[0].shape();
    let largest = values.iter().fold(Mat::zeros(rows, columns), |most, own| most.sup(&own.map(C64::norm)));
    let of_rows = Mat::from_fn(rows, columns, |i, _| largest.row(i).max());
    let shares = largest.zip_map(&of_rows, |own, row| if row > 0.0 { own / row } else { 0.0 });
    Mat::from_fn(rows, columns, |i, j| of_rows[(i, j)] * shares.column(j).max())
}

/// A matrix with each entry divided by its size.
pub(super) fn in_sizes(value: &CMat, sizes: &Mat) -> CMat {
    value.zip_map(sizes, |own, size| if size.is_normal() { own / size } else { C64::ZERO })
}
