//! From a measured value to a certificate that has passed the rigorous check.

use super::{Certificate, Lemma};
use crate::certify::Enclosure;
use crate::formulation::{bounded_real_matrix, gramian_matrix, lyapunov_matrix};
use crate::linalg::Mat;
use crate::lti::StateSpace;

/// Tries bounds a little above `value`, then looser ones, and returns the first that `enclosure` confirms.
///
/// `system` is the loop in floating point; `limit` is a requirement that the bound should stay under.
pub(super) fn prove(
    lemma: Lemma,
    system: &StateSpace,
    enclosure: &Enclosure,
    value: f64,
    limit: Option<f64>,
) -> Option<Certificate> {
    let (room, shares): (f64, &[f64]) = match lemma {
        Lemma::Lyapunov => (system.time.boundary() - value, &[1e-3, 9e-3, 0.1, 0.5, 0.95]),
        // A norm of zero has no relative neighbourhood.
        _ if value < 1e-12 => (1e-12, &[1.0, 1e3, 1e6]),
        _ => (value, &[1e-3, 9e-3, 0.1, 1.0, 100.0]),
    };
    if !(room > 0.0 && room.is_finite()) {
        return None;
    }
    let under_limit = limit.filter(|limit| *limit > value && *limit < value + shares[0] * room);
    under_limit.into_iter().chain(shares.iter().map(|share| value + share * room)).find_map(|bound| {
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
