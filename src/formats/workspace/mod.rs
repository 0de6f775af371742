//! Workspaces of MATLAB, Octave and NumPy: which of their variables make the plant.

mod binary;
mod mat;
mod npz;
mod octave;

use std::rc::Rc;

use super::fault::{Fault, Parsed, printable};
use super::reader::Reader;
use super::tree::{Node, Value, canonical};
use super::{disk, transfer};
use crate::linalg::Matrix;

#[rustfmt::skip]
const KEYS: &[&str] = &[
    "A", "B", "C", "D", "E", "B1|Bw", "B2|Bu", "C1|Cz", "C2|Cy", "D11|Dzw", "D12|Dzu", "D21|Dyw", "D22|Dyu",
    "nmeas", "ncon", "dt|Ts", "time_unit|TimeUnit", "num", "den", "delay", "pade", "name",
];
const CONTROLLER_KEYS: &[&str] = &["K", "feedback"];
/// Where MATLAB's models keep delays. To skip one would change the plant.
const DELAYS: &[&str] = &["InputDelay", "OutputDelay", "InternalDelay", "ioDelay"];

pub(super) struct Variable {
    name: String,
    item: Item,
}

enum Item {
    /// A real matrix, and whether it has one axis only.
    Array(Rc<Matrix>, bool),
    Text(String),
    Struct(Vec<Variable>),
    /// An object of this class, whose content only its maker can read.
    Object(String),
    /// What it is, such as "complex".
    Unusable(&'static str),
}

impl Item {
    /// A variable whose name means nothing here. It is not decoded, so it may be large.
    const UNREAD: Self = Self::Unusable("not read");

    fn matrix(matrix: impl Into<Matrix>) -> Self {
        Self::Array(Rc::new(matrix.into()), false)
    }

    fn as_matrix(&self) -> Option<&Matrix> {
        if let Self::Array(matrix, _) = self { Some(matrix) } else { None }
    }
}

fn is_wanted(reader: &Reader, name: &str) -> bool {
    !reader.options.ignores(name)
        && [KEYS, CONTROLLER_KEYS, DELAYS].iter().any(|keys| canonical(keys, name).is_some())
}

fn is_sample_time(name: &str) -> bool {
    canonical(KEYS, name) == Some("dt")
}

/// The variables of a workspace; `None` if the file is of another kind.
pub(super) fn read(reader: &mut Reader, bytes: &[u8]) -> Parsed<Option<Vec<Variable>>> {
    if bytes.starts_with(b"MATLAB 7.3") || bytes.starts_with(b"\x89HDF") {
        let cure = "in MATLAB, run: s = load('old.mat'); save('new.mat', '-struct', 's', '-v7')";
        return Err(Fault::new(format!(
            "this is a version 7.3 MAT file (HDF5), which cannot be read; {cure}"
        )));
    }
    if bytes.starts_with(b"Octave-1-") || bytes.starts_with(b"\x1F\x8B") {
        return Err(Fault::new(
            "this is gzip or Octave's binary format; unpack it, or run: save -v7 plant.mat A B C D",
        ));
    }
    if bytes.starts_with(npz::ARRAY_MAGIC) {
        return Err(Fault::new("this is one NumPy array; run: numpy.savez('plant.npz', A=A, B=B, C=C, D=D)"));
    }
    if mat::is_mat(bytes) {
        return mat::read(reader, bytes).map(Some);
    }
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06") {
        return npz::read(reader, bytes).map(Some);
    }
    let text = disk::decode(bytes)?;
    octave::is_octave(&text).then(|| octave::read(reader, &text)).transpose()
}

/// The variables that make a plant, as the keys of a plant file. A note lists the others.
pub(super) fn plant(reader: &mut Reader, all: &[Variable]) -> Parsed<Node<'static>> {
    let variables = locate(reader, all, &["A", "num"], "plant")?;
    let mut chosen = choose(reader, variables, KEYS);
    let key = |variable: &Variable| canonical(KEYS, &variable.name).unwrap_or_default();
    let a =
        chosen.iter().find(|variable| key(variable) == "A").map(|a| a.item.as_matrix().map(Matrix::shape));
    chosen.retain(|variable| match (key(variable), &variable.item) {
        ("name" | "time_unit", item) => matches!(item, Item::Text(text) if !text.is_empty()),
        (key, _) if a.is_some() => !transfer::KEYS.contains(&key),
        (key, _) => !key.starts_with(['B', 'C', 'D', 'E']),
    });
    match chosen.iter().position(|variable| key(variable) == "E") {
        Some(place) if !takes_e(reader, chosen[place], a.flatten())? => drop(chosen.remove(place)),
        None if reader.options.descriptor => reader.note("it has no E, so --descriptor changes nothing"),
        _ => {}
    }
    let is_delay = |variable: &&Variable| {
        canonical(DELAYS, &variable.name).is_some()
            && variable.item.as_matrix().is_some_and(|matrix| !matrix.is_zero())
    };
    if let Some(Variable { name, .. }) = variables.iter().find(is_delay) {
        let cure = format!("save the input delays, in units of time, as `delay`, and pass --ignore {name}");
        return Err(Fault::new(format!("`{name}` is not zero, and cannot be used; {cure}")));
    }
    if !chosen.iter().any(|variable| is_sample_time(&variable.name)) {
        refuse_stray_sample_time(reader, all)?;
    }
    keys(reader, variables, &chosen)
}

