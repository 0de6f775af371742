//! The one entry point for programs: check the input, choose a method, run it.

use super::{Algorithm, Observer, Program, Solution, Stop};
use crate::Result;

/// Minimizes `program` by `method`, or by the method that fits it best.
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
            super::smooth::solve_program(program, method, stop, observer)
        }
    }
}

fn default_method(program: &Program) -> Algorithm {
    if !program.is_affine() {
        return Algorithm::Descent;
    }
    Algorithm::Hybrid
}
