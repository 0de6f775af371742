//! Step responses to a chosen accuracy, for goals that must hold exactly: as piecewise cubics, and at single times
//! with their derivatives.

mod curve;
mod delayed;
mod ladder;
mod rational;
mod slopes;

pub(crate) use curve::Curve;
pub(crate) use rational::Transient;
pub(crate) use slopes::{Graded, SystemSlopes, TransientSlopes};
