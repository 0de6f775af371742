//! Plants that are known only by their frequency response.
//!
//! A [`Measurement`] becomes a [`Dataset`]: its values, their continuation to the frequency 0 and to infinity, and how
//! far the truth may be from each. A [`DataLoop`] closes a rational system around that, and its [`Count`] of unstable
//! poles stands only if no such deviation could change it.

mod above;
mod below;
mod closed;
mod count;
mod dataset;
mod deviations;
mod doubt;
mod hold;
mod map;
mod measurement;
mod open;
mod refusal;
mod roughness;
mod sampled;
mod thinning;
mod trend;

pub(crate) use closed::DataLoop;
pub(crate) use dataset::Dataset;
pub(crate) use map::{DataMap, Unseen};
pub use measurement::Measurement;
