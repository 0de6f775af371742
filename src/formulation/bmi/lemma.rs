//! One inequality as the paper's descent takes it: with a first P, feasible (§5.1) or random (§5.3), and with units.

use super::inequality::{Claim, Inequality};
use super::start::Center;
use crate::linalg::{Mat, Random, blocks, cholesky, mul, solve_cholesky, symmetric_part};
use crate::lti::DensePlant;

/// The first P is about this multiple of the identity, midway between its bounds.
const MIDWAY: f64 = 0.5;
/// The size of a random P's eigenvalues about that.
const SCATTER: f64 = 0.01;

/// An inequality, with the sizes that make its numbers about 1.
pub(crate) struct Lemma {
    pub(super) inequality: Inequality,
    /// The size of its matrix, and that of P.
    pub(super) unit: f64,
    pub(super) lyapunov_unit: f64,
    /// The first P and the length of a unit step in it, both in P's unit.
    pub(super) first: Mat,
    pub(super) lyapunov_step: f64,
}

/// Where a lemma starts, and how it is scaled.
#[derive(Clone, Copy)]
pub(crate) struct Footing {
    pub level: f64,
    /// The decay rate that counts as a unit in the rows of the states.
    pub rate: f64,
    /// The length of a unit step in P, as a share of P.
    pub lyapunov_step: f64,
}

impl Lemma {
    /// The feasible start, from the Riccati equation (30)-(35).
    ///
    /// Its slack is the same in every direction, which ties n eigenvalues at the top. In the states that make P a
    /// multiple of the identity they are spread as the poles are, which is what §5.1 asks of a start.
    pub fn feasible(center: Center, footing: Footing) -> Option<Self> {
        let (n, (unit, shift)) = (center.p.nrows(), center.inequality.gamma_and_shift(footing.level));
        // The Riccati form in discrete time has P/t in place of P.
        let p = if center.inequality.plant.time.is_discrete() { center.p * shift } else { center.p };
        let (size, identity) = (unit / footing.rate, Mat::identity(n, n));
        let inverse = solve_cholesky(&cholesky(&p)?, identity.clone());
        Some(Self {
            inequality: center.inequality.transformed(&cholesky(&(inverse * size))?),
            unit,
            lyapunov_unit: size / MIDWAY,
            first: identity * MIDWAY,
            lyapunov_step: footing.lyapunov_step,
        })
    }

    /// The random start, which in general is not feasible.
    pub fn random(inequality: &Inequality, footing: Footing, random: &mut Random) -> Self {
        let (n, unit) = (inequality.order(), inequality.gamma_and_shift(footing.level).0);
        // This size makes PB as large as C.
        let balanced = inequality.plant.c1.norm() / inequality.plant.b1.norm();
        let size = if balanced.is_normal() { balanced } else { unit / footing.rate };
        let scatter = symmetric_part(&random.matrix(n, n)) * (SCATTER / (n as f64).sqrt());
        Self {
            inequality: inequality.clone(),
            unit,
            lyapunov_unit: size / MIDWAY,
            first: Mat::identity(n, n) * MIDWAY + scatter,
            lyapunov_step: footing.lyapunov_step,
        }
    }

    /// The size of the first matrix's slope along a change of the gain, in its unit.
    pub fn gain_slope(&self, change: &Mat) -> f64 {
        self.gain_slope_at(&(&self.first * self.lyapunov_unit), change)
    }

    /// The Frobenius norm of `[P B2; D12] ΔK [C2 D21]`, which with its transpose is the slope, in the matrix's unit.
    pub(super) fn gain_slope_at(&self, p: &Mat, change: &Mat) -> f64 {
        let DensePlant { b2, c2, d12, d21, .. } = &self.inequality.plant;
        mul(&mul(&blocks(&[&[&mul(p, b2)], &[d12]]), change), &blocks(&[&[c2, d21]])).norm() / self.unit
    }

    /// Whether any multiple of a P that meets it does too, so that P needs a ceiling.
    pub(super) fn is_homogeneous(&self) -> bool {
        matches!(self.inequality.claim, Claim::Abscissa | Claim::Decay(_))
    }
}
