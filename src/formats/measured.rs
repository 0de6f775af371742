//! A measured plant where a job takes a plant or a block.

use super::context::Context;
use super::fault::Parsed;
use super::reader::Reader;
use super::reference::is_reference;
use super::response::is_response;
use super::tree::Node;
use super::{workspace, yaml};
use crate::linalg::Mat;
use crate::lti::{Measurement, Plant, StateSpace};

impl Reader {
    /// The measured plant in the keys of `node` or in the file that it names; `None` if it is something else.
    pub fn any_measurement(&mut self, node: &Node, context: &Context) -> Option<Parsed<Measurement>> {
        let is_named = is_reference(node) || self.file_name(node, context).is_some();
        if !is_named {
            return is_response(node).then(|| self.measurement(node, context));
        }
        let own = Context { name: None, ..context.clone() };
        let in_file = |reader: &mut Self, bytes: &[u8]| {
            if let Some(file) = workspace::read(bytes)? {
                let is_saved = workspace::holds_response(reader, &file);
                return is_saved.then(|| reader.saved_alone(&file, own.unit)).transpose();
            }
            let keyed =
                yaml::with_tree(bytes, |root| Ok(is_response(root).then(|| reader.measurement(root, &own))));
            keyed.ok().flatten().or_else(|| reader.response_alone(bytes)).transpose()
        };
        self.named(node, in_file).transpose()
    }
}

/// A gain with a measured plant's signals, against which a job's structure and goals are read.
pub(super) fn stand_in(measurement: &Measurement) -> Plant {
    let gain = Mat::zeros(measurement.outputs(), measurement.inputs());
    let mut plant = Plant::plain(&StateSpace::constant(gain, measurement.time()));
    plant.labels = measurement.labels.clone();
    plant
}
