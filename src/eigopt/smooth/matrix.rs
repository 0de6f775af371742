//! A symmetric matrix that is a smooth function of the variables, known by its products with vectors.

use nalgebra::DMatrix;

use crate::Matrix;
use crate::eigopt::{MatrixFunction, Symmetric};
use crate::linalg::{Mat, axpy, mul_tn};

/// A twice continuously differentiable symmetric matrix function A(x), for a [`SmoothProgram`](super::SmoothProgram).
///
/// Only products with vectors are required, so A(x) need never be formed. Where the function is not defined,
/// return a product that is not finite: the methods then take a shorter step.
pub trait SmoothMatrix {
    /// The number of rows.
    fn size(&self) -> usize;

    /// `A(x) · vectors`.
    fn product(&self, x: &[f64], vectors: &DMatrix<f64>) -> DMatrix<f64>;

    /// `(Σₖ direction[k] · ∂A/∂xₖ) · vectors`.
    fn derivative(&self, x: &[f64], direction: &[f64], vectors: &DMatrix<f64>) -> DMatrix<f64>;

    /// A column for each variable k, which holds the entries of `vectorsᵀ · ∂A/∂xₖ · vectors`.
    ///
    /// The default calls [`derivative`](Self::derivative) once for each variable. Override it when there are many
    /// variables and each touches few entries.
    fn slopes(&self, x: &[f64], vectors: &DMatrix<f64>) -> DMatrix<f64> {
        let (mut slopes, mut unit) = (Mat::zeros(vectors.ncols().pow(2), x.len()), vec![0.0; x.len()]);
        for k in 0..x.len() {
            unit[k] = 1.0;
            slopes
                .column_mut(k)
                .copy_from_slice(mul_tn(vectors, &self.derivative(x, &unit, vectors)).as_slice());
            unit[k] = 0.0;
        }
        slopes
    }

    /// A(x) itself, with both triangles, if it can be stored. A sparse one lets `splp` use shifted inverse
    /// iteration, without which the low modes of a differential operator converge very slowly.
    fn matrix(&self, _x: &[f64]) -> Option<Matrix> {
        None
    }

    /// Whether A(x) = A₀ + Σ xₖ Aₖ. Saying so saves work, and lets the methods rescale the variables.
    fn is_affine(&self) -> bool {
        false
    }
}

impl<T: SmoothMatrix + ?Sized> SmoothMatrix for &T {
    fn size(&self) -> usize {
        T::size(self)
    }

    fn product(&self, x: &[f64], vectors: &Mat) -> Mat {
        T::product(self, x, vectors)
    }

    fn derivative(&self, x: &[f64], direction: &[f64], vectors: &Mat) -> Mat {
        T::derivative(self, x, direction, vectors)
    }

    fn slopes(&self, x: &[f64], vectors: &Mat) -> Mat {
        T::slopes(self, x, vectors)
    }

    fn matrix(&self, x: &[f64]) -> Option<Matrix> {
        T::matrix(self, x)
    }

    fn is_affine(&self) -> bool {
        T::is_affine(self)
    }
}

impl SmoothMatrix for MatrixFunction {
    fn size(&self) -> usize {
        self.size()
    }

    fn product(&self, x: &[f64], vectors: &Mat) -> Mat {
        combination(terms_at(self, x), vectors)
    }

    fn derivative(&self, x: &[f64], direction: &[f64], vectors: &Mat) -> Mat {
        let linear = self.linear.iter().map(|(k, term)| (direction[*k], term));
        let products =
            self.bilinear.iter().map(|(i, j, term)| (direction[*i] * x[*j] + x[*i] * direction[*j], term));
        combination(linear.chain(products), vectors)
    }

    fn slopes(&self, x: &[f64], vectors: &Mat) -> Mat {
        let (mut slopes, rows) = (Mat::zeros(vectors.ncols().pow(2), x.len()), vectors.transpose());
        let mut add = |k: usize, weight: f64, projected: &Mat| {
            axpy(slopes.column_mut(k).as_mut_slice(), weight, projected.as_slice());
        };
        self.linear.iter().for_each(|(k, term)| add(*k, 1.0, &project(term, vectors, &rows)));
        for (i, j, term) in &self.bilinear {
            let projected = project(term, vectors, &rows);
            add(*i, x[*j], &projected);
            add(*j, x[*i], &projected);
        }
        slopes
    }

