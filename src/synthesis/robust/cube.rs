//! The box of the ranges as a unit cube, and points that are spread over it.

use crate::diagram::{Diagram, Range};
use crate::linalg::Random;

/// A range whose ends differ by more than this factor is searched in its logarithm.
const WIDE: f64 = 3.0;
/// The most corners that are sampled. Of more, so many are drawn.
const MOST_CORNERS: usize = 64;
/// The further samples, for one range, for two, and so on.
const SAMPLES: [usize; 4] = [32, 48, 64, 96];
/// Those reach this far outside and are pulled back, so that faces and edges get their share.
const OVERHANG: f64 = 0.08;

pub(super) struct Cube {
    ranges: Vec<Range>,
    /// The ends and the tables' breakpoints, along each axis.
    knots: Vec<Vec<f64>>,
}

fn is_wide(Range { low, high, .. }: Range) -> bool {
    (low > 0.0 || high < 0.0) && !(1.0 / WIDE..=WIDE).contains(&(high / low))
}

fn place(range @ Range { low, high, .. }: Range, value: f64) -> f64 {
    let [low, value, high] = [low, value, high].map(|own| if is_wide(range) { own.abs().ln() } else { own });
    ((value - low) / (high - low)).clamp(0.0, 1.0)
}

impl Cube {
    pub fn new(diagram: &Diagram) -> Self {
        let (ranges, knots) =
            diagram.ranges.iter().map(|(name, range)| (*range, diagram.knots(name, *range))).unzip();
        Self { ranges, knots }
    }

    pub fn dimension(&self) -> usize {
        self.ranges.len()
    }

    /// The parameters at a point. Knots and nominal values come out exactly.
    pub fn values(&self, point: &[f64]) -> Vec<f64> {
        let value = |((range, knots), share): ((&Range, &Vec<f64>), &f64)| {
            let Range { low, nominal, high } = *range;
            let between = match is_wide(*range) {
                true => (low.abs().powf(1.0 - share) * high.abs().powf(*share)).copysign(low),
                false => low + share * (high - low),
            };
            let exact = knots.iter().copied().chain([nominal]).find(|knot| place(*range, *knot) == *share);
            exact.unwrap_or(between.clamp(low, high))
        };
        self.ranges.iter().zip(&self.knots).zip(point).map(value).collect()
    }

    pub fn point(&self, values: &[f64]) -> Vec<f64> {
        self.ranges.iter().zip(values).map(|(range, value)| place(*range, *value)).collect()
    }

    /// So many even steps along one axis, and its knots, rising.
    pub fn along(&self, axis: usize, steps: usize) -> Vec<f64> {
        let knots = self.knots[axis].iter().map(|knot| place(self.ranges[axis], *knot));
        let mut all: Vec<_> = (1..steps).map(|k| k as f64 / steps as f64).chain(knots).collect();
        all.sort_by(f64::total_cmp);
        all.dedup();
        all
    }

    /// Every combination of the knots, or so many of them if there are more.
    pub fn corners(&self, most: usize) -> Vec<Vec<f64>> {
        let knots: Vec<_> = (0..self.dimension()).map(|axis| self.along(axis, 1)).collect();
        let count = knots.iter().fold(1_usize, |count, own| count.saturating_mul(own.len()));
        let mut random = Random::new(0, 0);
        let corner = |mut number: usize| {
            let mut next = |own: &Vec<f64>| {
                let turn =
                    if count <= most { number } else { random.uniform(0.0, own.len() as f64) as usize };
                number /= own.len();
                own[turn % own.len()]
            };
            knots.iter().map(&mut next).collect()
        };
        (0..count.min(most)).map(corner).collect()
    }

    /// So many points of Roberts' sequence, which fills a cube of any dimension evenly.
    pub fn scattered(&self, count: usize) -> Vec<Vec<f64>> {
        let ratio = (0..40).fold(2.0_f64, |ratio, _| (1.0 + ratio).powf(1.0 / (self.dimension() + 1) as f64));
        let coordinate = |number: usize, axis: usize| {
            let share = (0.5 + number as f64 / ratio.powi(axis as i32 + 1)).fract();
            (share * (1.0 + 2.0 * OVERHANG) - OVERHANG).clamp(0.0, 1.0)
        };
        (1..=count)
            .map(|number| (0..self.dimension()).map(|axis| coordinate(number, axis)).collect())
            .collect()
    }

    /// The nominal point, the corners, and points between them.
    pub fn samples(&self) -> Vec<Vec<f64>> {
        let nominal = self.point(&Vec::from_iter(self.ranges.iter().map(|range| range.nominal)));
        let between = match self.dimension() {
            0 => return vec![nominal],
            1 => self.along(0, SAMPLES[0]).into_iter().map(|share| vec![share]).collect(),
            dimension => self.scattered(SAMPLES[dimension.min(SAMPLES.len()) - 1]),
        };
        [vec![nominal], self.corners(MOST_CORNERS), between].concat()
    }
}

/// The largest difference in one coordinate.
pub(super) fn distance(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).fold(0.0, |far, (a, b)| (a - b).abs().max(far))
}
