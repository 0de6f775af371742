//! Symmetric matrices that depend on a vector of variables, given by their coefficients.

use crate::linalg::{Mat, Matrix};
use crate::{Error, Result};

/// A sparse symmetric matrix.
#[derive(Clone, Debug, PartialEq)]
pub struct Symmetric {
    pub(crate) size: usize,
    /// The nonzero entries (i, j, value) with i ≥ j, each place once, sorted by column and then by row.
    pub(crate) entries: Vec<(usize, usize, f64)>,
}

impl Symmetric {
    /// From `(row, column, value)` entries, counted from 0. Each stands for its mirror image too, and
    /// repeated ones add up.
    ///
    /// # Panics
    /// If an index is outside the matrix.
    pub fn from_entries(size: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let mut entries: Vec<_> = entries.into_iter().map(|(i, j, v)| (i.max(j), i.min(j), v)).collect();
        assert!(entries.iter().all(|entry| entry.0 < size), "an entry lies outside the matrix");
        entries.sort_by_key(|&(i, j, _)| (j, i));
        entries.dedup_by(|next, kept| {
            let same = (next.0, next.1) == (kept.0, kept.1);
            kept.2 += if same { next.2 } else { 0.0 };
            same
        });
        entries.retain(|entry| entry.2 != 0.0);
        Self { size, entries }
    }

    /// Checks that `matrix` is square, finite, and symmetric up to rounding.
    pub fn new(matrix: impl Into<Matrix>) -> Result<Self> {
        let matrix = matrix.into();
        let (size, cols) = matrix.shape();
        if size != cols {
            return Err(Error::shape("a symmetric matrix", (size, cols), "it must be square"));
        }
        if let Some((row, col, _)) = matrix.entries().find(|entry| !entry.2.is_finite()) {
            return Err(Error::NotFinite { matrix: "a symmetric matrix".into(), row: row + 1, col: col + 1 });
        }
        let largest = matrix.entries().fold(0.0, |top, entry| entry.2.abs().max(top));
        let signed =
            matrix.entries().filter(|e| e.0 != e.1).map(|(i, j, v)| (i, j, if i > j { v } else { -v }));
        let skew = Self::from_entries(size, signed);
        if let Some((i, j, _)) = skew.entries.iter().find(|entry| entry.2.abs() > 1e-12 * largest) {
            let problem = format!("entries ({0}, {1}) and ({1}, {0}) differ; make them equal", i + 1, j + 1);
            return Err(Error::invalid("the matrix is not symmetric", problem));
        }
        Ok(Self::from_entries(size, matrix.entries().filter(|entry| entry.0 >= entry.1)))
    }

    /// The lower triangle of a dense matrix, unchecked.
    pub(crate) fn from_lower(matrix: &Mat) -> Self {
        let n = matrix.nrows();
        Self::from_entries(n, (0..n).flat_map(|j| (j..n).map(move |i| (i, j, matrix[(i, j)]))))
    }

    /// `out += weight · self`.
    pub(crate) fn add_to(&self, out: &mut Mat, weight: f64) {
        for &(i, j, value) in &self.entries {
            out[(i, j)] += weight * value;
            if i != j {
                out[(j, i)] += weight * value;
            }
        }
    }

    /// The trace of `self · other`, for a symmetric `other`.
    pub(crate) fn inner(&self, other: &Mat) -> f64 {
        self.entries.iter().map(|&(i, j, v)| v * other[(i, j)] * if i == j { 1.0 } else { 2.0 }).sum()
    }
}

/// `F(x) = F₀ + Σ xᵢ Fᵢ + Σ xᵢ xⱼ Fᵢⱼ`: one symmetric block. Without the last sum it is affine.
#[derive(Clone, Debug, PartialEq)]
pub struct MatrixFunction {
    pub(crate) constant: Symmetric,
    /// Sorted by variable, each at most once.
    pub(crate) linear: Vec<(usize, Symmetric)>,
    pub(crate) bilinear: Vec<(usize, usize, Symmetric)>,
}

impl MatrixFunction {
    /// The function that is `constant` everywhere.
    pub fn new(constant: Symmetric) -> Self {
        Self { constant, linear: Vec::new(), bilinear: Vec::new() }
    }

    /// Adds `x[variable] · coefficient`. Variables count from 0.
    pub fn add_linear(&mut self, variable: usize, coefficient: Symmetric) -> Result<()> {
        self.check(&coefficient)?;
        match self.linear.binary_search_by_key(&variable, |term| term.0) {
            Ok(at) => {
                let sum = self.linear[at].1.entries.iter().copied().chain(coefficient.entries);
                self.linear[at].1 = Symmetric::from_entries(coefficient.size, sum);
            }
            Err(at) if !coefficient.entries.is_empty() => self.linear.insert(at, (variable, coefficient)),
            Err(_) => {}
        }
        Ok(())
    }

    /// Adds `x[i] · x[j] · coefficient`.
    pub fn add_bilinear(&mut self, i: usize, j: usize, coefficient: Symmetric) -> Result<()> {
        self.check(&coefficient)?;
        if !coefficient.entries.is_empty() {
            self.bilinear.push((i, j, coefficient));
        }
        Ok(())
    }

    fn check(&self, coefficient: &Symmetric) -> Result<()> {
        let (size, given) = (self.size(), coefficient.size);
        if given == size {
            return Ok(());
        }
        Err(Error::shape(
            "a coefficient",
            (given, given),
            format!("the function's constant is {size} × {size}"),
        ))
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.constant.size
    }

    /// Whether it has no products of variables.
    pub fn is_affine(&self) -> bool {
        self.bilinear.is_empty()
    }

    /// F(x).
    ///
    /// # Panics
    /// If `x` lacks a variable that the function uses.
    pub fn at(&self, x: &[f64]) -> nalgebra::DMatrix<f64> {
        let mut value = Mat::zeros(self.size(), self.size());
        self.constant.add_to(&mut value, 1.0);
        self.linear.iter().for_each(|(i, term)| term.add_to(&mut value, x[*i]));
        self.bilinear.iter().for_each(|(i, j, term)| term.add_to(&mut value, x[*i] * x[*j]));
        value
    }

    /// −F.
    pub fn negated(mut self) -> Self {
        let terms =
            self.linear.iter_mut().map(|t| &mut t.1).chain(self.bilinear.iter_mut().map(|t| &mut t.2));
        terms
            .chain([&mut self.constant])
            .flat_map(|term| &mut term.entries)
            .for_each(|entry| entry.2 = -entry.2);
        self
    }
}
