//! From a measured value to a certificate that has passed the rigorous check.

use super::{Certificate, Lemma};
use crate::certify::Enclosure;
use crate::formulation::{bounded_real_matrix, gramian_matrix, lyapunov_matrix};
use crate::linalg::Mat;
use crate::lti::StateSpace;

/// The room above a value that is tried, as shares of it. The first two count as tight.
const NORM_SHARES: [f64; 5] = [1e-3, 9e-3, 0.1, 1.0, 100.0];
/// The same for an abscissa, as shares of its distance from the boundary.
const ABSCISSA_SHARES: [f64; 5] = [1e-3, 9e-3, 0.1, 0.5, 0.95];

/// Tries bounds a little above `value`, then looser ones, and returns the first that `enclosure` confirms.
///
/// `system` is the loop in floating point. A norm under `zero` counts as that large, since it may be only rounding.
/// `limit` is a requirement that the bound should stay under.
pub(super) fn prove(
    lemma: Lemma,
    system: &StateSpace,
    enclosure: &Enclosure,
    value: f64,
    zero: f64,
    limit: Option<f64>,
) -> Option<Certificate> {
    let (room, shares) = match lemma {
        Lemma::Lyapunov => (system.time.boundary() - value, ABSCISSA_SHARES),
        _ => (value.max(zero), NORM_SHARES),
    };
    if !(room > 0.0 && room.is_finite()) {
        return None;
    }
    let under_limit = limit.filter(|limit| *limit > value && *limit < value + shares[0] * room);
    // A tiny norm may still be a true one, with a bound near itself.
    let near_zero = (value > 0.0 && value < zero).then_some(value * (1.0 + shares[0]));
    let mut bounds = under_limit.into_iter().chain(near_zero).chain(shares.map(|share| value + share * room));
    bounds.find_map(|bound| {
        let certificate = |p: &Mat| Certificate { lemma, bound, p: p.clone().into() };
        let accept = |p: &Mat| enclosure.is_proved_by(&certificate(p));
        let p = match lemma {
            _ if system.order() == 0 => Some(Mat::zeros(0, 0)).filter(accept),
            Lemma::BoundedReal => bounded_real_matrix(system, value, bound, &accept),
            Lemma::Lyapunov => lyapunov_matrix(system, bound, &accept),
            Lemma::Gramian => gramian_matrix(system, value, bound, &accept),
        };
        p.as_ref().map(certificate)
    })
}
