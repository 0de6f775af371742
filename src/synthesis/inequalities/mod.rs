//! The two methods that work on matrix inequalities, in the gain and a Lyapunov matrix for each plant.

mod affine;
mod bmi_round;
mod bmi_runner;
mod centering;
mod centers;
mod convex_runner;
mod descent;
mod second_opinion;
mod stages;
mod steepest_run;
mod steepest_runner;
mod steepest_way;

pub(super) use centers::centers;
pub(super) use descent::descent;
pub(super) use second_opinion::challenge;
