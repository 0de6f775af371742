//! Weighted maps of a loop: as one system, and as a frequency response with true delays.
//!
//! This response engine costs the same for a plant of any order once a frequency is cached. The other one,
//! `lti/response.rs`, works on the loop's own states, which suits a plant with many w and z.

mod closed;
mod gain;
mod loop_shape;
mod open;
mod peaks;
mod response;
mod terms;
mod weighting;
mod weights;

pub(crate) use closed::Linearized;
pub(crate) use gain::ChannelGain;
pub use loop_shape::LoopShape;
pub(crate) use peaks::ChannelPeaks;
pub(crate) use response::{ChannelResponse, Visit};
pub use terms::{Channel, Term, Weight};
pub(crate) use weighting::{
    Selection, realize, stack_fault, stacked_maps, unstable_pole, weight_poles, weighted_plant,
};
pub(crate) use weights::Weights;
