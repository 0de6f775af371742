//! The value of a formula: parameters, `let`s, tunable numbers and tables, and arithmetic on them.

use super::compiler::{Binding, Compiler, lookup, refusal, within};
use crate::diagram::netlist::{Origin, Place, Variable};
use crate::diagram::ratio::{Formula, Refusal};
use crate::diagram::statement::title;
use crate::diagram::tape::{Node, Table};
use crate::diagram::tunable::Tunable;
use crate::lti::syntax::{Expr, Operand, Shape, Source};
use crate::text::{quote, suggest};
use crate::{Error, Result};

/// The most brackets and `let`s inside each other, each of which takes room on the stack.
const MOST_DEPTH: usize = 200;
/// The most numbers that one diagram may tune.
const MOST_VARIABLES: usize = 1000;
const GOLDEN: f64 = 0.618034;

/// A value in a range that has no special relation to any other, at which to look at a diagram's structure.
fn generic_value((low, high): (f64, f64), number: usize) -> f64 {
    let share = 0.3 + 0.4 * (GOLDEN * (number + 1) as f64).fract();
    match (low.is_finite(), high.is_finite()) {
        (true, true) if low * high > 0.0 => low * (high / low).powf(share),
        (true, true) => (1.0 - share) * low + share * high,
        (true, false) => low + share * low.abs().max(1.0),
        (false, true) => high - share * high.abs().max(1.0),
        (false, false) => share,
    }
}

/// The same error, as one of a `let` or a block. Of a chain of them, only the innermost is named.
fn within_name(kind: &str, name: &str, error: Error) -> Error {
    match &error {
        Error::Invalid { what, .. } if what.starts_with("`let`") || what.starts_with("the block") => error,
        _ => within(title(kind, name), error),
    }
}

