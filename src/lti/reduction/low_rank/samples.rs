//! The response of a large system's stable part at some frequencies, against which its models are measured.

use rayon::prelude::*;

use super::system::SparseSystem;
use crate::linalg::{self, CMat, Mat};
use crate::lti::{Band, Peak, Response, StateSpace};

/// Each sample costs a factorization. A resonance shows far from its own frequency, so few are needed.
const PER_DECADE: f64 = 1.5;
/// Frequencies within this relative distance count as one.
const SAME_FREQUENCY: f64 = 1e-9;

#[derive(Default)]
pub(super) struct Samples(Vec<(f64, CMat)>);

impl Samples {
    /// At zero, and from `low` to `high`.
    pub fn sweep(system: &SparseSystem, low: f64, high: f64) -> Self {
        let mut samples = Self::default();
        samples.add(system, [0.0].into_iter().chain(Band { low, high }.spread(PER_DECADE)).collect());
        samples
    }

    pub fn add(&mut self, system: &SparseSystem, mut frequencies: Vec<f64>) {
        let is_known = |w: f64| self.0.iter().any(|(known, _)| (known - w).abs() <= SAME_FREQUENCY * w);
        frequencies.retain(|w| w.is_finite() && !is_known(*w));
        let found: Vec<_> =
            frequencies.into_par_iter().filter_map(|w| Some((w, system.response(w)?))).collect();
        self.0.extend(found);
    }

    /// The largest distance of a stable model from the samples, and from the feedthrough `d` at infinity.
    pub fn distance(&self, model: &StateSpace, d: &Mat) -> Peak {
        let (time, mut response) = (model.time, Response::new(model));
        let size = |difference: CMat| linalg::spectral_norm(&difference).unwrap_or(f64::INFINITY);
        let at_infinity = (!time.is_discrete())
            .then(|| Peak { gain: size(linalg::complex(&(&model.d - d))), frequency: f64::INFINITY });
        let each =
            self.0.iter().map(|(w, sample)| Peak { gain: size(response.matrix(*w) - sample), frequency: *w });
        let none = Peak { gain: 0.0, frequency: 0.0 };
        each.chain(at_infinity).fold(none, |top, peak| if peak.gain > top.gain { peak } else { top })
    }
}
