//! The keys of a job that is a block diagram.

use crate::Error;
use crate::diagram::{Binding, Diagram, Equation, Tunable, title};
use crate::formats::context::{self, Context};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::goal::{self, Scope};
use crate::formats::job::{self, KEYS, sources};
use crate::formats::limits::PLANTS;
use crate::formats::parameters::{self, lets, points};
use crate::formats::reader::Reader;
use crate::formats::structure;
use crate::formats::tree::{Fields, Node};
use crate::formats::vocabulary::signal_names;
use crate::synthesis::{DiagramJob, Goal};

pub(in crate::formats) fn is_diagram(job: &Node) -> bool {
    let has_equations = |key| job.get(key).is_some_and(|side| side.has_any(&["equations"]));
    let is_formula = job.get("controller").is_some_and(|controller| controller.as_text().is_some());
    job.has_any(&["tune", "blocks", "inputs"])
        || has_equations("plant")
        || has_equations("controller")
        || is_formula
}

/// A diagram as it is read, with the line of each thing that an error may name.
struct Reading {
    diagram: Diagram,
    lines: Vec<(String, usize)>,
}

impl Reading {
    /// The library's error, at the line of what it names.
    fn locate(&self, error: Error) -> Fault {
        let what = if let Error::Invalid { what, .. } = &error { what.as_str() } else { "" };
        let line =
            self.lines.iter().rev().find(|own| what == own.0 || what.starts_with(&format!("{},", own.0)));
        let line = line.map_or(0, |own| own.1);
        Fault::from(error).or_at(line)
    }

    /// Reads a map from names to values, each of which an error calls `kind`.
    fn named<T>(
        &mut self,
        node: &Node,
        kind: &str,
        mut read: impl FnMut(&Node) -> Parsed<T>,
    ) -> Parsed<Vec<(String, T)>> {
        if !node.is_map() {
            return Err(node.expected("names with their values"));
        }
        let entry = |[key, value]: &[Node; 2]| {
            let name = key.text()?.trim();
            self.lines.push((title(kind, name), key.line));
            Ok((name.into(), read(value).map_err(|fault| fault.or_at(key.line).within(name))?))
        };
        node.pairs().iter().map(entry).collect()
    }

    fn equations(&mut self, node: &Node) -> Parsed<Vec<Equation>> {
        if !node.is_map() {
            return Err(node.expected("signals with their right sides, such as {u: k*(r - y)}"));
        }
        let equation = |[key, value]: &[Node; 2]| {
            let equation = Equation::new(&signal_names(key)?.join(" "), &right_side(value)?);
            self.lines.push((equation.title(), key.line));
            Ok(equation)
        };
        node.pairs().iter().map(equation).collect()
    }

    fn plant(&mut self, reader: &mut Reader, node: &Node, context: &Context) -> Parsed<()> {
        if node.has_any(&["equations"]) {
            let fields = node.fields(&["equations", "dt|Ts"])?;
            self.diagram.plant_dt = context.with(&fields)?.time.and_then(|time| time.dt());
            self.diagram.plant = fields.required("equations", |node| self.equations(node))?;
            return Ok(());
        }
        for (name, source) in sources(node)? {
            let system = reader.block(source, &Context { name: Some(name), ..context.clone() });
            self.diagram.systems.push(system.map_err(|fault| fault.or_at(source.line))?);
        }
        let first = &self.diagram.systems[0];
        self.diagram.time_unit = context.unit.unwrap_or(first.labels.time_unit);
        let differs = |other: &crate::diagram::Block| other.labels.time_unit != first.labels.time_unit;
        match self.diagram.systems.iter().position(differs).filter(|_| context.unit.is_none()) {
            Some(other) => Err(node.fault(format!(
                "plant {} differs from the first in `time_unit`; give both the same",
                other + 1
            ))),
            None => Ok(()),
        }
    }

    fn blocks(&mut self, reader: &mut Reader, node: &Node, context: &Context) -> Parsed<()> {
        let uncertain = |node: &Node| match node.has_any(&["uncertain"]) {
            true => node.fields(&["uncertain"])?.required("uncertain", size).map(Some),
            false => Ok(None),
        };
        let fixed =
            |node: &Node| (!node.has_any(&["uncertain"])).then(|| reader.block(node, context)).transpose();
        let (uncertain, fixed) =
            (self.named(node, "the block", uncertain)?, self.named(node, "the block", fixed)?);
        self.diagram.uncertain =
            uncertain.into_iter().filter_map(|(name, size)| Some((name, size?))).collect();
        self.diagram.blocks = fixed.into_iter().filter_map(|(name, block)| Some((name, block?))).collect();
        Ok(())
    }

