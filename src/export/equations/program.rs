//! One step of a controller as a list of assignments, and a machine that runs it.

use std::collections::BTreeSet;

use crate::diagram::shares;

/// A place that holds a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Slot {
    Input(usize),
    /// The scheduling variable with this number.
    Schedule(usize),
    /// The [`Gain`] with this number.
    Gain(usize),
    State(usize),
    /// A state's change over this sample, or its derivative.
    Change(usize),
    Local(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Function {
    Power,
    Exp,
    Min,
    Max,
    /// Of breakpoints, values and an argument.
    Table,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Expr {
    Number(f64),
    Slot(Slot),
    Negated(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    Call(Function, Vec<Expr>),
}

impl Expr {
    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new([left, right]))
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Number(value) => Self::Number(-value),
            Self::Negated(inner) => *inner,
            other => Self::Negated(other.into()),
        }
    }

    /// Whether it has a minus sign in front, and what follows that.
    fn signed(self) -> (bool, Self) {
        let is_negative =
            matches!(self, Self::Negated(_)) || matches!(self, Self::Number(value) if value < 0.0);
        (is_negative, if is_negative { self.negated() } else { self })
    }

    pub fn plus(self, other: Self) -> Self {
        match (self.signed(), other.signed()) {
            ((false, left), (false, right)) => Self::binary(Operator::Add, left, right),
            ((false, left), (true, right)) | ((true, right), (false, left)) => {
                Self::binary(Operator::Subtract, left, right)
            }
            ((true, left), (true, right)) => Self::binary(Operator::Add, left, right).negated(),
        }
    }

    /// A product or a quotient, with its sign in front.
    pub fn scaled(self, operator: Operator, other: Self) -> Self {
        let ((first, left), (second, right)) = (self.signed(), other.signed());
        let is_unit = operator == Operator::Multiply && left == Self::Number(1.0);
        let size = if is_unit { right } else { Self::binary(operator, left, right) };
        if first == second { size } else { size.negated() }
    }

    /// Itself and everything inside it.
    pub fn parts(&self) -> Vec<&Self> {
        let inside = match self {
            Self::Number(_) | Self::Slot(_) => &[][..],
            Self::Negated(inner) => std::slice::from_ref(&**inner),
            Self::Binary(_, operands) => &operands[..],
            Self::Call(_, operands) => operands,
        };
        [self].into_iter().chain(inside.iter().flat_map(Self::parts)).collect()
    }

    fn slots(&self) -> impl Iterator<Item = Slot> {
        self.parts()
            .into_iter()
            .filter_map(|part| if let Self::Slot(slot) = part { Some(*slot) } else { None })
    }
}

#[derive(Clone, Debug)]
pub(super) enum Line {
    /// A comment that opens a paragraph.
    Heading(String),
    /// An assignment, with a remark that may be empty.
    Set(Slot, Expr, String),
    /// Assignments that run so many times.
    Repeat(usize, Vec<(Slot, Expr)>),
}

/// A number or a table that the user may change.
#[derive(Clone, Debug)]
pub(super) struct Gain {
    pub name: String,
    pub values: Vec<f64>,
    pub is_list: bool,
    pub remark: String,
}

/// A signal or a scheduling variable, as the code's caller sees it.
#[derive(Clone, Debug)]
pub(super) struct Port {
    pub name: String,
    pub remark: String,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    pub(super) inputs: Vec<Port>,
    pub(super) schedule: Vec<Port>,
    /// Each named signal of the controller, with its wire and its local. Those for the plant come first.
    pub(super) outputs: Vec<(Port, usize, usize)>,
    pub(super) gains: Vec<Gain>,
    pub(super) locals: Vec<String>,
    pub(super) states: usize,
    pub(super) lines: Vec<Line>,
    /// The tape's variable for each scheduling variable.
    pub(super) scheduled: Vec<usize>,
}

impl Program {
    /// Every part of every right side.
    pub(super) fn parts(&self) -> impl Iterator<Item = &Expr> {
        let sides = self.lines.iter().flat_map(|line| match line {
            Line::Heading(_) => Vec::new(),
            Line::Set(_, value, _) => vec![value],
            Line::Repeat(_, body) => body.iter().map(|(_, value)| value).collect(),
        });
        sides.flat_map(Expr::parts)
    }

    /// About how many operations one step takes.
    pub fn size(&self) -> usize {
        self.parts().count()
    }

    pub(super) fn reads(&self) -> BTreeSet<Slot> {
        self.parts().filter_map(|part| if let Expr::Slot(slot) = part { Some(*slot) } else { None }).collect()
    }

    pub(super) fn calls(&self, function: Function) -> bool {
        self.parts().any(|part| matches!(part, Expr::Call(own, _) if *own == function))
    }

