//! Workspaces of MATLAB, Octave and NumPy.

mod binary;
mod container;
mod mass;
mod mat;
mod names;
mod npz;
mod octave;
mod period;
mod response;
mod selection;
mod tensor;
mod variable;

pub(super) use container::{Workspace, read};
pub(super) use response::{Samples, response};
pub(super) use selection::{controller, plant};
