//! The rigorous check of a certificate. It shares no code with the search.

mod ball;
mod coordinates;
mod definite;
mod enclosure;
mod lemmas;
pub(crate) mod ranges;
mod solve;
#[cfg(test)]
mod tests;

use crate::linalg::Matrix;
pub(crate) use coordinates::congruent;
pub(crate) use enclosure::Enclosure;

/// Which matrix inequality a certificate satisfies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lemma {
    /// The loop is stable, and its H∞ norm is below the bound.
    BoundedReal,
    /// Every pole is left of the bound, or within that radius in discrete time.
    Lyapunov,
    /// The loop is stable, and its H2 norm is below the bound.
    Gramian,
}

impl Lemma {
    /// The number of a system that this lemma bounds.
    pub(crate) fn norm_of(self, system: &crate::lti::StateSpace) -> crate::Result<f64> {
        Ok(match self {
            Self::BoundedReal => system.hinf_norm()?.map_or(f64::INFINITY, |peak| peak.gain),
            Self::Lyapunov => system.time().abscissa(&system.poles()?),
            Self::Gramian => system.h2_norm()?,
        })
    }

    /// The name in JSON.
    pub fn name(self) -> &'static str {
        ["bounded_real", "lyapunov", "gramian"][self as usize]
    }
}

/// A matrix P ≻ 0 that proves a bound on a closed loop.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Certificate {
    /// The inequality that P satisfies.
    pub lemma: Lemma,
    /// γ or α.
    pub bound: f64,
    /// The Lyapunov matrix, in the coordinates of the plant's states and then the controller's.
    pub p: Matrix,
}
