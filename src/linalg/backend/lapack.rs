//! Dense kernels from the system's OpenBLAS, on one thread.
//!
//! The routines trust the sizes that they are given. Every `unsafe` block here is sound for the same reason: each
//! size and leading dimension is read from the matrix that it describes or asserted to fit it, each output is
//! allocated at its documented length, and each workspace has the length that the routine asked for.

use std::sync::Once;

use lapack_src as _;
use nalgebra::DMatrix;

use super::{Svd, SymmetricEigen, Transpose};
use crate::linalg::{C64, CMat, Mat};

unsafe extern "C" {
    safe fn openblas_set_num_threads(count: std::ffi::c_int);
}

/// The numbers of rows and columns. Every kernel begins here, so this is also where OpenBLAS is held to one
/// thread: with more, its sums would depend on the machine, and its threads would fight those of the starts.
fn shape<T>(m: &DMatrix<T>) -> (i32, i32) {
    static ONE_THREAD: Once = Once::new();
    ONE_THREAD.call_once(|| openblas_set_num_threads(1));
    let narrow =
        |size: usize| i32::try_from(size).expect("a dense matrix has fewer than 2³¹ rows and columns");
    (narrow(m.nrows()), narrow(m.ncols()))
}

fn order<T>(m: &DMatrix<T>) -> i32 {
    assert!(m.is_square(), "the matrix must be square");
    shape(m).0
}

fn letter(transpose: Transpose) -> u8 {
    if transpose == Transpose::Yes { b'T' } else { b'N' }
}

/// Runs a routine that sets a status; `None` unless it succeeded.
fn checked(routine: impl FnOnce(&mut i32)) -> Option<()> {
    let mut info = 0;
    routine(&mut info);
    (info == 0).then_some(())
}

/// Asks a routine how long a workspace it wants, and then runs it with one.
fn with_workspace(mut routine: impl FnMut(&mut [f64], i32, &mut i32)) -> Option<()> {
    let mut wanted = [0.0];
    checked(|info| routine(&mut wanted, -1, info))?;
    let length = (wanted[0] as i32).max(1);
    checked(|info| routine(&mut vec![0.0; length as usize], length, info))
}

/// `out += alpha · op(a) · op(b)`.
pub fn gemm(out: &mut Mat, alpha: f64, a: &Mat, op_a: Transpose, b: &Mat, op_b: Transpose) {
    let used = |(rows, cols), op| if op == Transpose::Yes { (cols, rows) } else { (rows, cols) };
    let ((m, k), (inner, n), (lda, ldb)) =
        (used(shape(a), op_a), used(shape(b), op_b), (shape(a).0, shape(b).0));
    assert!(k == inner && shape(out) == (m, n), "the shapes of a product must fit");
    if m.min(n).min(k) > 0 {
        let (a, b, out) = (a.as_slice(), b.as_slice(), out.as_mut_slice());
        unsafe { blas::dgemm(letter(op_a), letter(op_b), m, n, k, alpha, a, lda, b, ldb, 1.0, out, m) };
    }
}

pub fn cholesky(a: &Mat) -> Option<Mat> {
    let (n, mut l) = (order(a), a.lower_triangle());
    checked(|info| unsafe { lapack::dpotrf(b'L', n, l.as_mut_slice(), n, info) })?;
    Some(l)
}

pub fn solve_lower(l: &Mat, transpose: Transpose, b: &mut Mat) {
    let (n, columns) = shape(b);
    assert_eq!(order(l), n, "the right side must fit");
    let (l, b) = (l.as_slice(), b.as_mut_slice());
    unsafe { blas::dtrsm(b'L', b'L', letter(transpose), b'N', n, columns, 1.0, l, n, b, n) };
}

pub fn solve(a: &Mat, b: &Mat) -> Option<Mat> {
    let ((n, columns), mut lu, mut x, mut pivots) = (shape(b), a.clone(), b.clone(), vec![0; a.nrows()]);
    assert_eq!(order(a), n, "the right side must fit");
    let (lu, right) = (lu.as_mut_slice(), x.as_mut_slice());
    checked(|info| unsafe { lapack::dgetrf(n, n, lu, n, &mut pivots, info) })?;
    checked(|info| unsafe { lapack::dgetrs(b'N', n, columns, lu, n, &pivots, right, n, info) })?;
    Some(x)
}

/// `job` is `V` for the vectors, or `N` to leave rubbish in their place.
fn symmetric(a: &Mat, job: u8) -> Option<SymmetricEigen> {
    let (n, mut vectors, mut values) = (order(a), a.clone(), vec![0.0; a.nrows()]);
    let (a, mut integers) = (vectors.as_mut_slice(), vec![0; 3 + 5 * values.len()]);
    with_workspace(|work, length, info| unsafe {
        lapack::dsyevd(job, b'L', n, a, n, &mut values, work, length, &mut integers, 3 + 5 * n, info);
    })?;
    Some(SymmetricEigen { values, vectors })
}

pub fn symmetric_eigen(a: &Mat) -> Option<SymmetricEigen> {
    symmetric(a, b'V')
}

pub fn symmetric_eigenvalues(a: &Mat) -> Option<Vec<f64>> {
    Some(symmetric(a, b'N')?.values)
}

