//! From rows that are in order to the program's lines, with the limits and their anti-windup.

use std::collections::HashMap;

use super::law::{Equations, Limit};
use super::order::{Draft, Entry, Writer};
use super::program::{Expr, Function, Line, Operator, Program, Slot};
use crate::diagram::{Node, Var};

/// A longer sum goes on in the next assignment.
const MOST_TERMS: usize = 8;

impl Writer<'_> {
    pub(super) fn finish(mut self) -> Program {
        let entries = std::mem::take(&mut self.entries);
        let drafts = entries.iter().flat_map(|entry| match entry {
            Entry::Heading(_) => &[][..],
            Entry::Set(draft) => std::slice::from_ref(draft),
            Entry::Repeat(_, body) => body,
        });
        let nodes: Vec<_> = drafts.flat_map(|draft| draft.row.0.values().copied()).collect();
        let (computed, known) = self.coefficient_lines(&nodes);
        let ends: Vec<_> = self.equations.limits.iter().map(|limit| self.ends(limit)).collect();
        let mut lines =
            [vec![Line::Heading("Coefficients that follow from the gains".into())], computed].concat();
        for entry in entries {
            match entry {
                Entry::Heading(text) => lines.push(Line::Heading(text)),
                Entry::Set(mut draft) => {
                    let values = self.assignments(&draft, &known, &ends).into_iter();
                    lines.extend(
                        values.map(|(slot, value)| Line::Set(slot, value, std::mem::take(&mut draft.remark))),
                    );
                }
                Entry::Repeat(count, body) => {
                    let body = body.iter().flat_map(|draft| self.assignments(draft, &known, &ends));
                    lines.push(Line::Repeat(count, body.collect()));
                }
            }
        }
        lines.push(Line::Heading("Anti-windup: slow states follow what the limits cut off".into()));
        (0..ends.len()).for_each(|limit| lines.extend(self.tracking_lines(limit)));
        self.program.lines = lines;
        self.program.prune();
        self.program
    }

    /// A gain for each finite end of a limit, with the function that applies it.
    fn ends(&mut self, limit: &Limit) -> Vec<(Function, Expr)> {
        let signal = self.names.of(self.equations.netlist.name(limit.wire));
        let ends = [(Function::Max, "min", limit.low), (Function::Min, "max", limit.high)];
        let named = |(function, suffix, value)| {
            let name = self.names.fresh(&format!("{signal}_{suffix}"));
            (function, self.add_gain(name, vec![value], false, String::new()))
        };
        ends.into_iter().filter(|end| end.2.is_finite()).map(named).collect()
    }

    fn assignments(
        &mut self,
        draft: &Draft,
        known: &HashMap<Node, Expr>,
        ends: &[Vec<(Function, Expr)>],
    ) -> Vec<(Slot, Expr)> {
        let term = |(var, node): (&Var, &Node)| {
            let slot = match *var {
                Var::State(k) => Slot::State(k),
                Var::Input(k) => Slot::Input(k),
                Var::Wire(wire) => self.slot(wire),
            };
            known[node].clone().scaled(Operator::Multiply, Expr::Slot(slot))
        };
        let terms: Vec<_> = draft.row.0.iter().map(term).collect();
        let sum = |(k, chunk): (usize, &[Expr])| {
            (k > 0)
                .then_some(Expr::Slot(draft.slot))
                .into_iter()
                .chain(chunk.iter().cloned())
                .reduce(Expr::plus)
        };
        let mut sums: Vec<_> = terms.chunks(MOST_TERMS).enumerate().filter_map(sum).collect();
        let (last, ends) =
            (sums.pop().unwrap_or(Expr::Number(0.0)), draft.limit.map_or(&[][..], |k| &ends[k]));
        sums.push(
            ends.iter().fold(last, |value, (function, end)| Expr::Call(*function, vec![value, end.clone()])),
        );
        sums.into_iter().map(|value| (draft.slot, value)).collect()
    }

    fn tracking_lines(&mut self, limit: usize) -> Vec<Line> {
        let Equations { netlist, limits, tracking, states, .. } = self.equations;
        let signal = self.names.of(netlist.name(limits[limit].wire));
        let [clipped, unclipped] =
            [limits[limit].wire, self.unclipped(limit)].map(|wire| Expr::Slot(self.slot(wire)));
        let name = self.names.fresh(&format!("{signal}_cut"));
        let cut = self.local(name);
        let mut lines = vec![Line::Set(cut, clipped.plus(unclipped.negated()), String::new())];
        for (count, k) in (1..).zip((0..states.len()).filter(|k| tracking[(*k, limit)] != 0.0)) {
            let stage = netlist.stage_of(states[k]);
            let remark = format!("anti-windup for {} in {}", self.section(stage), stage.equation);
            let name = self.names.fresh(&format!("{signal}_tracking_{count}"));
            let gain = self.add_gain(name, vec![tracking[(k, limit)]], false, remark);
            let value = Expr::Slot(Slot::Change(k)).plus(gain.scaled(Operator::Multiply, Expr::Slot(cut)));
            lines.push(Line::Set(Slot::Change(k), value, String::new()));
        }
        lines
    }
}
