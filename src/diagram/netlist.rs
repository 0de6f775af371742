//! A diagram at one operating point, as linear equations whose coefficients are on a tape.

use std::ops::Range;
use std::sync::Arc;

use super::network::{Network, Var};
use super::statement::title;
use super::tape::Tape;
use super::tunable::{Tuned, Value};
use crate::formulation::{self, Tunables};
use crate::lti::{SmallModel, Time};
use crate::text::{quote, suggest};
use crate::{Error, Result};

/// Where a signal is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Outside,
    Plant,
    Controller,
}

#[derive(Clone, Debug)]
pub(crate) struct Wire {
    /// The user's name for it. The wires between the sections of an equation have none.
    pub name: Option<String>,
    pub origin: Origin,
    /// The left side of the equation that it belongs to; empty if there is none.
    pub equation: String,
}

/// The states of one factor of a formula, of one block, or of one delay in samples.
#[derive(Clone, Debug)]
pub(crate) struct Stage {
    pub origin: Origin,
    /// The left side of its equation.
    pub equation: String,
    pub kind: StageKind,
    pub states: Range<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum StageKind {
    Formula,
    /// The block of this name.
    Block(String),
    /// A shift register for a delay that an equation has.
    Delay,
    /// A shift register for the time that computing takes. It is in the loop, but not in exported code.
    Latency,
}

/// The wires that a block which is left out reads, and those that it would drive.
#[derive(Clone, Debug)]
pub(crate) struct Socket {
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
}

impl Socket {
    pub fn shape(&self) -> (usize, usize) {
        (self.outputs.len(), self.inputs.len())
    }
}

/// A block that is too large to be compiled.
#[derive(Clone)]
pub(crate) struct LargeBlock {
    pub model: Arc<SmallModel>,
    /// The place for what its model lacks, or for all of it if it is cut out.
    pub socket: Socket,
}

/// One variable of the tape.
#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// The name of the tunable or the parameter that it belongs to.
    pub owner: String,
    pub place: Place,
    /// Its bounds; infinite where there are none.
    pub range: (f64, f64),
    /// The user's first guess, or under [`Binding::Named`](super::Binding::Named) its value.
    pub start: Option<f64>,
}

/// Which of its owner's numbers a variable is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Place {
    Number,
    Breakpoint(usize),
    Entry(formulation::Variable),
    /// A scheduling variable, in exported code.
    Schedule,
}

impl std::fmt::Display for Variable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.place {
            Place::Number | Place::Schedule => write!(f, "{}", self.owner),
            Place::Breakpoint(k) => write!(f, "{}({})", self.owner, k + 1),
            Place::Entry(entry) => write!(f, "{entry} of {}", self.owner),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Netlist {
    pub tape: Tape,
    /// Every equation. It has no inputs and no outputs, and the rows of the wires from outside are empty.
    pub network: Network,
    pub wires: Vec<Wire>,
    pub stages: Vec<Stage>,
    pub variables: Vec<Variable>,
    /// The layout of each tunable block that has variables.
    pub layouts: Vec<(String, Arc<Tunables>)>,
    /// The states of each tunable block that must be stable by itself.
    pub stable_parts: Vec<(Network, Time)>,
    /// Each output of the controller, and the wire that the plant reads it from, which is later if computing takes time.
    pub drives: Vec<(usize, usize)>,
    /// The wires that the controller reads and does not define.
    pub reads: Vec<usize>,
    /// The wires of a whole plant's y and z. With equations, y is what the controller reads of the plant.
    pub measured: Vec<usize>,
    pub performance: Vec<usize>,
    /// Each model that a goal follows: its formula, and the wires of its input and its output.
    pub references: Vec<(String, usize, usize)>,
    pub uncertain: Vec<Socket>,
    /// Under [`Binding::Open`](super::Binding::Open), each mention of a tunable block.
    pub open: Vec<Socket>,
    pub large: Vec<LargeBlock>,
    /// The parameters that the controller reads and that vary.
    pub schedule: Vec<String>,
    pub plant_time: Time,
    pub time: Time,
    /// What the user should know about how the equations were taken.
    pub notes: Vec<String>,
}

impl Netlist {
    pub fn name(&self, wire: usize) -> &str {
        self.wires[wire].name.as_deref().unwrap_or(&self.wires[wire].equation)
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.wires.iter().position(|wire| wire.name.as_deref() == Some(name))
    }

    /// The wire of a signal that the user names.
    pub fn signal(&self, name: &str) -> Result<usize> {
        self.find(name).ok_or_else(|| {
            let cure = suggest(name, self.wires.iter().filter_map(|wire| wire.name.as_deref()));
            Error::invalid(title("the signal", name), format!("nothing defines it; {cure}"))
        })
    }

