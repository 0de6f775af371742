//! The value of an expression, worked out as it is parsed, in MATLAB's order of operators.

use super::environment::Environment;
use super::indexing::{self, Index};
use super::lexer::{Kind, Token, with_depth};
use super::value::{Value, filled, not_read};
use super::{arithmetic, functions, systems};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::{NESTING, SIDE};
use crate::formats::reader::Reader;
use crate::formats::workspace::tensor;
use crate::text::quote;

/// The most characters of a name, as in MATLAB, and of a text.
const LONGEST_NAME: usize = 63;
const LONGEST_TEXT: usize = 1000;

/// The lexer has limited the depth of brackets, and so that of the calls here.
pub(super) struct Parser<'r, 't, 'a> {
    reader: &'r mut Reader,
    environment: &'r Environment,
    pub rest: &'t [Token<'a>],
    /// Whether a space ends the expression, as it does between square or curly brackets.
    is_in_row: bool,
    /// What `end` stands for in this index.
    end: Option<usize>,
}

impl<'r, 't, 'a> Parser<'r, 't, 'a> {
    pub fn new(reader: &'r mut Reader, environment: &'r Environment, tokens: &'t [Token<'a>]) -> Self {
        Self { reader, environment, rest: tokens, is_in_row: false, end: None }
    }

    /// The value of all the tokens.
    pub fn whole(mut self) -> Parsed<Value> {
        let value = self.range()?;
        if self.rest.is_empty() { Ok(value) } else { Err(self.unexpected()) }
    }

    fn unexpected(&self) -> Fault {
        let Some(token) = self.rest.first() else { return Fault::new("it ends too soon") };
        let shown = match token.kind {
            Kind::Number(_) => "a number".into(),
            Kind::Name(text) | Kind::Text(text) | Kind::Sign(text) => quote(text),
            Kind::Other(c) => quote(&c.to_string()),
        };
        not_read(&format!("{shown} in this place")).or_at(token.line)
    }

    fn peek(&self) -> &'static str {
        self.rest.first().map_or("", Token::sign)
    }

    /// Takes the next token if it is one of these signs.
    pub fn take(&mut self, signs: &[&str]) -> Option<&'static str> {
        let sign = Some(self.peek()).filter(|sign| signs.contains(sign))?;
        self.rest = &self.rest[1..];
        Some(sign)
    }

    fn expect(&mut self, sign: &str) -> Parsed<()> {
        self.take(&[sign]).map(drop).ok_or_else(|| self.unexpected())
    }

    /// Whether a space in a row stands before the next token.
    fn is_apart(&self) -> bool {
        self.is_in_row && self.rest.first().is_some_and(|next| next.is_spaced)
    }

    fn apply(&mut self, sign: &str, left: &Value, right: &Value) -> Parsed<Value> {
        match left.is_model() || right.is_model() {
            true => systems::binary(self.reader, sign, left, right),
            false => arithmetic::binary(self.reader, sign, left, right),
        }
    }

    fn range(&mut self) -> Parsed<Value> {
        let first = self.sum()?;
        let mut more = Vec::new();
        while more.len() < 2 && self.take(&[":"]).is_some() {
            more.push(self.sum()?.scalar()?);
        }
        let row = match more[..] {
            [limit] => tensor::range(first.scalar()?, 1.0, limit)?,
            [step, limit] => tensor::range(first.scalar()?, step, limit)?,
            _ => return Ok(first),
        };
        filled(self.reader, row.shape(), |_, k| row[k].into())
    }

    fn sum(&mut self) -> Parsed<Value> {
        let mut value = self.product()?;
        // `1 -2` is two entries of a row.
        while !(self.is_apart() && self.rest.get(1).is_some_and(|after| !after.is_spaced))
            && let Some(sign) = self.take(&["+", "-"])
        {
            let term = self.product()?;
            value = self.apply(sign, &value, &term)?;
        }
        Ok(value)
    }

    fn product(&mut self) -> Parsed<Value> {
        let mut value = self.signed(Self::power)?;
        while let Some(sign) = self.take(&["*", "/", "\\", ".*", "./", ".\\"]) {
            let factor = self.signed(Self::power)?;
            value = self.apply(sign, &value, &factor)?;
        }
        Ok(value)
    }

    fn signed(&mut self, operand: fn(&mut Self) -> Parsed<Value>) -> Parsed<Value> {
        let minuses = std::iter::from_fn(|| self.take(&["+", "-"])).filter(|sign| *sign == "-").count();
        let value = operand(self)?;
        if minuses % 2 == 1 { self.apply("*", &(-1.0).into(), &value) } else { Ok(value) }
    }

    fn power(&mut self) -> Parsed<Value> {
        let (mut value, mut was_signed) = (self.primary()?, false);
        // MATLAB and Octave differ on what follows a signed exponent.
        while !was_signed && let Some(sign) = self.take(&["^", ".^", "'", ".'"]) {
            value = if sign.ends_with('\'') {
                arithmetic::transposed(self.reader, &value, sign == "'")?
            } else {
                was_signed = ["+", "-"].contains(&self.peek());
                let exponent = self.signed(Self::primary)?;
                self.apply(sign, &value, &exponent)?
            };
        }
        Ok(value)
    }

    fn primary(&mut self) -> Parsed<Value> {
        let Some((token, rest)) = self.rest.split_first() else { return Err(self.unexpected()) };
        let value = match token.kind {
            Kind::Name(name) if name != "end" => {
                return self.named().map_err(|fault| fault.or_at(token.line));
            }
            Kind::Sign(bracket @ ("(" | "[" | "{")) => {
                self.rest = rest;
                return self.bracketed(bracket);
            }
            Kind::Number(number) => number.into(),
            Kind::Text(text) if text.len() <= LONGEST_TEXT => Value::Text(text.replace("''", "'").into()),
            Kind::Name(_) => (self.end.ok_or_else(|| self.unexpected())? as f64).into(),
            _ => return Err(self.unexpected()),
        };
        self.rest = rest;
        Ok(value)
    }

    fn bracketed(&mut self, bracket: &str) -> Parsed<Value> {
        let outer = std::mem::replace(&mut self.is_in_row, bracket != "(");
        let value = match bracket {
            "(" => self.range().and_then(|value| self.expect(")").map(|()| value)),
            "[" => self.matrix(),
            _ => self.cell(),
        };
        self.is_in_row = outer;
        value
    }

    /// The entries of the next row that has any; `None` at the closing bracket.
    fn row(&mut self) -> Parsed<Option<Vec<Value>>> {
        while self.take(&[";"]).is_some() {}
        if self.take(&["]", "}"]).is_some() {
            return Ok(None);
        }
        let mut entries = Vec::new();
        while ![";", "]", "}"].contains(&self.peek()) {
            entries.push(self.range()?);
            SIDE.check(entries.len())?;
            if self.take(&[","]).is_none() && !self.is_apart() && ![";", "]", "}"].contains(&self.peek()) {
                return Err(self.unexpected());
            }
        }
        Ok(Some(entries))
    }

    fn matrix(&mut self) -> Parsed<Value> {
        let mut rows: Vec<Vec<Value>> = Vec::new();
        while let Some(line) = self.rest.iter().find(|token| token.sign() != ";").map(|token| token.line)
            && let Some(row) = self.row()?
        {
            let has_model = row.iter().any(Value::is_model);
            let joined = if has_model { Ok(row) } else { self.joined_row(&row, rows.last()) };
            rows.push(joined.map_err(|fault| fault.or_at(line))?);
            SIDE.check(rows.len())?;
        }
        if !rows.iter().flatten().any(Value::is_model) {
            return arithmetic::joined(self.reader, &rows.concat(), false);
        }
        if let [row] = &rows[..]
            && let [only] = &row[..]
        {
            return Ok(only.clone());
        }
        systems::transfer_matrix(self.reader, &rows).map(|system| Value::System(system.into()))
    }

    /// A row of numbers as one matrix. It is checked against the row above, so that a fault has its own line.
    fn joined_row(&mut self, row: &[Value], above: Option<&Vec<Value>>) -> Parsed<Vec<Value>> {
        let joined = arithmetic::joined(self.reader, row, true)?;
        let width = |value: &Value| value.numbers().ok().filter(|own| !own.is_empty()).map(|own| own.ncols());
        match (above.filter(|above| above.len() == 1).and_then(|above| width(&above[0])), width(&joined)) {
            (Some(above), Some(own)) if above != own => {
                Err(Fault::new(format!("a row has {own} entries, but the one above has {above}")))
            }
            _ => Ok(vec![joined]),
        }
    }

    fn cell(&mut self) -> Parsed<Value> {
        /// About how many numbers take the memory of one cell.
        const CELL: usize = 10;
        let mut rows = Vec::new();
        while let Some(row) = self.row()? {
            self.reader.spend(CELL * row.len())?;
            rows.push(row);
        }
        let cols = rows.first().map_or(0, Vec::len);
        let is_plain = |own: &Value| matches!(own, Value::Numbers(_) | Value::Text(_));
        if rows.iter().any(|row| row.len() != cols || !row.iter().all(is_plain)) {
            return Err(not_read("a cell array that is not a table of numbers or texts"));
        }
        Ok(Value::Cell(
            rows.len(),
            (0..cols).flat_map(|j| rows.iter().map(move |row| row[j].clone())).collect(),
        ))
    }

    /// A name with the fields after it.
    pub fn path(&mut self) -> Parsed<String> {
        let mut names = Vec::new();
        while names.is_empty() || !self.is_apart() && self.take(&["."]).is_some() {
            let name = self.rest.first().and_then(Token::name).filter(|name| name.len() <= LONGEST_NAME);
            names.push(name.ok_or_else(|| self.unexpected())?);
            self.rest = &self.rest[1..];
            NESTING.check(names.len())?;
        }
        Ok(names.join("."))
    }

    /// A variable or a part of it, or a call.
    fn named(&mut self) -> Parsed<Value> {
        let path = self.path()?;
        let has_arguments = !self.is_apart() && self.take(&["("]).is_some();
        let value = match self.environment.owner(&path) {
            Some((slot, "")) => slot.value.clone().map_err(|unknown| unknown.fault.copy())?,
            Some((slot, _)) => {
                return Err(slot
                    .value
                    .as_ref()
                    .map_or_else(|own| own.fault.copy(), |_| not_read("a property of a model")));
            }
            None if self.environment.is_struct(&path) => return Err(not_read("a struct as a whole")),
            None => return self.call(&path, has_arguments),
        };
        if !has_arguments {
            return Ok(value);
        }
        let indices = self.indices(Some(value.numbers()?.shape()))?;
        indexing::part(self.reader, value.numbers()?, &indices)
    }

    fn call(&mut self, name: &str, has_arguments: bool) -> Parsed<Value> {
        let arguments = if has_arguments { self.indices(None)? } else { Vec::new() };
        let arguments: Vec<_> =
            arguments.into_iter().collect::<Option<_>>().ok_or_else(|| not_read("a colon as an argument"))?;
        match (name, &arguments[..]) {
            ("exp", [Value::Function(exponent)]) => systems::delay(exponent),
            _ if systems::CONSTRUCTORS.contains(&name) => systems::construct(self.reader, name, &arguments),
            _ => functions::call(self.reader, name, &arguments),
        }
    }

    /// What stands between parentheses, of which the first is taken. They index a matrix of this `shape`, if any.
    pub fn indices(&mut self, shape: Option<(usize, usize)>) -> Parsed<Vec<Index>> {
        let (outer, mut all) = ((self.is_in_row, self.end), Vec::new());
        let is_single = shape.is_some() && self.is_last_argument();
        self.is_in_row = false;
        while self.take(&[")"]).is_none() {
            if !all.is_empty() {
                self.expect(",")?;
            }
            let side = |(rows, cols)| {
                if is_single {
                    rows * cols
                } else if all.is_empty() {
                    rows
                } else {
                    cols
                }
            };
            self.end = shape.map(side).or(outer.1);
            all.push(if self.take(&[":"]).is_some() { None } else { Some(self.range()?) });
            SIDE.check(all.len())?;
        }
        (self.is_in_row, self.end) = outer;
        Ok(all)
    }

    fn is_last_argument(&self) -> bool {
        // The first closing bracket that has no partner here ends the list.
        let mut is_inside = false;
        for (token, _) in with_depth(self.rest).filter(|(_, depth)| *depth == 0) {
            match token.sign() {
                "," => return false,
                "(" | "[" | "{" => is_inside = true,
                ")" | "]" | "}" if !std::mem::take(&mut is_inside) => break,
                _ => {}
            }
        }
        true
    }
}
