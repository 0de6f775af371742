//! Numbers that follow from tunable ones, as a list of operations. Running the list gives their values and their
//! exact derivatives, in forward mode; printing it gives the same arithmetic in exported code.

use std::collections::{BTreeSet, HashMap};

use crate::linalg::{Mat, axpy, blocks, exponential, norm_max, part, power_of_two};
use crate::{Error, Result};

/// The most operations that one diagram may ask for, so that a short file cannot ask for hours of work.
const MOST_OPERATIONS: usize = 4_000_000;

/// One number on a tape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Node(usize);

impl Node {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
}

/// How a number is made. Its operands come before it on the tape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    /// The bits of a constant.
    Number(u64),
    /// The variable with this number.
    Variable(usize),
    Add(Node, Node),
    Mul(Node, Node),
    Div(Node, Node),
    Neg(Node),
    Pow(Node, Node),
    Exp(Node),
    /// The [`Table`] with this number, at its argument.
    Table(usize),
    /// An entry, counted by columns, of the sampled form of the matrices with this number. See [`Tape::hold`].
    Held(usize, usize),
}

/// A number at each breakpoint, linear between them and constant outside.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub argument: Node,
    pub breakpoints: Vec<f64>,
    pub values: Vec<Node>,
}

/// The two breakpoints around `at`, each with its share.
pub(crate) fn shares(breakpoints: &[f64], at: f64) -> [(usize, f64); 2] {
    let upper = breakpoints.partition_point(|point| *point < at).min(breakpoints.len() - 1);
    let lower = upper.saturating_sub(1);
    let width = breakpoints[upper] - breakpoints[lower];
    let share = if width > 0.0 { ((at - breakpoints[lower]) / width).clamp(0.0, 1.0) } else { 0.0 };
    [(lower, 1.0 - share), (upper, share)]
}

pub(crate) type Grid = nalgebra::DMatrix<Node>;

#[derive(Clone, Debug)]
pub(crate) struct Tape {
    ops: Vec<Op>,
    /// Each node's value where the variables have their samples.
    values: Vec<f64>,
    /// The nodes that depend on a variable, and each node's place among them.
    live: Vec<Node>,
    slots: Vec<usize>,
    known: HashMap<Op, Node>,
    pub tables: Vec<Table>,
    /// `[A B]` times the sample time, for each system behind a hold.
    held: Vec<Grid>,
    /// What was divided by and may vary, also where the quotient was not needed.
    divisors: BTreeSet<Node>,
    operations: usize,
    /// Whether operations on constants are recorded too, so that nothing is rounded.
    pub is_exact: bool,
}

/// The value of each node of a tape at one point, and the gradients if they were asked for.
#[derive(Clone, Default)]
pub(crate) struct Numbers {
    values: Vec<f64>,
    slopes: Vec<f64>,
    variables: usize,
}

impl Numbers {
    /// How many variables there are.
    pub fn variables(&self) -> usize {
        self.variables
    }
}

impl std::ops::Index<Node> for Numbers {
    type Output = f64;

    fn index(&self, node: Node) -> &f64 {
        &self.values[node.0]
    }
}

impl Default for Tape {
    fn default() -> Self {
        let (ops, values, live, slots, known, tables, held, divisors) = Default::default();
        let mut tape =
            Self { ops, values, live, slots, known, tables, held, divisors, operations: 0, is_exact: false };
        tape.number(0.0);
        tape.number(1.0);
        tape
    }
}

impl Tape {
    pub fn op(&self, node: Node) -> Op {
        self.ops[node.0]
    }

    /// Its value where the variables have their samples.
    pub fn sample(&self, node: Node) -> f64 {
        self.values[node.0]
    }

    pub fn sample_of_variable(&self, number: usize) -> f64 {
        self.known.get(&Op::Variable(number)).map_or(0.0, |node| self.sample(*node))
    }

    /// Its value, if no variable can change it.
    pub fn constant(&self, node: Node) -> Option<f64> {
        matches!(self.op(node), Op::Number(_)).then(|| self.sample(node))
    }

