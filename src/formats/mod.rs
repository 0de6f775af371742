//! Files to values and back.
//!
//! Every `read_` function takes `-` for standard input, and tells formats apart by content, not by name. Its errors
//! name the file and, where there is one, the line. The `parse_` functions take the text itself. A design, a
//! solution, an analysis, a verdict, a plant or a job becomes text through [`Document`], as in
//! `Document::from(&design).to_json()`.

mod analysis;
#[cfg(feature = "cli")]
mod argument;
mod cells;
mod channel;
mod context;
mod controller;
mod descriptor;
mod design;
mod diagram;
mod disk;
mod document;
mod fault;
mod fit;
mod foreign;
mod goal;
mod headers;
mod job;
mod job_document;
mod limits;
mod market;
mod matrix;
mod measured;
mod number;
mod numbering;
mod options;
mod parameters;
mod plant;
mod program;
mod ranges;
mod read;
mod reader;
mod reduction;
mod reference;
mod response;
mod results;
mod robustness;
mod rows;
mod sdpa;
mod second_order;
mod shapes;
mod signals;
mod signature;
mod source;
mod structure;
mod sweep;
mod table;
mod transfer;
mod tree;
#[cfg(feature = "cli")]
mod values;
mod vocabulary;
mod weight;
mod workspace;
mod write;
mod yaml;

#[doc(hidden)]
pub use crate::output::write_atomically;
#[cfg(feature = "cli")]
pub(crate) use argument::Argument;
pub use document::{Document, Item};
#[cfg(feature = "cli")]
pub(crate) use fit::fitted_plant;
pub use fit::write_fit;
pub use options::ReadOptions;
#[cfg(feature = "cli")]
pub(crate) use parameters::written as parameter_values;
pub use read::{
    Content, Input, parse_design, parse_diagram, parse_job, parse_pattern, parse_plant, read_controller,
    read_design, read_diagram, read_input, read_job, read_measurement, read_plant, read_program, read_tuned,
    read_tuned_for,
};
pub use results::{analysis_document, score_document};
pub use signals::read_signals;
#[cfg(feature = "cli")]
pub(crate) use vocabulary::feedback_name;
pub use write::{write_design, write_job, write_plant};
