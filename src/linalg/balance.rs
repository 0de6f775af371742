//! Diagonal scaling by powers of two, which rounds nothing and so can be undone exactly.

use super::{Mat, dot};

/// The power of two nearest to a positive `x`; 1 for anything else.
pub fn power_of_two(x: f64) -> f64 {
    if x.is_normal() && x > 0.0 { 2f64.powi(x.log2().round().clamp(-500.0, 500.0) as i32) } else { 1.0 }
}

/// Replaces `a` by `T⁻¹ a T`, with rows and columns of similar size, and returns the diagonal of T.
pub fn balance(a: &mut Mat) -> Vec<f64> {
    let n = a.nrows();
    balance_system(a, &mut Mat::zeros(n, 0), &mut Mat::zeros(0, n))
}

/// The same with the diagonal counted in, which keeps a nearly triangular matrix from extreme scales. Those would
/// cost its invariant subspaces their digits.
pub fn balance_for_subspaces(a: &mut Mat) -> Vec<f64> {
    let (n, mut scale) = (a.nrows(), vec![1.0; a.nrows()]);
    sweep(a, &mut Mat::zeros(n, 0), &mut Mat::zeros(0, n), &mut scale, true);
    scale
}

/// The same for `[[a, b], [c, 0]]`: only the states are scaled, and the diagonal of `a` is ignored.
pub fn balance_system(a: &mut Mat, b: &mut Mat, c: &mut Mat) -> Vec<f64> {
    let mut scale = vec![1.0; a.nrows()];
    balance_further(a, b, c, &mut scale);
    scale
}

/// Replaces the three by `T⁻¹ a T`, `T⁻¹ b` and `c T`, for T with the diagonal `scale`.
pub fn apply_scales(a: &mut Mat, b: &mut Mat, c: &mut Mat, scale: &[f64]) {
    for m in [&mut *a, c].into_iter().filter(|m| !m.is_empty()) {
        let rows = m.nrows();
        for (column, scale) in m.as_mut_slice().chunks_exact_mut(rows).zip(scale) {
            column.iter_mut().for_each(|entry| *entry *= scale);
        }
    }
    for m in [a, b] {
        for column in m.as_mut_slice().chunks_exact_mut(scale.len().max(1)) {
            column.iter_mut().zip(scale).for_each(|(entry, scale)| *entry /= scale);
        }
    }
}

/// [`balance_system`] for a system that has been scaled by `scale` already, which is updated.
pub fn balance_further(a: &mut Mat, b: &mut Mat, c: &mut Mat, scale: &mut [f64]) {
    sweep(a, b, c, scale, false);
}

fn sweep(a: &mut Mat, b: &mut Mat, c: &mut Mat, scale: &mut [f64], counts_diagonal: bool) {
    const SWEEPS: usize = 60;
    let n = a.nrows();
    let (a, b, outputs) = (a.as_mut_slice(), b.as_mut_slice(), c.nrows());
    let (c, square) = (c.as_mut_slice(), |v: &[f64]| dot(v, v));
    for _ in 0..SWEEPS {
        let mut changed = false;
        for i in 0..n {
            let diagonal = std::mem::take(&mut a[i * n + i]);
            let (own_column, own_outputs) = (i * n..(i + 1) * n, i * outputs..(i + 1) * outputs);
            let floor = if counts_diagonal { diagonal * diagonal } else { 0.0 };
            let column = square(&a[own_column.clone()]) + square(&c[own_outputs.clone()]) + floor;
            let across = |m: &[f64]| m.chunks_exact(n).map(|column| column[i] * column[i]).sum::<f64>();
            let row = across(a) + across(b) + floor;
            if column > 0.0 && row > 0.0 && (row > 4.5 * column || column > 4.5 * row) {
                let factor = power_of_two((row / column).sqrt().sqrt());
                if factor != 1.0 && (1e-100..1e100).contains(&(scale[i] * factor)) {
                    a[own_column].iter_mut().chain(&mut c[own_outputs]).for_each(|v| *v *= factor);
                    a.iter_mut().skip(i).step_by(n).for_each(|v| *v /= factor);
                    b.iter_mut().skip(i).step_by(n).for_each(|v| *v /= factor);
                    scale[i] *= factor;
                    changed = true;
                }
            }
            a[i * n + i] = diagonal;
        }
        if !changed {
            break;
        }
    }
}

/// The states that remain when those that read no other, or that no other reads, are taken away in turn.
/// Each one taken away has its diagonal entry as an eigenvalue, with no rounding.
pub(super) fn coupled_states(a: &Mat) -> Vec<usize> {
    let n = a.nrows();
    let is_link = |i: usize, j: usize| usize::from(i != j && a[(i, j)] != 0.0);
    let (mut reads, mut readers) = (vec![0; n], vec![0; n]);
    for (i, j) in (0..n).flat_map(|j| (0..n).map(move |i| (i, j))) {
        reads[i] += is_link(i, j);
        readers[j] += is_link(i, j);
    }
    let mut kept: Vec<_> = (0..n).collect();
    while let Some(place) = kept.iter().position(|&k| reads[k] == 0 || readers[k] == 0) {
        let gone = kept.remove(place);
        for &k in &kept {
            reads[k] -= is_link(k, gone);
            readers[k] -= is_link(gone, k);
        }
    }
    kept
}
