//! A real matrix that is stored dense or sparse.

use nalgebra_sparse::{CooMatrix, CscMatrix};

use super::Mat;

pub type Sparse = CscMatrix<f64>;

/// A real matrix, stored dense or sparse. A `DMatrix<f64>` converts into one.
#[derive(Clone, Debug)]
pub struct Matrix(Storage);

#[derive(Clone, Debug)]
enum Storage {
    Dense(Mat),
    Sparse(Sparse),
}

impl From<Mat> for Matrix {
    fn from(dense: Mat) -> Self {
        Self(Storage::Dense(dense))
    }
}

impl Matrix {
    /// A sparse matrix from `(row, column, value)` entries, counted from 0. Repeated entries add up.
    ///
    /// # Panics
    /// If an index is outside the matrix.
    pub fn sparse(rows: usize, cols: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        Self(Storage::Sparse(sparse_from(rows, cols, entries)))
    }

    /// A matrix of zeros, which takes no memory for its entries.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self(Storage::Sparse(Sparse::zeros(rows, cols)))
    }

    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        match &self.0 {
            Storage::Dense(m) => m.shape(),
            Storage::Sparse(m) => (m.nrows(), m.ncols()),
        }
    }

    /// The nonzero entries as `(row, column, value)`, column by column.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let all: Box<dyn Iterator<Item = (usize, usize, f64)>> = match &self.0 {
            Storage::Dense(m) => {
                Box::new(m.iter().enumerate().map(|(k, &v)| (k % m.nrows(), k / m.nrows(), v)))
            }
            Storage::Sparse(m) => Box::new(m.triplet_iter().map(|(i, j, &v)| (i, j, v))),
        };
        all.filter(|entry| entry.2 != 0.0)
    }

    /// A dense copy.
    pub fn to_dense(&self) -> Mat {
        match &self.0 {
            Storage::Dense(m) => m.clone(),
            Storage::Sparse(m) => Mat::from(m),
        }
    }

    pub(crate) fn from_sparse(sparse: Sparse) -> Self {
        Self(Storage::Sparse(sparse))
    }

    pub(crate) fn to_sparse(&self) -> Sparse {
        sparse_from(self.rows(), self.cols(), self.entries())
    }

    pub(crate) fn rows(&self) -> usize {
        self.shape().0
    }

    pub(crate) fn cols(&self) -> usize {
        self.shape().1
    }

    /// Whether it stores only its entries that are not zero.
    pub fn is_sparse(&self) -> bool {
        matches!(self.0, Storage::Sparse(_))
    }

    /// Whether sparse solves with it cost much less than dense ones.
    pub(crate) fn is_mostly_zero(&self) -> bool {
        self.entries().count() <= self.rows() * self.cols() / 20
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.entries().next().is_none()
    }
}

impl PartialEq for Matrix {
    fn eq(&self, other: &Self) -> bool {
        self.shape() == other.shape() && self.entries().eq(other.entries())
    }
}

pub fn entry(matrix: &Sparse, row: usize, column: usize) -> f64 {
    matrix.get_entry(row, column).map_or(0.0, |entry| entry.into_value())
}

pub fn sparse_from(
    rows: usize,
    cols: usize,
    entries: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Sparse {
    let mut triplets = CooMatrix::new(rows, cols);
    for (i, j, value) in entries {
        triplets.push(i, j, value);
    }
    Sparse::from(&triplets)
}
