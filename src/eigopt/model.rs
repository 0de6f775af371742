//! Builds a program from matrix variables, so that nobody numbers a coefficient.

use std::collections::BTreeMap;

use super::expression::{Entry, Expression, NONE};
use super::{Bounds, Cost, Equalities, MatrixFunction, Program};
use crate::linalg::{C64, Mat, Vector};
use crate::{Error, Result};

#[derive(Clone, Debug)]
enum Goal {
    Linear(Expression),
    MaxEigenvalue(Vec<Expression>),
    GeneralizedEigenvalue(Vec<(Expression, Expression)>),
}

/// Variables, constraints and a cost, from which [`Model::program`] makes a [`Program`].
///
/// Inequalities are not strict, so P = 0 meets `P ⪰ 0` and `AᵀP + PA ⪯ 0` for any A: give such a pair a margin.
/// Without a cost, the convex methods return a point well inside the constraints.
///
/// ```
/// use eigenloop::eigopt::{Expression, Model, Stop, solve};
/// use eigenloop::nalgebra::dmatrix;
///
/// let a = dmatrix![0.0, 1.0; -2.0, -1.0];
/// let mut model = Model::new();
/// let p = model.symmetric(2);
/// model.negative(a.transpose() * &p + &p * &a + Expression::identity(2));
/// model.minimize(p.trace());
/// let solution = solve(&model.program()?, None, &Stop::default(), &mut ())?;
/// assert!((p.at(&solution.x) - dmatrix![1.75, 0.25; 0.25, 0.75]).norm() < 1e-6);
/// # Ok::<(), eigenloop::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Model {
    variables: usize,
    goal: Option<Goal>,
    positive: Vec<Expression>,
    zero: Vec<Expression>,
    bounds: Vec<(Expression, f64, f64)>,
    starts: Vec<(Expression, Expression)>,
}

impl Model {
    /// A model with no variables.
    pub fn new() -> Self {
        Self::default()
    }

    /// A new variable for each list of places, which it fills times the given factors.
    fn declare<P>(&mut self, shape: (usize, usize), variables: impl Iterator<Item = P>) -> Expression
    where
        P: IntoIterator<Item = (usize, usize, C64)>,
    {
        let mut entries = Vec::new();
        for places in variables {
            let monomial = [self.variables, NONE];
            entries.extend(places.into_iter().map(|(row, col, value)| Entry { monomial, row, col, value }));
            self.variables += 1;
        }
        Expression::new(shape, entries)
    }

    /// A real number.
    pub fn scalar(&mut self) -> Expression {
        self.matrix(1, 1)
    }

    /// A real matrix. Its entries join `x` row by row.
    pub fn matrix(&mut self, rows: usize, cols: usize) -> Expression {
        self.declare((rows, cols), (0..rows * cols).map(|k| [(k / cols, k % cols, C64::ONE)]))
    }

    /// A real diagonal matrix.
    pub fn diagonal(&mut self, size: usize) -> Expression {
        self.declare((size, size), (0..size).map(|k| [(k, k, C64::ONE)]))
    }

    /// A real symmetric matrix. Its upper triangle joins `x` row by row.
    pub fn symmetric(&mut self, size: usize) -> Expression {
        let places = (0..size).flat_map(|i| (i..size).map(move |j| (i, j)));
        let mirrored =
            |(i, j)| [(i, j, C64::ONE), (j, i, C64::ONE)].into_iter().take(if i == j { 1 } else { 2 });
        self.declare((size, size), places.map(mirrored))
    }

    /// A complex Hermitian matrix.
    pub fn hermitian(&mut self, size: usize) -> Expression {
        let places = (0..size).flat_map(|i| (i + 1..size).map(move |j| [(i, j, C64::I), (j, i, -C64::I)]));
        self.symmetric(size) + self.declare((size, size), places)
    }

    /// `F ⪰ 0`, for a symmetric or Hermitian F. A complex block of n rows becomes a real one of 2n.
    pub fn positive(&mut self, f: impl Into<Expression>) {
        self.positive.push(f.into());
    }

    /// `F ⪯ 0`.
    pub fn negative(&mut self, f: impl Into<Expression>) {
        self.positive(-f.into());
    }

    /// `left = right`, for affine expressions.
    pub fn equal(&mut self, left: impl Into<Expression>, right: impl Into<Expression>) {
        self.zero.push(left.into() - right);
    }

