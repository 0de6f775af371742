//! A diagram's controller as code.
//!
//! Its [`Equations`] are put in order once, as a program. Each language prints that program, and a simulation
//! runs it, so they cannot differ.

mod assignments;
mod c;
mod code;
mod coefficients;
mod law;
mod listing;
mod matlab;
mod names;
mod order;
mod program;
mod python;
mod tracking;

pub use code::{Code, Language, diagram};
pub(crate) use law::{Equations, Limit};
pub(crate) use program::{Machine, Program};
