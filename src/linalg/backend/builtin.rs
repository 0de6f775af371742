//! Dense kernels from faer: pure Rust with SIMD, on one thread.

use faer::linalg::solvers::Solve;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, MatMut, MatRef, Par, Side};
use nalgebra::{DMatrix, Scalar};

use super::{Svd, SymmetricEigen, Transpose};
use crate::linalg::{C64, CMat, Mat};

fn view<T: Scalar>(m: &DMatrix<T>) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(m.as_slice(), m.nrows(), m.ncols())
}

fn view_mut(m: &mut Mat) -> MatMut<'_, f64> {
    let (rows, cols) = m.shape();
    MatMut::from_column_major_slice_mut(m.as_mut_slice(), rows, cols)
}

fn owned<T: Scalar + Copy>(m: MatRef<'_, T>) -> DMatrix<T> {
    DMatrix::from_fn(m.nrows(), m.ncols(), |i, j| m[(i, j)])
}

/// `out += alpha · op(a) · op(b)`.
pub fn gemm(out: &mut Mat, alpha: f64, a: &Mat, op_a: Transpose, b: &Mat, op_b: Transpose) {
    let operand = |m, op| if op == Transpose::Yes { view(m).transpose() } else { view(m) };
    faer::linalg::matmul::matmul(
        view_mut(out),
        Accum::Add,
        operand(a, op_a),
        operand(b, op_b),
        alpha,
        Par::Seq,
    );
}

pub fn cholesky(a: &Mat) -> Option<Mat> {
    Some(owned(view(a).llt(Side::Lower).ok()?.L()))
}

pub fn solve_lower(l: &Mat, transpose: Transpose, b: &mut Mat) {
    match transpose {
        Transpose::No => solve_lower_triangular_in_place(view(l), view_mut(b), Par::Seq),
        Transpose::Yes => solve_upper_triangular_in_place(view(l).transpose(), view_mut(b), Par::Seq),
    }
}

pub fn solve(a: &Mat, b: &Mat) -> Option<Mat> {
    let mut x = b.clone();
    view(a).partial_piv_lu().solve_in_place(view_mut(&mut x));
    Some(x)
}

pub fn symmetric_eigen(a: &Mat) -> Option<SymmetricEigen> {
    let e = view(a).self_adjoint_eigen(Side::Lower).ok()?;
    Some(SymmetricEigen { values: e.S().column_vector().iter().copied().collect(), vectors: owned(e.U()) })
}

pub fn symmetric_eigenvalues(a: &Mat) -> Option<Vec<f64>> {
    view(a).self_adjoint_eigenvalues(Side::Lower).ok()
}

pub fn hermitian_eigen(a: &CMat) -> Option<SymmetricEigen<CMat>> {
    let e = view(a).self_adjoint_eigen(Side::Lower).ok()?;
    Some(SymmetricEigen {
        values: e.S().column_vector().iter().map(|z| z.re).collect(),
        vectors: owned(e.U()),
    })
}

pub fn svd(a: &Mat, full: bool) -> Option<Svd> {
    let s = if full { view(a).svd() } else { view(a).thin_svd() }.ok()?;
    Some(Svd { u: owned(s.U()), values: s.S().column_vector().iter().copied().collect(), v: owned(s.V()) })
}

pub fn qr(a: &Mat) -> (Mat, Mat) {
    let factors = view(a).qr();
    (owned(factors.compute_thin_Q().as_ref()), owned(factors.thin_R()))
}

pub fn qr_triangle(a: &Mat) -> Mat {
    owned(view(a).qr().thin_R())
}

pub fn eigenvalues(a: &Mat) -> Option<Vec<C64>> {
    view(a).eigenvalues().ok()
}

pub fn eigen(a: &Mat) -> Option<(Vec<C64>, CMat)> {
    let e = faer::linalg::solvers::Eigen::new_from_real(view(a)).ok()?;
    Some((e.S().column_vector().iter().copied().collect(), owned(e.U())))
}

pub fn generalized_eigenvalues(a: &Mat, b: &Mat) -> Option<Vec<(C64, f64)>> {
    use faer::dyn_stack::{MemBuffer, MemStack};
    use faer::linalg::evd::ComputeEigenvectors::No;
    use faer::linalg::gevd::{GevdParams, gevd_real, gevd_scratch};
    // `GeneralizedEigen` also computes eigenvectors, for which its workspace is too small on a 2 × 2 pencil.
    let (n, mut a, mut b) = (a.nrows(), view(a).to_owned(), view(b).to_owned());
    let [mut re, mut im, mut beta] = [(); 3].map(|()| faer::diag::Diag::<f64>::zeros(n));
    // Without eigenvectors the blocked reduction gives NaN past 32 rows, and the blocked iteration may not finish.
    let mut plain = faer::Spec::<GevdParams, f64>::default();
    plain.hessenberg.block_size = 1;
    plain.schur.blocking_threshold = usize::MAX;
    let mut buffer = MemBuffer::new(gevd_scratch::<f64>(n.max(8), No, No, Par::Seq, plain));
    let (values, stack) = ((re.as_mut(), im.as_mut(), beta.as_mut()), MemStack::new(&mut buffer));
    gevd_real(a.as_mut(), b.as_mut(), values.0, values.1, values.2, None, None, Par::Seq, stack, plain)
        .ok()?;
    let mut pairs = Vec::new();
    while pairs.len() < n {
        let k = pairs.len();
        pairs.push((C64::new(re[k], im[k]), beta[k]));
        if im[k] != 0.0 {
            pairs.push((C64::new(re[k], -im[k]), beta[k]));
        }
    }
    Some(pairs)
}
