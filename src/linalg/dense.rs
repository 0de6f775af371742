//! Small conveniences on dense matrices.

use super::{C64, CMat, Mat, SymmetricEigen, Transpose, gemm, hermitian_eigen};
use super::{cholesky, solve, solve_lower, svd, symmetric_eigen};
use crate::Breakdown;

/// A dot product with independent partial sums, which the compiler can vectorize.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let n = a.len().min(b.len());
    let ((a4, a_rest), (b4, b_rest)) = (a[..n].as_chunks::<4>(), b[..n].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (x, y) in a4.iter().zip(b4) {
        sums = std::array::from_fn(|k| sums[k] + x[k] * y[k]);
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + a_rest.iter().zip(b_rest).map(|(x, y)| x * y).sum::<f64>()
}

/// `y += alpha · x`.
#[inline(always)]
pub fn axpy(y: &mut [f64], alpha: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += alpha * x);
}

/// The largest absolute entry; infinite if one is NaN.
pub fn norm_max(m: &Mat) -> f64 {
    // The bits of absolute values are ordered as they are, with NaN above infinity, and integers vectorize.
    let bits = m.as_slice().iter().fold(0, |top, v| v.abs().to_bits().max(top));
    f64::from_bits(bits.min(f64::INFINITY.to_bits()))
}

/// `a b`.
pub fn mul(a: &Mat, b: &Mat) -> Mat {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    gemm(&mut out, 1.0, a, Transpose::No, b, Transpose::No);
    out
}

/// `aᵀ b`.
pub fn mul_tn(a: &Mat, b: &Mat) -> Mat {
    let mut out = Mat::zeros(a.ncols(), b.ncols());
    gemm(&mut out, 1.0, a, Transpose::Yes, b, Transpose::No);
    out
}

/// `a bᵀ`.
pub fn mul_nt(a: &Mat, b: &Mat) -> Mat {
    let mut out = Mat::zeros(a.nrows(), b.nrows());
    gemm(&mut out, 1.0, a, Transpose::No, b, Transpose::Yes);
    out
}

/// `(a + aᵀ)/2`, which is exactly symmetric.
pub fn symmetric_part(a: &Mat) -> Mat {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| 0.5 * (a[(i, j)] + a[(j, i)]))
}

pub fn complex(a: &Mat) -> CMat {
    a.map(C64::from)
}

pub fn inverse(a: &Mat) -> Option<Mat> {
    solve(a, &Mat::identity(a.nrows(), a.nrows()))
}

/// `a⁻¹ b`, or `None` if the result is not finite.
pub fn solve_complex(a: &CMat, b: &CMat) -> Option<CMat> {
    if b.is_empty() {
        return Some(b.clone());
    }
    a.clone().lu().solve(b).filter(|x| x.iter().all(|z| z.is_finite()))
}

/// What is left of `m` when its last outputs are fed to its last inputs through `k`; `None` if that is ill-posed.
pub fn closed_through(m: &CMat, k: &CMat) -> Option<CMat> {
    let ((u, y), (rows, columns)) = (k.shape(), m.shape());
    let (z, w) = (rows - y, columns - u);
    let fed = solve_complex(&(CMat::identity(u, u) - k * m.view((z, w), (y, u))), k)?;
    Some(m.view((0, 0), (z, w)) + m.view((0, w), (z, u)) * fed * m.view((z, 0), (y, w)))
}

/// `(L Lᵀ)⁻¹ b`.
pub fn solve_cholesky(l: &Mat, mut b: Mat) -> Mat {
    solve_lower(l, Transpose::No, &mut b);
    solve_lower(l, Transpose::Yes, &mut b);
    b
}

/// The eigenvalues of `a v = λ b v`, with `vᵀ b v = 1`. `None` if `b` is not positive definite.
pub fn definite_eigen(a: &Mat, b: &Mat) -> Result<Option<SymmetricEigen>, Breakdown> {
    let Some(l) = cholesky(b) else { return Ok(None) };
    let mut reduced = a.clone();
    solve_lower(&l, Transpose::No, &mut reduced);
    reduced.transpose_mut();
    solve_lower(&l, Transpose::No, &mut reduced);
    let mut eigen = symmetric_eigen(&reduced)?;
    solve_lower(&l, Transpose::Yes, &mut eigen.vectors);
    Ok(Some(eigen))
}

