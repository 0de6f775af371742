//! Bounds on the structured singular value μ of one matrix M, for a block-diagonal, complex Δ.
//!
//! Every diagonal scaling D that commutes with Δ gives the upper bound `σmax(D M D⁻¹)`. The best D for full blocks
//! takes an eigenvalue program, so it is found in `formulation`.

mod lower_bound;
mod scalar_blocks;
mod scaling;

pub(crate) use scaling::{BlockStructure, DeltaBlock, Scaling};
