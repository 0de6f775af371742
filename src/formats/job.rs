//! Job files: their plants and parameters.

use super::fault::{Fault, Parsed, quote};
use super::formula::{self, RESERVED, is_name_part};
use super::limits::{PARAMETERS, PLANTS};
use super::matrix::is_file_name;
use super::plant::Context;
use super::reader::Reader;
use super::tree::{Fields, Node, Value};
use super::{goal, number, structure};
use crate::lti::{Plant, Time};
use crate::synthesis::Job;

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "plant|plants", "parameters", "controller", "minimize|minimise", "require", "time_unit", "dt|Ts", "pade",
    "format", "name", "description", "source", "notes", "$schema",
];

type Ranges = Vec<(String, Vec<f64>)>;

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

fn ranges(reader: &mut Reader, node: &Node) -> Parsed<Ranges> {
    if !node.is_map() {
        return Err(node.expected("names with their values, such as {k: [0.5, 1, 2]}"));
    }
    PARAMETERS.check(node.pairs().len())?;
    let mut ranges = Ranges::new();
    for [key, values] in node.pairs() {
        let name = key.string()?;
        let is_name = name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(is_name_part);
        if !is_name || RESERVED.contains(&name.as_str()) || ranges.iter().any(|range| range.0 == name) {
            return Err(
                key.fault(format!("{} is repeated, reserved or not a name; choose another", quote(&name)))
            );
        }
        let values = reader.vector(values).map_err(|fault| fault.within(&name))?;
        if values.is_empty() {
            return Err(key.fault(format!("`{name}` has no values; give it one or more")));
        }
        ranges.push((name, values));
    }
    Ok(ranges)
}

/// A parameter that changes no plant would make a design look robust to it.
fn check_used(reader: &Reader, fields: &Fields, ranges: &Ranges) -> Parsed<()> {
    match ranges.iter().find(|(name, values)| values.len() > 1 && !reader.used_parameters.contains(name)) {
        Some((name, _)) => {
            fields.forbid(&["parameters"], &format!("has `{name}`, but no plant uses it; use or remove it"))
        }
        None => Ok(()),
    }
}

/// Every combination of the values; the last parameter changes fastest.
fn combinations(ranges: &Ranges) -> Vec<Vec<(String, f64)>> {
    ranges.iter().fold(vec![Vec::new()], |heads, (name, values)| {
        let extend = |head: &Vec<_>| {
            values.iter().map(|value| [&head[..], &[(name.clone(), *value)]].concat()).collect::<Vec<_>>()
        };
        heads.iter().flat_map(extend).collect()
    })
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

/// Why one controller cannot serve both plants.
fn difference(first: &Plant, other: &Plant) -> Option<&'static str> {
    let differences = [
        ((first.inputs(), first.outputs()) != (other.inputs(), other.outputs()), "its numbers of u and y"),
        (first.time() != other.time(), "`dt`; give both the same"),
        (first.labels.time_unit != other.labels.time_unit, "`time_unit`; give both the same"),
        (first.is_plain() != other.is_plain(), "having w and z, which decides the sign of the feedback"),
    ];
    differences.into_iter().find(|difference| difference.0).map(|difference| difference.1)
}

impl Reader {
    /// The file that a node names, if it names one. No formula ends in a dot and letters.
    pub fn file_name<'n>(&self, node: &'n Node, context: &Context) -> Option<&'n str> {
        let text = node.as_text()?.trim();

        let is_formula = || {
            formula::evaluate(
                &mut Self::default(),
                text,
                context.time.unwrap_or_default(),
                &context.parameters,
            )
            .is_ok()
        };
        (is_file_name(text) || self.beside(text).is_file() && !is_formula()).then_some(text)
    }

    /// A plant from a file's name, the keys of a plant file, or what `tf` takes.
    pub fn any_plant(&mut self, node: &Node, context: &Context) -> Parsed<Plant> {
        if let Some(name) = self.file_name(node, context) {
            // A file is continuous unless it says otherwise, whatever the job says.
            let own = Context { time: None, name: None, ..context.clone() };
            let plant = self.follow(name, |reader, bytes| reader.plant_file(bytes, &own))?;
            if context.time.is_some_and(|time| time != plant.time()) {
                return Err(Fault::new(format!(
                    "{} has another `dt` than the job; give both the same",
                    quote(name)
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

    /// The keys of a plant, with each formula in the parameters that stands for a number replaced by it.
    pub fn substitute<'a>(&mut self, plant: &Node<'a>, parameters: &[(String, f64)]) -> Parsed<Node<'a>> {
        let numeric = ["a", "b", "c", "d", "e", "num", "den", "zeros", "poles", "gain", "delay"];
        let mut items = Vec::new();
        for [key, value] in plant.pairs() {
            let name = key.text()?.to_lowercase();
            let is_numeric = numeric.contains(&name.trim_end_matches(['1', '2', 'w', 'u', 'z', 'y']));
            items.extend([
                key.clone(),
                if is_numeric { self.numbers(value, parameters, 0)? } else { value.clone() },
            ]);
        }
        Ok(Node { line: plant.line, value: Value::Map(items.into()) })
    }

    fn numbers<'a>(
        &mut self,
        node: &Node<'a>,
        parameters: &[(String, f64)],
        depth: usize,
    ) -> Parsed<Node<'a>> {
        self.work(20)?;
        let mut each = |items: &[Node<'a>]| -> Parsed<_> {
            items.iter().map(|item| self.numbers(item, parameters, depth + 1)).collect()
        };
        let uses_one =
            |text: &str| text.split(|c| !is_name_part(c)).any(|word| parameters.iter().any(|p| p.0 == word));
        let value = match &node.value {
            Value::List(items, source) if depth < 3 => Value::List(each(items)?, source),
            Value::Map(items) if depth < 3 => Value::Map(each(items)?),
            Value::Scalar(text) if uses_one(text) && !is_file_name(text) => {
                Value::Scalar(self.constant(text, parameters).map_err(|fault| fault.or_at(node.line))?.into())
            }
            other => other.clone(),
        };
        Ok(Node { line: node.line, value })
    }

    fn constant(&mut self, text: &str, parameters: &[(String, f64)]) -> Parsed<String> {
        // In MATLAB's notation, `[k -1]` has two entries.
        let is_signed = |word: &&str| word.len() > 1 && word.starts_with(['+', '-']);
        if text.contains(';') || text.split_whitespace().skip(1).any(|word| is_signed(&word)) {
            return Err(Fault::new(format!(
                "{} has a parameter, so write rows in brackets, with commas",
                quote(text)
            )));
        }
        let (function, delay) = formula::evaluate(self, text, Time::Continuous, parameters)?;
        let value = function.as_constant().filter(|_| delay == 0.0);
        value
            .map(number::short)
            .ok_or_else(|| Fault::new(format!("{} must be a number, with no s", quote(text))))
    }
}
