//! Real polynomials, highest power first, and estimates of their roots in working precision.

use crate::Breakdown;
use crate::linalg::{self, C64};

/// A sum this small, relative to the size of its terms, is only their rounding.
pub(super) const ROUNDING: f64 = 128.0 * f64::EPSILON;
/// A root counts as repeated if the derivatives there are this small, relative to their terms. Several must vanish
/// at once, so this can be looser than the test for a simple root.
pub(super) const REPEATED: f64 = 16.0 * f64::EPSILON;

/// The coefficients of `Π (s − root)`.
pub(super) fn expand(roots: impl IntoIterator<Item = C64>) -> Vec<C64> {
    let mut coefficients = vec![C64::from(1.0)];
    for root in roots {
        coefficients.push(C64::from(0.0));
        for k in (1..coefficients.len()).rev() {
            coefficients[k] = coefficients[k] - root * coefficients[k - 1];
        }
    }
    coefficients
}

/// Each coefficient of `gain · Π (s − root)`, with the size of the terms that add up to it.
fn expand_with_sizes((gain, roots): (f64, &[C64])) -> Vec<(f64, f64)> {
    let sizes = expand(roots.iter().map(|root| C64::from(-root.norm())));
    expand(roots.iter().copied())
        .iter()
        .zip(sizes)
        .map(|(c, size)| (gain * c.re, gain.abs() * size.re))
        .collect()
}

/// The coefficients of the sum of two terms, each `gain · Π (s − root)`, with zeros where they cancel.
pub(super) fn estimate_sum(terms: [(f64, &[C64]); 2]) -> Vec<f64> {
    let mut terms = terms.map(expand_with_sizes);
    terms.sort_by_key(Vec::len);
    let [short, mut sum] = terms;
    for (total, term) in sum.iter_mut().rev().zip(short.iter().rev()) {
        *total = (total.0 + term.0, total.1 + term.1);
    }
    sum.iter().map(|&(c, size)| if c.abs() < ROUNDING * size { 0.0 } else { c }).collect()
}

/// The roots other than 0, with every cluster joined that could be a repeated root.
pub(super) fn estimate_roots(coefficients: &[f64]) -> Result<Vec<C64>, Breakdown> {
    let Some(first) = coefficients.iter().position(|c| *c != 0.0) else { return Ok(vec![]) };
    let at_origin = coefficients.iter().rev().take_while(|c| **c == 0.0).count();
    let lead = coefficients[first];
    let monic: Vec<_> =
        coefficients[first..coefficients.len() - at_origin].iter().map(|c| c / lead).collect();
    let roots = plain_roots(&monic)?;
    Ok(if roots.len() > 2 { merge_repeated(&monic, roots, |_, _| true) } else { roots })
}

/// The roots by formula, or as the eigenvalues of the companion matrix. Complex ones come in exact conjugate pairs.
pub(super) fn plain_roots(monic: &[f64]) -> Result<Vec<C64>, Breakdown> {
    match monic[1..] {
        [] => Ok(vec![]),
        [c] => Ok(vec![C64::from(-c)]),
        [b, c] => Ok(quadratic(b, c)),
        ref rest => linalg::eigenvalues(&linalg::companion(rest)),
    }
}

/// The roots of `s² + b s + c`.
fn quadratic(b: f64, c: f64) -> Vec<C64> {
    let middle = -0.5 * b + 0.0;
    let discriminant = middle.mul_add(middle, -c);
    if discriminant.abs() <= 8.0 * f64::EPSILON * c.abs() {
        vec![middle.into(); 2]
    } else if discriminant < 0.0 {
        let im = (-discriminant).sqrt();
        vec![C64::new(middle, im), C64::new(middle, -im)]
    } else {
        let large = middle + discriminant.sqrt().copysign(middle);
        vec![large.into(), (c / large).into()]
    }
}

/// Rounding splits a root of multiplicity m into a ring of radius ε^(1/m). This puts each ring back together that
/// `may_join` at its centre.
pub(super) fn merge_repeated(
    monic: &[f64],
    mut rest: Vec<C64>,
    may_join: impl Fn(&[C64], C64) -> bool,
) -> Vec<C64> {
    let mut roots = Vec::new();
    while let Some(&seed) = rest.iter().find(|root| root.im >= 0.0) {
        rest.sort_by(|p, q| (p - seed).norm().total_cmp(&(q - seed).norm()));
        let centre = |ring: &[C64]| repeated_root(monic, ring).filter(|centre| may_join(ring, *centre));
        let repeated = (2..=rest.len()).rev().find_map(|m| Some((m, centre(&rest[..m])?)));
        let (count, root) = repeated.unwrap_or((1, seed));
        for member in rest.drain(..count).collect::<Vec<_>>() {
            roots.push(root);
            if root.im > 0.0 {
                roots.push(root.conj());
                rest.iter().position(|other| *other == member.conj()).map(|k| rest.remove(k));
            }
        }
    }
    roots
}

/// The centre of `cluster`, if the polynomial vanishes there to that order, as far as rounding can tell.
fn repeated_root(monic: &[f64], cluster: &[C64]) -> Option<C64> {
    let mut centre = cluster.iter().sum::<C64>() / cluster.len() as f64;
    if cluster.iter().all(|root| cluster.contains(&root.conj())) {
        centre.im = 0.0;
    } else if cluster.iter().any(|root| root.im <= 0.0) {
        return None;
    }
    let mut values: Vec<_> = monic.iter().map(|c| (C64::from(*c), c.abs())).collect();
    // Each pass of Horner's rule leaves the next Taylor coefficient at the end.
    for _ in cluster {
        for k in 1..values.len() {
            let (value, size) = values[k - 1];
            values[k] = (values[k].0 + value * centre, values[k].1 + size * centre.norm());
        }
        values.pop().filter(|(value, size)| value.norm() <= REPEATED * size)?;
    }
    Some(centre)
}

/// Whether two roots differ by little more than rounding.
pub(super) fn same_root(p: C64, q: C64) -> bool {
    (p - q).norm() <= 1e-11 * p.norm() && p.im * q.im >= 0.0 && (p.im == 0.0) == (q.im == 0.0)
}

/// The roots that two lists share, and what is left of each.
pub(super) fn split_common(first: &[C64], second: &[C64]) -> [Vec<C64>; 3] {
    let (mut common, mut only_first, mut only_second) = (Vec::new(), Vec::new(), second.to_vec());
    for &root in first {
        match only_second.iter().position(|other| same_root(root, *other)) {
            Some(k) => {
                only_second.remove(k);
                common.push(root);
            }
            None => only_first.push(root),
        }
    }
    [common, only_first, only_second]
}
