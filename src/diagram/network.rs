//! Linear equations between states, wires and inputs, whose coefficients are on a tape.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::tape::{Grid, Node, Tape};
use crate::Result;
use crate::linalg::Mat;
use crate::lti::{Dataset, DensePlant, StateSpace, Time, pade};

/// The most states of a diagram, whose loops are dense matrices.
pub(super) const MOST_STATES: usize = 1000;
/// An algebraic loop whose gain is this near to 1 has no solution.
const UNIT_GAIN: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Var {
    State(usize),
    Input(usize),
    /// A signal that follows from others with no dynamics.
    Wire(usize),
}

/// A sum of coefficients times variables.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Row(pub BTreeMap<Var, Node>);

impl Row {
    pub fn of(var: Var) -> Self {
        Self([(var, Node::ONE)].into())
    }

    pub fn add(&mut self, tape: &mut Tape, var: Var, coefficient: Node) {
        match tape.add(self.0.get(&var).copied().unwrap_or(Node::ZERO), coefficient) {
            Node::ZERO => self.0.remove(&var),
            sum => self.0.insert(var, sum),
        };
    }

    /// Adds `factor` times another row.
    pub fn add_row(&mut self, tape: &mut Tape, factor: Node, other: &Self) {
        for (&var, &coefficient) in &other.0 {
            let product = tape.mul(factor, coefficient);
            self.add(tape, var, product);
        }
    }

    pub fn times(&self, tape: &mut Tape, factor: Node) -> Self {
        let mut product = Self::default();
        product.add_row(tape, factor, self);
        product
    }

    pub fn minus(mut self, tape: &mut Tape, other: &Self) -> Self {
        let minus_one = tape.number(-1.0);
        self.add_row(tape, minus_one, other);
        self
    }

    /// With each variable replaced by what it stands for.
    pub fn substituted(&self, tape: &mut Tape, mut meaning: impl FnMut(Var) -> Self) -> Self {
        let mut sum = Self::default();
        self.0.iter().for_each(|(var, coefficient)| sum.add_row(tape, *coefficient, &meaning(*var)));
        sum
    }

    /// With its variables under other numbers, and without those that have none.
    pub fn renamed(&self, name: impl Fn(Var) -> Option<Var>) -> Self {
        Self(self.0.iter().filter_map(|(var, coefficient)| Some((name(*var)?, *coefficient))).collect())
    }
}

/// A measured plant among the equations. It reads rows that hold no states, and drives some wires.
#[derive(Clone, Debug)]
pub(crate) struct MeasuredPart {
    pub inputs: Vec<Row>,
    pub outputs: Vec<usize>,
    pub data: Arc<Dataset>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
    /// Each state's derivative, or its change over one sample.
    pub states: Vec<Row>,
    pub wires: Vec<Row>,
    /// The wires that are their rows some time ago, with that time.
    pub delays: Vec<(usize, Node)>,
    /// The rows of the wires that these drive only say what they depend on. Their coefficients are not numbers.
    pub measured: Vec<MeasuredPart>,
    pub outputs: Vec<Row>,
    pub inputs: usize,
}

/// The wire at which an algebraic loop has the gain 1.
pub(crate) struct Unsolvable(pub usize);

/// Gaussian elimination. Equation k says that its row is zero, and is solved for wire k. Only coefficients that are
/// present are touched, so what the structure makes zero stays exactly zero.
pub(super) fn eliminate(
    tape: &mut Tape,
    mut rows: Vec<Row>,
    least_pivot: f64,
) -> Result<Vec<Row>, Unsolvable> {
    let mut left: Vec<_> = (0..rows.len()).collect();
    while !left.is_empty() && tape.check().is_ok() {
        let is_ready = |&k: &usize| {
            rows[k]
                .0
                .get(&Var::Wire(k))
                .is_some_and(|pivot| !(..=least_pivot).contains(&tape.sample(*pivot).abs()))
        };
        let k = left.remove(left.iter().position(is_ready).ok_or(Unsolvable(left[0]))?);
        let mut solved = std::mem::take(&mut rows[k]);
        let pivot = solved.0.remove(&Var::Wire(k)).map_or(Node::ONE, |pivot| tape.neg(pivot));
        tape.require_nonzero(pivot);
        solved.0.values_mut().for_each(|coefficient| *coefficient = tape.div(*coefficient, pivot));
        for row in &mut rows {
            if let Some(factor) = row.0.remove(&Var::Wire(k)) {
                row.add_row(tape, factor, &solved);
            }
        }
        rows[k] = solved;
    }
    Ok(rows)
}

