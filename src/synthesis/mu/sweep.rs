//! The points at which μ is bounded: a grid, the tops of its peaks, and the spikes that real parameters cause.

use rayon::prelude::*;

use super::point::{MuPoint, Sample};
use crate::Result;
use crate::lti::{MixedStructure, Model, Perturbation, PerturbationSearch, climb_on_grid, local_maxima};

/// The most peaks that are climbed, and the most spikes that are added. Lower ones only add detail to a plot.
const MOST_PEAKS: usize = 20;
/// A peak below this share of the highest is not climbed, since the grid resolves it better than that.
const CONTENDER: f64 = 0.9;
/// The solver's tolerance leaves ripples of this relative height on a plateau, which are no peaks to climb.
const RIPPLE: f64 = 1e-7;

pub(super) struct Sweep<'a> {
    pub model: &'a Model,
    pub structure: &'a MixedStructure,
    /// By rising frequency, and never empty.
    samples: Vec<Sample>,
}

impl<'a> Sweep<'a> {
    pub fn on_grid(model: &'a Model, structure: &'a MixedStructure) -> Result<Self> {
        let top = model.time().top_frequency();
        let mut grid = Model::frequencies(&[model])?;
        // A plot's grid ends a decade past the poles, where a peak that is nearly flat may still lie ahead.
        let (low, high) =
            (grid.first().copied().unwrap_or(top.min(1.0)), grid.last().copied().unwrap_or(1.0));
        let beyond = (1..=6).flat_map(|k| [low / 3f64.powi(k), high * 3f64.powi(k)]);
        grid.extend(beyond.filter(|w| *w < top).chain([0.0, top]));
        grid.sort_by(f64::total_cmp);
        grid.dedup();
        let samples = grid.par_iter().map(|w| Sample::at(model, structure, *w)).collect::<Result<_>>()?;
        Ok(Self { model, structure, samples })
    }

    pub fn points(&self) -> impl Iterator<Item = &MuPoint> {
        self.samples.iter().map(|sample| &sample.point)
    }

    /// The first point with the highest upper bound.
    pub fn peak(&self) -> &MuPoint {
        &self.samples[self.peak_index()].point
    }

    /// The least Δ that was found at any point.
    pub fn least_perturbation(&self) -> Option<&Perturbation> {
        let found = self.samples.iter().filter_map(|sample| sample.perturbation.as_ref());
        found.min_by(|a, b| a.norm.total_cmp(&b.norm))
    }

    /// Returns its index. A sample that is already at that frequency stays.
    pub fn add(&mut self, sample: Sample) -> usize {
        let place =
            self.samples.binary_search_by(|known| known.point.frequency.total_cmp(&sample.point.frequency));
        place.unwrap_or_else(|index| {
            self.samples.insert(index, sample);
            index
        })
    }

    /// Adds the tops of the upper bound's highest peaks.
    pub fn climb_peaks(&mut self) -> Result<()> {
        self.climb(MOST_PEAKS)
    }

    /// Adds the frequencies to which the search for a least Δ moves from the points. With real blocks μ may be
    /// discontinuous, and positive only at such frequencies.
    pub fn find_spikes(&mut self) -> Result<()> {
        let mut found: Vec<_> =
            (0..self.samples.len()).into_par_iter().filter_map(|k| self.search_from(k)).collect();
        found.sort_by(|a, b| a.norm.total_cmp(&b.norm));
        // Many starts end on the same spike, which the best of them stands for.
        let mut cells = std::collections::BTreeSet::new();
        found.retain(|spike| {
            cells.insert(self.samples.partition_point(|s| s.point.frequency < spike.frequency))
        });
        found.into_iter().take(MOST_PEAKS).try_for_each(|spike| self.add_perturbation(spike))
    }

    /// Adds the top of the highest peak.
    pub fn climb_highest(&mut self) -> Result<()> {
        self.climb(1)
    }

    /// Seeks the least Δ from the peak.
    pub fn perturb_peak(&mut self) -> Result<()> {
        self.search_from(self.peak_index()).map_or(Ok(()), |found| self.add_perturbation(found))
    }

    fn climb(&mut self, most: usize) -> Result<()> {
        let finite = self.points().filter(|point| point.frequency.is_finite());
        let (grid, values): (Vec<_>, Vec<_>) = finite.map(|point| (point.frequency, point.upper)).unzip();
        let highest = values.iter().copied().fold(0.0, f64::max);
        let stands_out = |k: &usize| {
            let sides = [k.saturating_sub(1), (k + 1).min(grid.len() - 1)];
            values[*k] > CONTENDER * highest
                && sides.iter().any(|side| values[*side] < (1.0 - RIPPLE) * values[*k])
        };
        let (model, structure) = (self.model, self.structure);
        let mut upper = |w| Sample::upper_at(model, structure, w).map_or(0.0, |sample| sample.point.upper);
        for k in local_maxima(&values).into_iter().filter(stands_out).take(most) {
            self.add(Sample::at(model, structure, climb_on_grid(&grid, &values, k, &mut upper).frequency)?);
        }
        Ok(())
    }

    /// The search for a least Δ from one point. With real blocks it may move, except from an end of the axis.
    fn search_from(&self, k: usize) -> Option<Perturbation> {
        let frequency = |k: usize| self.samples[k].point.frequency;
        let may_move = self.structure.has_real() && k > 0 && k + 1 < self.samples.len();
        let spacing =
            if may_move { (0.5 * (frequency(k + 1) - frequency(k - 1))).min(frequency(k)) } else { 0.0 };
        let search = PerturbationSearch::at(self.model, self.structure, frequency(k))?;
        search.moving(spacing).least(&self.samples[k].scaling)
    }

    fn add_perturbation(&mut self, found: Perturbation) -> Result<()> {
        let index = self.add(Sample::at(self.model, self.structure, found.frequency)?);
        self.samples[index].offer(found);
        Ok(())
    }

    fn peak_index(&self) -> usize {
        let upper = |k: usize| self.samples[k].point.upper;
        (0..self.samples.len()).fold(0, |top, k| if upper(k) > upper(top) { k } else { top })
    }
}
