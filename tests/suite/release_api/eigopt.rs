//! `eigenloop::eigopt`, as released.

use std::fmt::Debug;
use std::ops::{Add, ControlFlow, Mul, Neg, Sub};
use std::time::Instant;

use eigenloop::eigopt::{
    Algorithm, Bounds, Centers, Cost, Equalities, Evaluation, Expression, MatrixFunction, Model, Observer,
    Program, Progress, Sensitivity, SmoothMatrix, SmoothProgram, Solution, Splitting, Status, StepRule, Stop,
    Symmetric, solve,
};
use eigenloop::formats::Document;
use eigenloop::nalgebra::{Complex, DMatrix, DVector};
use eigenloop::{Error, Matrix, Result};

use super::{Auto, Data};

const _: fn(&Program, Option<Algorithm>, &Stop, &mut dyn Observer) -> Result<Solution> = solve;

implements!(Algorithm: Data + Copy + Eq);
variants!(Algorithm { Hybrid, Centers, Ellipsoid, Descent, Polak, Sqp, Splp });
const _: fn(Algorithm) -> &'static str = Algorithm::name;

implements!(Bounds: Data);
fields!(exhaustive Bounds { lower: Vec<f64>, upper: Vec<f64> });
const _: fn(usize) -> Bounds = Bounds::none;

implements!(Centers: Data + Copy + Default);
fields!(Centers { predictor: bool, theta: f64, weight: Option<f64>, step_rule: StepRule });
const _: fn(&Centers, &Program, &Stop, &mut dyn Observer) -> Result<Solution> = Centers::solve;

implements!(Cost: Data);
variants! { Cost {
    Linear(Vec<f64>), MaxEigenvalue(Vec<MatrixFunction>), MaxAbsEigenvalue(Vec<MatrixFunction>),
    GeneralizedEigenvalue(Vec<(MatrixFunction, MatrixFunction)>),
}}

implements!(Equalities: Data);
fields!(exhaustive Equalities { a: DMatrix<f64>, b: DVector<f64> });

implements!(Evaluation: Data + Copy);
fields!(Evaluation { value: f64, violation: f64 });

