//! What a script's expression can be.

use std::rc::Rc;

use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits;
use crate::formats::reader::Reader;
use crate::linalg::{C64, CMat, Mat};
use crate::lti::{Rational, Time};

#[derive(Clone)]
pub(super) enum Value {
    Numbers(Rc<CMat>),
    Text(Rc<str>),
    /// A cell array of numbers or of texts: its number of rows, and its cells column by column.
    Cell(usize, Rc<[Value]>),
    /// A transfer function with one input and one output, which can be computed with.
    Function(Rc<Function>),
    /// Any other model.
    System(Rc<System>),
}

#[derive(Clone)]
pub(super) struct Function {
    pub rational: Rational,
    pub delay: f64,
    /// `None` for a plain number.
    pub time: Option<Time>,
}

/// A model as its class and its properties, which are read as those of a saved object are.
#[derive(Clone)]
pub(super) struct System {
    pub class: &'static str,
    pub properties: Vec<(String, Value)>,
}

/// The fault for something that MATLAB may well do.
pub(super) fn not_read(what: &str) -> Fault {
    Fault::new(format!("{what} is not read"))
}

/// A new matrix, which counts towards the limits before it is made.
pub(super) fn filled(
    reader: &mut Reader,
    (rows, cols): (usize, usize),
    mut entry: impl FnMut(usize, usize) -> C64,
) -> Parsed<Value> {
    // An empty matrix may still have a long side to run along.
    reader.spend(limits::dense_size(rows, cols)?.max(rows + cols - (rows + cols).min(2)))?;
    // Adding 0 turns an imaginary part of −0 into 0. It would put a real number across the cut of a root or a power.
    let unsigned = |number: C64| C64::new(number.re, number.im + 0.0);
    Ok(CMat::from_fn(rows, cols, |i, j| unsigned(entry(i, j))).into())
}

impl From<CMat> for Value {
    fn from(numbers: CMat) -> Self {
        Self::Numbers(numbers.into())
    }
}

impl From<C64> for Value {
    fn from(number: C64) -> Self {
        CMat::from_element(1, 1, number).into()
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        C64::from(number).into()
    }
}

impl Value {
    pub fn numbers(&self) -> Parsed<&CMat> {
        match self {
            Self::Numbers(numbers) => Ok(numbers),
            Self::Text(_) | Self::Cell(..) => Err(not_read("this use of text or of a cell array")),
            _ => Err(not_read("this use of a model")),
        }
    }

    /// Its numbers, which count as one more matrix.
    pub fn real(&self, reader: &mut Reader) -> Parsed<Mat> {
        let numbers = self.numbers()?;
        reader.spend(numbers.len())?;
        if numbers.iter().any(|number| number.im != 0.0) {
            return Err(not_read("this use of complex numbers"));
        }
        Ok(numbers.map(|number| number.re))
    }

    pub fn scalar(&self) -> Parsed<f64> {
        match self.numbers()?.as_slice() {
            [number] if number.im == 0.0 => Ok(number.re),
            _ => Err(Fault::new("one real number is needed here")),
        }
    }

    pub fn is_model(&self) -> bool {
        matches!(self, Self::Function(_) | Self::System(_))
    }
}