    /// The nodes that an operation reads.
    pub fn operands(&self, op: Op) -> Vec<Node> {
        match op {
            Op::Number(_) | Op::Variable(_) => Vec::new(),
            Op::Add(a, b) | Op::Mul(a, b) | Op::Div(a, b) | Op::Pow(a, b) => vec![a, b],
            Op::Neg(a) | Op::Exp(a) => vec![a],
            Op::Table(number) => [&self.tables[number].values[..], &[self.tables[number].argument]].concat(),
            Op::Held(number, _) => self.held[number].as_slice().into(),
        }
    }

    /// `[A B]` times the sample time, for the system behind the hold with this number.
    pub fn behind_hold(&self, number: usize) -> &Grid {
        &self.held[number]
    }

    /// These nodes and all that they depend on, each after its operands.
    pub fn needed_for(&self, nodes: impl IntoIterator<Item = Node>) -> BTreeSet<Node> {
        let (mut pending, mut seen) = (Vec::from_iter(nodes), BTreeSet::new());
        while let Some(node) = pending.pop() {
            if seen.insert(node) {
                pending.extend(self.operands(self.op(node)));
            }
        }
        seen
    }

    /// The numbers of the variables on which these nodes depend.
    pub fn variables_of(&self, nodes: impl IntoIterator<Item = Node>) -> BTreeSet<usize> {
        self.needed_for(nodes)
            .into_iter()
            .filter_map(|node| if let Op::Variable(k) = self.op(node) { Some(k) } else { None })
            .collect()
    }

    /// Counts work that may record nothing, such as reading a formula or multiplying by one.
    pub fn spend(&mut self, operations: usize) -> Result<()> {
        self.operations += operations;
        self.check()
    }

    pub fn operations(&self) -> usize {
        self.operations
    }

    /// Refuses a diagram that has taken too much work.
    pub fn check(&self) -> Result<()> {
        let cure = "use lower degrees, or fewer states";
        Error::check_limit("the count of operations on the equations", self.operations, MOST_OPERATIONS, cure)
    }

    fn record(&mut self, op: Op, value: f64) -> Node {
        self.operations += 1;
        *self.known.entry(op).or_insert_with(|| {
            let node = Node(self.ops.len());
            self.slots.push(self.live.len());
            self.live.extend((!matches!(op, Op::Number(_))).then_some(node));
            self.ops.push(op);
            self.values.push(value);
            node
        })
    }

    fn can_fold(&self, operands: &[Node]) -> bool {
        !self.is_exact && operands.iter().all(|operand| self.constant(*operand).is_some())
    }

    /// The result of `op`, as a constant if all its `operands` are.
    fn apply(&mut self, op: Op, operands: &[Node]) -> Node {
        let value = self.value_of(op, &self.values);
        match self.can_fold(operands) {
            true => self.number(value),
            false => self.record(op, value),
        }
    }

    pub fn number(&mut self, value: f64) -> Node {
        // Adding zero turns −0 into 0.
        self.record(Op::Number((value + 0.0).to_bits()), value + 0.0)
    }

    pub fn variable(&mut self, number: usize, sample: f64) -> Node {
        self.record(Op::Variable(number), sample)
    }

    pub fn add(&mut self, a: Node, b: Node) -> Node {
        match (a.min(b), a.max(b)) {
            (Node::ZERO, other) => other,
            (first, second) if self.op(second) == Op::Neg(first) => Node::ZERO,
            _ => self.apply(Op::Add(a, b), &[a, b]),
        }
    }

    pub fn sub(&mut self, a: Node, b: Node) -> Node {
        let negated = self.neg(b);
        self.add(a, negated)
    }

    pub fn mul(&mut self, a: Node, b: Node) -> Node {
        match (a.min(b), a.max(b)) {
            (Node::ZERO, _) => Node::ZERO,
            (Node::ONE, other) => other,
            _ if self.constant(a) == Some(-1.0) => self.neg(b),
            _ if self.constant(b) == Some(-1.0) => self.neg(a),
            _ => self.apply(Op::Mul(a, b), &[a, b]),
        }
    }

    pub fn scale(&mut self, factor: f64, a: Node) -> Node {
        let factor = self.number(factor);
        self.mul(factor, a)
    }

    /// Notes that the equations have no meaning where this number is zero.
    pub fn require_nonzero(&mut self, node: Node) {
        self.divisors.extend(self.constant(node).is_none().then_some(node));
    }

