//! From a whole system to a plant, whose last inputs are u and whose last outputs are y.

use std::ops::Range;

use super::plant::{Blocks, Plant};
use super::system::StateSpace;
use crate::linalg::Matrix;
use crate::{Error, Result};

impl Plant {
    /// The plant whose y are the last `nmeas` outputs of `system`, and whose u are its last `ncon` inputs. The
    /// others are z and w, as in `hinfsyn` of MATLAB and python-control.
    ///
    /// # Errors
    /// If a count is 0, or more than the system has.
    pub fn from_system(system: &StateSpace, nmeas: usize, ncon: usize) -> Result<Self> {
        let z = leading(nmeas, system.outputs()).map_err(|problem| Error::invalid("nmeas", problem))?;
        let w = leading(ncon, system.inputs()).map_err(|problem| Error::invalid("ncon", problem))?;
        let mut blocks = Self::plain(system).blocks;
        blocks.split_off(z, w);
        Self::new(blocks, system.time())
    }
}

/// How many of `all` signals come before the `last` ones, or what is wrong with that count.
pub(crate) fn leading(last: usize, all: usize) -> Result<usize, String> {
    if (1..=all).contains(&last) { Ok(all - last) } else { Err(format!("it is {last}; use 1 to {all}")) }
}

impl Blocks {
    /// Makes the first `z` outputs and the first `w` inputs of a plain plant its z and its w.
    pub(crate) fn split_off(&mut self, z: usize, w: usize) {
        [self.d11, self.d12, self.d21, self.d22] = quarters(&self.d22, z, w);
        [_, _, self.b1, self.b2] = quarters(&self.b2, 0, w);
        [_, self.c1, _, self.c2] = quarters(&self.c2, z, 0);
    }
}

/// The four blocks of a matrix that is cut after `top` rows and `left` columns, in reading order. A sparse
/// matrix gives sparse blocks.
pub(crate) fn quarters(matrix: &Matrix, top: usize, left: usize) -> [Matrix; 4] {
    let block = |rows: Range<usize>, cols: Range<usize>| {
        let inside = matrix.entries().filter(|(i, j, _)| rows.contains(i) && cols.contains(j));
        let moved = inside.map(|(i, j, value)| (i - rows.start, j - cols.start, value));
        let block = Matrix::sparse(rows.len(), cols.len(), moved);
        if matrix.is_sparse() { block } else { block.to_dense().into() }
    };
    let (rows, cols) = matrix.shape();
    [
        block(0..top, 0..left),
        block(0..top, left..cols),
        block(top..rows, 0..left),
        block(top..rows, left..cols),
    ]
}
