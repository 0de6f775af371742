//! Bounds on the structured singular value μ of one matrix M, for a block-diagonal, complex Δ.
//!
//! Every diagonal scaling D that commutes with Δ gives the upper bound `σmax(D M D⁻¹)`.

mod lower_bound;
mod newton;
mod scalar_blocks;
mod scaling;
mod skewed;

pub(crate) use scaling::{BlockStructure, DeltaBlock, Scaling};
pub(crate) use skewed::{Skewed, SkewedGain};
