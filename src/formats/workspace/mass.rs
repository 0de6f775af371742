//! Which variable of a workspace, if any, is the E of `E dx/dt`. Its usual names have other uses too.

use super::names::may_name_mass;
use super::variable::{Item, Variable, ignore_list};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::linalg::Matrix;

/// Takes any E out of `chosen`, and returns the variable that multiplies dx/dt. `own` lie beside A.
pub(super) fn settle<'v>(
    reader: &mut Reader,
    all: &'v [Variable],
    own: &'v [Variable],
    chosen: &mut Vec<&'v Variable>,
) -> Parsed<Option<&'v Variable>> {
    let e = chosen.iter().position(|variable| variable.key() == "E").map(|place| chosen.remove(place));
    let a = chosen.iter().find(|variable| variable.key() == "A");
    let suspects = |variables: &'v [Variable]| -> Vec<_> {
        let is_suspect =
            |m: &&Variable| !reader.options.ignores(&m.name) && a.is_some_and(|a| may_be_mass(m, a));
        variables.iter().filter(is_suspect).collect()
    };
    let (mut beside, outside) = (suspects(own), suspects(all));
    let is_e = |variable: &Variable| e.is_some_and(|e| e.name == variable.name);
    beside.sort_by_key(|variable| !is_e(variable));
    let e = e.filter(|e| e.shape != Some((0, 0)));
    match (&beside[..], reader.options.descriptor) {
        ([first, ..], true) if is_e(first) => Ok(Some(first)),
        ([only], true) => {
            reader.note(&format!("took `{}` as the E of E dx/dt", only.name));
            Ok(Some(only))
        }
        ([first, others @ ..], _) => Err(ambiguity(first, others, &ignore_list(&beside))),
        ([], _) if e.is_none() && !outside.is_empty() => Err(Fault::new(format!(
            "`{}` has the shape of A, but lies outside the plant's struct; if it multiplies dx/dt, move it into the struct and pass the option `descriptor`, or else pass the option `ignore = {}`",
            outside[0].name,
            ignore_list(&outside)
        ))),
        ([], true) if e.is_none() => {
            reader.note("it has no E, so the option `descriptor` changes nothing");
            Ok(None)
        }
        ([], descriptor) => Ok(e.filter(|_| descriptor)),
    }
}

fn may_be_mass(variable: &Variable, a: &Variable) -> bool {
    let is_identity =
        |m: &Matrix| m.entries().count() == m.rows() && m.entries().all(|(i, j, v)| i == j && v == 1.0);
    // Beside the A of one state, every number has its shape, and `m` is a count or a part of A.
    let is_parameter =
        a.name == "A" && a.shape == Some((1, 1)) && ["m", "e"].contains(&variable.name.as_str());
    let has_shape = variable.shape.is_some_and(|shape| shape.0 > 0 && Some(shape) == a.shape);
    may_name_mass(&variable.name)
        && (has_shape || matches!(variable.item, Item::Unusable(Item::PICKLED)))
        && !is_parameter
        && !variable.item.as_matrix().is_some_and(is_identity)
}

fn ambiguity(Variable { name, item, .. }: &Variable, others: &[&Variable], all: &str) -> Fault {
    let rivals = if others.is_empty() {
        String::new()
    } else {
        format!(" with the option `ignore = {}`", ignore_list(others))
    };
    if matches!(item, Item::Broken(_)) {
        return Fault::new(format!(
            "the value of `{name}` is not known, and it may or may not mean {name} dx/dt = A x + …; give its numbers and pass the option `descriptor`{rivals} if it does, or else pass the option `ignore = {all}`"
        ));
    }
    Fault::new(format!(
        "`{name}` has the shape of A, and may or may not mean {name} dx/dt = A x + …; pass the option `descriptor`{rivals} if it does, or else the option `ignore = {all}`"
    ))
}
