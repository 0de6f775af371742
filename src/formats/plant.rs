//! Plant files: their keys, and the state-space forms.

use super::context::Context;
use super::fault::{Fault, Parsed};
use super::limits::REALIZED;
use super::reader::Reader;
use super::shapes::Shapes;
use super::tree::{Field, Fields, Node, repeated};
use super::{descriptor, second_order, transfer};
use crate::lti::formula::Entry;
use crate::lti::{Blocks, Labels, Plant, leading, quarters};
use crate::text::quote;

#[rustfmt::skip]
pub(super) const KEYS: &[&str] = &[
    "A", "B", "C", "D", "E", "B1|Bw", "B2|Bu", "C1|Cz", "C2|Cy", "D11|Dzw", "D12|Dzu", "D21|Dyw", "D22|Dyu",
    "nmeas", "ncon", "dt|Ts", "time_unit", "tf", "num", "den", "zeros", "poles", "gain", "delay", "pade",
    "mass", "damping", "stiffness",
    "format", "name", "description", "source", "notes", "$schema",
    "states|state_names", "inputs|input_names", "outputs|output_names", "disturbances|disturbance_names",
    "performance|performance_names",
];

const W_AND_Z: &[&str] = &["B1", "C1", "D11", "D12", "D21"];

// The dimensions of a plant; then w and u together, and z and y together.
const X: usize = 0;
const W: usize = 1;
const U: usize = 2;
const Z: usize = 3;
const Y: usize = 4;
const WU: usize = 5;
const ZY: usize = 6;

impl Reader {
    /// The plant that the keys of `node` describe.
    pub fn plant(&mut self, node: &Node, context: &Context) -> Parsed<Plant> {
        self.plant_with(node, None, context)
    }

    /// The same, or with `rows` that transfer matrix and what the keys say about it.
    pub fn plant_with(
        &mut self,
        node: &Node,
        rows: Option<Vec<Vec<Entry>>>,
        context: &Context,
    ) -> Parsed<Plant> {
        let has_parameters = !context.parameters.is_empty() && node.is_map();
        let node = if has_parameters { self.substitute(node, &context.parameters)? } else { node.clone() };
        let fields = node.fields(KEYS)?;
        fields.check_format()?;
        let context = context.with(&fields)?;
        let time = context.time.unwrap_or_default();
        let mut plant = match self.transfer_matrix(&fields, &context)?.or(rows) {
            Some(rows) => self
                .realize(&rows, &context)
                .map_err(|fault| fault.or_at(fields.any(&transfer::KEYS).map_or(0, |field| field.line)))?,
            None if fields.any(&second_order::KEYS).is_some() => {
                let (mut blocks, e) = second_order::first_order(self, &fields, time)?;
                fields.required("mass", |_| descriptor::apply(&e, &mut blocks))?;
                Plant::new(blocks, time)?
            }
            None => Plant::new(self.state_space(&fields)?, time)?,
        };
        let (z, w) = plant.blocks.d11.shape();
        if plant.order() == 0 && (w + plant.inputs() == 0 || z + plant.outputs() == 0) {
            return Err(Fault::new(
                "the plant has no states, and no inputs or no outputs; fill its matrices",
            ));
        }
        if fields.any(&["nmeas", "ncon"]).is_some() {
            if plant.pade().is_some() {
                fields
                    .forbid(&["nmeas", "ncon"], "cannot split a plant with a delay; use a job's weights")?;
            }
            partition(&fields, &mut plant.blocks)?;
        }
        plant.labels = labels(&fields, &plant)?;
        if let Some(delayed) =
            fields.optional("delay", |node| self.delayed(node, &plant, &context))?.flatten()
        {
            plant = delayed;
        }
        plant.labels.name =
            fields.optional("name", Node::string)?.or(context.name).unwrap_or_else(|| self.stem());
        plant.labels.time_unit = context.unit.unwrap_or_default();
        Ok(plant)
    }

    /// The plant with the delays that `node` gives its inputs; `None` if they are all zero.
    pub fn delayed(&mut self, node: &Node, plant: &Plant, context: &Context) -> Parsed<Option<Plant>> {
        let delays = self.vector(node)?;
        if delays.iter().all(|delay| *delay == 0.0) && (delays.len() <= 1 || delays.len() == plant.inputs()) {
            return Ok(None);
        }
        let added: usize =
            (0..plant.inputs()).map(|k| context.delay_states(delays[k % delays.len()]).max(1)).sum();
        self.work(REALIZED.check((plant.order() + added).max(plant.outputs()))?.pow(3) / 16)?;
        Ok(Some(plant.with_input_delays(&delays, context.pade)?))
    }

