//! Matrices whose entries are affine or bilinear in a model's variables.

use std::ops::{Add, Mul, Neg, Sub};

use nalgebra::DMatrix;

use super::{MatrixFunction, Symmetric};
use crate::linalg::{C64, CMat, Mat};
use crate::{Error, Result};

/// Up to two variables in ascending order, padded with `NONE`.
pub(super) type Monomial = [usize; 2];
pub(super) const NONE: usize = usize::MAX;

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub monomial: Monomial,
    pub row: usize,
    pub col: usize,
    pub value: C64,
}

/// A real or complex matrix that depends on the variables of a [`Model`](super::Model).
///
/// Expressions, `DMatrix` values and numbers combine by `+`, `-` and `*`, by value or by reference. A 1 × 1
/// factor scales a matrix of any shape. A product of two variables makes the program bilinear.
///
/// An operation on shapes that do not fit does not panic: [`Model::program`](super::Model::program) reports it.
#[derive(Clone, Debug)]
pub struct Expression {
    shape: (usize, usize),
    /// Nonzero, each place once, sorted by monomial.
    pub(super) entries: Vec<Entry>,
    /// The first mistake made on the way to this expression.
    pub(super) mistake: Option<String>,
}

impl Expression {
    pub(super) fn new(shape: (usize, usize), entries: impl IntoIterator<Item = Entry>) -> Self {
        let mut entries: Vec<_> = entries.into_iter().collect();
        entries.sort_by_key(|e| (e.monomial, e.col, e.row));
        entries.dedup_by(|next, kept| {
            let same = (next.monomial, next.row, next.col) == (kept.monomial, kept.row, kept.col);
            kept.value += if same { next.value } else { C64::ZERO };
            same
        });
        entries.retain(|e| e.value != C64::ZERO);
        Self { shape, entries, mistake: None }
    }

    fn mistaken(mistake: String) -> Self {
        Self { mistake: Some(mistake), ..Self::zeros(0, 0) }
    }

    fn mapped(&self, shape: (usize, usize), map: impl Fn(Entry) -> Option<Entry>) -> Self {
        Self {
            mistake: self.mistake.clone(),
            ..Self::new(shape, self.entries.iter().copied().filter_map(map))
        }
    }

