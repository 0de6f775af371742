//! The goals of a job, with their maps and weights.

use super::context::Context;
use super::fault::{Fault, Parsed, suggest};
use super::limits::{GOALS, REALIZED};
use super::reader::Reader;
use super::tree::{Fields, Node};
use super::{plant, vocabulary};
use crate::lti::formula::Entry;
use crate::lti::{Band, Plant, Rational, Time};
use crate::synthesis::{Channel, Goal, Map, Measure, Role, Term, Weight};
use crate::text::quote;

const KINDS: &[&str] = &["hinf", "h2", "poles", "disk"];
const KEYS: &[&str] = &["hinf", "h2", "poles", "disk", "max", "min", "name", "plants", "band", "from", "to"];

/// The goals to minimize, then the requirements.
pub(super) fn read_all(
    reader: &mut Reader,
    job: &Fields,
    plants: &[Plant],
    context: &Context,
) -> Parsed<Vec<Goal>> {
    let mut goals = Vec::new();
    for (key, is_hard) in [("minimize", false), ("require", true)] {
        job.optional(key, |list| {
            let count = GOALS.check(list.one_or_many().len())?;
            for node in list.one_or_many() {
                let goal =
                    read(reader, node, plants, context, is_hard).map_err(|fault| fault.or_at(node.line))?;
                if !is_hard && count > 1 && goal.measure == Measure::Abscissa {
                    return Err(node.fault("`poles: abscissa` is minimized only alone; move it to `require`"));
                }
                goals.push(goal);
            }
            Ok(())
        })?;
    }
    if goals.is_empty() {
        Err(Fault::new("a job needs a goal; add `minimize` or `require`"))
    } else {
        Ok(goals)
    }
}

fn read(reader: &mut Reader, node: &Node, all: &[Plant], context: &Context, is_hard: bool) -> Parsed<Goal> {
    let fields = node.fields(KEYS)?;
    let kind = fields.exactly_one(KINDS)?;
    let chosen = fields.optional("plants", |node| picks(node, |item| item.index("plant", all.len())))?;
    let plants: Vec<_> = (0..all.len())
        .filter(|k| chosen.as_ref().is_none_or(|chosen| chosen.contains(k)))
        .map(|k| &all[k])
        .collect();
    if kind.key != "hinf" {
        fields.forbid(&["band"], "goes only with `hinf`")?;
    }
    let measure = match kind.key {
        "hinf" | "h2" => {
            let channel = channel(reader, &fields, kind.key, &plants, context)?;
            let band = fields.optional("band", vocabulary::band)?.unwrap_or(Band::ALL);
            if kind.key == "h2" { Measure::H2(channel) } else { Measure::Hinf(channel, band) }
        }
        _ => {
            fields.forbid(&["from", "to"], "goes only with `hinf` or `h2`")?;
            kind.read(|node| {
                if kind.key == "disk" {
                    vocabulary::side(node).map(Measure::Disk)
                } else {
                    poles(node, &plants)
                }
            })?
        }
    };
    let mut goal = Goal::new(measure, Role::Minimize);
    goal.role = role(&fields, &goal, is_hard)?;
    goal.name = fields.optional("name", Node::string)?.unwrap_or(goal.name);
    goal.plants = chosen;
    Ok(goal)
}

fn poles(node: &Node, plants: &[&Plant]) -> Parsed<Measure> {
    match node.choice(&["abscissa", "damping", "frequency"], |name| name)? {
        "abscissa" => Ok(Measure::Abscissa),
        _ if plants.iter().any(|plant| plant.pade().is_some()) => {
            Err(node.fault("a loop with a delay has infinitely many poles, so only `abscissa` is allowed"))
        }
        "damping" => Ok(Measure::Damping),
        _ => Ok(Measure::Frequency),
    }
}

fn role(fields: &Fields, goal: &Goal, is_hard: bool) -> Parsed<Role> {
    let more_is_better = matches!(goal.measure, Measure::Damping | Measure::Disk(_));
    if !is_hard {
        fields.forbid(&["max", "min"], "makes a requirement; move this goal to `require`")?;
        if more_is_better || goal.measure == Measure::Frequency {
            return Err(Fault::new(
                "only norms or `poles: abscissa` can be minimized; move this goal to `require`",
            ));
        }
        return Ok(Role::Minimize);
    }
    let (key, other) = if more_is_better { ("min", "max") } else { ("max", "min") };
    fields.forbid(&[other], &format!("does not go with `{}`; limit it with `{key}`", goal.name))?;
    let limit = fields.required(key, |node| match (node.number()?, &goal.measure) {
        (limit, Measure::Damping) if limit > 1.0 => Err(node.fault("a damping ratio is at most 1")),
        (limit, Measure::Hinf(..) | Measure::H2(_) | Measure::Frequency) if limit <= 0.0 => {
            Err(node.fault("the limit must be positive; it is a plain value, not in dB"))
        }
        (limit, _) => Ok(limit),
    })?;
    Ok(if more_is_better { Role::AtLeast(limit) } else { Role::AtMost(limit) })
}

