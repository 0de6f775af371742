//! The few largest eigenvalues of a large symmetric pencil, from products with vectors alone.
//!
//! The method is locally optimal block preconditioned conjugate gradients (LOBPCG). With the inverse of
//! `sB − A` as its preconditioner, it is an accelerated shifted inverse iteration.

use super::{Mat, Random, Transpose, gemm, mul, mul_tn, part, symmetric_eigen, symmetric_part};
use crate::Breakdown;

/// A symmetric matrix, as its product with a block of columns.
pub type Product<'a> = &'a dyn Fn(&Mat) -> Mat;

/// The problem `A v = λ B v`.
#[derive(Clone, Copy)]
pub struct SymmetricPencil<'a> {
    pub a: Product<'a>,
    /// Positive definite. `None` is the identity.
    pub b: Option<Product<'a>>,
    /// Near the inverse of `sB − A` for some s above the largest eigenvalue, and positive definite.
    pub preconditioner: Option<Product<'a>>,
}

/// What [`largest_eigen`] must reach.
#[derive(Clone, Copy)]
pub struct EigenTarget {
    /// How many eigenpairs must converge.
    pub wanted: usize,
    /// How many are computed. The extra ones speed up the others.
    pub block: usize,
    /// The absolute bound on `‖A v − λ B v‖ / ‖B v‖`. Rounding in the products may raise it.
    pub tolerance: f64,
    /// A pair at a distance g below the largest may instead have the residual `slack · g`.
    pub slack: f64,
    pub iterations: usize,
}

/// Ritz values in descending order, which never exceed the eigenvalues, and their B-orthonormal vectors.
pub struct PartialEigen {
    pub values: Vec<f64>,
    pub vectors: Mat,
    pub converged: bool,
}

/// B-orthonormal columns with their products. `b` is `None` when B is the identity.
struct Basis {
    v: Mat,
    a: Mat,
    b: Option<Mat>,
}

/// The largest eigenvalues, starting from the columns of `start` (any number) and random ones.
///
/// Like any method that uses only products, it can miss an eigenvector that is orthogonal to all of these.
pub fn largest_eigen(
    pencil: SymmetricPencil,
    start: &Mat,
    target: EigenTarget,
    random: &mut Random,
) -> Result<PartialEigen, Breakdown> {
    let n = start.nrows();
    let fresh = random.matrix(n, target.block.saturating_sub(start.ncols()).max(1));
    let noise = 10.0 * f64::EPSILON * (pencil.a)(&fresh).norm() / fresh.norm();
    let smooth = |v: Mat| pencil.preconditioner.map_or_else(|| v.clone(), |apply| apply(&v));
    let mut now = Basis::new(pencil, beside(start, &smooth(fresh)), None)?;
    let (mut values, rotation) = ritz(&mul_tn(&now.v, &now.a), target.block)?;
    now = now.times(&rotation);
    let mut momentum = Mat::zeros(n, 0);
    for iteration in 0.. {
        let mut residuals = now.a.clone();
        residuals
            .column_iter_mut()
            .enumerate()
            .for_each(|(i, mut r)| r.axpy(-values[i], &now.b().column(i), 1.0));
        let is_open = |i: &usize| {
            let allowed = target.tolerance.max(target.slack * (values[0] - values[*i]));
            residuals.column(*i).norm()
                > allowed * now.b().column(*i).norm() + noise * now.v.column(*i).norm()
        };
        let open: Vec<usize> = (0..values.len()).filter(is_open).collect();
        let converged = open.iter().all(|i| *i >= target.wanted);
        if converged || iteration == target.iterations {
            return Ok(PartialEigen { values, vectors: now.v, converged });
        }
        let mut search = smooth(residuals.select_columns(&open));
        if momentum.ncols() == values.len() {
            search = beside(&search, &momentum.select_columns(&open));
        }
        let extra = Basis::new(pencil, search, Some(&now))?;
        if extra.v.ncols() == 0 {
            break;
        }
        (values, momentum) = now.improve(&extra, target.block)?;
    }
    Ok(PartialEigen { values, vectors: now.v, converged: false })
}

impl Basis {
    /// A basis of what `v` adds to `known`.
    fn new(pencil: SymmetricPencil, v: Mat, known: Option<&Basis>) -> Result<Self, Breakdown> {
        let v = orthonormal_complement(v, known.map(|known| (&known.v, known.b())), pencil.b)?;
        Ok(Self { a: (pencil.a)(&v), b: pencil.b.map(|b| b(&v)), v })
    }

    fn b(&self) -> &Mat {
        self.b.as_ref().unwrap_or(&self.v)
    }

    fn times(&self, c: &Mat) -> Self {
        Self { v: mul(&self.v, c), a: mul(&self.a, c), b: self.b.as_ref().map(|b| mul(b, c)) }
    }

    /// Moves to the best vectors in the span of both bases. Returns their values and the step taken.
    fn improve(&mut self, extra: &Basis, block: usize) -> Result<(Vec<f64>, Mat), Breakdown> {
        let (own, across) = (mul_tn(&self.v, &self.a), mul_tn(&extra.a, &self.v));
        let whole = super::blocks(&[&[&own, &across.transpose()], &[&across, &mul_tn(&extra.v, &extra.a)]]);
        let (values, c) = ritz(&whole, block)?;
        let step = extra.times(&part(&c, (own.nrows(), 0), (across.nrows(), c.ncols())));
        *self = self.times(&part(&c, (0, 0), (own.nrows(), c.ncols())));
        self.v += &step.v;
        self.a += step.a;
        self.b.iter_mut().zip(step.b).for_each(|(b, step)| *b += step);
        Ok((values, step.v))
    }
}

