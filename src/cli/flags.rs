//! The library's messages name its options. Here they become the program's flags.
//!
//! "the option `max_gain`" becomes `--max-gain`, and "the option `method = auto`" becomes `--method auto`.

use eigenloop::Design;

const OPENING: &str = "the option `";

/// The library's words and the program's, where the rule does not give them.
const IRREGULAR: [(&str, &str); 9] = [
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
    let message = IRREGULAR.iter().fold(message.to_string(), |text, (old, new)| text.replace(old, new));
    let (mut reworded, mut rest) = (String::new(), message.as_str());
    while let Some((before, inside)) = rest.split_once(OPENING)
        && let Some((option, after)) = inside.split_once('`')
    {
        reworded.extend([before, &flag(option)]);
        rest = after;
    }
    reworded + rest
}

/// The flag for `name` or `name = value`. A value keeps its underscores.
fn flag(option: &str) -> String {
    match option.split_once(" = ") {
        Some((name, value)) => format!("{} {value}", flag(name)),
        None => format!("--{}", option.replace('_', "-")),
    }
}

pub fn reword_all<'a>(messages: impl IntoIterator<Item = &'a mut String>) {
    messages.into_iter().for_each(|message| *message = reword(message));
}

/// A design whose warnings and reason are ready to print or save.
pub fn reword_design(mut design: Design) -> Design {
    reword_all(design.warnings.iter_mut().chain(&mut design.reason));
    design
}
