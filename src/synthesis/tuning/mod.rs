//! Tuning a diagram: the ε-enlarged descent on its variables, from many starts, finished on the true loop.

mod calibration;
mod conclusion;
mod coordinates;
mod criterion;
mod finalists;
mod fitted;
mod program;
mod refusals;
mod run;
mod sizes;
mod slow_poles;
mod stabilizing;
mod stand_in;
mod starts;
#[cfg(test)]
mod tests;
mod trades;
mod waves;

pub(super) use run::{Searched, of_diagram, of_plants, tune};
