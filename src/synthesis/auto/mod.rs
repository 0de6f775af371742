//! `auto`: ε-enlarged descent on the controller's parameters alone, from many starts.

mod back_off;
mod effort;
mod search;
mod stabilize;
mod starts;

pub(super) use search::{resume, run};
