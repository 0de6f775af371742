//! Control questions as programs: the lemmas, closed-loop objectives, controller structures and lower bounds.

mod any_order;
pub(crate) mod bmi;
mod center_path;
mod channel_check;
mod closed_loop;
mod conformity;
pub(crate) mod convex;
mod criterion;
mod eliminate;
mod feedthrough;
mod full_order;
mod gain_program;
mod layout;
mod lemmas;
mod level_barrier;
mod mu;
mod parameters;
mod parrott;
mod peak;
mod ranges;
mod standard;
mod structure;
mod tunable;

pub(crate) use any_order::{AnyOrder, any_order_bound};
pub(crate) use center_path::{CenterPath, Centering};
pub(crate) use channel_check::{check_channel, generic_unbounded};
pub(crate) use closed_loop::{PoleMeasure, TunedLoop};
pub use criterion::Role;
pub(crate) use criterion::{Criterion, ENLARGEMENT, LoopFunction, Scale, logarithm, miss_level};
pub(crate) use feedthrough::{Cancellation, Feedthrough};
#[cfg(feature = "cli")]
pub(crate) use full_order::reciprocal_conditions;
pub(crate) use full_order::{FullOrder, Regulators, Unsolved};
pub(crate) use gain_program::GainProgram;
pub(crate) use layout::Tunables;
pub(crate) use lemmas::{bounded_real_matrix, gramian_matrix, lyapunov_matrix};
pub(crate) use mu::{best_dg_scaling, mu_upper_bound, scaling_variables};
pub(crate) use parameters::Parameters;
pub(crate) use parrott::parrott_bound;
pub(crate) use peak::OwnPeak;
pub(crate) use ranges::GainBound;
pub(crate) use standard::{Norm, Standard};
pub use structure::{Form, Gain, Pattern, Structure};
pub(crate) use tunable::Variable;
