//! One step of the low-rank alternating direction implicit (ADI) iteration, in either time.
//!
//! Let P(W) be the Gramian of A and the input matrix W. For a stable shift μ with the mirror image s in the stability
//! boundary, and `V = (sI − A)⁻¹ W`,
//!
//! ```text
//! P(W) = γ² V Vᴴ + P(κ (A − μI) V)
//! ```
//!
//! with κ = 1 and γ² = −2 Re μ in continuous time, and κ = |s| and γ² = |s|² − 1 in discrete time. The new residual W
//! is the old one through an all-pass factor, which shrinks every stable mode and no other.

use super::system::{Resolvent, Side, SparseSystem};
use crate::Breakdown;
use crate::linalg::{C64, Mat, beside};
use crate::lti::Time;

/// A shift keeps this many [margins](SparseSystem::margin) from the boundary.
const LEAST_DEPTH: f64 = 10.0;
/// The least modulus of a discrete shift, whose mirror image must be finite.
const LEAST_RADIUS: f64 = 0.01;
/// A shift whose imaginary part is under this share of its depth is taken as real, which costs less.
const NEARLY_REAL: f64 = 0.1;

/// A stable real number, or a conjugate pair.
#[derive(Clone, Copy)]
pub(super) struct Shift {
    pub pole: C64,
    mirror: C64,
    time: Time,
}

impl Shift {
    /// The shift at this pole, or at its mirror image if it is unstable.
    pub fn near(pole: C64, system: &SparseSystem) -> Self {
        let time = system.time;
        let inside = if time.is_discrete() { pole.norm().min(1.0 / pole.norm()) } else { -pole.re.abs() };
        let depth = (time.boundary() - inside).max(LEAST_DEPTH * system.margin());
        let im = if pole.im.abs() < NEARLY_REAL * depth { 0.0 } else { pole.im.abs() };
        if !time.is_discrete() {
            return Self { pole: C64::new(-depth, im), mirror: C64::new(depth, im), time };
        }
        let direction =
            if im == 0.0 { C64::from(pole.re.signum()) } else { C64::new(pole.re, im) / pole.norm() };
        let radius = (1.0 - depth).max(LEAST_RADIUS);
        Self { pole: direction * radius, mirror: direction / radius, time }
    }

    /// The same, moved inside until it is at least this far from the boundary.
    pub fn deepened(self, depth: f64, system: &SparseSystem) -> Self {
        let pole = match self.time.is_discrete() {
            true => self.pole * ((1.0 - depth).max(LEAST_RADIUS) / self.pole.norm()).min(1.0),
            false => C64::new(self.pole.re.min(-depth), self.pole.im),
        };
        Self::near(pole, system)
    }

    /// κ.
    fn scale(self) -> f64 {
        if self.time.is_discrete() { self.mirror.norm() } else { 1.0 }
    }

    /// The factor by which a step shrinks the mode with this pole.
    pub fn shrinkage(self, pole: C64) -> f64 {
        let factor = |pole: C64| self.scale() * (pole - self.pole).norm() / (self.mirror - pole).norm();
        if self.pole.im == 0.0 { factor(pole) } else { factor(pole) * factor(pole.conj()) }
    }

    pub fn factor(self, system: &SparseSystem) -> Result<Step<'_>, Breakdown> {
        Ok(Step { resolvent: system.resolvent(self.mirror)?, shift: self })
    }
}

/// A shift with its factorization.
pub(super) struct Step<'a> {
    shift: Shift,
    resolvent: Resolvent<'a>,
}

impl Step<'_> {
    /// Advances the residual, and returns the columns that the Gramian's factor gains.
    pub fn apply(&self, side: Side, residual: &mut Mat) -> Result<Mat, Breakdown> {
        let (s, kappa) = (self.shift.mirror, self.shift.scale());
        let d = s - self.shift.pole;
        let gamma = (kappa * d.norm()).sqrt();
        let [re, im] = self.resolvent.solve(side, residual)?;
        if s.im == 0.0 {
            *residual = (&re * d.re - &*residual) * kappa;
            return Ok(re * gamma);
        }
        // The step with the conjugate shift needs no solve: both resolvents in turn give this real matrix.
        let (twice, square) = (im / -s.im, kappa * kappa);
        *residual += &twice * (d.norm_sqr() - 2.0 * d.im * s.im) - &re * (2.0 * d.re);
        *residual *= square;
        // The Cholesky factor of the two steps' share of the Gramian, in the basis of `re` and `twice`.
        let first = (1.0 + square).sqrt();
        let second = (s.im.powi(2) + square * (d.im - s.im).powi(2) + square * (d.re / first).powi(2)).sqrt();
        Ok(beside(&(re * first - &twice * (square * d.re / first)), &(twice * second)) * gamma)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Random, mul_nt};
    use crate::lti::{Plant, StateSpace};

    /// With Z from one step, `Z Zᵀ` solves the Lyapunov equation for the change of `W Wᵀ`.
    #[test]
    fn a_step_keeps_the_lyapunov_equation() {
        let mut random = Random::new(1, 0);
        for time in [Time::Continuous, Time::Discrete { dt: 1.0 }] {
            let [a, b, c, d] = [(5, 5), (5, 2), (3, 5), (3, 2)].map(|(rows, cols)| random.matrix(rows, cols));
            let system = SparseSystem::new(&Plant::plain(&StateSpace { a, b, c, d, time })).unwrap();
            let cases = [C64::new(-0.4, 0.0), C64::new(-0.3, 0.6), C64::new(2.0, 1.0)];
            for (pole, side) in cases.into_iter().flat_map(|pole| [(pole, Side::Reached), (pole, Side::Seen)])
            {
                let a = system.times(&Mat::identity(5, 5));
                let a = if side == Side::Seen { a.transpose() } else { a };
                let (old, mut new) = (system.ports(side), system.ports(side));
                let z = Shift::near(pole, &system).factor(&system).unwrap().apply(side, &mut new).unwrap();
                let p = mul_nt(&z, &z);
                let flow = if time.is_discrete() {
                    &a * &p * a.transpose() - &p
                } else {
                    &a * &p + &p * a.transpose()
                };
                assert!((flow + mul_nt(&old, &old) - mul_nt(&new, &new)).norm() < 1e-11 * p.norm());
            }
        }
    }
}
