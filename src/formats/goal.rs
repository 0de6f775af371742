//! The goals of a job.

use std::sync::LazyLock;

use super::channel::{self, ONLY_IN_DIAGRAMS, picks};
use super::context::Context;
use super::fault::{Fault, Parsed};
use super::limits::GOALS;
use super::reader::Reader;
use super::tree::{Fields, Node};
use super::vocabulary::{self, signal_names};
use super::weight::weight;
use crate::lti::{Band, Plant, TimeUnit};
use crate::synthesis::{
    Channel, Constructor, Goal, KINDS, LoopShape, Map, Margin, Measure, PoleChoice, PoleFigure, Role,
    StepFigure, Weight,
};

/// The keys that say what a goal measures, and all the keys of a goal.
static MEASURES: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let mut seen = std::collections::HashSet::new();
    KINDS.iter().filter_map(|(kind, _)| kind.key).filter(|key| seen.insert(*key)).collect()
});
static KEYS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let common = ["max", "min", "scale", "name", "plants", "open", "nominal"];
    [&MEASURES[..], &common, &ARGUMENTS.map(|argument| argument.0)].concat()
});

/// The keys that only some measures take, each with the test for those.
type Takes = fn(&Constructor) -> bool;
const ARGUMENTS: [(&str, Takes); 8] = [
    ("band", |own| matches!(own, Constructor::ChannelAndBand(_))),
    ("from", |own| !matches!(own, Constructor::Poles(_) | Constructor::Epsilon(_) | Constructor::Shape)),
    ("to", Constructor::takes_map),
    ("at", Constructor::takes_map),
    ("below", |own| matches!(own, Constructor::Poles(PoleFigure::Damping))),
    ("within", |own| matches!(own, Constructor::Step(figure) if matches!(figure(), StepFigure::Settling(_)))),
    ("size", |own| matches!(own, Constructor::Step(figure) if matches!(figure(), StepFigure::Peak(_)))),
    ("like", |own| matches!(own, Constructor::Step(figure) if matches!(figure(), StepFigure::Follow(_)))),
];

/// What a job's goals are about.
#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    Plants(&'a [Plant]),
    /// A diagram with so many operating points.
    Diagram(usize),
}

/// The goals to minimize or maximize, then the requirements, each with its line.
pub(super) fn read_all(
    reader: &mut Reader,
    job: &Fields,
    scope: Scope<'_>,
    is_uncertain: bool,
    context: &Context,
) -> Parsed<Vec<(Goal, usize)>> {
    let mut goals = Vec::new();
    let objectives =
        ["minimize", "maximize"].map(|key| job.any(&[key]).map_or(0, |field| field.node.one_or_many().len()));
    for (key, objective) in
        [("minimize", Some(Role::Minimize)), ("maximize", Some(Role::Maximize)), ("require", None)]
    {
        job.optional(key, |list| {
            GOALS.check(list.one_or_many().len())?;
            for node in list.one_or_many() {
                let goal =
                    read(reader, node, scope, context, objective).map_err(|fault| fault.or_at(node.line))?;
                if goal.nominal && !is_uncertain {
                    let problem = "`nominal` needs a range or an uncertain block; choose among listed plants with `plants`";
                    return Err(node.fault(problem));
                }
                let refusal = goal.measure.refuse(goal.role, objectives.iter().sum::<usize>() == 1);
                refusal.map_or(Ok(()), |problem| Err(node.fault(problem)))?;
                goals.push((goal, node.line));
            }
            Ok(())
        })?;
    }
    // A diagram can be drawn and simulated with none.
    if goals.is_empty() && matches!(scope, Scope::Plants(_)) {
        Err(Fault::new("a job needs a goal; add `minimize`, `maximize` or `require`"))
    } else {
        Ok(goals)
    }
}

fn read(
    reader: &mut Reader,
    node: &Node,
    scope: Scope<'_>,
    context: &Context,
    objective: Option<Role>,
) -> Parsed<Goal> {
    let fields = node.fields(&KEYS)?;
    let kind = fields.exactly_one(&MEASURES)?;
    let (all, count) = match scope {
        Scope::Plants(plants) => {
            fields.forbid(&["at", "open"], ONLY_IN_DIAGRAMS).map(|()| (plants, plants.len()))
        }
        Scope::Diagram(count) => fields
            .forbid(&["from", "to"], "picks signals of a plant's map; in a diagram, write FROM -> TO")
            .map(|()| (&[][..], count)),
    }?;
    let chosen = fields.optional("plants", |node| picks(node, |item| item.index("plant", count)))?;
    let plants: Vec<_> = (0..all.len())
        .filter(|k| chosen.as_ref().is_none_or(|chosen| chosen.contains(k)))
        .map(|k| &all[k])
        .collect();
    let mut goal = Goal::minimize(measure(reader, &fields, kind.key, &plants, context)?);
    if let Some(problem) = plants.iter().find_map(|plant| goal.measure.metric().refuse_plant(plant)) {
        return kind.read(|node| Err(node.fault(problem)));
    }
    goal.role = match objective {
        Some(role) => {
            fields.forbid(&["max", "min"], "makes a requirement; move this goal to `require`").map(|()| role)
        }
        None => requirement(&fields, &goal, context.unit.unwrap_or_default()),
    }?;
    goal.name = fields.optional("name", Node::string)?.unwrap_or(goal.name);
    goal.scale = fields.optional("scale", Node::number)?.unwrap_or(1.0);
    goal.nominal = fields.optional("nominal", Node::flag)?.unwrap_or(false);
    goal.plants = chosen;
    Ok(goal)
}

