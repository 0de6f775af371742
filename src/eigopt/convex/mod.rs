//! The engine for affine programs: the method of centers, the hybrid method and the ellipsoid method.
//!
//! Section and equation numbers are those of Boyd and El Ghaoui, "Method of centers for minimizing generalized
//! eigenvalues" (1993), unless a file names another paper.

mod barrier;
mod bound;
mod centers;
mod certificate;
mod elimination;
mod ellipsoid;
mod feasibility;
mod hybrid;
mod local;
mod path;
mod piece;
mod presolve;
mod problem;
mod run;
mod settings;
mod solve;
mod terms;

pub use settings::{Centers, Ellipsoid, StepRule};
pub(super) use solve::solve;
