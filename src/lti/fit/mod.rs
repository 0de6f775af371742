//! A state-space model of a measured frequency response.
//!
//! `relocation` finds poles that all channels share, `selection` keeps as many of their directions as there may be
//! states, and `polish` moves what is left to a least-squares optimum. `search` does so over the orders, and
//! steps between them by `selection` and `growth`.

mod assessment;
mod equations;
mod exact;
mod growth;
mod modes;
mod plane;
mod polish;
mod relocation;
mod result;
mod search;
mod selection;
mod settings;
mod solve;
mod target;

pub(super) use exact::fit_exact;
pub use result::Fit;
pub use settings::{FitDelay, FitSettings, FitWeighting};
pub use solve::fit;
