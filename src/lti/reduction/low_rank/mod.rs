//! A small dense surrogate of a large sparse plant, from low-rank Gramians.
//!
//! `unstable` finds the poles to keep, and `system` projects them out of every solve. `adi` grows the Gramians'
//! factors, and `surrogate` chooses its shifts until their model has the response that `samples` measured.

mod adi;
mod samples;
mod surrogate;
mod system;
mod unstable;

pub(super) use surrogate::{Surrogate, surrogate};
