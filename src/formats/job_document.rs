//! A job as the document of a job file.

use nalgebra::DMatrix;

use super::document::Document;
use super::read::{parse_diagram, parse_job};
use super::results::{band, from_one, further_arguments, loop_shape, rational};
use super::vocabulary::gain_name;
use crate::lti::{Plant, Rational, StateSpace};
use crate::synthesis::{
    Arguments, Channel, DiagramJob, Form, Gain, Goal, Job, Map, Measure, Pattern, Role, Side, Structure,
    Term, Weight,
};
use crate::text::{parse_number, quote};
use crate::{Error, Result};

/// A whole job file, which names no other file and reads back as the same problem.
///
/// The goals to minimize come first. Plants that came from `parameters` are listed one by one, each with its
/// values as its `description`. A transfer function with a delay is a formula, whose complex roots read back to
/// rounding; every other number reads back exactly.
///
/// # Errors
/// If a job file cannot say it: the pseudospectral abscissa, stacked maps that keep different rows, or anything
/// that is refused in a file, such as a job with no goal.
impl TryFrom<&Job> for Document {
    type Error = Error;

    fn try_from(job: &Job) -> Result<Self> {
        let statement = controller_and_goals(job)?;
        let document = name_and_plants(job).with_all(statement.clone());
        // The reader alone knows every rule of a job file, so it is asked.
        let copy = parse_job(&document.to_json()).map_err(as_refusal)?;
        let plants_agree = job.plants.iter().zip(&copy.plants).all(|(own, other)| is_same_plant(own, other));
        if !plants_agree || statement != controller_and_goals(&copy)? {
            return Err(cannot_hold(
                "the job",
                "it would read back as another; check it for NaN and empty matrices",
            ));
        }
        Ok(document)
    }
}

/// A whole job file, which names no other file.
///
/// # Errors
/// If a job file cannot say it, or would be refused.
impl TryFrom<&DiagramJob> for Document {
    type Error = Error;

    fn try_from(job: &DiagramJob) -> Result<Self> {
        let head = Self::object().with("format", 1_usize).with("name", &job.name);
        let document = head.with_all((&job.diagram).into()).with_all(goals(&job.goals, &[])?);
        parse_diagram(&document.to_json()).map(|_| document).map_err(as_refusal)
    }
}

fn as_refusal(error: Error) -> Error {
    match error {
        Error::File { problem, .. } => cannot_hold("the job", &problem),
        other => other,
    }
}

fn cannot_hold(what: &str, problem: &str) -> Error {
    Error::invalid(what, format!("a job file cannot hold it: {problem}"))
}

/// With a delay, the matrices are only a model, which is made anew.
fn is_same_plant(own: &Plant, copy: &Plant) -> bool {
    own.pade().is_some() || own.blocks() == copy.blocks()
}

fn name_and_plants(job: &Job) -> Document {
    let head = Document::object().with("format", 1_usize).with("name", &job.name);
    head.with("plant", Document::list(job.plants.iter().map(plant)))
}

fn plant(plant: &Plant) -> Document {
    let values = plant.labels.parameters.iter().map(|(name, value)| format!("{name} = {value}"));
    let description = Some(values.collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty());
    Document::object().with_some("description", description).with_all(plant.into())
}

fn controller_and_goals(job: &Job) -> Result<Document> {
    for (key, gains) in [
        ("fixed", Vec::from_iter(job.structure.fixed.iter().map(|own| own.0))),
        ("bounds", job.structure.bounds.iter().map(|own| own.0).collect()),
    ] {
        keyed(gains.into_iter().map(|gain| (gain_name(gain).into(), Document::object())).collect())
            .map_err(|problem| cannot_hold(key, &problem))?;
    }
    Ok(Document::object()
        .with("controller", structure(&job.structure))
        .with_all(goals(&job.goals, &job.plants)?))
}

