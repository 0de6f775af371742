//! `auto`: ε-enlarged descent on the controller's parameters alone, from many starts.

mod back_off;
mod effort;
mod from_above;
mod orders;
mod sacrifice;
mod stabilize;
mod starts;
mod waves;
mod wide;

pub(super) use orders::run;
pub(super) use waves::resume;
