//! Text that people wrote: their numbers, and their words in a message. It lies below every layer.

/// The signs that word processors and PDF files put in place of `-`.
pub(crate) const MINUS_SIGNS: [char; 5] = ['\u{2212}', '\u{2013}', '\u{2010}', '\u{2011}', '\u{FF0D}'];

/// Reads `-1.5e-3`, Fortran's `1.5D+02`, a Unicode minus, and YAML's `.inf` and `.nan`.
pub(crate) fn parse_number(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let text = text.trim().to_ascii_lowercase().replace(MINUS_SIGNS, "-");
        text.replace('d', "e").replace(".inf", "inf").replace(".nan", "nan").parse().ok()
    })
}

/// A user's text in a message: short, and with no control characters for a terminal to obey.
pub(crate) fn quote(text: &str) -> String {
    let shown: String = text.chars().take(40).map(printable).collect();
    format!("`{shown}{}`", if text.chars().nth(40).is_some() { "…" } else { "" })
}

pub(crate) fn printable(c: char) -> char {
    if c.is_control() { ' ' } else { c }
}

/// "did you mean …", or the list of choices if none is near.
pub(crate) fn suggest<'a>(word: &str, choices: impl Iterator<Item = &'a str> + Clone) -> String {
    let word: String = word.to_lowercase().chars().filter(|c| !"_- ".contains(*c)).take(40).collect();
    let distance = |choice: &str| strsim::damerau_levenshtein(&word, &choice.to_lowercase().replace('_', ""));
    match choices.clone().min_by_key(|choice| distance(choice)) {
        Some(near) if 2 * distance(near) <= word.chars().count().max(near.chars().count()) => {
            format!("did you mean `{near}`?")
        }
        _ => format!("use one of {}", choices.collect::<Vec<_>>().join(", ")),
    }
}

/// The names in a list with commas or spaces between them.
pub(crate) fn split_names(list: &str) -> Vec<String> {
    list.split(|c: char| c == ',' || c.is_whitespace())
        .filter(|name| !name.is_empty())
        .map(String::from)
        .collect()
}