fn goals(all: &[Goal], plants: &[Plant]) -> Result<Document> {
    let lists = [("minimize", Some(Role::Minimize)), ("maximize", Some(Role::Maximize)), ("require", None)];
    lists.into_iter().try_fold(Document::object(), |keys, (key, role)| {
        let chosen = all.iter().filter(|goal| Some(goal.role).filter(|own| own.is_objective()) == role);
        let written = chosen.map(|own| goal(own, plants)).collect::<Result<Vec<_>>>()?;
        Ok(keys.with_some(key, (!written.is_empty()).then(|| Document::list(written))))
    })
}

pub(super) fn structure(structure: &Structure) -> Document {
    let form = match structure.form {
        Form::Order(order) => Document::object().with("order", order),
        Form::Full => Document::object().with("order", "full"),
        Form::Pi => Document::object().with("structure", "pi"),
        Form::Pid => Document::object().with("structure", "pid"),
    };
    // A gain whose every entry is free says nothing, and the reader may pass over it.
    let fixed = structure.fixed.iter().filter(|(_, values)| values.iter().any(Option::is_some));
    form.with_some("integral", structure.integral.then_some(true))
        .with_some("stable", structure.stable.then_some(true))
        .with_some("pattern", structure.pattern.as_ref().map(pattern))
        .with_some("fixed", gains(fixed.map(|(gain, values)| (*gain, entries(values)))))
        .with_some("bounds", gains(structure.bounds.iter().map(|(gain, ends)| (*gain, range(ends)))))
}

fn pattern(pattern: &Pattern) -> Document {
    match pattern {
        Pattern::Full => "full".into(),
        Pattern::Diagonal => "diagonal".into(),
        Pattern::Entries(is_free) => rows(&is_free.map(usize::from)),
    }
}

/// What is said of each gain, if anything is.
fn gains(values: impl Iterator<Item = (Gain, Document)>) -> Option<Document> {
    values
        .fold(None, |all, (gain, value)| Some(all.unwrap_or(Document::object()).with(gain_name(gain), value)))
}

/// An object with these keys, or the trouble with them.
fn keyed(pairs: Vec<(String, Document)>) -> Result<Document, String> {
    let mut seen = std::collections::HashSet::new();
    pairs.into_iter().try_fold(Document::object(), |all, (key, value)| match seen.insert(key.clone()) {
        true => Ok(all.with(&key, value)),
        false => Err(format!("{key} is repeated; keep one")),
    })
}

fn rows<T: nalgebra::Scalar + Into<Document>>(matrix: &DMatrix<T>) -> Document {
    Document::list(matrix.row_iter().map(|row| Document::list(row.iter().cloned())))
}

/// One value for every entry, or a matrix of them.
fn entries(values: &DMatrix<Option<f64>>) -> Document {
    if values.len() == 1 { values[0].into() } else { rows(values) }
}

/// Always `min` and `max`, since a list of the two may be taken for a matrix of pairs.
fn range(ends: &DMatrix<(f64, f64)>) -> Document {
    let low = ends.map(|(low, _)| Some(low).filter(|low| *low != f64::NEG_INFINITY));
    let high = ends.map(|(_, high)| Some(high).filter(|high| *high != f64::INFINITY));
    Document::object().with("min", entries(&low)).with("max", entries(&high))
}

fn goal(goal: &Goal, plants: &[Plant]) -> Result<Document> {
    let what = format!("the goal {}", quote(&goal.name));
    let measure = measure(&goal.measure, plants).map_err(|problem| cannot_hold(&what, &problem))?;
    let keys = Document::object().with("name", &goal.name).with_all(measure);
    let keys =
        keys.with_some("plants", from_one(&goal.plants)).with_some("nominal", goal.nominal.then_some(true));
    let (min, max) = goal.role.limits();
    Ok(keys
        .with_some("scale", (goal.scale != 1.0).then_some(goal.scale))
        .with_some("min", min)
        .with_some("max", max))
}

