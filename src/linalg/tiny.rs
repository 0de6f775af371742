//! Kernels for complex matrices of a few rows, where allocation and dispatch would cost more than arithmetic.

use super::{C64, CMat, hermitian_eigen, spectral_norm};
use crate::Breakdown;

/// Overwrites `out` with `a b`.
pub fn product_into(out: &mut CMat, a: &CMat, b: &CMat) {
    let (rows, inner) = a.shape();
    let (out, a) = (out.as_mut_slice(), a.as_slice());
    out.fill(C64::from(0.0));
    if rows == 0 || inner == 0 {
        return;
    }
    for (column, factors) in out.chunks_exact_mut(rows).zip(b.as_slice().chunks_exact(inner)) {
        for (source, factor) in a.chunks_exact(rows).zip(factors) {
            column.iter_mut().zip(source).for_each(|(sum, entry)| *sum += entry * factor);
        }
    }
}

/// Overwrites `b` with `a⁻¹ b` by elimination with partial pivoting, destroys `a`, and returns its determinant.
/// If `a` is singular, the result is not finite.
pub fn solve_in_place(a: &mut CMat, b: &mut CMat) -> C64 {
    let (n, mut determinant) = (a.nrows(), C64::ONE);
    let (a, b) = (a.as_mut_slice(), b.as_mut_slice());
    for k in 0..n {
        let (done, rest) = a.split_at_mut((k + 1) * n);
        let column = &mut done[k * n..];
        let pivot =
            (k..n).fold(k, |best, i| if column[i].l1_norm() > column[best].l1_norm() { i } else { best });
        column.swap(k, pivot);
        determinant *= if pivot == k { column[k] } else { -column[k] };
        let reciprocal = column[k].inv();
        for other in rest.chunks_exact_mut(n).chain(b.chunks_exact_mut(n)) {
            other.swap(k, pivot);
            let factor = other[k] * reciprocal;
            other.iter_mut().zip(&*column).for_each(|(entry, own)| *entry -= own * factor);
            other[k] = factor;
        }
    }
    determinant
}

/// The largest singular value, in closed form for up to three columns; NaN if an entry is not finite.
pub fn largest_singular_value(a: &CMat) -> f64 {
    if a.ncols() != 2 {
        return of_three_columns(a).unwrap_or_else(|| spectral_norm(a).unwrap_or(f64::NAN));
    }
    let (left, right) = a.as_slice().split_at(a.nrows());
    let (mut first, mut second, mut cross) = (0.0, 0.0, C64::from(0.0));
    for (x, y) in left.iter().zip(right) {
        (first, second, cross) = (first + x.norm_sqr(), second + y.norm_sqr(), cross + x.conj() * y);
    }
    (0.5 * (first + second) + (0.25 * (first - second).powi(2) + cross.norm_sqr()).sqrt()).sqrt()
}

/// The same by the trigonometric root of a cubic. `None` with other than three columns, or where the two largest are
/// so close that it would lose digits.
fn of_three_columns(a: &CMat) -> Option<f64> {
    const LEAST_COSINE: f64 = -0.999;
    (a.ncols() == 3).then_some(())?;
    let gram =
        |i: usize, j: usize| a.column(i).iter().zip(&a.column(j)).map(|(x, y)| x.conj() * y).sum::<C64>();
    let (diagonal, off) = ([0, 1, 2].map(|k| gram(k, k).re), [gram(1, 2), gram(2, 0), gram(0, 1)]);
    let mean = diagonal.iter().sum::<f64>() / 3.0;
    let (diagonal, off) = (diagonal.map(|own| own / mean - 1.0), off.map(|own| own / mean));
    let over =
        |term: &dyn Fn(f64, f64) -> f64| (0..3).map(|k| term(diagonal[k], off[k].norm_sqr())).sum::<f64>();
    let spread = (over(&|own, square| own * own + 2.0 * square) / 6.0).sqrt();
    let determinant = diagonal.iter().product::<f64>() + 2.0 * (off[0] * off[1] * off[2]).re
        - over(&|own, square| own * square);
    let cosine = 0.5 * determinant / spread.powi(3);
    (cosine > LEAST_COSINE && mean.is_normal())
        .then(|| (mean * (1.0 + 2.0 * spread * (cosine.min(1.0).acos() / 3.0).cos())).sqrt())
}

/// The singular values that are at least a thousandth of the largest, descending, and their vectors as columns.
pub struct Triplets {
    pub u: CMat,
    pub values: Vec<f64>,
    pub v: CMat,
}