/// The `count` largest eigenpairs of a small matrix, descending.
fn ritz(projected: &Mat, count: usize) -> Result<(Vec<f64>, Mat), Breakdown> {
    let eigen = symmetric_eigen(&symmetric_part(projected))?;
    let order: Vec<usize> = (0..eigen.values.len()).rev().take(count).collect();
    Ok((order.iter().map(|i| eigen.values[*i]).collect(), eigen.vectors.select_columns(&order)))
}

/// The columns of `left`, then those of `right`.
pub fn beside(left: &Mat, right: &Mat) -> Mat {
    Mat::from_vec(left.nrows(), left.ncols() + right.ncols(), [left.as_slice(), right.as_slice()].concat())
}

/// B-orthonormal columns that span what `v` adds to the B-orthonormal columns X of `known = (X, B X)`.
pub fn orthonormal_complement(
    mut v: Mat,
    known: Option<(&Mat, &Mat)>,
    b: Option<Product>,
) -> Result<Mat, Breakdown> {
    v.column_iter_mut().for_each(|mut column| column.unscale_mut(column.norm().max(1e-300)));
    // The second pass removes what rounding left in the first, so what it shrinks much was only rounding.
    for least in [1e-26, 1e-2] {
        let mut removed = 0.0;
        if let Some((x, bx)) = known {
            let along = mul_tn(bx, &v);
            gemm(&mut v, -1.0, x, Transpose::No, &along, Transpose::No);
            removed = along.column_iter().map(|column| column.norm_squared()).fold(0.0, f64::max);
        }
        let gram = symmetric_eigen(&b.map_or_else(|| mul_tn(&v, &v), |b| mul_tn(&v, &b(&v))))?;
        let top = gram.values.last().copied().unwrap_or(0.0);
        let floor = (1e-14 * top).max(least * top.max(removed));
        let kept: Vec<usize> = (0..gram.values.len()).filter(|i| gram.values[*i] > floor).collect();
        let scaled = |i, j: usize| gram.vectors[(i, kept[j])] / gram.values[kept[j]].sqrt();
        v = mul(&v, &Mat::from_fn(v.ncols(), kept.len(), scaled));
    }
    Ok(v)
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::f64::consts::PI;

    use super::*;
    use crate::linalg::{CholeskyPattern, Sparse, norm_max, sparse_from};

    const TARGET: EigenTarget =
        EigenTarget { wanted: 3, block: 5, tolerance: 1e-9, slack: 0.0, iterations: 500 };

    fn tridiagonal(n: usize, middle: f64, side: f64) -> Sparse {
        let sides = (1..n).flat_map(|i| [(i, i - 1, side), (i - 1, i, side)]);
        sparse_from(n, n, sides.chain((0..n).map(|i| (i, i, middle))))
    }

    #[test]
    fn it_finds_a_triple_eigenvalue_and_a_warm_start_saves_work() {
        let (n, products, random) = (300, Cell::new(0), &mut Random::new(0, 0));
        let height = |i: usize| if i.is_multiple_of(100) { 2.0 } else { (i as f64).sin() };
        let a = |v: &Mat| {
            products.set(products.get() + 1);
            Mat::from_fn(n, v.ncols(), |i, j| height(i) * v[(i, j)])
        };
        let pencil = SymmetricPencil { a: &a, b: None, preconditioner: None };
        let cold = largest_eigen(pencil, &Mat::zeros(n, 0), TARGET, random).unwrap();
        assert!(cold.converged && cold.values[..3].iter().all(|value| (value - 2.0).abs() < 1e-12));
        let first = products.replace(0);
        let near = &cold.vectors + random.matrix(n, 5) * 1e-8;
        assert!(largest_eigen(pencil, &near, TARGET, random).unwrap().converged);
        assert!(2 * products.get() < first);
    }

    #[test]
    fn a_shifted_inverse_gives_the_slow_modes_of_a_string() {
        let n = 2000;
        let (stiffness, mass) = (tridiagonal(n, 2.0, -1.0), tridiagonal(n, 4.0, 1.0));
        let pattern = CholeskyPattern::new(&stiffness).unwrap();
        let factor = pattern.factor(&stiffness).unwrap();
        let pencil = SymmetricPencil {
            a: &|v| -(&stiffness * v),
            b: Some(&|v| &mass * v),
            preconditioner: Some(&|v| factor.solve(v.clone())),
        };
        let target = EigenTarget { tolerance: 1e-13, iterations: 20, ..TARGET };
        let found = largest_eigen(pencil, &Mat::zeros(n, 0), target, &mut Random::new(0, 0)).unwrap();
        assert!(found.converged);
        for k in 0..3 {
            let cosine = (PI * (k + 1) as f64 / (n + 1) as f64).cos();
            assert!((found.values[k] * (2.0 + cosine) / (cosine - 1.0) - 1.0).abs() < 1e-8);
        }
        assert!(norm_max(&(mul_tn(&found.vectors, &(&mass * &found.vectors)) - Mat::identity(5, 5))) < 1e-12);
    }

    #[test]
    fn a_block_wider_than_the_matrix_gives_every_eigenvalue() {
        let a = tridiagonal(2, 2.0, 1.0);
        let pencil = SymmetricPencil { a: &|v| &a * v, b: None, preconditioner: None };
        let found = largest_eigen(pencil, &Mat::zeros(2, 0), TARGET, &mut Random::new(0, 0)).unwrap();
        assert!(
            found.values.len() == 2 && (found.values[0] - 3.0).abs() + (found.values[1] - 1.0).abs() < 1e-12
        );
    }
}
