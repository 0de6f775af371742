//! Eigenvalue optimization: matrix functions, programs over them, and a file for each method.

mod block;
pub mod bmi;
mod challenge;
mod convex;
pub(crate) mod descent;
mod expression;
mod function;
mod interrupt;
mod line_search;
mod model;
pub(crate) mod multiplicity;
mod program;
mod quadratic;
mod secants;
mod smooth;
mod solution;
mod solve;
mod time_limit;

pub(crate) use block::Block;
pub use convex::{Centers, Ellipsoid, StepRule};
pub use expression::Expression;
pub use function::{MatrixFunction, Symmetric};
pub(crate) use interrupt::{Cutoff, Interrupt};
pub(crate) use line_search::{Trial, line_search};
pub use model::Model;
pub use program::{Bounds, Cost, Equalities, Evaluation, Program};
pub(crate) use quadratic::{Group, simplex_qp};
pub(crate) use secants::Secants;
pub use smooth::{Sensitivity, SmoothMatrix, SmoothProgram, Splitting};
pub use solution::{Algorithm, Observer, Progress, Solution, Status, Stop};
pub use solve::solve;
#[doc(hidden)]
pub use solve::solve_within;
pub(crate) use time_limit::{HandOver, TimeLimit};
