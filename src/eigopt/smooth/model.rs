//! The first-order model at a point, (25) and (26) of Overton, and the optimality test of his Theorem 5.

use std::f64::consts::SQRT_2;

use super::problem::{EvaluatedPoint, Problem};
use crate::Breakdown;
use crate::eigopt::multiplicity::{Cluster, smat, svec, svec_len};
use crate::linalg::{Mat, Vector, norm_max, symmetric_eigenvalues};

/// How many eigenvalues below a family's cluster are followed, each by its own linearization.
pub const FOLLOWERS: usize = 5;

/// Some neighbouring eigenvalues of one family.
pub struct Piece {
    pub family: usize,
    /// The place of the first in the spectrum.
    pub first: usize,
    /// Whether it is the family's cluster (25), rather than one eigenvalue that must stay below it (26).
    pub multiple: bool,
    pub cluster: Cluster,
}

impl Piece {
    pub fn size(&self) -> usize {
        self.cluster.gaps.len()
    }

    /// The linearized matrix after a step, less the level.
    pub fn after(&self, step: &Vector) -> Mat {
        let mut matrix = smat((&self.cluster.derivatives * step).as_slice(), self.size());
        self.cluster.gaps.iter().enumerate().for_each(|(i, gap)| matrix[(i, i)] += gap);
        matrix
    }

    /// The largest norm of the gradient of an entry.
    pub fn slope(&self) -> f64 {
        self.cluster.derivatives.row_iter().map(|row| row.norm()).fold(0.0, f64::max)
    }
}

/// Multipliers, and how well they meet the optimality conditions.
#[derive(Clone)]
pub struct Dual {
    /// For each family, the dual matrix on its leading eigenvectors.
    pub matrices: Vec<Mat>,
    /// The gradient of the Lagrangian, without the bounds: the residual of (12).
    pub gradient: Vector,
    /// The size of the terms that cancel in that gradient.
    pub slope: f64,
    /// The mean distance of the weighted eigenvalues from their level.
    pub gap: f64,
}

impl Dual {
    /// The rank of each dual matrix, which estimates the multiplicity at the minimum.
    pub fn ranks(&self, least: f64) -> Result<Vec<usize>, Breakdown> {
        let rank = |u| Ok(symmetric_eigenvalues(u)?.iter().filter(|value| **value > least).count());
        self.matrices.iter().map(rank).collect()
    }
}

pub struct Model {
    pub pieces: Vec<Piece>,
}

impl Model {
    /// A cluster of `sizes[i]` eigenvalues for family i, and the nearest of the next `followers[i]`.
    pub fn new(
        problem: &Problem,
        point: &EvaluatedPoint,
        sizes: &[usize],
        followers: &[usize],
    ) -> Result<Self, Breakdown> {
        let gap = |family: usize, i: usize| {
            point.spectra[family].values[i] - point.level(&problem.families[family])
        };
        let known = |family: usize| point.spectra[family].values.len();
        let behind =
            |family: usize| (sizes[family]..known(family)).take(followers[family]).map(move |i| (family, i));
        let mut nearest: Vec<_> = (0..sizes.len()).flat_map(behind).collect();
        nearest.sort_by(|a, b| gap(b.0, b.1).total_cmp(&gap(a.0, a.1)));
        nearest.truncate(problem.variables() + 40);
        let mut counts: Vec<usize> =
            (0..sizes.len()).map(|family| sizes[family].min(known(family))).collect();
        nearest.iter().for_each(|(family, _)| counts[*family] += 1);
        let mut pieces = Vec::new();
        for (family, &r) in counts.iter().enumerate().filter(|(_, r)| **r > 0) {
            let spectrum = &point.spectra[family];
            let slopes = problem.slopes(family, &point.x, &spectrum.leading(r), &spectrum.values);
            if !norm_max(&slopes).is_finite() {
                return Err(Breakdown("the derivative of a matrix function"));
            }
            let size = sizes[family].min(r);
            for (first, t) in [(0, size)].into_iter().filter(|_| size > 0).chain((size..r).map(|i| (i, 1))) {
                let places: Vec<_> =
                    (first..first + t).flat_map(|j| (j..first + t).map(move |i| (i, j))).collect();
                let derivatives = Mat::from_fn(svec_len(t), slopes.ncols(), |row, k| {
                    let (i, j) = places[row];
                    slopes[(i + r * j, k)] * if i == j { 1.0 } else { SQRT_2 }
                });
                let gaps = (first..first + t).map(|i| gap(family, i)).collect();
                let cluster = Cluster { gaps, derivatives, objective: problem.families[family].objective };
                pieces.push(Piece { family, first, multiple: first < size, cluster });
            }
        }
        Ok(Self { pieces })
    }

    /// The largest slope of a piece of the objective; if that is flat, of any piece.
    pub fn slope(&self) -> f64 {
        let among = |all: bool| {
            self.pieces.iter().filter(|p| all || p.cluster.objective).map(Piece::slope).fold(0.0, f64::max)
        };
        [among(false), among(true)].into_iter().find(|slope| *slope > 0.0).unwrap_or(1.0)
    }

    /// The predicted change of the objective, and the predicted violation, after a step.
    pub fn predict(&self, step: &Vector) -> Result<(f64, f64), Breakdown> {
        let (mut change, mut violation) = (f64::NEG_INFINITY, 0.0);
        for piece in &self.pieces {
            let top = if piece.cluster.objective { &mut change } else { &mut violation };
            *top = symmetric_eigenvalues(&piece.after(step))?.into_iter().fold(*top, f64::max);
        }
        Ok((change, violation))
    }

    /// Collects a multiplier for each piece by family. The equalities' multipliers are given.
    pub fn dual(&self, problem: &Problem, multipliers: &[Mat], of_equalities: &Vector) -> Dual {
        let mut sizes = vec![0; problem.families.len()];
        self.pieces.iter().for_each(|piece| sizes[piece.family] = piece.first + piece.size());
        let matrices = sizes.iter().map(|&t| Mat::zeros(t, t)).collect();
        let mut dual =
            Dual { matrices, gradient: problem.equalities.a.tr_mul(of_equalities), slope: 0.0, gap: 0.0 };
        for (piece, u) in self.pieces.iter().zip(multipliers) {
            dual.matrices[piece.family].view_mut((piece.first, piece.first), u.shape()).copy_from(u);
            dual.gradient += piece.cluster.derivatives.tr_mul(&Vector::from_vec(svec(u).collect()));
            let mut diagonal = 0;
            for (i, gap) in piece.cluster.gaps.iter().enumerate() {
                dual.gap += (u[(i, i)] * gap).abs();
                dual.slope += u[(i, i)].abs() * piece.cluster.derivatives.row(diagonal).norm();
                diagonal += piece.size() - i;
            }
        }
        dual
    }
}