    /// The linear inequalities `left ≤ right`, entry by entry, as one diagonal block.
    pub fn at_most(&mut self, left: impl Into<Expression>, right: impl Into<Expression>) {
        let slack = right.into() - left;
        let (rows, cols) = slack.shape();
        let on_diagonal = |e: &Entry| Entry { row: e.row * cols + e.col, col: e.row * cols + e.col, ..*e };
        let mut diagonal = Expression::new((rows * cols, rows * cols), slack.entries.iter().map(on_diagonal));
        diagonal.mistake = slack.mistake;
        self.positive(diagonal);
    }

    /// Keeps each entry of a variable, or of a part of one, from `lower` to `upper`. Either may be infinite.
    pub fn bound(&mut self, variable: &Expression, lower: f64, upper: f64) {
        self.bounds.push((variable.clone(), lower, upper));
    }

    /// `Q − S R⁻¹ Sᵀ ⪰ 0` with `R ⪰ 0`, as the block `[Q, S; Sᵀ, R]`.
    pub fn schur_complement(
        &mut self,
        q: impl Into<Expression>,
        s: impl Into<Expression>,
        r: impl Into<Expression>,
    ) {
        let s = s.into();
        self.positive(Expression::blocks(&[&[&q.into(), &s], &[&s.transpose(), &r.into()]]));
    }

    /// The convex quadratic constraint `ZᵀZ ⪯ bound`. For a column Z the bound is a scalar.
    pub fn quadratic(&mut self, z: impl Into<Expression>, bound: impl Into<Expression>) {
        let z = z.into();
        self.schur_complement(bound, z.transpose(), Expression::identity(z.shape().0));
    }

    /// `‖Z‖ ≤ bound` in the spectral norm, which for a vector is the Euclidean one. The bound is a scalar.
    pub fn norm_at_most(&mut self, z: impl Into<Expression>, bound: impl Into<Expression>) {
        let (z, bound) = (z.into(), bound.into());
        let (rows, cols) = z.shape();
        self.schur_complement(&bound * Expression::identity(rows), z, &bound * Expression::identity(cols));
    }

    /// The Riccati inequality `AᵀP + PA + P B R⁻¹ BᵀP + Q ⪯ 0`, with `R ≻ 0`.
    pub fn riccati(
        &mut self,
        p: &Expression,
        a: impl Into<Expression>,
        b: impl Into<Expression>,
        q: impl Into<Expression>,
        r: impl Into<Expression>,
    ) {
        self.schur_complement(-(p * a).plus_transpose() - q, p * b, r);
    }

    /// Minimizes a scalar. One with a constant or a product of variables becomes a 1 × 1 eigenvalue cost.
    pub fn minimize(&mut self, cost: impl Into<Expression>) {
        self.goal = Some(Goal::Linear(cost.into()));
    }

    /// Minimizes the largest eigenvalue of any of the blocks.
    pub fn minimize_max_eigenvalue(&mut self, blocks: impl IntoIterator<Item = Expression>) {
        self.goal = Some(Goal::MaxEigenvalue(blocks.into_iter().collect()));
    }

    /// Minimizes the least λ with `A ⪯ λ B` for every pair (A, B), where each `B ≻ 0`.
    pub fn minimize_generalized_eigenvalue(
        &mut self,
        pencils: impl IntoIterator<Item = (Expression, Expression)>,
    ) {
        self.goal = Some(Goal::GeneralizedEigenvalue(pencils.into_iter().collect()));
    }

    /// Gives a variable, or a part of one, its first value. Variables without one start at zero.
    pub fn start(&mut self, variable: &Expression, value: impl Into<Expression>) {
        self.starts.push((variable.clone(), value.into()));
    }

