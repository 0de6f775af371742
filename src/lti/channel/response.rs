//! The frequency response of a weighted channel as a function of the controller. What does not depend on the
//! controller is cached, so on a known frequency the cost does not depend on the plant's order.

use std::collections::HashMap;

use super::closed::{Linearized, LoopSample};
use super::open::{OpenChannel, OpenSample};
use super::terms::Channel;
use super::weighting::weight_roots;
use crate::Result;
use crate::linalg::{self, C64, CMat, Mat};
use crate::lti::{Cut, DensePlant, Features, Plant, is_resonant};

/// The most numbers that the cache holds, counting this many for each sample's own bookkeeping.
const CACHE_SIZE: usize = 1 << 17;
const SAMPLE_OVERHEAD: usize = 32;

/// Whether a frequency will be asked for again, as those of a grid are.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Visit {
    Once,
    Repeated,
}

/// A weighted channel of one plant, under controllers of one order.
pub(crate) struct ChannelResponse {
    open: OpenChannel,
    cache: HashMap<u64, OpenSample>,
    closed: LoopSample,
    /// The augmented plant, for the closed loop's poles; and with a delay, the true one.
    augmented: DensePlant,
    cut: Option<Cut>,
    gain: Mat,
    weight_roots: Vec<C64>,
}

impl ChannelResponse {
    /// The channel less `shift` times the identity.
    pub fn new(plant: &Plant, order: usize, channel: &Channel, shift: f64) -> Result<Self> {
        let (open, (u, y)) = (OpenChannel::new(plant, channel, shift)?, (plant.inputs(), plant.outputs()));
        Ok(Self {
            closed: LoopSample::new(order, (u, y), &open.selection),
            open,
            cache: HashMap::new(),
            augmented: plant.dense().without_performance().balanced().0.augmented(order),
            cut: plant.delayed.as_ref().map(|delayed| delayed.cut().augmented(order)),
            gain: Mat::zeros(order + u, order + y),
            weight_roots: weight_roots(channel, plant.time)?,
        })
    }

    /// Takes the augmented gain.
    pub fn load(&mut self, gain: &Mat) {
        self.gain.copy_from(gain);
        self.closed.load(gain);
    }

    /// What shapes the response under this gain, as far as a Padé model shows it.
    pub fn rough_features(&self) -> Result<Features> {
        Ok(self.features_of(linalg::eigenvalues(&self.augmented.close(&self.gain)?.a)?))
    }

    /// The same with true poles too, since a model can misplace a sharp resonance.
    pub fn features(&self) -> Result<Features> {
        let (mut poles, mut roots) = (self.augmented.close(&self.gain)?.poles()?, Vec::new());
        if let Some(cut) = &self.cut {
            cut.closed(&self.gain)?
                .add_roots(&mut roots, poles.iter().copied().filter(|pole| is_resonant(*pole)));
        }
        poles.append(&mut roots);
        Ok(self.features_of(poles))
    }

    fn features_of(&self, poles: Vec<C64>) -> Features {
        let delays = self.cut.as_ref().map_or(&[][..], |cut| &cut.delays);
        let roots = poles.into_iter().chain(self.weight_roots.iter().copied());
        Features::with_delays(roots, delays, self.augmented.time)
    }

    pub fn at(&mut self, w: f64, visit: Visit) -> &CMat {
        self.close_at(w, visit, |_, _| ());
        &self.closed.response
    }

    pub fn linearized(&mut self, w: f64, visit: Visit) -> Linearized {
        self.close_at(w, visit, LoopSample::linearize)
    }

    fn close_at<T>(&mut self, w: f64, visit: Visit, then: impl Fn(&LoopSample, &OpenSample) -> T) -> T {
        let mut close = |sample: &OpenSample| {
            self.closed.close(sample);
            then(&self.closed, sample)
        };
        if let Some(sample) = self.cache.get(&w.to_bits()) {
            return close(sample);
        }
        let sample = self.open.sample(w);
        let result = close(&sample);
        if visit == Visit::Repeated {
            if self.cache.len() * (SAMPLE_OVERHEAD + sample.offset.len() + sample.reader.len()) > CACHE_SIZE {
                self.cache.clear();
            }
            self.cache.insert(w.to_bits(), sample);
        }
        result
    }
}
