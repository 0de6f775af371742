//! The block structure of Δ, and the D-scalings that it allows.

use std::ops::Range;

use crate::Breakdown;
use crate::linalg::{self, CMat, Mat, largest_singular_value, spectral_norm};

/// A block of M counts as at least this share of the largest. That keeps a triangular matrix's D finite, and lets
/// its bound come as near to μ as rounding allows.
const LEAST_BLOCK: f64 = 1e-40;

/// The rows of M that a block of Δ reads, and the columns that it drives.
pub(crate) struct DeltaBlock {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

/// The full blocks on the diagonal of Δ.
pub(crate) struct BlockStructure {
    pub blocks: Vec<DeltaBlock>,
}

/// A diagonal D that commutes with Δ, and the bound that it gives for one matrix M.
pub(crate) struct Scaling<'a> {
    /// `None` for a scalar block on each signal, which a search asks for too often to list them.
    structure: Option<&'a BlockStructure>,
    /// The number in D for each block.
    pub factors: Vec<f64>,
    /// `σmax(D M D⁻¹)`, which bounds μ however well D was chosen.
    pub norm: f64,
}

impl BlockStructure {
    /// From the shape of each block of Δ, which has a row for each of its columns of M.
    pub fn new(shapes: &[(usize, usize)]) -> Self {
        let (mut row, mut column) = (0, 0);
        let place = |&(drives, reads): &(usize, usize)| {
            (row, column) = (row + reads, column + drives);
            DeltaBlock { rows: row - reads..row, columns: column - drives..column }
        };
        Self { blocks: shapes.iter().map(place).collect() }
    }

    /// `D M D⁻¹`, for the D with one of `factors` on each block.
    pub fn apply(&self, m: &CMat, factors: &[f64]) -> CMat {
        let mut out = m.clone();
        for (DeltaBlock { rows, columns }, &factor) in self.blocks.iter().zip(factors) {
            out.rows_range_mut(rows.clone()).scale_mut(factor);
            out.columns_range_mut(columns.clone()).unscale_mut(factor);
        }
        out
    }

    /// The numbers by which that multiplies each row and each column.
    pub fn on_signals(&self, factors: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let each = || self.blocks.iter().zip(factors);
        (
            each().flat_map(|(block, factor)| block.rows.clone().map(|_| *factor)).collect(),
            each().flat_map(|(block, factor)| block.columns.clone().map(|_| factor.recip())).collect(),
        )
    }

    /// Factors that balance the sizes of M's blocks. They are powers of two, so applying them rounds nothing.
    pub fn balance(&self, m: &CMat) -> Vec<f64> {
        let (blocks, floor) = (&self.blocks, LEAST_BLOCK * m.camax());
        let size = |i: usize, j: usize| {
            m.view_range(blocks[i].rows.clone(), blocks[j].columns.clone()).camax() + floor
        };
        linalg::balance(&mut Mat::from_fn(blocks.len(), blocks.len(), size))
            .into_iter()
            .map(f64::recip)
            .collect()
    }
}

impl<'a> Scaling<'a> {
    /// With one of `factors` on each block of `structure`.
    pub fn new(structure: &'a BlockStructure, m: &CMat, factors: Vec<f64>) -> Result<Self, Breakdown> {
        Ok(Self { structure: Some(structure), norm: spectral_norm(&structure.apply(m, &factors))?, factors })
    }

    /// With one of `factors` on each signal. The norm is NaN after a breakdown.
    pub(super) fn of_signals(m: &CMat, factors: Vec<f64>) -> Self {
        Self { structure: None, norm: largest_singular_value(&scale_signals(m, &factors)), factors }
    }

    /// `D M D⁻¹`.
    pub fn apply(&self, m: &CMat) -> CMat {
        match self.structure {
            Some(structure) => structure.apply(m, &self.factors),
            None => scale_signals(m, &self.factors),
        }
    }
}

/// [`BlockStructure::apply`] for scalar blocks, in one pass.
fn scale_signals(m: &CMat, factors: &[f64]) -> CMat {
    m.map_with_location(|i, j, entry| entry * (factors[i] / factors[j]))
}
