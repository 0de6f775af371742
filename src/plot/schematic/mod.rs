//! A drawing of a block diagram: a box for each equation, on a grid whose gaps carry the signals.
//!
//! `place` gives each box its cell, `route` each signal its path through the gaps, and `draw` turns both into pixels.

mod draw;
mod place;
mod route;

use super::Figure;
use super::source::brief;
use crate::Result;
use crate::diagram::{Diagram, Equation};
use crate::lti::Time;
use crate::lti::syntax::Source;
use crate::synthesis::DiagramJob;

/// What is drawn, before it has any place.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Schematic {
    /// The controller's, then the plant's.
    nodes: Vec<Node>,
    /// The headings of the controller and of the plant.
    headings: [String; 2],
}

/// One equation, or a whole plant.
#[derive(Clone, Debug, PartialEq)]
struct Node {
    formula: String,
    /// Small print below the formula.
    remarks: Vec<String>,
    is_plant: bool,
    /// The signals that it reads from other boxes, and from outside.
    reads: Vec<Signal>,
    outside: Vec<String>,
    outputs: Vec<String>,
}

/// One output of one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Signal {
    node: usize,
    output: usize,
}

impl DiagramJob {
    /// A drawing of its diagram: a box for each equation, with the signals between them. It has no CSV.
    pub fn drawing(&self) -> Result<Figure> {
        self.diagram.check()?;
        let mut figure = Figure::new(format!("{}: block diagram", self.name), []);
        let schematic = Schematic::new(&self.diagram)?;
        if schematic.nodes.iter().any(|node| !node.outside.is_empty()) {
            figure = figure.note("An arrow that starts at a ring is an input from outside.");
        }
        let tuned: Vec<_> = self.diagram.tunables().collect();
        if !tuned.is_empty() {
            figure = figure.note(&format!("Tuned: {}.", tuned.join(", ")));
        }
        Ok(Figure { schematic: Some(schematic), ..figure })
    }
}

impl Node {
    fn new(formula: &str, is_plant: bool, outputs: Vec<String>) -> Self {
        let (remarks, reads, outside) = Default::default();
        Self { formula: formula.into(), remarks, is_plant, reads, outside, outputs }
    }
}

/// An equation's box, and every name in its right side.
fn of_equation(equation: &Equation, is_plant: bool) -> Result<(Node, Vec<String>)> {
    let parsed = Source::new(&equation.text)?.parse(true)?;
    let names = parsed.names().into_iter().map(|(name, _)| name.into()).collect();
    Ok((Node::new(&equation.text, is_plant, equation.names.clone()), names))
}

impl Schematic {
    fn new(diagram: &Diagram) -> Result<Self> {
        let controller = diagram.controller.iter().map(|equation| of_equation(equation, false));
        let plant = diagram.plant.iter().map(|equation| of_equation(equation, true));
        let (mut boxes, mut inputs) =
            (controller.chain(plant).collect::<Result<Vec<_>>>()?, diagram.inputs.clone());
        if let Some(system) = diagram.systems.first() {
            let (own, name) =
                (system.terminals(), Some(&*system.labels.name).filter(|name| !name.is_empty()));
            let text = match diagram.systems.len() {
                1 => system.formula().or(name).unwrap_or("plant").into(),
                count => format!("each of {count} plants"),
            };
            inputs.extend(own.w.clone());
            boxes.push((Node::new(&text, true, [own.z, own.y].concat()), [own.w, own.u].concat()));
        }
        let (mut nodes, mentions): (Vec<_>, Vec<_>) = boxes.into_iter().unzip();
        for (reader, name) in
            mentions.iter().enumerate().flat_map(|(k, names)| names.iter().map(move |name| (k, name)))
        {
            match (find(&nodes, name), &mut nodes[reader]) {
                (Some(signal), node) if !node.reads.contains(&signal) => node.reads.push(signal),
                (None, node) if inputs.contains(name) && !node.outside.contains(name) => {
                    node.outside.push(name.clone())
                }
                _ => {}
            }
        }
        let mut schematic = Self { nodes, headings: headings(diagram) };
        schematic.add_remarks(diagram);
        Ok(schematic)
    }

    /// Marks the limits, and the hold at each output of a sampled controller.
    fn add_remarks(&mut self, diagram: &Diagram) {
        for (name, (low, high)) in &diagram.limits {
            let Some(node) = find(&self.nodes, name).map(|signal| &mut self.nodes[signal.node]) else {
                continue;
            };
            let which = if node.outputs.len() > 1 { format!("{name} ") } else { String::new() };
            node.remarks.push(format!("{which}limited to [{}, {}]", brief(*low), brief(*high)));
        }
        let is_held = diagram.time().is_discrete() && !diagram.plant_time().is_discrete();
        let remarks = [
            (diagram.latency > 0).then(|| {
                format!("then {} sample{} late", diagram.latency, if diagram.latency > 1 { "s" } else { "" })
            }),
            is_held.then(|| "zero-order hold".into()),
        ];
        for source in 0..self.nodes.len() {
            let reads_it =
                |node: &Node| node.is_plant && node.reads.iter().any(|signal| signal.node == source);
            if !self.nodes[source].is_plant && self.nodes.iter().any(reads_it) {
                self.nodes[source].remarks.extend(remarks.iter().flatten().cloned());
            }
        }
    }
}

fn find(nodes: &[Node], name: &str) -> Option<Signal> {
    let within = |(node, own): (usize, &Node)| {
        Some(Signal { node, output: own.outputs.iter().position(|own| own == name)? })
    };
    nodes.iter().enumerate().find_map(within)
}

fn headings(diagram: &Diagram) -> [String; 2] {
    let heading = |part: &str, time: Time| match time.dt() {
        Some(dt) => format!("{part}, sampled every {} {}", brief(dt), diagram.time_unit.symbol()),
        None => part.into(),
    };
    [heading("controller", diagram.time()), heading("plant", diagram.plant_time())]
}