/// One index or a list of them, each at most once.
fn picks(node: &Node, index: impl Fn(&Node) -> Parsed<usize>) -> Parsed<Vec<usize>> {
    let picked = node.one_or_many().iter().map(index).collect::<Parsed<Vec<_>>>()?;
    let distinct: std::collections::HashSet<_> = picked.iter().collect();
    if picked.is_empty() || distinct.len() < picked.len() {
        return Err(node.fault("the list must name one or more, each once"));
    }
    Ok(picked)
}

/// A group of a plant's signals.
#[derive(Clone, Copy)]
struct Signals<'p> {
    letter: char,
    count: usize,
    names: &'p [String],
}

/// The rows and the columns of a map.
fn signals(plant: &Plant, map: Map) -> [Signals<'_>; 2] {
    let (labels, (z, w)) = (&plant.labels, plant.blocks().d11.shape());
    let u = Signals { letter: 'u', count: plant.inputs(), names: &labels.inputs };
    let y = Signals { letter: 'y', count: plant.outputs(), names: &labels.outputs };
    match map {
        Map::S | Map::T => [y, y],
        Map::KS => [u, y],
        Map::Si | Map::Ti => [u, u],
        Map::GS => [y, u],
        Map::Zw => [
            Signals { letter: 'z', count: z, names: &labels.performance },
            Signals { letter: 'w', count: w, names: &labels.disturbances },
        ],
    }
}

/// A signal's index on one side of a map, by name or by number. It must be the same in every plant.
fn signal(node: &Node, plants: &[&Plant], map: Map, side: usize) -> Parsed<usize> {
    let (text, groups) = (node.text()?, plants.iter().map(|plant| signals(plant, map)[side]));
    let mut named = groups.clone().filter(|group| !group.names.is_empty());
    let place = |group: Signals| group.names.iter().position(|name| name == text);
    let count = groups.map(|group| group.count).min().unwrap_or(0);
    match named.next().map(|first| (first, place(first))) {
        Some((_, Some(index))) if index < count && named.all(|other| place(other) == Some(index)) => {
            Ok(index)
        }
        Some((_, Some(_))) => {
            Err(node.fault(format!("{} is not in the same place in every plant", quote(text))))
        }
        _ if node.number().is_ok() => node.index("signal", count),
        Some((first, None)) => Err(node.fault(format!(
            "no signal is called {}; {}",
            quote(text),
            suggest(text, first.names.iter().map(String::as_str))
        ))),
        None => {
            Err(node
                .fault(format!("the plant gives these signals no names; use a number for {}", quote(text))))
        }
    }
}

fn channel(
    reader: &mut Reader,
    fields: &Fields,
    kind: &str,
    plants: &[&Plant],
    context: &Context,
) -> Parsed<Channel> {
    let mut terms: Vec<Term> = Vec::new();
    let stack = fields.required(kind, |node| {
        let stack: Vec<_> = match node.is_map() {
            true => node
                .pairs()
                .iter()
                .map(|[map, weight]| (map, Some(weight).filter(|w| !w.is_null())))
                .collect(),
            false => node.one_or_many().iter().map(|map| (map, None)).collect(),
        };
        if stack.is_empty() { Err(node.expected("a map such as S")) } else { Ok(stack) }
    })?;
    for (name, written) in stack {
        let map = vocabulary::map(name)?;
        check_stack(&terms, map, plants).map_err(|fault| fault.or_at(name.line))?;
        let rows = fields.optional("to", |node| picks(node, |item| signal(item, plants, map, 0)))?;
        let count = rows.as_ref().map_or(signals(plants[0], map)[0].count, Vec::len);
        let weight = written.map(|node| {
            let weight = weight(reader, node, map, context).and_then(|weight| fitted(weight, count));
            weight.map_err(|fault| fault.or_at(node.line).within(&format!("the weight on {}", map.name())))
        });
        terms.push(Term { map, weight: weight.transpose()?.unwrap_or(Weight::One), rows });
    }
    let columns =
        fields.optional("from", |node| picks(node, |item| signal(item, plants, terms[0].map, 1)))?;
    Ok(Channel { terms, columns })
}

