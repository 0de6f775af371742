//! The blocks of one lemma at one point, and the factors of their derivatives.
//!
//! The lemma is (8) for the loop shifted by t. Without w and z that is (11). In discrete time it gets one more row,
//! which keeps it bilinear:
//!
//! ```text
//! [ AᵀP + PA − 2tP   PB    Cᵀ ]        [ −tP    0    Cᵀ   AᵀP ]
//! [ BᵀP             −γI    Dᵀ ]        [  0   −γI    Dᵀ   BᵀP ]
//! [ C                D    −γI ]        [  C     D   −γI    0  ]
//!                                      [ PA    PB     0   −tP ]
//! ```

use super::inequality::Claim;
use super::lemma::Lemma;
use crate::eigopt::multiplicity::smat;
use crate::linalg::{Mat, blocks, mul, mul_tn};
use crate::lti::DensePlant;

/// The threshold ϑ, in P's unit.
const FLOOR: f64 = 1e-6;
/// The factor on the bounds of P. Their eigenvalues start tied, and this keeps them far below the lemma's.
const BOUND_WEIGHT: f64 = 1e3;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Lemma,
    /// `ϑI − P`.
    Floor,
    /// `P − I`.
    Ceiling,
}

/// What some vectors v make of a block's derivative. Between two such sets, a and b, a step changes the block by
/// `a.uᵀ ΔK b.y + Σ a.leftᵀ ΔP b.right + Δlevel · a.vᵀ b.pressure`, plus the same with a and b swapped.
pub(super) struct Factors {
    pub u: Mat,
    pub y: Mat,
    /// Pairs (left, right).
    pub pairs: Vec<(Mat, Mat)>,
    pub v: Mat,
    pub pressure: Mat,
}

/// One lemma at one point.
pub(super) struct Loop<'a> {
    lemma: &'a Lemma,
    /// `[A B]` and `[C D]` of the closed loop.
    rates: Mat,
    outputs: Mat,
    p: Mat,
    gamma: f64,
    shift: f64,
}

impl<'a> Loop<'a> {
    /// `entries` begins with the variables of P.
    pub fn new(lemma: &'a Lemma, gain: &Mat, level: f64, entries: &[f64]) -> Self {
        let DensePlant { a, b1, b2, c1, c2, d11, d12, d21, .. } = &lemma.inequality.plant;
        let control = mul(gain, &blocks(&[&[c2, d21]]));
        let (gamma, shift) = lemma.inequality.gamma_and_shift(level);
        Self {
            lemma,
            rates: blocks(&[&[a, b1]]) + mul(b2, &control),
            outputs: blocks(&[&[c1, d11]]) + mul(d12, &control),
            p: smat(entries, a.nrows()) * (lemma.lyapunov_unit * lemma.lyapunov_step),
            gamma,
            shift,
        }
    }

    fn is_discrete(&self) -> bool {
        self.lemma.inequality.plant.time.is_discrete()
    }

    /// The rows for x, for x and w, and for x, w and z.
    fn ends(&self) -> [usize; 3] {
        [self.p.nrows(), self.rates.ncols(), self.rates.ncols() + self.outputs.nrows()]
    }

    /// Where the rows that `P [A B]` fills begin.
    fn rate_row(&self) -> usize {
        if self.is_discrete() { self.ends()[2] } else { 0 }
    }

    pub fn block(&self, kind: Kind) -> Mat {
        let (n, p) = (self.p.nrows(), &self.p / self.lemma.lyapunov_unit);
        match kind {
            Kind::Lemma => self.matrix() / self.lemma.unit,
            Kind::Floor => (Mat::from_diagonal_element(n, n, FLOOR) - p) * BOUND_WEIGHT,
            Kind::Ceiling => (p - Mat::identity(n, n)) * BOUND_WEIGHT,
        }
    }

