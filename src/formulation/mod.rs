//! Control questions as programs: the lemmas, closed-loop objectives, controller structures and lower bounds.

mod goal;
pub(crate) mod pseudo;
mod structure;

pub use goal::{Channel, Goal, Map, Measure, Role, Side, Term, Weight};
pub use structure::{Form, Gain, Pattern, Structure};
