//! The eigenvalues of a Hamiltonian matrix from its square, at a third of the usual cost.

use super::top_eigen::orthogonalize;
use super::{
    C64, Mat, axpy, generic_vector, hessenberg_eigenvalues, inner, mul, norm_max, normalize, widest,
};
use crate::Breakdown;

/// The squares of the eigenvalues of the Hamiltonian `h`, one for each pair ±λ. Each has an error of about
/// `ε ‖h‖²`, so small ones are inaccurate.
///
/// A Krylov space of h² is isotropic, so n Arnoldi steps see each square once (Mehrmann and Watkins). With the
/// two halves of a vector as one complex vector, plain orthogonalization keeps it so in spite of rounding.
pub fn hamiltonian_squares(h: &Mat) -> Result<Vec<C64>, Breakdown> {
    let (n, square) = (h.nrows() / 2, mul(h, h));
    let (mut reduced, mut basis) = (Mat::zeros(n, n), Vec::with_capacity(n * n));
    let (mut vector, mut image) = (vec![C64::ZERO; n], vec![0.0; 2 * n]);
    let (mut length, negligible) = (0.0, 1e-15 * norm_max(&square));
    for k in 0..n {
        if length > negligible {
            reduced[(k, k - 1)] = length;
        } else {
            generic_vector(&mut vector, k);
            (0..2).for_each(|_| orthogonalize(&mut vector, &basis));
            normalize(&mut vector);
        }
        basis.extend_from_slice(&vector);
        image.fill(0.0);
        widest(
            #[inline(always)]
            || {
                let weights = vector.iter().map(|z| z.re).chain(vector.iter().map(|z| z.im));
                for (column, weight) in square.as_slice().chunks_exact(2 * n).zip(weights) {
                    axpy(&mut image, weight, column);
                }
                (0..n).for_each(|i| vector[i] = C64::new(image[i], image[n + i]));
                for (i, known) in basis.chunks_exact(n).enumerate() {
                    reduced[(i, k)] = inner(known, &vector).re;
                }
            },
        );
        let before = normalize(&mut vector);
        orthogonalize(&mut vector, &basis);
        length = normalize(&mut vector);
        if length < 0.1 {
            orthogonalize(&mut vector, &basis);
            length *= normalize(&mut vector);
        }
        length *= before;
    }
    let mut squares = Vec::new();
    hessenberg_eigenvalues(&mut reduced, &mut squares)?;
    Ok(squares)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Random, blocks, eigenvalues, symmetric_part};

    #[test]
    fn they_are_the_squares_of_the_eigenvalues() {
        for n in (1..30).chain([90]) {
            let mut random = Random::new(5, n as u64);
            let [a, g, q] = [(); 3].map(|()| random.matrix(n, n));
            let (g, q) = (symmetric_part(&g), symmetric_part(&q));
            // The second matrix has few distinct eigenvalues, so that the Krylov space must be begun again.
            let repeated = Mat::from_fn(n, n, |i, j| if i == j { 1.0 + (i % 2) as f64 } else { 0.0 });
            for (a, g, q) in [(a, g, q), (repeated.clone(), -repeated, Mat::identity(n, n) * 3.0)] {
                let h = blocks(&[&[&a, &g], &[&q, &-a.transpose()]]);
                let (squares, values) = (hamiltonian_squares(&h).unwrap(), eigenvalues(&h).unwrap());
                let is_found =
                    |z: &C64| squares.iter().any(|square| (square - z * z).norm() < 1e-9 * n as f64);
                assert!(values.iter().all(is_found), "{n} states");
            }
        }
    }
}
