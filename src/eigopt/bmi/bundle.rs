//! Null steps, for a cluster of eigenvalues too large for the tangent program.
//!
//! The paper keeps the top eigenvectors, and crawls when the step runs into those it left out. Here the vectors
//! that spoiled a trial join the basis, as in the spectral bundle method of Helmberg and Rendl. When the basis is
//! full, it keeps the directions that carry the dual matrix, and so the aggregate subgradient.

use super::descent::Descent;
use super::merit::{Piece, SpectralPoint};
use super::metric::scaled_columns;
use super::tangent::Step;
use crate::Breakdown;
use crate::linalg::{Mat, blocks, mul, mul_nt, mul_tn, part, qr, symmetric_eigen};

/// Past this many dual variables, new vectors replace old ones.
const ROOM: usize = 500;
/// A vector is new if no more than this share of it lies in the basis.
const KNOWN: f64 = 0.8;

impl Descent {
    /// The pieces with the vectors that `trial` shows to be missing; `None` if there are none.
    pub(super) fn enriched(
        &self,
        pieces: &[Piece],
        step: &Step,
        trial: &SpectralPoint,
    ) -> Result<Option<Vec<Piece>>, Breakdown> {
        let (tops, mut pieces, mut changed) = (self.merit.tops(&self.point), pieces.to_vec(), false);
        let has_room = pieces.iter().map(Piece::len).sum::<usize>() < ROOM;
        for (piece, dual) in pieces.iter_mut().zip(&step.duals) {
            let (block, (m, r)) = (piece.block, piece.basis.shape());
            let spoils = self.merit.level(trial, block, 0) > tops[piece.group] - 0.5 * step.promise;
            if !spoils || mul_tn(&piece.basis, &trial.basis(block, 1)).norm() > KNOWN {
                continue;
            }
            let added = r.div_ceil(4).min(m - r);
            let kept = r.min(if has_room { self.settings.max_multiplicity } else { r } - added);
            let carriers = part(&symmetric_eigen(dual)?.vectors, (0, r - kept), (r, kept));
            piece.basis = qr(&blocks(&[&[&mul(&piece.basis, &carriers), &trial.basis(block, added)]])).0;
            piece.offsets = self.offsets(block, &piece.basis, tops[piece.group]);
            changed = true;
        }
        Ok(changed.then_some(pieces))
    }

    /// A block of the merit on any orthonormal basis, less `top`.
    fn offsets(&self, block: usize, basis: &Mat, top: f64) -> Mat {
        let size = self.point.size(block);
        let levels: Vec<_> = (0..size).map(|rank| self.merit.level(&self.point, block, rank) - top).collect();
        let coordinates = mul_tn(basis, &self.point.basis(block, size));
        mul_nt(&scaled_columns(&coordinates, &levels), &coordinates)
    }
}
