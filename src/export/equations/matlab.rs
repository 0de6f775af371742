//! A program as a function file for MATLAB and Octave.

use super::listing::{INDENT, Listing, Syntax, indented};
use super::program::{Expr, Function, Gain};
use crate::export::rows;
use crate::linalg::Mat;

/// The body of the function that reads a table.
const TABLE: &str = "    % Linear between the breakpoints, and constant outside.
    if numel(at) == 1
        value = values;
    else
        value = interp1(at, values, min(max(x, at(1)), at(end)));
    end
";

struct Matlab<'a>(&'a Listing<'a>);

pub(super) fn print(listing: &Listing<'_>) -> String {
    let matlab = Matlab(listing);
    let table = format!("\nfunction value = {}_table(at, values, x)\n{TABLE}end\n", listing.name);
    let table = if listing.program.calls(Function::Table) { table } else { String::new() };
    [matlab.handles(), matlab.step(), table, matlab.system()].concat()
}

impl Syntax for Matlab<'_> {
    const MARKS: [&'static str; 3] = ["%", "", ";"];

    fn listing(&self) -> &Listing<'_> {
        self.0
    }

    fn state(&self, number: usize) -> String {
        format!("state({})", number + 1)
    }

    fn change(&self, number: usize) -> String {
        format!("change({})", number + 1)
    }

    fn gain(&self, name: &str) -> String {
        format!("gains.{name}")
    }

    fn call(&self, function: Function, operands: &[Expr]) -> String {
        let table = format!("{}_table", self.0.name);
        format!("{}({})", ["power", "exp", "min", "max", &table][function as usize], self.list(operands))
    }

    fn repeat(&self, count: usize) -> [String; 2] {
        [format!("for sweep = 1:{count}"), "end".into()]
    }
}

impl Matlab<'_> {
    /// The function's name, and its second result.
    fn role(&self) -> (&'static str, &'static str) {
        if self.0.is_continuous() { ("rates", "change") } else { ("step", "state") }
    }

    fn arguments(&self) -> String {
        self.0.arguments().map(|port| port.name.as_str()).collect::<Vec<_>>().join(", ")
    }

    /// The file's main function, which hands out the others.
    fn handles(&self) -> String {
        let (name, (role, result), arguments) = (self.0.name, self.role(), self.arguments());
        let pace = match (self.0.is_continuous(), self.0.dt) {
            (true, _) => "gives the signals and the states' derivatives",
            (false, Some(_)) => "is to be called every c.dt seconds",
            (false, None) => "is to be called as often as you can",
        };
        let usage = [
            format!("Start with c = {name}(); state = c.reset();"),
            format!("[out, {result}] = c.{role}(state, {arguments}) {pace}."),
            "That needs no toolbox. K = c.system() needs the control toolbox or package.".into(),
        ];
        let gain = |gain: &Gain| {
            let (open, close) = if gain.is_list { ("[", "]") } else { ("", "") };
            self.remarked(
                &format!("gains.{} = {open}{}{close};", gain.name, self.numbers(&gain.values)),
                &gain.remark,
            )
        };
        let mut lines = vec![self.remarked("gains = struct();", "Change them here.")];
        lines.extend(self.0.program.used_gains().into_iter().map(gain));
        lines.extend([String::new(), "c.gains = gains;".into()]);
        lines.extend(self.0.seconds().map(|dt| self.remarked(&format!("c.dt = {dt:?};"), "seconds")));
        lines.push(format!("c.reset = @() zeros({}, 1);", self.0.program.states));
        lines.push(format!("c.{role} = @(state, {arguments}) {name}_{role}(gains, state, {arguments});"));
        lines.push(format!("c.system = @{name}_system;"));
        format!("{}function c = {name}()\n{}end\n", self.0.opening("%", &usage), indented(lines))
    }

    fn step(&self) -> String {
        let (name, (role, result)) = (self.0.name, self.role());
        let described =
            self.0.arguments().map(|port| self.remarked("", &format!("{}: {}", port.name, port.remark)));
        let mut lines: Vec<_> = described.collect();
        lines.push(format!("change = zeros({}, 1);", self.0.program.states));
        lines.extend(self.body());
        lines.push(String::new());
        lines.extend(
            self.0.outputs().map(|port| self.remarked(&format!("out.{0} = {0};", port.name), &port.remark)),
        );
        lines.extend((!self.0.is_continuous()).then(|| "state = state(:) + change;".into()));
        let arguments = self.arguments();
        format!(
            "\nfunction [out, {result}] = {name}_{role}(gains, state, {arguments})\n{}end\n",
            indented(lines)
        )
    }

    fn system(&self) -> String {
        let (system, [inputs, outputs]) = (&self.0.system, self.0.system_names());
        let matrix = |(name, matrix): (&str, &Mat)| match matrix.is_empty() {
            true => format!("{name} = zeros({}, {});", matrix.nrows(), matrix.ncols()),
            false => {
                let rows = rows(matrix, |value| self.numbers(&[value]));
                format!("{name} = [{}];", rows.join(&format!(";\n{INDENT}{INDENT} ")))
            }
        };
        let mut lines = vec![self.remarked("", &self.0.about_system)];
        lines.extend([("A", &system.a), ("B", &system.b), ("C", &system.c), ("D", &system.d)].map(matrix));
        let period = self.0.dt.map(|dt| format!(", {dt:?}")).unwrap_or_default();
        lines.push(format!(
            "K = ss(A, B, C, D{period}, 'InputName', {{{inputs}}}, 'OutputName', {{{outputs}}});"
        ));
        lines.extend(crate::export::script::matlab_unit(self.0.unit));
        format!("\nfunction K = {}_system()\n{}end\n", self.0.name, indented(lines))
    }
}
