//! The scalings that give the least upper bound on the structured singular value μ.

mod full_blocks;
mod mixed;

pub(crate) use full_blocks::mu_upper_bound;
pub(crate) use mixed::{best_dg_scaling, scaling_variables};
