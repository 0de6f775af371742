//! How near the plant's deviations come to changing a Nyquist count.

use super::Dataset;
use super::closed::Closing;
use super::deviations::Deviations;

/// The loop gain above the data may not pass this.
pub(super) const MOST_GAIN_ABOVE: f64 = 0.7;

/// Why a count may be wrong.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cause {
    Between,
    Below,
    Above,
    /// The aliases of a hold.
    Aliased,
    /// The loop has a pole on the stability boundary, or too near to it to tell.
    Boundary,
    /// The count is negative.
    TooFewPoles,
}

/// The greatest threat to a count. It stands while `size` is under 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Doubt {
    pub size: f64,
    pub frequency: f64,
    pub(super) cause: Cause,
}

impl Closing {
    /// The doubt at the last frequency, which is `w`.
    pub(super) fn doubt_of(&self, w: f64, own: &Deviations) -> Doubt {
        let (local, bend) = (self.effect_of(&own.local), self.effect_of(&own.bend));
        let direct = (local * local + bend * bend).sqrt();
        let aliased = own.aliased.as_ref().map_or(0.0, |bound| self.greatest_effect(bound));
        let cause = match () {
            _ if aliased > direct => Cause::Aliased,
            _ if w < self.parts.data.band().low => Cause::Below,
            _ => Cause::Between,
        };
        Doubt { size: direct + aliased, frequency: w, cause }
    }

    /// The same at the data's point `k`: the greater of those from its two sides.
    pub(super) fn doubt_at_point(&self, data: &Dataset, k: usize) -> Doubt {
        let before = if k > data.below { k - 1 } else { k };
        let [before, after] = [before, k.min(data.deviations.len() - 1)]
            .map(|side| self.doubt_of(data.points[k], &data.deviations[side]));
        if before.size > after.size { before } else { after }
    }

    /// The size of a doubt on this loop, which may differ a little from the one that it was found on.
    pub(super) fn doubt_again(&mut self, Doubt { frequency, cause, .. }: Doubt) -> f64 {
        let data = self.parts.data.clone();
        self.close(frequency, &data.at(frequency), 1.0);
        match data.points.binary_search_by(|point| point.total_cmp(&frequency)) {
            _ if cause == Cause::Above => {
                self.loop_gain_bound(&data.ceiling.at(frequency / data.band().high)) / MOST_GAIN_ABOVE
            }
            Ok(k) => self.doubt_at_point(&data, k).size,
            Err(_) => self.doubt_of(frequency, &data.deviations_at(frequency)).size,
        }
    }
}
