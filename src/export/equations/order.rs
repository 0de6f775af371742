//! Putting a controller's equations in an order in which each can be computed, with algebraic loops solved.

use std::collections::BTreeSet;

use super::law::{Equations, Limit};
use super::names::Names;
use super::program::{Expr, Port, Program, Slot};
use crate::diagram::{Network, Node, Origin, Row, Stage, StageKind, Tape, Var};
use crate::linalg::{Mat, eigenvalues};
use crate::text::quote;
use crate::{Error, Result};

/// The most sweeps over limited signals that depend on each other within a sample.
const MOST_SWEEPS: f64 = 1000.0;

/// An assignment before its coefficients have expressions.
pub(super) struct Draft {
    pub slot: Slot,
    pub row: Row,
    /// The limit that clips it.
    pub limit: Option<usize>,
    pub remark: String,
}

pub(super) enum Entry {
    Heading(String),
    Set(Draft),
    Repeat(usize, Vec<Draft>),
}

pub(super) struct Writer<'a> {
    pub equations: &'a Equations<'a>,
    pub tape: Tape,
    pub names: Names,
    pub program: Program,
    /// What each variable of the tape is in the program.
    pub variables: Vec<Expr>,
    /// Where each wire is held. After the netlist's come those for the limited signals before their limits.
    slots: Vec<Option<Slot>>,
    /// The wires that are not computed yet, and the stages whose changes are not.
    pending: BTreeSet<usize>,
    stages: Vec<&'a Stage>,
    /// The left side of the equation whose paragraph is open.
    current: &'a str,
    pub entries: Vec<Entry>,
}

impl Equations<'_> {
    /// One step. No name in it collides with those that are made from `prefix`.
    pub fn program(&self, prefix: &str) -> Result<Program> {
        let mut writer = Writer::new(self, prefix);
        writer.declare_variables();
        writer.declare_signals();
        while !writer.pending.is_empty() {
            match writer.next_wire() {
                Some(wire) => writer.compute(wire, self.network.wires[wire].clone(), ""),
                None => writer.solve_loop()?,
            }
        }
        writer.close_paragraph();
        while let Some(stage) = writer.stages.first() {
            writer.open_paragraph(&stage.equation);
            writer.close_paragraph();
        }
        writer.tape.check()?;
        Ok(writer.finish())
    }
}

fn wires_of(row: &Row) -> impl Iterator<Item = usize> {
    row.0.keys().filter_map(|var| if let Var::Wire(wire) = var { Some(*wire) } else { None })
}

impl<'a> Writer<'a> {
    fn new(equations: &'a Equations<'a>, prefix: &str) -> Self {
        let netlist = &equations.netlist;
        let signals = netlist.reads.iter().copied().chain(netlist.signals_of(Origin::Controller));
        let owners = netlist.variables.iter().map(|variable| variable.owner.as_str());
        let user: Vec<_> = signals.map(|wire| netlist.name(wire)).chain(owners).collect();
        let is_code = |stage: &&Stage| equations.states.binary_search(&stage.states.start).is_ok();
        Self {
            equations,
            tape: netlist.tape.clone(),
            names: Names::new(prefix, &user),
            program: Program { states: equations.states.len(), ..Program::default() },
            variables: Vec::new(),
            slots: vec![None; netlist.wires.len() + equations.limits.len()],
            pending: BTreeSet::new(),
            stages: netlist.stages.iter().filter(is_code).collect(),
            current: "",
            entries: Vec::new(),
        }
    }

    pub fn local(&mut self, name: String) -> Slot {
        self.program.locals.push(name);
        Slot::Local(self.program.locals.len() - 1)
    }

    /// The user's name, if the code cannot have it, and what else there is to say of a signal.
    fn port(&self, wire: usize, remarks: &[&str]) -> Port {
        let own = self.equations.netlist.name(wire);
        let name = self.names.of(own);
        let remarks = [own].into_iter().filter(|own| *own != name).chain(remarks.iter().copied());
        Port { remark: remarks.collect::<Vec<_>>().join(", "), name }
    }

    fn declare_signals(&mut self) {
        let Equations { netlist, network, .. } = self.equations;
        for (k, &wire) in netlist.reads.iter().enumerate() {
            let is_measured = netlist.wires[wire].origin == Origin::Plant;
            self.program
                .inputs
                .push(self.port(wire, &[if is_measured { "measured" } else { "from outside" }]));
            match network.wires[wire] == Row::of(Var::Input(k)) {
                true => self.slots[wire] = Some(Slot::Input(k)),
                // A simulation has added the plant's direct response to it.
                false => drop(self.pending.insert(wire)),
            }
        }
        let controls = netlist.controls();
        let inner = netlist.signals_of(Origin::Controller).filter(|wire| !controls.contains(wire));
        for wire in controls.iter().copied().chain(inner) {
            let port = self.port(wire, if controls.contains(&wire) { &["to the plant"] } else { &[] });
            self.slots[wire] = Some(self.local(port.name.clone()));
            self.program.outputs.push((port, wire, self.program.locals.len() - 1));
        }
        self.pending
            .extend((0..netlist.wires.len()).filter(|k| netlist.wires[*k].origin == Origin::Controller));
    }

