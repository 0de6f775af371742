//! Where a view's poles lie, as a function for a search.

use super::function::{MapFunction, scalar_block};
use super::view::{Evaluation, MovingView};
use crate::eigopt::Block;
use crate::formulation::PoleMeasure;
use crate::linalg::C64;
use crate::lti::Time;

/// The most poles that are members.
const MOST_POLES: usize = 6;

pub(crate) struct MapPoles {
    pub measure: PoleMeasure,
    /// Only poles that are slower than this count.
    pub below: f64,
    pub time: Time,
}

impl MapPoles {
    /// How far every pole lies beyond the stability boundary.
    pub fn growth(time: Time) -> Self {
        Self { measure: PoleMeasure::Growth, below: f64::INFINITY, time }
    }

    /// The upper pole of each pair that counts, with its badness, the worst first.
    pub fn worst_first(&self, view: &MovingView) -> Vec<(C64, f64)> {
        let counts = |pole: &&C64| pole.im >= 0.0 && view.time().continuous_pole(**pole).norm() < self.below;
        let mut poles: Vec<_> = view
            .poles
            .iter()
            .filter(counts)
            .map(|pole| (*pole, self.measure.of(*pole, view.time())))
            .collect();
        poles.sort_by(|p, q| q.1.total_cmp(&p.1));
        poles
    }

    pub fn block(&self, view: &MovingView, at: Evaluation<'_>, (pole, value): (C64, f64)) -> Option<Block> {
        let member = view.of_pole(pole, value, self.measure.rate(pole, view.time()), at)?;
        Some(scalar_block(view.time().continuous_pole(pole), &member))
    }
}

impl MapFunction for MapPoles {
    fn value(&mut self, view: &mut MovingView) -> Option<f64> {
        Some(self.worst_first(view).first().map_or(-1.0, |worst| worst.1))
    }

    fn active(&mut self, view: &mut MovingView, at: Evaluation<'_>, floor: f64) -> Vec<Block> {
        let near = self.worst_first(view).into_iter().take(MOST_POLES).filter(|pole| pole.1 >= floor);
        near.filter_map(|pole| self.block(view, at, pole)).collect()
    }

    fn badness(&self, measure: f64) -> f64 {
        match self.measure {
            PoleMeasure::Growth => measure - self.time.boundary(),
            PoleMeasure::NegatedDamping => -measure,
            PoleMeasure::Frequency => measure,
        }
    }
}
