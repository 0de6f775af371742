//! The blocks that a controller is made of. Each adds its share to the augmented gain `[[Ak, Bk], [Ck, Dk]]`, so
//! the goals and their derivatives know only that gain, whatever the structure.

use super::Gain;
use crate::lti::{Section, Time};

/// A row and a column.
pub(crate) type Place = (usize, usize);

/// What a variable is, with its place in its own matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variable {
    /// An entry of the general part's A, B or C.
    A(usize, usize),
    B(usize, usize),
    C(usize, usize),
    /// An entry of D, Kp, Ki or Kd, or Tf.
    Named(Gain, usize, usize),
}

impl std::fmt::Display for Variable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (name, i, j) = match *self {
            Self::A(i, j) => ("A".into(), i, j),
            Self::B(i, j) => ("B".into(), i, j),
            Self::C(i, j) => ("C".into(), i, j),
            Self::Named(Gain::Tf, ..) => return write!(f, "Tf"),
            Self::Named(gain, i, j) => (format!("{gain:?}"), i, j),
        };
        write!(f, "{name}({}, {})", i + 1, j + 1)
    }
}

impl Variable {
    /// A time constant is positive and spans decades, so it is searched by its logarithm.
    pub fn is_time_constant(self) -> bool {
        matches!(self, Self::Named(Gain::Tf, ..))
    }
}

/// A part of a controller. `values` has a value for each variable of the whole controller.
pub(super) trait Tunable: Send + Sync {
    /// Passes on what it adds to each entry of the augmented gain.
    fn realize(&self, values: &[f64], add: &mut dyn FnMut(Place, f64));

    /// Passes on the derivative of an entry with respect to a variable, for each pair that has one.
    fn differentiate(&self, values: &[f64], add: &mut dyn FnMut(Place, usize, f64));

    /// Its summands, each with the coefficient of the derivative's filter that multiplies it, if one does.
    fn summands(&self) -> Vec<(Summand, Option<Coefficient>)>;

    /// The variables in which it is not affine.
    fn nonlinear_variables(&self) -> &[usize] {
        &[]
    }
}

/// `weight` times a variable, or times 1, in one entry of the gain.
#[derive(Clone, Copy)]
pub(crate) struct Summand {
    pub entry: Place,
    pub weight: f64,
    pub variable: Option<usize>,
}

impl Summand {
    fn value(&self, factor: f64, values: &[f64]) -> f64 {
        self.weight * factor * self.variable.map_or(1.0, |variable| values[variable])
    }
}

/// Entries that are affine in the variables: a static gain, a general controller, or integrators.
pub(super) struct AffineBlock(pub Vec<Summand>);

impl Tunable for AffineBlock {
    fn summands(&self) -> Vec<(Summand, Option<Coefficient>)> {
        self.0.iter().map(|summand| (*summand, None)).collect()
    }

    fn realize(&self, values: &[f64], add: &mut dyn FnMut(Place, f64)) {
        self.0.iter().for_each(|summand| add(summand.entry, summand.value(1.0, values)));
    }

    fn differentiate(&self, _: &[f64], add: &mut dyn FnMut(Place, usize, f64)) {
        for Summand { entry, weight, variable } in &self.0 {
            variable.iter().for_each(|variable| add(*entry, *variable, *weight));
        }
    }
}

/// One of the four numbers of a first-order section.
#[derive(Clone, Copy)]
pub(crate) enum Coefficient {
    Pole,
    Input,
    Output,
    Direct,
}

impl Coefficient {
    pub fn of<T: Copy>(self, section: &Section<T>) -> T {
        [section.pole, section.input, section.output, section.direct][self as usize]
    }
}

/// `Kd s/(Tf s + 1)`. Each summand is multiplied by a coefficient of the filter.
pub(super) struct FilteredDerivative {
    pub summands: Vec<(Summand, Coefficient)>,
    /// The variable Tf.
    pub tf: usize,
    pub time: Time,
}

impl Tunable for FilteredDerivative {
    fn summands(&self) -> Vec<(Summand, Option<Coefficient>)> {
        self.summands.iter().map(|(summand, coefficient)| (*summand, Some(*coefficient))).collect()
    }

    fn realize(&self, values: &[f64], add: &mut dyn FnMut(Place, f64)) {
        let filter = Section::derivative(self.time, values[self.tf]);
        for (summand, coefficient) in &self.summands {
            add(summand.entry, summand.value(coefficient.of(&filter), values));
        }
    }

    fn differentiate(&self, values: &[f64], add: &mut dyn FnMut(Place, usize, f64)) {
        let tf = values[self.tf];
        let filter = Section::derivative(self.time, tf);
        let pole = self.time.dt().map_or(-filter.pole, |dt| filter.pole * dt / tf) / tf;
        let slope = Section { pole, input: -pole, output: -filter.output / tf, direct: -filter.direct / tf };
        for (summand @ Summand { entry, weight, variable }, coefficient) in &self.summands {
            variable.iter().for_each(|variable| add(*entry, *variable, weight * coefficient.of(&filter)));
            add(*entry, self.tf, summand.value(coefficient.of(&slope), values));
        }
    }

    fn nonlinear_variables(&self) -> &[usize] {
        std::slice::from_ref(&self.tf)
    }
}
