//! A program over the user's own matrix functions, and its checks.

use std::rc::Rc;

use super::problem::{Family, Problem};
use super::search::Search;
use super::sensitivity::{Sensitivity, sensitivity};
use super::spectrum::Technique;
use super::{SmoothMatrix, run};
use crate::eigopt::{
    Algorithm, Bounds, Cost, Equalities, MatrixFunction, Observer, Program, Solution, Stop, Symmetric,
};
use crate::linalg::{Random, mul_tn, norm_max};
use crate::{Error, Result};

/// Minimize the largest eigenvalue over one or more smooth matrix functions, under semidefinite constraints,
/// linear equalities and bounds. Unless every function is affine, the minimum that is found is a local one.
///
/// ```
/// use eigenloop::eigopt::{Algorithm, SmoothMatrix, SmoothProgram, Stop};
/// use eigenloop::nalgebra::{DMatrix, dmatrix};
///
/// struct Saddle;
/// impl SmoothMatrix for Saddle {
///     fn size(&self) -> usize {
///         2
///     }
///     fn product(&self, x: &[f64], v: &DMatrix<f64>) -> DMatrix<f64> {
///         dmatrix![x[0].exp(), x[1]; x[1], 2.0 - x[0].exp()] * v
///     }
///     fn derivative(&self, x: &[f64], d: &[f64], v: &DMatrix<f64>) -> DMatrix<f64> {
///         dmatrix![x[0].exp() * d[0], d[1]; d[1], -x[0].exp() * d[0]] * v
///     }
/// }
///
/// let program = SmoothProgram::new(vec![1.0, 2.0]).max_eigenvalue(Saddle);
/// let solution = program.solve(Some(Algorithm::Sqp), &Stop::default(), &mut ())?;
/// assert!((solution.value.unwrap() - 1.0).abs() < 1e-8 && solution.multiplicity == [2]);
/// # Ok::<(), eigenloop::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct SmoothProgram<'a> {
    /// Those of the cost come first.
    pub(super) families: Vec<Family<'a>>,
    pub(super) start: Vec<f64>,
    pub(super) equalities: Option<Equalities>,
    pub(super) bounds: Bounds,
}

impl std::fmt::Debug for SmoothProgram<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SmoothProgram").field("start", &self.start).finish_non_exhaustive()
    }
}

impl<'a> SmoothProgram<'a> {
    /// A program with a variable for each entry of `start`, and no cost yet. The functions must be defined at
    /// the start, but it need not be feasible.
    pub fn new(start: Vec<f64>) -> Self {
        Self { families: Vec::new(), bounds: Bounds::none(start.len()), start, equalities: None }
    }

    /// Adds λmax(A(x)) to the terms whose largest is minimized.
    pub fn max_eigenvalue(self, a: impl SmoothMatrix + 'a) -> Self {
        self.with(Rc::new(a), None, &[1.0], true)
    }

    /// Adds max |λ(A(x))| to the terms whose largest is minimized.
    pub fn max_abs_eigenvalue(self, a: impl SmoothMatrix + 'a) -> Self {
        self.with(Rc::new(a), None, &[1.0, -1.0], true)
    }

    /// Adds λmax(A(x), B(x)), where B(x) ≻ 0, to the terms whose largest is minimized.
    pub fn generalized_eigenvalue(self, a: impl SmoothMatrix + 'a, b: impl SmoothMatrix + 'a) -> Self {
        self.with(Rc::new(a), Some(Rc::new(b)), &[1.0], true)
    }

    /// Requires C(x) ⪰ 0.
    pub fn positive(self, c: impl SmoothMatrix + 'a) -> Self {
        self.with(Rc::new(c), None, &[-1.0], false)
    }

    /// Sets the linear equalities.
    pub fn equalities(self, equalities: Equalities) -> Self {
        Self { equalities: Some(equalities), ..self }
    }

    /// Sets the bounds. No function is evaluated outside them.
    pub fn bounds(self, bounds: Bounds) -> Self {
        Self { bounds, ..self }
    }

    fn with(
        mut self,
        a: Rc<dyn SmoothMatrix + 'a>,
        b: Option<Rc<dyn SmoothMatrix + 'a>>,
        signs: &[f64],
        objective: bool,
    ) -> Self {
        for (i, &weight) in signs.iter().enumerate() {
            let at = if objective {
                self.families.partition_point(|family| family.objective)
            } else {
                self.families.len()
            };
            self.families.insert(at, Family { a: a.clone(), b: b.clone(), weight, objective, mirror: i > 0 });
        }
        self
    }

    /// Minimizes by `Sqp`, `Splp` or `Polak`, or by the one of them that fits the program's size.
    ///
    /// # Errors
    /// If the parts do not fit each other, if a function is not symmetric or not finite at the start, or if the
    /// method cannot take the program.
    pub fn solve(
        &self,
        method: Option<Algorithm>,
        stop: &Stop,
        observer: &mut dyn Observer,
    ) -> Result<Solution> {
        self.validate()?;
        stop.validate()?;
        let size = self.families.iter().map(|family| family.a.size()).max().unwrap_or(0);
        run::solve(
            self,
            method.unwrap_or_else(|| run::fitting_method(size, self.start.len())),
            stop,
            observer,
        )
    }

