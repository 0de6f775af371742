//! A linearization as Dymola and other Modelica tools save it: `ABCD` is `[A B; C D]`, with `nx` states.

use super::model::complete;
use super::names::MODELICA;
use super::properties::real_numbers;
use super::variable::Variable;
use crate::formats::fault::{Fault, Parsed};
use crate::formats::number;
use crate::formats::reader::Reader;
use crate::lti::{Labels, quarters};

/// Puts A, B, C and D in place of `ABCD` and `nx`, unless there is an A. It returns the names that they come with.
pub(super) fn split(reader: &mut Reader, all: &mut Vec<Variable>) -> Parsed<Option<Labels>> {
    let find = |name| all.iter().find(|own| own.name == name && !reader.options.ignores(name));
    let ([Some(whole), states, names, class], None) = (MODELICA.map(find), find("A")) else {
        return Ok(None);
    };
    let Some(states) = states else { return Ok(None) };
    let texts = |list: Option<&Variable>| -> Vec<String> {
        list.iter()
            .flat_map(|list| list.item.members())
            .filter_map(|own| own.item.as_text())
            .map(Into::into)
            .collect()
    };
    if texts(class).iter().any(|line| line == "binTrans") {
        return Err(Fault::new(
            "`Aclass` says that its matrices may be transposed; save A, B, C and D under their names",
        ));
    }
    let (whole, names) = (whole.matrix()?, texts(names));
    let (rows, cols) = whole.shape();
    let n = match *real_numbers(states)?.as_slice() {
        [n] => number::whole(n).ok().filter(|n| *n <= rows.min(cols)),
        _ => None,
    };
    let n = n.ok_or_else(|| {
        Fault::new(format!("`nx` is no number of states for an `ABCD` of {rows} × {cols}; correct it"))
    })?;
    let matrices = quarters(whole, n, n);
    all.retain(|own| !MODELICA.contains(&own.name.as_str()) && !["B", "C", "D"].contains(&own.name.as_str()));
    all.extend(
        ["A", "B", "C", "D"].into_iter().zip(matrices).map(|(name, matrix)| Variable::of(name, matrix)),
    );
    let mut part = |what, from: usize, to: usize| {
        let own = names.get(from..to).filter(|_| names.len() == cols + rows - n);
        complete(reader, what, own.unwrap_or_default(), to - from)
    };
    let (states, inputs, outputs) =
        (part("states", 0, n), part("inputs", n, cols), part("outputs", cols, cols + rows - n));
    Ok(Some(Labels { states, inputs, outputs, ..Labels::default() }))
}

/// What a Modelica tool's file is that holds no plant.
pub(super) fn refusal(variables: &[Variable]) -> Option<Fault> {
    let has = |name| variables.iter().any(|own| own.name == name);
    if has("ABCD") && !has("nx") {
        return Some(Fault::new(
            "it has `ABCD`, but no `nx` to split it by; save the number of states beside it as nx",
        ));
    }
    (has("Aclass") && (has("data_1") || has("data_2"))).then(|| {
        Fault::new(
            "this is the result of a simulation in Dymola or another Modelica tool, and holds no plant; linearize the model there, and give the file that this writes, such as dslin.mat",
        )
    })
}
