//! A program: what to minimize, and under which constraints.

use nalgebra::{DMatrix, DVector};

use super::MatrixFunction;
use crate::linalg::{definite_eigen, dot, symmetric_eigenvalues};
use crate::{Breakdown, Error, Result};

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
    /// The same over `n` variables, of which the new ones are free.
    pub(crate) fn extended(&self, n: usize) -> Self {
        let mut all = self.clone();
        all.lower.resize(n, f64::NEG_INFINITY);
        all.upper.resize(n, f64::INFINITY);
        all
    }

    /// No bounds on `variables` variables.
    pub fn none(variables: usize) -> Self {
        Self { lower: vec![f64::NEG_INFINITY; variables], upper: vec![f64::INFINITY; variables] }
    }

    pub(crate) fn contains(&self, x: &[f64]) -> bool {
        x.iter()
            .zip(self.lower.iter().zip(&self.upper))
            .all(|(x, (lower, upper))| (lower..=upper).contains(&x))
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

    /// Whether no block holds a product of variables.
    pub fn is_affine(&self) -> bool {
        self.functions().all(MatrixFunction::is_affine)
    }

    /// Every block of the cost and of the constraints.
    pub(crate) fn functions(&self) -> impl Iterator<Item = &MatrixFunction> {
        let (blocks, pencils): (&[_], &[_]) = match &self.cost {
            Cost::Linear(_) => (&[], &[]),
            Cost::MaxEigenvalue(blocks) | Cost::MaxAbsEigenvalue(blocks) => (blocks, &[]),
            Cost::GeneralizedEigenvalue(pencils) => (&[], pencils),
        };
        blocks.iter().chain(pencils.iter().flat_map(|(a, b)| [a, b])).chain(&self.positive)
    }

    /// The objective and the worst violation of a constraint at `x`.
    ///
    /// # Errors
    /// If the program is malformed, or `x` has the wrong length or is not finite.
    pub fn evaluate(&self, x: &[f64]) -> Result<Evaluation> {
        self.validate()?;
        self.check_vector("x", x)?;
        Ok(Evaluation { value: self.objective(x)?, violation: self.violation(x)? })
    }

    /// The objective at `x`; infinite where some B(x) is not positive definite.
    pub(crate) fn objective(&self, x: &[f64]) -> Result<f64, Breakdown> {
        let mut values = Vec::new();
        match &self.cost {
            Cost::Linear(c) => values.push(dot(c, x)),
            Cost::MaxEigenvalue(blocks) | Cost::MaxAbsEigenvalue(blocks) => {
                for block in blocks {
                    values.extend(symmetric_eigenvalues(&block.at(x))?);
                }
            }
            Cost::GeneralizedEigenvalue(pencils) => {
                for (a, b) in pencils {
                    values.extend(
                        definite_eigen(&a.at(x), &b.at(x))?.map_or(vec![f64::INFINITY], |e| e.values),
                    );
                }
            }
        }
        let absolute = matches!(self.cost, Cost::MaxAbsEigenvalue(_));
        Ok(values.iter().fold(f64::NEG_INFINITY, |top, v| top.max(if absolute { v.abs() } else { *v })))
    }

    /// See [`Evaluation::violation`].
    pub(crate) fn violation(&self, x: &[f64]) -> Result<f64, Breakdown> {
        let mut worst = 0.0_f64;
        for block in &self.positive {
            worst = worst.max(symmetric_eigenvalues(&block.at(x))?.first().map_or(0.0, |least| -least));
        }
        if let Some(Equalities { a, b }) = &self.equalities {
            worst = (a * DVector::from_column_slice(x) - b).iter().fold(worst, |top, r| top.max(r.abs()));
        }
        let bounds = self.bounds.lower.iter().zip(&self.bounds.upper);
        Ok(x.iter().zip(bounds).fold(worst, |top, (x, (lower, upper))| top.max(lower - x).max(x - upper)))
    }

    /// Checks that the parts fit each other and hold only finite numbers.
    pub(crate) fn validate(&self) -> Result<()> {
        self.check_cost()?;
        self.functions().try_for_each(|function| self.check_function(function))?;
        if let Some(Equalities { a, b }) = &self.equalities {
            if a.shape() != (b.len(), self.variables) {
                let expected = format!("b and the variables make it {} × {}", b.len(), self.variables);
                return Err(Error::shape("the equalities' A", a.shape(), expected));
            }
            if !a.iter().chain(b).all(|v| v.is_finite()) {
                return Err(Error::invalid("equalities", NOT_FINITE));
            }
        }
        self.check_length("the lower bounds", &self.bounds.lower)?;
        self.check_length("the upper bounds", &self.bounds.upper)?;
        for (i, (&lower, &upper)) in self.bounds.lower.iter().zip(&self.bounds.upper).enumerate() {
            if !(lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
                let problem = format!("no number lies from {lower} to {upper}; widen them");
                return Err(Error::invalid(format!("the bounds of variable {}", i + 1), problem));
            }
        }
        self.start.iter().try_for_each(|start| self.check_vector("start", start))
    }

    fn check_cost(&self) -> Result<()> {
        let rows: usize = match &self.cost {
            Cost::Linear(c) => return self.check_vector("the linear cost", c),
            Cost::MaxEigenvalue(blocks) | Cost::MaxAbsEigenvalue(blocks) => {
                blocks.iter().map(MatrixFunction::size).sum()
            }
            Cost::GeneralizedEigenvalue(pencils) => {
                if let Some((a, b)) = pencils.iter().find(|(a, b)| a.size() != b.size()) {
                    let expected = format!("its block of A is {0} × {0}", a.size());
                    return Err(Error::shape("a block of B", (b.size(), b.size()), expected));
                }
                pencils.iter().map(|(a, _)| a.size()).sum()
            }
        };
        if rows == 0 {
            return Err(Error::invalid(
                "the cost",
                "it has no eigenvalue; give it a block with at least one row",
            ));
        }
        Ok(())
    }

    fn check_function(&self, function: &MatrixFunction) -> Result<()> {
        let linear = function.linear.iter().map(|(i, term)| (*i, term));
        let terms = linear.chain(function.bilinear.iter().map(|(i, j, term)| (*i.max(j), term)));
        if let Some((i, _)) = terms.clone().find(|term| term.0 >= self.variables) {
            let problem = format!("it uses variable {}, but the program has {}", i + 1, self.variables);
            return Err(Error::invalid("a matrix function", problem));
        }
        let mut entries = terms.map(|term| term.1).chain([&function.constant]).flat_map(|term| &term.entries);
        if entries.any(|entry| !entry.2.is_finite()) {
            return Err(Error::invalid("a matrix function", NOT_FINITE));
        }
        Ok(())
    }

    fn check_vector(&self, name: &str, values: &[f64]) -> Result<()> {
        self.check_length(name, values)?;
        if values.iter().all(|v| v.is_finite()) { Ok(()) } else { Err(Error::invalid(name, NOT_FINITE)) }
    }

    fn check_length(&self, name: &str, values: &[f64]) -> Result<()> {
        if values.len() == self.variables {
            return Ok(());
        }
        let problem = format!("{} entries for {} variables; give one for each", values.len(), self.variables);
        Err(Error::invalid(name, problem))
    }
}

const NOT_FINITE: &str = "an entry is not a finite number; replace it";

/// How good a point is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// The objective; infinite where a pencil's B(x) is not positive definite.
    pub value: f64,
    /// The largest of: minus the least eigenvalue of a constraint, an equation's absolute residual, and the
    /// distance past a bound. Zero at a feasible point.
    pub violation: f64,
}
