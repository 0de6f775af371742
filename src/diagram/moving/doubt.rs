//! What keeps a search among the loops around a measured plant that can be counted as stable.

use super::function::MapFunction;
use super::view::{Evaluation, MovingView};
use crate::Result;
use crate::eigopt::Block;
use crate::linalg::{Mat, blocks, part};
use crate::lti::StateSpace;

/// A search keeps the count's doubt under this, so that its designs can be counted on with room to spare.
const MOST_DOUBT: f64 = 0.9;
/// Steps see that limit from this far, and aim this far under it.
const DOUBT_IN_SIGHT: f64 = 0.3;
const DOUBT_ROOM: f64 = 0.01;
/// Slopes come from differences over this share of an entry.
const NUDGE: f64 = 1e-6;

impl MovingView {
    /// By how much the count's doubt is above what a search allows.
    fn excess_doubt(&self) -> Option<f64> {
        self.map.as_ref().map(|map| map.count().doubt.size - MOST_DOUBT)
    }

    /// The count of unstable poles, and a share of 1 more for an excess of doubt. It is negative with neither.
    pub(super) fn counted_growth(&self) -> Option<f64> {
        let (unstable, excess) = (self.map.as_ref()?.unstable_poles(), self.excess_doubt()?);
        let is_stable = excess <= 0.0 && unstable == 0;
        Some(if is_stable { excess } else { unstable as f64 + 1.0 - (1.0 + excess.max(0.0)).recip() })
    }

    /// The unstable poles, or the refusal to count them. `None` if it is not around data.
    pub fn counted(&self) -> Option<Result<usize>> {
        let map = self.map.as_ref()?;
        Some(map.count().refusal_above(MOST_DOUBT, map.data()).map_or(Ok(map.unstable_poles()), Err))
    }

    /// What steps keep under zero around data: the doubt, and a real pole on its way to the origin, which no doubt
    /// announces.
    pub fn data_barriers(&self, at: Evaluation<'_>) -> Option<Vec<Block>> {
        let (map, excess) = (self.map.as_ref()?, self.excess_doubt()?);
        let doubt = (excess > -DOUBT_IN_SIGHT)
            .then(|| self.member(at, 1.0, excess + DOUBT_ROOM, &|own| map.doubt_with(own)));
        let origin = map.nearness_to_origin().map(|(nearness, with)| self.member(at, 0.0, nearness, &with));
        Some(doubt.into_iter().chain(origin).flatten().collect())
    }

    /// A member with this `value`, and with the slopes of a `function` of the system that is cut open.
    fn member(
        &self,
        at: Evaluation<'_>,
        place: f64,
        value: f64,
        function: &dyn Fn(StateSpace) -> f64,
    ) -> Option<Block> {
        let StateSpace { a, b, c, d, time } = &self.rational.system;
        let (joined, mut slopes) = (blocks(&[&[a, b], &[c, d]]), Vec::new());
        slopes.resize(at.numbers.variables(), Mat::zeros(joined.nrows(), joined.ncols()));
        self.template.rational.each_slope(&self.rational, at, |i, j, gradient, factor| {
            slopes.iter_mut().zip(gradient).for_each(|(own, slope)| own[(i, j)] = slope * factor);
        });
        let (now, n) = (function(self.rational.system.clone()), a.nrows());
        let along = |slope: &Mat| {
            let steps = joined.iter().zip(slope).map(|(entry, slope)| (entry / slope).abs());
            let step = NUDGE * steps.filter(|step| step.is_normal()).reduce(f64::min).unwrap_or(1.0);
            let moved = &joined + slope * step;
            let [a, b, c, d] = [(0, 0, a), (0, n, b), (n, 0, c), (n, n, d)]
                .map(|(top, left, own)| part(&moved, (top, left), own.shape()));
            (function(StateSpace { a, b, c, d, time: *time }) - now) / step
        };
        let gradient = Vec::from_iter(slopes.iter().map(along));
        gradient.iter().all(|slope| slope.is_finite()).then(|| Block::scalar(place.into(), value, &gradient))
    }
}

/// A view's [growth](MovingView::growth). It has a slope only where no pole is counted as unstable: less doubt leads
/// away from the stability boundary, on either side.
pub(crate) struct MapDoubt;

impl MapFunction for MapDoubt {
    fn value(&mut self, view: &mut MovingView) -> Option<f64> {
        Some(view.growth())
    }

    fn active(&mut self, view: &mut MovingView, at: Evaluation<'_>, floor: f64) -> Vec<Block> {
        let growth = view.growth();
        let (map, rate) =
            (view.map.as_ref().filter(|_| (floor..1.0).contains(&growth)), (1.0 - growth.max(0.0)).powi(2));
        Vec::from_iter(map.and_then(|map| view.member(at, 0.0, growth, &|own| rate * map.doubt_with(own))))
    }
}
