//! The one maximum-eigenvalue function that a step lowers, and its pieces near the top.

use super::Operator;
use crate::eigopt::multiplicity::svec_len;
use crate::linalg::{Mat, SymmetricEigen, Vector, symmetric_eigen, symmetric_eigenvalues};

/// A number past this counts as an overflow.
const HUGE: f64 = 1e100;

/// An iterate with the spectrum of each block. No block is empty.
pub(super) struct SpectralPoint {
    pub x: Vec<f64>,
    pub spectra: Vec<SymmetricEigen>,
    pub costs: usize,
}

impl SpectralPoint {
    /// `None` outside the operator's domain, or where its numbers overflow.
    pub fn new(operator: &dyn Operator, x: Vec<f64>) -> Option<Self> {
        let spectrum = |block: &Mat| match block.as_slice() {
            &[value] if value.abs() < HUGE => {
                Some(SymmetricEigen { values: vec![value], vectors: Mat::identity(1, 1) })
            }
            _ => symmetric_eigen(block).ok(),
        };
        let spectra = operator.at(&x)?.iter().map(spectrum).collect::<Option<_>>()?;
        Some(Self { x, spectra, costs: operator.costs() })
    }

    pub fn size(&self, block: usize) -> usize {
        self.spectra[block].values.len()
    }

    /// Eigenvalue number `rank` of a block, from the top and from 0.
    pub fn eigenvalue(&self, block: usize, rank: usize) -> f64 {
        self.spectra[block].values[self.size(block) - 1 - rank]
    }

    /// The eigenvectors of the `count` largest eigenvalues, largest first.
    pub fn basis(&self, block: usize, count: usize) -> Mat {
        let (vectors, m) = (&self.spectra[block].vectors, self.size(block));
        Mat::from_fn(m, count, |i, j| vectors[(i, m - 1 - j)])
    }