    /// The zero matrix.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self::new((rows, cols), [])
    }

    /// The identity matrix.
    pub fn identity(size: usize) -> Self {
        Self::new(
            (size, size),
            (0..size).map(|k| Entry { monomial: [NONE; 2], row: k, col: k, value: C64::ONE }),
        )
    }

    /// A matrix from rows of blocks.
    pub fn blocks(rows: &[&[&Self]]) -> Self {
        if let Some(mistaken) = rows.iter().copied().flatten().find(|block| block.mistake.is_some()) {
            return (*mistaken).clone();
        }
        let (mut entries, mut top, mut width) = (Vec::new(), 0, None);
        for (k, row) in rows.iter().enumerate() {
            let (height, mut left) = (row.first().map_or(0, |block| block.shape.0), 0);
            for block in *row {
                entries.extend(block.entries.iter().map(|e| Entry {
                    row: top + e.row,
                    col: left + e.col,
                    ..*e
                }));
                left += block.shape.1;
            }
            if row.iter().any(|block| block.shape.0 != height) || *width.get_or_insert(left) != left {
                let shapes: Vec<_> = row.iter().map(|block| block.describe()).collect();
                return Self::mistaken(format!(
                    "block row {} does not fit: it holds {}",
                    k + 1,
                    shapes.join(", ")
                ));
            }
            top += height;
        }
        Self::new((top, width.unwrap_or(0)), entries)
    }

    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// The transpose, which for complex data is also conjugated.
    pub fn transpose(&self) -> Self {
        let flipped = |e: Entry| Some(Entry { row: e.col, col: e.row, value: e.value.conj(), ..e });
        self.mapped((self.shape.1, self.shape.0), flipped)
    }

    /// `X + Xᵀ`.
    pub fn plus_transpose(&self) -> Self {
        self + self.transpose()
    }

    /// The sum of the diagonal, as a 1 × 1 expression.
    pub fn trace(&self) -> Self {
        if self.shape.0 != self.shape.1 {
            return Self::mistaken(format!("a {} matrix has no trace", self.describe()));
        }
        self.mapped((1, 1), |e| (e.row == e.col).then_some(Entry { row: 0, col: 0, ..e }))
    }

    /// The block of the given shape whose first entry is at (`top`, `left`), counted from 0.
    pub fn part(&self, (top, left): (usize, usize), (rows, cols): (usize, usize)) -> Self {
        if self.mistake.is_none()
            && (top.saturating_add(rows) > self.shape.0 || left.saturating_add(cols) > self.shape.1)
        {
            return Self::mistaken(format!(
                "a {} matrix has no {rows} × {cols} part at ({top}, {left})",
                self.describe()
            ));
        }
        self.mapped((rows, cols), |e| {
            let (row, col) = (e.row.checked_sub(top)?, e.col.checked_sub(left)?);
            (row < rows && col < cols).then_some(Entry { row, col, ..e })
        })
    }

    /// The value at a solution's `x`; for complex data, its real part.
    ///
    /// # Panics
    /// If `x` lacks a variable that the expression uses.
    pub fn at(&self, x: &[f64]) -> DMatrix<f64> {
        self.complex_at(x).map(|z| z.re)
    }

    /// The complex value at a solution's `x`.
    ///
    /// # Panics
    /// If `x` lacks a variable that the expression uses.
    pub fn complex_at(&self, x: &[f64]) -> DMatrix<C64> {
        let mut value = CMat::zeros(self.shape.0, self.shape.1);
        for e in &self.entries {
            value[(e.row, e.col)] +=
                e.value * e.monomial.iter().filter(|i| **i != NONE).map(|&i| x[i]).product::<f64>();
        }
        value
    }

    /// The value where every variable is zero.
    pub(crate) fn constant(&self) -> Self {
        self.mapped(self.shape, |e| (e.monomial[0] == NONE).then_some(e))
    }

    pub(super) fn describe(&self) -> String {
        format!("{} × {}", self.shape.0, self.shape.1)
    }

    pub(super) fn is_real(&self) -> bool {
        self.entries.iter().all(|e| e.value.im == 0.0)
    }

    /// `[Re, −Im; Im, Re]`, which has each eigenvalue of a Hermitian matrix twice.
    pub(super) fn real_form(&self) -> Self {
        let of = |part: fn(C64) -> f64| {
            self.mapped(self.shape, |e| Some(Entry { value: part(e.value).into(), ..e }))
        };
        let (re, im) = (of(|z| z.re), of(|z| z.im));
        Self::blocks(&[&[&re, &-&im], &[&im, &re]])
    }

    pub(super) fn checked(&self, name: &str) -> Result<&Self> {
        self.mistake.as_ref().map_or(Ok(self), |mistake| Err(Error::invalid(name, mistake)))
    }

    /// The symmetric function that this is, or the real form of the Hermitian one.
    pub(super) fn to_function(&self, name: &str) -> Result<MatrixFunction> {
        let (size, cols) = self.checked(name)?.shape;
        if size != cols {
            return Err(Error::shape(name, self.shape, "it must be square"));
        }
        if !self.is_real() {
            return self.real_form().to_function(name);
        }
        let largest = self.entries.iter().fold(0.0, |top, e| e.value.re.abs().max(top));
        if (self - self.transpose()).entries.iter().any(|e| e.value.re.abs() > 1e-12 * largest) {
            return Err(Error::invalid(name, "it is not symmetric or Hermitian; check its transposes"));
        }
        let mut function = MatrixFunction::new(Symmetric::from_entries(size, []));
        for same in self.entries.chunk_by(|a, b| a.monomial == b.monomial) {
            let halves =
                same.iter().map(|e| (e.row, e.col, e.value.re * if e.row == e.col { 1.0 } else { 0.5 }));
            let coefficient = Symmetric::from_entries(size, halves);
            match same[0].monomial {
                [NONE, _] => function.constant = coefficient,
                [i, NONE] => function.add_linear(i, coefficient)?,
                [i, j] => function.add_bilinear(i, j, coefficient)?,
            }
        }
        Ok(function)
    }

    fn sum(&self, other: &Self) -> Self {
        match self.mistake.as_ref().or(other.mistake.as_ref()) {
            Some(mistake) => Self::mistaken(mistake.clone()),
            None if self.shape == other.shape => {
                Self::new(self.shape, self.entries.iter().chain(&other.entries).copied())
            }
            None => Self::mistaken(format!(
                "a {} matrix cannot be added to a {} one",
                other.describe(),
                self.describe()
            )),
        }
    }

    fn difference(&self, other: &Self) -> Self {
        self.sum(&-other)
    }

    fn product(&self, other: &Self) -> Self {
        if let Some(mistake) = self.mistake.as_ref().or(other.mistake.as_ref()) {
            return Self::mistaken(mistake.clone());
        }
        let spread = |scalar: &Self, n: usize| {
            Self::new(
                (n, n),
                scalar.entries.iter().flat_map(|e| (0..n).map(|k| Entry { row: k, col: k, ..*e })),
            )
        };
        match (self.shape, other.shape) {
            ((_, inner), (rows, _)) if inner == rows => {}
            ((1, 1), (rows, _)) => return spread(self, rows).product(other),
            ((_, cols), (1, 1)) => return self.product(&spread(other, cols)),
            _ => {
                return Self::mistaken(format!(
                    "a {} matrix cannot multiply a {} one",
                    self.describe(),
                    other.describe()
                ));
            }
        }
        let mut by_row = vec![Vec::new(); other.shape.0];
        other.entries.iter().for_each(|e| by_row[e.row].push(e));
        let mut entries = Vec::new();
        for (a, b) in self.entries.iter().flat_map(|a| by_row[a.col].iter().map(move |b| (a, b))) {
            let mut factors = [a.monomial[0], a.monomial[1], b.monomial[0], b.monomial[1]];
            factors.sort_unstable();
            if factors[2] != NONE {
                return Self::mistaken(
                    "three variables are multiplied; a program takes products of two at most".into(),
                );
            }
            entries.push(Entry {
                monomial: [factors[0], factors[1]],
                row: a.row,
                col: b.col,
                value: a.value * b.value,
            });
        }
        Self::new((self.shape.0, other.shape.1), entries)
    }
}

