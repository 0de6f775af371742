//! One loop of a large plant, explored: its least stable poles, its highest peak, and a small model of it.
//!
//! A sweep of sparse solves builds the model. The model says where poles and peaks may hide between the
//! samples, and each such place is then examined on the full plant.
//!
//! A `probe` is one factorization. `explore` places the probes, and `state` and `poles` keep what they show.
//! `stability`, `peaks` and `model` answer a caller's questions, with the help of `sampled` for a structure.

mod explore;
mod fixed;
mod model;
mod peaks;
mod poles;
mod probe;
mod sampled;
mod stability;
mod state;
mod unstable;

pub use stability::Stability;
pub(crate) use state::Survey;
