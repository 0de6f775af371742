//! The roots of a polynomial, accurate enough to give its values on the stability boundary.
//!
//! Roots that rounding has moved off the boundary are put back on it, and those that it has split are put back
//! together. `times` names the boundary, or both if the time is not known yet.

use super::Time;
use super::coefficients::Polynomial;
use super::polynomial::{REPEATED, estimate_roots, merge_repeated, plain_roots, same_root};
use crate::Breakdown;
use crate::linalg::{C64, nearest};

/// The error of a given coefficient, relative to it. More would call a slow, finely sampled plant an integrator,
/// and less would miss an integrator whose coefficients were computed.
const GIVEN: f64 = 2.0 * f64::EPSILON;
/// The relative change in the response that joining a repeated root may cause. Less would split a triple pole
/// at z = 0.999.
const JOINED: f64 = 1e-6;
/// A relative change in a root or in the response that no measurement of a norm would show.
const UNSEEN: f64 = 1e-9;
/// The most pairs to divide out, and the most copies of one. Each costs a new search for the other roots.
const MOST_PAIRS: usize = 4;

/// The roots of `monic`, none of which is 0. Complex roots come in exact conjugate pairs.
///
/// Their order, and their last digits where those are good enough, are the estimate's from `rough`, the same
/// coefficients in working precision. They fix a realization's states, in which design files hold certificates.
pub(super) fn find(monic: &Polynomial, rough: &[f64], times: &[Time]) -> Result<Vec<C64>, Breakdown> {
    let (estimate, roots) = (estimate_roots(rough)?, settled(monic, times)?);
    let is_marginal = |root: &C64| (root - onto_boundary(*root, times)).norm() <= GIVEN * root.norm();
    let (marginal, others): (Vec<_>, Vec<_>) = roots.iter().copied().partition(is_marginal);
    let is_pinned = |root: &C64| marginal.iter().any(|other| same_root(*root, *other));
    let free: Vec<_> = estimate.iter().copied().filter(|root| !is_pinned(root)).collect();
    if estimate.len() != roots.len() || !have_same_response(&free, &others, times, UNSEEN) {
        return Ok(in_order_of(&estimate, roots));
    }
    Ok(estimate
        .iter()
        .map(|root| if is_pinned(root) { onto_boundary(*root, times) } else { *root })
        .collect())
}

/// The roots, with those on the boundary exactly on it and repeated ones exactly equal.
fn settled(monic: &Polynomial, times: &[Time]) -> Result<Vec<C64>, Breakdown> {
    let (mut rest, mut marginal) = (monic.clone(), Vec::new());
    let mut divide_out = |rest: &mut Polynomial, point: C64, count: usize| {
        for _ in 0..count {
            *rest = rest.over(&Polynomial::with_root(point));
            marginal.extend(with_conjugate(point));
        }
    };
    if monic.is_written_out && times.iter().any(|time| time.is_discrete()) {
        for point in [1.0, -1.0].map(C64::from) {
            let count = multiplicity(&rest, point);
            divide_out(&mut rest, point, count);
        }
    }
    let mut roots = accurate_roots(&rest)?;
    for _ in 0..if monic.is_written_out { MOST_PAIRS } else { 0 } {
        let Some((point, count)) = displaced_pair(&rest, &roots, times) else { break };
        divide_out(&mut rest, point, count);
        roots = accurate_roots(&rest)?;
    }
    for root in &mut roots {
        let point = onto_boundary(*root, times);
        if is_beside(*root, point) && multiplicity(&rest, point) > 0 {
            *root = point;
        }
    }
    let is_harmless =
        |cluster: &[C64], centre| have_same_response(cluster, &vec![centre; cluster.len()], times, JOINED);
    marginal.extend(merge_repeated(&rest.rounded(), roots, is_harmless));
    Ok(marginal)
}

