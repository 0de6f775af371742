//! The syntax of formulas and equations, by recursive descent.
//!
//! ```text
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/") signed}
//! signed  = {"+" | "-"} atom ["^" {"+" | "-"} atom]
//! atom    = number | name | ("exp" | "sqrt") "(" sum ")" | "(" sum ")" | "[" sum {"," sum} "]"
//! ```

use crate::text::{MINUS_SIGNS, parse_number, printable, quote};
use crate::{Error, Result};

/// The most bytes in a formula.
const MOST_BYTES: usize = 10_000;
/// The most brackets around each other, each of which takes room on the stack.
const MOST_DEPTH: usize = 32;
/// The words that mean something in every formula.
pub(crate) const RESERVED: [&str; 7] = ["s", "z", "exp", "sqrt", "inf", "infinity", "nan"];

/// A part of a formula, and the character at which it or its operator stands.
#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub at: usize,
    pub shape: Shape,
}

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Number(f64),
    Name(String),
    Exp(Box<Expr>),
    Negated(Box<Expr>),
    /// A base and its power. A square root is the power ½.
    Power(Box<Expr>, Box<Expr>),
    /// Two or more, from the left.
    Sum(Vec<Operand>),
    Product(Vec<Operand>),
    Stack(Vec<Expr>),
}

/// A term of a sum, or a factor of a product.
#[derive(Clone, Debug)]
pub(crate) struct Operand {
    /// Where its operator stands.
    pub at: usize,
    /// Whether it is subtracted, or divides.
    pub is_inverse: bool,
    pub expr: Expr,
}

/// The characters of a formula, at which a message can point.
#[derive(Clone, Debug)]
pub(crate) struct Source(Vec<char>);

impl Source {
    pub fn new(text: &str) -> Result<Self> {
        Error::check_limit("the length of a formula", text.len(), MOST_BYTES, "give the system as matrices")?;
        Ok(Self(text.trim().chars().map(in_ascii).collect()))
    }

    pub fn text(&self) -> String {
        self.0.iter().collect()
    }

    /// Only the right side of an equation `may_stack`.
    pub fn parse(&self, may_stack: bool) -> Result<Expr> {
        let mut parser = Parser { source: self, text: &self.0, at: 0, depth: 0, stacks: 0, may_stack };
        let whole = parser.sum()?;
        if parser.peek().is_some() { Err(parser.unexpected("the end of the formula")) } else { Ok(whole) }
    }

    /// Shows the formula with a caret under the character `at`.
    pub fn fault(&self, at: usize, problem: &str) -> Error {
        let start = at.saturating_sub(60);
        let shown: String = self.0[start..].iter().take(90).copied().map(printable).collect();
        Error::invalid(
            format!("at character {} of the formula", at + 1),
            format!("{problem}\n    {shown}\n    {}^", " ".repeat(at - start)),
        )
    }
}

impl Expr {
    /// Each name in it, with its place, from the left.
    pub fn names(&self) -> Vec<(&str, usize)> {
        match &self.shape {
            Shape::Number(_) => Vec::new(),
            Shape::Name(name) => vec![(name, self.at)],
            Shape::Exp(inner) | Shape::Negated(inner) => inner.names(),
            Shape::Power(base, power) => [base.names(), power.names()].concat(),
            Shape::Sum(parts) | Shape::Product(parts) => {
                parts.iter().flat_map(|part| part.expr.names()).collect()
            }
            Shape::Stack(parts) => parts.iter().flat_map(Self::names).collect(),
        }
    }

