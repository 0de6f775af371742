//! The variables that a script leaves, as those of a workspace.

use super::environment::{Slot, Unknown};
use super::statements::{self, CURE, Outcome};
use super::systems;
use super::value::{System, Value};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::SPARSE;
use crate::formats::reader::Reader;
use crate::formats::workspace::names::{
    SAMPLED_A, VAGUE, is_among, is_wanted, may_name_mass, may_name_period,
};
use crate::formats::workspace::tensor::Tensor;
use crate::formats::workspace::variable::{Item, Variable};
use crate::lti::Rational;

pub(in crate::formats::workspace) fn read(reader: &mut Reader, text: &str) -> Parsed<Vec<Variable>> {
    // The steps on the way have limits of their own, which leave those for the plant untouched.
    let Outcome { environment, replaced } =
        reader.apart(|reader| statements::run(reader, text)).map_err(as_dense)?;
    if environment.0.is_empty() {
        return Err(Fault::new("this script leaves no variables; assign a model, as in `G = tf(1, [1 1])`"));
    }
    let is_replaced = |path: &String| replaced.contains(path) && reader.options.variable.is_none();
    let slots: Vec<_> = environment
        .0
        .iter()
        .filter(|own| !is_replaced(own.0))
        .map(|(path, slot)| (path.as_str(), slot))
        .collect();
    variables(reader, &slots).map_err(as_dense)
}

/// The slots are in the order of their paths, so those of one struct follow each other.
fn variables(reader: &mut Reader, slots: &[(&str, &Slot)]) -> Parsed<Vec<Variable>> {
    let mut all = Vec::new();
    for group in slots.chunk_by(|first, second| first.0.split('.').next() == second.0.split('.').next()) {
        reader.count_variable()?;
        all.push(match (group[0].0.split_once('.'), &group[0].1.value) {
            (Some((name, _)), _) => {
                let fields: Vec<_> =
                    group.iter().filter_map(|(path, slot)| Some((path.split_once('.')?.1, *slot))).collect();
                Variable::other(name, Item::Struct(variables(reader, &fields)?))
            }
            (None, Ok(value)) => known(reader, group[0].0, value, false)?,
            (None, Err(unknown)) => Variable::other(group[0].0, not_known(unknown)),
        });
    }
    assume_shapes(&mut all);
    Ok(all)
}

/// A script's matrices are all held dense, so it is no cure to write `sparse` there.
fn as_dense(fault: Fault) -> Fault {
    const FROM_FILE: &str = "a script's matrices are read as dense, so run it and give the MAT file of `save -v7`, \
                             with the large ones sparse";
    match fault {
        Fault::Here { line, problem } => Fault::Here { line, problem: problem.replace(SPARSE, FROM_FILE) },
        elsewhere => elsewhere,
    }
}

fn not_known(Unknown { fault, may_be_model }: &Unknown) -> Item {
    let fault = match as_dense(fault.copy()) {
        Fault::Here { line, problem } if !problem.contains(';') => {
            Fault::Here { line, problem: format!("{problem}; correct it, {CURE}") }
        }
        with_cure => with_cure,
    };
    match may_be_model {
        true => Item::unread_model(fault),
        false => Item::Broken(fault),
    }
}

/// An unknown variable whose name suggests an E or a sample time is given that shape, so that it raises the same doubt.
fn assume_shapes(all: &mut [Variable]) {
    let a = all.iter().find(|own| own.name == "A").and_then(|a| a.shape);
    for Variable { name, shape, .. } in all.iter_mut().filter(|own| matches!(own.item, Item::Broken(_))) {
        if may_name_mass(name) && !["e", "m"].contains(&name.as_str()) || is_among(name, SAMPLED_A) {
            *shape = a;
        } else if may_name_period(name) && !is_among(name, VAGUE) {
            *shape = Some((1, 1));
        }
    }
}

fn known(reader: &mut Reader, name: &str, value: &Value, is_needed: bool) -> Parsed<Variable> {
    let shape = value.numbers().ok().map(|numbers| numbers.shape());
    let item = match value {
        Value::System(system) => object(reader, system),
        // The `s` of `tf('s')` is no plant.
        Value::Function(function) if function.rational == Rational::variable() => Ok(Item::UNREAD),
        Value::Function(_) => systems::transfer_matrix(reader, &[vec![value.clone()]])
            .and_then(|system| object(reader, &system)),
        _ if !is_needed && !is_wanted(name, shape) => Ok(Item::UNREAD),
        Value::Text(text) => Item::Text(text.to_string()).counted(reader),
        Value::Numbers(numbers) => reader.spend(numbers.len() + 1).and_then(|()| {
            Tensor::new(&[numbers.nrows(), numbers.ncols()], numbers.iter().copied()).map(Item::numbers)
        }),
        Value::Cell(rows, cells) => {
            let items = cells
                .iter()
                .map(|cell| reader.count_variable().and_then(|()| Ok(known(reader, "", cell, true)?.item)));
            items.collect::<Parsed<Vec<_>>>().map(|items| Item::cell(*rows, items))
        }
    };
    // A model that is past a limit must not be passed over for another.
    let item = if value.is_model() { item? } else { Item::or_broken(item)? };
    Ok(Variable { shape, ..Variable::other(name, item) })
}

fn object(reader: &mut Reader, system: &System) -> Parsed<Item> {
    let field = |(name, value): &(String, Value)| {
        reader.count_variable().and_then(|()| known(reader, name, value, true))
    };
    Ok(Item::Object {
        class: system.class.into(),
        fields: Some(system.properties.iter().map(field).collect::<Parsed<_>>()?),
    })
}
