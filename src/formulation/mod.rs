//! Control questions as programs: the lemmas, closed-loop objectives, controller structures and lower bounds.

mod channel_response;
mod goal;
pub(crate) mod pseudo;
mod structure;
mod weighted;
mod weighting;

pub use goal::{Channel, Goal, Map, Measure, Role, Side, Term, Weight};
pub use structure::{Form, Gain, Pattern, Structure};
pub(crate) use weighted::{Measured, loop_function, measure_loop};
pub(crate) use weighting::check_goal;