    fn state_space(&mut self, fields: &Fields) -> Parsed<Blocks> {
        let (b, c, d) = (either(fields, "B2", "B")?, either(fields, "C2", "C")?, fields.get("D"));
        let four = fields.any(&["D11", "D12", "D21", "D22"]);
        if let (Some(_), Some(block)) = (d, four) {
            return Err(block.fault("is also a part of `D`; give either D or its four blocks"));
        }
        let is_split = fields.any(W_AND_Z).is_some();
        check_present(fields, is_split, b.is_some(), c.is_some())?;
        let mut shapes = Shapes::default();
        if fields.get("A").is_none() {
            shapes.fix(X, 0, "the states of an absent A");
        }
        let d22 = fields.get("D22").or(d.filter(|_| !is_split));
        let slots = [
            (fields.get("A"), [X, X]),
            (fields.get("B1"), [X, W]),
            (b, [X, U]),
            (fields.get("C1"), [Z, X]),
            (c, [Y, X]),
            (fields.get("D11"), [Z, W]),
            (fields.get("D12"), [Z, U]),
            (fields.get("D21"), [Y, W]),
            (d22, [Y, U]),
        ];
        let [a, b1, b2, c1, c2, d11, d12, d21, d22] = shapes.settle(self, slots)?;
        let mut blocks = Blocks { a, b1, b2, c1, c2, d11, d12, d21, d22, e: None };
        if let Some(d) = d.filter(|_| is_split) {
            self.whole_feedthrough(d, &mut blocks)?;
        }

        // A workspace's keys have no lines. They are chosen already, and its E may have had another name.
        if let Some(e) = fields.get("E").filter(|e| e.line == 0 || !self.options.ignores("E")) {
            let mut shapes = Shapes::default();
            shapes.fix(X, blocks.a.rows(), "the states of A");
            let [matrix] = shapes.settle(self, [(Some(e), [X, X])])?;
            e.read(|_| descriptor::apply(&matrix, &mut blocks))?;
        }
        Ok(blocks)
    }

    fn whole_feedthrough(&mut self, d: Field, blocks: &mut Blocks) -> Parsed<()> {
        let (z, w) = blocks.d11.shape();
        let mut shapes = Shapes::default();
        shapes.fix(ZY, z + blocks.c2.rows(), "the rows of C1 and C2");
        shapes.fix(WU, w + blocks.b2.cols(), "the columns of B1 and B2");
        let [whole] = shapes.settle(self, [(Some(d), [ZY, WU])])?;
        [blocks.d11, blocks.d12, blocks.d21, blocks.d22] = quarters(&whole, z, w);
        Ok(())
    }
}

/// The key under its own name, or under the one that a plain system and COMPleib use.
fn either<'n, 'a>(fields: &Fields<'n, 'a>, own: &str, plain: &str) -> Parsed<Option<Field<'n, 'a>>> {
    match (fields.get(plain), fields.get(own)) {
        (Some(first), Some(second)) => Err(repeated(&first, second.written).or_at(second.line)),
        (first, second) => Ok(first.or(second)),
    }
}

fn check_present(fields: &Fields, is_split: bool, has_b: bool, has_c: bool) -> Parsed<()> {
    let has = |key| fields.get(key).is_some();
    let is_gain = !has("A") && !has_b && !has_c && !has("B1") && !has("C1");
    if is_gain && fields.any(&["D", "D11", "D12", "D21", "D22"]).is_some() {
        return Ok(());
    }
    let needed = if is_split {
        vec![("A", has("A")), ("B1", has("B1")), ("B2", has_b), ("C1", has("C1")), ("C2", has_c)]
    } else {
        vec![("A", has("A")), ("B", has_b), ("C", has_c)]
    };
    needed.iter().find(|key| !key.1).map_or(Ok(()), |(key, _)| {
        let forms = "a plant needs A, B and C, or A, B1, B2, C1 and C2, or a transfer function";
        Err(Fault::new(format!("`{key}` is missing; {forms}")))
    })
}

/// Takes the last `ncon` inputs of a whole system as u, and its last `nmeas` outputs as y.
fn partition(fields: &Fields, blocks: &mut Blocks) -> Parsed<()> {
    let (outputs, inputs) = blocks.d22.shape();
    let is_split = blocks.d11.shape() != (0, 0);
    let others = |all: usize, node: &Node| match node.count()? {
        count if is_split && count != all => {
            Err(node.fault(format!("it is {count}, but the blocks have {all}")))
        }
        count => leading(count, all).map_err(|problem| node.fault(problem)),
    };
    let z = fields.required("nmeas", |node| others(outputs, node))?;
    let w = fields.required("ncon", |node| others(inputs, node))?;
    if !is_split {
        blocks.split_off(z, w);
    }
    Ok(())
}

fn labels(fields: &Fields, plant: &Plant) -> Parsed<Labels> {
    let names = |key: &str, counts: &[usize]| -> Parsed<Vec<String>> {
        let read = |node: &Node| {
            let names = node.one_or_many().iter().map(Node::string).collect::<Parsed<Vec<_>>>()?;
            if !names.is_empty() && !counts.contains(&names.len()) {
                return Err(node.fault(format!(
                    "there are {} names, but the plant has {}",
                    names.len(),
                    counts[0]
                )));
            }
            let mut seen = std::collections::HashSet::new();
            match names.iter().find(|name| !seen.insert(*name)) {
                Some(name) => Err(node.fault(format!("the name {} is repeated; change one", quote(name)))),
                None => Ok(names),
            }
        };
        Ok(fields.optional(key, read)?.unwrap_or_default())
    };
    // A whole system names w with its inputs, and z with its outputs.
    let pair = |first: &str, size: usize, last: &str, count: usize| -> Parsed<_> {
        let own = names(first, &[size])?;
        let mut all = names(last, &[count, if own.is_empty() { size + count } else { count }])?;
        Ok(if all.len() > count { (all.drain(..size).collect(), all) } else { (own, all) })
    };
    let (z, w) = plant.blocks().d11.shape();
    let (disturbances, inputs) = pair("disturbances", w, "inputs", plant.inputs())?;
    let (performance, outputs) = pair("performance", z, "outputs", plant.outputs())?;
    let states = names("states", &[plant.order()])?;
    Ok(Labels { states, disturbances, inputs, performance, outputs, ..Labels::default() })
}