/// How often `point` is a root, as far as the rounding of the coefficients can tell.
fn multiplicity(polynomial: &Polynomial, point: C64) -> usize {
    let repeats = polynomial.taylor(point).take_while(|(value, size)| value.norm() < REPEATED * size).count();
    let mut taylor = polynomial.taylor(point);
    match (repeats, taylor.next(), taylor.next()) {
        // The point is rounded too, which shows in the value through the slope.
        (1, Some((value, size)), Some((slope, _))) => {
            usize::from(value.norm() <= GIVEN * (size + (slope * point).norm()))
        }
        _ => repeats,
    }
}

/// A complex point of the boundary that is a root, with its multiplicity, if rounding has moved it so far that the
/// other roots have moved with it.
fn displaced_pair(polynomial: &Polynomial, roots: &[C64], times: &[Time]) -> Option<(C64, usize)> {
    let upper: Vec<_> = roots.iter().copied().filter(|root| root.im > 0.0).collect();
    let around = |seed: &C64, count: usize| {
        let mut cluster = upper.clone();
        cluster.sort_by(|p, q| (p - seed).norm().total_cmp(&(q - seed).norm()));
        let point = onto_boundary(cluster[..count].iter().sum::<C64>() / count as f64, times);
        let is_in_place = count == 1 && upper.iter().any(|root| is_beside(*root, point));
        (!is_in_place && multiplicity(polynomial, point) >= count).then_some((point, count))
    };
    (1..=upper.len().min(MOST_PAIRS))
        .rev()
        .find_map(|count| upper.iter().find_map(|seed| around(seed, count)))
}

fn is_beside(root: C64, point: C64) -> bool {
    (root - point).norm() <= UNSEEN * point.norm()
}

/// The point of a boundary that is nearest to `root`.
fn onto_boundary(root: C64, times: &[Time]) -> C64 {
    let points = times.iter().map(|time| match time {
        Time::Continuous => C64::new(0.0, root.im),
        _ if root.im == 0.0 => root.re.signum().into(),
        _ => root / root.norm(),
    });
    points.min_by(|p, q| (p - root).norm().total_cmp(&(q - root).norm())).unwrap_or(root)
}

/// Whether two sets of roots give the same values, to a relative `tolerance`, on the boundaries.
fn have_same_response(first: &[C64], second: &[C64], times: &[Time], tolerance: f64) -> bool {
    let agrees = |x: C64| {
        let ratio: C64 = first.iter().zip(second).map(|(p, q)| (x - p).fdiv(x - q)).product();
        (ratio - 1.0).norm() <= tolerance
    };
    first.len() == second.len() && holds_near(&[first, second].concat(), times, agrees)
}

/// Whether `test` holds where each boundary is nearest to each root, which is where the root matters most.
fn holds_near(roots: &[C64], times: &[Time], test: impl Fn(C64) -> bool) -> bool {
    roots.iter().all(|root| times.iter().all(|time| test(onto_boundary(*root, &[*time]))))
}

/// The roots of the coefficients as they are, from the eigenvalues of the companion matrix.
fn accurate_roots(monic: &Polynomial) -> Result<Vec<C64>, Breakdown> {
    /// An exactly repeated root would drown in the noise of its evaluation. This change of the coefficients, far
    /// below their rounding and far above that noise, makes it a ring of simple roots with the same centre.
    const NUDGE: f64 = 1e-21;
    /// The error of an evaluation, relative to the size of its terms.
    const NOISE: f64 = 16.0 * f64::EPSILON * f64::EPSILON;
    let nudged = monic.nudged(NUDGE);
    Ok(polished(plain_roots(&monic.rounded())?, |x| {
        let mut taylor = nudged.taylor(x);
        let [(value, size), (slope, _)] = [(); 2].map(|()| taylor.next().unwrap_or_default());
        Sample { value, slope, noise: NOISE * size }
    }))
}

