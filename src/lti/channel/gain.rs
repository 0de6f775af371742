//! The gain of a weighted channel under one controller, and its peak by a fine sweep.

use super::closed::Linearized;
use super::response::{ChannelResponse, Visit};
use super::terms::Channel;
use crate::Result;
use crate::linalg::{Mat, Triplets, largest_singular_value};
use crate::lti::mu::Scaling;
use crate::lti::{Band, Coupling, Direction, Peak, Plant, Side};

/// The most singular directions that are given at one frequency.
const MOST_DIRECTIONS: usize = 4;
/// Under this share of the highest value, a scaling is not refined.
const ROUGH_BELOW: f64 = 0.9;

/// The largest singular value of a channel over a band.
pub(crate) struct ChannelGain {
    pub(super) response: ChannelResponse,
    pub(super) band: Band,
    /// Whether the channel is first scaled to its best, as for μ.
    is_scaled: bool,
    /// The highest value so far under this controller. Far below it, a rough scaling will do.
    pub(super) top: f64,
}

impl ChannelGain {
    /// For controllers of this order.
    pub fn new(plant: &Plant, order: usize, channel: &Channel, band: Band) -> Result<Self> {
        Ok(Self {
            response: ChannelResponse::new(plant, order, channel, 0.0)?,
            band,
            is_scaled: false,
            top: 0.0,
        })
    }

    /// The scaled gain of `S − ½` at one side, which is the inverse of the disk margin.
    pub fn of_disk(plant: &Plant, order: usize, side: Side) -> Result<Self> {
        let response = ChannelResponse::new(plant, order, &side.sensitivity().into(), 0.5)?;
        Ok(Self { response, band: Band::ALL, is_scaled: true, top: 0.0 })
    }

    /// The peak under an augmented gain, by a fine sweep.
    pub fn peak(mut self, gain: &Mat) -> Result<Peak> {
        self.load(gain);
        Ok(self.response.features()?.peak(self.band, &mut |w| self.at(w, Visit::Once)))
    }

    /// Its value at `w` under an augmented gain. 0 and infinity stand for their limits.
    pub fn at_frequency(mut self, gain: &Mat, w: f64) -> Result<f64> {
        self.load(gain);
        Ok(self.response.features()?.limit_at(w, &mut |w| self.at(w, Visit::Once)))
    }

    /// The same at a finite, positive frequency, where nothing else of the plant matters.
    pub fn at_point(mut self, gain: &Mat, w: f64) -> f64 {
        self.load(gain);
        self.at(w, Visit::Once)
    }

    /// The square of the channel's Frobenius norm there, which its H2 norm integrates.
    pub fn square_at(mut self, gain: &Mat, w: f64) -> f64 {
        self.load(gain);
        self.response.at(w, Visit::Once).norm_squared()
    }

    pub(super) fn load(&mut self, gain: &Mat) {
        self.response.load(gain);
        self.top = 0.0;
    }

    /// 0 where the formulas fail, which is exactly at a pole of the controller.
    pub(super) fn at(&mut self, w: f64, visit: Visit) -> f64 {
        let response = self.response.at(w, visit);
        let gain = match self.is_scaled && response.len() > 1 {
            true => Scaling::best(response, ROUGH_BELOW * self.top).norm,
            false => largest_singular_value(response),
        };
        self.top = self.top.max(gain);
        gain.max(0.0)
    }

    /// The singular directions at `w` with gains above `floor`, or else the first.
    pub(super) fn directions(&mut self, w: f64, floor: f64) -> Option<Vec<Direction>> {
        let Linearized { mut left, mut response, mut right } = self.response.linearized(w, Visit::Once);
        if self.is_scaled {
            // The best scaling is stationary, so its own change adds nothing.
            let scaling = Scaling::best(&response, 0.0);
            response = scaling.apply(&response);
            left = left.map_with_location(|i, _, entry| entry * scaling.factors[i]);
            right = right.map_with_location(|_, j, entry| entry / scaling.factors[j]);
        }
        let Triplets { u, values, v } = Triplets::leading(&response).ok()?;
        let direction = |k: usize| {
            let (u, v) = (u.column(k), v.column(k));
            let coupling =
                Coupling { inputs: left.ad_mul(&u).data.into(), outputs: (&right * v).data.into() };
            Direction { gain: values[k], u: u.as_slice().into(), v: v.as_slice().into(), coupling }
        };
        Some(
            (0..values.len().min(MOST_DIRECTIONS))
                .filter(|k| *k == 0 || values[*k] >= floor)
                .map(direction)
                .collect(),
        )
    }
}
