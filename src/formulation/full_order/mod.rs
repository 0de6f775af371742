//! Controllers of the plant's own order, from Riccati equations.
//!
//! The equations need a regular plant: D12 and D21 of full rank, and no zero on the axis. Any other is softened into
//! one, as little as it takes. Nothing that they give is trusted: each controller is measured on the plant as it is.

mod aim;
mod attempt;
mod central;
#[cfg(feature = "cli")]
mod condition;
mod equations;
mod gentle;
mod lqg;
mod regulators;
mod shifted;
mod softening;
mod solver;

pub(crate) use attempt::Unsolved;
#[cfg(feature = "cli")]
pub(crate) use condition::reciprocal_conditions;
pub(crate) use regulators::Regulators;
pub(crate) use solver::FullOrder;