impl From<&DMatrix<C64>> for Expression {
    fn from(matrix: &CMat) -> Self {
        let rows = matrix.nrows();
        let entry = |(k, &value)| Entry { monomial: [NONE; 2], row: k % rows, col: k / rows, value };
        Self::new(matrix.shape(), matrix.iter().enumerate().map(entry))
    }
}

impl From<&DMatrix<f64>> for Expression {
    fn from(matrix: &Mat) -> Self {
        matrix.map(C64::from).into()
    }
}

impl From<DMatrix<C64>> for Expression {
    fn from(matrix: CMat) -> Self {
        Self::from(&matrix)
    }
}

impl From<DMatrix<f64>> for Expression {
    fn from(matrix: Mat) -> Self {
        Self::from(&matrix)
    }
}

impl From<f64> for Expression {
    fn from(number: f64) -> Self {
        Mat::from_element(1, 1, number).into()
    }
}

impl From<&Expression> for Expression {
    fn from(expression: &Self) -> Self {
        expression.clone()
    }
}

impl Neg for &Expression {
    type Output = Expression;
    fn neg(self) -> Expression {
        self.mapped(self.shape, |e| Some(Entry { value: -e.value, ..e }))
    }
}

impl Neg for Expression {
    type Output = Self;
    fn neg(self) -> Self {
        -&self
    }
}

/// Implements an operator with an expression on the left, and with each kind of constant there.
macro_rules! operator {
    ($trait:ident, $name:ident, $by:ident) => {
        operator!(@any $trait, $name, $by, Expression, &Expression);
        operator!(@constant $trait, $name, $by, f64, DMatrix<f64>, &DMatrix<f64>, DMatrix<C64>, &DMatrix<C64>);
    };
    (@any $trait:ident, $name:ident, $by:ident, $($left:ty),*) => {$(
        impl<T: Into<Expression>> $trait<T> for $left {
            type Output = Expression;
            fn $name(self, other: T) -> Expression {
                Expression::$by(std::borrow::Borrow::borrow(&self), &other.into())
            }
        }
    )*};
    (@constant $trait:ident, $name:ident, $by:ident, $($left:ty),*) => {$(
        impl $trait<&Expression> for $left {
            type Output = Expression;
            fn $name(self, other: &Expression) -> Expression {
                Expression::from(self).$by(other)
            }
        }
        impl $trait<Expression> for $left {
            type Output = Expression;
            fn $name(self, other: Expression) -> Expression {
                Expression::from(self).$by(&other)
            }
        }
    )*};
}

operator!(Add, add, sum);
operator!(Sub, sub, difference);
operator!(Mul, mul, product);
