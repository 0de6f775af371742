//! The local picture of a multiple eigenvalue, shared by the second-order methods: its multiplicity, the
//! matrix K, the dual matrices, the Newton step that keeps it multiple, and the step that splits it.
//!
//! Equation numbers are those of Haeberly and Overton (1993).

use std::f64::consts::SQRT_2;

use crate::Breakdown;
use crate::linalg::{Mat, Vector, mul, mul_tn, part, svd, symmetric_eigen, symmetric_part};

/// How many of a block's eigenvalues lie within `tolerance · max(1, |top|)` of `top`, the largest of all blocks.
pub fn estimate(values: &[f64], top: f64, tolerance: f64) -> usize {
    values.iter().filter(|value| top - **value <= tolerance * top.abs().max(1.0)).count()
}

/// The length of [`svec`] for a matrix with `size` rows.
pub fn svec_len(size: usize) -> usize {
    size * (size + 1) / 2
}

/// The lower triangle by columns, with √2 on the off-diagonal entries, so that dot products are traces.
pub fn svec(matrix: &Mat) -> impl Iterator<Item = f64> + '_ {
    let n = matrix.nrows();
    (0..n).flat_map(move |j| (j..n).map(move |i| matrix[(i, j)] * if i == j { 1.0 } else { SQRT_2 }))
}

/// The inverse of [`svec`].
pub fn smat(packed: &[f64], size: usize) -> Mat {
    Mat::from_fn(size, size, |i, j| {
        let (row, col) = (i.max(j), i.min(j));
        packed[col * size - svec_len(col) + row] / if i == j { 1.0 } else { SQRT_2 }
    })
}

/// The t eigenvalues of one block that are taken to be equal, with eigenvectors Q.
pub struct Cluster {
    /// Each eigenvalue minus λmax; for a constraint F(x) ⪯ 0, the eigenvalues themselves. May be empty.
    pub gaps: Vec<f64>,
    /// Column i is `svec(Qᵀ ∂F/∂xᵢ Q)`.
    pub derivatives: Mat,
    /// Whether the eigenvalues must equal the objective's ω, rather than zero as those of a constraint.
    pub objective: bool,
}

/// The equations K (ω, d) = h of (12), which keep every cluster together to first order, factorized.
/// K may have any shape and rank: solutions are those of least squares and least norm.
pub struct Coalescence {
    sizes: Vec<usize>,
    h: Vector,
    /// K = left · diag(values) · rightᵀ.
    left: Mat,
    values: Vector,
    right: Mat,
    null: Mat,
}

impl Coalescence {
    /// Singular values of K, and eigenvalues of the reduced Hessian, under this share of the largest count as zero.
    const RANK: f64 = 1e-11;

    pub fn new(clusters: &[Cluster], variables: usize) -> Result<Self, Breakdown> {
        let sizes: Vec<_> = clusters.iter().map(|cluster| cluster.gaps.len()).collect();
        let h = stack(clusters.iter().map(|c| Mat::from_diagonal(&Vector::from_column_slice(&c.gaps))));
        let mut k = Mat::zeros(h.len(), variables + 1);
        k.set_column(
            0,
            &stack(clusters.iter().zip(&sizes).map(|(c, &t)| Mat::identity(t, t) * f64::from(c.objective))),
        );
        let mut row = 0;
        for cluster in clusters.iter().filter(|cluster| !cluster.gaps.is_empty()) {
            k.view_mut((row, 1), cluster.derivatives.shape()).copy_from(&-&cluster.derivatives);
            row += cluster.derivatives.nrows();
        }
        let s = svd(&k, k.nrows() < k.ncols())?;
        let rank = s.values.iter().filter(|value| **value > Self::RANK * s.values[0]).count();
        Ok(Self {
            sizes,
            h,
            left: part(&s.u, (0, 0), (k.nrows(), rank)),
            values: Vector::from_column_slice(&s.values[..rank]),
            right: part(&s.v, (0, 0), (k.ncols(), rank)),
            null: part(&s.v, (0, rank), (k.ncols(), k.ncols() - rank)),
        })
    }

    /// The dual matrix of each cluster, from Kᵀ v = e₁ in least squares, and the norm of that equation's residual.
    /// A minimum has a zero residual and semidefinite matrices, by (7) to (9).
    pub fn dual(&self) -> (Vec<Mat>, f64) {
        let v = &self.left * self.right.row(0).transpose().component_div(&self.values);
        (self.unstack(&v), self.null.row(0).norm())
    }