impl Network {
    /// The system `[A B; C D]` with so many states. In discrete time, A has the identity taken off already.
    pub fn of_matrices(joined: &Grid, order: usize) -> Self {
        let var = |j: usize| if j < order { Var::State(j) } else { Var::Input(j - order) };
        let row = |i: usize| {
            let entries = (0..joined.ncols()).map(|j| (var(j), joined[(i, j)]));
            Row(entries.filter(|entry| entry.1 != Node::ZERO).collect())
        };
        let (states, outputs) = ((0..order).map(row).collect(), (order..joined.nrows()).map(row).collect());
        Self { states, outputs, inputs: joined.ncols() - order, ..Self::default() }
    }

    /// `[A B; C D]`, if it has no wires.
    pub fn matrices(&self) -> Grid {
        let order = self.states.len();
        let mut joined = Grid::repeat(order + self.outputs.len(), order + self.inputs, Node::ZERO);
        self.entries().for_each(|(i, j, node)| joined[(i, j)] = node);
        joined
    }

    /// The row, the column and the coefficient of each entry. Rows are the states, the outputs and the wires, and
    /// columns the states, the inputs and the wires.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, Node)> {
        let order = self.states.len();
        let column = move |var: Var| match var {
            Var::State(k) => k,
            Var::Input(k) => order + k,
            Var::Wire(k) => order + self.inputs + k,
        };
        let rows = self.states.iter().chain(&self.outputs).chain(&self.wires).enumerate();
        rows.flat_map(move |(i, row)| row.0.iter().map(move |(var, node)| (i, column(*var), *node)))
    }

    /// Its matrices at the tape's samples. The wires are u and y, which the identity as a gain connects.
    pub fn plant(&self, tape: &Tape, time: Time) -> DensePlant {
        let (z, w, wires) = (self.outputs.len(), self.inputs, self.wires.len());
        let entries = self.entries().map(|(i, j, node)| (i, j, tape.sample(node)));
        let system = assemble(entries, self.states.len(), (z + wires, w + wires), time);
        let (inputs, outputs): (Vec<_>, Vec<_>) = ((0..w + wires).collect(), (0..z + wires).collect());
        system.partition(inputs.split_at(w).into(), outputs.split_at(z).into())
    }

    /// The system at the tape's samples, if it has no wires.
    pub fn system(&self, tape: &Tape, time: Time) -> StateSpace {
        self.plant(tape, time).performance()
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut Row> {
        self.states.iter_mut().chain(&mut self.wires).chain(&mut self.outputs)
    }

    /// Adds the states of a `section` with no wires, which reads these rows. Returns its outputs.
    pub fn attach(&mut self, tape: &mut Tape, section: &Self, inputs: &[Row]) -> Vec<Row> {
        let first = self.states.len();
        let mut placed = |row: &Row| {
            row.substituted(tape, |var| match var {
                Var::Input(k) => inputs[k].clone(),
                Var::State(k) => Row::of(Var::State(first + k)),
                wire => Row::of(wire),
            })
        };
        self.states.extend(section.states.iter().map(&mut placed));
        section.outputs.iter().map(placed).collect()
    }

    /// The same with no wires. It must have no delays.
    pub fn solved(mut self, tape: &mut Tape) -> Result<Self, Unsolvable> {
        let wires = std::mem::take(&mut self.wires).into_iter().enumerate();
        let equations = wires.map(|(k, row)| row.minus(tape, &Row::of(Var::Wire(k)))).collect();
        let wires = eliminate(tape, equations, UNIT_GAIN)?;
        for row in self.rows_mut() {
            if tape.check().is_ok() {
                *row = row.substituted(tape, |var| {
                    if let Var::Wire(k) = var { wires[k].clone() } else { Row::of(var) }
                });
            }
        }
        Ok(self)
    }

    /// The same with a Padé model of this order for each delay that `is_chosen` by its wire.
    pub fn with_pade(
        mut self,
        tape: &mut Tape,
        order: usize,
        is_chosen: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let chosen: Vec<_> = self.delays.extract_if(.., |(wire, _)| is_chosen(*wire)).collect();
        for (wire, delay) in chosen {
            let mut model = Self::of_matrices(&joined(tape, &pade(1.0, order)?), order);
            let rate = tape.div(Node::ONE, delay);
            model.states.iter_mut().for_each(|row| *row = row.times(tape, rate));
            let input = std::mem::take(&mut self.wires[wire]);
            self.wires[wire] = self.attach(tape, &model, &[input]).remove(0);
        }
        Ok(self)
    }

    /// The same with its delays cut out, and after them its measured parts: what enters them comes first among the
    /// outputs, and what leaves them first among the inputs. The delays' lengths come with it.
    pub fn cut(mut self) -> (Self, Vec<Node>) {
        let (wires, lengths): (Vec<_>, Vec<_>) = std::mem::take(&mut self.delays).into_iter().unzip();
        let mut cuts: Vec<_> = wires.into_iter().map(|wire| (self.wires[wire].clone(), Some(wire))).collect();
        for MeasuredPart { inputs, outputs, data } in std::mem::take(&mut self.measured) {
            cuts.extend(
                (0..data.size())
                    .map(|k| (inputs.get(k).cloned().unwrap_or_default(), outputs.get(k).copied())),
            );
        }
        self.outputs.splice(0..0, cuts.iter().map(|cut| cut.0.clone()));
        let moved = |var| Some(if let Var::Input(k) = var { Var::Input(k + cuts.len()) } else { var });
        self.rows_mut().for_each(|row| *row = row.renamed(moved));
        for (k, (_, wire)) in cuts.iter().enumerate() {
            wire.iter().for_each(|wire| self.wires[*wire] = Row::of(Var::Input(k)));
        }
        self.inputs += cuts.len();
        (self, lengths)
    }

    /// Its measured parts as one, in the order in which they are [cut](Self::cut).
    pub fn data(&self) -> Result<Option<Arc<Dataset>>> {
        Dataset::joined(&Vec::from_iter(self.measured.iter().map(|part| part.data.clone())))
    }

    /// A continuous system with no wires, sampled by Tustin's rule.
    pub fn tustin(mut self, tape: &mut Tape, dt: f64) -> Result<Self, Unsolvable> {
        // The rule evaluates everything at the state half a step ahead.
        let ahead = |var| Some(if let Var::State(k) = var { Var::Wire(k) } else { var });
        self.rows_mut().for_each(|row| *row = row.renamed(ahead));
        let [half, whole] = [0.5 * dt, dt].map(|length| tape.number(length));
        for (k, rate) in self.states.iter_mut().enumerate() {
            let mut midpoint = rate.times(tape, half);
            midpoint.add(tape, Var::State(k), Node::ONE);
            self.wires.push(midpoint);
            *rate = rate.times(tape, whole);
        }
        self.solved(tape)
    }

    /// A delay of so many samples.
    pub fn shift_register(tape: &mut Tape, samples: usize) -> Self {
        let tap = |k: usize| Row::of(k.checked_sub(1).map_or(Var::Input(0), Var::State));
        let states = (0..samples).map(|k| tap(k).minus(tape, &Row::of(Var::State(k)))).collect();
        Self { states, outputs: vec![tap(samples)], inputs: 1, ..Self::default() }
    }

    fn row(&self, var: Var) -> Option<&Row> {
        match var {
            Var::State(k) => Some(&self.states[k]),
            Var::Wire(k) => Some(&self.wires[k]),
            Var::Input(_) => None,
        }
    }

    /// Everything that these rows read, directly or not.
    pub fn upstream<'a>(&'a self, rows: impl IntoIterator<Item = &'a Row>) -> BTreeSet<Var> {
        self.upstream_through(rows, |_| true)
    }

    /// The same along only the states and wires that `is_passed`.
    pub fn upstream_through<'a>(
        &'a self,
        rows: impl IntoIterator<Item = &'a Row>,
        is_passed: impl Fn(Var) -> bool,
    ) -> BTreeSet<Var> {
        let (mut pending, mut seen): (Vec<_>, _) = (rows.into_iter().collect(), BTreeSet::new());
        while let Some(row) = pending.pop() {
            let fresh = row.0.keys().filter(|var| is_passed(**var) && seen.insert(**var));
            pending.extend(fresh.filter_map(|var| self.row(*var)));
        }
        seen
    }

    /// Which states and wires lie on some path from an input to an output.
    pub fn on_paths(&self) -> BTreeSet<Var> {
        let mut readers = BTreeMap::<Var, Vec<Var>>::new();
        for reader in self.upstream(&self.outputs) {
            let read = self.row(reader).into_iter().flat_map(|row| row.0.keys());
            read.for_each(|var| readers.entry(*var).or_default().push(reader));
        }
        let mut pending: Vec<_> = (0..self.inputs).map(Var::Input).collect();
        let mut seen: BTreeSet<_> = pending.iter().copied().collect();
        while let Some(var) = pending.pop() {
            pending.extend(readers.remove(&var).into_iter().flatten().filter(|reader| seen.insert(*reader)));
        }
        seen
    }

    /// Only the states and wires that `is_kept`. The other wires keep their numbers, and are zero.
    pub fn restricted(mut self, is_kept: impl Fn(Var) -> bool) -> Self {
        let name = |var| (matches!(var, Var::Input(_)) || is_kept(var)).then_some(var);
        self.rows_mut().for_each(|row| *row = row.renamed(name));
        self.restricted_rows(&is_kept)
    }

    /// The same, but its rows may still read the other wires, as if those came from elsewhere.
    pub fn restricted_rows(mut self, is_kept: impl Fn(Var) -> bool) -> Self {
        let kept: Vec<_> = (0..self.states.len()).filter(|k| is_kept(Var::State(*k))).collect();
        self.states = kept.iter().map(|k| std::mem::take(&mut self.states[*k])).collect();
        self.delays.retain(|(wire, _)| is_kept(Var::Wire(*wire)));
        self.measured.retain(|part| part.outputs.iter().any(|wire| is_kept(Var::Wire(*wire))));
        (0..self.wires.len()).filter(|k| !is_kept(Var::Wire(*k))).for_each(|k| self.wires[k].0.clear());
        let name = |var| {
            if let Var::State(k) = var { kept.binary_search(&k).ok().map(Var::State) } else { Some(var) }
        };
        self.rows_mut().for_each(|row| *row = row.renamed(name));
        self
    }
}