/// The singular values of a complex matrix, descending, each accurate relative to the largest.
pub fn complex_singular_values(a: &CMat) -> Result<Vec<f64>, Breakdown> {
    let (re, im) = (a.map(|z| z.re), a.map(|z| z.im));
    // The real form has each singular value twice.
    Ok(svd(&blocks(&[&[&re, &-&im], &[&im, &re]]), false)?.values.into_iter().step_by(2).collect())
}

/// The largest singular value of a complex matrix; 0 for an empty one.
pub fn spectral_norm(a: &CMat) -> Result<f64, Breakdown> {
    if a.nrows().min(a.ncols()) <= 1 {
        return Ok(a.norm());
    }
    let gram = if a.nrows() < a.ncols() { a * a.adjoint() } else { a.ad_mul(a) };
    Ok(hermitian_eigen(&gram)?.values.last().map_or(0.0, |top| top.max(0.0).sqrt()))
}

/// An orthonormal basis of the vectors that `a` sends to zero, up to `tolerance` times its norm.
pub fn null_space(a: &Mat, tolerance: f64) -> Result<Mat, Breakdown> {
    let s = svd(a, true)?;
    let rank = s.values.iter().filter(|v| **v > tolerance * s.values[0]).count();
    Ok(s.v.columns(rank, a.ncols() - rank).into())
}

/// The least-squares solution of least norm. Singular values under `tolerance` times the largest count as zero.
pub fn least_squares(a: &Mat, b: &Mat, tolerance: f64) -> Result<Mat, Breakdown> {
    let s = svd(a, false)?;
    let mut weights = mul_tn(&s.u, b);
    for (mut row, value) in weights.row_iter_mut().zip(&s.values) {
        row *= if *value > tolerance * s.values[0] { 1.0 / value } else { 0.0 };
    }
    Ok(mul(&s.v, &weights))
}

/// As many columns of a wide matrix as it has rows, chosen by elimination to be far from dependent.
pub fn pivot_columns(a: &Mat) -> Vec<usize> {
    let mut order = nalgebra::RowDVector::from_fn(a.ncols(), |_, j| j);
    a.clone().full_piv_lu().q().permute_columns(&mut order);
    order.iter().copied().take(a.nrows()).collect()
}

/// A matrix from rows of blocks whose sizes fit.
pub fn blocks(rows: &[&[&Mat]]) -> Mat {
    let width = rows.first().map_or(0, |row| row.iter().map(|block| block.ncols()).sum());
    let mut out = Mat::zeros(rows.iter().map(|row| row[0].nrows()).sum(), width);
    let mut top = 0;
    for row in rows {
        let mut left = 0;
        for block in *row {
            out.view_mut((top, left), block.shape()).copy_from(*block);
            left += block.ncols();
        }
        top += row[0].nrows();
    }
    out
}

pub fn block_diagonal(a: &Mat, b: &Mat) -> Mat {
    blocks(&[&[a, &Mat::zeros(a.nrows(), b.ncols())], &[&Mat::zeros(b.nrows(), a.ncols()), b]])
}

/// A copy of the `rows` × `cols` block whose first entry is at (`top`, `left`). It may be empty.
pub fn part(a: &Mat, (top, left): (usize, usize), (rows, cols): (usize, usize)) -> Mat {
    Mat::from_fn(rows, cols, |i, j| a[(top + i, left + j)])
}

/// The matrix whose eigenvalues are the roots of a monic polynomial, from its other coefficients, highest power first.
pub fn companion(rest: &[f64]) -> Mat {
    Mat::from_fn(rest.len(), rest.len(), |i, j| if i == 0 { -rest[j] } else { f64::from(i == j + 1) })
}

/// The place of the root that is nearest to `point`.
pub fn nearest(roots: &[C64], point: C64) -> Option<usize> {
    (0..roots.len()).min_by(|&i, &j| (roots[i] - point).norm().total_cmp(&(roots[j] - point).norm()))
}
