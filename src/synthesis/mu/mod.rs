//! The structured singular value μ of a system over frequency.

mod analysis;
mod cover;
mod point;
mod sweep;

pub use analysis::{Mu, mixed_mu, mu};
pub use cover::Confirmation;
pub use point::MuPoint;
