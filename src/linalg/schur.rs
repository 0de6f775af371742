//! Hessenberg and Schur forms, by Householder reflections and Francis's double-shift QR iteration.
//!
//! Written here because the default backend has no public Schur form, and because at the sizes where
//! most evaluations happen a plain loop with no allocation beats a blocked one.

use super::{C64, CMat, Mat, axpy, blocks, complex, dot, part, svd, widest};
use crate::Breakdown;

/// Replaces `a` by the upper Hessenberg `Qᵀ a Q`, and `right` by `right · Q`.
pub fn hessenberg(a: &mut Mat, right: Option<&mut Mat>, work: &mut Vec<f64>) {
    work.resize(a.nrows() + a.nrows().max(right.as_ref().map_or(0, |m| m.nrows())), 0.0);
    widest(
        #[inline(always)]
        || reduce(a, right, work),
    );
}

#[inline(always)]
fn reduce(a: &mut Mat, mut right: Option<&mut Mat>, work: &mut [f64]) {
    let n = a.nrows();
    let (v, sums) = work.split_at_mut(n);
    let a = a.as_mut_slice();
    for k in 0..n.saturating_sub(2) {
        let (below, v) = (&mut a[k * n + k + 1..(k + 1) * n], &mut v[k + 1..]);
        let tail = dot(&below[1..], &below[1..]);
        if tail == 0.0 {
            continue;
        }
        let beta = -(below[0] * below[0] + tail).sqrt().copysign(below[0]);
        let (head, tau) = (below[0] - beta, (beta - below[0]) / beta);
        v.iter_mut().zip(&*below).for_each(|(v, x)| *v = x / head);
        v[0] = 1.0;
        below.fill(0.0);
        below[0] = beta;
        for column in a[(k + 1) * n..].chunks_exact_mut(n) {
            let weight = tau * dot(&column[k + 1..], v);
            axpy(&mut column[k + 1..], -weight, v);
        }
        reflect_columns(&mut a[(k + 1) * n..], v, tau, &mut sums[..n]);
        if let Some(m) = right.as_deref_mut().filter(|m| !m.is_empty()) {
            let rows = m.nrows();
            reflect_columns(&mut m.as_mut_slice()[(k + 1) * rows..], v, tau, &mut sums[..rows]);
        }
    }
}

/// `m ← m (I − τ v vᵀ)` for columns of length `sums.len()`.
#[inline(always)]
fn reflect_columns(m: &mut [f64], v: &[f64], tau: f64, sums: &mut [f64]) {
    sums.fill(0.0);
    let rows = sums.len();
    for (column, v) in m.chunks_exact(rows).zip(v) {
        axpy(sums, *v, column);
    }
    for (column, v) in m.chunks_exact_mut(rows).zip(v) {
        axpy(column, -tau * v, sums);
    }
}

/// The eigenvalues of the upper Hessenberg `h`, which is destroyed.
pub fn hessenberg_eigenvalues(h: &mut Mat, values: &mut Vec<C64>) -> Result<(), Breakdown> {
    francis(h, None, values)
}

/// The eigenvalues of `[[a, b], [c, d]]`; a complex pair has its upper member first.
fn pair(a: f64, b: f64, c: f64, d: f64) -> [C64; 2] {
    let half = 0.5 * (a - d);
    let discriminant = half * half + b * c;
    if discriminant < 0.0 {
        let z = C64::new(0.5 * (a + d), (-discriminant).sqrt());
        return [z, z.conj()];
    }
    let far = half + discriminant.sqrt().copysign(half);
    [(d + far).into(), (if far == 0.0 { d } else { d - b * c / far }).into()]
}

/// Iterates until `h` splits into blocks of size 1 and 2. With `z`, all of `h` is updated and `z` accumulates.
fn francis(h: &mut Mat, mut z: Option<&mut Mat>, values: &mut Vec<C64>) -> Result<(), Breakdown> {
    let n = h.nrows();
    let h = h.as_mut_slice();
    values.clear();
    values.resize(n, C64::ZERO);
    let (mut end, mut sweeps) = (n, 0);
    while end > 0 {
        let last = end - 1;
        // A block that resists is split at a tolerance that grows, up to a few hundred roundings.
        let tolerance = f64::EPSILON * (1u32 << (sweeps / 10).min(8)) as f64;
        let first = (1..end).rev().find(|&k| negligible(h, n, k, tolerance)).unwrap_or(0);
        if first > 0 {
            h[(first - 1) * n + first] = 0.0;
        }
        if first == last {
            values[last] = h[last * n + last].into();
            (end, sweeps) = (last, 0);
            continue;
        }
        let at = |i: usize, j: usize| h[j * n + i];
        let mut shifts = pair(at(last - 1, last - 1), at(last - 1, last), at(last, last - 1), at(last, last));
        if first + 1 == last {
            values[first..end].copy_from_slice(&shifts);
            (end, sweeps) = (first, 0);
            continue;
        }
        sweeps += 1;
        if sweeps > 400 {
            return Err(Breakdown("the QR iteration"));
        }
        if sweeps % 10 == 0 {
            // An arbitrary shift breaks a cycle.
            let size = at(last, last - 1).abs() + at(last - 1, last - 2).abs();
            let shift = C64::new(at(last, last) + 0.75 * size, 0.66 * size);
            shifts = [shift, shift.conj()];
        } else if shifts[0].im == 0.0 {
            shifts[0] = shifts[1];
        }
        let z = z.as_deref_mut().map(Mat::as_mut_slice);
        widest(
            #[inline(always)]
            || sweep(h, n, (first, last), shifts[0], z),
        );
    }
    if values.iter().all(|z| z.is_finite()) { Ok(()) } else { Err(Breakdown("the QR iteration")) }
}