implements!(Expression: Auto + Clone + Debug + From<&'a DMatrix<Complex<f64>>> + From<&'a DMatrix<f64>>);
implements!(Expression: From<&'a Expression> + From<DMatrix<Complex<f64>>> + From<DMatrix<f64>> + From<f64>);
implements!(Expression: Neg<Output = Expression>);
implements!(&'a Expression: Neg<Output = Expression>);
implements!(f64: Add<&'a Expression, Output = Expression> + Add<Expression, Output = Expression>);
implements!(f64: Sub<&'a Expression, Output = Expression> + Sub<Expression, Output = Expression>);
implements!(f64: Mul<&'a Expression, Output = Expression> + Mul<Expression, Output = Expression>);
implements!(DMatrix<f64>: Add<&'a Expression, Output = Expression> + Add<Expression, Output = Expression>);
implements!(DMatrix<f64>: Sub<&'a Expression, Output = Expression> + Sub<Expression, Output = Expression>);
implements!(DMatrix<f64>: Mul<&'a Expression, Output = Expression> + Mul<Expression, Output = Expression>);
implements!(&'a DMatrix<f64>: Add<&'a Expression, Output = Expression>);
implements!(&'a DMatrix<f64>: Add<Expression, Output = Expression>);
implements!(&'a DMatrix<f64>: Sub<&'a Expression, Output = Expression>);
implements!(&'a DMatrix<f64>: Sub<Expression, Output = Expression>);
implements!(&'a DMatrix<f64>: Mul<&'a Expression, Output = Expression>);
implements!(&'a DMatrix<f64>: Mul<Expression, Output = Expression>);
implements!(DMatrix<Complex<f64>>: Add<&'a Expression, Output = Expression>);
implements!(DMatrix<Complex<f64>>: Add<Expression, Output = Expression>);
implements!(DMatrix<Complex<f64>>: Sub<&'a Expression, Output = Expression>);
implements!(DMatrix<Complex<f64>>: Sub<Expression, Output = Expression>);
implements!(DMatrix<Complex<f64>>: Mul<&'a Expression, Output = Expression>);
implements!(DMatrix<Complex<f64>>: Mul<Expression, Output = Expression>);
implements!(&'a DMatrix<Complex<f64>>: Add<&'a Expression, Output = Expression>);
implements!(&'a DMatrix<Complex<f64>>: Add<Expression, Output = Expression>);
implements!(&'a DMatrix<Complex<f64>>: Sub<&'a Expression, Output = Expression>);
implements!(&'a DMatrix<Complex<f64>>: Sub<Expression, Output = Expression>);
implements!(&'a DMatrix<Complex<f64>>: Mul<&'a Expression, Output = Expression>);
implements!(&'a DMatrix<Complex<f64>>: Mul<Expression, Output = Expression>);
generic!([T: Into<Expression>] fn(Expression, T) -> Expression = |a, b| a + b);
generic!([T: Into<Expression>] fn(&Expression, T) -> Expression = |a, b| a + b);
generic!([T: Into<Expression>] fn(Expression, T) -> Expression = |a, b| a - b);
generic!([T: Into<Expression>] fn(&Expression, T) -> Expression = |a, b| a - b);
generic!([T: Into<Expression>] fn(Expression, T) -> Expression = |a, b| a * b);
generic!([T: Into<Expression>] fn(&Expression, T) -> Expression = |a, b| a * b);
const _: fn(usize, usize) -> Expression = Expression::zeros;
const _: fn(usize) -> Expression = Expression::identity;
const _: fn(&[&[&Expression]]) -> Expression = Expression::blocks;
const _: fn(&Expression) -> (usize, usize) = Expression::shape;
const _: fn(&Expression) -> Expression = Expression::transpose;
const _: fn(&Expression) -> Expression = Expression::plus_transpose;
const _: fn(&Expression) -> Expression = Expression::trace;
const _: fn(&Expression, (usize, usize), (usize, usize)) -> Expression = Expression::part;
const _: fn(&Expression, &[f64]) -> DMatrix<f64> = Expression::at;
const _: fn(&Expression, &[f64]) -> DMatrix<Complex<f64>> = Expression::complex_at;

implements!(MatrixFunction: Data + SmoothMatrix);
const _: fn(Symmetric) -> MatrixFunction = MatrixFunction::new;
const _: fn(&mut MatrixFunction, usize, Symmetric) -> Result<()> = MatrixFunction::add_linear;
const _: fn(&mut MatrixFunction, usize, usize, Symmetric) -> Result<()> = MatrixFunction::add_bilinear;
const _: fn(&MatrixFunction) -> usize = MatrixFunction::size;
const _: fn(&MatrixFunction) -> bool = MatrixFunction::is_affine;
const _: fn(&MatrixFunction, &[f64]) -> DMatrix<f64> = MatrixFunction::at;
const _: fn(MatrixFunction) -> MatrixFunction = MatrixFunction::negated;

implements!(Model: Auto + Clone + Debug + Default);
const _: fn() -> Model = Model::new;
const _: fn(&mut Model) -> Expression = Model::scalar;
const _: fn(&mut Model, usize, usize) -> Expression = Model::matrix;
const _: fn(&mut Model, usize) -> Expression = Model::diagonal;
const _: fn(&mut Model, usize) -> Expression = Model::symmetric;
const _: fn(&mut Model, usize) -> Expression = Model::hermitian;
generic!([A: Into<Expression>] fn(&mut Model, A) = Model::positive);
generic!([A: Into<Expression>] fn(&mut Model, A) = Model::negative);
generic!([A: Into<Expression>, B: Into<Expression>] fn(&mut Model, A, B) = Model::equal);
generic!([A: Into<Expression>, B: Into<Expression>] fn(&mut Model, A, B) = Model::at_most);
const _: fn(&mut Model, &Expression, f64, f64) = Model::bound;
generic! {
    [A: Into<Expression>, B: Into<Expression>, C: Into<Expression>]
    fn(&mut Model, A, B, C) = Model::schur_complement
}
generic!([A: Into<Expression>, B: Into<Expression>] fn(&mut Model, A, B) = Model::quadratic);
generic!([A: Into<Expression>, B: Into<Expression>] fn(&mut Model, A, B) = Model::norm_at_most);
generic! {
    [A: Into<Expression>, B: Into<Expression>, C: Into<Expression>, D: Into<Expression>]
    fn(&mut Model, &Expression, A, B, C, D) = Model::riccati
}
generic!([A: Into<Expression>] fn(&mut Model, A) = Model::minimize);
generic!([A: IntoIterator<Item = Expression>] fn(&mut Model, A) = Model::minimize_max_eigenvalue);
generic! {
    [A: IntoIterator<Item = (Expression, Expression)>]
    fn(&mut Model, A) = Model::minimize_generalized_eigenvalue
}
generic!([A: Into<Expression>] fn(&mut Model, &Expression, A) = Model::start);
const _: fn(&Model) -> Result<Program> = Model::program;

implements!(Program: Data);
generic!(['a] fn(&'a Program) -> Result<SmoothProgram<'a>, Error> = TryFrom::try_from);
fields! { Program {
    variables: usize, cost: Cost, positive: Vec<MatrixFunction>, equalities: Option<Equalities>,
    bounds: Bounds, start: Option<Vec<f64>>,
}}
const _: fn(usize, Cost) -> Program = Program::new;
const _: fn(&Program) -> bool = Program::is_affine;
const _: fn(&Program, &[f64]) -> Result<Evaluation> = Program::evaluate;

implements!(Progress: Data + Copy);
fields!(Progress { iteration: usize, value: f64, lower_bound: Option<f64> });

implements!(Sensitivity: Data);
fields! { Sensitivity {
    value: f64, eigenvectors: Vec<DMatrix<f64>>, dual: Vec<DMatrix<f64>>, equalities: Vec<f64>,
    bounds: Vec<f64>, residual: f64, splittings: Vec<Splitting>,
}}

implements!(SmoothProgram<'a>: Clone + Debug + Unpin);
generic!(['a] fn(Vec<f64>) -> SmoothProgram<'a> = SmoothProgram::new);
generic! {
    ['a, A: SmoothMatrix + 'a]
    fn(SmoothProgram<'a>, A) -> SmoothProgram<'a> = SmoothProgram::max_eigenvalue
}
generic! {
    ['a, A: SmoothMatrix + 'a]
    fn(SmoothProgram<'a>, A) -> SmoothProgram<'a> = SmoothProgram::max_abs_eigenvalue
}
generic! {
    ['a, A: SmoothMatrix + 'a, B: SmoothMatrix + 'a]
    fn(SmoothProgram<'a>, A, B) -> SmoothProgram<'a> = SmoothProgram::generalized_eigenvalue
}
generic!(['a, A: SmoothMatrix + 'a] fn(SmoothProgram<'a>, A) -> SmoothProgram<'a> = SmoothProgram::positive);
generic!(['a] fn(SmoothProgram<'a>, Equalities) -> SmoothProgram<'a> = SmoothProgram::equalities);
generic!(['a] fn(SmoothProgram<'a>, Bounds) -> SmoothProgram<'a> = SmoothProgram::bounds);
generic! {
    ['a]
    fn(&SmoothProgram<'a>, Option<Algorithm>, &Stop, &mut dyn Observer) -> Result<Solution> =
        SmoothProgram::solve
}
generic!(['a] fn(&SmoothProgram<'a>, &[f64], f64) -> Result<Sensitivity> = SmoothProgram::sensitivity);

implements!(Solution: Data);
implements!(Document: From<&'a Solution>);
fields! { Solution {
    status: Status, method: Algorithm, value: Option<f64>, x: Vec<f64>, lower_bound: Option<f64>,
    nearby_bound: Option<f64>, multiplicity: Vec<usize>, dual: Vec<DMatrix<f64>>, ray: Option<Vec<f64>>,
    iterations: usize, newton_steps: usize, evaluations: usize, history: Vec<f64>, warnings: Vec<String>,
}}

implements!(Splitting: Data);
fields!(Splitting { rate: f64, direction: Vec<f64> });

implements!(Status: Data + Copy + Eq);
variants!(Status { Converged, Stalled, Limit, Interrupted, Infeasible, Unbounded, NotFound });
const _: fn(Status) -> &'static str = Status::name;

implements!(StepRule: Data + Copy + Eq);
variants!(StepRule { Exact, Damped });

implements!(Stop: Data + Copy + Default);
fields!(Stop { tolerance: Option<f64>, iterations: Option<usize>, deadline: Option<Instant> });

implements!(Symmetric: Data);
generic!([A: IntoIterator<Item = (usize, usize, f64)>] fn(usize, A) -> Symmetric = Symmetric::from_entries);
generic!([A: Into<Matrix>] fn(A) -> Result<Symmetric> = Symmetric::new);

/// A user's type, with only the methods that the traits require.
struct Own;

impl SmoothMatrix for Own {
    fn size(&self) -> usize {
        1
    }
    fn product(&self, _: &[f64], vectors: &DMatrix<f64>) -> DMatrix<f64> {
        vectors.clone()
    }
    fn derivative(&self, _: &[f64], _: &[f64], vectors: &DMatrix<f64>) -> DMatrix<f64> {
        vectors * 0.0
    }
}

impl Observer for Own {
    fn observe(&mut self, _: &Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

const _: fn(&Own) -> usize = <Own as SmoothMatrix>::size;
const _: fn(&Own, &[f64], &DMatrix<f64>) -> DMatrix<f64> = <Own as SmoothMatrix>::product;
const _: fn(&Own, &[f64], &[f64], &DMatrix<f64>) -> DMatrix<f64> = <Own as SmoothMatrix>::derivative;
const _: fn(&Own, &[f64], &DMatrix<f64>) -> DMatrix<f64> = <Own as SmoothMatrix>::slopes;
const _: fn(&Own, &[f64]) -> Option<Matrix> = <Own as SmoothMatrix>::matrix;
const _: fn(&Own) -> bool = <Own as SmoothMatrix>::is_affine;
const _: fn(&mut Own, &Progress) -> ControlFlow<()> = <Own as Observer>::observe;
const _: &dyn SmoothMatrix = &Own;
implements!((): Observer);
generic!([F: FnMut(&Progress) -> ControlFlow<()>] fn(&mut F, &Progress) -> ControlFlow<()> = F::observe);
