//! A program: what to minimize, and under which constraints.

use nalgebra::{DMatrix, DVector};

use super::MatrixFunction;

/// What a program minimizes. A list of functions means the blocks of a block-diagonal one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cost {
    /// `cᵀx`.
    Linear(Vec<f64>),
    /// `λmax(F(x))`.
    MaxEigenvalue(Vec<MatrixFunction>),
    /// `max |λ(F(x))|`.
    MaxAbsEigenvalue(Vec<MatrixFunction>),
    /// `λmax(A(x), B(x))` over the pairs (A, B), where each `B(x) ≻ 0`.
    GeneralizedEigenvalue(Vec<(MatrixFunction, MatrixFunction)>),
}

/// `a x = b`.
#[derive(Clone, Debug, PartialEq)]
pub struct Equalities {
    /// A row for each equation, a column for each variable.
    pub a: DMatrix<f64>,
    /// The right sides.
    pub b: DVector<f64>,
}

/// `lower ≤ x ≤ upper`, entry by entry. An entry may be infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    /// The least value of each variable.
    pub lower: Vec<f64>,
    /// The greatest value of each variable.
    pub upper: Vec<f64>,
}

impl Bounds {
    /// No bounds on `variables` variables.
    pub fn none(variables: usize) -> Self {
        Self { lower: vec![f64::NEG_INFINITY; variables], upper: vec![f64::INFINITY; variables] }
    }

    /// Moves `x` to the nearest point inside.
    pub(crate) fn clamp(&self, x: &mut [f64]) {
        for (x, (lower, upper)) in x.iter_mut().zip(self.lower.iter().zip(&self.upper)) {
            *x = x.max(*lower).min(*upper);
        }
    }
}

/// An LMI, eigenvalue, generalized-eigenvalue or BMI program.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Program {
    /// The number of variables.
    pub variables: usize,
    /// What to minimize.
    pub cost: Cost,
    /// Blocks that must be positive semidefinite.
    pub positive: Vec<MatrixFunction>,
    /// Linear equations.
    pub equalities: Option<Equalities>,
    /// Bounds on each variable.
    pub bounds: Bounds,
    /// A first point. It need not be feasible.
    pub start: Option<Vec<f64>>,
}

impl Program {
    /// A program with no constraints yet.
    pub fn new(variables: usize, cost: Cost) -> Self {
        Self {
            variables,
            cost,
            positive: Vec::new(),
            equalities: None,
            bounds: Bounds::none(variables),
            start: None,
        }
    }
}
