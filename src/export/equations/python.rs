//! A program as a Python module.

use super::listing::{INDENT, Listing, Syntax, indented};
use super::program::{Expr, Function, Gain, Port};
use crate::export::rows;
use crate::linalg::Mat;

const TABLE: &str = "

def table(at: tuple[float, ...], values: tuple[float, ...], x: float) -> float:
    \"\"\"Linear between the breakpoints, and constant outside.\"\"\"
    if x <= at[0]:
        return values[0]
    for k in range(1, len(at)):
        if x < at[k]:
            return values[k - 1] + (values[k] - values[k - 1]) * (x - at[k - 1]) / (at[k] - at[k - 1])
    return values[-1]
";

struct Python<'a>(&'a Listing<'a>);

pub(super) fn print(listing: &Listing<'_>) -> String {
    let python = Python(listing);
    let table = if listing.program.calls(Function::Table) { TABLE } else { "" };
    [python.opening(), python.classes(), table.into(), python.functions(), python.system()].concat()
}

impl Syntax for Python<'_> {
    const MARKS: [&'static str; 3] = ["#", "", ""];

    fn listing(&self) -> &Listing<'_> {
        self.0
    }

    fn state(&self, number: usize) -> String {
        format!("state[{number}]")
    }

    fn change(&self, number: usize) -> String {
        format!("change[{number}]")
    }

    fn gain(&self, name: &str) -> String {
        format!("Gains.{name}")
    }

    fn call(&self, function: Function, operands: &[Expr]) -> String {
        format!(
            "{}({})",
            ["math.pow", "math.exp", "min", "max", "table"][function as usize],
            self.list(operands)
        )
    }

    fn repeat(&self, count: usize) -> [String; 2] {
        [format!("for _ in range({count}):"), String::new()]
    }
}

impl Python<'_> {
    fn opening(&self) -> String {
        let usage = match (self.0.is_continuous(), self.0.dt) {
            (true, _) => {
                "Start from `state = reset()`. `rates(state, ...)` gives the signals and the states' derivatives."
            }
            (false, Some(_)) => "Call `state = reset()` once, then `step(state, ...)` every DT seconds.",
            (false, None) => "Call `state = reset()` once, then `step(state, ...)` as often as you can.",
        };
        let needs_math =
            [Function::Power, Function::Exp].into_iter().any(|function| self.0.program.calls(function));
        let period =
            self.0.seconds().map(|dt| format!("\nDT: float = {dt:?}  # seconds\n")).unwrap_or_default();
        format!(
            "{}\n{}from typing import NamedTuple\n{period}",
            self.0.opening("#", &[usage.into(), "That needs no package. `K` needs python-control.".into()]),
            if needs_math { "import math\n" } else { "" }
        )
    }

    fn annotated(&self, port: &Port, ending: &str) -> String {
        self.remarked(&format!("{}: float{ending}", port.name), &port.remark)
    }

    fn classes(&self) -> String {
        let gain = |gain: &Gain| {
            let (name, values) = (&gain.name, self.numbers(&gain.values));
            let code = match gain.is_list {
                true => format!("{name}: tuple[float, ...] = ({values},)"),
                false => format!("{name}: float = {values}"),
            };
            self.remarked(&code, &gain.remark)
        };
        let gains = match indented(self.0.program.used_gains().into_iter().map(gain)) {
            none if none.is_empty() => none,
            gains => {
                format!("\n\nclass Gains:\n{INDENT}\"\"\"Change them here, or at run time.\"\"\"\n\n{gains}")
            }
        };
        let outputs = indented(self.0.outputs().map(|port| self.annotated(port, "")));
        format!("{gains}\n\nclass Outputs(NamedTuple):\n{outputs}")
    }

    fn functions(&self) -> String {
        let count = self.0.program.states;
        let arguments = indented(self.0.arguments().map(|port| self.annotated(port, ",")));
        let outputs = self.0.outputs().map(|port| port.name.as_str()).collect::<Vec<_>>().join(", ");
        let (name, result, ending) = match self.0.is_continuous() {
            true => {
                ("rates", "tuple[Outputs, list[float]]", vec![format!("return Outputs({outputs}), change")])
            }
            false => {
                let sum = format!("state[:] = [state[i] + change[i] for i in range({count})]");
                ("step", "Outputs", vec![sum, format!("return Outputs({outputs})")])
            }
        };
        let body = indented(
            [vec![format!("change = [0.0] * {count}")], self.body(), vec![String::new()], ending].concat(),
        );
        format!(
            "\n\ndef reset() -> list[float]:\n{INDENT}return [0.0] * {count}\n\n\n\
             def {name}(\n{INDENT}state: list[float],\n{arguments}) -> {result}:\n{body}"
        )
    }

    fn system(&self) -> String {
        let (system, [inputs, outputs]) = (&self.0.system, self.0.system_names());
        let matrix = |matrix: &Mat| match matrix.is_empty() {
            true => vec![format!("{INDENT}[],")],
            false => {
                let rows = rows(matrix, |value| self.numbers(&[value]));
                let last = rows.len() - 1;
                let line = |(k, row)| {
                    format!(
                        "{INDENT}{}[{row}]{},",
                        if k == 0 { "[" } else { " " },
                        if k == last { "]" } else { "" }
                    )
                };
                rows.into_iter().enumerate().map(line).collect()
            }
        };
        let mut lines = vec!["K = control.ss(".into()];
        lines.extend([&system.a, &system.b, &system.c, &system.d].into_iter().flat_map(matrix));
        lines.extend(self.0.dt.map(|dt| format!("{INDENT}{dt:?},")));
        lines.extend([
            format!("{INDENT}inputs=[{inputs}],"),
            format!("{INDENT}outputs=[{outputs}],"),
            ")".into(),
        ]);
        format!(
            "\n\n{}\ntry:\n{INDENT}import control\nexcept ImportError:\n{INDENT}K = None\nelse:\n{}",
            self.remarked("", &self.0.about_system),
            indented(lines)
        )
    }
}
