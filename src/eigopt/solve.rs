//! The one entry point for programs: check the input, choose a method, run it.

use std::time::{Duration, Instant};

use super::{Algorithm, MatrixFunction, Observer, Program, Solution, Status, Stop, TimeLimit};
use crate::Result;

/// The hybrid method proves its answers, so it is the default up to this many rows in a block, though the others
/// may be faster.
const HYBRID_ROWS: usize = 500;
/// With more variables the optimal eigenvalue can be too multiple for any method but the hybrid one.
const FEW_VARIABLES: usize = 200;

/// Minimizes `program` by `method`, or by the method that fits it best.
///
/// That is `Descent` for a program with products of variables, and otherwise `Hybrid`. Only a program with at
/// most 200 variables and a block of over 500 rows goes to `Sqp` (dense) or `Splp` (sparse), which give no lower
/// bound and no certificates.
///
/// A run that ends without an optimum is a [`Status`](super::Status) of the solution, not an error.
///
/// # Errors
/// If the program's parts do not fit each other, or if the method cannot take this kind of program.
pub fn solve(
    program: &Program,
    method: Option<Algorithm>,
    stop: &Stop,
    observer: &mut dyn Observer,
) -> Result<Solution> {
    program.validate()?;
    stop.validate()?;
    let method = method.unwrap_or_else(|| default_method(program));
    match method {
        Algorithm::Hybrid | Algorithm::Centers | Algorithm::Ellipsoid => {
            super::convex::solve(program, method, stop, observer)
        }
        Algorithm::Descent => super::bmi::minimize(program, &Default::default(), stop, observer),
        Algorithm::Polak | Algorithm::Sqp | Algorithm::Splp => {
            let mut solution = super::smooth::solve_program(program, method, stop, observer)?;
            if solution.status == Status::NotFound && program.is_affine() {
                solution.warnings.push("this method cannot prove a program infeasible; hybrid can".into());
            }
            Ok(solution)
        }
    }
}

/// Runs `solver` on `program` so that it ends within twice a time limit that counts from `began`. Not part of the API.
pub fn solve_within(
    program: Program,
    method: Option<Algorithm>,
    (began, length): (Instant, Duration),
    observer: &mut dyn Observer,
    solver: impl FnOnce(&Program, &mut dyn Observer) -> Result<Solution> + Send + 'static,
) -> Result<Solution> {
    let mut nothing =
        Solution::new(method.unwrap_or_else(|| default_method(&program)), Status::Limit, Vec::new());
    nothing.warnings.push(
        "one step of the method outlasted the time limit, so there is no point to report; raise it".into(),
    );
    TimeLimit { began, length }.enforce(observer, nothing, move |observer, _| solver(&program, observer))
}

fn default_method(program: &Program) -> Algorithm {
    if !program.is_affine() {
        return Algorithm::Descent;
    }
    let is_large = |block: &&MatrixFunction| block.size() > HYBRID_ROWS && coupled_rows(block) > HYBRID_ROWS;
    let mut large = program.functions().filter(is_large).peekable();
    if program.variables > FEW_VARIABLES || large.peek().is_none() {
        return Algorithm::Hybrid;
    }
    let fits_sqp = program.functions().all(|block| block.size() <= super::smooth::SQP_LIMIT);
    if fits_sqp && large.any(super::smooth::is_dense) { Algorithm::Sqp } else { Algorithm::Splp }
}

/// The rows with an entry off the diagonal. The hybrid method takes each of the others as a scalar.
fn coupled_rows(block: &MatrixFunction) -> usize {
    let terms = block.linear.iter().map(|term| &term.1).chain([&block.constant]);
    let entries = terms.flat_map(|term| &term.entries).filter(|(i, j, _)| i != j);
    let mut is_coupled = vec![false; block.size()];
    entries.for_each(|&(i, j, _)| (is_coupled[i], is_coupled[j]) = (true, true));
    is_coupled.into_iter().filter(|is_coupled| *is_coupled).count()
}
