//! Smaller models of a plant, by balanced truncation and residualization.
//!
//! `parts` splits off the poles that must be kept and balances the rest. A large sparse plant first becomes a small
//! dense one, in `low_rank`. `plant` chooses between the two ways, and then the order.

mod balancing;
mod low_rank;
mod marginal;
mod parts;
mod plant;
mod result;

pub(crate) use balancing::Balancing;
pub use plant::{hankel_values, reduce};
pub use result::{HankelValues, LowRank, Reduction, ReductionMethod, Target};