    /// The structure of a job that has ranges or a measured plant, and no equations.
    fn plain_controller(&mut self, reader: &mut Reader, node: Option<&Node>) -> Parsed<()> {
        let size =
            self.diagram.systems.first().map(|own| own.terminals()).map(|own| (own.u.len(), own.y.len()));
        let read = |node: &Node| structure::from_fields(reader, &node.fields(structure::KEYS)?, size);
        let structure = node.map(read).transpose()?.unwrap_or_default();
        self.diagram = std::mem::take(&mut self.diagram).under_one_block(structure);
        Ok(())
    }

    fn controller(&mut self, node: &Node) -> Parsed<()> {
        if let Some(formula) = node.as_text() {
            let own = self.diagram.systems.first().map(|system| system.terminals());
            if own.is_none_or(|own| own.u.len() != own.y.len()) {
                return Err(node.fault("one formula serves a plant that is no equations and has as many u as y; write `equations`"));
            }
            self.diagram = std::mem::take(&mut self.diagram).acting_on_error(formula);
            self.lines.extend(self.diagram.controller.iter().map(|equation| (equation.title(), node.line)));
            return Ok(());
        }
        if !node.has_any(&["equations"]) {
            return Err(node.fault("in a diagram it has `equations`; name a block there, as in {u: C*(r - y)}, and put its structure under `tune`"));
        }
        let fields = node.fields(&["equations", "dt|Ts", "delay", "limits"])?;
        self.diagram.controller = fields.required("equations", |node| self.equations(node))?;
        self.diagram.controller_dt = fields.optional("dt", context::time)?.and_then(|time| time.dt());
        self.diagram.latency = fields.optional("delay", Node::count)?.unwrap_or(0);
        self.diagram.limits =
            fields.optional("limits", |node| self.named(node, "the limit on", range))?.unwrap_or_default();
        self.lines.extend(fields.any(&["dt", "delay"]).map(|field| ("dt".into(), field.line)));
        Ok(())
    }
}

/// YAML takes a right side that is one stack for a list.
fn right_side(node: &Node) -> Parsed<String> {
    match node.as_list() {
        Some(items) => {
            Ok(format!("[{}]", items.iter().map(right_side).collect::<Parsed<Vec<_>>>()?.join(", ")))
        }
        None => {
            node.as_text().map(String::from).ok_or_else(|| node.expected("a right side, such as k*(r - y)"))
        }
    }
}

/// `[LOW, HIGH]`, where `null` is no bound.
fn range(node: &Node) -> Parsed<(f64, f64)> {
    let [low, high] = node.tuple("[LOW, HIGH]")?;
    let end = |node: &Node, none: f64| if node.is_null() { Ok(none) } else { node.extended() };
    Ok((end(low, f64::NEG_INFINITY)?, end(high, f64::INFINITY)?))
}

fn size(node: &Node) -> Parsed<(usize, usize)> {
    let [outputs, inputs] = node.tuple("[OUTPUTS, INPUTS]")?;
    Ok((outputs.index("the count", PLANTS.most)? + 1, inputs.index("the count", PLANTS.most)? + 1))
}

fn tunable(reader: &mut Reader, node: &Node) -> Parsed<Tunable> {
    if !node.is_map() {
        return if node.is_null() {
            Ok(Tunable::free())
        } else {
            range(node).map(|(low, high)| Tunable::between(low, high))
        };
    }
    let fields = node.fields(&[&["range", "start", "table", "size"], structure::KEYS].concat())?;
    let mut tunable = Tunable::free();
    tunable.range = fields.optional("range", range)?.unwrap_or(tunable.range);
    tunable.start = fields.optional("start", |node| reader.vector(node))?.unwrap_or_default();
    tunable.table = fields.optional("table", |node| match node.pairs() {
        [[name, breakpoints]] => Ok((name.string()?, reader.vector(breakpoints)?)),
        _ => Err(node.expected("one parameter with its breakpoints, such as {V: [100, 200]}")),
    })?;
    tunable.size = fields.optional("size", size)?;
    tunable.structure = fields
        .any(structure::KEYS)
        .map(|_| structure::from_fields(reader, &fields, tunable.size))
        .transpose()?;
    Ok(tunable)
}