    fn matrix(&self) -> Mat {
        let ([n, inputs, outputs], row) = (self.ends(), self.rate_row());
        let size = outputs.max(row + n);
        let mut half = Mat::zeros(size, size);
        half.view_mut((row, 0), (n, inputs)).copy_from(&mul(&self.p, &self.rates));
        half.view_mut((inputs, 0), self.outputs.shape()).copy_from(&self.outputs);
        (n..outputs).for_each(|k| half[(k, k)] = -0.5 * self.gamma);
        for corner in [0, row] {
            half.view_mut((corner, corner), (n, n))
                .zip_apply(&self.p, |entry, p| *entry -= 0.5 * self.shift * p);
        }
        &half + half.transpose()
    }

    /// The factors of a block for the vectors `v`.
    pub fn factors(&self, kind: Kind, v: &Mat) -> Factors {
        let sign = match kind {
            Kind::Lemma => return self.lemma_factors(v),
            Kind::Floor => -1.0,
            Kind::Ceiling => 1.0,
        };
        let ((inputs, outputs), zeros) =
            (self.lemma.inequality.plant.gain_shape(), |rows| Mat::zeros(rows, v.ncols()));
        let pairs = vec![(v.clone(), v * (BOUND_WEIGHT * self.lemma.lyapunov_step * sign / 2.0))];
        Factors { u: zeros(inputs), y: zeros(outputs), pairs, v: v.clone(), pressure: zeros(v.nrows()) }
    }

    fn lemma_factors(&self, v: &Mat) -> Factors {
        let DensePlant { b2, c2, d12, d21, .. } = &self.lemma.inequality.plant;
        let mut pressure = Mat::zeros(v.nrows(), v.ncols());
        let ([n, inputs, outputs], row, unit) = (self.ends(), self.rate_row(), self.lemma.unit);
        let rows = |first: usize, end: usize| v.rows(first, end - first).into_owned();
        let (x, given, z, dual) = (rows(0, n), rows(0, inputs), rows(inputs, outputs), rows(row, row + n));
        match self.lemma.inequality.claim {
            Claim::Hinf => pressure.rows_mut(n, outputs - n).copy_from(&rows(n, outputs)),
            Claim::Decay(_) => {}
            Claim::Abscissa | Claim::PseudoAbscissa(_) => {
                for (corner, part) in [(0, &x), (row, &dual)] {
                    pressure.rows_mut(corner, n).zip_apply(&mul(&self.p, part), |entry, more| *entry += more);
                }
            }
        }
        let (scale, half_shift) =
            (self.lemma.lyapunov_unit * self.lemma.lyapunov_step / unit, 0.5 * self.shift);
        let flow = mul(&self.rates, &given) - &dual * half_shift;
        Factors {
            u: (mul_tn(&mul(&self.p, b2), &dual) + mul_tn(d12, &z)) / unit,
            y: mul(&blocks(&[&[c2, d21]]), &given),
            pairs: match self.is_discrete() {
                true => vec![(dual, flow * scale), (x.clone(), x * (-half_shift * scale))],
                false => vec![(dual, (flow - x * half_shift) * scale)],
            },
            v: v.clone(),
            pressure: pressure * (-0.5 / unit),
        }
    }

    /// An upper bound on a block's change in a unit step, given each change of the gain with its size.
    pub fn slope_bound<'b>(
        &self,
        kind: Kind,
        gains: impl Iterator<Item = (&'b Mat, &'b f64)>,
        level_unit: f64,
    ) -> f64 {
        let Self { lemma, p, rates, shift, .. } = self;
        if kind != Kind::Lemma {
            return BOUND_WEIGHT * lemma.lyapunov_step;
        }
        let in_gain = gains.map(|(change, size)| size * lemma.gain_slope_at(p, change)).fold(0.0, f64::hypot);
        let in_level = level_unit * p.norm().hypot((self.ends()[2] as f64).sqrt());
        let in_lyapunov = lemma.lyapunov_unit * lemma.lyapunov_step * (rates.norm() + shift.abs());
        2.0 * in_gain.hypot(in_level.hypot(in_lyapunov) / lemma.unit)
    }
}