    fn negated_if(self, is_negative: bool) -> Self {
        if is_negative { Self { at: self.at, shape: Shape::Negated(self.into()) } } else { self }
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

/// Whether a user may give this name to a number, a block or a signal.
pub(crate) fn is_free_name(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(is_name_part)
        && !RESERVED.contains(&name)
}

struct Parser<'a> {
    source: &'a Source,
    text: &'a [char],
    at: usize,
    depth: usize,
    /// How many of the open brackets are square.
    stacks: usize,
    may_stack: bool,
}

impl Parser<'_> {
    fn unexpected(&mut self, wanted: &str) -> Error {
        let problem = match self.peek() {
            None => format!("it ends where {wanted} should follow"),
            Some(')') if self.depth == self.stacks => "this `)` closes nothing; remove it".into(),
            Some(',') if self.stacks == 0 => "`,` has no meaning here; write a decimal point".into(),
            Some(c) if c == '(' || is_name_part(c) => "an operator is missing; write `*` to multiply".into(),
            Some(c) => format!("expected {wanted}, but found {}", quote(&c.to_string())),
        };
        self.source.fault(self.at, &problem)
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

    fn sum(&mut self) -> Result<Expr> {
        self.chain("+-", Self::product, Shape::Sum)
    }

    fn product(&mut self) -> Result<Expr> {
        self.chain("*/", Self::signed, Shape::Product)
    }

    /// Operands between two `operators`, the second of which is the inverse.
    fn chain(
        &mut self,
        operators: &str,
        operand: fn(&mut Self) -> Result<Expr>,
        shape: fn(Vec<Operand>) -> Shape,
    ) -> Result<Expr> {
        let (first, mut parts) = (operand(self)?, Vec::new());
        while let Some((operator, at)) = self.operator(operators) {
            parts.push(Operand { at, is_inverse: operators.ends_with(operator), expr: operand(self)? });
        }
        if parts.is_empty() {
            return Ok(first);
        }
        let at = first.at;
        parts.insert(0, Operand { at, is_inverse: false, expr: first });
        Ok(Expr { at, shape: shape(parts) })
    }

    /// Takes any signs, and says whether they make a minus.
    fn is_negative(&mut self) -> bool {
        std::iter::from_fn(|| self.operator("+-")).filter(|sign| sign.0 == '-').count() % 2 == 1
    }

    fn signed(&mut self) -> Result<Expr> {
        let is_negative = self.is_negative();
        let mut value = self.atom()?;
        if let Some((_, at)) = self.operator("^") {
            let is_negative = self.is_negative();
            let power = self.atom()?.negated_if(is_negative);
            value = Expr { at, shape: Shape::Power(value.into(), power.into()) };
        }
        // MATLAB groups a^b^c from the left, and Python from the right.
        if let Some((_, at)) = self.operator("^") {
            return Err(self.source.fault(at, "a power of a power can be read in two ways; add parentheses"));
        }
        Ok(value.negated_if(is_negative))
    }

    fn atom(&mut self) -> Result<Expr> {
        match self.peek() {
            Some('(') => self.group(),
            Some('[') if self.may_stack => self.stack(),
            Some(c) if c.is_ascii_digit() || c == '.' => self.number(),
            Some(c) if is_name_part(c) => self.name(),
            _ => Err(self.unexpected("a number, a name or `(`")),
        }
    }

    /// What `inside` reads between the bracket here and `closing`.
    fn bracketed<T>(&mut self, closing: char, inside: fn(&mut Self) -> Result<T>) -> Result<T> {
        let open = self.at;
        self.at += 1;
        self.depth += 1;
        Error::check_limit("the depth of nesting", self.depth, MOST_DEPTH, "remove needless brackets")?;
        let value = inside(self)?;
        match self.peek() {
            Some(next) if next == closing => self.at += 1,
            Some(_) => return Err(self.unexpected(&format!("an operator or `{closing}`"))),
            None => {
                let problem = format!("this `{}` is never closed; add `{closing}`", self.text[open]);
                return Err(self.source.fault(open, &problem));
            }
        }
        self.depth -= 1;
        Ok(value)
    }

    fn group(&mut self) -> Result<Expr> {
        self.bracketed(')', Self::sum)
    }

    fn stack(&mut self) -> Result<Expr> {
        let at = self.at;
        self.stacks += 1;
        let parts = self.bracketed(']', |parser| {
            let mut parts = vec![parser.sum()?];
            while parser.operator(",").is_some() {
                parts.push(parser.sum()?);
            }
            Ok(parts)
        })?;
        self.stacks -= 1;
        Ok(Expr { at, shape: Shape::Stack(parts) })
    }

    fn number(&mut self) -> Result<Expr> {
        let at = self.at;
        self.skip(|c| c.is_ascii_digit() || c == '.');
        if let ['e' | 'E' | 'd' | 'D', '0'..='9', ..] | ['e' | 'E' | 'd' | 'D', '+' | '-', '0'..='9', ..] =
            self.text[self.at..]
        {
            self.at += 2;
            self.skip(|c| c.is_ascii_digit());
        }
        let word: String = self.text[at..self.at].iter().collect();
        match parse_number(&word) {
            Some(value) if value.is_finite() => Ok(Expr { at, shape: Shape::Number(value) }),
            Some(_) => Err(self.source.fault(at, "this is not a finite real number")),
            None => Err(self.source.fault(at, &format!("{} is not a number", quote(&word)))),
        }
    }

    fn name(&mut self) -> Result<Expr> {
        let at = self.at;
        self.skip(is_name_part);
        let name: String = self.text[at..self.at].iter().collect();
        let shape = match name.as_str() {
            "exp" | "sqrt" if self.peek() != Some('(') => {
                return Err(self.source.fault(at, &format!("`{name}` needs an argument in parentheses")));
            }
            "exp" => Shape::Exp(self.group()?.into()),
            "sqrt" => Shape::Power(self.group()?.into(), Expr { at, shape: Shape::Number(0.5) }.into()),
            _ => Shape::Name(name),
        };
        Ok(Expr { at, shape })
    }
}