    /// Each number that varies and must not be zero.
    pub fn divisors(&self) -> impl Iterator<Item = Node> {
        self.divisors.iter().copied()
    }

    pub fn div(&mut self, a: Node, b: Node) -> Node {
        self.require_nonzero(b);
        match (a, b) {
            (_, Node::ZERO) => self.number(f64::NAN),
            (Node::ZERO, _) | (_, Node::ONE) => a,
            _ if a == b => Node::ONE,
            _ if self.constant(b) == Some(-1.0) => self.neg(a),
            _ => self.apply(Op::Div(a, b), &[a, b]),
        }
    }

    pub fn neg(&mut self, a: Node) -> Node {
        if let Op::Neg(inner) = self.op(a) { inner } else { self.apply(Op::Neg(a), &[a]) }
    }

    pub fn pow(&mut self, base: Node, power: Node) -> Node {
        if self.sample(power) < 0.0 {
            self.require_nonzero(base);
        }
        match self.constant(power) {
            Some(0.0) => Node::ONE,
            Some(1.0) => base,
            Some(2.0) => self.mul(base, base),
            _ => self.apply(Op::Pow(base, power), &[base, power]),
        }
    }

    pub fn exp(&mut self, a: Node) -> Node {
        self.apply(Op::Exp(a), &[a])
    }

    /// The argument may be a variable only on a tape that is printed or proved: it gets no derivative.
    pub fn table(&mut self, table: Table) -> Node {
        let operands = [&table.values[..], &[table.argument]].concat();
        self.tables.push(table);
        self.apply(Op::Table(self.tables.len() - 1), &operands)
    }

    /// From `[A B]` times the sample time, the `[Ad − I, Bd]` of the system behind a zero-order hold.
    pub fn hold(&mut self, scaled: Grid) -> Grid {
        let sampled = held(&scaled.map(|node| self.sample(node)), None);
        if self.can_fold(scaled.as_slice()) {
            return sampled.map(|value| self.number(value));
        }
        let (number, rows) = (self.held.len(), scaled.nrows());
        self.held.push(scaled);
        sampled.map_with_location(|i, j, value| self.record(Op::Held(number, i + rows * j), value))
    }

    fn value_of(&self, op: Op, values: &[f64]) -> f64 {
        let at = |node: Node| values[node.0];
        match op {
            Op::Number(bits) => f64::from_bits(bits),
            Op::Add(a, b) => at(a) + at(b),
            Op::Mul(a, b) => at(a) * at(b),
            Op::Div(a, b) => at(a) / at(b),
            Op::Neg(a) => -at(a),
            Op::Pow(a, b) => at(a).powf(at(b)),
            Op::Exp(a) => at(a).exp(),
            Op::Table(number) => {
                let Table { argument, breakpoints, values } = &self.tables[number];
                shares(breakpoints, at(*argument)).iter().map(|(k, share)| share * at(values[*k])).sum()
            }
            Op::Variable(_) | Op::Held(..) => f64::NAN,
        }
    }

    /// Each operand of a simple operation, with the derivative of the `result` with respect to it.
    fn partials(&self, op: Op, result: f64, values: &[f64]) -> [(Node, f64); 2] {
        let (at, none) = (|node: Node| values[node.0], (Node::ZERO, 0.0));
        match op {
            Op::Add(a, b) => [(a, 1.0), (b, 1.0)],
            Op::Mul(a, b) => [(a, at(b)), (b, at(a))],
            Op::Div(a, b) => [(a, 1.0 / at(b)), (b, -result / at(b))],
            Op::Neg(a) => [(a, -1.0), none],
            Op::Pow(a, b) => [(a, at(b) * at(a).powf(at(b) - 1.0)), (b, result * at(a).ln())],
            Op::Exp(a) => [(a, result), none],
            Op::Table(number) => {
                let Table { argument, breakpoints, values } = &self.tables[number];
                shares(breakpoints, at(*argument)).map(|(k, share)| (values[k], share))
            }
            Op::Number(_) | Op::Variable(_) | Op::Held(..) => [none; 2],
        }
    }

    /// Gives the variables other samples.
    pub fn resample(&mut self, variables: &[f64]) {
        self.values = self.run(variables).values;
    }