    /// The program. Its blocks are in the order in which the constraints were given.
    ///
    /// # Errors
    /// If shapes did not fit, a block is not symmetric, an equation is not affine, or an entry is not finite.
    pub fn program(&self) -> Result<Program> {
        let mut program = Program::new(self.variables, self.cost()?);
        program.positive = functions(&self.positive, "constraint")?;
        program.equalities = self.equalities()?;
        let Bounds { lower, upper } = &mut program.bounds;
        for (variable, least, most) in &self.bounds {
            if least.is_nan() || most.is_nan() {
                return Err(Error::invalid("a bound", "it is not a number; use an infinity for no bound"));
            }
            for i in self.plain(variable, "a bound")?.iter().map(|e| e.monomial[0]) {
                (lower[i], upper[i]) = (lower[i].max(*least), upper[i].min(*most));
            }
        }
        for (variable, value) in &self.starts {
            let x = program.start.get_or_insert_with(|| vec![0.0; self.variables]);
            (variable - value).checked("a start")?;
            if value.entries.iter().any(|e| e.monomial[0] != NONE) {
                return Err(Error::invalid("a start", "its value depends on a variable; give a constant"));
            }
            let value = value.complex_at(&[]);
            self.plain(variable, "a start")?
                .iter()
                .for_each(|e| x[e.monomial[0]] = (value[(e.row, e.col)] / e.value).re);
        }
        program.validate()?;
        Ok(program)
    }

    /// The entries of an expression that is a variable as declared.
    fn plain<'a>(&self, variable: &'a Expression, name: &str) -> Result<&'a [Entry]> {
        let entries = &variable.checked(name)?.entries;
        let mut places = std::collections::BTreeSet::new();
        let mut is_plain = |e: &Entry| {
            let is_unit = [C64::ONE, C64::I, -C64::I].contains(&e.value);
            e.monomial[0] < self.variables
                && e.monomial[1] == NONE
                && is_unit
                && places.insert((e.row, e.col, e.value.im == 0.0))
        };
        if entries.iter().all(&mut is_plain) {
            return Ok(entries);
        }
        Err(Error::invalid(name, "it applies to a variable of this model or a part of one, not to a formula"))
    }

    fn cost(&self) -> Result<Cost> {
        let mut c = vec![0.0; self.variables];
        match &self.goal {
            None => Ok(Cost::Linear(c)),
            Some(Goal::Linear(cost)) => {
                if cost.checked("the cost")?.shape() != (1, 1) {
                    return Err(Error::shape(
                        "the cost",
                        cost.shape(),
                        "it must be a scalar, such as a trace",
                    ));
                }
                let function = cost.to_function("the cost")?;
                if !cost.entries.iter().all(|e| e.monomial[0] < self.variables && e.monomial[1] == NONE) {
                    return Ok(Cost::MaxEigenvalue(vec![function]));
                }
                cost.entries.iter().for_each(|e| c[e.monomial[0]] = e.value.re);
                Ok(Cost::Linear(c))
            }
            Some(Goal::MaxEigenvalue(blocks)) => {
                Ok(Cost::MaxEigenvalue(functions(blocks, "the cost's block")?))
            }
            Some(Goal::GeneralizedEigenvalue(pencils)) => {
                let pair = |(k, (a, b)): (usize, &(Expression, Expression))| {
                    let convert = |f: &Expression, name: &str| {
                        let f = if a.is_real() && b.is_real() { f.clone() } else { f.real_form() };
                        f.to_function(&format!("{name} of pencil {}", k + 1))
                    };
                    Ok((convert(a, "A")?, convert(b, "B")?))
                };
                Ok(Cost::GeneralizedEigenvalue(pencils.iter().enumerate().map(pair).collect::<Result<_>>()?))
            }
        }
    }

    fn equalities(&self) -> Result<Option<Equalities>> {
        let m = self.variables;
        let mut rows = BTreeMap::new();
        for (k, zero) in self.zero.iter().enumerate() {
            let name = format!("equation {}", k + 1);
            for e in &zero.checked(&name)?.entries {
                if e.monomial[1] != NONE || (m..NONE).contains(&e.monomial[0]) {
                    return Err(Error::invalid(name, "it must be affine in this model's variables"));
                }
                for (part, value) in
                    [e.value.re, e.value.im].into_iter().enumerate().filter(|part| part.1 != 0.0)
                {
                    rows.entry((k, e.row, e.col, part)).or_insert_with(|| vec![0.0; m + 1])
                        [e.monomial[0].min(m)] = value;
                }
            }
        }
        let rows: Vec<_> = rows.into_values().collect();
        let (a, b) =
            (Mat::from_fn(rows.len(), m, |i, j| rows[i][j]), Vector::from_fn(rows.len(), |i, _| -rows[i][m]));
        Ok((!rows.is_empty()).then_some(Equalities { a, b }))
    }
}

fn functions(blocks: &[Expression], name: &str) -> Result<Vec<MatrixFunction>> {
    blocks.iter().enumerate().map(|(k, block)| block.to_function(&format!("{name} {}", k + 1))).collect()
}