/// `sum`, a gain and roots, corrected if it misses the values of the two `terms`, given likewise, that it is the
/// sum of. Many factors near z = 1 hold more digits than even wide coefficients do.
pub(super) fn of_products(sum: (f64, &[C64]), terms: [(f64, &[C64]); 2], times: &[Time]) -> Vec<C64> {
    let agrees = |x: C64| {
        let [whole, first, second] = [sum, terms[0], terms[1]].map(|term| product(term, x).value);
        (whole - first - second).norm() <= UNSEEN * (first.norm() + second.norm())
    };
    if holds_near(&[sum.1, terms[0].1, terms[1].1].concat(), times, agrees) {
        return sum.1.to_vec();
    }
    let roots = polished(sum.1.to_vec(), |x| {
        let [a, b] = terms.map(|term| product(term, x));
        Sample { value: a.value + b.value, slope: a.slope + b.slope, noise: a.noise + b.noise }
    });
    in_order_of(sum.1, roots)
}

/// A polynomial at a point, with the error of its value.
struct Sample {
    value: C64,
    slope: C64,
    noise: f64,
}

fn product((gain, roots): (f64, &[C64]), x: C64) -> Sample {
    let times = |(value, slope): (C64, C64), root: &C64| (value * (x - root), slope * (x - root) + value);
    let (value, slope) = roots.iter().fold((gain.into(), 0.0.into()), times);
    Sample { value, slope, noise: GIVEN * roots.len() as f64 * value.norm() }
}

/// All roots of a polynomial by Aberth's iteration, or `start` if that fails.
fn polished(start: Vec<C64>, at: impl Fn(C64) -> Sample) -> Vec<C64> {
    /// The start is this far from symmetric, so that real roots can become complex and the reverse.
    const SKEW: f64 = 1e-8;
    /// Only a start that has no digit right needs many.
    const SWEEPS: usize = 200;
    let skewed = |(k, root): (usize, &C64)| root + C64::cis(1.0 + k as f64) * SKEW * root.norm().max(1e-30);
    let mut roots: Vec<_> = start.iter().enumerate().map(skewed).collect();
    let mut moving: Vec<_> = (0..roots.len()).collect();
    for _ in 0..SWEEPS {
        moving.retain(|&k| {
            let (root, Sample { value, slope, noise }) = (roots[k], at(roots[k]));
            let others: C64 = (0..roots.len()).filter(|&j| j != k).map(|j| (root - roots[j]).finv()).sum();
            let step = value.fdiv(slope - value * others);
            roots[k] -= step;
            step.norm() > GIVEN * root.norm() && value.norm() > noise
        });
    }
    if moving.is_empty() && roots.iter().all(|root| root.is_finite()) { paired(roots) } else { start }
}

/// Roots that are real or conjugate to within their errors, made exactly so.
fn paired(mut rest: Vec<C64>) -> Vec<C64> {
    let mut roots = Vec::new();
    while let Some(root) = rest.pop() {
        match nearest(&rest, root.conj()).filter(|&k| (rest[k] - root.conj()).norm() < root.im.abs()) {
            Some(k) => roots.extend(with_conjugate(0.5 * (root + rest.remove(k).conj()))),
            None => roots.push(root.re.into()),
        }
    }
    roots
}

/// `roots` in the order of the nearest ones in `model`.
fn in_order_of(model: &[C64], mut roots: Vec<C64>) -> Vec<C64> {
    roots.retain(|root| root.im >= 0.0);
    let take = |near: &C64| nearest(&roots, *near).map(|k| roots.remove(k));
    let ordered: Vec<_> = model.iter().filter(|root| root.im >= 0.0).filter_map(take).collect();
    ordered.into_iter().chain(roots).flat_map(with_conjugate).collect()
}

fn with_conjugate(root: C64) -> impl Iterator<Item = C64> {
    std::iter::once(root).chain((root.im != 0.0).then(|| root.conj()))
}
