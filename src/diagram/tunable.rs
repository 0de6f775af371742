//! What is to be tuned, and the values that tuning gives.

use crate::formulation::Structure;
use crate::lti::Controller;

/// A number, a table of numbers or a block that is to be tuned.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Tunable {
    /// The least and the greatest value of a number; infinite where there is no bound.
    pub(crate) range: (f64, f64),
    /// A first guess: none, one, or one for each breakpoint.
    pub(crate) start: Vec<f64>,
    /// The parameter that a table follows, and its breakpoints.
    pub(crate) table: Option<(String, Vec<f64>)>,
    pub(crate) structure: Option<Structure>,
    /// A block's outputs and inputs.
    pub(crate) size: Option<(usize, usize)>,
}

impl Tunable {
    /// A number between two bounds, either of which may be infinite.
    pub fn between(low: f64, high: f64) -> Self {
        Self { range: (low, high), start: Vec::new(), table: None, structure: None, size: None }
    }

    /// Any number.
    pub fn free() -> Self {
        Self::between(f64::NEG_INFINITY, f64::INFINITY)
    }

    /// A PI, a PID or a general system. Its size is what its equation needs.
    pub fn block(structure: Structure) -> Self {
        Self { structure: Some(structure), ..Self::free() }
    }

    /// The same number with a first guess.
    pub fn start(self, value: f64) -> Self {
        Self { start: vec![value], ..self }
    }

    /// Such a number at each of these rising values of a parameter, linear between them and constant outside.
    pub fn table(self, parameter: &str, breakpoints: impl IntoIterator<Item = f64>) -> Self {
        Self { table: Some((parameter.into(), breakpoints.into_iter().collect())), ..self }
    }

    /// The same block with so many outputs and inputs.
    pub fn size(self, outputs: usize, inputs: usize) -> Self {
        Self { size: Some((outputs, inputs)), ..self }
    }

    /// How many numbers it stands for, if it is no block.
    pub(crate) fn count(&self) -> usize {
        self.table.as_ref().map_or(1, |table| table.1.len())
    }

    /// What is wrong with it, if anything.
    pub(super) fn fault(&self) -> Option<&'static str> {
        let ((low, high), breakpoints) =
            (self.range, self.table.as_ref().map_or(&[0.0][..], |table| &table.1));
        let is_number = self.range != Self::free().range || self.table.is_some() || !self.start.is_empty();
        let rules = [
            (!is_number || self.structure.is_none(), "a block takes no range, table or start; use `bounds`"),
            (
                self.size.is_none() || self.structure.is_some(),
                "only a block has a size; add `order` or `structure`",
            ),
            (
                low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY,
                "no number lies in its range; write [LOW, HIGH] with LOW ≤ HIGH",
            ),
            (
                !breakpoints.is_empty() && breakpoints.iter().all(|at| at.is_finite()),
                "its table needs one or more finite breakpoints",
            ),
            (breakpoints.is_sorted_by(|a, b| a < b), "the breakpoints of its table must rise; sort them"),
            ([0, 1, self.count()].contains(&self.start.len()), "give one start, or one for each breakpoint"),
            (
                self.start.iter().all(|start| (low..=high).contains(start) && start.is_finite()),
                "its start is outside its range; move one of them",
            ),
        ];
        rules.iter().find(|rule| !rule.0).map(|rule| rule.1)
    }
}

/// The value of one tunable.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "there is one for each tunable")]
pub enum Value {
    /// A number.
    Number(f64),
    /// A number at each breakpoint.
    Table(Vec<f64>),
    /// A block as its equation uses it, before any sampling. Its `feedback` means nothing.
    Block(Controller),
}

impl Value {
    /// Its numbers, if it is no block.
    pub(crate) fn numbers(&self) -> Option<&[f64]> {
        match self {
            Self::Number(value) => Some(std::slice::from_ref(value)),
            Self::Table(values) => Some(values),
            Self::Block(_) => None,
        }
    }
}

/// A value for each tunable of a diagram, by name.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Tuned(Vec<(String, Value)>);

impl Tuned {
    /// The same with this value, in place of any earlier one of that name.
    pub fn with(mut self, name: &str, value: Value) -> Self {
        match self.0.iter_mut().find(|own| own.0 == name) {
            Some(own) => own.1 = value,
            None => self.0.push((name.into(), value)),
        }
        self
    }

    /// The value of this name.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.iter().find(|own| own.0 == name).map(|own| own.1)
    }

    /// The value of this name, if it is a number.
    pub fn number(&self, name: &str) -> Option<f64> {
        if let Value::Number(value) = self.get(name)? { Some(*value) } else { None }
    }

    /// Each name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }
}
