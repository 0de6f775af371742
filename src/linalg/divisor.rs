//! A large sparse matrix with its factors, to divide by without forming its inverse.

use std::fmt;
use std::sync::Arc;

use super::{
    CholeskyPattern, Mat, Random, RealShiftedLu, Shiftable, Sparse, entry, sparse_balance, sparse_from,
};

/// The steps of the power iteration for the norm of the inverse, and the factor that covers what they fall short by.
const POWER_STEPS: usize = 10;
const SHORTFALL: f64 = 1.2;

/// An invertible E = diag(`rows`) F diag(`cols`), where F is factored and does not depend on units.
#[derive(Clone)]
pub struct Divisor {
    matrix: Sparse,
    factors: Arc<RealShiftedLu>,
    rows: Vec<f64>,
    cols: Vec<f64>,
}

/// `diag(rows)⁻¹ m diag(cols)⁻¹`.
fn divided(m: &Sparse, rows: &[f64], cols: &[f64]) -> Sparse {
    sparse_from(m.nrows(), m.ncols(), m.triplet_iter().map(|(i, j, value)| (i, j, value / rows[i] / cols[j])))
}

/// Scales that leave ones on the diagonal, and keep a symmetric matrix symmetric or make it so.
fn natural_scales(e: &Sparse) -> [Vec<f64>; 2] {
    let size = |j: usize| match entry(e, j, j) {
        0.0 => e.col(j).values().iter().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most)),
        diagonal => diagonal,
    };
    let (rows, cols): (Vec<_>, Vec<_>) =
        (0..e.ncols()).map(size).map(|size| (size / size.abs().sqrt(), size.abs().sqrt())).unzip();
    let balance = sparse_balance(&divided(e, &rows, &cols));
    let each = rows.iter().zip(cols).zip(balance).map(|((row, col), size)| (row * size, col / size));
    <(Vec<_>, Vec<_>)>::from_iter(each).into()
}

/// The largest sum of magnitudes in a column.
pub fn sparse_norm(m: &Sparse) -> f64 {
    m.col_iter().map(|column| column.values().iter().map(|value| value.abs()).sum()).fold(0.0, f64::max)
}

impl Divisor {
    /// About how many numbers a triangular factor of `e` holds, so that a caller can decline before it is computed.
    pub fn fill(e: &Sparse) -> usize {
        let lower = e.triplet_iter().map(|(i, j, _)| (i.max(j), i.min(j), 1.0));
        let pattern = sparse_from(e.nrows(), e.ncols(), lower.chain((0..e.nrows()).map(|i| (i, i, 1.0))));
        CholeskyPattern::new(&pattern).map_or(usize::MAX, |pattern| pattern.entries())
    }

    /// `None` if the estimated condition number of F is past `worst_condition`, or memory runs out.
    pub fn new(matrix: Sparse, worst_condition: f64) -> Option<Self> {
        let [rows, cols] = natural_scales(&matrix);
        let natural = divided(&matrix, &rows, &cols);
        natural.values().iter().all(|value| value.is_finite()).then_some(())?;
        let factors = Shiftable::new(&-natural, None).ok()?.factor_real(0.0)?.into();
        let divisor = Self { matrix, factors, rows, cols };
        let natural = divisor.divided(&divisor.rows, &divisor.cols);
        (natural.inverse_norm() * sparse_norm(&natural.matrix) < worst_condition).then_some(divisor)
    }

    pub fn matrix(&self) -> &Sparse {
        &self.matrix
    }

    /// What its rows and its columns are divided by to give F.
    pub fn scales(&self) -> [&[f64]; 2] {
        [&self.rows, &self.cols]
    }

    /// `diag(rows)⁻¹ E diag(cols)⁻¹`, which shares the factors.
    pub fn divided(&self, rows: &[f64], cols: &[f64]) -> Self {
        let over = |own: &[f64], by: &[f64]| own.iter().zip(by).map(|(own, by)| own / by).collect();
        let (matrix, factors) = (divided(&self.matrix, rows, cols), self.factors.clone());
        Self { matrix, factors, rows: over(&self.rows, rows), cols: over(&self.cols, cols) }
    }

    /// The same with an identity of this size after it on the diagonal.
    pub fn extended(&self, more: usize) -> Self {
        let (old, new) = (self.matrix.nrows(), self.matrix.nrows() + more);
        let entries = self.matrix.triplet_iter().map(|(i, j, value)| (i, j, *value));
        Self { matrix: sparse_from(new, new, entries.chain((old..new).map(|i| (i, i, 1.0)))), ..self.clone() }
    }

    /// `E⁻¹ b`, or the same for the transpose.
    pub fn solve(&self, transposed: bool, mut b: Mat) -> Mat {
        let (first, last) = if transposed { (&self.cols, &self.rows) } else { (&self.rows, &self.cols) };
        let x =
            self.factors.solve(transposed, Mat::from_fn(first.len(), b.ncols(), |i, j| b[(i, j)] / first[i]));
        b.rows_mut(0, last.len()).copy_from(&x.map_with_location(|i, _, value| value / last[i]));
        b
    }

    /// An estimate of the spectral norm of `E⁻¹`, which errs upward. It is not finite for a singular E.
    pub fn inverse_norm(&self) -> f64 {
        let start = Random::new(1, 0).matrix(self.matrix.nrows(), 1);
        let last = (0..2 * POWER_STEPS).fold(start, |x, step| self.solve(step % 2 == 1, x.normalize()));
        SHORTFALL * last.norm()
    }
}

impl PartialEq for Divisor {
    fn eq(&self, other: &Self) -> bool {
        self.matrix == other.matrix
    }
}

impl fmt::Debug for Divisor {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.matrix.fmt(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::inverse;

    #[test]
    fn it_divides_as_the_inverse_does_in_any_units() {
        let (n, random) = (12, &mut Random::new(1, 0));
        let (e, b) = (random.matrix(n, n) + Mat::identity(n, n) * 6.0, random.matrix(n, 2));
        let units = |step: i32| (0..n as i32).map(|k| (-10_f64).powi(k * step % 7)).collect::<Vec<_>>();
        let (rows, cols) = (units(2), units(3));
        let scaled = Divisor::new(divided(&Sparse::from(&e), &rows, &cols), 100.0).unwrap();
        let back = |units: &[f64]| units.iter().map(|unit| unit.recip()).collect::<Vec<_>>();
        let (divisor, inverse) = (scaled.divided(&back(&rows), &back(&cols)), inverse(&e).unwrap());
        assert!((divisor.solve(false, b.clone()) - &inverse * &b).norm() < 1e-13);
        assert!((divisor.solve(true, b.clone()) - inverse.tr_mul(&b)).norm() < 1e-13);
        assert!((1.0..=SHORTFALL).contains(&(divisor.inverse_norm() / inverse.singular_values().max())));
    }

    #[test]
    fn a_singular_matrix_is_declined() {
        let ones = [(0, 0, 1.0), (0, 1, 1.0), (1, 0, 1.0), (1, 1, 1.0), (2, 2, 1.0)];
        for count in 2..=ones.len() {
            assert!(Divisor::new(sparse_from(3, 3, ones[..count].iter().copied()), 1e12).is_none());
        }
    }
}