    /// The solution of the quadratic program (11), (12) with the Hessian `w`.
    /// It does not move along directions in which the reduced Hessian is not positive.
    pub fn newton_step(&self, w: &Mat) -> Result<Vec<f64>, Breakdown> {
        let m = w.nrows();
        let gradient = |stacked: &Vector| (w * stacked.rows(1, m)).insert_row(0, 1.0);
        let mut stacked = self.least_norm(&self.h);
        let basis = part(&self.null, (1, 0), (m, self.null.ncols()));
        let reduced = symmetric_eigen(&symmetric_part(&mul_tn(&basis, &mul(w, &basis))))?;
        let floor = Self::RANK * reduced.values.last().map_or(0.0, |top| top.abs());
        let mut slopes = reduced.vectors.tr_mul(&self.null.tr_mul(&gradient(&stacked)));
        for (slope, &curvature) in slopes.iter_mut().zip(&reduced.values) {
            *slope = if curvature > floor { *slope / curvature } else { 0.0 };
        }
        stacked -= &self.null * (&reduced.vectors * slopes);
        Ok(stacked.as_slice()[1..].to_vec())
    }

    /// The shortest step that cancels `residuals`, a t × t matrix for each cluster. With Qᵀ F Q − ω I at a trial
    /// point, for that point's eigenvectors turned toward the old ones, this is the second-order correction.
    pub fn restore(&self, residuals: &[Mat]) -> Vec<f64> {
        self.least_norm(&stack(residuals.iter().cloned())).as_slice()[1..].to_vec()
    }

    /// If a dual matrix has an eigenvalue θ below `−tolerance`: the number of its cluster, and the direction of
    /// Theorem 2, along which one eigenvalue leaves the cluster at unit rate while λmax falls at the rate |θ|.
    pub fn split(&self, dual: &[Mat], tolerance: f64) -> Result<Option<(usize, Vec<f64>)>, Breakdown> {
        let (mut least, mut found) = (-tolerance, None);
        for (cluster, u) in dual.iter().enumerate().filter(|(_, u)| !u.is_empty()) {
            let eigen = symmetric_eigen(u)?;
            if eigen.values[0] < least {
                (least, found) = (eigen.values[0], Some((cluster, eigen.vectors.column(0).into_owned())));
            }
        }
        Ok(found.map(|(cluster, v)| {
            let mut dyads: Vec<_> = self.sizes.iter().map(|&t| Mat::zeros(t, t)).collect();
            dyads[cluster] = &v * v.transpose(); // (10) with β = −1
            (cluster, self.restore(&dyads))
        }))
    }

    fn least_norm(&self, target: &Vector) -> Vector {
        &self.right * self.left.tr_mul(target).component_div(&self.values)
    }

    fn unstack(&self, packed: &Vector) -> Vec<Mat> {
        let mut rest = packed.as_slice();
        self.sizes.iter().map(|&t| smat(rest.split_off(..svec_len(t)).unwrap_or_default(), t)).collect()
    }
}

fn stack(blocks: impl Iterator<Item = Mat>) -> Vector {
    let mut packed = Vec::new();
    blocks.for_each(|block| packed.extend(svec(&block)));
    Vector::from_vec(packed)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// λmax(diag(x, slope · x)) at x = 0.
    fn two_lines(slope: f64) -> Coalescence {
        let derivatives = Mat::from_column_slice(3, 1, &[1.0, 0.0, slope]);
        Coalescence::new(&[Cluster { gaps: vec![0.0; 2], derivatives, objective: true }], 1).unwrap()
    }

    #[test]
    fn a_kink_has_a_semidefinite_dual_matrix() {
        let kink = two_lines(-3.0);
        let (dual, residual) = kink.dual();
        assert!((&dual[0] - Mat::from_row_slice(2, 2, &[0.75, 0.0, 0.0, 0.25])).norm() + residual < 1e-14);
        assert!(kink.split(&dual, 1e-12).unwrap().is_none());
    }

    #[test]
    fn an_indefinite_dual_matrix_gives_a_descent_direction() {
        let slope = two_lines(2.0);
        let (_, step) = slope.split(&slope.dual().0, 1e-12).unwrap().unwrap();
        assert!((step[0] + 1.0).abs() < 1e-14);
    }

    #[test]
    fn a_simple_eigenvalue_takes_the_plain_newton_step() {
        let cluster = Cluster { gaps: vec![0.0], derivatives: Mat::from_element(1, 1, 6.0), objective: true };
        let step =
            Coalescence::new(&[cluster], 1).unwrap().newton_step(&Mat::from_element(1, 1, 2.0)).unwrap();
        assert!((step[0] + 3.0).abs() < 1e-12);
    }
}
