//! The Cholesky factorization of a sparse symmetric matrix, with a fill-reducing order.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymbolicCholeskyRaw, factorize_symbolic_cholesky,
};
use faer::{Conj, MatMut, Par, Side};

use super::sparse_lu::places;
use super::{Mat, Sparse};

/// The order and the places of the factor's entries, which serve every matrix with one pattern.
pub struct CholeskyPattern(SymbolicCholesky<usize>);

/// The factors of one positive definite matrix.
pub struct SparseCholesky<'a> {
    pattern: &'a CholeskyPattern,
    values: Vec<f64>,
}

impl CholeskyPattern {
    /// Analyses the lower triangle of a square matrix. `None` if memory runs out.
    pub fn new(a: &Sparse) -> Option<Self> {
        factorize_symbolic_cholesky(places(a), Side::Lower, Default::default(), Default::default())
            .ok()
            .map(Self)
    }

    /// How many numbers a factor holds, so that a caller can decline before it is computed.
    pub fn entries(&self) -> usize {
        self.0.len_val()
    }

    /// The most entries in a row of the factor and in the column of the same number together.
    pub fn longest_line(&self) -> usize {
        let mut lengths = vec![0; self.0.nrows()];
        // Neighbouring columns that are full among themselves, and share the rows `below`.
        let mut add = |columns: std::ops::Range<usize>, below: &[usize]| {
            below.iter().for_each(|row| lengths[*row] += columns.len());
            columns.clone().for_each(|column| lengths[column] += columns.len() + below.len());
        };
        match self.0.raw() {
            SymbolicCholeskyRaw::Simplicial(own) => {
                (0..own.ncols()).for_each(|j| add(j..j + 1, own.factor().row_idx_of_col_raw(j)));
            }
            SymbolicCholeskyRaw::Supernodal(own) => (0..own.n_supernodes()).for_each(|k| {
                add(own.supernode_begin()[k]..own.supernode_end()[k], own.supernode(k).pattern());
            }),
        }
        lengths.into_iter().max().unwrap_or(0)
    }

    /// Factors a matrix with the analysed pattern, or gives `None` if it is not positive definite.
    pub fn factor(&self, a: &Sparse) -> Option<SparseCholesky<'_>> {
        let mut values = vec![0.0; self.entries()];
        let mut memory =
            MemBuffer::new(self.0.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
        let (a, stack) = (SparseColMatRef::new(places(a), a.values()), MemStack::new(&mut memory));
        self.0
            .factorize_numeric_llt(
                &mut values,
                a,
                Side::Lower,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .ok()?;
        values.iter().all(|v| v.is_finite()).then_some(SparseCholesky { pattern: self, values })
    }
}

impl SparseCholesky<'_> {
    /// `a⁻¹ b`.
    pub fn solve(&self, mut b: Mat) -> Mat {
        let ((rows, cols), symbolic) = (b.shape(), &self.pattern.0);
        let mut memory = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(cols, Par::Seq));
        let sides = MatMut::from_column_major_slice_mut(b.as_mut_slice(), rows, cols);
        let stack = MemStack::new(&mut memory);
        LltRef::new(symbolic, &self.values).solve_in_place_with_conj(Conj::No, sides, Par::Seq, stack);
        b
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Random, norm_max, sparse_from};

    /// The five-point Laplacian on a grid, less `shift` times the identity.
    fn laplacian(side: usize, shift: f64) -> Sparse {
        let n = side * side;
        let edges = (0..n).flat_map(|i| [(i, i + 1, (i + 1) % side != 0), (i, i + side, i + side < n)]);
        let links = edges.filter(|edge| edge.2).flat_map(|(i, j, _)| [(i, j, -1.0), (j, i, -1.0)]);
        sparse_from(n, n, links.chain((0..n).map(|i| (i, i, 4.0 - shift))))
    }

    #[test]
    fn it_solves_and_tells_definite_from_indefinite() {
        for side in [1, 5, 70] {
            let a = laplacian(side, 0.0);
            let (pattern, b) = (CholeskyPattern::new(&a).unwrap(), Random::new(1, 0).matrix(a.nrows(), 3));
            assert!(pattern.entries() <= 60 * a.nrows());
            assert!(norm_max(&(&a * pattern.factor(&a).unwrap().solve(b.clone()) - b)) < 1e-10);
            let least = 4.0 - 4.0 * (std::f64::consts::PI / (side + 1) as f64).cos();
            assert!(pattern.factor(&laplacian(side, 0.999 * least)).is_some());
            assert!(pattern.factor(&laplacian(side, 1.001 * least)).is_none());
        }
    }
}
