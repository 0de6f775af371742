//! The goals of a job, with their maps and weights.

use std::sync::LazyLock;

use super::context::Context;
use super::fault::{Fault, Parsed};
use super::limits::{GOALS, REALIZED};
use super::reader::Reader;
use super::tree::{Fields, Node};
use super::{plant, vocabulary};
use crate::lti::channel::stack_fault;
use crate::lti::formula::Entry;
use crate::lti::{Band, Plant, Port, Rational, Time};
use crate::synthesis::{Channel, Constructor, Goal, KINDS, Map, Measure, Role, Term, Weight};
use crate::text::{quote, suggest};

/// The keys that say what a goal measures, and all the keys of a goal.
static MEASURES: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let mut seen = std::collections::HashSet::new();
    KINDS.iter().filter_map(|(kind, _)| kind.key).filter(|key| seen.insert(*key)).collect()
});
static KEYS: LazyLock<Vec<&str>> =
    LazyLock::new(|| [&MEASURES[..], &["max", "min", "name", "plants", "band", "from", "to"]].concat());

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
                goal.measure
                    .refuse(goal.role, count == 1)
                    .map_or(Ok(()), |problem| Err(node.fault(problem)))?;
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
    let fields = node.fields(&KEYS)?;
    let kind = fields.exactly_one(&MEASURES)?;
    let chosen = fields.optional("plants", |node| picks(node, |item| item.index("plant", all.len())))?;
    let plants: Vec<_> = (0..all.len())
        .filter(|k| chosen.as_ref().is_none_or(|chosen| chosen.contains(k)))
        .map(|k| &all[k])
        .collect();
    let mut goal = Goal::minimize(measure(reader, &fields, kind.key, &plants, context)?);
    if let Some(problem) = plants.iter().find_map(|plant| goal.measure.metric().refuse_plant(plant)) {
        return kind.read(|node| Err(node.fault(problem)));
    }
    goal.role = role(&fields, &goal, is_hard)?;
    goal.name = fields.optional("name", Node::string)?.unwrap_or(goal.name);
    goal.plants = chosen;
    Ok(goal)
}

fn measure(
    reader: &mut Reader,
    fields: &Fields,
    key: &str,
    plants: &[&Plant],
    context: &Context,
) -> Parsed<Measure> {
    let kinds: Vec<_> = KINDS.iter().filter(|(kind, _)| kind.key == Some(key)).collect();
    let (_, constructor) = match kinds[..] {
        [only] => only,
        _ => fields.required(key, |node| node.choice(&kinds, |(kind, _)| kind.name))?,
    };
    forbid_unless(fields, &["band"], constructor, |taker| matches!(taker, Constructor::OfChannelAndBand(_)))?;
    forbid_unless(fields, &["from", "to"], constructor, |taker| {
        matches!(taker, Constructor::OfChannel(_) | Constructor::OfChannelAndBand(_))
    })?;
    let mut channel = || channel(reader, fields, key, plants, context);
    Ok(match constructor {
        Constructor::Plain(measure) => measure.clone(),
        Constructor::OfChannel(new) => new(channel()?),
        Constructor::OfChannelAndBand(new) => {
            new(channel()?, fields.optional("band", vocabulary::band)?.unwrap_or(Band::ALL))
        }
        Constructor::OfSide(new) => new(fields.required(key, vocabulary::side)?),
        Constructor::OfEpsilon(new) => new(fields.required(key, Node::number)?),
    })
}

/// Refuses `keys` beside a measure whose constructor does not take them.
fn forbid_unless(
    fields: &Fields,
    keys: &[&str],
    own: &Constructor,
    takes: fn(&Constructor) -> bool,
) -> Parsed<()> {
    if takes(own) {
        return Ok(());
    }
    let takers: Vec<_> =
        KINDS.iter().filter(|(_, other)| takes(other)).filter_map(|(kind, _)| kind.key).collect();
    fields.forbid(keys, &format!("goes only with `{}`", takers.join("` or `")))
}

fn role(fields: &Fields, goal: &Goal, is_hard: bool) -> Parsed<Role> {
    if !is_hard {
        fields.forbid(&["max", "min"], "makes a requirement; move this goal to `require`")?;
        return Ok(Role::Minimize);
    }
    let more_is_better = goal.measure.quantity().more_is_better();
    let (key, other) = if more_is_better { ("min", "max") } else { ("max", "min") };
    fields.forbid(&[other], &format!("does not go with `{}`; limit it with `{key}`", goal.name))?;
    fields.required(key, |node| {
        let role = if more_is_better { Role::AtLeast(node.number()?) } else { Role::AtMost(node.number()?) };
        goal.measure.refuse(role, true).map_or(Ok(role), |problem| Err(node.fault(problem)))
    })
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

/// A signal's index in a port, by name or by number. It must be the same in that port of every plant.
fn signal<'p>(node: &Node, groups: impl Iterator<Item = Port<'p>> + Clone) -> Parsed<usize> {
    let text = node.text()?;
    let mut named = groups.clone().filter(|group| !group.names.is_empty());
    let place = |group: Port| group.names.iter().position(|name| name == text);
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
        check_stack(&terms, map, plants[0]).map_err(|fault| fault.or_at(name.line))?;
        let rows = fields.optional("to", |node| {
            picks(node, |item| signal(item, plants.iter().map(|plant| plant.ports(map).to)))
        })?;
        let count = rows.as_ref().map_or(plants[0].ports(map).to.count, Vec::len);
        let weight = written.map(|node| {
            let fitted =
                |weight: Weight| weight.height(count, plants[0].time()).map(|_| weight).map_err(Fault::new);
            let weight = weight(reader, node, map, context).and_then(fitted);
            weight.map_err(|fault| fault.or_at(node.line).within(&format!("the weight on {}", map.name())))
        });
        terms.push(Term { map, weight: weight.transpose()?.unwrap_or(Weight::One), rows, to: Vec::new() });
    }
    let columns = fields.optional("from", |node| {
        picks(node, |item| signal(item, plants.iter().map(|plant| plant.ports(terms[0].map).from)))
    })?;
    Ok(Channel { terms, columns, from: Vec::new(), open: Vec::new() })
}

fn check_stack(above: &[Term], map: Map, plant: &Plant) -> Parsed<()> {
    let is_repeated = above.iter().any(|term| term.map == map);
    let repeated = is_repeated.then(|| format!("the map {} is repeated; keep one", map.name()));
    let fault = repeated.or_else(|| stack_fault(plant, above.first().map_or(map, |top| top.map), map));
    fault.map_or(Ok(()), |problem| Err(Fault::new(problem)))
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

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn the_schemas_have_every_kind_of_measure() {
        let [job, design] =
            [include_str!("../../schemas/job.schema.json"), include_str!("../../schemas/design.schema.json")]
                .map(|text| serde_json::from_str::<Value>(text).unwrap());
        let names: Vec<_> = KINDS.iter().map(|(kind, _)| kind.name).collect();
        assert_eq!(design["$defs"]["measure"]["properties"]["kind"]["enum"], json!(names));
        let goal = &job["$defs"]["goal"];
        assert_eq!(goal["oneOf"], Value::from_iter(MEASURES.iter().map(|key| json!({"required": [key]}))));
        for key in MEASURES.iter() {
            let sharing: Vec<_> =
                KINDS.iter().filter(|(kind, _)| kind.key == Some(key)).map(|(kind, _)| kind.name).collect();
            let stated = &goal["properties"][key];
            assert!(stated.is_object() && (sharing.len() == 1 || stated["enum"] == json!(sharing)), "{key}");
        }
    }
}
