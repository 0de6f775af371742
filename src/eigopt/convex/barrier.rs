//! The barrier φ = −ν log det(λB − A) − log det C at one point: its factors, gradient and Hessian (§3, §6).

use super::problem::{Block, MEMORY, Problem, congruent, inverse_root};
use crate::eigopt::multiplicity::svec_len;
use crate::linalg::{Mat, Transpose, cholesky, mul_tn, qr_triangle, solve_cholesky, solve_lower};

/// A point at which F(x) ≻ 0.
#[derive(Clone)]
pub struct InteriorPoint {
    pub x: Vec<f64>,
    pub level: f64,
    /// L⁻¹ for each block F(x) = L Lᵀ. Congruence by it normalizes the block to the identity.
    pub roots: Vec<Mat>,
}

impl InteriorPoint {
    pub fn new(problem: &Problem, x: Vec<f64>, level: f64) -> Option<Self> {
        let roots = problem
            .blocks
            .iter()
            .map(|block| inverse_root(&block.slack(&x, level)))
            .collect::<Option<_>>()?;
        Some(Self { x, level, roots })
    }

    /// φ(x), by (25).
    pub fn barrier(&self, weights: &[f64]) -> f64 {
        let log_det = |root: &Mat| (0..root.nrows()).map(|k| root[(k, k)].ln()).sum::<f64>();
        self.roots.iter().zip(weights).map(|(root, weight)| 2.0 * weight * log_det(root)).sum()
    }

    /// The normalized change in each block along a direction.
    pub fn change(&self, problem: &Problem, direction: &[f64]) -> Vec<Mat> {
        let blocks = problem.blocks.iter().zip(&self.roots);
        blocks.map(|(block, root)| congruent(root, &block.terms_at(self.level).at(direction))).collect()
    }

    /// Normalized dual matrices in the problem's own coordinates, with their blocks' weights.
    pub fn denormalized(&self, weights: &[f64], normalized: &[Mat]) -> Vec<Mat> {
        let blocks = self.roots.iter().zip(weights).zip(normalized);
        blocks.map(|((root, weight), z)| congruent(&root.transpose(), z) * *weight).collect()
    }
}

/// Σ Tr(Fᵢ Z) over the blocks, for each variable.
pub fn adjoint(problem: &Problem, level: f64, dual: &[Mat]) -> Vec<f64> {
    let mut out = vec![0.0; problem.variables];
    problem
        .blocks
        .iter()
        .zip(dual)
        .for_each(|(block, z)| block.terms_at(level).add_adjoint(&mut out, 1.0, z));
    out
}

/// The matrix of the least-squares problem (79): a column of all the `svec(root Fᵢ rootᵀ)` for each variable.
pub fn stacked(problem: &Problem, level: f64, roots: &[Mat]) -> Mat {
    let mut out = Mat::zeros(stacked_rows(&problem.blocks), problem.variables);
    let mut top = 0;
    for (block, root) in problem.blocks.iter().zip(roots) {
        let columns = block.terms_at(level).congruence(root);
        for (k, i) in block.terms.variables().enumerate() {
            out.view_mut((top, i), (columns.nrows(), 1)).copy_from(&columns.column(k));
        }
        top += columns.nrows();
    }
    out
}

fn stacked_rows(blocks: &[Block]) -> usize {
    blocks.iter().map(|block| svec_len(block.size())).sum()
}

/// The derivatives of the barrier.
pub struct Derivatives {
    /// The weight times F(x)⁻¹, for each block: the paper's U and V.
    pub inverses: Vec<Mat>,
    /// −g(x), by (26).
    pub descent: Vec<f64>,
    /// The lower factor of H(x), (28).
    pub factor: Mat,
}

impl Derivatives {
    /// With `precise`, the factor comes from a QR factorization (§6.3). That is slower than forming H, but it
    /// does not square the condition number. `None` if the factorization fails.
    pub fn new(problem: &Problem, weights: &[f64], point: &InteriorPoint, precise: bool) -> Option<Self> {
        let m = problem.variables;
        let inverse = |(root, weight): (&Mat, &f64)| {
            if root.len() == 1 { root * (root[0] * weight) } else { mul_tn(root, root) * *weight }
        };
        let inverses: Vec<_> = point.roots.iter().zip(weights).map(inverse).collect();
        let factor = if precise {
            if !(m..=MEMORY / (4 * m.max(1))).contains(&stacked_rows(&problem.blocks)) {
                return None;
            }
            let roots: Vec<_> =
                point.roots.iter().zip(weights).map(|(root, w)| root * w.powf(0.25)).collect();
            let factor = qr_triangle(&stacked(problem, point.level, &roots)).transpose();
            factor.diagonal().iter().all(|d| d.is_normal()).then_some(factor)?
        } else {
            let mut hessian = Mat::zeros(m, m);
            for (k, block) in problem.blocks.iter().enumerate() {
                block.terms_at(point.level).add_hessian(
                    &mut hessian,
                    weights[k],
                    &(&inverses[k] / weights[k]),
                    &point.roots[k],
                );
            }
            cholesky(&hessian)?
        };
        Some(Self { descent: adjoint(problem, point.level, &inverses), inverses, factor })
    }

    /// H⁻¹ v.
    pub fn solve(&self, v: &[f64]) -> Vec<f64> {
        solve_cholesky(&self.factor, Mat::from_column_slice(v.len(), 1, v)).data.into()
    }

    /// A slope in the coordinates in which H is the identity.
    pub fn whitened(&self, slope: &[f64]) -> Mat {
        let mut out = Mat::from_column_slice(slope.len(), 1, slope);
        solve_lower(&self.factor, Transpose::No, &mut out);
        out
    }
}

/// The α that minimizes `slope · α − Σ w log(1 + α p)` over the pairs (w, p): the exact line search of §6.5.
pub fn line_minimum(eigenvalues: &[(f64, f64)], slope: f64) -> f64 {
    let limit = eigenvalues.iter().filter(|e| e.1 < 0.0).map(|e| -1.0 / e.1).fold(f64::INFINITY, f64::min);
    let (mut low, mut high, mut alpha) = (0.0, limit, 0.0);
    for _ in 0..60 {
        let (first, second) = eigenvalues.iter().fold((slope, 0.0), |(first, second), (w, p)| {
            let rate = p / (1.0 + alpha * p);
            (first - w * rate, second + w * rate * rate)
        });
        if first * first <= 1e-6 * second && alpha > 0.0 || second == 0.0 {
            break;
        }
        *(if first < 0.0 { &mut low } else { &mut high }) = alpha;
        let newton = alpha - first / second;
        alpha = if low < newton && newton < high { newton } else { 0.5 * (low + high) };
    }
    alpha
}
