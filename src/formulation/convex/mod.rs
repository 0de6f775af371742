//! Design as convex programs: exact for state feedback, and from the inside for output feedback.

mod center;
mod inner;
mod lemma;
mod state_feedback;

pub(crate) use center::Centered;
pub(crate) use inner::{Neighbourhood, inner_step};
pub(crate) use state_feedback::StateFeedback;
