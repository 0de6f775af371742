//! Which variables of a workspace make the plant, or the controller.

use super::container::Workspace;
use super::model::{Form, keyed};
use super::names::{CONTROLLER_KEYS, DELAYS, KEYS};
use super::search::{GAIN, PLANT, Place};
use super::variable::{Item, Variable, names};
use super::{mass, modelica, object, period};
use crate::formats::context::Context;
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::formats::tree::{Node, Value, canonical};
use crate::formats::{second_order, transfer};
use crate::lti::{Labels, Plant};

/// The keys that a plant can do without, so that to ignore one is a cure.
const OPTIONAL: &[&str] = &["D", "D11", "D12", "D21", "D22", "dt", "delay", "pade"];

/// The plant in a workspace. A note lists the variables that are no part of it.
pub(in crate::formats) fn plant(
    reader: &mut Reader,
    workspace: &Workspace,
    context: &Context,
) -> Parsed<Plant> {
    let mut all = PLANT.variables(reader, workspace)?;
    let names = modelica::split(reader, &mut all)?.filter(|_| reader.options.variable.is_none());
    let mut plant = match PLANT.locate(reader, &all, workspace.is_script())? {
        Place::Object(found) => object::model(reader, &found.path, found.variable)?.plant(reader, context)?,
        Place::Matrices(variables) => {
            let keys = plant_keys(reader, &all, variables, workspace.is_script())?;
            reader.plant(&keys, context)?
        }
    };
    let fits = |names: &Labels| plant.is_plain() && [0, plant.order()].contains(&names.states.len());
    if let Some(names) = names.filter(fits) {
        (plant.labels.states, plant.labels.inputs, plant.labels.outputs) =
            (names.states, names.inputs, names.outputs);
    }
    Ok(plant)
}

fn plant_keys(
    reader: &mut Reader,
    all: &[Variable],
    variables: &[Variable],
    is_script: bool,
) -> Parsed<Node<'static>> {
    let mut chosen = choose(reader, variables, KEYS);
    // To pick `num` is to pass over an `A` beside it.
    if reader.options.variable.as_ref().is_some_and(|path| path.ends_with("num")) {
        chosen.retain(|variable| variable.key() != "A");
    }
    let has = |key| chosen.iter().any(|variable| variable.key() == key);
    let (has_a, is_second_order) = (has("A"), !has("A") && !has("num"));
    chosen.retain(|variable| match (variable.key(), &variable.item) {
        ("time_unit", Item::Broken(_)) => true,
        ("name" | "time_unit", item) => matches!(item, Item::Text(text) if !text.is_empty()),
        (key, _) if second_order::KEYS.contains(&key) => is_second_order,
        (key, _) if has_a => !transfer::KEYS.contains(&key),
        (key, _) if is_second_order => !transfer::KEYS.contains(&key) && key != "E",
        (key, _) => !key.starts_with(['B', 'C', 'D', 'E']),
    });
    refuse_delays(reader, variables)?;
    let e = mass::settle(reader, all, variables, &mut chosen)?;
    if is_script {
        period::refuse_step(&chosen)?;
    }
    period::settle(reader, all, &mut chosen)?;
    // A message uses the variable's own name, but a plant file has no `TimeUnit`.
    let named =
        chosen.into_iter().map(|v| (if v.key() == "time_unit" { v.key() } else { v.name.as_str() }, v));
    keys(reader, variables, &named.chain(e.map(|e| ("E", e))).collect::<Vec<_>>())
}

fn refuse_delays(reader: &Reader, variables: &[Variable]) -> Parsed<()> {
    let is_delay = |Variable { name, item, .. }: &&Variable| {
        canonical(DELAYS, name).is_some() && !reader.options.ignores(name) && item.may_be_nonzero()
    };
    variables.iter().find(is_delay).map_or(Ok(()), |Variable { name, .. }| {
        let cure = format!(
            "save the input delays, in units of time, as `delay`, and pass the option `ignore = {name}`"
        );
        Err(Fault::new(format!("`{name}` is not zero, and cannot be used; {cure}")))
    })
}

/// A controller in a workspace.
pub(in crate::formats) enum Stored {
    /// A gain, as the keys of a controller file.
    Keys(Node<'static>),
    /// A model, and the keys that stand beside it.
    Model(Box<Plant>, Node<'static>),
}

pub(in crate::formats) fn controller(reader: &mut Reader, workspace: &Workspace) -> Parsed<Stored> {
    let all = &GAIN.variables(reader, workspace)?;
    let chosen = |reader: &Reader, variables, keys| -> Vec<_> {
        choose(reader, variables, keys).into_iter().map(|own: &Variable| (own.name.as_str(), own)).collect()
    };
    match GAIN.locate(reader, all, workspace.is_script())? {
        Place::Matrices(variables) => {
            keys(reader, variables, &chosen(reader, variables, CONTROLLER_KEYS)).map(Stored::Keys)
        }
        Place::Object(found) => {
            let model = object::model(reader, &found.path, found.variable)?;
            if let Form::Response { .. } = model.form {
                return Err(Fault::new(
                    "a frequency response cannot be a controller; save an ss, tf or zpk object",
                ));
            }
            let sign = keys(reader, &[], &chosen(reader, found.beside, &["feedback"]))?;
            Ok(Stored::Model(model.plant(reader, &Context::default())?.into(), sign))
        }
    }
}

/// The variables that `keys` name. A workspace tells `a` from `A`, so another letter case serves only where
/// the exact name is absent, and for a single letter only if all single letters are in that case.
fn choose<'v>(reader: &Reader, variables: &'v [Variable], keys: &[&'static str]) -> Vec<&'v Variable> {
    let known: Vec<_> = variables
        .iter()
        .filter(|v| !reader.options.ignores(&v.name) && canonical(keys, &v.name).is_some())
        .collect();
    let is_exact = |name: &str| keys.iter().flat_map(|key| key.split('|')).any(|key| key == name);
    let exact: std::collections::HashSet<_> =
        known.iter().filter(|v| is_exact(&v.name)).filter_map(|v| canonical(keys, &v.name)).collect();
    let serves = |variable: &&Variable| {
        let key = canonical(keys, &variable.name).unwrap_or_default();
        is_exact(&variable.name) || !exact.contains(key) && (key.len() > 1 || !exact.contains(keys[0]))
    };
    known.into_iter().filter(serves).collect()
}

/// The chosen variables, each under its key.
fn keys(reader: &mut Reader, all: &[Variable], chosen: &[(&str, &Variable)]) -> Parsed<Node<'static>> {
    let pairs =
        chosen.iter().map(|(key, variable)| Ok((*key, value(variable)?))).collect::<Parsed<Vec<_>>>()?;
    let taken: std::collections::HashSet<_> = chosen.iter().map(|(_, variable)| &variable.name).collect();
    let skipped = names(all.iter().filter(|variable| !taken.contains(&variable.name)));
    if !skipped.is_empty() {
        reader.note(&format!("skipped the variables {skipped}"));
    }
    Ok(keyed(pairs))
}

fn value(variable: &Variable) -> Parsed<Value<'static>> {
    let key = variable.key();
    match &variable.item {
        Item::Array(matrix, flat) => Ok(Value::Array { matrix: matrix.clone(), flat: *flat }),
        Item::Text(text) => Ok(Value::Scalar(text.clone().into())),
        _ if OPTIONAL.contains(&key) => Err(variable.no_matrix(&format!(
            ", or pass the option `ignore = {}` if it is no part of the plant",
            variable.name
        ))),
        _ => Err(variable.no_matrix("")),
    }
}
