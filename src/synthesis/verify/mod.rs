//! Checking every claim of a stored design again, with none of the search's code.

mod certificates;
mod diagram;
mod figures;
mod goals;
mod loops;
mod ranges;
mod review;
mod tolerance;
mod verdict;

pub use review::Check;
pub use verdict::{Verdict, verify};
