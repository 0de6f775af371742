//! The library's messages name its options. Here they become keywords.

use crate::command::wording::respell;
use crate::formats::{Document, Item};

/// An option and its keyword, where they differ.
const RENAMED: [(&str, &str); 6] = [
    ("plant", "which"),
    ("recheck_on", "plant"),
    ("from", "from_"),
    ("out", "path"),
    ("tight_lower_bound", "lower_bound"),
    ("start_from", "start"),
];

const IRREGULAR: &[(&str, &str)] = &[
    ("the option `descriptor` with ", "`descriptor=True` with "),
    ("sample it first with `StateSpace::sample`", "give the sample time in seconds as `dt`"),
    ("sample it first with `Diagram::sampled_for_export`", "give the sample time in seconds as `dt`"),
    ("give a step, a ramp or a table for", "give `step`, `ramp` or `inputs` for"),
    ("`write_design` writes one", "`tune` and `synth` make one"),
    ("`DiagramJob::score` makes", "`analyze` makes"),
    (
        "dt: the job gives another value; make them equal",
        "its sample time is not the job's or the plant's; give both the same dt",
    ),
    ("controller: the controller: ", ""),
    ("its `Document` has", "the result has"),
    ("sample it with `convert` and its option `dt`", "sample it with the command `eigenloop convert`"),
];

/// A file states the sign of its controller by a key. Values take it from a keyword.
const SIGNS: [(&str, &str); 2] = [
    ("`feedback: negative`", "`feedback=\"negative\"`"),
    ("`feedback: positive`", "`feedback=\"positive\"`"),
];

/// The keys of a result under which there are messages.
const MESSAGES: [&str; 3] = ["warnings", "reason", "detail"];

pub fn keyword(option: &str) -> &str {
    RENAMED.iter().find(|names| names.0 == option).map_or(option, |names| names.1)
}

pub fn reword(message: &str) -> String {
    let is_of_values = ["controller: ", "design: "].iter().any(|name| message.starts_with(name));
    respell(message, &[IRREGULAR, if is_of_values { &SIGNS } else { &[] }].concat(), |option, value| {
        let value = match value {
            None => String::new(),
            Some("false") => "=False".into(),
            Some(word) => format!("=\"{}\"", word.trim_matches(['\'', '"'])),
        };
        format!("`{}{value}`", keyword(option))
    })
}

/// A result whose messages are reworded.
pub fn reworded(result: impl Into<Document>) -> Document {
    within(result.into(), false)
}

fn within(values: Document, is_message: bool) -> Document {
    match Item::from(values) {
        Item::Text(text) if is_message => reword(&text).into(),
        Item::List(items) => Document::list(items.into_iter().map(|item| within(item, is_message))),
        Item::Object(pairs) => {
            let pair = |(key, value): (String, Document)| {
                let value = within(value, MESSAGES.contains(&key.as_str()));
                (key, value)
            };
            Item::Object(pairs.into_iter().map(pair).collect()).into()
        }
        other => other.into(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn options_become_keywords() {
        for (library, call) in [
            ("raise the option `max_gain`, or `K`", "raise `max_gain`, or `K`"),
            ("use the option `method = auto`", "use `method=\"auto\"`"),
            ("the option `tight_lower_bound` takes", "`lower_bound` takes"),
            ("pass the option `anti_windup = false`", "pass `anti_windup=False`"),
        ] {
            assert_eq!(super::reword(library), call);
        }
    }
}