    /// The wire that holds a limit's signal before it is clipped.
    pub fn unclipped(&self, limit: usize) -> usize {
        self.equations.netlist.wires.len() + limit
    }

    /// Where a wire is held. One with no name is called after its equation.
    pub fn slot(&mut self, wire: usize) -> Slot {
        if let Some(slot) = self.slots[wire] {
            return slot;
        }
        let Equations { netlist, limits, .. } = self.equations;
        let wish = match wire.checked_sub(netlist.wires.len()) {
            Some(limit) => format!("{}_unclipped", netlist.name(limits[limit].wire)),
            None => {
                let equation = &netlist.wires[wire].equation;
                let parts = netlist.wires[..=wire]
                    .iter()
                    .filter(|own| own.name.is_none() && own.equation == *equation);
                format!("{}_{}", equation.replace(", ", "_"), parts.count())
            }
        };
        let name = self.names.fresh(&wish);
        let slot = self.local(name);
        *self.slots[wire].insert(slot)
    }

    fn is_ready(&self, row: &Row) -> bool {
        wires_of(row).all(|wire| !self.pending.contains(&wire))
    }

    /// A wire that can be computed now: of the open equation if possible, or else of the first that has one.
    fn next_wire(&self) -> Option<usize> {
        let Equations { diagram, netlist, network, .. } = self.equations;
        let ready = self.pending.iter().copied().filter(|wire| self.is_ready(&network.wires[*wire]));
        let keys: Vec<_> = diagram.controller.iter().map(|equation| equation.key()).collect();
        ready.min_by_key(|wire| {
            let own = &netlist.wires[*wire].equation;
            (own != self.current, keys.iter().position(|key| key == own))
        })
    }

    fn open_paragraph(&mut self, key: &'a str) {
        if key != self.current {
            self.close_paragraph();
            let equation = self.equations.diagram.controller.iter().find(|equation| equation.key() == key);
            self.entries
                .extend(equation.map(|equation| Entry::Heading(format!("{key} = {}", equation.text))));
            self.current = key;
        }
    }

    /// Ends a paragraph with the changes of its equation's states, as far as they can be computed.
    fn close_paragraph(&mut self) {
        let Equations { network, states, .. } = self.equations;
        for stage in std::mem::take(&mut self.stages) {
            let first = states.partition_point(|state| *state < stage.states.start);
            let own = first..first + stage.states.len();
            if stage.equation != self.current || !own.clone().all(|k| self.is_ready(&network.states[k])) {
                self.stages.push(stage);
                continue;
            }
            for k in own {
                let (row, remark) = (network.states[k].clone(), self.section(stage));
                self.entries.push(Entry::Set(Draft { slot: Slot::Change(k), row, limit: None, remark }));
            }
        }
        self.current = "";
    }

    /// What to call a stage beside the lines that belong to it.
    pub fn section(&self, stage: &Stage) -> String {
        let before = self.equations.netlist.stages.iter().filter(|other| {
            other.equation == stage.equation
                && other.kind == stage.kind
                && other.states.end <= stage.states.end
        });
        match (&stage.kind, before.count()) {
            (StageKind::Block(name), 1) => name.clone(),
            (StageKind::Block(name), count) => format!("{name}, copy {count}"),
            (StageKind::Formula, count) => format!("section {count}"),
            (_, count) => format!("delay {count}"),
        }
    }

    fn draft(&mut self, wire: usize, row: Row, limit: Option<usize>, remark: &str) -> Draft {
        Draft { slot: self.slot(wire), row, limit, remark: remark.into() }
    }

    fn set(&mut self, wire: usize, row: Row, limit: Option<usize>, remark: &str) {
        let draft = self.draft(wire, row, limit, remark);
        self.entries.push(Entry::Set(draft));
    }

    /// Computes a wire from a row that is ready, and clips it.
    fn compute(&mut self, wire: usize, row: Row, remark: &str) {
        let Equations { netlist, states, .. } = self.equations;
        self.open_paragraph(&netlist.wires[wire].equation);
        let remark = match row.0.keys().next() {
            Some(Var::State(k)) if remark.is_empty() => self.section(netlist.stage_of(states[*k])),
            _ => remark.into(),
        };
        match self.equations.limit_on(wire) {
            Some(limit) => {
                self.set(self.unclipped(limit), row, None, &remark);
                self.set(wire, Row::of(Var::Wire(self.unclipped(limit))), Some(limit), "");
            }
            None => self.set(wire, row, None, &remark),
        }
        self.pending.remove(&wire);
    }

