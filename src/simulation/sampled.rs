//! A sampled loop: the program of the export, on the plant behind its hold.

use super::run::{Columns, Grid, recorded};
use super::track::{TICKS, Track};
use crate::diagram::{Delays, Netlist, OperatingPoint, Origin, Row, Tap, Var, View};
use crate::export::{Equations, Machine, Program};
use crate::{Error, Result};

/// A sum of weights times the plant's states and inputs, in that order.
type Sum = Vec<(usize, f64)>;

pub(super) struct Sampled {
    program: Program,
    /// The tape's variables, which hold the schedule.
    variables: Vec<f64>,
    /// The change of each state of the plant, which has the computing delay in it.
    changes: Vec<Sum>,
    /// Each wire of the plant that has a name, with its value.
    outputs: Vec<(usize, Sum)>,
    /// The plant's inputs: the wires from outside, then the controller's outputs.
    inputs: Vec<usize>,
    reads: Vec<usize>,
    recorded: Vec<usize>,
    wires: usize,
}

impl Sampled {
    pub fn new(mut netlist: Netlist, mut equations: Equations<'_>, point: &OperatingPoint) -> Result<Self> {
        let inputs: Vec<_> = netlist.signals_of(Origin::Outside).chain(netlist.controls()).collect();
        let shown: Vec<_> = netlist.signals_of(Origin::Plant).collect();
        let view = View {
            from: inputs.iter().map(|wire| vec![*wire]).collect(),
            to: shown.iter().copied().map(Tap::Wire).collect(),
            open: netlist.signals_of(Origin::Controller).collect(),
            ..View::default()
        };
        let plant = netlist.wired(&view, Delays::Exact)?.solved(&mut netlist.tape).map_err(|_| {
            Error::invalid(
                "the plant",
                "an algebraic loop in it has no solution by itself; put a lag in that loop",
            )
        })?;
        netlist.tape.check()?;
        let (order, mut sums) = (plant.states.len(), vec![Sum::new(); plant.states.len() + shown.len()]);
        plant.entries().for_each(|(i, j, node)| sums[i].push((j, netlist.tape.sample(node))));
        let outputs: Vec<_> = shown.into_iter().zip(sums.split_off(order)).collect();

        // What a measurement gets from this same sample's outputs is an algebraic loop, which the program solves.
        let first_control = order + inputs.len() - netlist.drives.len();
        for (wire, sum) in outputs.iter().filter(|output| netlist.reads.contains(&output.0)) {
            for (column, weight) in sum.iter().filter(|term| term.0 >= first_control) {
                let (tape, row): (_, &mut Row) =
                    (&mut equations.netlist.tape, &mut equations.network.wires[*wire]);
                let weight = tape.number(*weight);
                row.add(tape, Var::Wire(inputs[column - order]), weight);
            }
        }
        let variables = equations.variables_at(point);
        equations.schedules = vec![variables.clone()];
        let (program, recorded, wires) = (equations.program("")?, recorded(&netlist), netlist.wires.len());
        Ok(Self { program, variables, changes: sums, outputs, inputs, reads: netlist.reads, recorded, wires })
    }

    /// About how many multiplications one sample takes.
    pub fn work(&self) -> usize {
        let sums = self.changes.iter().chain(self.outputs.iter().map(|output| &output.1));
        sums.map(Vec::len).sum::<usize>() + self.program.size() + 1
    }

    pub fn run(&self, tracks: Vec<(usize, Track)>, grid: Grid, columns: &mut Columns) {
        let (mut controller, order) = (Machine::new(&self.program, &self.variables), self.changes.len());
        let (mut known, mut wires) = (vec![0.0; order + self.inputs.len()], vec![0.0; self.wires]);
        let total = |sum: &Sum, known: &[f64]| {
            sum.iter().map(|(column, weight)| weight * known[*column]).sum::<f64>()
        };
        let respond = |known: &mut [f64], wires: &mut [f64]| {
            known[order..].iter_mut().zip(&self.inputs).for_each(|(input, wire)| *input = wires[*wire]);
            self.outputs.iter().for_each(|(wire, sum)| wires[*wire] = total(sum, known));
        };
        for sample in 0..=grid.count as i64 {
            wires.fill(0.0);
            tracks.iter().for_each(|(input, track)| wires[self.inputs[*input]] += track.at(sample * TICKS));
            respond(&mut known, &mut wires);
            controller.step(self.reads.iter().map(|wire| wires[*wire]).collect(), &mut wires);
            respond(&mut known, &mut wires);
            if !columns.add(self.recorded.iter().map(|wire| wires[*wire])) {
                return;
            }
            let changes: Vec<_> = self.changes.iter().map(|sum| total(sum, &known)).collect();
            known.iter_mut().zip(changes).for_each(|(state, change)| *state += change);
        }
    }
}
