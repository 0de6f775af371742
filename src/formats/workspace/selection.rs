//! Which variables of a workspace make the plant, or the controller.

use super::container::Workspace;
use super::names::{CONTROLLER_KEYS, DELAYS, KEYS};
use super::variable::{Item, Scope, Variable, names, shown};
use super::{mass, period};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::BYTES;
use crate::formats::reader::Reader;
use crate::formats::transfer;
use crate::formats::tree::{Node, Value, canonical};

/// The variables that make a plant, as the keys of a plant file. A note lists the others.
pub(in crate::formats) fn plant(reader: &mut Reader, workspace: &Workspace) -> Parsed<Node<'static>> {
    let all = &workspace.variables(reader, Scope::Matrices)?;
    let variables = locate(reader, all, &["A", "num"], "plant")?;
    let mut chosen = choose(reader, variables, KEYS);
    let has_a = chosen.iter().any(|variable| variable.key() == "A");
    chosen.retain(|variable| match (variable.key(), &variable.item) {
        ("time_unit", Item::Broken { .. }) => true,
        ("name" | "time_unit", item) => matches!(item, Item::Text(text) if !text.is_empty()),
        (key, _) if has_a => !transfer::KEYS.contains(&key),
        (key, _) => !key.starts_with(['B', 'C', 'D', 'E']),
    });
    refuse_delays(reader, variables)?;
    let e = mass::settle(reader, all, variables, &mut chosen)?;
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

/// The variables that make a static controller, as the keys of a controller file.
pub(in crate::formats) fn controller(reader: &mut Reader, workspace: &Workspace) -> Parsed<Node<'static>> {
    let all = &workspace.variables(reader, Scope::Matrices)?;
    let variables = locate(reader, all, &["K"], "gain")?;
    let chosen = choose(reader, variables, CONTROLLER_KEYS).into_iter();
    keys(reader, variables, &chosen.map(|variable| (variable.name.as_str(), variable)).collect::<Vec<_>>())
}

/// The workspace itself if it has one of `marks`, or else the one struct in it that has.
fn locate<'v>(
    reader: &mut Reader,
    all: &'v [Variable],
    marks: &[&str],
    what: &str,
) -> Parsed<&'v [Variable]> {
    let mut found = Vec::new();
    // A stray `a` beside a struct that has `A` is not the plant.
    for exact in [true, false] {
        let is_mark =
            |name: &str| marks.iter().any(|mark| name == *mark || !exact && name.eq_ignore_ascii_case(mark));
        if found.is_empty() {
            search(reader, all, "", &is_mark, &mut found);
        }
    }
    match &found[..] {
        [] => Err(nothing_found(all, marks[0], what)),
        [(name, variables)] => {
            if !name.is_empty() {
                let others = all.iter().filter(|other| Some(other.name.as_str()) != name.split('.').next());
                let others = Some(names(others)).filter(|list| !list.is_empty());
                let skipped = others.map(|list| format!(", and skipped {list}")).unwrap_or_default();
                reader.note(&format!("took the {what} from the struct {name}{skipped}"));
            }
            Ok(variables)
        }
        [(first, _), (second, _), ..] => Err(Fault::new(format!(
            "the structs {first} and {second} each hold a {what}; pass the option `ignore` with the names of all but one"
        ))),
    }
}

fn search<'v>(
    reader: &Reader,
    variables: &'v [Variable],
    path: &str,
    is_mark: &dyn Fn(&str) -> bool,
    found: &mut Vec<(String, &'v [Variable])>,
) {
    let visible = || variables.iter().filter(|variable| !reader.options.ignores(&variable.name));
    if visible().any(|variable| {
        is_mark(&variable.name)
            && !matches!(variable.item, Item::Struct(_) | Item::LargeStruct | Item::Object(_))
    }) {
        return found.push((path.trim_start_matches('.').into(), variables));
    }
    for variable in visible() {
        if let Item::Struct(fields) = &variable.item {
            search(reader, fields, &format!("{path}.{}", shown(&variable.name)), is_mark, found);
        }
    }
}

fn nothing_found(all: &[Variable], mark: &str, what: &str) -> Fault {
    let is_closed = |variable: &&Variable| matches!(variable.item, Item::Object(_) | Item::LargeStruct);
    Fault::new(match all.iter().find(is_closed) {
        Some(Variable { name, item: Item::LargeStruct, .. }) => format!(
            "the struct `{}` unpacks past the limit of {} bytes, and no {what} lies outside it; save the matrices under their names",
            shown(name),
            BYTES.most
        ),
        Some(Variable { name, item: Item::Object(class), .. }) => format!(
            "`{0}` is an object of class `{1}`, which only MATLAB or Octave can open; there, run: \
             [A, B, C, D, Ts] = ssdata({0}); save('plant.mat', 'A', 'B', 'C', 'D', 'Ts', '-v7')",
            shown(name),
            shown(class)
        ),
        _ if all.is_empty() => "the workspace is empty".into(),
        _ => format!(
            "it holds no {what}: there is no `{mark}` among {}; save the matrices under their names",
            names(all.iter())
        ),
    })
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
    let mut items = Vec::new();
    for (key, variable) in chosen {
        let key = Value::Scalar(key.to_string().into());
        items.extend([key, variable.value()?].map(|value| Node { line: 0, value }));
    }
    let taken: std::collections::HashSet<_> = chosen.iter().map(|(_, variable)| &variable.name).collect();
    let skipped = names(all.iter().filter(|variable| !taken.contains(&variable.name)));
    if !skipped.is_empty() {
        reader.note(&format!("skipped the variables {skipped}"));
    }
    Ok(Node { line: 0, value: Value::Map(items.into()) })
}
