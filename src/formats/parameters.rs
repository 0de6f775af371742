//! The `parameters` of a job: their values, and their use in place of a plant's numbers.

use std::collections::HashSet;

use super::document::Document;
use super::fault::{Fault, Parsed};
use super::limits::{PARAMETERS, POINTS};
use super::matrix::is_file_name;
use super::reader::Reader;
use super::tree::{Fields, Node, Value};
use super::{disk, number, table};
use crate::diagram::{Diagram, Range};
use crate::lti::Time;
use crate::lti::syntax::{is_free_name, is_name_part};
use crate::text::quote;

/// A diagram that has only the `parameters` under this key.
pub(super) fn read(reader: &mut Reader, node: &Node) -> Parsed<Diagram> {
    if !node.is_map() {
        return Err(
            node.expected("names with their values, such as {k: [0.5, 1, 2]} or {k: {range: [0.5, 2]}}")
        );
    }
    PARAMETERS.check(node.pairs().len())?;
    let (mut all, mut names) = (Diagram::default(), HashSet::new());
    for [key, values] in node.pairs() {
        let name = key.string()?;
        if !is_free_name(&name) || !names.insert(name.clone()) {
            return Err(
                key.fault(format!("{} is repeated, reserved or not a name; choose another", quote(&name)))
            );
        }
        if values.is_map() {
            all = all.range(&name, range(values).map_err(|fault| fault.or_at(key.line).within(&name))?);
            continue;
        }
        let values = reader.vector(values).map_err(|fault| fault.within(&name))?;
        if values.is_empty() {
            return Err(key.fault(format!("`{name}` has no values; give it one or more")));
        }
        all = all.parameter(&name, values);
    }
    Ok(all)
}

fn range(node: &Node) -> Parsed<Range> {
    let fields = node.fields(&["range", "nominal", "percent"])?;
    let range = fields.exactly_one(&["range", "percent"])?.read(|node| match fields.get("range") {
        Some(_) => {
            let [low, high] = node.tuple("[LOW, HIGH]")?;
            Ok(Range::between(low.number()?, high.number()?))
        }
        None => match (fields.required("nominal", Node::number)?, node.number()?) {
            (_, ..0.0) => Err(node.fault("it must not be negative; 20 means from 20% under to 20% over")),
            (0.0, _) => Err(node.fault("a share of 0 is no range; write `range: [LOW, HIGH]`")),
            (nominal, percent) => Ok(Range::percent(nominal, percent)),
        },
    })?;
    Ok(range.around(fields.optional("nominal", Node::number)?.unwrap_or(range.nominal)))
}

/// Whether one of a job's parameters is a range.
pub(super) fn has_ranges(job: &Node) -> bool {
    job.get("parameters").is_some_and(|all| all.pairs().iter().any(|[_, values]| values.is_map()))
}

/// Names with one number each.
pub(super) fn assigned(node: &Node) -> Parsed<Vec<(String, f64)>> {
    node.pairs().iter().map(|[name, value]| Ok((name.string()?, value.number()?))).collect()
}

pub(crate) fn written(values: &[(String, f64)]) -> Document {
    values.iter().fold(Document::object(), |all, (name, value)| all.with(name, *value))
}

/// A parameter that changes no plant would make a design look robust to it.
pub(super) fn check_used(reader: &Reader, fields: &Fields, lists: &[(String, Vec<f64>)]) -> Parsed<()> {
    match lists.iter().find(|(name, values)| values.len() > 1 && !reader.used_parameters.contains(name)) {
        Some((name, _)) => {
            fields.forbid(&["parameters"], &format!("has `{name}`, but no plant uses it; use or remove it"))
        }
        None => Ok(()),
    }
}

/// Whether text holds several entries in MATLAB's notation, in which `[k -1]` has two.
pub(super) fn has_several_entries(text: &str) -> bool {
    let is_signed = |word: &str| word.len() > 1 && word.starts_with(['+', '-']);
    text.contains(';') || text.split_whitespace().skip(1).any(is_signed)
}

/// The operating points in a list or in a CSV file.
pub(super) fn points(reader: &mut Reader, node: &Node) -> Parsed<Vec<Vec<(String, f64)>>> {
    let pair = |[name, value]: &[Node; 2]| Ok((name.text()?.trim().to_string(), value.number()?));
    let points: Vec<Vec<_>> = match node.as_text() {
        Some(file) => reader.follow(file, points_in_table)?,
        None => node.each(|point| match point.is_map() {
            true => point.pairs().iter().map(pair).collect(),
            false => Err(point.expected("names with their values, such as {V: 100, h: 3000}")),
        })?,
    };
    POINTS.check(points.len())?;
    PARAMETERS.check(
        points.iter().map(Vec::len).max().ok_or_else(|| node.fault("there is no point; give one or more"))?,
    )?;
    Ok(points)
}

