//! The weight on one map of a goal.

use super::context::Context;
use super::fault::{Fault, Parsed};
use super::limits::REALIZED;
use super::reader::Reader;
use super::tree::Node;
use super::{plant, vocabulary};
use crate::lti::Rational;
use crate::lti::formula::Entry;
use crate::synthesis::{Map, Weight};

pub(super) fn weight(reader: &mut Reader, node: &Node, map: Map, context: &Context) -> Parsed<Weight> {
    let is_matrix = node.one_or_many().iter().any(|item| item.as_list().is_some());
    if !is_matrix && node.as_list().is_some() {
        return node
            .each(|item| {
                scalar_weight(reader, item, map, context)?
                    .ok_or_else(|| item.expected("a number or a formula"))
            })
            .map(Weight::Diagonal);
    }
    if let Some(function) = scalar_weight(reader, node, map, context)? {
        return Ok(if function.as_constant() == Some(1.0) {
            Weight::One
        } else {
            Weight::Diagonal(vec![function])
        });
    }
    let plant = reader.any_plant(node, context)?;
    if !plant.is_plain() || plant.pade().is_some() {
        return Err(Fault::new("a weight must be a plain system with no delay"));
    }
    REALIZED.check(plant.order().max(plant.inputs()).max(plant.outputs()))?;
    let system = plant.dense().control();
    Ok(if system.inputs() == 1 && system.outputs() == 1 && system.order() == 0 {
        Weight::Diagonal(vec![Rational::constant(system.d()[0])])
    } else {
        Weight::System(system)
    })
}

/// A weight that is one function, which may then be improper.
fn scalar_weight(reader: &mut Reader, node: &Node, map: Map, context: &Context) -> Parsed<Option<Rational>> {
    let undelayed = |(function, delay): Entry| {
        if delay == 0.0 { Ok(function) } else { Err(node.fault("a weight cannot have a delay; remove it")) }
    };
    if node.has_any(&["bandwidth", "peak", "floor"]) {
        return sensitivity_weight(node, map, context).map(Some);
    }
    if node.is_map() && !node.has_any(&["delay", "nmeas", "ncon", "file"]) {
        let fields = node.fields(plant::KEYS)?;
        let rows = reader.transfer_matrix(&fields, &context.with(&fields)?)?.unwrap_or_default();
        return if let [row] = &rows[..]
            && let [entry] = &row[..]
        {
            undelayed(entry.clone()).map(Some)
        } else {
            Ok(None)
        };
    }
    if node.as_text().is_none() || reader.file_name(node, context).is_some() {
        return Ok(None);
    }
    undelayed(reader.formula(node, context)?).map(Some)
}

/// The weight under the keys `bandwidth`, `peak` and `floor`.
fn sensitivity_weight(node: &Node, map: Map, context: &Context) -> Parsed<Rational> {
    if !matches!(map, Map::S | Map::Si) && !context.is_diagram {
        return Err(node.fault("`bandwidth`, `peak` and `floor` shape only S or Si; write a formula"));
    }
    let fields = node.fields(&["bandwidth", "peak", "floor"])?;
    let positive = |node: &Node| match node.number()? {
        value if value > 0.0 => Ok(value),
        _ => Err(node.fault("it must be positive; it is a plain value, not in dB")),
    };
    let bandwidth = fields.required("bandwidth", |node| {
        match vocabulary::frequency(node, context.unit.unwrap_or_default()) {
            Ok(frequency) if frequency > 0.0 => Ok(frequency),
            _ => positive(node),
        }
    })?;
    let peak = fields.required("peak", positive)?;
    let floor =
        fields.optional("floor", |node| if node.number()? == 0.0 { Ok(0.0) } else { positive(node) })?;
    Ok(Rational::sensitivity_weight(bandwidth, peak, floor.unwrap_or(0.0), context.time.unwrap_or_default())?)
}