fn read(reader: &mut Reader, node: &Node) -> Parsed<Reading> {
    let (fields, is_plain) = (&node.fields(KEYS)?, !is_diagram(node));
    fields.check_format()?;
    let context = Context::default().with(fields)?;
    let diagram = fields.optional("parameters", |node| parameters::read(reader, node))?.unwrap_or_default();
    let mut own = Reading { diagram, lines: Vec::new() };
    (own.diagram.pade, own.diagram.time_unit) = (context.pade, context.unit.unwrap_or_default());
    own.diagram.plant_dt = context.time.and_then(|time| time.dt());
    own.diagram.inputs = fields.optional("inputs", signal_names)?.unwrap_or_default();
    own.diagram.points = fields.optional("points", |node| points(reader, node))?.unwrap_or_default();
    own.diagram.lets = fields.optional("let", lets)?.unwrap_or_default();
    for (key, kind) in [("parameters", "the parameter"), ("let", "`let`")] {
        fields.optional(key, |node| own.named(node, kind, |_| Ok(())))?;
    }
    fields.required("plant", |node| own.plant(reader, node, &context))?;
    // A block in the controller may be continuous though the plant is not.
    let inner = Context { unit: Some(own.diagram.time_unit), name: Some("block".into()), ..context };
    fields.optional("blocks", |node| own.blocks(reader, node, &inner))?;
    own.diagram.tune = fields
        .optional("tune", |node| own.named(node, "the tunable", |node| tunable(reader, node)))?
        .unwrap_or_default();
    fields.optional("controller", |node| match is_plain {
        true => own.plain_controller(reader, Some(node)),
        false => own.controller(node),
    })?;
    if is_plain && !own.diagram.is_plain_job {
        own.plain_controller(reader, None)?;
    }
    for (key, title) in [("plant", "the plant"), ("points", "points"), ("pade", "pade")] {
        own.lines.extend(fields.get(key).map(|field| (title.into(), field.line)));
    }
    Ok(own)
}

pub(in crate::formats) fn read_job(reader: &mut Reader, node: &Node) -> Parsed<DiagramJob> {
    let fields = node.fields(KEYS)?;
    let plain = (!is_diagram(node)).then(|| job::read(reader, node)).transpose()?;
    let mut own = read(reader, node)?;
    own.diagram.check().map_err(|error| own.locate(error))?;
    let goals = match plain {
        Some((job, _)) => job.goals.into_iter().map(|goal| (goal, 0)).collect(),
        None => goals(reader, &fields, &own.diagram)?,
    };
    for (goal, line) in &goals {
        own.lines.extend([format!("goal `{}`", goal.name), goal.name.clone()].map(|title| (title, *line)));
    }
    let mut job = DiagramJob::new(own.diagram.clone(), goals.into_iter().map(|own| own.0).collect());
    job.name = fields.optional("name", Node::string)?.unwrap_or_else(|| reader.stem());
    if !job.goals.is_empty() {
        job.netlists(Binding::Free).map_err(|error| own.locate(error))?;
    }
    Ok(job)
}

fn goals(reader: &mut Reader, fields: &Fields, diagram: &Diagram) -> Parsed<Vec<(Goal, usize)>> {
    let mut points = diagram.operating_points()?;
    let scope = Scope::Diagram(points.len());
    // All plants share a weight, so it can use only the numbers that do not vary.
    let first = points.swap_remove(0).parameters;
    let mut parameters: Vec<_> = first.into_iter().filter(|own| !diagram.varies(&own.0)).collect();
    reader.add_lets(&diagram.lets, &mut parameters);
    let context = Context {
        time: Some(diagram.plant_time()),
        unit: Some(diagram.time_unit),
        parameters,
        is_diagram: true,
        ..Context::default()
    };
    goal::read_all(reader, fields, scope, diagram.is_uncertain(), &context)
}

/// The copy of a diagram that a design holds.
pub(in crate::formats) fn read_stored(reader: &mut Reader, node: &Node) -> Parsed<Diagram> {
    Ok(read(reader, node)?.diagram)
}
