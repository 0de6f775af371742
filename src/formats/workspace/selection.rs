//! Which variables of a workspace make the plant, or the controller.

use super::container::Workspace;
use super::forms::{self, Form, has_parameters, is_small_letter};
use super::model::{self, keyed};
use super::names::{CONTROLLER_KEYS, DELAYS, KEYS};
use super::search::{GAIN, PLANT, Place};
use super::variable::{Item, Variable, names};
use super::{mass, modelica, object, period};
use crate::formats::context::Context;
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::formats::tree::{Node, Value, canonical};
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
        Place::Matrices(variables, mark) => {
            let chosen = plant_parts(reader, variables, mark);
            let further_cure = forms::stray_blocks(&chosen);
            let settled = settle_doubts(reader, &all, variables, chosen, workspace.is_script())?;
            let plant = keys(reader, variables, &settled).and_then(|keys| reader.plant(&keys, context));
            plant.map_err(|fault| further_cure.iter().fold(fault, |fault, cure| fault.and(cure)))?
        }
    };
    let fits = |names: &Labels| plant.is_plain() && [0, plant.order()].contains(&names.states.len());
    if let Some(names) = names.filter(fits) {
        (plant.labels.states, plant.labels.inputs, plant.labels.outputs) =
            (names.states, names.inputs, names.outputs);
    }
    Ok(plant)
}

/// The variables that are named as parts of a plant in the form of `mark`.
fn plant_parts<'v>(reader: &Reader, variables: &'v [Variable], mark: &Variable) -> Vec<&'v Variable> {
    let (form, mut chosen) = (Form::marked_by(mark), choose(reader, variables, KEYS));
    let has_capitals = chosen.iter().any(|own| ["B", "C"].contains(&own.name.as_str()));
    let takes_small_letters = form == Form::StateSpace || !has_capitals && !has_parameters(reader, variables);
    chosen.retain(|variable| match (variable.key(), &variable.item) {
        ("time_unit", Item::Broken(_)) => true,
        ("name" | "time_unit", item) => matches!(item, Item::Text(text) if !text.is_empty()),
        (key, _) => form.takes(key) && (takes_small_letters || !is_small_letter(variable)),
    });
    chosen
}

/// The parts with their keys, once the delays, the E and the sample time are beyond doubt.
fn settle_doubts<'v>(
    reader: &mut Reader,
    all: &'v [Variable],
    variables: &'v [Variable],
    mut chosen: Vec<&'v Variable>,
    is_script: bool,
) -> Parsed<Vec<(&'v str, &'v Variable)>> {
    refuse_delays(reader, variables, is_script)?;
    let e = mass::settle(reader, all, variables, &mut chosen)?;
    period::drop_logs(&mut chosen);
    if is_script {
        refuse_loose_times(&chosen, e.is_none() && std::ptr::eq(all, variables))?;
    }
    period::settle(reader, all, &chosen, is_script)?;
    // A message uses the variable's own name, but a plant file has no `TimeUnit`.
    let named =
        chosen.into_iter().map(|v| (if v.key() == "time_unit" { v.key() } else { v.name.as_str() }, v));
    Ok(named.chain(e.map(|e| ("E", e))).collect())
}

/// In a script, `dt`, `Ts` and `delay` are as often settings of a simulation, and the poles cannot tell: those of an
/// unstable or a slow plant look sampled. `is_plain` says that the plant has no E and lies in no struct.
fn refuse_loose_times(chosen: &[&Variable], is_plain: bool) -> Parsed<()> {
    let is_loose = |own: &&Variable| {
        ["dt", "delay"].contains(&own.key()) && own.item.as_matrix().is_some_and(|time| !time.is_zero())
    };
    let Some(loose) = chosen.iter().copied().find(is_loose) else { return Ok(()) };
    let name = &loose.name;
    let (what, arguments) = match loose.key() {
        "dt" => ("sample time", name.clone()),
        _ => ("input delay", format!("'InputDelay', {name}")),
    };
    let rest: Vec<_> =
        chosen.iter().copied().filter(|own| own.name != *name && own.key() != "name").collect();
    let cure = match constructor(&rest).filter(|_| is_plain) {
        Some(call) => format!("end the script with `plant = {call}, {arguments})` and take that model"),
        None => "run the script and give the MAT file of `save -v7`".into(),
    };
    Err(Fault::new(format!(
        "`{name}` may be the plant's {what}, or a setting of a simulation; if it is the plant's, {cure}, or else pass the option `ignore = {name}`"
    )))
}

/// The start of the call of `ss` or `tf` that takes all these parts, if there is one.
fn constructor(parts: &[&Variable]) -> Option<String> {
    let name = |key| parts.iter().find(|own| own.key() == key).map(|own| own.name.as_str());
    match (["A", "B", "C", "D"].map(name), ["num", "den"].map(name), parts.len()) {
        ([Some(a), Some(b), Some(c), Some(d)], _, 4) => Some(format!("ss({a}, {b}, {c}, {d}")),
        ([Some(a), Some(b), Some(c), None], _, 3) => Some(format!("ss({a}, {b}, {c}, 0")),
        (_, [Some(num), Some(den)], 2) => Some(format!("tf({num}, {den}")),
        _ => None,
    }
}

fn refuse_delays(reader: &Reader, variables: &[Variable], is_script: bool) -> Parsed<()> {
    let is_delay = |Variable { name, item, .. }: &&Variable| {
        canonical(DELAYS, name).is_some() && !reader.options.ignores(name) && item.may_be_nonzero()
    };
    variables.iter().find(is_delay).map_or(Ok(()), |Variable { name, .. }| {
        let cure = match is_script {
            true => "give it to `ss` or `tf` as a property if it is the plant's, or else",
            false => "save the input delays, in units of time, as `delay`, and",
        };
        Err(Fault::new(format!(
            "`{name}` is not zero, and cannot be used; {cure} pass the option `ignore = {name}`"
        )))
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
        Place::Matrices(variables, _) => {
            keys(reader, variables, &chosen(reader, variables, CONTROLLER_KEYS)).map(Stored::Keys)
        }
        Place::Object(found) => {
            let model = object::model(reader, &found.path, found.variable)?;
            if let model::Form::Response { .. } = model.form {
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
