//! Jobs with ranges and uncertain blocks: the worst case, its proof, and tuning against it.
//!
//! `terrain` measures the true loop at any point, and `survey` climbs that. `claim` and `family` turn the loop into what
//! `certify` checks, and `prover` looks for a cover that passes. `conclusion` makes a design of it all, and `exchange`
//! tunes on scenarios until no point is worse.

mod claim;
mod climb;
mod conclusion;
mod cube;
mod dk;
mod exchange;
mod family;
mod influence;
mod margin;
mod prover;
mod scale_fit;
mod scenarios;
mod survey;
mod terrain;

pub(super) use claim::Claim;
pub(super) use conclusion::{Conclusion, is_proved};
pub(super) use exchange::tune;
pub(crate) use influence::Slices;
pub(super) use margin::is_edge;
