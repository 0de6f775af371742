//! The `parameters` of a job: their values, and their use in place of a plant's numbers.

use super::fault::{Fault, Parsed};
use super::limits::PARAMETERS;
use super::matrix::is_file_name;
use super::number;
use super::reader::Reader;
use super::tree::{Fields, Node, Value};
use crate::lti::Time;
use crate::lti::syntax::{is_free_name, is_name_part};
use crate::text::quote;

/// Each parameter's name and values.
pub(super) type Ranges = Vec<(String, Vec<f64>)>;

pub(super) fn ranges(reader: &mut Reader, node: &Node) -> Parsed<Ranges> {
    if !node.is_map() {
        return Err(node.expected("names with their values, such as {k: [0.5, 1, 2]}"));
    }
    PARAMETERS.check(node.pairs().len())?;
    let mut ranges = Ranges::new();
    for [key, values] in node.pairs() {
        let name = key.string()?;
        if !is_free_name(&name) || ranges.iter().any(|range| range.0 == name) {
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
pub(super) fn check_used(reader: &Reader, fields: &Fields, ranges: &Ranges) -> Parsed<()> {
    match ranges.iter().find(|(name, values)| values.len() > 1 && !reader.used_parameters.contains(name)) {
        Some((name, _)) => {
            fields.forbid(&["parameters"], &format!("has `{name}`, but no plant uses it; use or remove it"))
        }
        None => Ok(()),
    }
}

impl Reader {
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
        let (function, delay) = self.evaluate(text, Time::Continuous, parameters)?;
        let value = function.as_constant().filter(|_| delay == 0.0);
        value
            .map(number::short)
            .ok_or_else(|| Fault::new(format!("{} must be a number, with no s", quote(text))))
    }
}
