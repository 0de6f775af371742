//! A controller's structure as tunable blocks in parallel: which variables exist, and where each goes in the gain.

use std::collections::BTreeSet;

use nalgebra::DMatrix;

use super::conformity::Parts;
use super::tunable::{AffineBlock, Coefficient, FilteredDerivative, Place, Summand, Tunable, Variable};
use super::{Form, Gain, Structure};
use crate::Result;
use crate::linalg::Mat;
use crate::lti::{Controller, Feedback, Pid, Plant, Section, Time};

/// The tunable blocks of one controller, and their variables.
pub(crate) struct Tunables {
    /// What the user asked for, with its fixed values and bounds.
    pub structure: Structure,
    /// The plant's inputs and outputs.
    pub shape: (usize, usize),
    pub time: Time,
    pub feedback: Feedback,
    /// The controller's states: the general ones, then the integrators, then the derivative's filters.
    pub order: usize,
    pub variables: Vec<Variable>,
    pub(super) blocks: Vec<Box<dyn Tunable>>,
}

/// The states behind Ki or Kd: one on each output that it reads, or on each input that it drives if those are fewer.
struct Bank {
    /// The entries of the gain that can be nonzero.
    used: Vec<Place>,
    is_on_outputs: bool,
    /// The output or the input of each state.
    signals: Vec<usize>,
}

impl Bank {
    fn new(used: Vec<Place>) -> Self {
        let (inputs, outputs): (BTreeSet<_>, BTreeSet<_>) = used.iter().copied().unzip();
        let is_on_outputs = outputs.len() <= inputs.len();
        Self { used, is_on_outputs, signals: Vec::from_iter(if is_on_outputs { outputs } else { inputs }) }
    }
}

impl Tunables {
    /// The blocks of `structure`, for plants like this one.
    pub fn new(structure: &Structure, plant: &Plant, feedback: Feedback) -> Result<Self> {
        Self::of_shape(structure, (plant.inputs(), plant.outputs()), plant.time(), feedback)
    }

    /// The same for a controller with so many outputs and inputs.
    pub fn of_shape(
        structure: &Structure,
        shape: (usize, usize),
        time: Time,
        feedback: Feedback,
    ) -> Result<Self> {
        Self::banded(structure, shape, time, feedback, usize::MAX)
    }

    /// The same blocks with only the three middle diagonals of Ak.
    pub fn tridiagonal(&self) -> Result<Self> {
        Self::banded(&self.structure, self.shape, self.time, self.feedback, 1)
    }

    /// Ak has the entries that are at most `reach` from its diagonal.
    fn banded(
        structure: &Structure,
        shape: (usize, usize),
        time: Time,
        feedback: Feedback,
        reach: usize,
    ) -> Result<Self> {
        structure.check(shape)?;
        let allowed = structure.allowed(shape)?;
        let [integrators, filters] =
            [Gain::Ki, Gain::Kd].map(|gain| Bank::new(structure.used_entries(gain, &allowed)));
        let first_filter = structure.general_order() + integrators.signals.len();
        let (order, variables, blocks) = (first_filter + filters.signals.len(), Vec::new(), Vec::new());
        let mut all = Self { structure: structure.clone(), shape, time, feedback, order, variables, blocks };
        all.add_general_part(&allowed, reach);
        all.add_static_gain(&allowed);
        all.add_integrators(&integrators, structure.general_order());
        if structure.form == Form::Pid {
            all.add_derivative(&filters, first_filter);
        }
        Ok(all)
    }

    /// The rows and columns of the augmented gain.
    pub fn gain_shape(&self) -> (usize, usize) {
        (self.order + self.shape.0, self.order + self.shape.1)
    }

    /// Every summand of the augmented gain, with the coefficient of the derivative's filter that multiplies it.
    pub fn summands(&self) -> impl Iterator<Item = (Summand, Option<Coefficient>)> {
        self.blocks.iter().flat_map(|block| block.summands())
    }

    /// The augmented gain, from a value for each variable.
    pub fn gain(&self, values: &[f64]) -> Mat {
        let (rows, cols) = self.gain_shape();
        let mut gain = Mat::zeros(rows, cols);
        for block in &self.blocks {
            block.realize(values, &mut |entry, share| gain[entry] += share);
        }
        gain
    }

    /// The controller with this augmented gain. Its PID gains, if it has any, come from `values`.
    pub fn controller(&self, gain: &Mat, values: &[f64]) -> Controller {
        let mut controller = Controller::from_gain(gain, self.order, self.time, self.feedback);
        controller.pid = (!self.structure.form.is_general()).then(|| self.pid(values));
        controller
    }

    fn pid(&self, values: &[f64]) -> Pid {
        let zero = Mat::zeros(self.shape.0, self.shape.1);
        let mut pid = Pid { kp: zero.clone(), ki: zero.clone(), kd: zero, tf: None };
        for (variable, &value) in self.variables.iter().zip(values) {
            match *variable {
                Variable::Named(Gain::Kp, i, j) => pid.kp[(i, j)] = value,
                Variable::Named(Gain::Ki, i, j) => pid.ki[(i, j)] = value,
                Variable::Named(Gain::Kd, i, j) => pid.kd[(i, j)] = value,
                _ => pid.tf = Some(value),
            }
        }
        pid
    }

