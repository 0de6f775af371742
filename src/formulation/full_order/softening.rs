//! Small extra costs and disturbances that make any plant regular. They only add to the norm, so a controller for the
//! softened plant does at least as well on the plant itself.

use crate::linalg::{Mat, Vector, blocks};
use crate::lti::{DensePlant, Response, StateSpace};

/// The softenings that are tried run down from 1 by this many decades.
pub(super) const DECADES: i32 = 12;

/// A gain under this share of what its input and output could give is rounding.
const ROUNDING: f64 = 1e-13;

/// The decades at which one softening is held while the other goes on down.
const HELD: [i32; 2] = [2, 4];

/// How much is added, as shares of the plant's own signals. Zero adds nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Softening {
    /// A cost on u and a noise on y. They give D12 and D21 full rank, and limit how fast the controller is.
    pub fast: f64,
    /// A disturbance on u and a cost on y. They take zeros off the axis, and limit how slow a pole of the loop is.
    pub slow: f64,
}

impl Softening {
    pub fn rung(decade: i32) -> Self {
        Self { fast: 10f64.powi(-decade), slow: 10f64.powi(-decade) }
    }

    /// Both together, from the softest down. Then each alone, beside a little of the other, since rounding may spoil
    /// the one before the other is small enough.
    pub fn ladder() -> impl Iterator<Item = Self> {
        let together = (1..DECADES).map(Self::rung);
        let apart = HELD.into_iter().flat_map(|kept| {
            let pairs = (kept + 1..DECADES).map(move |k| (Self::rung(kept), Self::rung(k)));
            pairs.flat_map(|(kept, low)| [Self { fast: low.fast, ..kept }, Self { slow: low.slow, ..kept }])
        });
        together.chain(apart)
    }
}

/// The plant's gains at a usual frequency, which make a softening independent of the units of its signals.
pub(super) struct Units {
    /// From each u to z, and from w to each y.
    effects: Vector,
    signals: Vector,
    /// From w to z.
    pub performance: f64,
}

impl Units {
    /// From the median of the gains at these frequencies, so that no pole or zero on the axis misleads it.
    pub fn new(plant: &DensePlant, frequencies: &[f64]) -> Self {
        let ((z, w), (u, y)) = (plant.d11.shape(), plant.gain_shape());
        let gains = gains(&plant.joined(), frequencies);
        let size = |corner, shape| {
            let mut norms: Vec<_> = gains.iter().map(|gain| gain.view(corner, shape).norm()).collect();
            norms.retain(|norm| norm.is_normal());
            norms.sort_by(f64::total_cmp);
            norms.get(norms.len() / 2).copied().unwrap_or(0.0)
        };
        let performance = Some(size((0, 0), (z, w))).filter(|size| *size > 0.0).unwrap_or(1.0);
        let mut effects = Vector::from_fn(u, |j, _| size((0, w + j), (z, 1)));
        let mut signals = Vector::from_fn(y, |i, _| size((z + i, 0), (1, w)));
        let links = Mat::from_fn(y, u, |i, j| performance * size((z + i, w + j), (1, 1)));
        complete(&mut signals, &links, &effects, 0.0);
        complete(&mut effects, &links.transpose(), &signals, 1.0);
        complete(&mut signals, &links, &effects, 1.0);
        Self { effects, signals, performance }
    }

    /// The softened plant, for a loop whose gain is near `level`. `plant` has no D22.
    pub fn soften(&self, plant: &DensePlant, Softening { fast, slow }: Softening, level: f64) -> DensePlant {
        let mut plant = plant.clone();
        for (own, other) in [(&self.effects, &self.signals), (&self.signals, &self.effects)] {
            let (n, (u, y)) = (plant.order(), plant.gain_shape());
            if fast > 0.0 {
                plant = with_costs(plant, &Mat::zeros(u, n), &Mat::from_diagonal(&(own * fast)));
            }
            if slow > 0.0 {
                let outputs = Mat::from_diagonal(&other.map(|size| slow * level / size)) * &plant.c2;
                plant = with_costs(plant, &outputs, &Mat::zeros(y, u));
            }
            plant = plant.transposed();
        }
        plant
    }
}

/// The absolute values of the response at each frequency, with a zero where there is only rounding.
fn gains(system: &StateSpace, frequencies: &[f64]) -> Vec<Mat> {
    let (system, time) = (system.balanced().0, system.time);
    let mut response = Response::new(&system);
    let gain = |at: &f64| {
        let rate = (time.point(*at) - time.boundary()).norm();
        response.matrix(*at).map_with_location(|i, j, gain| {
            let rounding = ROUNDING * system.c.row(i).norm() * system.b.column(j).norm() / rate;
            if gain.norm() > rounding || system.d[(i, j)] != 0.0 { gain.norm() } else { 0.0 }
        })
    };
    frequencies.iter().map(gain).collect()
}

/// Sizes the signals that w does not reach, or that z does not show, by the loop's `links` with the `others`.
fn complete(sizes: &mut Vector, links: &Mat, others: &Vector, otherwise: f64) {
    for (size, links) in sizes.iter_mut().zip(links.row_iter()).filter(|(size, _)| **size == 0.0) {
        let through = links.iter().zip(others.iter()).map(|(link, other)| link / other);
        *size = through.filter(|size| size.is_normal()).reduce(f64::max).unwrap_or(otherwise);
    }
}

/// With `c x + d u` as more of z.
fn with_costs(plant: DensePlant, c: &Mat, d: &Mat) -> DensePlant {
    DensePlant {
        c1: blocks(&[&[&plant.c1], &[c]]),
        d11: plant.d11.clone().insert_rows(plant.d11.nrows(), c.nrows(), 0.0),
        d12: blocks(&[&[&plant.d12], &[d]]),
        ..plant
    }
}
