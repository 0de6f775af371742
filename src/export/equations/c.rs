//! A program as C99.

use super::listing::{Listing, Syntax, indented};
use super::program::{Expr, Function, Port, Slot};
use crate::export::Precision;
use crate::export::c::{COMPENSATED_SUM, PLAIN_SUM, expanded};

const MIN: &str = "\nstatic REAL @_min(REAL value, REAL most) { return value > most ? most : value; }\n";
const MAX: &str = "\nstatic REAL @_max(REAL value, REAL least) { return value < least ? least : value; }\n";
const TABLE: &str = "
/* Linear between the breakpoints, and constant outside. */
static REAL @_table(const REAL *at, const REAL *values, REAL x, int count)
{
    if (x <= at[0]) return values[0];
    for (int k = 1; k < count; k++) {
        if (x < at[k]) return values[k - 1] + (values[k] - values[k - 1]) * (x - at[k - 1]) / (at[k] - at[k - 1]);
    }
    return values[count - 1];
}
";

struct C<'a>(&'a Listing<'a>);

pub(super) fn print(listing: &Listing<'_>) -> String {
    let c = C(listing);
    [c.interface(), c.gains(), c.helpers(), c.reset(), c.step()].concat()
}

impl Syntax for C<'_> {
    const MARKS: [&'static str; 3] = ["/*", " */", ";"];

    fn listing(&self) -> &Listing<'_> {
        self.0
    }

    fn state(&self, number: usize) -> String {
        format!("state->x[{number}]")
    }

    fn change(&self, number: usize) -> String {
        format!("change[{number}]")
    }

    fn gain(&self, name: &str) -> String {
        format!("{}_gains.{name}", self.0.name)
    }

    fn input(&self, name: &str) -> String {
        format!("in->{name}")
    }

    fn declaration(&self) -> String {
        self.fixed("REAL ")
    }

    fn call(&self, function: Function, operands: &[Expr]) -> String {
        let (name, list) = (self.0.name, self.list(operands));
        match (function, &operands[0]) {
            (Function::Power, _) => format!("{}({list})", self.library("pow")),
            (Function::Exp, _) => format!("{}({list})", self.library("exp")),
            (Function::Min, _) => format!("{name}_min({list})"),
            (Function::Max, _) => format!("{name}_max({list})"),
            (Function::Table, Expr::Slot(Slot::Gain(at))) => {
                format!("{name}_table({list}, {})", self.0.program.gains[*at].values.len())
            }
            (Function::Table, _) => unreachable!("a table's lists are gains"),
        }
    }

    fn repeat(&self, count: usize) -> [String; 2] {
        [format!("for (int sweep = 0; sweep < {count}; sweep++) {{"), "}".into()]
    }
}