#[inline]
fn negligible(h: &[f64], n: usize, k: usize, tolerance: f64) -> bool {
    let below = h[(k - 1) * n + k].abs();
    let mut size = h[(k - 1) * n + k - 1].abs() + h[k * n + k].abs();
    if size <= 1e-3 * below || size == 0.0 {
        // The diagonal says nothing of the matrix's size here, as in an undamped oscillator.
        let above = if k > 1 { h[(k - 2) * n + k - 1].abs() } else { 0.0 };
        size += above.min(if k + 1 < n { h[k * n + k + 1].abs() } else { above });
    }
    below <= tolerance * size || below < 1e-290
}

/// Chases the bulge of the shifts `shift` and its conjugate down the rows `first..=last`.
#[inline(always)]
fn sweep(h: &mut [f64], n: usize, (first, last): (usize, usize), shift: C64, mut z: Option<&mut [f64]>) {
    let (top, right) = if z.is_some() { (0, n) } else { (first, last + 1) };
    let at = |i: usize, j: usize| h[(first + j) * n + first + i];
    let gap = at(0, 0) - shift.re;
    let size = gap.abs() + shift.im.abs() + at(1, 0).abs();
    let below = at(1, 0) / size;
    let mut x = [
        below * at(0, 1) + gap * (gap / size) + shift.im * (shift.im / size),
        below * (gap + at(1, 1) - shift.re),
        below * at(2, 1),
    ];
    for k in first..last {
        let three = k + 2 <= last;
        if k > first {
            let bulge = &h[(k - 1) * n + k..];
            x = [bulge[0], bulge[1], if three { bulge[2] } else { 0.0 }];
        }
        let norm = (x[0] * x[0] + x[1] * x[1] + x[2] * x[2]).sqrt();
        if norm < 1e-150 {
            if k > first {
                h[(k - 1) * n + k + 1..(k - 1) * n + k + 2 + three as usize].fill(0.0);
            }
            continue;
        }
        let beta = -norm.copysign(x[0]);
        let (tau, scale) = ((beta - x[0]) / beta, 1.0 / (x[0] - beta));
        let v = [x[1] * scale, x[2] * scale];
        if k > first {
            h[(k - 1) * n + k] = beta;
            h[(k - 1) * n + k + 1..(k - 1) * n + k + 2 + three as usize].fill(0.0);
        }
        for column in h[k * n..right * n].chunks_exact_mut(n) {
            if let ([p, q, r, ..], true) = (&mut column[k..], three) {
                let sum = tau * (*p + v[0] * *q + v[1] * *r);
                (*p, *q, *r) = (*p - sum, *q - sum * v[0], *r - sum * v[1]);
            } else {
                let sum = tau * (column[k] + v[0] * column[k + 1]);
                column[k] -= sum;
                column[k + 1] -= sum * v[0];
            }
        }
        reflect_small(&mut h[k * n..], n, top..(k + 4).min(last + 1), three, v, tau);
        if let Some(z) = z.as_deref_mut() {
            let rows = z.len() / n;
            reflect_small(&mut z[k * rows..], rows, 0..rows, three, v, tau);
        }
    }
}

/// Applies the reflection with the vector (1, v) to the first two or three columns of `m`, in `rows`.
#[inline(always)]
fn reflect_small(
    m: &mut [f64],
    height: usize,
    rows: std::ops::Range<usize>,
    three: bool,
    v: [f64; 2],
    tau: f64,
) {
    let (p, rest) = m.split_at_mut(height);
    let (q, r) = rest.split_at_mut(height);
    let both = p[rows.clone()].iter_mut().zip(&mut q[rows.clone()]);
    if three {
        for ((p, q), r) in both.zip(&mut r[rows]) {
            let sum = tau * (*p + v[0] * *q + v[1] * *r);
            (*p, *q, *r) = (*p - sum, *q - sum * v[0], *r - sum * v[1]);
        }
    } else {
        for (p, q) in both {
            let sum = tau * (*p + v[0] * *q);
            (*p, *q) = (*p - sum, *q - sum * v[0]);
        }
    }
}

