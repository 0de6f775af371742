//! Frequency responses: tables as instruments write them, workspaces, and lists in a plant file.
//!
//! A table passes through `grid` (its rows), `header` and `heading` (what its columns are), `traces` (which of them
//! belong together), `choice` (the key `columns`) and `sweep` (the order of its frequencies).

mod altered;
mod arithmetic;
mod arrays;
mod cell;
mod choice;
mod codes;
mod ending;
mod grid;
mod header;
mod heading;
mod inline;
mod keys;
mod sheet;
mod sweep;
mod thousands;
mod touchstone;
mod traces;
mod units;

pub(super) use keys::is_response;