/// `plants` is empty for a diagram.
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
    forbid_foreign_arguments(fields, constructor)?;
    let (open, unit) =
        (fields.optional("open", signal_names)?.unwrap_or_default(), context.unit.unwrap_or_default());
    let mut channel = || {
        channel::read(reader, fields, key, plants, context).map(|own| Channel { open: open.clone(), ..own })
    };
    Ok(match constructor {
        Constructor::Channel(new) => new(channel()?),
        Constructor::ChannelAndBand(new) => new(
            channel()?,
            fields.optional("band", |node| vocabulary::band(node, unit))?.unwrap_or(Band::ALL),
        ),
        Constructor::Step(default) => Measure::Step(step_figure(fields, default())?, channel()?),
        Constructor::Cut(margin) => Measure::of_cut(*margin, Channel { open, ..cut(fields, key, plants)? }),
        Constructor::Poles(figure) => {
            let below = fields.optional("below", |node| vocabulary::frequency(node, unit))?;
            Measure::of_poles(*figure, PoleChoice { below: below.unwrap_or(f64::INFINITY), open })
        }
        Constructor::Epsilon(new) => new(fields.required(key, Node::number)?),
        Constructor::Shape => Measure::Coprime(Box::new(LoopShape {
            open,
            ..fields.required(key, |node| loop_shape(reader, node, plants.first().copied(), context))?
        })),
    })
}

/// The weights around a plant, or around some signals of a diagram if there is none.
fn loop_shape(
    reader: &mut Reader,
    node: &Node,
    plant: Option<&Plant>,
    context: &Context,
) -> Parsed<LoopShape> {
    let fields = node.fields(&["W1", "W2", "u", "y"])?;
    let mut side = |key: &str, name: &str, count: fn(&Plant) -> usize| {
        let read = |node: &Node| {
            let found = weight(reader, node, Map::S, context)?;
            let fault = plant.map(|plant| found.shaping_fault(count(plant), name, plant.time()));
            fault.transpose()?.flatten().map_or(Ok(found), |problem| Err(node.fault(problem)))
        };
        fields.optional(key, read).map(|found| found.unwrap_or(Weight::One))
    };
    let shape = LoopShape::new(side("W1", "input", Plant::inputs)?, side("W2", "output", Plant::outputs)?);
    if plant.is_some() {
        fields.forbid(&["u", "y"], ONLY_IN_DIAGRAMS)?;
    }
    let [u, y] = ["u", "y"].map(|key| fields.optional(key, signal_names).map(Option::unwrap_or_default));
    Ok(LoopShape { u: u?, y: y?, ..shape })
}

/// A figure with the number or the formula that its keys give it.
pub(super) fn step_figure(fields: &Fields, default: StepFigure) -> Parsed<StepFigure> {
    Ok(match default {
        StepFigure::Settling(percent) => {
            StepFigure::Settling(fields.optional("within", Node::number)?.unwrap_or(percent))
        }
        StepFigure::Peak(size) => StepFigure::Peak(fields.optional("size", Node::number)?.unwrap_or(size)),
        StepFigure::Follow(_) => StepFigure::Follow(fields.required("like", Node::string)?),
        other => other,
    })
}

/// S at a side of the plant, at those of its signals that `from` picks, or at signals of a diagram.
fn cut(fields: &Fields, key: &str, plants: &[&Plant]) -> Parsed<Channel> {
    fields.required(key, |node| match vocabulary::side(node) {
        Ok(side) => {
            let picked =
                channel::picked(fields, "from", plants, |plant| plant.ports(side.sensitivity()).from)?;
            let whole = Channel::new(side.sensitivity());
            Ok(picked.map_or(whole.clone(), |loops| whole.select(&loops, &loops)))
        }
        Err(fault) if !plants.is_empty() => Err(fault),
        Err(_) => match signal_names(node)?.join(" ") {
            names if names.is_empty() => Err(node.expected("the signals at which the loops are cut")),
            names => Ok(Channel::at(Map::S, &names)),
        },
    })
}

/// Refuses the keys that this measure does not take.
fn forbid_foreign_arguments(fields: &Fields, own: &Constructor) -> Parsed<()> {
    ARGUMENTS.iter().filter(|(_, takes)| !takes(own)).try_for_each(|(key, takes)| {
        let takers = KINDS.iter().filter(|(_, other)| takes(other));
        let names: Vec<_> = takers.map(|(kind, _)| kind.name).collect();
        fields.forbid(&[key], &format!("goes only with `{}`", names.join("` or `")))
    })
}

fn requirement(fields: &Fields, goal: &Goal, unit: TimeUnit) -> Parsed<Role> {
    let quantity = goal.measure.quantity();
    let allowed = [("min", quantity.may_have_min()), ("max", quantity.may_have_max())];
    let key = if quantity.may_have_max() { "max" } else { "min" };
    for (other, _) in allowed.into_iter().filter(|own| !own.1) {
        fields.forbid(&[other], &format!("does not go with `{}`; limit it with `{key}`", goal.name))?;
    }
    let limit = |node: &Node| match goal.measure {
        Measure::Margin(Margin::Gain, _) => vocabulary::ratio(node),
        _ if goal.measure.is_frequency() => vocabulary::frequency(node, unit),
        _ => node.number(),
    };
    let role = Role::limited(fields.optional("min", limit)?, fields.optional("max", limit)?);
    let (Some(role), Some(field)) = (role, fields.any(&["min", "max"])) else {
        return fields.required(key, |node| Err(node.expected("a number")));
    };
    field.read(|node| goal.measure.refuse(role, true).map_or(Ok(role), |problem| Err(node.fault(problem))))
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
