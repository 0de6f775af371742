//! The peak over frequency of a weighted map, or of the scaled `S − ½` whose inverse is a disk margin.

use super::function::MapFunction;
use super::view::{Evaluation, MovingView};
use crate::diagram::view::Window;
use crate::eigopt::Block;
use crate::linalg::{C64, CMat, CVector, Triplets, largest_singular_value};
use crate::lti::channel::Weights;
use crate::lti::{
    Band, Features, Model, Peak, Resolution, Scaling, ceiling, climb_on_grid, local_maxima, ordered,
};

/// The search's grid is coarse, since its result is measured by a fine one, and it then attends to what it missed.
const COARSE: Resolution = Resolution { ratio: 0.4, turn: 1.0, reach: 16.0 };
/// Further than this factor from the poles, the gain only creeps to its limit, which the band's ends give.
const NEAR_POLES: f64 = 16.0;
/// A frequency that was missed gets neighbours this share away, or so many radians of a delay's phase if that is less.
const BRACKET: f64 = 0.02;
const BRACKET_LAG: f64 = 0.5;
/// Peaks under this share of the highest are not climbed, and no more than so many are.
const RELEVANT: f64 = 0.6;
const MOST_PEAKS: usize = 8;
/// The most singular values in one block.
const MOST_DIRECTIONS: usize = 4;

/// A grid for a search over a band, with the `missed` frequencies.
pub(crate) fn coarse_grid(features: &Features, band: Band, missed: &[f64]) -> Vec<f64> {
    let (low, high) = features.ends(band);
    let near = (
        (features.span.0.min(high) / NEAR_POLES).max(low),
        (features.span.1.max(low) * NEAR_POLES).min(high),
    );
    let mut grid = features.grid(near, COARSE);
    let spread = |w: f64| BRACKET.min(BRACKET_LAG / (w * features.delay));
    let around = missed.iter().flat_map(|w| [-1.0, 0.0, 1.0].map(|side| w * (1.0 + side * spread(*w))));
    grid.extend(around.filter(|w| low < *w && *w < high).chain([low, high]));
    ordered(grid)
}

/// What the gain of a map is at one frequency.
pub(crate) struct MapGain {
    pub weights: Weights,
    pub band: Band,
    /// Whether the map is S, of which `S − ½` counts, under its best scaling.
    pub is_disk: bool,
}

impl MapGain {
    fn matrix(&self, w: f64, mut response: CMat) -> CMat {
        (0..response.nrows()).filter(|_| self.is_disk).for_each(|k| response[(k, k)] -= 0.5);
        self.weights.times(w, response)
    }

    /// It is infinite at a pole.
    pub fn at(&self, model: &Model, w: f64) -> f64 {
        match model.at(w).map(|response| self.matrix(w, response)) {
            Some(matrix) if self.is_disk && matrix.len() > 1 => Scaling::best(&matrix, 0.0).norm,
            Some(matrix) => largest_singular_value(&matrix),
            None => f64::INFINITY,
        }
    }

    /// The same, where 0 and infinity stand for their limits.
    pub fn near(&self, model: &Model, w: f64) -> f64 {
        model.features_with(&self.weights.roots).limit_at(w, &mut |w| self.at(model, w))
    }

    /// The square of the weighted map's Frobenius norm, which the H2 norm integrates.
    pub fn square(&self, model: &Model, w: f64) -> f64 {
        model.at(w).map_or(f64::INFINITY, |response| self.weights.times(w, response).norm_squared())
    }

    /// Why its peak is infinite, with the cure, and at which frequency. Its square must be integrable if `power` is −1.
    pub fn unbounded(&self, model: &Model, features: &Features, power: f64) -> Option<(&'static str, f64)> {
        let is_shaped = self.weights.are_two_sided();
        let at_zero = match is_shaped {
            true => {
                "its weights have an integrator that the controller lacks; give the controller an `integral`, or make the weight's pole a slow stable one"
            }
            false => {
                "its weight has a pole at 0 that the loop does not cancel; give the controller an `integral`, or the weight a `floor`"
            }
        };
        let at_infinity = match power {
            _ if is_shaped => {
                "its weights fall at high frequency faster than the controller does; give each as many zeros as poles"
            }
            0.0 => "its weight rises faster than the map falls; give the weight a fast pole",
            _ => {
                "it passes white noise straight through, so its H2 norm is infinite; add a filter, or a weight that falls"
            }
        };
        // With no weight a stable map is bounded, and one that is zero has only rounding to compare.
        let grows = features.grows_at_ends(self.band, power, &mut |w| self.at(model, w));
        let may_grow = [!self.weights.are_constant(), !self.weights.are_constant() || power < 0.0];
        (0..2)
            .find(|end| grows[*end] && may_grow[*end])
            .map(|end| [(at_zero, 0.0), (at_infinity, f64::INFINITY)][end])
    }

