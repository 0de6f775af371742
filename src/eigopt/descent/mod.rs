//! ε-enlarged descent in a quasi-Newton metric: minimize a largest eigenvalue under limits on others.
//!
//! The direction is that of Thevenet, Noll and Apkarian, (14), with the norm taken in a BFGS metric. With one
//! active piece the step is plain BFGS. When progress stalls the metric is reset to the variables' present
//! sizes, and the enlargement is switched off or on: without it, the metric itself learns the kinks, which
//! works better where the function is not Lipschitz.
//!
//! Variables that form a large matrix move in the coordinates of a `chart`.
//!
//! `run.rs` has the loop. It takes a `step`, checks it in `confirmation`, and after a stall makes a `restart`.

mod chart;
mod confirmation;
mod iterate;
mod metric;
mod penalty;
mod problem;
mod restart;
mod run;
mod settings;
mod state;
mod step;
mod tangent;

pub(crate) use chart::Grid;
pub(crate) use iterate::ScoredPoint;
pub(crate) use problem::{Levels, Nonsmooth, Part, Piece};
pub(crate) use settings::Settings;
pub(crate) use state::Descent;
