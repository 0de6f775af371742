//! A proof that a symmetric matrix is positive definite, by a Cholesky factorization that allows for its
//! own rounding (Rump, "Verification of positive definiteness", 2006).

use super::ball::Balls;
use crate::linalg::{Mat, Transpose, dot, power_of_two, solve_lower};

/// The upper factor of `m + shift · I`, by the textbook algorithm that the error bound is about.
fn cholesky(m: &Mat, shift: f64) -> Option<Mat> {
    let n = m.nrows();
    let mut r = vec![0.0; n * n];
    for (i, j) in (0..n).flat_map(|j| (0..=j).map(move |i| (i, j))) {
        let known = dot(&r[i * n..i * n + i], &r[j * n..j * n + i]);
        r[j * n + i] = if i < j {
            (m[(i, j)] - known) / r[i * n + i]
        } else {
            Some(m[(i, i)] + shift - known).filter(|pivot| *pivot > 0.0 && pivot.is_finite())?.sqrt()
        };
    }
    Some(Mat::from_vec(n, n, r))
}

/// True only if every symmetric matrix within `matrix` is positive definite.
pub fn is_positive_definite(matrix: &Balls) -> bool {
    let n = matrix.0.nrows();
    let mut matrix = matrix.clone();
    // A congruence keeps the answer. Each one by an approximate inverse factor gains about twelve digits.
    for _ in 0..3 {
        let scales = matrix.centers().diagonal().map(|entry| 1.0 / power_of_two(entry.sqrt()));
        let scale = Balls::exact(&Mat::from_diagonal(&scales));
        matrix = matrix.times(&scale).transposed().times(&scale);
        let centers = matrix.centers();

        // The factorization reads the upper triangle, so that is what the distance is measured from.
        let spread = |i: usize, j: usize| matrix.0[(i.min(j), i.max(j))].spread();
        let distance: f64 =
            (0..n).map(|i| (0..n).map(|j| spread(i, j)).sum::<f64>().powi(2)).sum::<f64>().sqrt();
        let rounding = (n + 3) as f64 * f64::EPSILON * centers.diagonal().abs().sum();
        if cholesky(&centers, -(2.0 * distance + rounding + 1e-150)).is_some() {
            return true;
        }
        let Some(factor) = cholesky(&centers, rounding) else { return false };
        let mut inverse = Mat::identity(n, n);
        solve_lower(&factor.transpose(), Transpose::Yes, &mut inverse);
        let inverse = Balls::exact(&inverse);
        matrix = matrix.times(&inverse).transposed().times(&inverse);
    }
    false
}