/// The keys that say what a goal measures, or why there are none.
fn measure(measure: &Measure, plants: &[Plant]) -> Result<Document, String> {
    let metric = measure.metric();
    let (kind, arguments @ Arguments { channel, band: range, side, cut, .. }) =
        (metric.kind(), metric.arguments());
    let key = kind.key.ok_or_else(|| format!("it has no key for the measure `{}`", kind.name))?;
    let stated = match (arguments.shape, channel) {
        (Some(shape), _) => {
            let [w1, w2] =
                [&shape.w1, &shape.w2].map(|own| (*own != Weight::One).then(|| weight(own, plants)));
            Document::object().with(key, loop_shape(shape, [w1.transpose()?, w2.transpose()?]))
        }
        (_, Some(channel)) => norm(key, channel, plants)?,
        _ => match cut {
            Some(cut) if cut.from.is_empty() => {
                let side = cut.terms.first().and_then(|term| term.map.entry()).map(Side::name);
                Document::object()
                    .with(key, side)
                    .with_some("from", cut.columns.as_ref().map(|own| signals(own, plants)))
            }
            Some(cut) => Document::object().with(key, Document::list(&cut.from)),
            None => Document::object().with(key, side.map_or(kind.name, Side::name)),
        },
    };
    Ok(stated.with_some("band", range.and_then(band)).with_all(further_arguments(&arguments)))
}

fn norm(key: &str, channel: &Channel, plants: &[Plant]) -> Result<Document, String> {
    let rows = channel.terms.first().and_then(|term| term.rows.as_deref());
    if channel.terms.iter().any(|term| term.rows.as_deref() != rows) {
        return Err("its maps keep different rows, but share one `to`; pick the rows by their weights".into());
    }
    let name =
        |term: &Term| if term.map == Map::Zw { channel.term_name(term) } else { term.map.name().into() };
    let stack = match &channel.terms[..] {
        [only] if only.weight == Weight::One => name(only).into(),
        terms => {
            let weighted = terms.iter().map(|term| Ok((name(term), weight(&term.weight, plants)?)));
            keyed(weighted.collect::<Result<_, String>>()?)?
        }
    };
    let picked = |indices: Option<&[usize]>| indices.map(|indices| signals(indices, plants));
    let (from, to) = (picked(channel.columns.as_deref()), picked(rows));
    let at = (channel.is_at_cut() && !channel.from.is_empty()).then(|| Document::list(&channel.from));
    Ok(Document::object().with(key, stack).with_some("at", at).with_some("from", from).with_some("to", to))
}

/// Signals by their numbers. A name wins over a number, so beside a signal called `2` the second one is `2.0`.
fn signals(indices: &[usize], plants: &[Plant]) -> Document {
    let labels = plants.iter().map(|plant| &plant.labels);
    let mut names =
        labels.flat_map(|own| [&own.inputs, &own.outputs, &own.disturbances, &own.performance]).flatten();
    let numbers = indices.iter().map(|index| index + 1);
    if names.any(|name| parse_number(name).is_some()) {
        Document::list(numbers.map(|number| number as f64))
    } else {
        Document::list(numbers)
    }
}

fn weight(weight: &Weight, plants: &[Plant]) -> Result<Document, String> {
    let function = |own: &Rational| own.as_constant().map_or_else(|| rational(own), Document::from);
    let is_out_of_time =
        |system: &StateSpace| system.order() > 0 && plants.iter().any(|plant| plant.time() != system.time());
    match weight {
        Weight::One => Ok(None::<f64>.into()),
        Weight::Diagonal(functions) => Ok(Document::list(functions.iter().map(function))),
        Weight::System(system) if is_out_of_time(system) => {
            Err("a weight has another sample time than the plants; give both the same".into())
        }
        // This is what the reader makes of a single number.
        Weight::System(system) if system.order() == 0 && system.d().len() == 1 => {
            Ok(Document::list([system.d()[0]]))
        }
        Weight::System(system) => Ok(system.into()),
    }
}
