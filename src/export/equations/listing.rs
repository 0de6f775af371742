//! What the three languages print alike: expressions, assignments and the opening comment.

use std::collections::BTreeSet;

use super::names::comment;
use super::program::{Expr, Function, Line, Operator, Port, Program, Slot};
use crate::export::Precision;
use crate::lti::{StateSpace, TimeUnit};

pub(super) const INDENT: &str = "    ";

/// Everything that a file is printed from.
pub(super) struct Listing<'a> {
    pub program: &'a Program,
    /// The prefix of its names.
    pub name: &'a str,
    pub precision: Precision,
    pub unit: TimeUnit,
    /// The sample time, in the diagram's unit.
    pub dt: Option<f64>,
    /// The lines of the opening comment that hold in every language.
    pub preface: Vec<String>,
    /// The linear controller, from the inputs to the outputs for the plant, and what to say of it.
    pub system: StateSpace,
    pub about_system: String,
}

/// How one language writes the parts of a program.
pub(super) trait Syntax {
    /// What opens a comment, what closes it, and what ends a statement.
    const MARKS: [&'static str; 3];

    fn listing(&self) -> &Listing<'_>;
    fn state(&self, number: usize) -> String;
    fn change(&self, number: usize) -> String;
    fn gain(&self, name: &str) -> String;
    fn call(&self, function: Function, operands: &[Expr]) -> String;
    /// The lines before and after the body of a loop; the second may be empty.
    fn repeat(&self, count: usize) -> [String; 2];

    fn input(&self, name: &str) -> String {
        name.into()
    }

    /// What stands before a local where it is first set.
    fn declaration(&self) -> String {
        String::new()
    }

    fn slot(&self, slot: Slot) -> String {
        let program = self.listing().program;
        match slot {
            Slot::Input(k) => self.input(&program.inputs[k].name),
            Slot::Schedule(k) => program.schedule[k].name.clone(),
            Slot::Gain(k) => self.gain(&program.gains[k].name),
            Slot::State(k) => self.state(k),
            Slot::Change(k) => self.change(k),
            Slot::Local(k) => program.locals[k].clone(),
        }
    }

    fn list(&self, operands: &[Expr]) -> String {
        operands.iter().map(|operand| self.expression(operand)).collect::<Vec<_>>().join(", ")
    }

    fn numbers(&self, values: &[f64]) -> String {
        self.list(&values.iter().copied().map(Expr::Number).collect::<Vec<_>>())
    }

    /// Brackets keep the order of the operations, and so their rounding.
    fn expression(&self, expr: &Expr) -> String {
        let operand = |inner: &Expr, least: u8| match self.expression(inner) {
            text if binding(inner) < least => format!("({text})"),
            text => text,
        };
        match expr {
            Expr::Number(value) => self.listing().precision.literal(*value),
            Expr::Slot(slot) => self.slot(*slot),
            Expr::Negated(inner) => format!("-{}", operand(inner, PRODUCT)),
            Expr::Binary(operator, sides) => {
                let (sign, own) = (["+", "-", "*", "/"][*operator as usize], binding(expr));
                format!("{} {sign} {}", operand(&sides[0], own), operand(&sides[1], own + 1))
            }
            Expr::Call(function, operands) => self.call(*function, operands),
        }
    }

    /// Code with a comment after it, if there is anything to say.
    fn remarked(&self, code: &str, remark: &str) -> String {
        let [open, close, _] = Self::MARKS;
        match (code, comment(remark)) {
            (_, remark) if remark.is_empty() => code.into(),
            ("", remark) => format!("{open} {remark}{close}"),
            (_, remark) => format!("{code}  {open} {remark}{close}"),
        }
    }

    /// The program's lines, with an empty one before each paragraph.
    fn body(&self) -> Vec<String> {
        let (mut lines, mut declared) = (Vec::new(), BTreeSet::new());
        let mut set = |slot: Slot, value: &Expr| {
            let is_new = matches!(slot, Slot::Local(_)) && declared.insert(slot);
            let kind = if is_new { self.declaration() } else { String::new() };
            format!("{kind}{} = {}{}", self.slot(slot), self.expression(value), Self::MARKS[2])
        };
        for line in &self.listing().program.lines {
            match line {
                Line::Heading(text) => lines.extend([String::new(), self.remarked("", text)]),
                Line::Set(slot, value, remark) => lines.push(self.remarked(&set(*slot, value), remark)),
                Line::Repeat(count, body) => {
                    let [opening, closing] = self.repeat(*count);
                    lines.push(
                        self.remarked(&opening, "limits that act on each other, swept until they agree"),
                    );
                    lines.extend(body.iter().map(|(slot, value)| format!("{INDENT}{}", set(*slot, value))));
                    lines.extend(Some(closing).filter(|closing| !closing.is_empty()));
                }
            }
        }
        lines
    }
}

const SUM: u8 = 0;
const PRODUCT: u8 = 1;
const ATOM: u8 = 2;

/// How tightly an expression holds together.
fn binding(expr: &Expr) -> u8 {
    match expr {
        Expr::Number(value) if value.is_sign_negative() => SUM,
        Expr::Negated(_) | Expr::Binary(Operator::Add | Operator::Subtract, _) => SUM,
        Expr::Binary(..) => PRODUCT,
        _ => ATOM,
    }
}

/// The lines of a function's body, as text.
pub(super) fn indented(lines: impl IntoIterator<Item = String>) -> String {
    lines
        .into_iter()
        .map(|line| if line.is_empty() { "\n".into() } else { format!("{INDENT}{line}\n") })
        .collect()
}

impl Listing<'_> {
    /// The opening comment, with `mark` before each line and the language's `usage` at its end.
    pub fn opening(&self, mark: &str, usage: &[String]) -> String {
        let line = |text: &String| format!("{mark} {}", comment(text)).trim_end().to_string() + "\n";
        self.preface.iter().chain([&String::new()]).chain(usage).map(line).collect()
    }

    /// Whether it has states and is not sampled, so that its program gives their derivatives.
    pub fn is_continuous(&self) -> bool {
        self.dt.is_none() && self.program.states > 0
    }

    pub fn seconds(&self) -> Option<f64> {
        self.dt.map(|dt| dt * self.unit.seconds())
    }

    /// The inputs, then the scheduling variables.
    pub fn arguments(&self) -> impl Iterator<Item = &Port> {
        self.program.inputs.iter().chain(&self.program.schedule)
    }

    pub fn outputs(&self) -> impl Iterator<Item = &Port> {
        self.program.outputs.iter().map(|output| &output.0)
    }

    /// The names of the system's inputs and of its outputs, each in single quotes.
    pub fn system_names(&self) -> [String; 2] {
        let quoted = |ports: Vec<&Port>| {
            ports.iter().map(|port| format!("'{}'", port.name)).collect::<Vec<_>>().join(", ")
        };
        [self.program.inputs.iter().collect(), self.outputs().take(self.system.outputs()).collect()]
            .map(quoted)
    }
}
