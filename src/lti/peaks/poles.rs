//! What a system's poles say of its gain: over which frequencies it varies, and how fast.

use crate::linalg::C64;
use crate::lti::{Band, Time};

/// The least width, as a share of the frequency. It leaves a step room to move beside a pole on the axis.
const LEAST_WIDTH: f64 = 1e-14;
/// Floors on the squared size of the fastest pole, and on the slowest one's share of that. They keep the range
/// positive for an integrator or a static gain.
const LEAST_SQUARE: f64 = 1e-100;
const LEAST_SQUARED_RATIO: f64 = 1e-36;

/// The continuous poles in the upper half plane.
#[derive(Clone, Default)]
pub(super) struct Poles(Vec<C64>);

/// The least and the greatest modulus of a pole.
#[derive(Clone, Copy)]
pub(super) struct PoleRange {
    pub slowest: f64,
    pub fastest: f64,
}

/// The factors by which a band reaches past the slowest and the fastest pole.
#[derive(Clone, Copy)]
pub(super) struct Overhang {
    pub below: f64,
    pub above: f64,
}

impl Poles {
    /// Replaces them by `poles`, which lie in the plane of `time`.
    pub fn load(&mut self, poles: &[C64], time: Time) {
        self.0.clear();
        self.0.extend(poles.iter().filter(|pole| pole.im >= 0.0).map(|pole| time.continuous_pole(*pole)));
    }

    pub fn iter(&self) -> impl Iterator<Item = &C64> {
        self.0.iter()
    }

    pub fn nearest(&self, to: C64) -> Option<C64> {
        self.iter().copied().min_by(|p, q| (p - to).norm_sqr().total_cmp(&(q - to).norm_sqr()))
    }

    /// The distance from jω to the nearest pole. Over much less than this, the response changes little.
    pub fn width_at(&self, w: f64) -> f64 {
        let point = C64::new(0.0, w);
        self.nearest(point).map_or(1.0, |pole| (pole - point).norm_sqr().sqrt()).max(LEAST_WIDTH * w)
    }

    pub fn range(&self) -> PoleRange {
        let squares = || self.iter().map(C64::norm_sqr);
        let fastest = squares().fold(LEAST_SQUARE, f64::max);
        let slowest = squares().fold(fastest, f64::min).max(LEAST_SQUARED_RATIO * fastest);
        PoleRange { slowest: slowest.sqrt(), fastest: fastest.sqrt() }
    }
}

impl PoleRange {
    /// The part of `band` around the poles, or its nearer end if they lie outside it.
    pub fn within(self, band: Band, overhang: Overhang) -> Band {
        let high = band.high.min((overhang.above * self.fastest).max(band.low));
        Band { low: band.low.max((overhang.below * self.slowest).min(high)), high }
    }
}
