//! Where a job finds a plant or a weight: in another file, under keys, or in formulas.

use super::context::Context;
use super::fault::{Fault, Parsed};
use super::matrix::is_file_name;
use super::reader::Reader;
use super::reference::is_reference;
use super::tree::Node;
use super::{workspace, yaml};
use crate::lti::Plant;
use crate::text::quote;

impl Reader {
    /// The file that a node names, if it names one. No formula ends in a dot and letters.
    pub fn file_name<'n>(&self, node: &'n Node, context: &Context) -> Option<&'n str> {
        let text = node.as_text()?.trim();
        let time = context.time.unwrap_or_default();
        let is_formula = || Self::default().evaluate(text, time, &context.parameters).is_ok();
        (is_file_name(text) || self.beside(text).is_file() && !is_formula()).then_some(text)
    }

    /// A plant from a file's name, the keys of a plant file, or what `tf` takes.
    pub fn any_plant(&mut self, node: &Node, context: &Context) -> Parsed<Plant> {
        let name = self.file_name(node, context);
        if name.is_some() || is_reference(node) {
            // A file is continuous unless it says otherwise, whatever the job says.
            let own = Context { time: None, name: None, ..context.clone() };
            let plant = self.named(node, |reader, bytes| reader.plant_file(bytes, &own))?;
            if context.time.is_some_and(|time| time != plant.time()) {
                return Err(Fault::new(format!(
                    "{} has another `dt` than the job; give both the same",
                    quote(name.unwrap_or(&plant.labels.name))
                )));
            }
            return Ok(plant);
        }
        if node.is_map() {
            return self.plant(node, context);
        }
        let rows = self.formulas(node, context)?;
        let mut plant = self.realize(&rows, context)?;
        plant.labels.name = context.name.clone().unwrap_or_default();
        plant.labels.time_unit = context.unit.unwrap_or_default();
        Ok(plant)
    }

    /// The plant in a file of any format.
    fn plant_file(&mut self, bytes: &[u8], context: &Context) -> Parsed<Plant> {
        match workspace::read_any(self, bytes)? {
            Some(file) => workspace::plant(self, &file, context),
            None => yaml::with_tree(bytes, |root| self.plant(root, context)),
        }
    }
}
