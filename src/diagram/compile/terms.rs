//! The right side of an equation: sums of terms, in which formulas and blocks act on signals.

use super::compiler::{Compiler, lookup, refusal, within};
use crate::Result;
use crate::diagram::network::{Row, Var};
use crate::diagram::statement::title;
use crate::diagram::tape::Node;
use crate::lti::syntax::{Expr, Operand, Shape, Source};
use crate::text::quote;

/// How many signals a part of an equation must give, where that is known.
type Wanted = Option<usize>;

pub(super) fn count_signals(count: usize) -> String {
    format!("{count} signal{}", if count == 1 { "" } else { "s" })
}

impl Compiler<'_> {
    /// The rows of a right side that must give so many signals.
    pub fn right_side(&mut self, text: &str, count: usize) -> Result<Vec<Row>> {
        let source = Source::new(text)?;
        let rows = self.rows(&source, &source.parse(true)?, Some(count))?;
        if rows.len() == count {
            return Ok(rows);
        }
        Err(refusal(format!(
            "its right side gives {}, but its left side names {count}; name each on the left, with commas between",
            count_signals(rows.len())
        )))
    }

    fn has_signal(&self, expr: &Expr) -> bool {
        expr.names().iter().any(|(name, _)| self.signals.contains_key(*name))
    }

    fn has_block(&self, expr: &Expr) -> bool {
        expr.names().iter().any(|(name, _)| self.is_block(name))
    }

    fn rows(&mut self, source: &Source, expr: &Expr, wanted: Wanted) -> Result<Vec<Row>> {
        let minus_one = self.netlist.tape.number(-1.0);
        match &expr.shape {
            Shape::Number(0.0) => Ok(vec![Row::default(); wanted.unwrap_or(1)]),
            Shape::Stack(parts) => {
                let each = wanted.filter(|count| *count == parts.len()).map(|_| 1);
                let stacked = parts.iter().map(|part| self.rows(source, part, each));
                Ok(stacked.collect::<Result<Vec<_>>>()?.concat())
            }
            Shape::Sum(terms) => self.add_up(source, terms, |own, term| own.rows(source, term, wanted)),
            Shape::Negated(inner) => {
                self.rows(source, inner, wanted).map(|rows| self.scaled(&rows, minus_one))
            }
            Shape::Name(name) if self.signals.contains_key(name) => {
                Ok(vec![Row::of(Var::Wire(self.read(name)))])
            }
            Shape::Product(factors) if self.has_signal(expr) => self.term(source, factors, wanted),
            _ => {
                // A misspelt signal is the likeliest cause, and evaluating names that.
                if !self.has_block(expr) {
                    self.formula(source, expr)?;
                }
                let problem = "this term has no signal; end it with one, and make a constant offset an input";
                Err(source.fault(expr.at, problem))
            }
        }
    }

    fn scaled(&mut self, rows: &[Row], factor: Node) -> Vec<Row> {
        rows.iter().map(|row| row.times(&mut self.netlist.tape, factor)).collect()
    }

    /// The sum of what `value` gives for each term.
    fn add_up(
        &mut self,
        source: &Source,
        terms: &[Operand],
        mut value: impl FnMut(&mut Self, &Expr) -> Result<Vec<Row>>,
    ) -> Result<Vec<Row>> {
        let mut sums = value(self, &terms[0].expr)?;
        for Operand { at, is_inverse, expr } in &terms[1..] {
            let rows = value(self, expr)?;
            if rows.len() != sums.len() {
                let (left, right) = (count_signals(sums.len()), count_signals(rows.len()));
                let problem =
                    format!("this adds {right} to {left}; give both sides the same size, as in [a, b]");
                return Err(source.fault(*at, &problem));
            }
            let tape = &mut self.netlist.tape;
            let sign = tape.number(if *is_inverse { -1.0 } else { 1.0 });
            sums.iter_mut().zip(&rows).for_each(|(sum, row)| sum.add_row(tape, sign, row));
        }
        Ok(sums)
    }

    /// A product that holds a signal. A formula may follow that, as in `(r - y)/s`, since it commutes.
    fn term(&mut self, source: &Source, factors: &[Operand], wanted: Wanted) -> Result<Vec<Row>> {
        let place = factors.iter().position(|factor| self.has_signal(&factor.expr)).unwrap_or(0);
        let (signal, after) = (&factors[place], &factors[place + 1..]);
        let second = after.iter().find(|factor| self.has_signal(&factor.expr));
        if let Some(factor) = second.or(Some(signal).filter(|signal| signal.is_inverse)) {
            let problem =
                "a signal cannot multiply another or divide, since the loop is linear; make one a parameter";
            return Err(source.fault(factor.at, problem));
        }
        if let Some(factor) = after.iter().find(|factor| self.has_block(&factor.expr)) {
            return Err(
                source.fault(factor.at, "a block must stand before the signal that it acts on; move it")
            );
        }
        let operators: Vec<_> = factors[..place].iter().chain(after).collect();
        let rows = self.rows(source, &signal.expr, self.taken_by(&operators, wanted))?;
        self.apply_all(source, &operators, rows, wanted)
    }

    /// How many signals these factors take, if they are to give so many.
    fn taken_by(&self, factors: &[&Operand], wanted: Wanted) -> Wanted {
        let names = factors.iter().flat_map(|factor| factor.expr.names());
        names.filter(|(name, _)| self.is_block(name)).fold(wanted, |wanted, (name, _)| {
            match self.size_of(name)? {
                (1, 1) => wanted,
                (_, inputs) => Some(inputs),
            }
        })
    }

    fn size_of(&self, block: &str) -> Option<(usize, usize)> {
        let stated = || lookup(&self.diagram.tune, block)?.size.or(self.sizes.get(block).copied());
        let fixed = lookup(&self.diagram.blocks, block).map(|block| block.shape());
        fixed.or(lookup(&self.diagram.uncertain, block).copied()).or_else(stated)
    }

    /// Applies factors from the right. Neighbouring formulas multiply first.
    fn apply_all(
        &mut self,
        source: &Source,
        mut factors: &[&Operand],
        mut rows: Vec<Row>,
        wanted: Wanted,
    ) -> Result<Vec<Row>> {
        while let [before @ .., last] = factors {
            if self.has_block(&last.expr) && !last.is_inverse {
                (rows, factors) =
                    (self.apply(source, &last.expr, rows, self.taken_by(before, wanted))?, before);
                continue;
            }
            let first = before.iter().rposition(|factor| self.has_block(&factor.expr) && !factor.is_inverse);
            let (rest, neighbours) = factors.split_at(first.map_or(0, |block| block + 1));
            let formula = self.product(source, neighbours)?;
            let filtered = rows.into_iter().map(|row| self.filter(&formula, row)).collect::<Result<_, _>>();
            (rows, factors) =
                (filtered.map_err(|problem| source.fault(neighbours[0].expr.at, &problem))?, rest);
        }
        Ok(rows)
    }

    /// Applies one factor.
    fn apply(&mut self, source: &Source, expr: &Expr, rows: Vec<Row>, wanted: Wanted) -> Result<Vec<Row>> {
        let minus_one = self.netlist.tape.number(-1.0);
        match &expr.shape {
            Shape::Name(name) if self.is_block(name) => self.mention(source, expr.at, name, rows, wanted),
            Shape::Negated(inner) => {
                self.apply(source, inner, rows, wanted).map(|rows| self.scaled(&rows, minus_one))
            }
            Shape::Product(factors) => {
                self.apply_all(source, &factors.iter().collect::<Vec<_>>(), rows, wanted)
            }
            Shape::Sum(terms) => {
                self.add_up(source, terms, |own, term| own.apply(source, term, rows.clone(), wanted))
            }
            _ => {
                let formula = self.formula(source, expr)?;
                let filtered =
                    rows.into_iter().map(|row| self.filter(&formula, row)).collect::<Result<_, _>>();
                filtered.map_err(|problem| source.fault(expr.at, &problem))
            }
        }
    }

    /// One copy of a block, or one for each signal if it is 1 × 1.
    fn mention(
        &mut self,
        source: &Source,
        at: usize,
        name: &str,
        rows: Vec<Row>,
        wanted: Wanted,
    ) -> Result<Vec<Row>> {
        let size = self.size_of(name).unwrap_or((wanted.unwrap_or(rows.len()), rows.len()));
        if size != (1, 1) && size.1 != rows.len() {
            let (takes, gets) = (count_signals(size.1), rows.len());
            let problem =
                format!("{} takes {takes}, but gets {gets}; stack its inputs, as in [a, b]", quote(name));
            return Err(source.fault(at, &problem));
        }
        self.sizes.insert(name.into(), size);
        let copies = rows.chunks(size.1).map(|inputs| match lookup(&self.diagram.blocks, name) {
            Some(block) => self.fixed_block(name, block, inputs),
            None if lookup(&self.diagram.uncertain, name).is_some() => {
                self.uncertain_block(name, size.0, inputs)
            }
            None => self.tunable_block(name, size, inputs),
        });
        let outputs = copies.collect::<Result<Vec<_>>>();
        Ok(outputs.map_err(|error| within(title("the block", name), error))?.concat())
    }
}
