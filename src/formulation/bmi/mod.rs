//! The control BMIs of Thevenet, Noll and Apkarian, in the gain and the Lyapunov matrix together.

mod inequality;
mod lemma;
mod operator;
mod printed;
mod printed_blocks;
mod start;
#[cfg(test)]
mod tests;

pub(crate) use inequality::{Claim, Inequality};
pub(crate) use lemma::{Footing, Lemma};
pub(crate) use operator::{ControlBmi, Origin};
pub(crate) use printed::{Gains, PrintedBmi};
pub(crate) use start::Center;