    /// The gains that it reads.
    pub(super) fn used_gains(&self) -> Vec<&Gain> {
        let reads = self.reads();
        (0..self.gains.len()).filter(|k| reads.contains(&Slot::Gain(*k))).map(|k| &self.gains[k]).collect()
    }

    /// Drops what neither an output nor a state depends on, of which a compiler would warn.
    pub(super) fn prune(&mut self) {
        let mut needed: BTreeSet<_> = self.outputs.iter().map(|output| Slot::Local(output.2)).collect();
        let (mut kept, mut has_body) = (Vec::new(), false);
        while let Some(line) = self.lines.pop() {
            match &line {
                Line::Heading(_) if !has_body => continue,
                Line::Heading(_) => {}
                Line::Set(slot @ Slot::Local(_), ..) if !needed.contains(slot) => continue,
                Line::Set(_, value, _) => needed.extend(value.slots()),
                Line::Repeat(_, body) => needed.extend(body.iter().flat_map(|(_, value)| value.slots())),
            }
            has_body = !matches!(line, Line::Heading(_));
            kept.push(line);
        }
        self.lines = kept.into_iter().rev().collect();
    }
}

/// A sampled controller that runs its program in double precision, as exported code does.
pub(crate) struct Machine<'a> {
    program: &'a Program,
    schedule: Vec<f64>,
    inputs: Vec<f64>,
    states: Vec<f64>,
    changes: Vec<f64>,
    locals: Vec<f64>,
}

impl<'a> Machine<'a> {
    /// At rest, with the schedule that these `variables` of the tape give.
    pub fn new(program: &'a Program, variables: &[f64]) -> Self {
        let [states, changes, locals] =
            [program.states, program.states, program.locals.len()].map(|n| vec![0.0; n]);
        let schedule = program.scheduled.iter().map(|k| variables[*k]).collect();
        Self { program, schedule, inputs: Vec::new(), states, changes, locals }
    }

    /// Runs one sample, and sets the controller's named signals among the `wires`.
    pub fn step(&mut self, inputs: Vec<f64>, wires: &mut [f64]) {
        self.inputs = inputs;
        for line in &self.program.lines {
            match line {
                Line::Heading(_) => {}
                Line::Set(slot, value, _) => self.set(*slot, value),
                Line::Repeat(count, body) => {
                    (0..*count).flat_map(|_| body).for_each(|(slot, value)| self.set(*slot, value));
                }
            }
        }
        self.states.iter_mut().zip(&self.changes).for_each(|(state, change)| *state += change);
        self.program.outputs.iter().for_each(|(_, wire, local)| wires[*wire] = self.locals[*local]);
    }

    fn set(&mut self, slot: Slot, value: &Expr) {
        match slot {
            Slot::Change(k) => self.changes[k] = self.value(value),
            Slot::Local(k) => self.locals[k] = self.value(value),
            _ => unreachable!("only changes and locals are assigned"),
        }
    }

    fn value(&self, expr: &Expr) -> f64 {
        match expr {
            Expr::Number(value) => *value,
            Expr::Slot(Slot::Input(k)) => self.inputs[*k],
            Expr::Slot(Slot::Schedule(k)) => self.schedule[*k],
            Expr::Slot(Slot::Gain(k)) => self.program.gains[*k].values[0],
            Expr::Slot(Slot::State(k)) => self.states[*k],
            Expr::Slot(Slot::Change(k)) => self.changes[*k],
            Expr::Slot(Slot::Local(k)) => self.locals[*k],
            Expr::Negated(inner) => -self.value(inner),
            Expr::Binary(operator, operands) => {
                let (left, right) = (self.value(&operands[0]), self.value(&operands[1]));
                match operator {
                    Operator::Add => left + right,
                    Operator::Subtract => left - right,
                    Operator::Multiply => left * right,
                    Operator::Divide => left / right,
                }
            }
            Expr::Call(function, operands) => self.call(*function, operands),
        }
    }

    fn call(&self, function: Function, operands: &[Expr]) -> f64 {
        let at = |k: usize| self.value(&operands[k]);
        let list = |k: usize| match operands[k] {
            Expr::Slot(Slot::Gain(gain)) => &self.program.gains[gain].values,
            _ => unreachable!("a table's lists are gains"),
        };
        match function {
            Function::Power => at(0).powf(at(1)),
            Function::Exp => at(0).exp(),
            Function::Min => at(0).min(at(1)),
            Function::Max => at(0).max(at(1)),
            Function::Table => shares(list(0), at(2)).iter().map(|(k, share)| share * list(1)[*k]).sum(),
        }
    }
}
