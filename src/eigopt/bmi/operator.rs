//! A block-diagonal matrix function B(x), known only by what it does. No matrix is stored for a variable.

use std::f64::consts::SQRT_2;

use crate::eigopt::multiplicity::svec_len;
use crate::linalg::{Mat, blocks};

/// A norm for steps, in which a unit step changes the blocks by about one unit.
pub(crate) enum Scale {
    /// The size of a unit step in each variable.
    Sizes(Vec<f64>),
    /// A positive semidefinite M, for the norm `√(dᵀ M d)`.
    Matrix(Mat),
}

/// The program: minimize the largest eigenvalue of the first blocks, while the others stay ⪯ 0.
pub(crate) trait Operator {
    fn variables(&self) -> usize;

    /// How many of the first blocks make up the cost.
    fn costs(&self) -> usize;

    /// Whether the second derivative is zero.
    fn is_affine(&self) -> bool;

    /// The blocks of B(x), or `None` outside the domain. The other methods are called only inside it.
    fn at(&self, x: &[f64]) -> Option<Vec<Mat>>;

    /// Column k holds `leftᵀ (∂B/∂xₖ) right` for one block, column by column.
    fn slopes(&self, x: &[f64], block: usize, left: &Mat, right: &Mat) -> Mat;

    /// `out += B′(x)* (Q Y Qᵀ)` for one block, with Q = `basis`.
    fn add_adjoint(&self, x: &[f64], block: usize, basis: &Mat, y: &Mat, out: &mut [f64]);

    /// The matrix C♯ of (23) for each block and basis, stacked: column k is the svec of `Qᵀ (∂B/∂xₖ) Q`.
    ///
    /// Only `C♯ C♯ᵀ` matters, so trailing variables that have unit size and no bounds may be replaced by any
    /// fewer columns with the same products.
    fn generators(&self, x: &[f64], bases: &[(usize, &Mat)]) -> Mat {
        let rows: Vec<_> = bases.iter().map(|(block, q)| svec_rows(&self.slopes(x, *block, q, q))).collect();
        let rows: Vec<_> = rows.iter().map(|part| [part]).collect();
        blocks(&rows.iter().map(|row| &row[..]).collect::<Vec<_>>())
    }

    fn scale(&self, x: &[f64]) -> Scale;

    /// An upper bound on the Frobenius norm of a block's first-order change in a step of unit length, if one is known.
    fn slope_bound(&self, _x: &[f64], _block: usize) -> f64 {
        f64::INFINITY
    }
}

/// Replaces each column, which holds a symmetric matrix, by its svec.
pub(crate) fn svec_rows(slopes: &Mat) -> Mat {
    let r = slopes.nrows().isqrt();
    let places: Vec<_> = (0..r).flat_map(|j| (j..r).map(move |i| (i, j))).collect();
    Mat::from_fn(svec_len(r), slopes.ncols(), |row, k| {
        let (i, j) = places[row];
        slopes[(i + r * j, k)] * if i == j { 1.0 } else { SQRT_2 }
    })
}

#[cfg(test)]
pub(crate) mod checks {
    use super::*;
    use crate::eigopt::bmi::metric::scaled_columns;
    use crate::eigopt::multiplicity::{smat, svec};
    use crate::linalg::{Random, Vector};

    /// Checks each block's bound on its slopes against their spectral norm.
    pub fn slope_bounds(operator: &dyn Operator, x: &[f64]) {
        let Scale::Sizes(sizes) = operator.scale(x) else { panic!("the bound needs sizes") };
        for (block, matrix) in operator.at(x).unwrap().iter().enumerate() {
            let identity = Mat::identity(matrix.nrows(), matrix.nrows());
            let slopes = scaled_columns(&operator.slopes(x, block, &identity, &identity), &sizes);
            let (norm, bound) = (slopes.singular_values().max(), operator.slope_bound(x, block));
            assert!(norm <= bound * (1.0 + 1e-12) && bound <= 30.0 * norm, "block {block}: {norm}, {bound}");
        }
    }

    /// Checks the slopes against finite differences, and the adjoint and the generators against the slopes.
    pub fn derivatives(operator: &dyn Operator, x: &[f64], random: &mut Random) {
        let d = random.matrix(x.len(), 1);
        let moved = |t: f64| operator.at((Vector::from_column_slice(x) + &d * t).as_slice()).unwrap();
        let (after, before) = (moved(1e-7), moved(-1e-7));
        let bases: Vec<_> = after.iter().map(|block| random.matrix(block.nrows(), 2)).collect();
        let (mut packed, mut total) = (Vec::new(), vec![0.0; x.len()]);
        for (block, q) in bases.iter().enumerate() {
            let left = random.matrix(q.nrows(), 3);
            let difference = left.tr_mul(&(&after[block] - &before[block])) * q / 2e-7;
            let derivative = (operator.slopes(x, block, &left, q) * &d)
                .reshape_generic(nalgebra::Dyn(3), nalgebra::Dyn(2));
            assert!((&difference - derivative).norm() <= 1e-5 * (1.0 + difference.norm()), "block {block}");

            let y = smat(random.matrix(3, 1).as_slice(), 2);
            let expected = operator.slopes(x, block, q, q).tr_mul(&Vector::from_column_slice(y.as_slice()));
            let mut adjoint = Vector::zeros(x.len());
            operator.add_adjoint(x, block, q, &y, adjoint.as_mut_slice());
            assert!((adjoint - &expected).norm() <= 1e-10 * (1.0 + expected.norm()), "block {block}");
            operator.add_adjoint(x, block, q, &y, &mut total);
            packed.extend(svec(&y));
        }
        let generators = operator.generators(x, &bases.iter().enumerate().collect::<Vec<_>>());
        let (short, full) = (generators.tr_mul(&Vector::from_vec(packed)), Vector::from_vec(total));
        assert!((short.norm() - full.norm()).abs() <= 1e-10 * full.norm());
    }
}
