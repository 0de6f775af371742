//! The value of a formula such as `12.8*exp(-s)/(16.7*s+1)`, in numbers.

use super::plant::Plant;
use super::syntax::{Expr, Operand, Shape, Source};
use super::system::check_time;
use super::time::Time;
use super::transfer::{Rational, invalid};
use crate::linalg::C64;
use crate::text::quote;
use crate::{Error, Result};

/// The most operations that the formulas of one input may take together.
const MOST_OPERATIONS: usize = 200_000_000;
/// What it costs to read a byte, in operations.
const OPERATIONS_PER_BYTE: usize = 50;

/// A rational function, and the delay that multiplies it.
pub(crate) type Entry = (Rational, f64);

impl Rational {
    /// The function that a formula gives, as files write one: in `s`, or in `z` if `time` is discrete.
    ///
    /// An integrator that is multiplied by a zero at its pole cancels, as in `(1/s) * (s/(s+1))`. Nothing else does.
    ///
    /// ```
    /// use eigenloop::lti::{Rational, Time};
    ///
    /// let lag = Rational::parse("3/(2*s + 1)", Time::Continuous)?;
    /// assert_eq!((lag.gain(), lag.poles()[0].re), (1.5, -0.5));
    /// # Ok::<(), eigenloop::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the formula has a delay, is too large, or has a mistake, at whose character the message then points.
    pub fn parse(formula: &str, time: Time) -> Result<Self> {
        match Self::parse_with_delay(formula, time)? {
            (function, 0.0) => Ok(function),
            _ => Err(invalid("it has a delay, so it is not rational; use `Plant::from_formula` for a plant")),
        }
    }

    /// The same for a formula that may have a factor `exp(-T*s)`: the function and T, which are an entry for
    /// [`Plant::from_transfer`].
    pub fn parse_with_delay(formula: &str, time: Time) -> Result<(Self, f64)> {
        check_time(time)?;
        Ok(Formula::evaluate(formula, time, &[], &mut Operations::default())?.entry)
    }
}

impl Plant {
    /// The plain plant with one input and one output that a formula gives, such as `2*exp(-s)/(5*s+1)`.
    ///
    /// # Errors
    /// Those of [`Rational::parse_with_delay`] and [`Self::from_transfer`].
    pub fn from_formula(formula: &str, time: Time) -> Result<Self> {
        Self::from_transfer(&[vec![Rational::parse_with_delay(formula, time)?]], time, None)
    }
}

/// A rough count of the operations spent on formulas, so that a short input cannot ask for hours of work.
#[derive(Default)]
pub(crate) struct Operations(usize);

impl Operations {
    pub fn spend(&mut self, count: usize) -> Result<()> {
        let (total, cure) =
            (self.0.saturating_add(count), "use lower degrees or fewer plants, or give matrices");
        Error::check_limit("the count of operations on formulas", total, MOST_OPERATIONS, cure)?;
        self.0 = total;
        Ok(())
    }
}

/// A formula's value, and what was seen on the way to it.
pub(crate) struct Formula {
    pub entry: Entry,
    /// The parameters that it uses.
    pub used: Vec<String>,
    /// What the user should know about how it was taken.
    pub note: Option<String>,
}

impl Formula {
    /// Evaluates a formula in `s`, or in `z` if `time` is discrete. An error points at the character.
    pub fn evaluate(
        text: &str,
        time: Time,
        parameters: &[(String, f64)],
        operations: &mut Operations,
    ) -> Result<Self> {
        let source = Source::new(text)?;
        operations.spend(OPERATIONS_PER_BYTE * text.len())?;
        let mut evaluation =
            Evaluation { operations, source: &source, time, parameters, used: Vec::new(), note: None };
        let entry = evaluation.whole(&source.parse(false)?)?;
        Ok(Self { entry, used: evaluation.used, note: evaluation.note })
    }
}

struct Evaluation<'a> {
    operations: &'a mut Operations,
    source: &'a Source,
    time: Time,
    parameters: &'a [(String, f64)],
    used: Vec<String>,
    note: Option<String>,
}

fn constant(value: f64) -> Entry {
    (Rational::constant(value), 0.0)
}

fn as_constant(entry: &Entry) -> Option<f64> {
    entry.0.as_constant().filter(|_| entry.1 == 0.0)
}

pub(crate) fn degree(function: &Rational) -> usize {
    function.zeros().len().max(function.poles().len())
}

