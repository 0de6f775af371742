//! Control questions as programs: the lemmas, closed-loop objectives, controller structures and lower bounds.

mod any_order;
pub(crate) mod bmi;
mod channel_response;
mod closed_loop;
mod conformity;
pub(crate) mod convex;
mod delayed_poles;
mod eliminate;
mod feedthrough;
mod gain_program;
mod goal;
mod goal_check;
mod layout;
mod lemmas;
mod mu;
mod parameters;
mod parrott;
pub(crate) mod pseudo;
mod sizes;
mod structure;
mod weighted;
mod weighting;

pub(crate) use any_order::any_order_bound;
pub(crate) use closed_loop::PoleMeasure;
pub(crate) use feedthrough::{Cancellation, Feedthrough};
pub(crate) use gain_program::{Criterion, GainProgram, Gauge, Reading};
pub use goal::{Channel, Goal, Map, Measure, Role, Side, Term, Weight};
pub(crate) use goal_check::check_goal;
pub(crate) use layout::{Frame, GainBound};
pub(crate) use lemmas::{bounded_real_matrix, gramian_matrix, lyapunov_matrix};
pub(crate) use mu::mu_upper_bound;
pub(crate) use parameters::{Parameters, Slot};
pub(crate) use parrott::parrott_bound;
pub(crate) use sizes::{Scales, Sizes};
pub use structure::{Form, Gain, Pattern, Structure};
pub(crate) use weighted::{gain_at, loop_function, measure_loop};
