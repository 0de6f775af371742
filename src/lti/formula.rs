//! Formulas such as `12.8*exp(-s)/(16.7*s+1)`, by recursive descent.
//!
//! ```text
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/") signed}
//! signed  = {"+" | "-"} atom ["^" {"+" | "-"} atom]
//! atom    = number | name | name "(" sum ")" | "(" sum ")"
//! ```

use super::plant::Plant;
use super::system::check_time;
use super::time::Time;
use super::transfer::{Rational, invalid};
use crate::linalg::C64;
use crate::text::{MINUS_SIGNS, parse_number, printable, quote};
use crate::{Error, Result};

/// The most bytes in a formula.
const MOST_BYTES: usize = 10_000;
/// The most parentheses around each other, each of which takes room on the stack.
const MOST_DEPTH: usize = 32;
/// The most operations that the formulas of one input may take together.
const MOST_OPERATIONS: usize = 200_000_000;
/// What it costs to read a byte, in operations.
const OPERATIONS_PER_BYTE: usize = 50;

/// The names that a parameter cannot take.
pub(crate) const RESERVED: [&str; 7] = ["s", "z", "exp", "sqrt", "inf", "infinity", "nan"];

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
        Error::check_limit("the length of a formula", text.len(), MOST_BYTES, "give the system as matrices")?;
        operations.spend(OPERATIONS_PER_BYTE * text.len())?;
        let text = text.trim().chars().map(in_ascii).collect();
        let mut parser =
            Parser { operations, text, at: 0, depth: 0, time, parameters, used: Vec::new(), note: None };
        let entry = parser.whole()?;
        Ok(Self { entry, used: parser.used, note: parser.note })
    }
}

/// The operator that a typographic sign stands for.
fn in_ascii(c: char) -> char {
    match c {
        '·' | '×' | '⋅' | '∗' => '*',
        _ if MINUS_SIGNS.contains(&c) => '-',
        _ => c,
    }
}

pub(crate) fn is_name_part(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_'
}

struct Parser<'a> {
    operations: &'a mut Operations,
    text: Vec<char>,
    at: usize,
    depth: usize,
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