    /// The value that `controller` gives each variable, where it has that one. `None` if it has another form.
    pub fn read(&self, controller: &Controller) -> Option<Vec<Option<f64>>> {
        let general_order = self.structure.general_order();
        let parts = Parts::new(controller, self.structure.form, self.order > general_order);
        let Parts { general, gains } = parts.filter(|parts| parts.general.order() <= general_order)?;
        let entry = |variable: &Variable| match *variable {
            Variable::Named(Gain::Kp | Gain::D, i, j) => gains.kp.get((i, j)).copied(),
            Variable::Named(Gain::Ki, i, j) => gains.ki.get((i, j)).copied(),
            Variable::Named(Gain::Kd, i, j) => gains.kd.get((i, j)).copied(),
            Variable::Named(Gain::Tf, ..) => gains.tf,
            Variable::A(i, j) => general.a.get((i, j)).copied(),
            Variable::B(i, j) => general.b.get((i, j)).copied(),
            Variable::C(i, j) => general.c.get((i, j)).copied(),
        };
        Some(self.variables.iter().map(entry).collect())
    }

    pub fn index_of(&self, variable: Variable) -> Option<usize> {
        self.variables.iter().position(|known| *known == variable)
    }

    /// A summand in `entry`, with a new variable if one is given. What reads y has the sign of the feedback.
    fn summand(&mut self, entry: Place, variable: Option<Variable>) -> Summand {
        let weight = if entry.1 >= self.order { self.feedback.sign() } else { 1.0 };
        let index = variable.map(|_| self.variables.len());
        self.variables.extend(variable);
        Summand { entry, weight, variable: index }
    }

    /// Ak, Bk and Ck. Under a pattern, the states take turns to serve the groups of inputs that may read the same outputs.
    fn add_general_part(&mut self, allowed: &DMatrix<bool>, reach: usize) {
        let ((u, y), order, states) = (self.shape, self.order, 0..self.structure.general_order());
        let starts_group = |&i: &usize| {
            allowed.row(i).iter().any(|a| *a) && (0..i).all(|k| allowed.row(k) != allowed.row(i))
        };
        let groups: Vec<usize> = (0..u).filter(starts_group).collect();
        let group = |state: usize| groups.get(state % groups.len().max(1)).copied();
        let mut entries = Vec::new();
        for state in states.clone() {
            let reads = |j: &usize| group(state).is_some_and(|row| allowed[(row, *j)]);
            let drives = |i: &usize| (0..y).filter(reads).all(|j| allowed[(*i, j)]);
            let peers = states
                .clone()
                .filter(|other| group(*other) == group(state) && other.abs_diff(state) <= reach);
            entries.extend(peers.map(|other| ((state, other), Variable::A(state, other))));
            entries.extend((0..y).filter(reads).map(|j| ((state, order + j), Variable::B(state, j))));
            entries.extend((0..u).filter(drives).map(|i| ((order + i, state), Variable::C(i, state))));
        }
        self.add_entries(entries);
    }

    /// D or Kp.
    fn add_static_gain(&mut self, allowed: &DMatrix<bool>) {
        let (gain, order) = (self.structure.names()[0], self.order);
        let used = self.structure.used_entries(gain, allowed).into_iter();
        self.add_entries(used.map(|(i, j)| ((order + i, order + j), Variable::Named(gain, i, j))).collect());
    }

    fn add_entries(&mut self, entries: Vec<(Place, Variable)>) {
        let summands =
            entries.into_iter().map(|(entry, variable)| self.summand(entry, Some(variable))).collect();
        self.blocks.push(Box::new(AffineBlock(summands)));
    }

    fn add_integrators(&mut self, bank: &Bank, first_state: usize) {
        let integrator = Section::integrator(self.time);
        let scaled = |(summand, coefficient): (Summand, Coefficient)| Summand {
            weight: summand.weight * coefficient.of(&integrator),
            ..summand
        };
        let summands = self.sections(Gain::Ki, bank, first_state).into_iter().map(scaled);
        self.blocks.push(Box::new(AffineBlock(summands.filter(|summand| summand.weight != 0.0).collect())));
    }

    fn add_derivative(&mut self, bank: &Bank, first_state: usize) {
        let (summands, tf) = (self.sections(Gain::Kd, bank, first_state), self.variables.len());
        self.blocks.push(Box::new(FilteredDerivative { summands, tf, time: self.time }));
        self.variables.push(Variable::Named(Gain::Tf, 0, 0));
    }

    /// A gain times a first-order section. The gain stands on the side of the bank that its signals are not on.
    fn sections(&mut self, gain: Gain, bank: &Bank, first_state: usize) -> Vec<(Summand, Coefficient)> {
        let (order, mut summands) = (self.order, Vec::<(Summand, Coefficient)>::new());
        let reads = |state, j| -> (Place, Coefficient) { ((state, order + j), Coefficient::Input) };
        let drives = |state, i| -> (Place, Coefficient) { ((order + i, state), Coefficient::Output) };
        for (state, &signal) in (first_state..).zip(&bank.signals) {
            summands.push((self.summand((state, state), None), Coefficient::Pole));
            let (entry, coefficient) =
                if bank.is_on_outputs { reads(state, signal) } else { drives(state, signal) };
            summands.push((self.summand(entry, None), coefficient));
        }
        let state_on = |signal| first_state + bank.signals.partition_point(|other| *other < signal);
        for &(i, j) in &bank.used {
            let direct = self.summand((order + i, order + j), Some(Variable::Named(gain, i, j)));
            let (entry, coefficient) =
                if bank.is_on_outputs { drives(state_on(j), i) } else { reads(state_on(i), j) };
            summands.push((direct, Coefficient::Direct));
            summands.push((Summand { variable: direct.variable, ..self.summand(entry, None) }, coefficient));
        }
        summands
    }
}