impl Triplets {
    pub fn leading(a: &CMat) -> Result<Self, Breakdown> {
        if a.nrows() < a.ncols() {
            return Self::leading(&a.adjoint()).map(|Self { u, values, v }| Self { u: v, values, v: u });
        }
        let (squares, vectors) = match a.ncols() {
            1 => (vec![a.norm_squared()], CMat::identity(1, 1)),
            _ => hermitian_eigen(&a.ad_mul(a)).map(|eigen| (eigen.values, eigen.vectors))?,
        };
        let kept: Vec<_> =
            (0..squares.len()).rev().filter(|&k| squares[k] > 1e-6 * squares[squares.len() - 1]).collect();
        let (values, v): (Vec<_>, _) =
            (kept.iter().map(|&k| squares[k].sqrt()).collect(), vectors.select_columns(&kept));
        Ok(Self { u: (a * &v).map_with_location(|_, k, entry| entry / values[k]), values, v })
    }
}

/// The right singular vectors of `a` as columns, and `a` times them, in any order. A small matrix takes one-sided Jacobi
/// rotations from `guess`, which is unitary; for a nearby matrix's vectors, two sweeps do.
pub fn right_vectors(a: &CMat, guess: Option<&CMat>) -> Result<(CMat, CMat), Breakdown> {
    const SMALL: usize = 8;
    const MOST_SWEEPS: usize = 30;
    /// Convergence is quadratic, so a sweep whose cosines are all under this is the last.
    const LAST: f64 = 1e-7;
    let n = a.ncols();
    let mut v = match guess {
        _ if n > SMALL => hermitian_eigen(&a.ad_mul(a))?.vectors,
        Some(guess) => guess.clone(),
        None => CMat::identity(n, n),
    };
    let mut image = CMat::zeros(a.nrows(), n);
    product_into(&mut image, a, &v);
    let scale =
        Some(image.norm_squared()).filter(|scale| scale.is_finite()).ok_or(Breakdown("singular vectors"))?;
    for _ in 0..if n > SMALL { 0 } else { MOST_SWEEPS } {
        let pairs = (1..n).flat_map(|j| (0..j).map(move |i| (i, j)));
        if pairs.map(|pair| rotate([&mut image, &mut v], pair, scale)).fold(0.0, f64::max) <= LAST * scale {
            break;
        }
    }
    Ok((v, image))
}

/// Makes two columns of the first matrix orthogonal, turns the second's alike, and returns the size of their product.
fn rotate(matrices: [&mut CMat; 2], (i, j): (usize, usize), scale: f64) -> f64 {
    let (rows, entries) = (matrices[0].nrows(), matrices[0].as_slice());
    let (mut gap, mut cross) = (0.0, C64::ZERO);
    for (x, y) in entries[i * rows..][..rows].iter().zip(&entries[j * rows..]) {
        (gap, cross) = (gap + y.norm_sqr() - x.norm_sqr(), cross + x.conj() * y);
    }
    let (gap, cross) = (0.5 * gap / scale, cross / scale);
    let size = cross.norm_sqr().sqrt();
    if size.is_nan() || size <= f64::EPSILON {
        return 0.0;
    }
    let tangent = cross / (gap + (gap * gap + size * size).sqrt().copysign(gap));
    let cosine = (1.0 + tangent.norm_sqr()).sqrt().recip();
    let sine = tangent * cosine;
    for matrix in matrices {
        let rows = matrix.nrows();
        let (first, second) = matrix.as_mut_slice().split_at_mut(j * rows);
        for (x, y) in first[i * rows..][..rows].iter_mut().zip(second) {
            (*x, *y) = (*x * cosine - *y * sine.conj(), *x * sine + *y * cosine);
        }
    }
    size * scale
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;

    #[test]
    fn three_columns_keep_their_digits_however_close_the_singular_values() {
        let mut random = Random::new(1, 0);
        for gap in [0.0, 1e-12, 1e-6, 1e-3, 0.03, 0.5, 1.0] {
            for last in [0.0, 0.7, 1.0] {
                let mut unitary =
                    || CMat::from_fn(3, 3, |_, _| C64::new(random.normal(), random.normal())).qr().q();
                let values = [1.0, 1.0 - gap, last * (1.0 - gap)];
                let diagonal = CMat::from_fn(3, 3, |i, j| (f64::from(i == j) * 7.0 * values[i]).into());
                let found = largest_singular_value(&(unitary() * diagonal * unitary()));
                assert!((found - 7.0).abs() < 1e-13, "{values:?}: {found}");
            }
        }
    }
}
