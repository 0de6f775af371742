//! The peak over frequency of a map's gain, as a function for a search.

use super::function::MapFunction;
use super::gain::{GainKind, MapGain};
use super::view::{Evaluation, MovingView};
use crate::diagram::view::Window;
use crate::eigopt::Block;
use crate::lti::{
    Band, DataMap, Features, Model, Peak, Resolution, ceiling, climb_on_grid, local_maxima, ordered,
};

/// The search's grid is coarse, since its result is measured by a fine one, and it then attends to what it missed.
pub(super) const COARSE: Resolution = Resolution { ratio: 0.4, turn: 1.0, reach: 16.0 };
/// Further than this factor from the poles, the gain only creeps to its limit, which the band's ends give.
const NEAR_POLES: f64 = 16.0;
/// A frequency that was missed gets neighbours this share away, or so many radians of a delay's phase if that is less.
const BRACKET: f64 = 0.02;
const BRACKET_LAG: f64 = 0.5;
/// Peaks under this share of the highest are not climbed, and no more than so many are.
const RELEVANT: f64 = 0.6;
const MOST_PEAKS: usize = 8;
/// Noise on data makes more peaks of nearly one height, and they need no climbing.
const MOST_MEASURED_PEAKS: usize = 16;

/// A grid for a search of a map's crossings, with the `missed` frequencies.
pub(crate) fn crossing_grid(model: &Model, missed: &[f64]) -> Vec<f64> {
    let of_poles = || grid_at(COARSE, &model.rough_features_with(&[]), Band::ALL, missed);
    model.data.as_ref().map_or_else(of_poles, DataMap::resolving_grid)
}

/// A grid for a search over a band.
pub(super) fn grid_at(resolution: Resolution, features: &Features, band: Band, missed: &[f64]) -> Vec<f64> {
    if let Some(data) = &features.data {
        // Thinning may leave no point in a narrow band.
        let inside = Some(data.inside(band)).filter(|inside| !inside.is_empty());
        return inside.map_or_else(|| vec![features.ends(band).0], Vec::from);
    }
    let (low, high) = features.ends(band);
    let near = (
        (features.span.0.min(high) / NEAR_POLES).max(low),
        (features.span.1.max(low) * NEAR_POLES).min(high),
    );
    let mut grid = features.grid(near, resolution);
    let spread = |w: f64| BRACKET.min(BRACKET_LAG / (w * features.delay));
    let around = missed.iter().flat_map(|w| [-1.0, 0.0, 1.0].map(|side| w * (1.0 + side * spread(*w))));
    grid.extend(around.filter(|w| low < *w && *w < high).chain([low, high]));
    ordered(grid)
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
        let grid = grid_at(
            COARSE,
            &model.rough_features_with(&self.gain.weights.roots),
            self.gain.band,
            &self.missed,
        );
        let gain = &mut |w| self.gain.at(&model, w);
        let values: Vec<_> = grid.iter().map(|w| gain(*w)).collect();
        let maxima = local_maxima(&values);
        let top = values[*maxima.first()?];
        let hopeful = maxima.into_iter().filter(|k| ceiling(&values, *k) >= RELEVANT * top);
        self.peaks = match model.data {
            Some(_) => hopeful
                .take(MOST_MEASURED_PEAKS)
                .map(|k| Peak { gain: values[k], frequency: grid[k] })
                .collect(),
            None => hopeful.take(MOST_PEAKS).map(|k| climb_on_grid(&grid, &values, k, gain)).collect(),
        };
        self.peaks.sort_by(Peak::highest_first);
        Some(self.peaks.first()?.gain)
    }

    fn active(&mut self, view: &mut MovingView, at: Evaluation<'_>, floor: f64) -> Vec<Block> {
        let near = self.peaks.iter().filter(|peak| peak.gain >= floor);
        near.filter_map(|peak| self.gain.block(view, &self.window, peak.frequency, at, floor)).collect()
    }

    fn badness(&self, measure: f64) -> f64 {
        if self.gain.kind == GainKind::Disk { measure.recip() } else { measure }
    }

    fn attend(&mut self, frequency: f64) {
        self.missed.push(frequency);
    }

    fn refusal(&mut self, view: &mut MovingView) -> Option<&'static str> {
        let model = view.model(&self.window);
        Some(self.gain.unbounded(&model, &model.rough_features_with(&self.gain.weights.roots), 0.0)?.0)
    }
}
