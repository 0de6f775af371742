//! Fixed and tunable blocks as sections.

use std::sync::Arc;

use super::compiler::{Binding, Compiler, lookup, refusal};
use crate::diagram::block::{Block, Body, Measured};
use crate::diagram::netlist::{Origin, Place, Socket, StageKind};
use crate::diagram::network::{MOST_STATES, MeasuredPart, Network, Row, Var, joined};
use crate::diagram::tape::{Grid, Node};
use crate::diagram::tunable::Value;
use crate::formulation::{Form, Gain, Structure, Tunables, Variable};
use crate::lti::formula::{self, Entry};
use crate::lti::syntax::Source;
use crate::lti::{Controller, Feedback, Plant, Section, StateSpace, Time, is_stable_root};
use crate::{Error, Result};

/// The most inputs, and the most outputs, of a tunable block.
const MOST_SIGNALS: usize = 100;
const OTHER_TIME: &str = "its sample time differs from that of the equation; give both the same `dt`";

impl Compiler<'_> {
    pub fn fixed_block(&mut self, name: &str, block: &Block, inputs: &[Row]) -> Result<Vec<Row>> {
        let mut inputs = inputs.to_vec();
        for (input, text) in inputs.iter_mut().zip(&block.delays) {
            let delay = self.number_in(name, text)?;
            *input = self.delayed(std::mem::take(input), delay).map_err(refusal)?;
        }
        match &block.body {
            Body::Matrices(plant, formulas) => {
                let reduced = formulas.is_empty().then(|| self.reduced_block(name, block, plant, &inputs));
                reduced
                    .transpose()?
                    .flatten()
                    .map_or_else(|| self.matrices(name, plant, formulas, &inputs), Ok)
            }
            Body::Measured(measured) => self.measured_block(measured, &inputs),
            Body::Transfer(_, Some(time)) if time.is_discrete() && *time != self.time() => {
                Err(refusal(OTHER_TIME))
            }
            Body::Transfer(rows, _) => match self.in_numbers(rows)? {
                Some(plant) => self.matrices(name, &plant, &[], &inputs),
                None => rows.iter().map(|row| self.transfer_row(name, row, &inputs)).collect(),
            },
        }
    }

    fn measured_block(
        &mut self,
        Measured { measurement, data }: &Measured,
        inputs: &[Row],
    ) -> Result<Vec<Row>> {
        if self.origin == Origin::Controller {
            return Err(refusal(
                "it is measured, and a controller must run; move it to the plant, or `fit` a model to it",
            ));
        } else if self.time().is_discrete() && !data.time.is_discrete() {
            return Err(refusal(
                "it is continuous, and the plant is discrete; give it `dt` too if it was measured from samples to \
                 samples, or else write the controller as `equations` with `dt` beside them",
            ));
        } else if data.time != self.time() {
            return Err(refusal(OTHER_TIME));
        }
        data.check()?;
        let wire = |own: &mut Self, row: &Row| own.add_wire(None, row.clone()).map_err(refusal);
        let inputs = inputs.iter().map(|row| wire(self, row)).collect::<Result<Vec<_>>>()?;
        let unknown = self.netlist.tape.number(f64::NAN);
        let dependence = Row(inputs.iter().map(|input| (Var::Wire(*input), unknown)).collect());
        let outputs =
            (0..measurement.outputs()).map(|_| wire(self, &dependence)).collect::<Result<Vec<_>>>()?;
        let rows = |wires: &[usize]| Vec::from_iter(wires.iter().map(|wire| Row::of(Var::Wire(*wire))));
        self.netlist.network.measured.push(MeasuredPart {
            inputs: rows(&inputs),
            outputs: outputs.clone(),
            data: data.clone(),
        });
        Ok(rows(&outputs))
    }

    /// The minimal realization of a transfer matrix in which nothing is tuned.
    fn in_numbers(&mut self, rows: &[Vec<String>]) -> Result<Option<Plant>> {
        let (mut numbers, mut time) = (Vec::new(), Time::Continuous);
        for text in rows.iter().flatten() {
            self.netlist.tape.spend(text.len())?;
            for (name, _) in Source::new(text)?.parse(false)?.names() {
                match (name, self.number(name)?.map(|node| self.netlist.tape.constant(node))) {
                    (_, Some(Some(value))) => numbers.push((name.to_string(), value)),
                    ("z", _) if self.time().is_discrete() => time = self.time(),
                    ("s" | "pi", None) => {}
                    _ => return Ok(None),
                }
            }
        }
        let mut entry = |text: &String| -> Result<Entry> {
            let formula::Formula { entry, note, .. } =
                formula::Formula::evaluate(text, time, &numbers, &mut self.formula_work)?;
            note.into_iter().for_each(|note| self.note(note));
            Ok(entry)
        };
        let entries =
            rows.iter().map(|row| row.iter().map(&mut entry).collect()).collect::<Result<Vec<Vec<_>>>>()?;
        let states = entries.iter().flatten().map(|entry| formula::degree(&entry.0).max(1)).sum();
        Error::check_limit("the number of its states", states, MOST_STATES, "reduce the model")?;
        Plant::from_transfer(&entries, time, None).map(Some)
    }

    fn transfer_row(&mut self, name: &str, entries: &[String], inputs: &[Row]) -> Result<Row> {
        if entries.len() != inputs.len() {
            return Err(refusal("every row must have one entry for each input"));
        }
        let mut sum = Row::default();
        for (text, input) in entries.iter().zip(inputs) {
            let formula = self.formula_in(name, text)?;
            let output = self.filter(&formula, input.clone()).map_err(refusal)?;
            sum.add_row(&mut self.netlist.tape, Node::ONE, &output);
        }
        Ok(sum)
    }

    fn matrices(
        &mut self,
        name: &str,
        plant: &Plant,
        formulas: &[(usize, usize, String)],
        inputs: &[Row],
    ) -> Result<Vec<Row>> {
        let size = plant.order().max(plant.blocks().d11.rows() + plant.outputs()).max(inputs.len());
        Error::check_limit("the number of its states or signals", size, MOST_STATES, "reduce the model")?;
        let Some(delayed) = &plant.delayed else {
            return self.system(name, &plant.dense().joined(), formulas, inputs);
        };
        if delayed.copies.iter().any(|pole| !is_stable_root(*pole, Time::Continuous)) {
            return Err(refusal(
                "several of its delays share a pole that is not stable; write it as equations, with the delays after that pole",
            ));
        }
        let late = delayed.channels.iter().map(|&(input, delay)| {
            let delay = self.netlist.tape.number(delay);
            self.delayed(inputs[input].clone(), delay).map_err(refusal)
        });
        let late = late.collect::<Result<Vec<_>>>()?;
        self.system(name, &delayed.core, &[], &late)
    }

    /// A system, with `formulas` in place of some of its entries.
    pub fn system(
        &mut self,
        name: &str,
        system: &StateSpace,
        formulas: &[(usize, usize, String)],
        inputs: &[Row],
    ) -> Result<Vec<Row>> {
        let (order, time) = (system.order(), system.time);
        let may_be_sampled = self.origin == Origin::Controller && !time.is_discrete();
        if order > 0 && time != self.time() && !may_be_sampled {
            return Err(refusal(OTHER_TIME));
        }
        let mut matrices = joined(&mut self.netlist.tape, system);
        self.netlist.tape.check()?;
        for (i, j, text) in formulas {
            let value = self.number_in(name, text)?;
            let is_diagonal = time.is_discrete() && i == j && *i < order;
            matrices[(*i, *j)] = if is_diagonal { self.netlist.tape.sub(value, Node::ONE) } else { value };
        }
        let section = Network::of_matrices(&matrices, order);
        self.add_section(&section, time.is_discrete(), inputs, StageKind::Block(name.into())).map_err(refusal)
    }

    pub fn uncertain_block(&mut self, name: &str, outputs: usize, inputs: &[Row]) -> Result<Vec<Row>> {
        if self.origin == Origin::Controller {
            return Err(refusal(
                "it is uncertain, and the controller is not; move it to an equation of the plant",
            ));
        } else if !self.used.insert(name.into()) {
            return Err(refusal(
                "it is mentioned twice, or acts on each signal of a stack; give each use an uncertain block of its own",
            ));
        }
        let (socket, rows) = self.socket(outputs, inputs).map_err(refusal)?;
        self.netlist.uncertain.push(socket);
        Ok(rows)
    }

    /// A place for a block, and its outputs. Those are wires that nothing drives, so it is zero until a view connects them.
    pub fn socket(&mut self, outputs: usize, inputs: &[Row]) -> Result<(Socket, Vec<Row>), String> {
        let inputs = inputs.iter().map(|row| self.add_wire(None, row.clone())).collect::<Result<_, _>>()?;
        let outputs =
            (0..outputs).map(|_| self.add_wire(None, Row::default())).collect::<Result<Vec<_>, _>>()?;
        outputs.iter().for_each(|wire| self.netlist.wires[*wire].origin = Origin::Outside);
        let rows = outputs.iter().map(|wire| Row::of(Var::Wire(*wire))).collect();
        Ok((Socket { inputs, outputs }, rows))
    }

    /// A tunable block's structure. Full order stands as a gain until it has been given a number of states.
    fn structure_of(&self, name: &str) -> Result<Structure> {
        let structure =
            lookup(&self.diagram.tune, name).and_then(|own| own.structure.clone()).unwrap_or_default();
        match structure.form {
            Form::Full if self.diagram.measurements().next().is_some() => Err(Error::invalid(
                "`order: full`",
                "a measured plant has no order; give a number of states, or `fit` a model and design for that",
            )),
            Form::Full if self.diagram.is_uncertain() && self.diagram.tune.len() == 1 => {
                Ok(Structure { form: Form::Order(0), ..structure })
            }
            Form::Full => Err(Error::invalid(
                format!("the tunable `{name}`"),
                "`order: full` is for the one controller of a job with no equations, or for the only tunable of one with \
                 ranges or uncertain blocks; give a number of states",
            )),
            _ => Ok(structure),
        }
    }

    pub fn tunable_block(&mut self, name: &str, size: (usize, usize), inputs: &[Row]) -> Result<Vec<Row>> {
        self.used.insert(name.into());
        let structure = self.structure_of(name)?;
        Error::check_limit("the number of its signals", size.0.max(size.1), MOST_SIGNALS, "split it")?;
        let time = if self.diagram.is_plain_job { self.time() } else { Time::Continuous };
        let layout = Arc::new(Tunables::of_shape(&structure, size, time, Feedback::Positive)?);
        let values = match self.binding {
            Binding::Free => vec![None; layout.variables.len()],
            Binding::Open => {
                let (socket, rows) = self.socket(size.0, inputs).map_err(refusal)?;
                self.netlist.open.push(socket);
                return Ok(rows);
            }
            Binding::Fixed(tuned) | Binding::Named(tuned) | Binding::Ranged(tuned) => {
                let Some(Value::Block(block)) = tuned.get(name).filter(|value| fits(value, size)) else {
                    let (outputs, inputs) = size;
                    return Err(refusal(format!(
                        "`tuned` must give it as a system with {outputs} × {inputs} in D"
                    )));
                };
                match named_gains(&layout, block).filter(|_| self.constants().is_none()) {
                    Some(values) => values,
                    None => return self.system(name, block.system(), &[], inputs),
                }
            }
        };
        let matrices = self.laid_out(name, &layout, &values)?;
        self.netlist.tape.spend(matrices.len())?;
        if lookup(&self.netlist.layouts, name).is_none() {
            let own = structure.general_order();
            let part = (structure.stable && own > 0).then(|| matrices.view((0, 0), (own, own)).into_owned());
            self.netlist.stable_parts.extend(part.map(|part| (Network::of_matrices(&part, own), time)));
            self.netlist.layouts.push((name.into(), layout.clone()));
        }
        let section = Network::of_matrices(&matrices, layout.order);
        self.add_section(&section, time.is_discrete(), inputs, StageKind::Block(name.into())).map_err(refusal)
    }

    /// A tunable block's `[A B; C D]`, with a variable for each number that is not fixed.
    fn laid_out(&mut self, name: &str, layout: &Tunables, values: &[Option<f64>]) -> Result<Grid> {
        let node = |(&entry, &value): (&Variable, &Option<f64>)| {
            let (low, high) = layout.structure.written_bounds(entry);
            let range = (if entry.is_time_constant() { low.max(0.0) } else { low }, high);
            match (layout.structure.refuse(entry), layout.structure.fixed_value(entry)) {
                (Some(problem), _) => Err(Error::invalid(entry.to_string(), problem)),
                (None, Some(fixed)) if value.is_none() => Ok(self.netlist.tape.number(fixed)),
                _ => self.variable(name, Place::Entry(entry), range, value),
            }
        };
        let nodes = layout.variables.iter().zip(values).map(node).collect::<Result<Vec<_>>>()?;
        let tf = layout.index_of(Variable::Named(Gain::Tf, 0, 0)).map_or(Node::ONE, |at| nodes[at]);
        let (filter, (rows, columns)) = (self.derivative_filter(layout.time, tf), layout.gain_shape());
        let tape = &mut self.netlist.tape;
        let origin = tape.number(-layout.time.boundary());
        let mut matrices =
            Grid::from_fn(rows, columns, |i, j| if i == j && i < layout.order { origin } else { Node::ZERO });
        for (summand, coefficient) in layout.summands() {
            let (variable, factor) =
                (summand.variable.map(|at| nodes[at]), coefficient.map(|own| own.of(&filter)));
            let product = tape.mul(variable.unwrap_or(Node::ONE), factor.unwrap_or(Node::ONE));
            let share = tape.scale(summand.weight, product);
            matrices[summand.entry] = tape.add(matrices[summand.entry], share);
        }
        Ok(matrices)
    }

    /// [`Section::derivative`] on the tape.
    fn derivative_filter(&mut self, time: Time, tf: Node) -> Section<Node> {
        let tape = &mut self.netlist.tape;
        let direct = tape.div(Node::ONE, tf);
        let output = tape.neg(direct);
        let pole = time.dt().map_or(output, |dt| {
            let exponent = tape.scale(dt, output);
            tape.exp(exponent)
        });
        let origin = tape.number(time.boundary());
        Section { pole, input: tape.sub(origin, pole), output, direct }
    }
}

fn fits(value: &Value, size: (usize, usize)) -> bool {
    matches!(value, Value::Block(block) if block.system().d().shape() == size)
}

/// The values of a layout's variables, if `block` is a PID that they give exactly.
fn named_gains(layout: &Tunables, block: &Controller) -> Option<Vec<Option<f64>>> {
    let values = layout.read(block).filter(|_| block.pid().is_some())?;
    let numbers = values.iter().copied().collect::<Option<Vec<_>>>()?;
    (layout.controller(&layout.gain(&numbers), &numbers).pid() == block.pid()).then_some(values)
}
