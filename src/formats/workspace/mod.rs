//! Workspaces of MATLAB, Octave and NumPy.

mod binary;
mod container;
mod mass;
mod mat;
mod names;
mod npz;
mod octave;
mod period;
#[allow(dead_code, reason = "the reader of responses is its user")]
mod response;
mod selection;
mod tensor;
mod variable;

pub(super) use container::read;
#[allow(unused_imports, reason = "the reader of responses is its user")]
pub(super) use response::{Samples, response};
pub(super) use selection::{controller, plant};
