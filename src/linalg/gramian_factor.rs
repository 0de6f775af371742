//! Factors of Gramians, and the H2 norm from one, by Hammarling's method.
//!
//! A norm that is small beside the system's matrices loses twice as many digits through the Gramian itself as
//! through its factor.

use super::{C64, CMat, CVector, Mat, Schur, blocks, complex, mul, qr_triangle};

/// `‖C L‖` in the Frobenius norm, where `L Lᴴ` is the controllability Gramian of the stable matrix in `schur` and B.
pub fn gramian_norm(Schur { t, u }: &Schur, b: &Mat, c: &Mat, discrete: bool) -> f64 {
    let (mut b, c) = (u.ad_mul(&complex(b)), complex(c) * u);
    let column_norm = |k: usize| (c.columns(0, k + 1) * last_column(t, k, &mut b, discrete)).norm();
    (0..t.nrows()).rev().map(column_norm).fold(0.0, f64::hypot)
}

/// Real square factors of the controllability and the observability Gramian of the stable matrix in `schur`.
pub fn gramian_factors(schur: &Schur, b: &Mat, c: &Mat, discrete: bool) -> [Mat; 2] {
    [gramian_factor(schur, b, discrete), gramian_factor(&schur.transposed(), &c.transpose(), discrete)]
}

/// A real square R for which `R Rᵀ` is the controllability Gramian of the stable matrix in `schur` and B.
fn gramian_factor(Schur { t, u }: &Schur, b: &Mat, discrete: bool) -> Mat {
    let (n, mut b) = (t.nrows(), u.ad_mul(&complex(b)));
    let mut triangle = CMat::zeros(n, n);
    for k in (0..n).rev() {
        triangle.view_mut((0, k), (k + 1, 1)).copy_from(&last_column(t, k, &mut b, discrete));
    }
    let [(u_re, u_im), (re, im)] = [u, &triangle].map(|m| (m.map(|z| z.re), m.map(|z| z.im)));
    // The Gramian is real, so the real and imaginary parts of a complex factor make a real one.
    let wide = blocks(&[&[&(mul(&u_re, &re) - mul(&u_im, &im)), &(mul(&u_re, &im) + mul(&u_im, &re))]]);
    qr_triangle(&wide.transpose()).transpose()
}

impl Schur {
    /// The form of the real matrix's transpose. Its eigenvalues are the conjugates, in reverse order.
    fn transposed(&self) -> Self {
        let n = self.t.nrows();
        Self {
            t: CMat::from_fn(n, n, |i, j| self.t[(n - 1 - j, n - 1 - i)].conj()),
            u: CMat::from_fn(n, n, |i, j| self.u[(i, n - 1 - j)]),
        }
    }
}

/// Column k of the upper triangular L, from the first k + 1 rows of `b`. The rows above k become the input matrix
/// of the smaller problem that is left.
fn last_column(t: &CMat, k: usize, b: &mut CMat, discrete: bool) -> CVector {
    let (pole, largest, mut column) = (t[(k, k)], b.row(k).camax(), CVector::zeros(k + 1));
    if largest < f64::MIN_POSITIVE {
        return column;
    }
    // The rows fade so fast that their squares underflow, and the direction must still have length 1.
    let length = largest * b.row(k).unscale(largest).norm();
    let decay = if discrete { (1.0 - pole.norm()) * (1.0 + pole.norm()) } else { -2.0 * pole.re }.sqrt();
    let direction = b.row(k).adjoint().unscale(length);
    let driven = b.rows(0, k) * &direction;
    column[k] = (length / decay).into();
    // T times the column, which back substitution builds up.
    let mut image = t.view((0, k), (k, 1)) * column[k];
    for i in (0..k).rev() {
        column[i] = match discrete {
            true => (pole.conj() * image[i] + driven[i] * decay) / (1.0 - pole.conj() * t[(i, i)]),
            false => -(image[i] + driven[i] * decay) / (t[(i, i)] + pole.conj()),
        };
        (0..=i).for_each(|row| image[row] += t[(row, i)] * column[i]);
    }
    let change = CVector::from_fn(k, |i, _| match discrete {
        true => (pole - 1.0) * driven[i] - image[i] * decay,
        false => -column[i] * decay,
    });
    b.rows_mut(0, k).gerc(C64::ONE, &change, &direction, C64::ONE);
    column
}
