//! Which poles a reduction must keep: those that are unstable, or that a change of A by rounding could make so.
//!
//! Rounding scatters a pole of multiplicity m by the m-th root of its size, so no fixed margin fits both a triple
//! integrator and a slow stable pole. The test is whether the pseudospectrum joins a pole to the boundary.

use crate::linalg::{self, C64, CMat, CVector};
use crate::lti::{Time, pole_rounding};

/// The change of A that is allowed for, in units of [`pole_rounding`] times the square root of the order.
const CHANGE: f64 = 8.0;
/// Poles farther inside than this share of A's size are not examined. It is the scatter of a sixfold pole.
const NEAR: f64 = 4e-3;
/// The points that are tried on the way from the boundary to a pole. Other poles are unlikely to lie on them all.
const WAY: [f64; 3] = [0.0, 0.382, 0.707];

/// The poles to keep, from the triangular Schur form of a balanced A whose largest entry is `size`.
pub(super) fn poles_to_keep(t: &CMat, size: f64, time: Time) -> Vec<C64> {
    let change = CHANGE * (t.nrows() as f64).sqrt() * pole_rounding(size);
    let must_keep = |pole: &C64| {
        let depth = time.boundary() - time.growth(*pole);
        let edge = if time.is_discrete() { C64::cis(pole.arg()) } else { C64::new(0.0, pole.im) };
        let is_reached = |share: &f64| is_nearly_singular(t, edge + (pole - edge) * share, change);
        depth <= change || (depth <= NEAR * size && WAY.iter().all(is_reached))
    };
    let upper = t.diagonal().iter().copied().filter(|pole| pole.im >= 0.0).collect::<Vec<_>>();
    upper.into_iter().filter(must_keep).flat_map(|pole| [pole, pole.conj()]).collect()
}

/// Whether a change of about this size makes `point` an eigenvalue of `t`, by one step of inverse iteration.
fn is_nearly_singular(t: &CMat, point: C64, change: f64) -> bool {
    let mut x = CVector::zeros(t.nrows());
    linalg::generic_vector(x.as_mut_slice(), 0);
    // A vector with no pattern has about this much along any one direction.
    let share = x.norm() / (x.len() as f64).sqrt();
    for k in (0..x.len()).rev() {
        let entry = x[k] / (point - t[(k, k)]);
        x[k] = entry;
        x.as_mut_slice()[..k].iter_mut().zip(t.column(k).as_slice()).for_each(|(x, t)| *x += t * entry);
    }
    let length = x.norm();
    length.is_nan() || length * change >= share
}