/// `a = u t uᴴ` with a unitary `u` and an upper triangular `t`.
pub struct Schur {
    pub t: CMat,
    pub u: CMat,
}

impl Schur {
    /// Does not balance.
    pub fn new(a: &Mat) -> Result<Self, Breakdown> {
        let n = a.nrows();
        let (mut t, mut u, mut values) = (a.clone(), Mat::identity(n, n), Vec::new());
        hessenberg(&mut t, Some(&mut u), &mut Vec::new());
        francis(&mut t, Some(&mut u), &mut values)?;
        let mut schur = Self { t: complex(&t), u: complex(&u) };
        for k in (0..n.saturating_sub(1)).filter(|&k| t[(k + 1, k)] != 0.0) {
            // Either row of the 2 × 2 block gives an eigenvector; the longer one is the accurate one.
            let by_second = [values[k] - t[(k + 1, k + 1)], t[(k + 1, k)].into()];
            let by_first = [t[(k, k + 1)].into(), values[k] - t[(k, k)]];
            let length = |v: &[C64; 2]| v[0].norm_sqr() + v[1].norm_sqr();
            schur.rotate(k, if length(&by_first) > length(&by_second) { by_first } else { by_second });
            (schur.t[(k, k)], schur.t[(k + 1, k + 1)]) = (values[k], values[k + 1]);
        }
        Ok(schur)
    }

    /// Moves the eigenvalues that are `wanted` to the front, and returns how many there are.
    pub fn reorder(&mut self, wanted: impl Fn(C64) -> bool) -> usize {
        let mut count = 0;
        for i in 0..self.t.nrows() {
            if wanted(self.t[(i, i)]) {
                for k in (count..i).rev() {
                    let (upper, lower) = (self.t[(k, k)], self.t[(k + 1, k + 1)]);
                    self.rotate(k, [self.t[(k, k + 1)], lower - upper]);
                    (self.t[(k, k)], self.t[(k + 1, k + 1)]) = (lower, upper);
                }
                count += 1;
            }
        }
        count
    }

    /// A real orthonormal basis for the eigenvalues that are `wanted`, which it moves to the front. `None` if they
    /// part a conjugate pair.
    pub fn real_subspace(&mut self, wanted: impl Fn(C64) -> bool) -> Option<Mat> {
        /// The vectors of whole pairs have real and imaginary parts that span no more, but for this much rounding.
        const SURPLUS: f64 = 1e-4;
        let (count, rows) = (self.reorder(wanted), self.u.nrows());
        let vectors = self.u.columns(0, count);
        let parts = svd(&blocks(&[&[&vectors.map(|z| z.re), &vectors.map(|z| z.im)]]), false).ok()?;
        parts
            .values
            .get(count)
            .is_none_or(|extra| *extra < SURPLUS)
            .then(|| part(&parts.u, (0, 0), (rows, count)))
    }

    /// Turns coordinates k and k + 1 so that the first points along an eigenvector of their block.
    fn rotate(&mut self, k: usize, [x, y]: [C64; 2]) {
        let (n, norm) = (self.t.nrows(), x.norm().hypot(y.norm()));
        let (c, s) = (x / norm, y / norm);
        for column in self.t.as_mut_slice()[k * n..].chunks_exact_mut(n) {
            let (p, q) = (column[k], column[k + 1]);
            (column[k], column[k + 1]) = (c.conj() * p + s.conj() * q, c * q - s * p);
        }
        for (m, rows) in [(&mut self.t, k + 2), (&mut self.u, n)] {
            let (left, right) = m.as_mut_slice()[k * n..].split_at_mut(n);
            for (p, q) in left[..rows].iter_mut().zip(right) {
                (*p, *q) = (*p * c + *q * s, *q * c.conj() - *p * s.conj());
            }
        }
        self.t[(k + 1, k)] = C64::ZERO;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Random, eigenvalues};

    #[test]
    fn the_reordered_form_rebuilds_its_matrix() {
        for n in 1..25 {
            let a = Random::new(1, n as u64).matrix(n, n);
            let mut schur = Schur::new(&a).unwrap();
            let stable = schur.reorder(|z| z.re < 0.0);
            assert!((&schur.u * &schur.t * schur.u.adjoint() - complex(&a)).norm() < 1e-12 * a.norm());
            assert_eq!(schur.t, schur.t.upper_triangle());
            assert!((0..n).all(|i| (schur.t[(i, i)].re < 0.0) == (i < stable)));
        }
    }

    #[test]
    fn a_cyclic_shift_has_the_roots_of_unity() {
        for n in [2, 3, 4, 7, 16, 140] {
            let values = eigenvalues(&Mat::from_fn(n, n, |i, j| f64::from(i == (j + 1) % n))).unwrap();
            assert!(values.iter().all(|z| (z.powu(n as u32) - 1.0).norm() < 1e-10));
            assert!(values.iter().sum::<C64>().norm() < 1e-10);
        }
    }
}
