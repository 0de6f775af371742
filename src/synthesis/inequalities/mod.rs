//! The two methods that work on matrix inequalities, in the gain and a Lyapunov matrix for each plant.

mod affine;
mod bmi_round;
mod bmi_runner;
mod centers;
mod convex_runner;
mod descent;
mod stages;

pub(super) use centers::centers;
pub(super) use descent::descent;
