//! Design for large plants: search on a small model, measure on the full plant, and improve the model by what that
//! showed, until the two agree.

mod models;
mod rounds;

pub(super) use rounds::{Rounds, applies};