/// To skip a sample time that lies beside the plant's struct might read a discrete plant as continuous.
fn refuse_stray_sample_time(reader: &Reader, all: &[Variable]) -> Parsed<()> {
    let is_stray = |Variable { name, item }: &&Variable| {
        is_sample_time(name)
            && !reader.options.ignores(name)
            && item.as_matrix().is_some_and(|dt| !dt.is_zero())
    };
    all.iter().find(is_stray).map_or(Ok(()), |Variable { name, .. }| {
        Err(Fault::new(format!(
            "`{name}` lies outside the plant's struct, and may or may not be its sample time; move it into the struct if it is, or else pass --ignore {name}"
        )))
    })
}

/// The variables that make a static controller, as the keys of a controller file.
pub(super) fn controller(reader: &mut Reader, all: &[Variable]) -> Parsed<Node<'static>> {
    let variables = locate(reader, all, &["K"], "gain")?;
    let chosen = choose(reader, variables, CONTROLLER_KEYS);
    keys(reader, variables, &chosen)
}

/// Whether E is that of `E dx/dt`.
fn takes_e(reader: &Reader, e: &Variable, shape_of_a: Option<(usize, usize)>) -> Parsed<bool> {
    let is_identity =
        |m: &Matrix| m.entries().count() == m.rows() && m.entries().all(|(i, j, v)| i == j && v == 1.0);
    match e.item.as_matrix() {
        Some(matrix) if matrix.shape() == (0, 0) => Ok(false),
        _ if reader.options.descriptor => Ok(true),
        Some(matrix) if Some(matrix.shape()) == shape_of_a && !is_identity(matrix) => {
            Err(Fault::new(format!(
                "`{0}` has the shape of A, and may or may not mean E dx/dt = A x + …; pass --descriptor if it does, or else --ignore {0}",
                e.name
            )))
        }
        _ => Ok(false),
    }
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
            "the structs {first} and {second} each hold a {what}; pass --ignore with the names of all but one"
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
        is_mark(&variable.name) && !matches!(variable.item, Item::Struct(_) | Item::Object(_))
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
    Fault::new(match all.iter().find(|variable| matches!(variable.item, Item::Object(_))) {
        Some(Variable { name, item: Item::Object(class) }) => format!(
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

fn keys(reader: &mut Reader, all: &[Variable], chosen: &[&Variable]) -> Parsed<Node<'static>> {
    let mut items = Vec::new();
    for Variable { name, item } in chosen {
        let unusable = |what| {
            Fault::new(format!(
                "`{name}` is {what}, but a real matrix is needed; replace it, or pass --ignore {name}"
            ))
        };
        let value = match item {
            Item::Array(matrix, flat) => Value::Array { matrix: matrix.clone(), flat: *flat },
            Item::Text(text) => Value::Scalar(text.clone().into()),
            Item::Struct(_) | Item::Object(_) => return Err(unusable("a struct or an object")),
            Item::Unusable(what) => return Err(unusable(what)),
        };
        items.extend([Value::Scalar(name.clone().into()), value].map(|value| Node { line: 0, value }));
    }
    let taken: std::collections::HashSet<_> = chosen.iter().map(|variable| &variable.name).collect();
    let skipped = names(all.iter().filter(|variable| !taken.contains(&variable.name)));
    if !skipped.is_empty() {
        reader.note(&format!("skipped the variables {skipped}"));
    }
    Ok(Node { line: 0, value: Value::Map(items.into()) })
}

fn shown(name: &str) -> String {
    name.chars().take(64).map(printable).collect()
}

fn names<'v>(variables: impl Iterator<Item = &'v Variable>) -> String {
    let name =
        |(place, variable): (usize, &Variable)| if place < 60 { shown(&variable.name) } else { "…".into() };
    variables.take(61).enumerate().map(name).collect::<Vec<_>>().join(", ")
}
