//! The dense kernels. Each checks its input here, so that a backend sees only finite, nonempty matrices.

#[cfg_attr(not(feature = "lapack"), path = "builtin.rs")]
#[cfg_attr(feature = "lapack", path = "lapack.rs")]
mod kernels;

use super::{C64, CMat, Mat, balance, norm_max};
use crate::Breakdown;

pub use kernels::gemm;

/// Whether an operand is used as it is or transposed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Transpose {
    No,
    Yes,
}

/// Eigenvalues in ascending order, and orthonormal eigenvectors as columns in that order.
pub struct SymmetricEigen<M = Mat> {
    pub values: Vec<f64>,
    pub vectors: M,
}

/// `u · diag(values) · vᵀ`, with the values descending.
pub struct Svd {
    pub u: Mat,
    pub values: Vec<f64>,
    pub v: Mat,
}

fn require_finite(m: &Mat, routine: &'static str) -> Result<(), Breakdown> {
    // Entries past this size overflow when squared, and an iteration on them may never end.
    if norm_max(m) < 1e150 { Ok(()) } else { Err(Breakdown(routine)) }
}

/// The lower factor L of `a = L Lᵀ`, or `None` if `a` is not positive definite. Reads the lower triangle.
pub fn cholesky(a: &Mat) -> Option<Mat> {
    let l = if a.is_empty() { a.clone() } else { kernels::cholesky(a)? };
    l.diagonal().iter().all(|d| d.is_finite() && *d > 0.0).then_some(l)
}

/// Overwrites `b` with `L⁻¹ b` or `L⁻ᵀ b` for a lower triangular L.
pub fn solve_lower(l: &Mat, transpose: Transpose, b: &mut Mat) {
    if !b.is_empty() {
        kernels::solve_lower(l, transpose, b);
    }
}

/// `a⁻¹ b` by LU with partial pivoting, or `None` if the result is not finite.
pub fn solve(a: &Mat, b: &Mat) -> Option<Mat> {
    let x = if b.is_empty() { b.clone() } else { kernels::solve(a, b)? };
    norm_max(&x).is_finite().then_some(x)
}

/// Reads the lower triangle.
pub fn symmetric_eigen(a: &Mat) -> Result<SymmetricEigen, Breakdown> {
    require_finite(a, "a symmetric eigenproblem")?;
    if a.is_empty() {
        return Ok(SymmetricEigen { values: vec![], vectors: a.clone() });
    }
    kernels::symmetric_eigen(a).ok_or(Breakdown("a symmetric eigenproblem"))
}

/// Ascending. Reads the lower triangle.
pub fn symmetric_eigenvalues(a: &Mat) -> Result<Vec<f64>, Breakdown> {
    require_finite(a, "a symmetric eigenproblem")?;
    if a.is_empty() {
        return Ok(vec![]);
    }
    kernels::symmetric_eigenvalues(a).ok_or(Breakdown("a symmetric eigenproblem"))
}

/// Reads the lower triangle.
pub fn hermitian_eigen(a: &CMat) -> Result<SymmetricEigen<CMat>, Breakdown> {
    require_finite(&a.map(|z| z.l1_norm()), "a Hermitian eigenproblem")?;
    if a.is_empty() {
        return Ok(SymmetricEigen { values: vec![], vectors: a.clone() });
    }
    kernels::hermitian_eigen(a).ok_or(Breakdown("a Hermitian eigenproblem"))
}

/// With `full`, U and V are square; otherwise they have as many columns as there are values.
pub fn svd(a: &Mat, full: bool) -> Result<Svd, Breakdown> {
    require_finite(a, "a singular value decomposition")?;
    if a.is_empty() {
        let basis = |n| Mat::identity(n, if full { n } else { 0 });
        return Ok(Svd { u: basis(a.nrows()), values: vec![], v: basis(a.ncols()) });
    }
    kernels::svd(a, full).ok_or(Breakdown("a singular value decomposition"))
}

/// The thin factors Q and R.
pub fn qr(a: &Mat) -> (Mat, Mat) {
    if a.is_empty() { (Mat::zeros(a.nrows(), 0), Mat::zeros(0, a.ncols())) } else { kernels::qr(a) }
}

/// The R of [`qr`] alone, at half the cost.
pub fn qr_triangle(a: &Mat) -> Mat {
    if a.is_empty() { Mat::zeros(0, a.ncols()) } else { kernels::qr_triangle(a) }
}

/// The eigenvalues of a general matrix, after balancing. Complex ones come in exact conjugate pairs.
pub fn eigenvalues(a: &Mat) -> Result<Vec<C64>, Breakdown> {
    /// Below this size the plain double-shift iteration beats a blocked one.
    const BLOCKED: usize = 220;
    require_finite(a, "an eigenproblem")?;
    let coupled = super::balance::coupled_states(a);
    if coupled.len() < a.nrows() {
        let alone = (0..a.nrows()).filter(|k| coupled.binary_search(k).is_err()).map(|k| a[(k, k)].into());
        return Ok(alone.chain(eigenvalues(&a.select_rows(&coupled).select_columns(&coupled))?).collect());
    }
    let mut a = a.clone();
    balance(&mut a);
    // A blocked iteration may give up silently, which shows in the trace.
    let trace_fits = |values: &Vec<C64>| {
        (values.iter().map(|z| z.re).sum::<f64>() - a.trace()).abs() <= 1e-9 * a.nrows() as f64 * norm_max(&a)
    };
    if a.nrows() >= BLOCKED
        && let Some(values) = kernels::eigenvalues(&a).filter(trace_fits)
    {
        return Ok(values);
    }
    let mut values = Vec::new();
    super::hessenberg(&mut a, None, &mut Vec::new());
    super::hessenberg_eigenvalues(&mut a, &mut values)?;
    Ok(values)
}