    /// The named wires that are made there.
    pub fn signals_of(&self, origin: Origin) -> impl Iterator<Item = usize> + Clone {
        (0..self.wires.len())
            .filter(move |k| self.wires[*k].origin == origin && self.wires[*k].name.is_some())
    }

    pub fn stage_of(&self, state: usize) -> &Stage {
        &self.stages[self.stages.partition_point(|stage| stage.states.end <= state)]
    }

    pub fn origin_of(&self, var: Var) -> Origin {
        match var {
            Var::State(state) => self.stage_of(state).origin,
            Var::Wire(wire) => self.wires[wire].origin,
            Var::Input(_) => Origin::Outside,
        }
    }

    /// The error for an algebraic loop through this wire.
    pub(super) fn algebraic_loop(&self, wire: usize) -> Error {
        let reads = |from: usize, to: usize| {
            let is_wire = |var| matches!(var, Var::Wire(_));
            self.network.upstream_through([&self.network.wires[from]], is_wire).contains(&Var::Wire(to))
        };
        let members = (0..self.wires.len()).filter(|k| self.wires[*k].name.is_some());
        let names: Vec<_> =
            members.filter(|k| reads(wire, *k) && reads(*k, wire)).map(|k| quote(self.name(k))).collect();
        let problem = format!(
            "the algebraic loop through {} has the gain 1, and so no solution; put a lag or a delay in it, or change a gain",
            if names.is_empty() { "it".into() } else { names.join(", ") }
        );
        Error::invalid(title("the equation for", &self.wires[wire].equation), problem)
    }

    /// The values of the tunables, where the variables have these. `names` gives their order.
    pub fn tuned<'a>(&self, names: impl Iterator<Item = &'a str>, values: &[f64]) -> Tuned {
        let value = |name: &str| {
            let own = || self.variables.iter().zip(values).filter(|(variable, _)| variable.owner == *name);
            if let Some(layout) = self.layout(name) {
                let entry = |entry: &formulation::Variable| {
                    let free = own().find(|(variable, _)| variable.place == Place::Entry(*entry));
                    free.map(|(_, value)| *value).or(layout.structure.fixed_value(*entry)).unwrap_or(0.0)
                };
                let entries: Vec<_> = layout.variables.iter().map(entry).collect();
                return Value::Block(layout.controller(&layout.gain(&entries), &entries));
            }
            match own().next() {
                Some((Variable { place: Place::Number, .. }, value)) => Value::Number(*value),
                _ => Value::Table(own().map(|(_, value)| *value).collect()),
            }
        };
        names.fold(Tuned::default(), |tuned, name| tuned.with(name, value(name)))
    }

    /// Each variable's sample on the tape.
    pub fn samples(&self) -> Vec<f64> {
        (0..self.variables.len()).map(|number| self.tape.sample_of_variable(number)).collect()
    }

    fn layout(&self, block: &str) -> Option<&Tunables> {
        self.layouts.iter().find(|layout| layout.0 == block).map(|layout| &*layout.1)
    }

    /// The time in which a tunable block has its variables.
    pub fn block_time(&self, block: &str) -> Time {
        self.layout(block).map_or(Time::Continuous, |layout| layout.time)
    }

    /// Whether `tuned` gives a block a value of its size and its form, perhaps with fewer states.
    pub fn holds_block(&self, name: &str, tuned: &Tuned) -> bool {
        let (Some(layout), Some(Value::Block(block))) = (self.layout(name), tuned.get(name)) else {
            return false;
        };
        block.system().d().shape() == layout.shape && layout.read(block).is_some()
    }

    /// The value that `tuned` gives each variable, where it gives one.
    pub fn values(&self, tuned: &Tuned) -> Vec<Option<f64>> {
        let entries: Vec<_> = (self.layouts.iter())
            .map(
                |(name, layout)| {
                    if let Value::Block(block) = tuned.get(name)? { layout.read(block) } else { None }
                },
            )
            .collect();
        let value = |variable: &Variable| match variable.place {
            Place::Number | Place::Schedule => tuned.number(&variable.owner),
            Place::Breakpoint(k) => tuned.get(&variable.owner)?.numbers()?.get(k).copied(),
            Place::Entry(entry) => {
                let block = self.layouts.iter().position(|layout| layout.0 == variable.owner)?;
                entries[block].as_ref()?[self.layouts[block].1.index_of(entry)?]
            }
        };
        self.variables.iter().map(value).collect()
    }
}