    fn matrix(&self, x: &[f64]) -> Option<Matrix> {
        let n = self.size();
        if n <= super::spectrum::SMALL || is_dense(self) {
            return Some(self.at(x).into());
        }
        let lower =
            terms_at(self, x).flat_map(|(w, term)| term.entries.iter().map(move |&(i, j, v)| (i, j, w * v)));
        let both =
            lower.flat_map(|(i, j, v)| [(i, j, v), (j, i, v)].into_iter().take(1 + usize::from(i != j)));
        Some(Matrix::sparse(n, n, both))
    }

    fn is_affine(&self) -> bool {
        self.is_affine()
    }
}

/// Whether the coefficients together have enough entries to fill half of the matrix.
pub fn is_dense(function: &MatrixFunction) -> bool {
    let terms =
        function.linear.iter().map(|term| &term.1).chain(function.bilinear.iter().map(|term| &term.2));
    let count: usize = terms.chain([&function.constant]).map(|term| term.entries.len()).sum();
    4 * count >= function.size().saturating_pow(2)
}

/// Each coefficient with its weight at `x`.
fn terms_at<'a>(function: &'a MatrixFunction, x: &'a [f64]) -> impl Iterator<Item = (f64, &'a Symmetric)> {
    let linear = function.linear.iter().map(|(k, term)| (x[*k], term));
    let products = function.bilinear.iter().map(|(i, j, term)| (x[*i] * x[*j], term));
    [(1.0, &function.constant)].into_iter().chain(linear).chain(products)
}

/// `(Σ weight · term) · vectors`.
fn combination<'a>(terms: impl Iterator<Item = (f64, &'a Symmetric)>, vectors: &Mat) -> Mat {
    let (mut out, n) = (Mat::zeros(vectors.nrows(), vectors.ncols()), vectors.nrows().max(1));
    for (weight, term) in terms.filter(|term| term.0 != 0.0) {
        for (out, v) in out.as_mut_slice().chunks_mut(n).zip(vectors.as_slice().chunks(n)) {
            for &(i, j, value) in &term.entries {
                out[i] += weight * value * v[j];
                if i != j {
                    out[j] += weight * value * v[i];
                }
            }
        }
    }
    out
}

/// `vectorsᵀ · term · vectors`, where `rows` is the transpose of `vectors`.
fn project(term: &Symmetric, vectors: &Mat, rows: &Mat) -> Mat {
    let (n, r) = vectors.shape();
    if 4 * term.entries.len() > n {
        return mul_tn(vectors, &combination([(1.0, term)].into_iter(), vectors));
    }
    let (mut half, row) = (Mat::zeros(r, r), |i: usize| &rows.as_slice()[i * r..(i + 1) * r]);
    for &(i, j, value) in &term.entries {
        let value = if i == j { 0.5 * value } else { value };
        half.as_mut_slice()
            .chunks_mut(r.max(1))
            .zip(row(j))
            .for_each(|(out, v)| axpy(out, value * v, row(i)));
    }
    half.transpose() + half
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Random, norm_max};

    #[test]
    fn products_and_slopes_agree_with_the_dense_matrix() {
        let (n, random) = (150, &mut Random::new(0, 0));
        let mut term = |count: usize| {
            let mut index = || random.uniform(0.0, n as f64) as usize;
            Symmetric::from_entries(
                n,
                (0..count).map(|_| (index(), index(), index() as f64 / 100.0)).chain([(1, 1, 1.0)]),
            )
        };
        let mut f = MatrixFunction::new(term(200));
        f.add_linear(0, term(5)).unwrap();
        f.add_linear(2, term(300)).unwrap();
        f.add_bilinear(0, 1, term(9)).unwrap();
        f.add_bilinear(2, 2, term(90)).unwrap();
        let (x, v) = ([0.3, -1.2, 0.7], random.matrix(n, 3));
        let stored = f.matrix(&x).unwrap();
        assert!(stored.is_sparse() && norm_max(&(stored.to_dense() - f.at(&x))) < 1e-13);
        assert!(norm_max(&(f.product(&x, &v) - f.at(&x) * &v)) < 1e-12);
        for k in 0..3 {
            let unit: [f64; 3] = std::array::from_fn(|i| f64::from(i == k));
            let at = |sign: f64| f.at(&[0, 1, 2].map(|i| x[i] + sign * unit[i]));
            let exact = (at(1.0) - at(-1.0)) / 2.0 * &v; // a central difference of a quadratic
            assert!(norm_max(&(f.derivative(&x, &unit, &v) - &exact)) < 1e-12);
            assert!(
                norm_max(
                    &(Mat::from_column_slice(3, 3, f.slopes(&x, &v).column(k).as_slice()) - v.tr_mul(&exact))
                ) < 1e-11
            );
        }
    }
}
