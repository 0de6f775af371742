//! Plants that are known only by their frequency response.

mod measurement;

pub use measurement::Measurement;
