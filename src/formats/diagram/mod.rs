//! Block diagrams and their tuned values, from files and back.

mod block;
mod job;
mod tuned;
mod write;

pub(super) use job::{is_diagram, read_job, read_stored};
pub(super) use tuned::read_tuned;