/// Eigenvalues, and right eigenvectors of unit length as columns. Does not balance.
pub fn eigen(a: &Mat) -> Result<(Vec<C64>, CMat), Breakdown> {
    require_finite(a, "an eigenproblem")?;
    if a.is_empty() {
        return Ok((vec![], CMat::zeros(0, 0)));
    }
    let (values, mut vectors) = kernels::eigen(a).ok_or(Breakdown("an eigenproblem"))?;
    vectors.column_iter_mut().for_each(|mut v| v.unscale_mut(v.norm()));
    Ok((values, vectors))
}

/// The eigenvalues of the pencil `a − λ b` as pairs (α, β) with λ = α/β; β is near zero for an infinite one.
pub fn generalized_eigenvalues(a: &Mat, b: &Mat) -> Result<Vec<(C64, f64)>, Breakdown> {
    require_finite(a, "a generalized eigenproblem")?;
    require_finite(b, "a generalized eigenproblem")?;
    match a.nrows() {
        0 => Ok(vec![]),
        1 => Ok(vec![(a[(0, 0)].into(), b[(0, 0)])]),
        _ => kernels::generalized_eigenvalues(a, b).ok_or(Breakdown("a generalized eigenproblem")),
    }
}

/// Each factorization is multiplied out again, by products that use no backend.
#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Random, Vector, complex, mul, mul_nt, mul_tn};

    #[track_caller]
    fn assert_same(got: &Mat, expected: &Mat) {
        assert!((got - expected).norm() <= 1e-11 * (1.0 + expected.norm()), "{got} is not {expected}");
    }

    #[test]
    fn products_and_factors_of_every_shape_multiply_out() {
        for (m, n) in [(0, 3), (3, 0), (1, 1), (1, 4), (5, 2), (3, 7), (40, 33)] {
            let mut random = Random::new(1, (m + n) as u64);
            let (a, b) = (random.matrix(m, n), random.matrix(n, 2));
            for product in [mul(&a, &b), mul_tn(&a.transpose(), &b), mul_nt(&a, &b.transpose())] {
                assert_same(&product, &(&a * &b));
            }
            let (q, r) = qr(&a);
            assert_same(&(&q * &r), &a);
            assert_same(&q.tr_mul(&q), &Mat::identity(m.min(n), m.min(n)));
            assert_same(&qr_triangle(&a), &r);
            for full in [false, true] {
                let Svd { u, values, v } = svd(&a, full).unwrap();
                let middle = Mat::from_fn(u.ncols(), v.ncols(), |i, j| if i == j { values[i] } else { 0.0 });
                assert_same(&(&u * middle * v.transpose()), &a);
                assert!(values.is_sorted_by(|a, b| a >= b) && (!full || u.is_square() && v.is_square()));
            }
        }
    }

    #[test]
    fn solutions_and_eigenvectors_leave_no_residual() {
        for n in [1, 2, 7, 40, 90] {
            let mut random = Random::new(2, n as u64);
            let (a, b) = (random.matrix(n, n), random.matrix(n, 3));
            assert_same(&(&a * solve(&a, &b).unwrap()), &b);
            assert!(solve(&(&a * 0.0), &b).is_none());

            let definite = a.tr_mul(&a) + Mat::identity(n, n);
            let (l, mut x) = (cholesky(&definite.lower_triangle()).unwrap(), b.clone());
            [Transpose::No, Transpose::Yes].into_iter().for_each(|op| solve_lower(&l, op, &mut x));
            assert_same(&(&l * l.transpose()), &definite);
            assert_same(&(&definite * x), &b);
            assert!(cholesky(&-&definite).is_none());

            let SymmetricEigen { values, vectors } = symmetric_eigen(&definite.lower_triangle()).unwrap();
            let diagonal = |values: Vec<f64>| Mat::from_diagonal(&Vector::from(values));
            assert!(values.is_sorted());
            assert_same(&(&vectors * diagonal(values.clone()) * vectors.transpose()), &definite);
            assert_same(&diagonal(symmetric_eigenvalues(&definite).unwrap()), &diagonal(values));

            let hermitian = definite.zip_map(&(&a - a.transpose()), C64::new);
            let SymmetricEigen { values, vectors } = hermitian_eigen(&hermitian).unwrap();
            assert!((&hermitian * &vectors - vectors * complex(&diagonal(values))).norm() < 1e-10);

            let (values, vectors) = eigen(&a).unwrap();
            let scaled = &vectors * CMat::from_diagonal(&values.clone().into());
            assert!((complex(&a) * vectors - scaled).norm() < 1e-10);
            let pairs = generalized_eigenvalues(&(&definite * &a), &definite).unwrap();
            let of_pencil = pairs.into_iter().map(|(alpha, beta)| alpha / beta).collect();
            for found in [of_pencil, kernels::eigenvalues(&a).unwrap()] {
                assert!(values.iter().all(|z| found.iter().any(|other: &C64| (z - other).norm() < 1e-8)));
            }
        }
    }
}
