//! The kind of controller that a user asks for.

use nalgebra::DMatrix;

use super::tunable::{Place, Variable};
use crate::{Error, Result};

const MAX_ORDER: usize = 200;

/// The controller's dynamics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// A general controller with this many states; 0 is a static gain.
    Order(usize),
    /// `Kp + Ki/s`.
    Pi,
    /// `Kp + Ki/s + Kd s/(Tf s + 1)`.
    Pid,
    /// As many states as the weighted plant has, which no higher order can beat. Riccati equations give it.
    Full,
}

impl Form {
    /// Whether it is a state-space controller, with no named gains but D and Ki.
    pub(crate) fn is_general(self) -> bool {
        matches!(self, Self::Order(_) | Self::Full)
    }
}

/// Which output may drive which input.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Pattern {
    /// Every one may drive every one.
    Full,
    /// Each y drives the u of the same number.
    Diagonal,
    /// Inputs by outputs, true where the entry is free.
    Entries(DMatrix<bool>),
}

/// A named part of a controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gain {
    /// The proportional gain.
    Kp,
    /// The integral gain.
    Ki,
    /// The derivative gain.
    Kd,
    /// The time constant of the derivative's filter.
    Tf,
    /// The feedthrough of a general controller.
    D,
}

/// The controllers to search among.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Structure {
    /// The dynamics. Default: a static gain.
    pub form: Form,
    /// Adds `Ki/s` to a general controller. Default: false.
    pub integral: bool,
    /// Requires the general controller's own poles to be stable. Default: false.
    pub stable: bool,
    /// Default: diagonal for PI and PID, otherwise full.
    pub pattern: Option<Pattern>,
    /// Fixed values. A 1 × 1 matrix stands for every entry, and `None` leaves an entry free.
    pub fixed: Vec<(Gain, DMatrix<Option<f64>>)>,
    /// Least and greatest values, in the same form; an infinite one is no bound.
    pub bounds: Vec<(Gain, DMatrix<(f64, f64)>)>,
}

impl Structure {
    /// A controller of this form, with nothing fixed or bounded.
    pub fn new(form: Form) -> Self {
        Self { form, integral: false, stable: false, pattern: None, fixed: Vec::new(), bounds: Vec::new() }
    }

    /// The same with `Ki/s` beside a general controller.
    #[must_use]
    pub fn with_integral(self) -> Self {
        Self { integral: true, ..self }
    }

    /// The same with stable poles of its own.
    #[must_use]
    pub fn with_stable_poles(self) -> Self {
        Self { stable: true, ..self }
    }

    /// The same with only these entries free.
    #[must_use]
    pub fn with_pattern(self, pattern: Pattern) -> Self {
        Self { pattern: Some(pattern), ..self }
    }

    /// The same with every entry of `gain` fixed at `value`.
    #[must_use]
    pub fn with_fixed(mut self, gain: Gain, value: f64) -> Self {
        self.fixed.retain(|(other, _)| *other != gain);
        self.fixed.push((gain, DMatrix::from_element(1, 1, Some(value))));
        self
    }

    /// The same with every entry of `gain` between `low` and `high`.
    #[must_use]
    pub fn with_bounds(mut self, gain: Gain, low: f64, high: f64) -> Self {
        self.bounds.retain(|(other, _)| *other != gain);
        self.bounds.push((gain, DMatrix::from_element(1, 1, (low, high))));
        self
    }

    /// The same with an integrator on each y that `ki` reads, unless it has its own or must be stable.
    pub(crate) fn integrating_like(&self, ki: &DMatrix<f64>) -> Self {
        if self.integral || self.stable || ki.amax() == 0.0 {
            return self.clone();
        }
        let unread = ki.map_with_location(|_, j, _| (ki.column(j).amax() == 0.0).then_some(0.0));
        let mut structure = self.clone().with_integral();
        structure.fixed.extend(unread.iter().any(Option::is_some).then_some((Gain::Ki, unread)));
        structure
    }

    /// Whether it has integrators, and none of their gains is fixed.
    pub(crate) fn has_free_integral(&self) -> bool {
        self.integral && self.fixed.iter().all(|(gain, _)| *gain != Gain::Ki)
    }