impl Evaluation<'_> {
    /// The result of the operator at `at`.
    fn checked(&mut self, at: usize, result: Result<Rational>) -> Result<Rational> {
        let function = result.map_err(|error| match error {
            Error::Invalid { problem, .. } => self.source.fault(at, &problem),
            other => self.source.fault(at, &other.to_string()),
        })?;
        self.operations.spend(degree(&function).pow(2))?;
        Ok(function)
    }

    fn whole(&mut self, expr: &Expr) -> Result<Entry> {
        let (function, delay) = self.value(expr)?;
        if delay < 0.0 || !delay.is_finite() {
            let text = self.source.text();
            let at = text[..text.find("exp").unwrap_or(0)].chars().count();
            return Err(self
                .source
                .fault(at, "a delay must be finite and not negative; write exp(-T*s) with T ≥ 0"));
        }
        Ok((function, delay))
    }

    fn value(&mut self, Expr { at, shape }: &Expr) -> Result<Entry> {
        match shape {
            Shape::Number(value) => Ok(constant(*value)),
            Shape::Name(name) => self.name(*at, name),
            Shape::Exp(argument) => self.exponential(*at, argument),
            Shape::Negated(inner) => self.value(inner).map(|(function, delay)| (function.negated(), delay)),
            Shape::Power(base, power) => self.raise(*at, base, power),
            Shape::Sum(terms) => self.sum(terms),
            Shape::Product(factors) => self.product(factors),
            Shape::Stack(_) => Err(self.source.fault(*at, "only an equation can stack signals")),
        }
    }

    fn sum(&mut self, terms: &[Operand]) -> Result<Entry> {
        let (mut total, delay) = self.value(&terms[0].expr)?;
        for Operand { at, is_inverse, expr } in &terms[1..] {
            let (term, own_delay) = self.value(expr)?;
            if own_delay != delay {
                return Err(self.source.fault(
                    *at,
                    "these terms have different delays; exp(-T*s) must multiply the whole entry",
                ));
            }
            self.operations.spend((degree(&total) + degree(&term)).pow(3))?;
            let term = if *is_inverse { term.negated() } else { term };
            total = self.checked(*at, total.plus_in(&term, &[self.time]))?;
        }
        Ok((total, delay))
    }

    fn product(&mut self, factors: &[Operand]) -> Result<Entry> {
        let (mut total, mut delay) = self.value(&factors[0].expr)?;
        for &Operand { at, is_inverse: divides, ref expr } in &factors[1..] {
            let (mut factor, own_delay) = self.value(expr)?;
            self.cancel_in_series(&mut total, &mut factor, divides);
            total = self.checked(at, if divides { total.over(&factor) } else { total.times(&factor) })?;
            delay += if divides { -own_delay } else { own_delay };
        }
        Ok((total, delay))
    }

    /// An integrator in series with a zero at its pole means their product, so the two cancel, with a note.
    /// One polynomial over another is left as it is: there a common factor says that the system has the mode.
    fn cancel_in_series(&mut self, left: &mut Rational, right: &mut Rational, divides: bool) {
        let is_series = !(left.poles().is_empty() && right.poles().is_empty());
        if is_series && left.cancel_integrators(right, divides, self.time) {
            let origin = if self.time.is_discrete() { "z = 1" } else { "s = 0" };
            self.note = Some(format!(
                "in {}, a pole at {origin} cancels against a zero and is left out; if the system really has that \
                 integrator, it can drift, and no result here covers it",
                quote(&self.source.text())
            ));
        }
    }

    fn raise(&mut self, at: usize, base: &Expr, power: &Expr) -> Result<Entry> {
        let base = &self.value(base)?;
        let power = as_constant(&self.value(power)?)
            .ok_or_else(|| self.source.fault(at, "a power must be a number; write a delay as exp(-T*s)"))?;
        match as_constant(base) {
            Some(base) => self.finite(at, base.powf(power)),
            None if power.fract() == 0.0 => Ok((self.checked(at, base.0.pow(power as i32))?, base.1 * power)),
            None => Err(self.source.fault(at, "only a number can have a power that is not whole")),
        }
    }

    fn finite(&self, at: usize, value: f64) -> Result<Entry> {
        if value.is_finite() {
            Ok(constant(value))
        } else {
            Err(self.source.fault(at, "this is not a finite real number"))
        }
    }

    fn name(&mut self, at: usize, name: &str) -> Result<Entry> {
        if let Some((_, value)) = self.parameters.iter().find(|parameter| parameter.0 == name) {
            self.used.push(name.into());
            return Ok(constant(*value));
        }
        let variable = if self.time.is_discrete() { "z" } else { "s" };
        let problem = match name {
            _ if name == variable => return Ok((Rational::variable(), 0.0)),
            "pi" => return Ok(constant(std::f64::consts::PI)),
            "s" => "with `dt`, the variable is z, and a delay of k samples is z^-k".into(),
            "z" => "z is the variable of discrete time; add `dt`, or write s".into(),
            _ => {
                let known: String =
                    self.parameters.iter().take(20).map(|parameter| format!(", {}", parameter.0)).collect();
                format!("unknown name {}; the names here are {variable}, exp, sqrt, pi{known}", quote(name))
            }
        };
        Err(self.source.fault(at, &problem))
    }

    fn exponential(&mut self, at: usize, argument: &Expr) -> Result<Entry> {
        let argument = self.value(argument)?;
        let (function, delay) = &argument;
        let is_multiple_of_s =
            function.zeros() == [C64::from(0.0)] && function.poles().is_empty() && *delay == 0.0;
        match as_constant(&argument) {
            Some(value) => self.finite(at, value.exp()),
            _ if self.time.is_discrete() => {
                Err(self.source.fault(at, "with `dt`, a delay of k samples is z^-k"))
            }
            _ if is_multiple_of_s => Ok((Rational::constant(1.0), -function.gain())),
            _ => Err(self.source.fault(at, "exp takes only a number or -T*s")),
        }
    }
}