impl C<'_> {
    /// Text that holds nothing of the user's, with `@`, `$` and `REAL` filled in.
    fn fixed(&self, template: &str) -> String {
        expanded(template, self.0.name, self.0.precision)
    }

    fn library(&self, function: &str) -> String {
        format!("{function}{}", if self.0.precision == Precision::Single { "f" } else { "" })
    }

    fn has_states(&self) -> bool {
        self.0.program.states > 0
    }

    fn has_carry(&self) -> bool {
        self.has_states() && self.0.precision == Precision::Single
    }

    fn signature(&self) -> String {
        let schedule =
            self.0.program.schedule.iter().map(|port| format!("{}{}, ", self.declaration(), port.name));
        let opening = self.fixed("void @_step(@_state *state, const @_inputs *in, ");
        opening + &schedule.collect::<String>() + &self.fixed("@_outputs *out)")
    }

    fn structure<'p>(&self, suffix: &str, members: impl Iterator<Item = &'p Port>) -> String {
        let member =
            |port: &Port| self.remarked(&format!("{}{};", self.declaration(), port.name), &port.remark);
        format!("typedef struct {{\n{}}} {}_{suffix};\n\n", indented(members.map(member)), self.0.name)
    }

    fn interface(&self) -> String {
        let (listing, program) = (self.0, self.0.program);
        let calls: Vec<_> = [(Function::Power, "pow"), (Function::Exp, "exp")]
            .into_iter()
            .filter(|(function, _)| program.calls(*function))
            .map(|(_, name)| self.library(name))
            .collect();
        let pace = if listing.dt.is_some() { "every $_DT seconds" } else { "as often as you can" };
        let usage = [
            match calls.is_empty() {
                true => "C99, with no allocation and no library call.".into(),
                false => format!("C99, with no allocation. It calls {}, so link with -lm.", calls.join(" and ")),
            },
            self.fixed(&format!("Call @_reset once, then @_step {pace}.")),
            self.fixed("Compile this file as it is. For the declarations alone, define $_DECLARATIONS_ONLY and include it."),
        ];
        let period =
            listing.seconds().map(|dt| format!("#define $_DT {dt:?} /* seconds */\n")).unwrap_or_default();
        let members = [
            (self.has_states(), "REAL x[$_NX];"),
            (self.has_carry(), "REAL carry[$_NX]; /* what rounding has kept out of x */"),
            (!self.has_states(), "char unused; /* a static controller has no states */"),
        ];
        let members = indented(members.into_iter().filter(|member| member.0).map(|member| member.1.into()));
        [
            format!("/*{} */\n", &listing.opening(" *", &usage)[2..]),
            self.fixed("#ifndef $_DECLARED\n#define $_DECLARED\n\n"),
            self.fixed(&format!("#define $_NX {} /* states */\n{period}\n", program.states)),
            self.structure("inputs", program.inputs.iter()),
            self.structure("outputs", listing.outputs()),
            self.fixed(&format!(
                "typedef struct {{\n{members}}} @_state;\n\nvoid @_reset(@_state *state);\n"
            )),
            self.signature(),
            self.fixed(";\n\n#endif\n\n#ifndef $_DECLARATIONS_ONLY\n"),
        ]
        .concat()
    }

    fn gains(&self) -> String {
        let (mut members, mut values) = (Vec::new(), Vec::new());
        for gain in self.0.program.used_gains() {
            let (size, value) = match (gain.is_list, self.numbers(&gain.values)) {
                (true, list) => (format!("[{}]", gain.values.len()), format!("{{{list}}}")),
                (false, number) => (String::new(), number),
            };
            members.push(format!("{}{}{size};", self.declaration(), gain.name));
            values.push(self.remarked(&format!(".{} = {value},", gain.name), &gain.remark));
        }
        if members.is_empty() {
            return String::new();
        }
        format!(
            "\n/* Change them here. To change them at run time, remove `const`. */\nstatic const struct {{\n{}}} {}_gains = {{\n{}}};\n",
            indented(members),
            self.0.name,
            indented(values)
        )
    }

    /// The library's functions are declared here, since the macros of math.h could collide with the user's names.
    fn helpers(&self) -> String {
        let helpers = [
            (Function::Power, format!("\nREAL {}(REAL, REAL);\n", self.library("pow"))),
            (Function::Exp, format!("\nREAL {}(REAL);\n", self.library("exp"))),
            (Function::Min, MIN.into()),
            (Function::Max, MAX.into()),
            (Function::Table, TABLE.into()),
        ];
        helpers
            .iter()
            .filter(|helper| self.0.program.calls(helper.0))
            .map(|helper| self.fixed(&helper.1))
            .collect()
    }

    fn reset(&self) -> String {
        let lines = [
            (self.has_states(), "for (int i = 0; i < $_NX; i++) state->x[i] = 0;"),
            (self.has_carry(), "for (int i = 0; i < $_NX; i++) state->carry[i] = 0;"),
            (!self.has_states(), "state->unused = 0;"),
        ];
        let body = indented(lines.into_iter().filter(|line| line.0).map(|line| line.1.into()));
        self.fixed(&format!("\nvoid @_reset(@_state *state)\n{{\n{body}}}\n"))
    }

    fn step(&self) -> String {
        let (program, reads) = (self.0.program, self.0.program.reads());
        let mut lines =
            vec![self.fixed(if self.has_states() { "REAL change[$_NX];" } else { "(void)state;" })];
        lines.extend((!reads.iter().any(|slot| matches!(slot, Slot::Input(_)))).then(|| "(void)in;".into()));
        let idle = (0..program.schedule.len()).map(Slot::Schedule).filter(|slot| !reads.contains(slot));
        lines.extend(idle.map(|slot| format!("(void){};", self.slot(slot))));
        lines.extend(self.body());
        lines.push(String::new());
        lines.extend(self.0.outputs().map(|port| format!("out->{0} = {0};", port.name)));
        let sum = match self.has_states() {
            true => self.fixed(if self.has_carry() { COMPENSATED_SUM } else { PLAIN_SUM }) + "\n",
            false => String::new(),
        };
        format!("\n{}\n{{\n{}{sum}}}\n\n#endif\n", self.signature(), indented(lines))
    }
}
