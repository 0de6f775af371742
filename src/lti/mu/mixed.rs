//! A structure of Δ that may hold real and repeated scalars beside full blocks.

use super::scaling::{BlockStructure, DeltaBlock};
use crate::linalg::{CMat, Mat, blocks};

/// One block on the diagonal of Δ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MuBlock {
    /// Any complex matrix with these rows and columns.
    Full(usize, usize),
    /// A real number, repeated this many times.
    Real(usize),
    /// A complex number, repeated this many times.
    Complex(usize),
}

impl MuBlock {
    /// Its rows and columns.
    pub(crate) fn shape(self) -> (usize, usize) {
        match self {
            Self::Full(rows, columns) => (rows, columns),
            Self::Real(size) | Self::Complex(size) => (size, size),
        }
    }

    pub(crate) fn is_real(self) -> bool {
        matches!(self, Self::Real(_))
    }

    /// Whether it may be any complex matrix of its shape.
    pub(crate) fn is_full(self) -> bool {
        matches!(self, Self::Full(..) | Self::Complex(1))
    }

    /// Full blocks of these shapes.
    pub(crate) fn all_full(shapes: &[(usize, usize)]) -> Vec<Self> {
        shapes.iter().map(|&(rows, columns)| Self::Full(rows, columns)).collect()
    }
}

/// The kind of each block of Δ, and its place.
pub(crate) struct MixedStructure {
    pub kinds: Vec<MuBlock>,
    pub places: BlockStructure,
}

impl MixedStructure {
    pub fn new(kinds: &[MuBlock]) -> Self {
        let shapes: Vec<_> = kinds.iter().map(|kind| kind.shape()).collect();
        Self { kinds: kinds.to_vec(), places: BlockStructure::new(&shapes) }
    }

    pub fn blocks(&self) -> impl Iterator<Item = (MuBlock, &DeltaBlock)> {
        self.kinds.iter().copied().zip(&self.places.blocks)
    }

    /// The rows and columns of M.
    pub fn shape(&self) -> (usize, usize) {
        self.places.blocks.last().map_or((0, 0), |last| (last.rows.end, last.columns.end))
    }

    pub fn has_real(&self) -> bool {
        self.kinds.iter().any(|kind| kind.is_real())
    }

    /// Whether every block is full, so that D has one number for each and there is no G.
    pub fn is_full(&self) -> bool {
        self.kinds.iter().all(|kind| kind.is_full())
    }
}

/// The real matrix of twice the size that acts as `m` does. It has the eigenvalues of `m` and their conjugates.
pub(super) fn real_form(m: &CMat) -> Mat {
    let (re, im) = (m.map(|z| z.re), m.map(|z| z.im));
    blocks(&[&[&re, &-&im], &[&im, &re]])
}
