//! The frequency response that a workspace holds.

use super::container::Workspace;
use super::model::{Form, Model, complete};
use super::object;
use super::paths::{self, Found};
use super::search::{PLANT, Place, is_model};
use super::tensor::Tensor;
use super::variable::{Item, Scope, Variable, ignore_list, names, shown};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::linalg::{C64, CMat};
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

/// The response in an `frd` object, or in one complex array at the frequencies in one real vector.
pub(in crate::formats) fn response(reader: &mut Reader, workspace: &Workspace) -> Parsed<Samples> {
    let all = workspace.variables(reader, Scope::Response)?;
    let (variables, path) = match paths::picked(reader, &all)? {
        Some(found) if found.variable.item.members().is_empty() => return samples(reader, &found),
        Some(found) => (found.variable.item.members(), found.path),
        None => (&all[..], String::new()),
    };
    let mut choices = paths::search(reader, variables, &path, &is_frd);
    if choices.is_empty() {
        choices = paths::search(reader, variables, &path, &is_complex_array);
    }
    match &choices[..] {
        [only] => samples(reader, only),
        [] => Err(Fault::new(format!(
            "it holds no response: there is no frd object and no complex array among {}; save the response as one, beside a vector of its frequencies",
            names(variables.iter())
        ))),
        [first, ..] => Err(Fault::new(format!(
            "it holds several responses: {}; pick one, as with {}",
            paths::listed(&choices),
            paths::option(first)
        ))),
    }
}

/// Whether a workspace that is given as a plant holds a response in place of a model.
pub(in crate::formats) fn holds_response(reader: &Reader, workspace: &Workspace) -> bool {
    if workspace.is_script() {
        return false;
    }
    // Only the file's own reading counts towards the limits.
    let reader = &mut Reader::new(&reader.options);
    let Ok(all) = PLANT.variables(reader, workspace) else { return false };
    let is_response = |own: &Variable| is_frd(own) || is_complex_array(own);
    match PLANT.locate(reader, &all, false) {
        Ok(Place::Object(found)) => is_response(found.variable),
        Ok(Place::Matrices(..)) => false,
        Err(_) => {
            let is_other_model = |own: &Variable| is_model(own) && !is_frd(own);
            paths::search(reader, &all, "", &is_other_model).is_empty()
                && PLANT.structs(reader, &all, "").is_empty()
                && !paths::search(reader, &all, "", &is_response).is_empty()
        }
    }
}

fn is_frd(variable: &Variable) -> bool {
    matches!(&variable.item, Item::Object { class, .. } if class.ends_with("frd"))
}

fn is_complex_array(variable: &Variable) -> bool {
    variable.is_complex && variable.shape != Some((1, 1))
}

fn samples(reader: &mut Reader, found: &Found) -> Parsed<Samples> {
    if is_complex_array(found.variable) {
        return of_arrays(reader, found.variable, found.beside);
    }
    if !is_frd(found.variable) && !matches!(found.variable.item, Item::Broken(_)) {
        return Err(Fault::new(format!(
            "`{}` is no response; name an frd object or a complex array",
            found.path
        )));
    }
    let Model { form, time, unit, delays, labels, .. } = object::model(reader, &found.path, found.variable)?;
    let (outputs, inputs) = form.shape();
    let Form::Response { frequencies, mut values } = form else {
        return Err(Fault::new("it is no response"));
    };
    if let Some(delays) = delays {
        for (w, value) in frequencies.iter().zip(&mut values) {
            value.zip_apply(&delays, |entry, delay| *entry *= C64::cis(-w * delay));
        }
    }
    let labels = Labels {
        time_unit: unit.unwrap_or_default(),
        inputs: complete(reader, "inputs", &labels.inputs, inputs),
        outputs: complete(reader, "outputs", &labels.outputs, outputs),
        ..Labels::default()
    };
    if found.beside.len() > 1 && reader.options.variable.is_none() {
        reader.note(&format!("took the response from {}", found.path));
    }
    Ok(Samples {
        frequencies,
        radians_per_second: Some(labels.time_unit.seconds().recip()),
        values,
        time,
        labels,
    })
}

fn of_arrays(reader: &mut Reader, array: &Variable, beside: &[Variable]) -> Parsed<Samples> {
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
