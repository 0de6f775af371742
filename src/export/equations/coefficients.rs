//! The tape's numbers as expressions in the named gains.

use std::collections::{BTreeMap, HashMap};

use super::order::Writer;
use super::program::{Expr, Function, Gain, Line, Operator, Port, Slot};
use crate::diagram::{Node, Op, Place, Table, Variable};
use crate::digits::short;
use crate::formulation;

/// A longer expression gets a line of its own.
const MOST_PARTS: usize = 9;
/// One that is no longer than this is written out wherever it is needed.
const FEW_PARTS: usize = 2;

impl Writer<'_> {
    pub(super) fn add_gain(&mut self, name: String, values: Vec<f64>, is_list: bool, remark: String) -> Expr {
        self.program.gains.push(Gain { name, values, is_list, remark });
        Expr::Slot(Slot::Gain(self.program.gains.len() - 1))
    }

    /// Gives each variable of the tape its gain, or its place among the scheduling variables.
    pub(super) fn declare_variables(&mut self) {
        let (variables, diagram) = (&self.equations.netlist.variables, self.equations.diagram);
        self.variables = vec![Expr::Number(f64::NAN); variables.len()];
        let mut numbers: Vec<_> = (0..variables.len()).collect();
        numbers.sort_by_key(|k| diagram.tunables().position(|name| name == variables[*k].owner));
        let mut tables = HashMap::new();
        for number in numbers {
            let Variable { owner, place, range, start } = &variables[number];
            let (name, value) = (self.names.of(owner), vec![start.unwrap_or(0.0)]);
            let renamed = if name == *owner { String::new() } else { owner.clone() };
            self.variables[number] = match place {
                Place::Number => self.add_gain(name, value, false, renamed),
                Place::Entry(entry) => {
                    let name = self.names.fresh(&format!("{name}_{}", self.entry_name(owner, *entry)));
                    self.add_gain(name, value, false, String::new())
                }
                Place::Breakpoint(_) => {
                    tables.entry(owner).or_insert_with(|| self.table_values(owner)).clone()
                }
                Place::Schedule => {
                    let remark = format!("{owner}, designed from {} to {}", short(range.0), short(range.1));
                    self.program.schedule.push(Port { name, remark });
                    self.program.scheduled.push(number);
                    Expr::Slot(Slot::Schedule(self.program.schedule.len() - 1))
                }
            };
        }
    }

    /// `Kp` in a block with one input and one output, and `Kp_1_2` in a larger one.
    fn entry_name(&self, block: &str, entry: formulation::Variable) -> String {
        let is_wide = |other: &Variable| {
            other.owner == block
                && matches!(other.place, Place::Entry(formulation::Variable::Named(_, i, j)) if i + j > 0)
        };
        match entry {
            formulation::Variable::Named(gain, ..)
                if !self.equations.netlist.variables.iter().any(is_wide) =>
            {
                format!("{gain:?}")
            }
            _ => entry.to_string().replace(", ", "_").replace('(', "_").replace(')', ""),
        }
    }

    /// Adds a table's breakpoints, and right after them its values, which are returned.
    fn table_values(&mut self, owner: &str) -> Expr {
        let tunable = self.equations.diagram.tune.iter().find(|own| own.0 == owner);
        let (parameter, breakpoints) = tunable.and_then(|own| own.1.table.clone()).unwrap_or_default();
        let own = self.equations.netlist.variables.iter().filter(|variable| variable.owner == owner);
        let (values, name) = (own.filter_map(|variable| variable.start).collect(), self.names.of(owner));
        let axis = self.names.fresh(&format!("{name}_{parameter}"));
        self.add_gain(axis.clone(), breakpoints, true, format!("rising values of {parameter}"));
        self.add_gain(name, values, true, format!("{owner} at each of {axis}"))
    }

    /// The lines that compute the `coefficients`, and an expression for each.
    pub(super) fn coefficient_lines(&mut self, coefficients: &[Node]) -> (Vec<Line>, HashMap<Node, Expr>) {
        let (mut uses, mut pending) = (BTreeMap::<Node, usize>::new(), coefficients.to_vec());
        while let Some(node) = pending.pop() {
            let count = uses.entry(node).or_default();
            *count += 1;
            if *count == 1 {
                pending.extend(self.tape.operands(self.tape.op(node)));
            }
        }
        // A coefficient counts as shared, so that the equations show it by one name.
        coefficients.iter().for_each(|node| *uses.entry(*node).or_default() += 1);
        let (mut lines, mut known) = (Vec::new(), HashMap::new());
        for (node, count) in uses {
            let (mut expr, table) = self.expression(node, &known);
            let (parts, is_sign) = (expr.parts().len(), matches!(expr, Expr::Negated(_)));
            if table.is_some() || parts > if count > 1 { FEW_PARTS } else { MOST_PARTS } {
                let name = table.unwrap_or_else(|| self.names.fresh(&format!("c{}", lines.len() + 1)));
                let (slot, size) = (self.local(name), if is_sign { expr.negated() } else { expr });
                lines.push(Line::Set(slot, size, String::new()));
                expr = if is_sign { Expr::Slot(slot).negated() } else { Expr::Slot(slot) };
            }
            known.insert(node, expr);
        }
        (lines, known)
    }

    /// A node in terms of its operands, and its name if it is a table.
    fn expression(&self, node: Node, known: &HashMap<Node, Expr>) -> (Expr, Option<String>) {
        let at = |operand: Node| known[&operand].clone();
        let expr = match self.tape.op(node) {
            Op::Number(_) | Op::Held(..) => Expr::Number(self.tape.sample(node)),
            Op::Variable(number) => self.variables[number].clone(),
            Op::Add(a, b) => at(a).plus(at(b)),
            Op::Mul(a, b) => at(a).scaled(Operator::Multiply, at(b)),
            Op::Div(a, b) => at(a).scaled(Operator::Divide, at(b)),
            Op::Neg(a) => at(a).negated(),
            Op::Pow(a, b) => Expr::Call(Function::Power, vec![at(a), at(b)]),
            Op::Exp(a) => Expr::Call(Function::Exp, vec![at(a)]),
            Op::Table(number) => {
                let Table { argument, values, .. } = &self.tape.tables[number];
                let Expr::Slot(Slot::Gain(list)) = at(values[0]) else {
                    unreachable!("a controller's tables are named")
                };
                let operands = vec![Expr::Slot(Slot::Gain(list - 1)), at(values[0]), at(*argument)];
                return (Expr::Call(Function::Table, operands), Some(self.program.gains[list].name.clone()));
            }
        };
        (expr, None)
    }
}