impl Compiler<'_> {
    /// The formula that a text gives. `name` is the `let` or the block that it belongs to.
    pub fn formula_in(&mut self, name: &str, text: &str) -> Result<Formula> {
        if let Some(first) = self.pending.iter().position(|outer| outer == name) {
            let cycle = self.pending[first..].join(" -> ");
            return Err(refusal(format!(
                "it is defined in terms of itself ({cycle} -> {name}); give one of these names a number"
            )));
        }
        let source = Source::new(text)?;
        self.netlist.tape.spend(text.len())?;
        self.pending.push(name.into());
        let formula = self.formula(&source, &source.parse(false)?)?;
        self.pending.pop();
        Ok(formula)
    }

    /// The same for a text that must give a finite number.
    pub fn number_in(&mut self, name: &str, text: &str) -> Result<Node> {
        let formula = self.formula_in(name, text)?;
        let tape = &mut self.netlist.tape;
        match formula.as_number(tape).map_err(refusal)? {
            Some(node) if tape.constant(node).is_none_or(f64::is_finite) => Ok(node),
            Some(_) => Err(refusal(format!("{} is not a finite real number", quote(text)))),
            None => Err(refusal(format!(
                "{} must be a number, with no s; a system belongs in `blocks`",
                quote(text)
            ))),
        }
    }

    pub fn formula(&mut self, source: &Source, expr: &Expr) -> Result<Formula> {
        self.depth += 1;
        Error::check_limit(
            "the depth of names and brackets",
            self.depth,
            MOST_DEPTH,
            "write some as numbers",
        )?;
        self.netlist.tape.check()?;
        let located =
            |result: Result<Formula, Refusal>| result.map_err(|problem| source.fault(expr.at, problem));
        let formula = match &expr.shape {
            Shape::Number(value) => Formula::constant(self.netlist.tape.number(*value)),
            Shape::Name(name) => self.name(source, expr.at, name)?,
            Shape::Exp(argument) => {
                located(self.formula(source, argument)?.exponential(&mut self.netlist.tape))?
            }
            Shape::Negated(inner) => self.formula(source, inner)?.negated(&mut self.netlist.tape),
            Shape::Power(base, power) => {
                let (base, power) = (self.formula(source, base)?, self.formula(source, power)?);
                let tape = &mut self.netlist.tape;
                let power = power.as_number(tape).and_then(|power| power.ok_or("a power must be a number"));
                located(power.and_then(|power| base.power(tape, power)))?
            }
            Shape::Sum(terms) => self.sum(source, terms)?,
            Shape::Product(factors) => self.product(source, &factors.iter().collect::<Vec<_>>())?,
            Shape::Stack(_) => {
                return Err(source.fault(expr.at, "a stack holds signals, and stands last in a term"));
            }
        };
        self.depth -= 1;
        Ok(formula)
    }

    fn sum(&mut self, source: &Source, terms: &[Operand]) -> Result<Formula> {
        let mut sum = Vec::new();
        for Operand { is_inverse, expr, .. } in terms {
            let term = self.formula(source, expr)?;
            sum.extend(if *is_inverse { term.negated(&mut self.netlist.tape) } else { term }.0);
        }
        Ok(Formula(sum))
    }

    pub fn product(&mut self, source: &Source, factors: &[&Operand]) -> Result<Formula> {
        factors.iter().try_fold(Formula::constant(Node::ONE), |product, Operand { at, is_inverse, expr }| {
            let factor = self.formula(source, expr)?;
            let tape = &mut self.netlist.tape;
            let factor = if *is_inverse { factor.inverse(tape) } else { Ok(factor) };
            factor
                .and_then(|factor| product.times(tape, &factor))
                .map_err(|problem| source.fault(*at, problem))
        })
    }

    fn name(&mut self, source: &Source, at: usize, name: &str) -> Result<Formula> {
        if let Some(number) = self.number(name)? {
            return Ok(Formula::constant(number));
        }
        if let Some(text) = lookup(&self.diagram.blocks, name).and_then(|block| block.formula()) {
            return self.formula_in(name, text).map_err(|error| within_name("the block", name, error));
        }
        let problem = match name {
            "s" if self.origin == Origin::Plant && self.time().is_discrete() => {
                "with `dt`, the plant's variable is z, and a delay of k samples is z^-k".into()
            }
            "z" if !self.time().is_discrete() => {
                "z is the variable of discrete time; add `dt`, or write s".into()
            }
            "s" | "z" => return Ok(Formula::variable(name == "z")),
            _ if self.signals.contains_key(name) => {
                format!("{} is a signal, which only a sum or a product with formulas may hold", quote(name))
            }
            _ if self.is_block(name) => {
                format!("{} is a block, which can only multiply a signal or a stack", quote(name))
            }
            "pi" => return Ok(Formula::constant(self.netlist.tape.number(std::f64::consts::PI))),
            _ => return Err(source.fault(at, &self.undefined(name))),
        };
        Err(source.fault(at, &problem))
    }

    /// Whether a name is that of a block that is more than one formula.
    pub fn is_block(&self, name: &str) -> bool {
        lookup(&self.diagram.blocks, name).is_some_and(|block| block.formula().is_none())
            || lookup(&self.diagram.uncertain, name).is_some()
            || lookup(&self.diagram.tune, name).is_some_and(|tunable| tunable.structure.is_some())
    }

    pub fn undefined(&self, name: &str) -> String {
        let (diagram, wires) = (self.diagram, &self.netlist.wires);
        let mut known: Vec<_> = wires.iter().filter_map(|wire| wire.name.as_deref()).collect();
        known.extend(self.point.parameters.iter().map(|own| own.0.as_str()));
        known.extend(diagram.lets.iter().map(|own| own.0.as_str()));
        known.extend(diagram.blocks.iter().map(|own| own.0.as_str()));
        known.extend(diagram.uncertain.iter().map(|own| own.0.as_str()));
        known.extend(diagram.tune.iter().map(|own| own.0.as_str()));
        let near = suggest(name, known.into_iter());
        let cure = match near.ends_with('?') {
            true => near,
            false => "give it an equation, or list it under `inputs`, `parameters` or `tune`".into(),
        };
        format!("{} is not defined; {cure}", quote(name))
    }

    /// The value of a parameter, a `let`, a tunable number or a table.
    pub fn number(&mut self, name: &str) -> Result<Option<Node>> {
        let key = (self.origin, name.to_string());
        if let Some(node) = self.numbers.get(&key) {
            return Ok(Some(*node));
        }
        let tunable = lookup(&self.diagram.tune, name).filter(|tunable| tunable.structure.is_none());
        let node = if let Some(value) = self.point.get(name) {
            self.parameter(name, value)?
        } else if let Some(text) = lookup(&self.diagram.lets, name) {
            self.number_in(name, text).map_err(|error| within_name("`let`", name, error))?
        } else if let Some(tunable) = tunable {
            self.tunable_number(name, tunable)?
        } else {
            return Ok(None);
        };
        self.used.insert(name.into());
        self.numbers.insert(key, node);
        Ok(Some(node))
    }

    pub fn parameter(&mut self, name: &str, value: f64) -> Result<Node> {
        if self.origin == Origin::Controller && self.diagram.varies(name) {
            self.netlist.schedule.push(name.into());
            if matches!(self.binding, Binding::Named(_)) {
                return self.variable(name, Place::Schedule, self.diagram.extent(name), Some(value));
            }
        }
        match self.diagram.range_of(name).filter(|_| matches!(self.binding, Binding::Ranged(_))) {
            Some(range) => self.variable(name, Place::Number, (range.low, range.high), None),
            None => Ok(self.netlist.tape.number(value)),
        }
    }

    fn tunable_number(&mut self, name: &str, tunable: &Tunable) -> Result<Node> {
        let values = self.tunable_values(name, tunable)?;
        let Some((parameter, breakpoints)) = &tunable.table else { return Ok(values[0]) };
        let argument = self.number(parameter)?.unwrap_or(Node::ZERO);
        Ok(self.netlist.tape.table(Table { argument, breakpoints: breakpoints.clone(), values }))
    }

    /// The numbers of a tunable that is no block.
    pub fn tunable_values(&mut self, name: &str, tunable: &Tunable) -> Result<Vec<Node>> {
        let given = match self.binding.tuned() {
            None => &tunable.start[..],
            Some(tuned) => tuned.get(name).and_then(|value| value.numbers()).unwrap_or_default(),
        };
        let is_table = tunable.table.is_some();
        // A time constant of zero has no state, so exported code cannot keep it as a name.
        let is_constant = self.constants().is_some()
            || matches!(self.binding, Binding::Named(_)) && !is_table && given == [0.0];
        let value = |k: usize| {
            let (place, given) =
                (if is_table { Place::Breakpoint(k) } else { Place::Number }, given.get(k).or(given.first()));
            match given {
                Some(value) if is_constant => Ok(self.netlist.tape.number(*value)),
                _ => self.variable(name, place, tunable.range, given.copied()),
            }
        };
        (0..tunable.count()).map(value).collect()
    }

    /// The variable for this place of a tunable, which is added if it is new.
    pub fn variable(
        &mut self,
        owner: &str,
        place: Place,
        range: (f64, f64),
        start: Option<f64>,
    ) -> Result<Node> {
        let variables = &mut self.netlist.variables;
        let number =
            variables.iter().position(|own| own.place == place && own.owner == owner).unwrap_or_else(|| {
                variables.push(Variable { owner: owner.into(), place, range, start });
                variables.len() - 1
            });
        Error::check_limit(
            "the count of tunable numbers",
            number + 1,
            MOST_VARIABLES,
            "tune fewer, or lower an order",
        )?;
        let given = start.filter(|_| !matches!(self.binding, Binding::Free));
        Ok(self.netlist.tape.variable(number, given.unwrap_or_else(|| generic_value(range, number))))
    }
}