fn points_in_table(reader: &mut Reader, bytes: &[u8]) -> Parsed<Vec<Vec<(String, f64)>>> {
    let table::Columns { headings, values, labels } = table::named_columns(&disk::decode(bytes)?)?;
    POINTS.check(values.nrows())?;
    PARAMETERS.check(headings.len() + labels.len())?;
    for name in labels {
        reader.note(&format!("the column {} was skipped, since it holds no numbers", quote(&name)));
    }
    let names = headings.iter().map(|heading| heading.name.clone());
    Ok(values.row_iter().map(|row| names.clone().zip(row.iter().copied()).collect()).collect())
}

pub(super) fn lets(node: &Node) -> Parsed<Vec<(String, String)>> {
    if !node.is_map() {
        return Err(node.expected("names with their formulas, such as {w: 2*pi*50}"));
    }
    PARAMETERS.check(node.pairs().len())?;
    node.pairs().iter().map(|[name, formula]| Ok((name.text()?.trim().into(), formula.string()?))).collect()
}

/// What to put in place of a text that stands for a number, if anything.
type Replacement<'r> = &'r mut dyn FnMut(&mut Reader, &str) -> Parsed<Option<String>>;

impl Reader {
    /// Adds to `known` the value of each `let` that follows from it.
    pub fn add_lets(&mut self, lets: &[(String, String)], known: &mut Vec<(String, f64)>) {
        let mut left: Vec<_> = lets.iter().collect();
        for _ in lets {
            left.retain(|(name, formula)| match self.constant(formula, known) {
                Ok(value) => {
                    known.push((name.clone(), value));
                    false
                }
                Err(_) => true,
            });
        }
    }

    /// The keys of a plant, with each formula in the parameters that stands for a number replaced by it.
    pub fn substitute<'a>(&mut self, plant: &Node<'a>, parameters: &[(String, f64)]) -> Parsed<Node<'a>> {
        let uses_one =
            |text: &str| text.split(|c| !is_name_part(c)).any(|word| parameters.iter().any(|p| p.0 == word));
        self.replace_numbers(plant, &mut |reader, text| match uses_one(text) && !is_file_name(text) {
            true if has_several_entries(text) => Err(Fault::new(format!(
                "{} has a parameter, so write rows in brackets, with commas",
                quote(text)
            ))),
            true => Ok(Some(number::short(reader.constant(text, parameters)?))),
            false => Ok(None),
        })
    }

    /// The keys of a plant, with the texts that stand for numbers replaced.
    pub fn replace_numbers<'a>(&mut self, plant: &Node<'a>, replace: Replacement<'_>) -> Parsed<Node<'a>> {
        let numeric = ["a", "b", "c", "d", "e", "num", "den", "zeros", "poles", "gain", "delay"];
        let mut items = Vec::new();
        for [key, value] in plant.pairs() {
            let name = key.text()?.to_lowercase();
            let is_numeric = numeric.contains(&name.trim_end_matches(['1', '2', 'w', 'u', 'z', 'y']))
                || super::second_order::KEYS.contains(&name.as_str());
            items.extend([
                key.clone(),
                if is_numeric { self.numbers(value, replace, 0)? } else { value.clone() },
            ]);
        }
        Ok(Node { line: plant.line, value: Value::Map(items.into()) })
    }

    fn numbers<'a>(&mut self, node: &Node<'a>, replace: Replacement<'_>, depth: usize) -> Parsed<Node<'a>> {
        self.work(20)?;
        let mut each = |items: &[Node<'a>]| -> Parsed<_> {
            items.iter().map(|item| self.numbers(item, replace, depth + 1)).collect()
        };
        let value = match &node.value {
            Value::List(items, source) if depth < 3 => Value::List(each(items)?, source),
            Value::Map(items) if depth < 3 => {
                // A key is no number.
                let pair = |[key, value]: &[Node<'a>; 2]| {
                    Ok([key.clone(), self.numbers(value, replace, depth + 1)?])
                };
                Value::Map(items.as_chunks().0.iter().map(pair).collect::<Parsed<Vec<_>>>()?.concat().into())
            }
            Value::Scalar(text) => match replace(self, text).map_err(|fault| fault.or_at(node.line))? {
                Some(number) => Value::Scalar(number.into()),
                None => node.value.clone(),
            },
            other => other.clone(),
        };
        Ok(Node { line: node.line, value })
    }

    pub fn constant(&mut self, text: &str, parameters: &[(String, f64)]) -> Parsed<f64> {
        let (function, delay) = self.evaluate(text, Time::Continuous, parameters)?;
        let value = function.as_constant().filter(|_| delay == 0.0);
        value.ok_or_else(|| Fault::new(format!("{} must be a number, with no s", quote(text))))
    }
}
