//! The one test for stability: a pole is stable if it lies inside the boundary by more than its error.
//!
//! Only the estimate of that error depends on how the pole was computed.

use super::{StateSpace, Time};
use crate::Result;
use crate::linalg::{self, C64, Mat, norm_max};

/// The error of a dense eigensolver, in units of [`pole_rounding`] times the square root of the order. More would
/// call slow poles unstable, and less would pass an integrator that rounding has moved to the left.
const DENSE_ERROR: f64 = 8.0;
/// The error of a polynomial's root, as a share of its modulus.
const ROOT_ERROR: f64 = 1e-13;

/// The error that rounding may leave in a well-conditioned pole of a matrix whose norm is `size`.
pub(crate) fn pole_rounding(size: f64) -> f64 {
    f64::EPSILON * size
}

/// Whether a pole with this [growth](Time::growth) is stable, even if that is wrong by `error`.
pub(super) fn is_stable_growth(growth: f64, error: f64, time: Time) -> bool {
    time.boundary() - growth > error
}

/// The test for a root of a polynomial.
pub(crate) fn is_stable_root(root: C64, time: Time) -> bool {
    is_stable_growth(time.growth(root), ROOT_ERROR * root.norm(), time)
}

impl StateSpace {
    /// Whether every pole is inside the stability boundary by more than its own rounding error.
    pub fn is_stable(&self) -> Result<bool> {
        Ok(self.poles_are_stable(&self.poles()?))
    }

    /// The same, for poles that are already known.
    pub(crate) fn poles_are_stable(&self, poles: &[C64]) -> bool {
        let mut a = self.a.clone();
        linalg::balance(&mut a);
        let error = DENSE_ERROR * (self.order() as f64).sqrt() * pole_rounding(norm_max(&a));
        is_stable_growth(self.time.abscissa(poles), error, self.time) || is_stable_triangle(&a, self.time)
    }
}

/// A triangular matrix's poles are its diagonal, with no rounding at all.
fn is_stable_triangle(a: &Mat, time: Time) -> bool {
    let is_stable = |pole: &f64| is_stable_growth(time.growth((*pole).into()), 0.0, time);
    (*a == a.upper_triangle() || *a == a.lower_triangle()) && a.diagonal().iter().all(is_stable)
}