    /// The value of every node where the variables have these values.
    pub fn run(&self, variables: &[f64]) -> Numbers {
        let mut values = self.values.clone();
        for &Node(at) in &self.live {
            match self.ops[at] {
                Op::Variable(number) => values[at] = variables[number],
                Op::Held(number, 0) => {
                    let sampled = held(&self.held[number].map(|node| values[node.0]), None);
                    values[at..at + sampled.len()].copy_from_slice(sampled.as_slice());
                }
                Op::Held(..) => {}
                op => values[at] = self.value_of(op, &values),
            }
        }
        Numbers { values, slopes: Vec::new(), variables: variables.len() }
    }

    /// The same in a shorter arithmetic, which `round`s every number. It must have no variable behind a hold.
    pub fn run_rounded(&self, variables: &[f64], round: impl Fn(f64) -> f64) -> Numbers {
        let mut values = Vec::with_capacity(self.ops.len());
        for op in &self.ops {
            let value =
                if let Op::Variable(number) = op { variables[*number] } else { self.value_of(*op, &values) };
            values.push(round(value));
        }
        Numbers { values, slopes: Vec::new(), variables: variables.len() }
    }

    /// Adds the gradient of every node to the result of [`Self::run`].
    pub fn differentiate(&self, numbers: &mut Numbers) {
        let count = numbers.variables;
        numbers.slopes = vec![0.0; count * self.live.len()];
        for (slot, &Node(at)) in self.live.iter().enumerate() {
            match self.ops[at] {
                Op::Variable(number) => numbers.slopes[slot * count + number] = 1.0,
                Op::Held(number, 0) => self.differentiate_hold(&self.held[number], slot, numbers),
                op => {
                    let (earlier, own) = numbers.slopes.split_at_mut(slot * count);
                    for (operand, rate) in self.partials(op, numbers.values[at], &numbers.values) {
                        if self.constant(operand).is_none() {
                            axpy(&mut own[..count], rate, &earlier[self.slots[operand.0] * count..][..count]);
                        }
                    }
                }
            }
        }
    }

    fn differentiate_hold(&self, scaled: &Grid, first_slot: usize, numbers: &mut Numbers) {
        let (count, matrix) = (numbers.variables, scaled.map(|node| numbers[node]));
        for k in 0..count {
            let change = scaled.map(|node| self.gradient(node, numbers).map_or(0.0, |gradient| gradient[k]));
            if norm_max(&change) > 0.0 {
                let slopes = numbers.slopes[first_slot * count + k..].iter_mut().step_by(count);
                slopes.zip(&held(&matrix, Some(&change))).for_each(|(slope, value)| *slope = *value);
            }
        }
    }

    /// A node's gradient after [`Self::differentiate`]; `None` for a constant.
    pub fn gradient<'a>(&self, node: Node, numbers: &'a Numbers) -> Option<&'a [f64]> {
        let start = self.slots[node.0] * numbers.variables;
        self.constant(node).is_none().then(|| &numbers.slopes[start..start + numbers.variables])
    }
}

/// `[Ad − I, Bd]` from `[A B]` times the sample time, or its derivative along a `change` of that. It is
/// `∫ exp(A t) dt · [A B]`, which keeps slow poles accurate. It is NaN if the exponential overflows.
fn held(scaled: &Mat, change: Option<&Mat>) -> Mat {
    let (n, columns) = scaled.shape();
    let sizes = scaled.map_with_location(|_, j, _| power_of_two(scaled.column(j).amax()));
    let joined = |m: &Mat| {
        blocks(&[&[&part(m, (0, 0), (n, n)), &m.component_div(&sizes)], &[&Mat::zeros(columns, n + columns)]])
    };
    let (own, side) = (joined(scaled), n + columns);
    let moved = match change {
        None => exponential(&own).map(|moved| part(&moved, (0, n), (n, columns))),
        Some(change) => {
            // The upper right block of exp([M E; 0 M]) is the derivative of exp at M along E.
            let size = power_of_two(norm_max(&joined(change)));
            let doubled = blocks(&[&[&own, &(joined(change) / size)], &[&Mat::zeros(side, side), &own]]);
            exponential(&doubled).map(|moved| part(&moved, (0, side + n), (n, columns)) * size)
        }
    };
    moved.map_or_else(|_| scaled * f64::NAN, |moved| moved.component_mul(&sizes))
}
