//! Workspaces of MATLAB, Octave and NumPy.

mod binary;
mod container;
mod mass;
mod mat;
mod names;
mod npz;
mod octave;
mod period;
mod selection;
mod variable;

pub(super) use container::read;
pub(super) use selection::{controller, plant};
