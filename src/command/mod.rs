//! What each command does between its arguments and its result. `cli` and `calls` are two ways in.
//!
//! A command's options are declared once, for `clap`, with their defaults and their checks.

pub mod analyze;
mod descent;
pub mod export;
pub mod fit;
pub mod outputs;
pub mod page;
pub mod plot;
pub mod reduce;
pub mod reduce_controller;
pub mod search;
pub mod simulate;
pub mod solve;
pub mod subject;
pub mod sweep;
pub mod values;
pub mod wording;

use std::fmt::Display;

use crate::Error;

/// Whoever is told what a command finds along the way.
pub trait Audience {
    /// How an input was taken, or what was done in the user's place.
    fn note(&self, note: &str);
    fn warn(&self, warning: &str);
}

/// An argument that cannot be used.
pub fn invalid(what: impl Display, problem: impl Into<String>) -> Error {
    Error::invalid(what.to_string(), problem)
}