impl Parser<'_> {
    /// Shows the formula with a caret under the character `at`.
    fn fault(&self, at: usize, problem: &str) -> Error {
        let start = at.saturating_sub(60);
        let shown: String = self.text[start..].iter().take(90).copied().map(printable).collect();
        Error::invalid(
            format!("at character {} of the formula", at + 1),
            format!("{problem}\n    {shown}\n    {}^", " ".repeat(at - start)),
        )
    }

    fn unexpected(&mut self, wanted: &str) -> Error {
        let problem = match self.peek() {
            None => format!("it ends where {wanted} should follow"),
            Some(')') if self.depth == 0 => "this `)` closes nothing; remove it".into(),
            Some(',') => "`,` has no meaning here; write a decimal point".into(),
            Some(c) if c == '(' || is_name_part(c) => "an operator is missing; write `*` to multiply".into(),
            Some(c) => format!("expected {wanted}, but found {}", quote(&c.to_string())),
        };
        self.fault(self.at, &problem)
    }

    /// The next character that is not a space.
    fn peek(&mut self) -> Option<char> {
        self.skip(char::is_whitespace);
        self.text.get(self.at).copied()
    }

    fn skip(&mut self, is_part: fn(char) -> bool) {
        self.at += self.text[self.at..].iter().take_while(|c| is_part(**c)).count();
    }

    /// Takes one of `operators`, and gives it with its place.
    fn operator(&mut self, operators: &str) -> Option<(char, usize)> {
        let (next, at) = (self.peek()?, self.at);
        let (operator, length) = if self.text[at..].starts_with(&['*', '*']) { ('^', 2) } else { (next, 1) };
        operators.contains(operator).then(|| {
            self.at += length;
            (operator, at)
        })
    }

    /// The result of the operator at `at`.
    fn checked(&mut self, at: usize, result: Result<Rational>) -> Result<Rational> {
        let function = result.map_err(|error| match error {
            Error::Invalid { problem, .. } => self.fault(at, &problem),
            other => self.fault(at, &other.to_string()),
        })?;
        self.operations.spend(degree(&function).pow(2))?;
        Ok(function)
    }

    fn whole(&mut self) -> Result<Entry> {
        let (function, delay) = self.sum()?;
        if self.peek().is_some() {
            return Err(self.unexpected("the end of the formula"));
        }
        if delay < 0.0 || !delay.is_finite() {
            let at = self.text.windows(3).position(|word| word == ['e', 'x', 'p']).unwrap_or(0);
            return Err(self.fault(at, "a delay must be finite and not negative; write exp(-T*s) with T ≥ 0"));
        }
        Ok((function, delay))
    }

    fn sum(&mut self) -> Result<Entry> {
        let (mut total, mut delay) = self.product()?;
        while let Some((operator, at)) = self.operator("+-") {
            let (term, own_delay) = self.product()?;
            if own_delay != delay {
                return Err(self.fault(
                    at,
                    "these terms have different delays; exp(-T*s) must multiply the whole entry",
                ));
            }
            self.operations.spend((degree(&total) + degree(&term)).pow(3))?;
            let term = if operator == '+' { term } else { term.negated() };
            total = self.checked(at, total.plus_in(&term, &[self.time]))?;
            delay = own_delay;
        }
        Ok((total, delay))
    }

    fn product(&mut self) -> Result<Entry> {
        let (mut total, mut delay) = self.signed()?;
        while let Some((operator, at)) = self.operator("*/") {
            let (mut factor, own_delay) = self.signed()?;
            self.cancel_in_series(&mut total, &mut factor, operator == '/');
            total =
                self.checked(at, if operator == '*' { total.times(&factor) } else { total.over(&factor) })?;
            delay += if operator == '*' { own_delay } else { -own_delay };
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
                quote(&String::from_iter(&self.text))
            ));
        }
    }

    /// Takes any signs, and says whether they make a minus.
    fn is_negative(&mut self) -> bool {
        std::iter::from_fn(|| self.operator("+-")).filter(|sign| sign.0 == '-').count() % 2 == 1
    }

    fn signed(&mut self) -> Result<Entry> {
        let is_negative = self.is_negative();
        let mut value = self.atom()?;
        if let Some((_, at)) = self.operator("^") {
            let sign = if self.is_negative() { -1.0 } else { 1.0 };
            let power = as_constant(&self.atom()?)
                .ok_or_else(|| self.fault(at, "a power must be a number; write a delay as exp(-T*s)"))?;
            value = self.raise(at, &value, sign * power)?;
        }
        // MATLAB groups a^b^c from the left, and Python from the right.
        if let Some((_, at)) = self.operator("^") {
            return Err(self.fault(at, "a power of a power can be read in two ways; add parentheses"));
        }
        Ok(if is_negative { (value.0.negated(), value.1) } else { value })
    }

    fn raise(&mut self, at: usize, base: &Entry, power: f64) -> Result<Entry> {
        match as_constant(base) {
            Some(base) => self.finite(at, base.powf(power)),
            None if power.fract() == 0.0 => Ok((self.checked(at, base.0.pow(power as i32))?, base.1 * power)),
            None => Err(self.fault(at, "only a number can have a power that is not whole")),
        }
    }

    fn finite(&self, at: usize, value: f64) -> Result<Entry> {
        if value.is_finite() {
            Ok(constant(value))
        } else {
            Err(self.fault(at, "this is not a finite real number"))
        }
    }

    fn atom(&mut self) -> Result<Entry> {
        match self.peek() {
            Some('(') => self.group(),
            Some(c) if c.is_ascii_digit() || c == '.' => self.number(),
            Some(c) if is_name_part(c) => self.name(),
            _ => Err(self.unexpected("a number, a name or `(`")),
        }
    }

    fn group(&mut self) -> Result<Entry> {
        let open = self.at;
        self.at += 1;
        self.depth += 1;
        Error::check_limit("the depth of nesting", self.depth, MOST_DEPTH, "remove needless brackets")?;
        let value = self.sum()?;
        match self.peek() {
            Some(')') => self.at += 1,
            None => return Err(self.fault(open, "this `(` is never closed; add `)`")),
            Some(_) => return Err(self.unexpected("an operator or `)`")),
        }
        self.depth -= 1;
        Ok(value)
    }

    fn number(&mut self) -> Result<Entry> {
        let start = self.at;
        self.skip(|c| c.is_ascii_digit() || c == '.');
        if let ['e' | 'E' | 'd' | 'D', '0'..='9', ..] | ['e' | 'E' | 'd' | 'D', '+' | '-', '0'..='9', ..] =
            self.text[self.at..]
        {
            self.at += 2;
            self.skip(|c| c.is_ascii_digit());
        }
        let word: String = self.text[start..self.at].iter().collect();
        let value = parse_number(&word)
            .ok_or_else(|| self.fault(start, &format!("{} is not a number", quote(&word))))?;
        self.finite(start, value)
    }

    fn name(&mut self) -> Result<Entry> {
        let start = self.at;
        self.skip(is_name_part);
        let name: String = self.text[start..self.at].iter().collect();
        if let Some((_, value)) = self.parameters.iter().find(|parameter| parameter.0 == name) {
            self.used.push(name);
            return Ok(constant(*value));
        }
        let variable = if self.time.is_discrete() { "z" } else { "s" };
        let problem = match name.as_str() {
            _ if name == variable => return Ok((Rational::variable(), 0.0)),
            "pi" => return Ok(constant(std::f64::consts::PI)),
            "exp" | "sqrt" if self.peek() == Some('(') => return self.call(start, &name),
            "exp" | "sqrt" => format!("`{name}` needs an argument in parentheses"),
            "s" => "with `dt`, the variable is z, and a delay of k samples is z^-k".into(),
            "z" => "z is the variable of discrete time; add `dt`, or write s".into(),
            _ => {
                let known: String =
                    self.parameters.iter().take(20).map(|parameter| format!(", {}", parameter.0)).collect();
                format!("unknown name {}; the names here are {variable}, exp, sqrt, pi{known}", quote(&name))
            }
        };
        Err(self.fault(start, &problem))
    }

    fn call(&mut self, at: usize, name: &str) -> Result<Entry> {
        let argument = self.group()?;
        let (function, delay) = &argument;
        let is_multiple_of_s =
            function.zeros() == [C64::from(0.0)] && function.poles().is_empty() && *delay == 0.0;
        match (name, as_constant(&argument)) {
            ("sqrt", _) => self.raise(at, &argument, 0.5),
            (_, Some(value)) => self.finite(at, value.exp()),
            _ if self.time.is_discrete() => Err(self.fault(at, "with `dt`, a delay of k samples is z^-k")),
            _ if is_multiple_of_s => Ok((Rational::constant(1.0), -function.gain())),
            _ => Err(self.fault(at, "exp takes only a number or -T*s")),
        }
    }
}
