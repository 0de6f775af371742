//! Static and low-order controller design by eigenvalue optimization, with proofs that anyone can check.
#![warn(missing_docs, missing_debug_implementations, unnameable_types)]

#[cfg(feature = "cli")]
pub mod calls;
mod certify;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod command;
pub mod diagram;
mod digits;
pub mod eigopt;
mod error;
pub mod export;
pub mod formats;
mod formulation;
mod linalg;
pub mod lti;
mod output;
#[cfg(feature = "plot")]
pub mod plot;
pub mod report;
pub mod simulation;
pub mod synthesis;
mod text;

pub use error::{Breakdown, Error, Result};
pub use formats::read_plant;
pub use linalg::Matrix;
/// Not part of the API.
#[doc(hidden)]
pub use linalg::riccati as riccati_for_benchmarks;
pub use lti::{Controller, Plant, StateSpace};
pub use nalgebra;
pub use synthesis::{Design, Job, Method, Objective, Synthesis};

/// The Rust in the README and the manual runs as doctests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    mod readme {}
    #[doc = include_str!("../docs/diagrams.md")]
    mod diagrams {}
    #[doc = include_str!("../docs/ranges.md")]
    mod ranges {}
    #[doc = include_str!("../docs/measured.md")]
    mod measured {}
    #[doc = include_str!("../docs/export.md")]
    mod export {}
    #[doc = include_str!("../docs/simulate.md")]
    mod simulate {}
    #[doc = include_str!("../docs/programs.md")]
    mod programs {}
    #[doc = include_str!("../docs/bmi.md")]
    mod bmi {}
    #[doc = include_str!("../docs/analysis.md")]
    mod analysis {}
    #[doc = include_str!("../docs/library.md")]
    mod library {}
}
