//! A small model of a large plant, fitted to samples of its response.
//!
//! A wave that enters a long structure never comes back, so a few well damped poles have its response. No projection
//! finds those: one that keeps the energy keeps the light damping too, and rings where the plant does not.

use super::samples::{Sample, Samples, entry_sizes, in_sizes};
use crate::Result;
use crate::linalg::{self, CMat, Mat};
use crate::lti::fit::fit_exact;
use crate::lti::{Measurement, Response, StateSpace, Time};

/// The root mean square of the relative misfit at which no more states are added.
const TOLERANCE: f64 = 2e-4;
/// Around a frequency that decides a design, the misfit counts this many times more, over this share of the frequency.
/// More makes the model truer there, and worse elsewhere.
const EMPHASIS: f64 = 30.0;
const EMPHASIZED_BAND: f64 = 0.01;
/// A model needs no more emphasis where it is this near.
const NEAR_ENOUGH: f64 = 1e-4;
/// A model with a misfit above this is rough: its margins may be far from the plant's.
pub(super) const ROUGH_MISFIT: f64 = 0.05;
/// A singular value under this share of the largest is rounding.
const ROUNDING: f64 = 1e-10;

#[derive(Clone)]
pub(super) struct Fitted {
    /// From w and u to z and y, without the feedthrough. It has exactly the plant's number of unstable poles.
    pub system: StateSpace,
    /// Its largest distance from a sample, as a share of the largest sample.
    pub misfit: f64,
    unstable: usize,
    emphasized: Vec<f64>,
}

impl Fitted {
    /// For a plant with so many poles beyond the stability boundary.
    pub fn new(samples: &Samples, time: Time, unstable: usize) -> Result<Self> {
        Self::fit(samples, time, unstable, Vec::new(), 0)
    }

    /// A model that is truer around these frequencies, unless this one is true enough at them or the fit breaks down.
    pub fn emphasizing(&self, samples: &Samples, frequencies: &[f64]) -> Self {
        let mut response = Response::new(&self.system);
        let is_missed = |own: &Sample| {
            (response.matrix(own.frequency) - &own.value).norm() > NEAR_ENOUGH * own.value.norm()
        };
        let missed =
            frequencies.iter().filter(|w| w.is_normal()).filter_map(|w| samples.at(*w)).filter(is_missed);
        let emphasized =
            Vec::from_iter(self.emphasized.iter().copied().chain(missed.map(|own| own.frequency)));
        if emphasized.len() == self.emphasized.len() {
            return self.clone();
        }
        let truer = Self::fit(samples, self.system.time, self.unstable, emphasized, self.system.order());
        truer.unwrap_or_else(|_| self.clone())
    }

    fn fit(
        samples: &Samples,
        time: Time,
        unstable: usize,
        emphasized: Vec<f64>,
        least_order: usize,
    ) -> Result<Self> {
        let (frequencies, values) = samples.all.iter().map(|own| (own.frequency, own.value.clone())).unzip();
        let measurement = Measurement::new(frequencies, values)?
            .with_time(time)?
            .with_poles(integrators(samples)?, unstable)?;
        let emphasis = |w: f64| {
            let bell = |at: &f64| EMPHASIS / (1.0 + ((w / at - 1.0) / EMPHASIZED_BAND).powi(2));
            1.0 + emphasized.iter().map(bell).sum::<f64>()
        };
        let (mut system, sizes) =
            (fit_exact(&measurement, emphasis, TOLERANCE, least_order)?, entry_sizes(measurement.values()));
        // A signal that no state touches stays exactly so.
        system.c = system.c.map_with_location(|i, _, own| if sizes.row(i).max() > 0.0 { own } else { 0.0 });
        system.b =
            system.b.map_with_location(|_, j, own| if sizes.column(j).max() > 0.0 { own } else { 0.0 });
        Ok(Self { misfit: misfit(samples, &system), system, unstable, emphasized })
    }
}

/// The largest distance of a model from a sample, as a share of the largest sample.
pub(super) fn misfit(samples: &Samples, model: &StateSpace) -> f64 {
    let sizes = &entry_sizes(&Vec::from_iter(samples.all.iter().map(|own| own.value.clone())));
    let (mut response, size) = (Response::new(model), |value: &CMat| in_sizes(value, sizes).norm());
    let distances = samples.all.iter().map(|own| size(&(response.matrix(own.frequency) - &own.value)));
    distances.fold(0.0, f64::max)
        / samples.all.iter().map(|own| size(&own.value)).fold(f64::MIN_POSITIVE, f64::max)
}

/// The poles at the origin that the response shows, by the slopes of its singular values at the lowest frequencies.
fn integrators(samples: &Samples) -> Result<usize> {
    let [low, high] = [&samples.all[0], &samples.all[1]];
    let [below, above] =
        [linalg::complex_singular_values(&low.value)?, linalg::complex_singular_values(&high.value)?];
    let largest = below.iter().copied().fold(0.0, f64::max);
    let pairs = below.iter().zip(&above).filter(|(value, _)| **value > ROUNDING * largest);
    Ok(pairs
        .map(|(below, above)| ((below / above).ln() / (high.frequency / low.frequency).ln()).round() as usize)
        .sum())
}

impl Sample {
    /// A stable system of the least order that has this response at this frequency, and nowhere else.
    pub(super) fn realized(&self, time: Time) -> StateSpace {
        let (pole, inputs) = (time.growth_at_decay(self.frequency), self.value.ncols());
        let lag = (time.point(self.frequency) - pole).inv();
        // At the Nyquist frequency the response is real.
        let c = self.value.map(|own| if lag.im == 0.0 { 0.0 } else { own.im / lag.im });
        let (d, b) = (self.value.map(|own| own.re) - &c * lag.re, Mat::identity(inputs, inputs));
        StateSpace { a: &b * pole, b, c, d, time }
    }
}