/// A system's `[A B; C D]` as constants, with the identity taken off a discrete A.
pub(super) fn joined(tape: &mut Tape, StateSpace { a, b, c, d, time }: &StateSpace) -> Grid {
    let change = a - Mat::identity(a.nrows(), a.nrows()) * time.boundary();
    crate::linalg::blocks(&[&[&change, b], &[c, d]]).map(|value| tape.number(value))
}

/// The system with these entries of `[A B; C D]`, and so many outputs and inputs. A discrete A gets the identity.
pub(crate) fn assemble(
    entries: impl Iterator<Item = (usize, usize, f64)>,
    n: usize,
    (outputs, inputs): (usize, usize),
    time: Time,
) -> StateSpace {
    let (mut a, mut b) = (Mat::identity(n, n) * time.boundary(), Mat::zeros(n, inputs));
    let (mut c, mut d) = (Mat::zeros(outputs, n), Mat::zeros(outputs, inputs));
    for (i, j, value) in entries {
        match (i.checked_sub(n), j.checked_sub(n)) {
            (None, None) => a[(i, j)] += value,
            (None, Some(j)) => b[(i, j)] = value,
            (Some(i), None) => c[(i, j)] = value,
            (Some(i), Some(j)) => d[(i, j)] = value,
        }
    }
    StateSpace { a, b, c, d, time }
}
