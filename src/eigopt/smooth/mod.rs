//! Methods for matrices that are large, that have many variables, or that depend nonlinearly on them.
//!
//! `sqp`, `splp` and `polak` are the methods. They share a `Problem`, its `EvaluatedPoint`s, and a `Search`.

mod frank_wolfe;
mod matrix;
mod model;
mod plp;
mod polak;
mod problem;
mod program;
mod run;
mod search;
mod sensitivity;
mod spectrum;
mod splp;
mod sqp;
mod subproblem;

pub use matrix::SmoothMatrix;
pub(super) use matrix::is_dense;
pub use program::SmoothProgram;
pub(super) use run::{SQP_LIMIT, solve_program};
pub use sensitivity::{Sensitivity, Splitting};