    /// The peak of a stable map, by a fine sweep.
    pub fn peak(&self, model: &Model) -> Peak {
        let features = model.features_with(&self.weights.roots);
        match self.unbounded(model, &features, 0.0) {
            Some((_, frequency)) => Peak { gain: f64::INFINITY, frequency },
            None => features.peak(self.band, &mut |w| self.at(model, w)),
        }
    }

    /// The singular values above `floor` at one frequency, as a block.
    fn block(
        &self,
        view: &MovingView,
        window: &Window,
        w: f64,
        at: Evaluation<'_>,
        floor: f64,
    ) -> Option<Block> {
        let linearized = view.linearized(window, w)?;
        let (mut matrix, mut left) = (self.matrix(w, linearized.response.clone()), self.weights.at(w));
        let mut factors = vec![1.0; matrix.ncols()];
        if self.is_disk && matrix.len() > 1 {
            // The best scaling is stationary, so its own change adds nothing.
            let scaling = Scaling::best(&matrix, 0.0);
            (matrix, factors) = (scaling.apply(&matrix), scaling.factors);
            left = left.map_with_location(|i, _, entry| entry * factors[i]);
        }
        let Triplets { u, mut values, v } = Triplets::leading(&matrix).ok()?;
        values.truncate(values.partition_point(|value| *value >= floor).clamp(1, MOST_DIRECTIONS));
        let (r, basis) = (values.len(), v.columns(0, values.len()).into_owned());
        let inputs = self.weights.on_inputs(w).map_or_else(|| basis.clone(), |right| right * &basis);
        let gradient = |i: usize, j: usize| {
            let input = CVector::from_fn(factors.len(), |k, _| inputs[(k, j)] / factors[k]);
            linearized.gradient(&left.ad_mul(&u.column(i)), &input, at)
        };
        let changes: Vec<_> = (0..r * r).map(|k| gradient(k % r, k / r)).collect();
        let slopes = CMat::from_fn(changes.first()?.len(), r * r, |variable, k| {
            0.5 * (changes[k][variable] + changes[k / r + r * (k % r)][variable].conj())
        });
        Some(Block {
            place: C64::new(0.0, w),
            values,
            slopes,
            basis: if r > 1 { basis } else { CMat::zeros(0, 0) },
        })
    }
}

pub(crate) struct MapPeaks {
    gain: MapGain,
    window: Window,
    missed: Vec<f64>,
    /// Those at the last value, highest first.
    peaks: Vec<Peak>,
}

impl MapPeaks {
    pub fn new(gain: MapGain, window: Window) -> Self {
        Self { gain, window, missed: Vec::new(), peaks: Vec::new() }
    }
}

impl MapFunction for MapPeaks {
    fn value(&mut self, view: &mut MovingView) -> Option<f64> {
        let model = view.model(&self.window);
        let grid =
            coarse_grid(&model.rough_features_with(&self.gain.weights.roots), self.gain.band, &self.missed);
        let gain = &mut |w| self.gain.at(&model, w);
        let values: Vec<_> = grid.iter().map(|w| gain(*w)).collect();
        let maxima = local_maxima(&values);
        let top = values[*maxima.first()?];
        let hopeful = maxima.into_iter().filter(|k| ceiling(&values, *k) >= RELEVANT * top).take(MOST_PEAKS);
        self.peaks = hopeful.map(|k| climb_on_grid(&grid, &values, k, gain)).collect();
        self.peaks.sort_by(Peak::highest_first);
        Some(self.peaks.first()?.gain)
    }

    fn active(&mut self, view: &mut MovingView, at: Evaluation<'_>, floor: f64) -> Vec<Block> {
        let near = self.peaks.iter().filter(|peak| peak.gain >= floor);
        near.filter_map(|peak| self.gain.block(view, &self.window, peak.frequency, at, floor)).collect()
    }

    fn badness(&self, measure: f64) -> f64 {
        if self.gain.is_disk { measure.recip() } else { measure }
    }

    fn attend(&mut self, frequency: f64) {
        self.missed.push(frequency);
    }

    fn refusal(&mut self, view: &mut MovingView) -> Option<&'static str> {
        let model = view.model(&self.window);
        Some(self.gain.unbounded(&model, &model.rough_features_with(&self.gain.weights.roots), 0.0)?.0)
    }
}
