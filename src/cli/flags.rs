//! The library's messages name its options. Here they become the program's flags.
//!
//! "the option `max_gain`" becomes `--max-gain`, and "the option `method = auto`" becomes `--method auto`.

use crate::Design;
use crate::command::wording::respell;

/// The library's words and the program's, where the rule does not give them.
const IRREGULAR: &[(&str, &str)] = &[
    ("the option `recheck_on`", "--plant"),
    ("the option `tight_lower_bound`", "--lower-bound"),
    ("the option `anti_windup = false`", "--no-anti-windup"),
    ("the option `descriptor` with ", "--descriptor "),
    ("sample it first with `StateSpace::sample`", "give the sample time in seconds with --dt"),
    ("sample it first with `Diagram::sampled_for_export`", "give the sample time in seconds with --dt"),
    ("give a step, a ramp or a table for", "give --step, --ramp or --inputs for"),
    ("`write_design` writes one", "`synth --out` writes one"),
    ("`DiagramJob::score` makes", "`analyze JOB --controller FILE --json` makes"),
    ("its `Document` has", "--json has"),
];

/// A message of the library, with flags in place of its options.
pub fn reword(message: &str) -> String {
    respell(message, IRREGULAR, flag)
}

/// A value keeps its underscores.
fn flag(name: &str, value: Option<&str>) -> String {
    let flag = format!("--{}", name.replace('_', "-"));
    value.map_or(flag.clone(), |value| format!("{flag} {value}"))
}

pub fn reword_all<'a>(messages: impl IntoIterator<Item = &'a mut String>) {
    messages.into_iter().for_each(|message| *message = reword(message));
}

/// A design whose warnings and reason are ready to print or save.
pub fn reword_design(mut design: Design) -> Design {
    reword_all(design.warnings.iter_mut().chain(&mut design.reason));
    design
}

#[cfg(test)]
mod tests {
    #[test]
    fn options_become_flags() {
        for (library, program) in [
            ("raise the option `max_gain`, or `K`", "raise --max-gain, or `K`"),
            (
                "the option `method = centers`: use the option `method = auto`",
                "--method centers: use --method auto",
            ),
            ("the option `tight_lower_bound` takes", "--lower-bound takes"),
            ("pass the option `anti_windup = false`", "pass --no-anti-windup"),
            ("the option `descriptor` with the option `ignore = T_s,M`", "--descriptor --ignore T_s,M"),
            ("the option `unclosed", "the option `unclosed"),
        ] {
            assert_eq!(super::reword(library), program);
        }
    }
}
