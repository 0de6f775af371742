//! What is known while a diagram is compiled.

use std::collections::{HashMap, HashSet};

use crate::Error;
use crate::diagram::netlist::{Netlist, Origin};
use crate::diagram::statement::{Diagram, OperatingPoint};
use crate::diagram::tape::Node;
use crate::diagram::tunable::Tuned;
use crate::lti::Time;
use crate::lti::formula::Operations;

/// What the tunables stand for.
#[derive(Clone, Copy)]
pub(crate) enum Binding<'a> {
    /// Variables, for a search.
    Free,
    /// These values, as constants.
    Fixed(&'a Tuned),
    /// These values, which in the controller stay variables with their names, as its scheduling variables do. That is
    /// for exported code.
    Named(&'a Tuned),
    /// These values, as constants, while each range is a variable. That is for proofs.
    Ranged(&'a Tuned),
    /// Nothing: each tunable block is left out, for Riccati equations to fill its place.
    Open,
}

impl<'a> Binding<'a> {
    pub fn tuned(self) -> Option<&'a Tuned> {
        match self {
            Self::Fixed(tuned) | Self::Named(tuned) | Self::Ranged(tuned) => Some(tuned),
            Self::Free | Self::Open => None,
        }
    }
}

pub(super) struct Compiler<'a> {
    pub diagram: &'a Diagram,
    pub point: &'a OperatingPoint,
    pub binding: Binding<'a>,
    pub netlist: Netlist,
    /// The side of the equation that is being compiled, and its left side.
    pub origin: Origin,
    pub equation: String,
    /// The wire of each signal.
    pub signals: HashMap<String, usize>,
    /// The numbers that each side has used so far.
    pub numbers: HashMap<(Origin, String), Node>,
    /// The `let`s and blocks that are being evaluated, the innermost last.
    pub pending: Vec<String>,
    /// How deep the evaluation is in brackets and names together.
    pub depth: usize,
    /// The size of each tunable block, which its first mention settles.
    pub sizes: HashMap<String, (usize, usize)>,
    /// Every parameter and tunable that was mentioned.
    pub used: HashSet<String>,
    /// The work on transfer matrices that are realized in numbers, off the tape.
    pub formula_work: Operations,
}

impl<'a> Compiler<'a> {
    /// The time of the present side.
    pub fn time(&self) -> Time {
        if self.origin == Origin::Controller { self.netlist.time } else { self.netlist.plant_time }
    }

    /// The tuned values, if the present side takes them as constants.
    pub fn constants(&self) -> Option<&'a Tuned> {
        match self.binding {
            Binding::Named(_) if self.origin == Origin::Controller => None,
            binding => binding.tuned(),
        }
    }

    pub fn note(&mut self, note: String) {
        if !self.netlist.notes.contains(&note) {
            self.netlist.notes.push(note);
        }
    }
}

/// The same error, as one of the thing with this title.
pub(super) fn within(title: String, error: Error) -> Error {
    match error {
        Error::Breakdown(_) => error,
        Error::Invalid { what, problem } if what.is_empty() => Error::invalid(title, problem),
        other => Error::invalid(title, other.to_string()),
    }
}

/// An error whose place the caller will name.
pub(super) fn refusal(problem: impl Into<String>) -> Error {
    Error::invalid("", problem)
}

/// The entry of this name in a list.
pub(super) fn lookup<'a, T>(list: &'a [(String, T)], name: &str) -> Option<&'a T> {
    list.iter().find(|entry| entry.0 == name).map(|entry| &entry.1)
}
