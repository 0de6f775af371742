//! `auto`: ε-enlarged descent on the controller's parameters alone, from many starts.

mod back_off;
mod effort;
mod orders;
mod reduced;
mod stabilize;
mod starts;
mod waves;

pub(super) use orders::run;
pub(super) use waves::resume;
