//! Workspaces of MATLAB, Octave and NumPy.
//!
//! `container` hands a file to its decoder, which makes `variable`s of it. `search` finds the plant among those.
//! Then `selection` takes its matrices, or `object` and `model` take its `ss`, `tf`, `zpk` or `frd` object.

mod binary;
mod container;
mod element;
mod forms;
mod mass;
mod mat;
mod mat4;
mod model;
mod modelica;
mod names;
mod npz;
mod object;
mod octave;
mod paths;
mod period;
mod properties;
mod response;
mod script;
mod search;
mod selection;
mod sizes;
mod subsystem;
mod tensor;
mod variable;

pub(super) use container::{Workspace, read, read_any};
pub(super) use response::{Samples, holds_response, response};
pub(super) use selection::{Stored, controller, plant};
