//! Linear time-invariant systems: models, interconnection, poles, zeros, responses, norms and margins.

mod climb;
mod controller;
mod crossings;
mod delay;
mod dense_plant;
mod norms;
mod peaks;
mod plant;
mod pseudospectra;
mod resolvent;
mod response;
mod system;
mod time;
mod transfer;

pub(crate) use controller::Section;
pub use controller::{Controller, Feedback, Pid};
pub(crate) use delay::Delayed;
pub(crate) use dense_plant::DensePlant;
pub use norms::{Band, Peak};
pub(crate) use peaks::PeakFinder;
pub use plant::{Blocks, Labels, Plant};
pub use pseudospectra::Pseudospectra;
pub(crate) use pseudospectra::{Edge, Landscape};
pub(crate) use response::{Direction, Response, Taps};
pub use system::StateSpace;
pub use time::{Time, TimeUnit};
pub use transfer::Rational;