    /// The wires of an algebraic loop that waits for nothing else.
    fn first_loop(&self) -> Vec<usize> {
        let network = &self.equations.network;
        let is_pending = |var| matches!(var, Var::Wire(wire) if self.pending.contains(&wire));
        let awaited = |wire: &usize| {
            let read = network.upstream_through([&network.wires[*wire]], is_pending);
            let is_member = |other: &usize| other == wire || read.contains(&Var::Wire(*other));
            self.pending.iter().copied().filter(is_member).collect()
        };
        self.pending.iter().map(awaited).min_by_key(Vec::len).unwrap_or_default()
    }

    /// The right sides of the `wanted` wires, with the `unknown` ones eliminated.
    fn solved(&mut self, unknown: &[usize], wanted: &[usize]) -> Result<Vec<Row>> {
        let Network { wires, inputs, .. } = &self.equations.network;
        let inward = |var| match var {
            Var::Wire(wire) => {
                Some(unknown.binary_search(&wire).map_or(Var::Input(inputs + wire), Var::Wire))
            }
            other => Some(other),
        };
        let outward = |var| match var {
            Var::Input(k) if k >= *inputs => Some(Var::Wire(k - inputs)),
            other => Some(other),
        };
        let rows = |chosen: &[usize]| chosen.iter().map(|wire| wires[*wire].renamed(inward)).collect();
        let network = Network { wires: rows(unknown), outputs: rows(wanted), ..Network::default() };
        let solved = network.solved(&mut self.tape).map_err(|_| Limit::unsolvable())?;
        Ok(solved.outputs.iter().map(|row| row.renamed(outward)).collect())
    }

    /// Computes one wire of an algebraic loop, or its limited ones. The others then follow from their own equations.
    fn solve_loop(&mut self) -> Result<()> {
        let members = self.first_loop();
        let (limited, free): (Vec<_>, Vec<_>) =
            members.iter().partition(|wire| self.equations.limit_on(**wire).is_some());
        if limited.is_empty() {
            let row = self.solved(&members, &members[..1])?.remove(0);
            self.compute(members[0], row, "its algebraic loop, solved");
            return Ok(());
        }
        let (linear, unclipped) = (self.solved(&members, &limited)?, self.solved(&free, &limited)?);
        let alone: Vec<_> =
            limited.iter().zip(&unclipped).map(|(wire, row)| self.isolated(*wire, row)).collect();
        let sweeps = self.sweeps(&limited, &unclipped)?;
        let limits: Vec<_> = limited.iter().filter_map(|wire| self.equations.limit_on(*wire)).collect();

        self.open_paragraph(&self.equations.netlist.wires[limited[0]].equation);
        for (k, row) in linear.into_iter().enumerate() {
            self.set(limited[k], row, Some(limits[k]), "its algebraic loop, solved");
        }
        if sweeps > 0 {
            let body = alone
                .into_iter()
                .enumerate()
                .map(|(k, row)| self.draft(limited[k], row, Some(limits[k]), ""));
            let entry = Entry::Repeat(sweeps, body.collect());
            self.entries.push(entry);
        }
        limits.iter().zip(unclipped).for_each(|(limit, row)| self.set(self.unclipped(*limit), row, None, ""));
        self.pending.retain(|wire| !limited.contains(wire));
        Ok(())
    }

    /// The equation `wire = row`, solved for that wire.
    fn isolated(&mut self, wire: usize, row: &Row) -> Row {
        let mut rest = row.clone();
        let own = rest.0.remove(&Var::Wire(wire)).unwrap_or(Node::ZERO);
        let pivot = self.tape.sub(Node::ONE, own);
        let factor = self.tape.div(Node::ONE, pivot);
        rest.times(&mut self.tape, factor)
    }

    /// How many sweeps of the projected Gauss-Seidel method settle these `limited` wires to the last digit. With a
    /// loop gain below 1, a single wire is its linear solution, clipped.
    fn sweeps(&self, limited: &[usize], unclipped: &[Row]) -> Result<usize> {
        let mut most = 0f64;
        for variables in &self.equations.schedules {
            let numbers = self.tape.run(variables);
            let gain = |i: usize, j: usize| {
                unclipped[i].0.get(&Var::Wire(limited[j])).map_or(0.0, |node| numbers[*node])
            };
            let count = limited.len();
            let coupling = Mat::from_fn(count, count, |i, j| {
                f64::from(i != j) * (gain(i, j) / (1.0 - gain(i, i))).abs()
            });
            let rate = match (0..count).all(|k| gain(k, k) < 1.0) {
                true => eigenvalues(&coupling)?.iter().fold(0.0, |rate, root| root.norm().max(rate)),
                false => f64::INFINITY,
            };
            let needed = (f64::EPSILON.ln() / rate.ln()).ceil() + (count - 1) as f64;
            most = most.max(if rate < 1.0 { needed } else { f64::INFINITY });
        }
        if most <= MOST_SWEEPS {
            return Ok(most as usize);
        }
        let problem = "it lies on an algebraic loop whose gain is near 1 or above, so its clipped value may not be \
                       unique; put a delay of one sample in that loop, or move the limit";
        Err(Error::invalid(
            format!("the limit on {}", quote(self.equations.netlist.name(limited[0]))),
            problem,
        ))
    }
}