    /// Its named gains, the static one first.
    pub(crate) fn names(&self) -> &'static [Gain] {
        match self.form {
            Form::Order(_) | Form::Full if self.integral => &[Gain::D, Gain::Ki],
            Form::Order(_) | Form::Full => &[Gain::D],
            Form::Pi => &[Gain::Kp, Gain::Ki],
            Form::Pid => &[Gain::Kp, Gain::Ki, Gain::Kd, Gain::Tf],
        }
    }

    pub(crate) fn general_order(&self) -> usize {
        if let Form::Order(order) = self.form { order } else { 0 }
    }

    /// Whether it is a general controller with every entry free, and no integrator beside it.
    pub(super) fn is_unconstrained(&self) -> bool {
        self.is_free() && !self.integral && self.fixed.is_empty()
    }

    /// Whether it is a general controller with every entry free, but for zeros in D and Ki.
    pub(crate) fn is_free(&self) -> bool {
        let is_full = matches!(self.pattern, None | Some(Pattern::Full));
        let leaves_out =
            |(_, values): &(Gain, DMatrix<Option<f64>>)| values.iter().flatten().all(|value| *value == 0.0);
        self.form.is_general() && is_full && self.fixed.iter().all(leaves_out) && self.bounds.is_empty()
    }

    pub(crate) fn fixed_value(&self, variable: Variable) -> Option<f64> {
        written(&self.fixed, variable).flatten()
    }

    /// The bounds that the user wrote; infinite where there are none.
    pub(crate) fn written_bounds(&self, variable: Variable) -> (f64, f64) {
        written(&self.bounds, variable).unwrap_or((f64::NEG_INFINITY, f64::INFINITY))
    }

    /// What is wrong with a variable's written bounds or fixed value, if anything.
    pub(crate) fn refuse(&self, variable: Variable) -> Option<&'static str> {
        let ((low, high), fixed) = (self.written_bounds(variable), self.fixed_value(variable));
        if low.is_nan() || high.is_nan() || low > high {
            Some("its lower bound must not be above its upper bound")
        } else if fixed.is_some_and(|value| !value.is_finite() || value < low || value > high) {
            Some("its fixed value must be finite and within its bounds")
        } else {
            (variable.is_time_constant() && fixed.unwrap_or(high) <= 0.0).then_some("it must be positive")
        }
    }

    /// Checks its settings against the plant's inputs and outputs.
    pub(super) fn check(&self, shape: (usize, usize)) -> Result<()> {
        Error::check_limit(
            "the controller's order",
            self.general_order(),
            MAX_ORDER,
            "choose a lower order",
        )?;
        let fixed = self.fixed.iter().map(|(gain, matrix)| (gain, matrix.shape()));
        for (gain, given) in fixed.chain(self.bounds.iter().map(|(gain, matrix)| (gain, matrix.shape()))) {
            if !self.names().contains(gain) {
                let problem =
                    format!("this controller has no {gain:?}; fix or bound one of {:?}", self.names());
                return Err(Error::invalid("controller", problem));
            }
            if given != (1, 1) && (given != shape || *gain == Gain::Tf) {
                let expected =
                    format!("it must be one value, or {} × {} (inputs by outputs)", shape.0, shape.1);
                return Err(Error::shape(&format!("{gain:?}"), given, expected));
            }
        }
        Ok(())
    }

    /// The pattern, entry by entry.
    pub(super) fn allowed(&self, (u, y): (usize, usize)) -> Result<DMatrix<bool>> {
        let default = if self.form.is_general() { Pattern::Full } else { Pattern::Diagonal };
        match self.pattern.as_ref().unwrap_or(&default) {
            Pattern::Full => Ok(DMatrix::from_element(u, y, true)),
            Pattern::Diagonal => Ok(DMatrix::from_fn(u, y, |i, j| i == j)),
            Pattern::Entries(entries) if entries.shape() == (u, y) => Ok(entries.clone()),
            Pattern::Entries(entries) => {
                let expected = format!("it must be {u} × {y} (the plant's inputs u by its outputs y)");
                Err(Error::shape("the pattern", entries.shape(), expected))
            }
        }
    }

    /// The entries of a named gain that can be nonzero, column by column.
    pub(super) fn used_entries(&self, gain: Gain, allowed: &DMatrix<bool>) -> Vec<Place> {
        let places = (0..allowed.ncols()).flat_map(|j| (0..allowed.nrows()).map(move |i| (i, j)));
        let is_zero = |(i, j)| self.fixed_value(Variable::Named(gain, i, j)) == Some(0.0);
        places.filter(|place| self.names().contains(&gain) && allowed[*place] && !is_zero(*place)).collect()
    }
}

/// The last of `settings` that speaks of a variable; a 1 × 1 matrix serves every entry.
fn written<T: Copy>(settings: &[(Gain, DMatrix<T>)], variable: Variable) -> Option<T> {
    let Variable::Named(gain, i, j) = variable else { return None };
    let (_, matrix) = settings.iter().rev().find(|setting| setting.0 == gain)?;
    Some(matrix[if matrix.len() == 1 { (0, 0) } else { (i, j) }])
}

impl Default for Structure {
    fn default() -> Self {
        Self::new(Form::Order(0))
    }
}
