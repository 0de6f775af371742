//! The response above its highest frequency, where only a size is assumed, and no phase.

use super::trend::Trend;
use crate::linalg::{CMat, Mat};

/// A stretch of the data spans this factor of frequency, and has at least so many points.
const STRETCH: f64 = 1.25;
const LEAST_POINTS: usize = 3;
/// A gain that falls with this slope at least is taken to go on falling as `1/ω`.
const FALLING: f64 = -0.9;
/// A slope that gains this much from stretch to stretch, and ever faster, may announce a resonance of this height.
const BENDING: f64 = 0.02;
const RESONANCE: f64 = 10.0;

/// A bound on each entry's size, in a part that stays and a part that falls.
#[derive(Clone, Debug)]
pub(super) struct Ceiling {
    pub flat: Mat,
    /// Its size at the highest frequency.
    pub falling: Mat,
}

/// The last three stretches, or as many as there are, from the top down.
fn stretches(frequencies: &[f64]) -> Vec<std::ops::RangeInclusive<usize>> {
    let below = |last: usize| {
        let first = frequencies.partition_point(|w| *w < frequencies[last] / STRETCH);
        first.min((last + 1).saturating_sub(LEAST_POINTS))..=last
    };
    let next = |above: &std::ops::RangeInclusive<usize>| (*above.start() > 0).then(|| below(*above.start()));
    std::iter::successors(Some(below(frequencies.len() - 1)), next).take(3).collect()
}

impl Ceiling {
    /// `noise` is that on each entry near the last point, as a share of it.
    pub fn new(frequencies: &[f64], values: &[CMat], noise: &Mat) -> Self {
        let (stretches, top) = (stretches(frequencies), frequencies[frequencies.len() - 1]);
        let (mut flat, mut falling) = (noise * 0.0, noise * 0.0);
        for entry in 0..noise.len() {
            let trend = |points: &std::ops::RangeInclusive<usize>| {
                Trend::new(
                    &frequencies[points.clone()],
                    points.clone().map(|k| values[k][entry].norm()),
                    noise[entry],
                )
            };
            let trends: Vec<_> = stretches.iter().map(trend).collect();
            let is_bending = matches!(trends[..], [last, before, first]
                if last.slope - before.slope > BENDING.max(before.slope - first.slope) + last.error.min(before.error));
            let (last, factor) = (trends[0], if is_bending { RESONANCE } else { 1.0 });
            // Each point of the stretch is carried to the top along a falling slope, so that no single one decides.
            let carried =
                |k: usize| values[k][entry].norm() * (top / frequencies[k]).powf(last.slope.min(0.0));
            let part = if last.slope + last.error < FALLING { &mut falling } else { &mut flat };
            part[entry] = factor * stretches[0].clone().map(carried).fold(0.0, f64::max);
        }
        Self { flat, falling }
    }

    /// The bound at this multiple of the highest frequency.
    pub fn at(&self, multiple: f64) -> Mat {
        &self.flat + &self.falling / multiple
    }
}
