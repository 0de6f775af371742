//! A response that is written out in a plant file, as a stored design has it.

use super::codes;
use super::sweep::Point;
use super::units::{Quantity, Unit, Units, complex, form_of};
use crate::formats::document::Document;
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::formats::tree::Node;
use crate::linalg::{C64, CMat};
use crate::lti::{Measurement, TimeUnit};

/// A list of numbers for each output and input.
type Lists = Vec<Vec<Vec<f64>>>;

pub(super) fn read(reader: &mut Reader, node: &Node, units: &Units) -> Parsed<Vec<Point>> {
    let fields = node.fields(&["frequencies", "real", "imaginary|imag", "magnitude", "phase"])?;
    let form = form_of(&fields)?;
    let frequencies = fields.required("frequencies", |node| numbers(node, Quantity::Frequency, units))?;
    let part = |own: Quantity| fields.required(own.key(), |node| lists(node, own, frequencies.len(), units));
    let (first, second) = (part(form[0])?, part(form[1])?);
    let (outputs, inputs) = (first.len(), first[0].len());
    if second.len() != outputs || first.iter().chain(&second).any(|row| row.len() != inputs) {
        return Err(node.fault("give both parts a row for each output, with a list for each input"));
    }
    reader.spend(2 * outputs * inputs * frequencies.len())?;
    let value =
        |k: usize| CMat::from_fn(outputs, inputs, |i, j| complex(form[0], first[i][j][k], second[i][j][k]));
    let point = |(k, frequency)| Point { line: 0, frequency, value: value(k) };
    Ok(frequencies.into_iter().enumerate().map(point).collect())
}

fn numbers(node: &Node, quantity: Quantity, units: &Units) -> Parsed<Vec<f64>> {
    let unit = match quantity {
        Quantity::Real | Quantity::Imaginary => Some(Unit::Ratio),
        _ => units.of(quantity),
    };
    let open = || Fault::new(format!("it has no unit; beside `response`, add {}", quantity.cure()));
    let unit = unit.ok_or_else(open)?;
    node.each(|item| {
        let number = item.number()?;
        if let Some(problem) = codes::problem(number) {
            return Err(
                item.fault(format!("{problem}; measure that point again, or delete it from each list"))
            );
        }
        match unit.convert(number, units.time) {
            value if quantity == Quantity::Magnitude && value < 0.0 => {
                Err(item.fault("a ratio is negative; if they are in dB, write `magnitude: dB`"))
            }
            value => Ok(value),
        }
    })
}

/// One list, or rows of lists.
fn lists(node: &Node, quantity: Quantity, count: usize, units: &Units) -> Parsed<Lists> {
    let list = |node: &Node| match numbers(node, quantity, units)? {
        values if values.len() == count => Ok(values),
        values => {
            Err(node
                .fault(format!("it has {} numbers for {count} frequencies; give one for each", values.len())))
        }
    };
    match node.list()?.first().and_then(Node::as_list) {
        Some(_) => node.each(|row| row.each(list)),
        None => Ok(vec![vec![list(node)?]]),
    }
}

/// A plant file that needs no other file, and reads back exactly.
impl From<&Measurement> for Document {
    fn from(measurement: &Measurement) -> Self {
        let (labels, outputs, inputs) = (&measurement.labels, measurement.outputs(), measurement.inputs());
        let part = |of: fn(&C64) -> f64| {
            let list = |i: usize, j: usize| {
                Self::from(
                    &measurement.values().iter().map(|value| of(&value[(i, j)])).collect::<Vec<_>>()[..],
                )
            };
            match (outputs, inputs) {
                (1, 1) => list(0, 0),
                _ => Self::list((0..outputs).map(|i| Self::list((0..inputs).map(|j| list(i, j))))),
            }
        };
        let names = |names: &[String]| (!names.is_empty()).then(|| Self::list(names));
        let count = |count: usize| (count > 0).then_some(count);
        let lists = Self::object()
            .with("frequencies", measurement.frequencies())
            .with("real", part(|value| value.re))
            .with("imaginary", part(|value| value.im));
        Self::object()
            .with("format", 1_usize)
            .with("name", &labels.name)
            .with_some("dt", measurement.time().dt())
            .with_some(
                "time_unit",
                (labels.time_unit != TimeUnit::Seconds).then(|| labels.time_unit.symbol()),
            )
            .with_some("inputs", names(&labels.inputs))
            .with_some("outputs", names(&labels.outputs))
            .with_some("integrators", count(measurement.integrators()))
            .with_some("unstable_poles", count(measurement.unstable_poles()))
            .with("frequency", format!("rad/{}", labels.time_unit.symbol()))
            .with("response", lists)
    }
}
