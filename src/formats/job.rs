//! Reads a job file: its plants, its structure and its goals.

use super::context::Context;
use super::fault::Parsed;
use super::limits::PLANTS;
use super::parameters::{Ranges, check_used, ranges};
use super::reader::Reader;
use super::tree::Node;
use super::{goal, structure};
use crate::diagram::combinations;
use crate::lti::Plant;
use crate::synthesis::{self, Job};

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "plant|plants", "parameters", "controller", "minimize|minimise", "require", "time_unit", "dt|Ts", "pade",
    "format", "name", "description", "source", "notes", "$schema",
];

pub(super) fn is_job(node: &Node) -> bool {
    node.has_any(&["plant", "plants", "minimize", "minimise", "require"])
}

pub(super) fn read(reader: &mut Reader, node: &Node) -> Parsed<Job> {
    let fields = node.fields(KEYS)?;
    fields.check_format()?;
    let ranges = fields.optional("parameters", |node| ranges(reader, node))?.unwrap_or_default();
    let mut context = Context::default().with(&fields)?;
    let plants = fields.required("plant", |node| plants(reader, node, &context, &ranges))?;
    check_used(reader, &fields, &ranges)?;
    // All plants share a weight, so it can use only the parameters that do not vary.
    context.parameters = ranges
        .into_iter()
        .filter(|range| range.1.len() == 1)
        .map(|(name, values)| (name, values[0]))
        .collect();
    (context.time, context.unit) = (Some(plants[0].time()), Some(plants[0].labels.time_unit));
    let structure = fields.optional("controller", |node| structure::read(reader, node, &plants[0]))?;
    let goals = goal::read_all(reader, &fields, &plants, &context)?;
    let mut job = Job::new(plants, structure.unwrap_or_default(), goals);
    job.name = fields.optional("name", Node::string)?.unwrap_or_else(|| reader.stem());
    Ok(job)
}

fn plants(reader: &mut Reader, node: &Node, context: &Context, ranges: &Ranges) -> Parsed<Vec<Plant>> {
    let is_row =
        |item: &Node| item.as_list().is_some_and(|cells| cells.iter().all(|cell| cell.as_list().is_none()));
    let sources =
        if node.one_or_many().iter().any(is_row) { std::slice::from_ref(node) } else { node.one_or_many() };
    PLANTS.check(ranges.iter().fold(sources.len(), |count, range| count.saturating_mul(range.1.len())))?;
    let mut plants: Vec<Plant> = Vec::new();
    for (place, source) in sources.iter().enumerate() {
        let name = if sources.len() == 1 { "plant".into() } else { format!("plant {}", place + 1) };
        for parameters in combinations(ranges) {
            let context = Context { parameters, name: Some(name.clone()), ..context.clone() };
            let mut plant = reader.any_plant(source, &context).map_err(|fault| fault.or_at(source.line))?;
            plant.labels.parameters = context.parameters;
            if let Some(problem) = plants.first().and_then(|first| difference(first, &plant)) {
                return Err(
                    source.fault(format!("plant {} differs from the first in {problem}", plants.len() + 1))
                );
            }
            plants.push(plant);
        }
    }
    if plants.is_empty() { Err(node.fault("the list is empty; give a plant")) } else { Ok(plants) }
}

/// Why one controller cannot serve both plants of a job file.
fn difference(first: &Plant, other: &Plant) -> Option<String> {
    let sign = || "having w and z, which decides the sign of the feedback".into();
    synthesis::difference(first, other).or_else(|| (first.is_plain() != other.is_plain()).then(sign))
}
