//! Bounds on the structured singular value μ of one matrix M, for a block-diagonal Δ.
//!
//! Every diagonal scaling D that commutes with Δ gives the upper bound `σmax(D M D⁻¹)`. The best D for full blocks
//! takes an eigenvalue program, so it is found in `formulation`, as are the best D and G for real and repeated ones.

mod dg_scaling;
mod eigenpair;
mod interval;
mod lower_bound;
mod mixed;
mod newton;
mod perturbation;
mod rank_one;
mod scalar_blocks;
mod scaling;
mod skewed;

pub(crate) use dg_scaling::DgScaling;
pub(crate) use interval::{FrequencyAxis, Levels};
pub(crate) use mixed::MixedStructure;
pub use mixed::MuBlock;
pub use perturbation::Perturbation;
pub(crate) use perturbation::PerturbationSearch;
pub(crate) use scaling::{BlockStructure, DeltaBlock, Scaling};
pub(crate) use skewed::{Skewed, SkewedGain};