    /// The multipliers at `x`, usually a solution. Eigenvalues within the relative `tolerance` of the largest
    /// count as equal to it, and so does a variable that near its bound. Memory grows with the square of the
    /// number of variables.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve), or if a function is not defined at `x`.
    pub fn sensitivity(&self, x: &[f64], tolerance: f64) -> Result<Sensitivity> {
        let at_x = Self { start: x.to_vec(), ..self.clone() };
        at_x.validate()?;
        Stop { tolerance: Some(tolerance), ..Stop::default() }.validate()?;
        Error::check_limit(
            "the number of variables for a sensitivity",
            x.len(),
            10_000,
            "use the solution's dual matrices",
        )?;
        let mut problem = self.problem(self.families.clone(), x, Technique::Shifted)?;
        loop {
            let start = problem.scaled(x);
            let wanted: Vec<_> = problem.solvers.iter().map(|solver| solver.wanted).collect();
            let search = Search::new(problem, start, Stop::default(), tolerance.min(1e-8))?
                .ok_or_else(|| undefined("x"))?;
            let counts = search.multiplicities(tolerance);
            // A cluster is whole once an accurate eigenvalue lies below it.
            let complete = |i: usize| search.point.spectra[i].is_full() || counts[i] < wanted[i];
            if (0..counts.len()).all(complete) {
                return Ok(sensitivity(&search, self.equalities.as_ref(), tolerance)?);
            }
            problem = search.problem;
            for ((solver, count), before) in problem.solvers.iter_mut().zip(counts).zip(wanted) {
                solver.wanted = before.max(2 * count);
                Error::check_limit(
                    "the multiplicity for a sensitivity",
                    count,
                    100,
                    "use a smaller tolerance",
                )?;
            }
        }
    }

    pub(super) fn problem(
        &self,
        families: Vec<Family<'a>>,
        x: &[f64],
        technique: Technique,
    ) -> Result<Problem<'a>> {
        Ok(Problem::new(families, &self.bounds, self.equalities.as_ref(), x, technique)?)
    }

    fn validate(&self) -> Result<()> {
        let variables = self.bounds.lower.len();
        let (equalities, bounds, start) =
            (self.equalities.clone(), self.bounds.clone(), Some(self.start.clone()));
        Program { equalities, bounds, start, ..Program::new(variables, Cost::Linear(vec![0.0; variables])) }
            .validate()?;
        if !self.families.iter().any(|family| family.objective && family.a.size() > 0) {
            return Err(Error::invalid(
                "the cost",
                "it has no eigenvalue; give it a function with at least one row",
            ));
        }
        let mut x = self.start.clone();
        self.bounds.clamp(&mut x);
        for family in &self.families {
            std::iter::once(&family.a)
                .chain(&family.b)
                .try_for_each(|function| check(&**function, family.a.size(), &x))?;
        }
        Ok(())
    }
}

/// The same program, for a sensitivity or to add functions of one's own. A linear cost is a 1 × 1 family.
impl<'a> TryFrom<&'a Program> for SmoothProgram<'a> {
    type Error = Error;

    fn try_from(program: &'a Program) -> Result<Self> {
        program.validate()?;
        let start = program.start.clone().unwrap_or_else(|| vec![0.0; program.variables]);
        let empty = Self {
            equalities: program.equalities.clone(),
            ..Self::new(start).bounds(program.bounds.clone())
        };
        let with_cost = match &program.cost {
            Cost::Linear(c) => {
                let mut cost = MatrixFunction::new(Symmetric::from_entries(1, []));
                c.iter()
                    .enumerate()
                    .try_for_each(|(k, c)| cost.add_linear(k, Symmetric::from_entries(1, [(0, 0, *c)])))?;
                empty.max_eigenvalue(cost)
            }
            Cost::MaxEigenvalue(blocks) => blocks.iter().fold(empty, Self::max_eigenvalue),
            Cost::MaxAbsEigenvalue(blocks) => blocks.iter().fold(empty, Self::max_abs_eigenvalue),
            Cost::GeneralizedEigenvalue(pencils) => {
                pencils.iter().fold(empty, |all, (a, b)| all.generalized_eigenvalue(a, b))
            }
        };
        Ok(program.positive.iter().fold(with_cost, Self::positive))
    }
}

pub(super) fn undefined(place: &str) -> Error {
    Error::invalid(
        place,
        "a matrix is not finite there, or a pencil's B is not positive definite; give another point",
    )
}

/// Tries each method of a function once, so that a wrong shape is an error rather than a panic later.
fn check(function: &dyn SmoothMatrix, n: usize, x: &[f64]) -> Result<()> {
    let expect = |name: &str, shape: (usize, usize), wanted: (usize, usize)| match shape == wanted {
        true => Ok(()),
        false => Err(Error::shape(name, shape, format!("it must be {} × {}", wanted.0, wanted.1))),
    };
    expect("a pencil's B", (function.size(), function.size()), (n, n))?;
    let probe = Random::new(0, 0).matrix(n, 2);
    let product = function.product(x, &probe);
    expect("a matrix function's product", product.shape(), (n, 2))?;
    expect(
        "a matrix function's derivative",
        function.derivative(x, &vec![1.0; x.len()], &probe).shape(),
        (n, 2),
    )?;
    expect("a matrix function's slopes", function.slopes(x, &probe).shape(), (4, x.len()))?;
    function
        .matrix(x)
        .map_or(Ok(()), |stored| expect("a matrix function's matrix", stored.shape(), (n, n)))?;
    let small = mul_tn(&probe, &product);
    if !norm_max(&product).is_finite() {
        Err(undefined("start"))
    } else if (small[(0, 1)] - small[(1, 0)]).abs() > 1e-8 * probe.norm() * product.norm() {
        Err(Error::invalid(
            "a matrix function",
            "its products are not those of a symmetric matrix; make them so",
        ))
    } else {
        Ok(())
    }
}
