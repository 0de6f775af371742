//! Eigenvalue optimization: matrix functions, programs over them, and a file for each method.

mod function;
mod max_function;
mod program;
mod quadratic;
mod solution;

pub use function::{MatrixFunction, Symmetric};
pub(crate) use max_function::{Block, MaxFunction, Value};
pub use program::{Bounds, Cost, Equalities, Program};
pub(crate) use quadratic::{Group, simplex_qp};
pub use solution::{Algorithm, Observer, Progress, Solution, Status, Stop};