pub fn hermitian_eigen(a: &CMat) -> Option<SymmetricEigen<CMat>> {
    /// Columns of workspace: a block of the reduction and one more. Two would do.
    const WIDTH: usize = 33;
    let (n, mut vectors, mut values) = (order(a), a.clone(), vec![0.0; a.nrows()]);
    let (mut work, mut reals) = (vec![C64::ZERO; WIDTH * a.nrows()], vec![0.0; 3 * a.nrows()]);
    let (a, length) = (vectors.as_mut_slice(), WIDTH as i32 * n);
    checked(|info| unsafe {
        lapack::zheev(b'V', b'L', n, a, n, &mut values, &mut work, length, &mut reals, info)
    })?;
    Some(SymmetricEigen { values, vectors })
}

pub fn svd(a: &Mat, full: bool) -> Option<Svd> {
    let ((m, n), count) = (shape(a), a.nrows().min(a.ncols()));
    let (job, left, right) = if full { (b'A', a.nrows(), a.ncols()) } else { (b'S', count, count) };
    let (mut u, mut vt) = (Mat::zeros(a.nrows(), left), Mat::zeros(right, a.ncols()));
    let (mut a, mut values, mut integers, ldvt) =
        (a.clone(), vec![0.0; count], vec![0; 8 * count], shape(&vt).0);
    with_workspace(|work, length, info| unsafe {
        let (a, u, vt) = (a.as_mut_slice(), u.as_mut_slice(), vt.as_mut_slice());
        lapack::dgesdd(job, m, n, a, m, &mut values, u, m, vt, ldvt, work, length, &mut integers, info);
    })?;
    Some(Svd { u, values, v: vt.transpose() })
}

/// R on and above the diagonal, with the reflectors of Q below it; and their factors.
fn householder(a: &Mat) -> (Mat, Vec<f64>) {
    let ((m, n), mut packed, mut factors) = (shape(a), a.clone(), vec![0.0; a.nrows().min(a.ncols())]);
    let a = packed.as_mut_slice();
    with_workspace(|work, length, info| unsafe {
        lapack::dgeqrf(m, n, a, m, &mut factors, work, length, info)
    })
    .expect("a QR factorization fails only on sizes that do not fit");
    (packed, factors)
}

pub fn qr(a: &Mat) -> (Mat, Mat) {
    let (packed, factors) = householder(a);
    let mut q = packed.columns(0, factors.len()).into_owned();
    let ((m, k), columns) = (shape(&q), q.as_mut_slice());
    with_workspace(|work, length, info| unsafe {
        lapack::dorgqr(m, k, k, columns, m, &factors, work, length, info)
    })
    .expect("a QR factorization fails only on sizes that do not fit");
    (q, packed.rows(0, factors.len()).upper_triangle())
}

pub fn qr_triangle(a: &Mat) -> Mat {
    let (packed, factors) = householder(a);
    packed.rows(0, factors.len()).upper_triangle()
}

/// The eigenvalues and, if wanted, the right eigenvectors, with a complex pair as its real and imaginary part.
fn general(a: &Mat, with_vectors: bool) -> Option<(Vec<C64>, Mat)> {
    let (n, mut a, job) = (order(a), a.clone(), if with_vectors { b'V' } else { b'N' });
    let [mut re, mut im] = [(); 2].map(|()| vec![0.0; a.nrows()]);
    let mut vectors = Mat::zeros(a.nrows(), if with_vectors { a.nrows() } else { 1 });
    with_workspace(|work, length, info| unsafe {
        let (a, right) = (a.as_mut_slice(), vectors.as_mut_slice());
        lapack::dgeev(b'N', job, n, a, n, &mut re, &mut im, &mut [0.0], 1, right, n, work, length, info);
    })?;
    Some((re.into_iter().zip(im).map(|(re, im)| C64::new(re, im)).collect(), vectors))
}

pub fn eigenvalues(a: &Mat) -> Option<Vec<C64>> {
    Some(general(a, false)?.0)
}

pub fn eigen(a: &Mat) -> Option<(Vec<C64>, CMat)> {
    let (values, parts) = general(a, true)?;
    let entry = |i: usize, j: usize| match values[j].im {
        im if im > 0.0 => C64::new(parts[(i, j)], parts[(i, j + 1)]),
        im if im < 0.0 => C64::new(parts[(i, j - 1)], -parts[(i, j)]),
        _ => parts[(i, j)].into(),
    };
    let vectors = CMat::from_fn(a.nrows(), a.nrows(), entry);
    Some((values, vectors))
}

pub fn generalized_eigenvalues(a: &Mat, b: &Mat) -> Option<Vec<(C64, f64)>> {
    let (n, mut a, mut b) = (order(a), a.clone(), b.clone());
    assert_eq!(order(&b), n, "a pencil's matrices must be of one size");
    let [mut re, mut im, mut beta] = [(); 3].map(|()| vec![0.0; a.nrows()]);
    with_workspace(|work, length, info| unsafe {
        let (a, b, left, right) = (a.as_mut_slice(), b.as_mut_slice(), &mut [0.0], &mut [0.0]);
        lapack::dggev(
            b'N', b'N', n, a, n, b, n, &mut re, &mut im, &mut beta, left, 1, right, 1, work, length, info,
        );
    })?;
    // The two of a complex pair may have different β. Giving the second from the first makes them exact conjugates.
    let pair = |k: usize| match im[k] < 0.0 {
        true => (C64::new(re[k - 1], -im[k - 1]), beta[k - 1]),
        false => (C64::new(re[k], im[k]), beta[k]),
    };
    Some((0..re.len()).map(pair).collect())
}
