//! Adding wires, sections and delays to the netlist.

use super::compiler::{Binding, Compiler};
use crate::diagram::netlist::{Origin, Place, Stage, StageKind, Wire};
use crate::diagram::network::{MOST_STATES, Network, Row, Var};
use crate::diagram::ratio::Formula;
use crate::diagram::sections::{Branch, branches};
use crate::diagram::tape::Node;
use crate::digits::short;
use crate::text::quote;

/// The most wires of a diagram.
const MOST_WIRES: usize = 2000;
/// A delay this near to a whole number of samples, as a share of itself, is that number.
const WHOLE: f64 = 1e-9;

/// What is wrong, and the cure.
type Added<T> = Result<T, String>;

impl Compiler<'_> {
    pub fn add_wire(&mut self, name: Option<&str>, row: Row) -> Added<usize> {
        let (origin, equation) = (self.origin, self.equation.clone());
        self.netlist.wires.push(Wire { name: name.map(String::from), origin, equation });
        self.netlist.network.wires.push(row);
        match self.netlist.wires.len() {
            count @ ..=MOST_WIRES => Ok(count - 1),
            _ => {
                Err(format!("the diagram is past the limit of {MOST_WIRES} signals and sections; merge some"))
            }
        }
    }

    /// The wire from which the present side reads a signal.
    pub fn read(&mut self, name: &str) -> usize {
        let (wire, netlist) = (self.signals[name], &mut self.netlist);
        match (self.origin, netlist.wires[wire].origin) {
            (Origin::Plant, Origin::Controller) if !netlist.drives.contains(&(wire, wire)) => {
                netlist.drives.push((wire, wire));
            }
            (Origin::Controller, Origin::Plant | Origin::Outside) if !netlist.reads.contains(&wire) => {
                netlist.reads.push(wire);
            }
            _ => {}
        }
        wire
    }

    /// The row as one wire, so that it is computed once.
    fn gathered(&mut self, row: Row) -> Added<Row> {
        if row.0.len() <= 1 && !row.0.keys().any(|var| matches!(var, Var::State(_))) {
            return Ok(row);
        }
        Ok(Row::of(Var::Wire(self.add_wire(None, row)?)))
    }

    /// Adds a section that reads `inputs`, and returns its outputs. A continuous one on a sampled side is sampled
    /// by Tustin's rule.
    pub fn add_section(
        &mut self,
        section: &Network,
        is_discrete: bool,
        inputs: &[Row],
        kind: StageKind,
    ) -> Added<Vec<Row>> {
        let inputs = inputs.iter().map(|row| self.gathered(row.clone())).collect::<Added<Vec<_>>>()?;
        let (first, count) = (self.netlist.network.states.len(), section.states.len());
        if first + count > MOST_STATES {
            return Err(format!("the diagram is past the limit of {MOST_STATES} states; reduce its models"));
        }
        let (dt, tape) = (self.time().dt().filter(|_| !is_discrete), &mut self.netlist.tape);
        let sampled = dt.map(|dt| section.clone().tustin(tape, dt)).transpose();
        let sampled = sampled.map_err(|_| "Tustin's rule fails on a pole at 2/dt; change the sample time")?;
        let section = sampled.as_ref().unwrap_or(section);
        if section.entries().any(|(_, _, node)| tape.constant(node).is_some_and(|value| !value.is_finite())) {
            return Err("a coefficient is not a finite real number; look for a division by zero".into());
        }
        let outputs = self.netlist.network.attach(tape, section, &inputs);
        if count == 0 {
            return Ok(outputs);
        }
        let (origin, equation) = (self.origin, self.equation.clone());
        self.netlist.stages.push(Stage { origin, equation, kind, states: first..first + count });
        outputs.into_iter().map(|row| self.gathered(row)).collect()
    }

    /// What a formula makes of one signal.
    pub fn filter(&mut self, formula: &Formula, input: Row) -> Added<Row> {
        if formula.0.iter().any(|term| term.has_cancelled) {
            self.note(format!(
                "in the equation for {}, an integrator cancels against a zero and is left out; if the system really \
                 has it, it can drift, and no result here covers it",
                quote(&self.equation)
            ));
        }
        let (input, mut sum) = (self.gathered(input)?, Row::default());
        for Branch { delays, sections } in branches(&mut self.netlist.tape, formula)? {
            let mut rows =
                delays.iter().map(|delay| self.delayed(input.clone(), *delay)).collect::<Added<Vec<_>>>()?;
            for section in sections {
                rows = self.add_section(&section.network, section.is_in_z, &rows, StageKind::Formula)?;
            }
            sum.add_row(&mut self.netlist.tape, Node::ONE, &rows[0]);
        }
        Ok(sum)
    }

    /// A signal some time later.
    pub fn delayed(&mut self, row: Row, delay: Node) -> Added<Row> {
        let (length, is_constant) =
            (self.netlist.tape.sample(delay), self.netlist.tape.constant(delay).is_some());
        if is_constant && !(length >= 0.0 && length.is_finite()) {
            return Err("a delay must be finite and not negative; write exp(-T*s) with T ≥ 0".into());
        }
        if delay == Node::ZERO {
            return Ok(row);
        }
        let Some(dt) = self.time().dt() else {
            let wire = self.add_wire(None, row)?;
            self.netlist.network.delays.push((wire, delay));
            return Ok(Row::of(Var::Wire(wire)));
        };
        if !is_constant && matches!(self.binding, Binding::Free | Binding::Ranged(_))
            || self.is_scheduled(delay)
        {
            return Err(
                "a delay in a sampled controller is a fixed count of samples; give it a number".into()
            );
        }
        let samples = (length / dt).round();
        if (length / dt - samples).abs() > WHOLE * samples {
            let (length, near) = (short(length), short(samples * dt));
            if !self.diagram.rounds_delays {
                return Err(format!("the delay {length} is not a whole number of samples; make it {near}"));
            }
            self.note(format!("the delay {length} is rounded to {near}, a whole number of samples"));
        }
        self.shifted(row, samples as usize, StageKind::Delay)
    }

    fn is_scheduled(&self, node: Node) -> bool {
        let is_schedule = |number: usize| self.netlist.variables[number].place == Place::Schedule;
        self.netlist.tape.variables_of([node]).into_iter().any(is_schedule)
    }

    /// A signal so many samples later.
    pub fn shifted(&mut self, row: Row, samples: usize, kind: StageKind) -> Added<Row> {
        if samples > MOST_STATES {
            return Err(format!("a delay is past the limit of {MOST_STATES} samples; sample more slowly"));
        }
        let register = Network::shift_register(&mut self.netlist.tape, samples);
        Ok(self.add_section(&register, true, &[row], kind)?.remove(0))
    }
}
