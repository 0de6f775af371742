//! The sure search: the level-set test of Boyd and Balakrishnan, and of Bruinsma and Steinbuch.
//!
//! The gain is above a level only between two frequencies at which a singular value crosses it. Each round finds
//! those for a level just above the top, and climbs between them.

use super::finder::PeakFinder;
use super::poles::PoleRange;
use crate::Breakdown;
use crate::lti::crossings::crossings;
use crate::lti::{Peak, Response, StateSpace};

/// Each round costs an eigenvalue problem of twice the order. The limit is for rounding that keeps raising the top.
const MOST_ROUNDS: usize = 30;
/// The top is first climbed to this share of the slack: a few samples, which can save a round.
const FIRST_CLIMB: f64 = 1e-5;
/// The tolerance of [`Response::gain`] between two crossings, where the sample decides on a climb.
const SAMPLE_TOLERANCE: f64 = 1e-5;
/// A sample is climbed if it exceeds the top by this share of the slack, since the peak beside it is higher still.
const WORTH_CLIMBING: f64 = 0.5;
/// Nearly to rounding, so that the next round does not find the same peak.
const CLIMB_TOLERANCE: f64 = 1e-13;
/// Intervals of these ratios are added outside the crossings, in case rounding has hidden the outermost one.
const BELOW_FIRST: f64 = 0.01;
const ABOVE_LAST: f64 = 100.0;

impl PeakFinder {
    /// Raises the top until no frequency has a gain above it by the fraction `slack`. `system` is the one in
    /// `response`.
    pub fn confirm(
        &mut self,
        response: &mut Response,
        system: &StateSpace,
        slack: f64,
    ) -> Result<Peak, Breakdown> {
        if self.search_band().surrounds(self.top().frequency) {
            self.climb_from(response, self.top().frequency, FIRST_CLIMB * slack);
        }
        for _ in 0..MOST_ROUNDS {
            let top = self.top().gain;
            if top == 0.0 || !top.is_finite() || system.order() == 0 {
                break;
            }
            let level = top * (1.0 + slack);
            let edges = self.interval_edges(system, level)?;
            self.climb_between(response, &edges, top * (1.0 + WORTH_CLIMBING * slack));
            if self.top().gain <= level {
                break;
            }
        }
        Ok(self.top())
    }

    /// Rising frequencies, between which the gain stays on one side of `level`.
    fn interval_edges(&self, system: &StateSpace, level: f64) -> Result<Vec<f64>, Breakdown> {
        let (PoleRange { slowest, fastest }, band) = (self.poles.range(), self.search_band());
        let mut edges = crossings(system, level, (slowest, fastest))?;
        edges.retain(|w| (band.low..band.high).contains(w));
        if let (Some(&first), Some(&last)) = (edges.first(), edges.last()) {
            edges.insert(0, band.low.max(BELOW_FIRST * first));
            edges.push(band.high.min(ABOVE_LAST * last));
        }
        Ok(edges)
    }

    /// Climbs from the middle of each interval, if the gain is above `floor` there.
    fn climb_between(&mut self, response: &mut Response, edges: &[f64], floor: f64) {
        for pair in edges.windows(2) {
            let middle = (pair[0] * pair[1]).sqrt();
            if response.gain(middle, SAMPLE_TOLERANCE) > floor {
                self.climb_from(response, middle, CLIMB_TOLERANCE);
            }
        }
    }
}
