//! Smaller models of a system, by balancing.

mod balancing;

pub(crate) use balancing::Balancing;
