//! The control BMIs of Thevenet, Noll and Apkarian, in the gain and the Lyapunov matrix together.

mod inequality;
mod operator;
mod start;
#[cfg(test)]
mod tests;

pub(crate) use inequality::{Claim, Inequality};
pub(crate) use operator::{ControlBmi, Origin};
pub(crate) use start::Center;
