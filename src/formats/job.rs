//! Reads a job file: its plants, its structure and its goals.

use super::context::Context;
use super::fault::{Fault, Parsed};
use super::goal::Scope;
use super::limits::PLANTS;
use super::measured::stand_in;
use super::parameters::{self, check_used, lets, points};
use super::reader::Reader;
use super::tree::Node;
use super::{goal, structure};
use crate::diagram::Diagram;
use crate::lti::Plant;
use crate::synthesis::{self, Job};

#[rustfmt::skip]
pub(super) const KEYS: &[&str] = &[
    "plant|plants", "parameters", "points", "let", "controller", "minimize|minimise", "maximize|maximise", "require",
    "inputs", "blocks", "tune", "time_unit", "dt|Ts", "pade", "format", "name", "description", "source", "notes", "$schema",
];

pub(super) fn has_goals(node: &Node) -> bool {
    node.has_any(&["minimize", "minimise", "maximize", "maximise", "require"])
}

pub(super) fn is_job(node: &Node) -> bool {
    node.has_any(&["plant", "plants"]) || has_goals(node)
}

/// Each range is taken at its nominal value. A gain stands in for each measured plant, and the flag says if any does.
pub(super) fn read(reader: &mut Reader, node: &Node) -> Parsed<(Job, bool)> {
    let fields = node.fields(KEYS)?;
    fields.check_format()?;
    let cases = Diagram {
        points: fields.optional("points", |node| points(reader, node))?.unwrap_or_default(),
        lets: fields.optional("let", lets)?.unwrap_or_default(),
        ..fields.optional("parameters", |node| parameters::read(reader, node))?.unwrap_or_default()
    };
    cases.check_numbers()?;
    let mut context = Context::default().with(&fields)?;
    let (plants, is_measured) = fields.required("plant", |node| plants(reader, node, &context, &cases))?;
    check_used(reader, &fields, &cases.parameters)?;
    // All plants share a weight, so it can use only the parameters that do not vary.
    context.parameters =
        plants[0].labels.parameters.iter().filter(|own| !cases.varies(&own.0)).cloned().collect();
    reader.add_lets(&cases.lets, &mut context.parameters);
    (context.time, context.unit) = (Some(plants[0].time()), Some(plants[0].labels.time_unit));
    let structure = fields.optional("controller", |node| structure::read(reader, node, &plants[0]))?;
    let goals = goal::read_all(reader, &fields, Scope::Plants(&plants), cases.is_uncertain(), &context)?;
    let mut job =
        Job::new(plants, structure.unwrap_or_default(), goals.into_iter().map(|own| own.0).collect());
    job.name = fields.optional("name", Node::string)?.unwrap_or_else(|| reader.stem());
    Ok((job, is_measured))
}

/// Each plant under the key `plant`, with the name that it has if it gives none.
pub(super) fn sources<'n, 'a>(node: &'n Node<'a>) -> Parsed<Vec<(String, &'n Node<'a>)>> {
    let is_row =
        |item: &Node| item.as_list().is_some_and(|cells| cells.iter().all(|cell| cell.as_list().is_none()));
    let sources =
        if node.one_or_many().iter().any(is_row) { std::slice::from_ref(node) } else { node.one_or_many() };
    match PLANTS.check(sources.len())? {
        0 => Err(node.fault("the list is empty; give a plant")),
        1 => Ok(vec![("plant".into(), &sources[0])]),
        _ => Ok((1..).map(|number| format!("plant {number}")).zip(sources).collect()),
    }
}

/// `cases` holds the job's parameters, points and `let`s.
fn plants(
    reader: &mut Reader,
    node: &Node,
    context: &Context,
    cases: &Diagram,
) -> Parsed<(Vec<Plant>, bool)> {
    let (sources, points) = (sources(node)?, cases.operating_points()?);
    PLANTS.check(sources.len() * points.len())?;
    let (mut plants, mut is_measured) = (Vec::<Plant>::new(), false);
    for (name, source) in sources {
        for point in &points {
            let mut context =
                Context { parameters: point.parameters.clone(), name: Some(name.clone()), ..context.clone() };
            reader.add_lets(&cases.lets, &mut context.parameters);
            let plant = reader.any_plant(source, &context).or_else(|fault| {
                is_measured = true;
                Ok(stand_in(&reader.any_measurement(source, &context).ok_or(fault)??))
            });
            let mut plant = plant.map_err(|fault: Fault| fault.or_at(source.line))?;
            plant.labels.parameters.clone_from(&point.parameters);
            if let Some(problem) = plants.first().and_then(|first| difference(first, &plant)) {
                return Err(
                    source.fault(format!("plant {} differs from the first in {problem}", plants.len() + 1))
                );
            }
            plants.push(plant);
        }
    }
    Ok((plants, is_measured))
}

/// Why one controller cannot serve both plants of a job file.
fn difference(first: &Plant, other: &Plant) -> Option<String> {
    let sign = || "having w and z, which decides the sign of the feedback".into();
    synthesis::difference(first, other).or_else(|| (first.is_plain() != other.is_plain()).then(sign))
}
