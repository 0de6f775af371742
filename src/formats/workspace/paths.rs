//! Variables at any depth of a workspace, under paths such as `s.plant` and `c{2}`.

use super::variable::{Item, Variable, names, shown};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::BYTES;
use crate::formats::reader::Reader;

/// The most paths in a message.
const MOST_LISTED: usize = 20;

/// A variable, and where it is.
#[derive(Clone)]
pub(super) struct Found<'v> {
    pub path: String,
    pub variable: &'v Variable,
    /// The variables of its workspace or its struct.
    pub beside: &'v [Variable],
}

fn joined(path: &str, name: &str) -> String {
    let dot = if path.is_empty() || name.starts_with(['{', '(']) { "" } else { "." };
    format!("{path}{dot}{}", shown(name))
}

/// One of the variables at `path`.
pub(super) fn found<'v>(beside: &'v [Variable], path: &str, variable: &'v Variable) -> Found<'v> {
    Found { path: joined(path, &variable.name), variable, beside }
}

/// The variables below `path` that are wanted and not ignored. What is inside one of those is not looked at.
pub(super) fn search<'v>(
    reader: &Reader,
    beside: &'v [Variable],
    path: &str,
    is_wanted: &dyn Fn(&Variable) -> bool,
) -> Vec<Found<'v>> {
    let mut found = Vec::new();
    for variable in beside.iter().filter(|variable| !reader.options.ignores(&variable.name)) {
        let members = variable.item.members();
        if is_wanted(variable) {
            found.push(self::found(beside, path, variable));
        } else if !members.is_empty() {
            found.extend(search(reader, members, &joined(path, &variable.name), is_wanted));
        }
    }
    found
}

/// The variable that the option `variable` names, if it is given.
pub(super) fn picked<'v>(reader: &Reader, all: &'v [Variable]) -> Parsed<Option<Found<'v>>> {
    let Some(wanted) = reader.options.variable.as_deref().map(str::trim) else { return Ok(None) };
    let (mut beside, mut path, mut rest) = (all, String::new(), wanted);
    loop {
        let end =
            rest.char_indices().skip(1).find(|(_, c)| ".{(".contains(*c)).map_or(rest.len(), |(at, _)| at);
        let name = rest[..end].trim_start_matches('.');
        let Some(variable) = beside.iter().find(|variable| variable.name == name) else {
            let known = Some(names(beside.iter())).filter(|list| !list.is_empty());
            let place = if path.is_empty() { "it" } else { &path };
            let cure =
                known.map_or(format!("{place} holds no others"), |list| format!("{place} holds {list}"));
            return Err(Fault::new(format!("there is no variable `{}`; {cure}", shown(wanted))));
        };
        (path, rest) = (joined(&path, name), &rest[end..]);
        match &variable.item {
            Item::LargeStruct => return Err(too_large(&path)),
            Item::Broken(_) => return Ok(Some(Found { path, variable, beside })),
            _ if rest.is_empty() => return Ok(Some(Found { path, variable, beside })),
            other => beside = other.members(),
        }
    }
}

pub(super) fn too_large(path: &str) -> Fault {
    Fault::new(format!(
        "the struct `{path}` unpacks past the limit of {} bytes; save the plant's variables alone",
        BYTES.most
    ))
}

/// Paths for a message, each with the class of its object.
pub(super) fn listed(all: &[Found]) -> String {
    let entry = |found: &Found| match &found.variable.item {
        Item::Object { class, .. } => format!("{} ({})", found.path, shown(class)),
        _ => found.path.clone(),
    };
    let more = (all.len() > MOST_LISTED).then(|| "…".into());
    all.iter().take(MOST_LISTED).map(entry).chain(more).collect::<Vec<_>>().join(", ")
}

/// The option that picks this variable, as a shell takes it.
pub(super) fn option(found: &Found) -> String {
    let quote = if found.path.contains(['{', '(', ' ']) { "'" } else { "" };
    format!("the option `variable = {quote}{}{quote}`", found.path)
}
