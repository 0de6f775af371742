//! The norm in which a step is short, on the subspace that the equalities leave free.

use super::Scale;
use crate::Breakdown;
use crate::linalg::{Mat, Vector, mul, mul_nt, mul_tn, null_space, part, svd, symmetric_eigen};

/// A matrix T: the steps are `d = T s`, and their length is `‖s‖`.
#[derive(Clone)]
pub(super) enum Metric {
    Dense(Mat),
    /// `diag(sizes) (I − E Eᵀ)`, for an orthonormal E that spans the scaled equalities.
    Diagonal {
        sizes: Vec<f64>,
        fixed: Mat,
    },
}

/// The relative size of a singular value of the equalities that counts as zero.
const RANK: f64 = 1e-12;

impl Metric {
    /// The norm of `scale` on the steps with `equations · d = 0`.
    pub fn new(scale: Scale, equations: &Mat) -> Result<Self, Breakdown> {
        match scale {
            Scale::Sizes(sizes) => {
                let s = svd(&unit_rows(scaled_columns(equations, &sizes)), false)?;
                let rank = s.values.iter().filter(|value| **value > RANK * s.values[0]).count();
                Ok(Self::Diagonal { fixed: part(&s.v, (0, 0), (sizes.len(), rank)), sizes })
            }
            Scale::Matrix(m) => {
                let n = m.nrows();
                let sizes: Vec<_> = m.diagonal().iter().map(|d| 1.0 / d.max(1e-200).sqrt()).collect();
                let eigen = symmetric_eigen(&Mat::from_fn(n, n, |i, j| sizes[i] * m[(i, j)] * sizes[j]))?;
                let factor = Mat::from_fn(n, n, |i, j| {
                    sizes[i] * eigen.vectors[(i, j)] / eigen.values[j].max(1e-13).sqrt()
                });
                Self::dense_within(factor, equations)
            }
        }
    }

    fn dense_within(factor: Mat, equations: &Mat) -> Result<Self, Breakdown> {
        if equations.is_empty() {
            return Ok(Self::Dense(factor));
        }
        Ok(Self::Dense(mul(&factor, &null_space(&unit_rows(mul(equations, &factor)), RANK)?)))
    }

    /// The same norm as a matrix of full column rank.
    pub fn into_dense(self, equations: &Mat) -> Result<Self, Breakdown> {
        match self {
            Self::Diagonal { sizes, .. } => {
                Self::dense_within(Mat::from_diagonal(&Vector::from_vec(sizes)), equations)
            }
            dense => Ok(dense),
        }
    }

    /// The norm in which every step is `√weight` times as long.
    pub fn weighted(&self, weight: f64) -> Self {
        match self {
            Self::Dense(factor) => Self::Dense(factor / weight.sqrt()),
            Self::Diagonal { sizes, fixed } => Self::Diagonal {
                sizes: sizes.iter().map(|size| size / weight.sqrt()).collect(),
                fixed: fixed.clone(),
            },
        }
    }

    /// `gradients · T`, for gradients in rows.
    pub fn whiten(&self, gradients: &Mat) -> Mat {
        match self {
            Self::Dense(factor) => mul(gradients, factor),
            Self::Diagonal { sizes, fixed } if fixed.is_empty() => scaled_columns(gradients, sizes),
            Self::Diagonal { sizes, fixed } => {
                let scaled = scaled_columns(gradients, sizes);
                &scaled - mul_nt(&mul(&scaled, fixed), fixed)
            }
        }
    }

    /// The length of a vector in the sizes of the variables; 0 in a dense metric, which has none.
    pub fn length(&self, x: &[f64]) -> f64 {
        let Self::Diagonal { sizes, .. } = self else { return 0.0 };
        x.iter().zip(sizes).map(|(x, size)| (x / size).powi(2)).sum::<f64>().sqrt()
    }

    /// The step `−T Tᵀ g` for a gradient g, and its squared length.
    pub fn downhill(&self, gradient: &[f64]) -> (Vec<f64>, f64) {
        let s = self.whiten(&Mat::from_row_slice(1, gradient.len(), gradient)).transpose();
        let step = match self {
            Self::Dense(factor) => mul(factor, &s).iter().map(|d| -d).collect(),
            Self::Diagonal { sizes, fixed } => {
                // A second projection, because the first may have cancelled nearly all of the gradient.
                (&s - mul(fixed, &mul_tn(fixed, &s))).iter().zip(sizes).map(|(s, size)| -s * size).collect()
            }
        };
        (step, s.norm_squared())
    }
}

/// Columns past the end of `sizes` stay as they are.
pub(super) fn scaled_columns(matrix: &Mat, sizes: &[f64]) -> Mat {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] * sizes.get(j).unwrap_or(&1.0))
}

fn unit_rows(mut matrix: Mat) -> Mat {
    matrix.row_iter_mut().for_each(|mut row| row /= row.norm().max(1e-300));
    matrix
}
