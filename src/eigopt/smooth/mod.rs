//! Methods for matrices that are large, that have many variables, or that depend nonlinearly on them.
//!
//! `sqp`, `splp` and `polak` are the methods. They share a `Problem`, its `Point`s, and a `Search`.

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
pub use program::SmoothProgram;
pub(crate) use run::{fitting_method, solve_program};
pub use sensitivity::{Sensitivity, Splitting};