fn check_stack(above: &[Term], map: Map, plants: &[&Plant]) -> Parsed<()> {
    let (name, input) = (map.name(), |map| signals(plants[0], map)[1].letter);
    Err(Fault::new(match above.first() {
        _ if map == Map::Zw && plants[0].is_plain() => {
            "`zw` needs a plant with w and z; use S, T, KS, Si, Ti or GS".into()
        }
        _ if above.iter().any(|term| term.map == map) => format!("the map {name} is repeated; keep one"),
        Some(top) if input(top.map) != input(map) => {
            format!(
                "{} and {name} do not share their input, so they cannot be stacked; make two goals",
                top.map.name()
            )
        }
        _ => return Ok(()),
    }))
}

fn fitted(weight: Weight, rows: usize) -> Parsed<Weight> {
    let inputs = match &weight {
        Weight::Diagonal(entries) if entries.len() != 1 => entries.len(),
        Weight::System(system) => system.inputs(),
        _ => rows,
    };
    if inputs == rows {
        Ok(weight)
    } else {
        Err(Fault::new(format!("it takes {inputs} signals, but the map has {rows} row(s)")))
    }
}

fn weight(reader: &mut Reader, node: &Node, map: Map, context: &Context) -> Parsed<Weight> {
    let is_matrix = node.one_or_many().iter().any(|item| item.as_list().is_some());
    if !is_matrix && node.as_list().is_some() {
        return node
            .each(|item| {
                scalar_weight(reader, item, map, context)?
                    .ok_or_else(|| item.expected("a number or a formula"))
            })
            .map(Weight::Diagonal);
    }
    if let Some(function) = scalar_weight(reader, node, map, context)? {
        return Ok(if function.as_constant() == Some(1.0) {
            Weight::One
        } else {
            Weight::Diagonal(vec![function])
        });
    }
    let plant = reader.any_plant(node, context)?;
    if !plant.is_plain() || plant.pade().is_some() {
        return Err(Fault::new("a weight must be a plain system with no delay"));
    }
    REALIZED.check(plant.order().max(plant.inputs()).max(plant.outputs()))?;
    let system = plant.dense().control();
    Ok(if system.inputs() == 1 && system.outputs() == 1 && system.order() == 0 {
        Weight::Diagonal(vec![Rational::constant(system.d()[0])])
    } else {
        Weight::System(system)
    })
}

/// A weight that is one function, which may then be improper.
fn scalar_weight(reader: &mut Reader, node: &Node, map: Map, context: &Context) -> Parsed<Option<Rational>> {
    let undelayed = |(function, delay): Entry| {
        if delay == 0.0 { Ok(function) } else { Err(node.fault("a weight cannot have a delay; remove it")) }
    };
    if node.has_any(&["bandwidth", "peak", "floor"]) {
        return sensitivity_weight(node, map, context.time.unwrap_or_default()).map(Some);
    }
    if node.is_map() && !node.has_any(&["delay", "nmeas", "ncon"]) {
        let fields = node.fields(plant::KEYS)?;
        let rows = reader.transfer_matrix(&fields, &context.with(&fields)?)?.unwrap_or_default();
        return if let [row] = &rows[..]
            && let [entry] = &row[..]
        {
            undelayed(entry.clone()).map(Some)
        } else {
            Ok(None)
        };
    }
    if node.as_text().is_none() || reader.file_name(node, context).is_some() {
        return Ok(None);
    }
    undelayed(reader.formula(node, context)?).map(Some)
}

/// The weight under the keys `bandwidth`, `peak` and `floor`.
fn sensitivity_weight(node: &Node, map: Map, time: Time) -> Parsed<Rational> {
    if !matches!(map, Map::S | Map::Si) {
        return Err(node.fault("`bandwidth`, `peak` and `floor` shape only S or Si; write a formula"));
    }
    let fields = node.fields(&["bandwidth", "peak", "floor"])?;
    let positive = |node: &Node| match node.number()? {
        value if value > 0.0 => Ok(value),
        _ => Err(node.fault("it must be positive; it is a plain value, not in dB")),
    };
    let (bandwidth, peak) = (fields.required("bandwidth", positive)?, fields.required("peak", positive)?);
    let floor =
        fields.optional("floor", |node| if node.number()? == 0.0 { Ok(0.0) } else { positive(node) })?;
    Ok(Rational::sensitivity_weight(bandwidth, peak, floor.unwrap_or(0.0), time)?)
}
