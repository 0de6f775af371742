//! Lyapunov matrices for loops whose P is nearly singular, as it is near an optimum and under slow or fast weights.
//!
//! P is sought in the coordinates where it is near the identity, so that solving for it loses no digits. What is left
//! is its own rounding to double precision, and the margin of the inequality is shaped to cover that.

use crate::certify::{Enclosure, Lemma, congruent};
use crate::linalg::{self, Lyapunov, Mat, blocks, cholesky, mul, mul_tn};
use crate::lti::{StateSpace, riccati_data};

/// Each round begins from the coordinates of the last one's P.
const ROUNDS: usize = 2;
/// The share of the room between the norm and its bound that the margin takes.
const ROOM: f64 = 0.8;
/// The shares of its diagonal that are added to a P, in turn, to give it a factor.
const LIFTS: [f64; 6] = [1e-14, 1e-12, 1e-10, 1e-8, 1e-5, 1e-2];
/// The first P is a Gramian, which may be singular, with this share of its diagonal.
const FIRST_LIFT: f64 = 1e-10;

/// A norm's value and the bound to be proved.
#[derive(Clone, Copy)]
pub(super) struct NormClaim {
    pub lemma: Lemma,
    pub norm: f64,
    pub bound: f64,
}

/// A matrix for the bounded-real or the Gramian lemma that `accept` takes. `system` is `enclosure` in floating point.
pub(super) fn roomy_matrix(
    system: &StateSpace,
    enclosure: &Enclosure,
    claim: NormClaim,
    accept: &impl Fn(&Mat) -> bool,
) -> Option<Mat> {
    let mut change = first_change(system, claim)?;
    for _ in 0..ROUNDS {
        let local = enclosure.in_coordinates(&change, system.time)?;
        let sizes = Mat::from_diagonal(&change.map(|entry| entry * entry).row_sum_tr().map(f64::sqrt));
        let rounded = mul(&sizes, &linalg::inverse(&change)?);
        let p = match claim.lemma {
            Lemma::Gramian => gramian(&local, &rounded, claim),
            _ => bounded_real(&local, &rounded, claim),
        }?;
        if let Some(found) = Some(congruent(&p, &change)).filter(accept) {
            return Some(found);
        }
        change = mul(&factor(&p)?, &change);
    }
    None
}

/// The coordinates in which the observability Gramian, in the units of P, is near the identity.
fn first_change(system: &StateSpace, NormClaim { lemma, bound, .. }: NormClaim) -> Option<Mat> {
    let (StateSpace { a, c, time, .. }, scale) = system.balanced();
    let unit = if lemma == Lemma::Gramian { 1.0 } else { bound };
    let gramian = Lyapunov::new(&a, time.is_discrete()).ok()?.observability(&mul_tn(&c, &c)).ok()? / unit;
    let floor = FIRST_LIFT.powi(2) * gramian.diagonal().amax();
    let lift = Mat::from_diagonal(&gramian.diagonal().map(|entry| FIRST_LIFT * entry.abs() + floor));
    Some(factor(&(gramian + lift))?.map_with_location(|_, j, entry| entry / scale[j]))
}

/// An upper triangular R with `Rᵀ R` near `p`.
fn factor(p: &Mat) -> Option<Mat> {
    let diagonal = Mat::from_diagonal(&p.diagonal().abs());
    LIFTS.into_iter().find_map(|lift| cholesky(&(p + &diagonal * lift))).map(|lower| lower.transpose())
}

/// Two outputs whose squares make a margin: the state itself, and one that bounds what rounding P adds to
/// `Aᵀ P + P A`. That is at most a multiple of `|R x| |R A x|`, where `rounded` is R.
fn margins(a: &Mat, rounded: &Mat) -> Option<[Mat; 2]> {
    let rates: Vec<_> = linalg::eigenvalues(a).ok()?.iter().map(|pole| pole.norm()).collect();
    let middle = (rates.iter().copied().reduce(f64::min)? * rates.iter().copied().reduce(f64::max)?).sqrt();
    Some([Mat::identity(a.nrows(), a.nrows()), blocks(&[&[rounded], &[&(mul(rounded, a) / middle)]])])
}

fn bounded_real(local: &StateSpace, rounded: &Mat, NormClaim { norm, bound, .. }: NormClaim) -> Option<Mat> {
    let StateSpace { a, b, c, d, time } =
        if local.time.is_discrete() { local.cayley()? } else { local.clone() };
    let (b, c) = (b / bound.sqrt(), c / bound.sqrt());
    let (shifted, g, mut q) = riccati_data(&a, &b, &c, &(d / bound), 0.0)?;
    for output in margins(&a, rounded)? {
        let (square, d) = (mul_tn(&output, &output), Mat::zeros(output.nrows(), b.ncols()));
        let peak = StateSpace { a: a.clone(), b: b.clone(), c: output, d, time }.rough_peak_gain().ok()?;
        q += square * (0.5 * ROOM * (1.0 - (norm / bound).powi(2)) / peak.powi(2));
    }
    linalg::riccati(&shifted, &g, &q).ok()?
}

fn gramian(local: &StateSpace, rounded: &Mat, NormClaim { norm, bound, .. }: NormClaim) -> Option<Mat> {
    let StateSpace { a, b, c, time, .. } = local;
    let lyapunov = Lyapunov::new(a, time.is_discrete()).ok()?;
    let mut p = lyapunov.observability(&mul_tn(c, c)).ok()?;
    for output in margins(&(a - Mat::identity(a.nrows(), a.nrows()) * time.boundary()), rounded)? {
        let more = lyapunov.observability(&mul_tn(&output, &output)).ok()?;
        p += &more * (0.5 * ROOM * (bound * bound - norm * norm) / mul(&more, b).dot(b));
    }
    Some(p)
}