    pub fn cost(&self) -> f64 {
        (0..self.costs).map(|block| self.eigenvalue(block, 0)).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The largest eigenvalue of a constraint; −∞ if there is none.
    pub fn violation(&self) -> f64 {
        (self.costs..self.spectra.len())
            .map(|block| self.eigenvalue(block, 0))
            .fold(f64::NEG_INFINITY, f64::max)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    /// `λ₁` of the constraints alone, which the default step lowers until they are met.
    Feasibility,
    /// `max(cost − its present value, λ₁ of the constraints)`: (29).
    Progress,
    /// `cost + max(0, λ₁ of the constraints)`, where the weights hold the penalty.
    Penalty,
}

/// A sum of one or two maxima, the *groups*, over weighted eigenvalues.
pub(super) struct Merit {
    pub phase: Phase,
    /// A factor for each block; 1 for the cost's.
    pub weights: Vec<f64>,
    /// The cost at the present iterate.
    pub reference: f64,
}

/// The top eigenspace of a block, in which the merit is `λ₁(offsets + weight · Qᵀ (B′(x) d) Q)` to first order,
/// counted from the top of its group.
#[derive(Clone)]
pub(super) struct Piece {
    pub block: usize,
    pub group: usize,
    pub weight: f64,
    pub basis: Mat,
    pub offsets: Mat,
}

/// An eigenvalue's place: how far below the top of its group, in the merit's units, and in which block.
pub(super) type Rank = (f64, usize);

impl Merit {
    fn group(&self, costs: usize, block: usize) -> Option<usize> {
        match (self.phase, block < costs) {
            (Phase::Feasibility, true) => None,
            (Phase::Penalty, false) => Some(1),
            _ => Some(0),
        }
    }

    fn weighted(&self, costs: usize, block: usize, value: f64) -> f64 {
        if block < costs { value - self.reference } else { self.weights[block] * value }
    }

    /// An eigenvalue of a block in the merit's units.
    pub fn level(&self, point: &SpectralPoint, block: usize, rank: usize) -> f64 {
        self.weighted(point.costs, block, point.eigenvalue(block, rank))
    }

    /// The top of each group. The second is 0 unless a penalty is being paid.
    pub fn tops(&self, point: &SpectralPoint) -> [f64; 2] {
        self.group_tops(point.costs, (0..point.spectra.len()).map(|block| point.eigenvalue(block, 0)))
    }

    /// The same from the largest eigenvalue of each block.
    fn group_tops(&self, costs: usize, largest: impl IntoIterator<Item = f64>) -> [f64; 2] {
        let mut tops = [f64::NEG_INFINITY, 0.0];
        for (block, value) in largest.into_iter().enumerate() {
            if let Some(group) = self.group(costs, block) {
                tops[group] = tops[group].max(self.weighted(costs, block, value));
            }
        }
        tops
    }

    pub fn value(&self, point: &SpectralPoint) -> f64 {
        self.tops(point).iter().sum()
    }

    /// The same where no eigenvectors are needed. It is infinite outside the operator's domain.
    pub fn value_at(&self, operator: &dyn Operator, x: &[f64]) -> f64 {
        let top = |block: &Mat| match block.as_slice() {
            &[value] if value.abs() < HUGE => Some(value),
            _ => symmetric_eigenvalues(block).ok()?.pop(),
        };
        let tops = operator.at(x).and_then(|blocks| blocks.iter().map(top).collect::<Option<Vec<_>>>());
        tops.map_or(f64::INFINITY, |tops| self.group_tops(operator.costs(), tops).iter().sum())
    }

    /// The offset of the penalty's constant piece, if there is one.
    pub fn floor(&self, point: &SpectralPoint) -> Option<f64> {
        (self.phase == Phase::Penalty).then(|| -self.tops(point)[1])
    }

    /// The eigenvalues from the top down, as many as a tangent program can take: at most `cap` from a block,
    /// and about `budget` dual variables in all. The second value is the gap of the first one left out.
    pub fn ranking(&self, point: &SpectralPoint, cap: usize, budget: usize) -> (Vec<Rank>, f64) {
        let (tops, mut all) = (self.tops(point), Vec::new());
        for block in 0..point.spectra.len() {
            let Some(group) = self.group(point.costs, block) else { continue };
            let ranks = 0..point.size(block).min(cap + 1);
            all.extend(ranks.map(|rank| (tops[group] - self.level(point, block, rank), block)));
        }
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut counts, mut used, mut left_out) = (vec![0; point.spectra.len()], 0, f64::INFINITY);
        // The top of a block costs one variable, and a step that ignores a whole block may run into it.
        let mut tops_left = MOST_BLOCKS;
        all.retain(|&(gap, block)| {
            let first = counts[block] == 0;
            let fits = if first { tops_left > 0 } else { counts[block] < cap && used < budget };
            if fits {
                counts[block] += 1;
                tops_left -= usize::from(first);
                used += counts[block];
            } else {
                left_out = left_out.min(gap);
            }
            fits
        });
        (all, left_out)
    }

    pub fn pieces(&self, point: &SpectralPoint, ranks: &[Rank]) -> Vec<Piece> {
        let mut gaps = vec![Vec::new(); point.spectra.len()];
        ranks.iter().for_each(|(gap, block)| gaps[*block].push(-gap));
        let piece = |(block, gaps): (usize, Vec<f64>)| Piece {
            block,
            group: self.group(point.costs, block).unwrap_or(0),
            weight: self.weights[block],
            basis: point.basis(block, gaps.len()),
            offsets: Mat::from_diagonal(&Vector::from_vec(gaps)),
        };
        gaps.into_iter().enumerate().filter(|entry| !entry.1.is_empty()).map(piece).collect()
    }
}

/// The most blocks in one tangent program.
const MOST_BLOCKS: usize = 400;

impl Piece {
    /// The number of its dual variables.
    pub fn len(&self) -> usize {
        svec_len(self.basis.ncols())
    }
}
