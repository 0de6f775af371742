//! The response below its lowest frequency, where the plant is taken as its integrators alone.
//!
//! With several channels they may share an integrator, as two sensors share a rigid body. So the steepest entry is
//! eliminated, as in the Smith-McMillan form, until all the integrators are placed. What is left stays constant.

use std::f64::consts::{FRAC_PI_2, PI};

use super::deviations::Deviations;
use super::trend::Trend;
use crate::linalg::{C64, CMat, Mat};

/// The asymptote is read from the points within this factor of the first, and from at least so many.
const WINDOW: f64 = 2.0;
const LEAST_POINTS: usize = 4;
/// A phase is leaving its asymptote towards 0 if it is off by so many radians beside this multiple of the noise, and
/// by this factor more in the lower half of the window than in the upper.
const OFF_PHASE: f64 = 0.02;
const NOISE_ALLOWANCE: f64 = 10.0;
const GROWING: f64 = 1.1;
/// The deviation, as a share, of a gain that poles and zeros below the data may have changed to anything.
const UNKNOWN: f64 = 2.0;

/// `value · (ω₀/ω)^order`, and the shares by which the truth may differ.
#[derive(Clone, Copy, Debug, PartialEq)]
struct PowerLaw {
    value: C64,
    order: i32,
    doubts: [C64; 2],
}

impl PowerLaw {
    fn at(self, fall: f64) -> C64 {
        self.value * fall.powi(self.order)
    }
}

/// `column · pivot · row`.
struct Integrators {
    column: Vec<PowerLaw>,
    pivot: PowerLaw,
    row: Vec<PowerLaw>,
}

pub(super) struct Asymptote {
    terms: Vec<Integrators>,
    rest: nalgebra::DMatrix<PowerLaw>,
    /// The number of integrators that the data show, which should be the number that was stated.
    pub shown: usize,
}

/// The lowest points, less the terms that were found so far.
struct Window<'a> {
    frequencies: &'a [f64],
    values: Vec<CMat>,
    /// The size of the noise on each entry at the first point.
    noise: Mat,
}

impl Window<'_> {
    fn trend(&self, entry: (usize, usize)) -> Trend {
        Trend::new(
            self.frequencies,
            self.values.iter().map(|value| value[entry].norm()),
            self.noise_share(entry),
        )
    }

    fn noise_share(&self, entry: (usize, usize)) -> f64 {
        (self.noise[entry] / self.values[0][entry].norm()).min(1.0)
    }

    /// The largest of the entries with the most integrators, and their number.
    fn steepest(&self) -> ((usize, usize), usize) {
        let (outputs, inputs) = self.values[0].shape();
        let entries = (0..outputs).flat_map(|i| (0..inputs).map(move |j| (i, j)));
        let size = |entry: (usize, usize)| self.values[0][entry].norm();
        let ranked = entries.map(|entry| (entry, self.trend(entry).integrators()));
        ranked.max_by(|p, q| p.1.cmp(&q.1).then(size(p.0).total_cmp(&size(q.0)))).unwrap_or_default()
    }

    fn law(&self, entry: (usize, usize), order: usize) -> PowerLaw {
        let off = |value: &CMat| {
            let angle = value[entry].arg() + order as f64 * FRAC_PI_2;
            angle - PI * (angle / PI).round()
        };
        let mean = |part: &[CMat]| part.iter().map(off).sum::<f64>() / part.len() as f64;
        let (lower, upper) = self.values.split_at(self.values.len() / 2);
        let (lower, upper) = (mean(lower), mean(upper));
        let is_leaving =
            lower.abs() > (GROWING * upper.abs()).max(OFF_PHASE + NOISE_ALLOWANCE * self.noise_share(entry));
        // Friction makes an integrator a slow stable pole, which leads it and changes no count.
        let is_friction = order > 0 && lower > 0.0;
        let bend = if is_leaving && !is_friction { UNKNOWN } else { self.trend(entry).slope + order as f64 };
        let doubts = [C64::cis(-off(&self.values[0])) - 1.0, bend.into()];
        PowerLaw { value: self.values[0][entry], order: order as i32, doubts }
    }

    /// An entry over the pivot, which may vanish at the frequency 0 but cannot grow.
    fn ratio(&self, entry: (usize, usize), pivot: (usize, usize)) -> PowerLaw {
        let sizes = self.values.iter().map(|value| (value[pivot] / value[entry]).norm());
        let order = Trend::new(self.frequencies, sizes, 0.0).integrators() as i32;
        PowerLaw {
            value: self.values[0][entry] / self.values[0][pivot],
            order: -order,
            doubts: [C64::ZERO; 2],
        }
    }

    fn eliminate(&mut self, pivot @ (row, column): (usize, usize), order: usize) -> Integrators {
        let (outputs, inputs) = self.values[0].shape();
        let term = Integrators {
            column: (0..outputs).map(|i| self.ratio((i, column), pivot)).collect(),
            pivot: self.law(pivot, order),
            row: (0..inputs).map(|j| self.ratio((row, j), pivot)).collect(),
        };
        for value in &mut self.values {
            let old = value.clone();
            *value = old.map_with_location(|i, j, own| {
                let rest = own - old[(i, column)] * (old[(row, j)] / old[pivot]);
                if i == row || j == column || rest.norm() < CANCELLED * own.norm() { C64::ZERO } else { rest }
            });
        }
        term
    }
}

/// What elimination leaves of an entry is only the rounding of a file's digits if it is under this share.
const CANCELLED: f64 = 1e-7;

impl Asymptote {
    /// `noise` is that on each entry near the first point, as a share of it.
    pub fn new(frequencies: &[f64], values: &[CMat], noise: &Mat) -> Self {
        let count = frequencies
            .partition_point(|w| *w <= WINDOW * frequencies[0])
            .max(LEAST_POINTS)
            .min(values.len());
        let noise = values[0].zip_map(noise, |value, share| share * value.norm());
        let mut window = Window { frequencies: &frequencies[..count], values: values[..count].into(), noise };
        let (mut terms, mut shown) = (Vec::new(), 0);
        while let (pivot, order @ 1..) = window.steepest() {
            terms.push(window.eliminate(pivot, order));
            shown += order;
        }
        let (outputs, inputs) = values[0].shape();
        Self { terms, rest: nalgebra::DMatrix::from_fn(outputs, inputs, |i, j| window.law((i, j), 0)), shown }
    }

    fn sum(&self, fall: f64, share: impl Fn(PowerLaw) -> C64) -> CMat {
        self.rest.map_with_location(|i, j, rest| {
            let term = |own: &Integrators| {
                own.column[i].at(fall) * own.pivot.at(fall) * share(own.pivot) * own.row[j].at(fall)
            };
            self.terms.iter().map(term).sum::<C64>() + rest.value * share(rest)
        })
    }

    /// The response at the first frequency over `fall`.
    pub fn at(&self, fall: f64) -> CMat {
        self.sum(fall, |_| C64::ONE)
    }

    /// How far that is from being real, and how far its slope is from the asymptote's.
    pub fn deviations(&self, fall: f64) -> Deviations {
        Deviations::new([0, 1].map(|k| self.sum(fall, |law| law.doubts[k])))
    }
}
