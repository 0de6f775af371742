//! The frequency response that a workspace holds.

use super::container::Workspace;
use super::tensor::Tensor;
use super::variable::{Item, Scope, Variable, ignore_list, names, shown};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::linalg::CMat;
use crate::lti::{Labels, Time};

/// A response as its file has it.
pub(in crate::formats) struct Samples {
    /// In the file's order and unit.
    pub frequencies: Vec<f64>,
    /// What one unit of those is in rad/s, if the file says so.
    pub radians_per_second: Option<f64>,
    /// Outputs by inputs, at each frequency.
    pub values: Vec<CMat>,
    /// The sample time, in the unit of `labels`, if the file says whether there is one.
    pub time: Option<Time>,
    pub labels: Labels,
}

/// The response in one complex array, at the frequencies in one real vector.
pub(in crate::formats) fn response(reader: &mut Reader, workspace: &Workspace) -> Parsed<Samples> {
    let all = workspace.variables(reader, Scope::Response)?;
    let mut arrays = Vec::new();
    complex_arrays(reader, &all, &mut arrays);
    let (array, beside) = match arrays[..] {
        [only] => only,
        [] => {
            return Err(Fault::new(format!(
                "it holds no response: there is no complex array among {}; save the response as one, beside a vector of its frequencies",
                names(all.iter())
            )));
        }
        _ => {
            return Err(Fault::new(format!(
                "it holds several complex arrays ({}); pass the option `variable` with the name of the response",
                names(arrays.iter().map(|(array, _)| *array))
            )));
        }
    };
    let tensor = array.tensor()?;
    let vector = frequency_vector(reader, array, &tensor, beside)?;
    let frequencies: Vec<_> = vector.tensor()?.values.iter().map(|value| value.re).collect();
    let values = slices(&tensor, frequencies.len()).map_err(|fault| fault.within(&shown(&array.name)))?;
    let skipped = names(beside.iter().filter(|other| other.name != array.name && other.name != vector.name));
    if !skipped.is_empty() {
        let (array, vector) = (shown(&array.name), shown(&vector.name));
        reader.note(&format!("took the response {array} at the frequencies {vector}, and skipped {skipped}"));
    }
    Ok(Samples { frequencies, radians_per_second: None, values, time: None, labels: Labels::default() })
}

/// Each complex array at any depth, with the variables beside it.
fn complex_arrays<'v>(
    reader: &Reader,
    variables: &'v [Variable],
    found: &mut Vec<(&'v Variable, &'v [Variable])>,
) {
    for variable in variables.iter().filter(|variable| !reader.options.ignores(&variable.name)) {
        let is_picked = reader.options.variable.as_ref().is_none_or(|name| *name == variable.name);
        match &variable.item {
            Item::Struct(fields) => complex_arrays(reader, fields, found),
            _ if variable.is_complex && variable.shape != Some((1, 1)) && is_picked => {
                found.push((variable, variables));
            }
            _ => {}
        }
    }
}

/// The one real vector that is as long as the first or the last axis.
fn frequency_vector<'v>(
    reader: &Reader,
    array: &Variable,
    tensor: &Tensor,
    beside: &'v [Variable],
) -> Parsed<&'v Variable> {
    let fits = |length| [tensor.sizes.first(), tensor.sizes.last()].contains(&Some(&length));
    let is_vector = |v: &&Variable| !reader.options.ignores(&v.name) && v.real_length().is_some_and(fits);
    let name = shown(&array.name);
    match beside.iter().filter(is_vector).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        [] => Err(Fault::new(format!(
            "no real vector beside `{name}` is as long as its first or its last axis; save its frequencies with it"
        ))),
        [first, ref others @ ..] => Err(Fault::new(format!(
            "several vectors may be the frequencies of `{name}`; if `{}` is, pass the option `ignore = {}`",
            shown(&first.name),
            ignore_list(others)
        ))),
    }
}

/// The matrix at each of `count` frequencies, which run along the first or the last axis.
fn slices(Tensor { sizes, values }: &Tensor, count: usize) -> Parsed<Vec<CMat>> {
    let along = |rows, cols, first: usize, step: usize| {
        let slice = |k| CMat::from_fn(rows, cols, |i, j| values[k * first + (i + j * rows) * step]);
        Ok((0..count).map(slice).collect())
    };
    let shape = sizes.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
    let problem = match sizes[..] {
        [_] | [_, 1] | [1, _] => return along(1, 1, 1, 1),
        [first, _, last] if first == last => "either end may be the frequency; leave one frequency out",
        [first, rows, cols] if first == count => return along(rows, cols, 1, count),
        [rows, cols, _] => return along(rows, cols, rows * cols, 1),
        [_, _] => "its channels may be outputs or inputs; reshape it to outputs × inputs × frequencies",
        _ => "a response has three axes at most; reshape it to outputs × inputs × frequencies",
    };
    Err(Fault::new(format!("it is {shape}, and {problem}")))
}
