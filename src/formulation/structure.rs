//! The kind of controller that a user asks for.

use nalgebra::DMatrix;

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
}

impl Default for Structure {
    fn default() -> Self {
        Self::new(Form::Order(0))
    }
}
