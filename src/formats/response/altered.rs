//! Headings which say that a column is negated, scaled or logarithmic, as `-Im(Z)` and `Frequency (x1000 Hz)` do.
//!
//! Their quantity and unit alone would be misread, so such a column is never taken.

use super::arithmetic::is_subject;
use super::units::{Quantity, Unit, is_quantity};

const NEGATIONS: [&str; 4] = ["minus", "neg", "negative", "negated"];
#[rustfmt::skip]
const OPERATIONS: [&str; 16] = [
    "inverse", "inverted", "inv", "reciprocal", "offset", "shifted", "plus", "times", "scaled", "normalized",
    "normalised", "conjugate", "conj", "sqrt", "added", "subtracted",
];
const PREFIXES: [&str; 4] = ["milli", "kilo", "mega", "giga"];
/// Beside hertz, these leave a factor of 2π open.
const ANGULAR: [&str; 3] = ["angular", "omega", "ω"];
const LOGARITHMS: [&str; 5] = ["log", "log2", "log10", "lg", "ln"];

/// Whether the text, with these words, says so of a column with this quantity and unit.
pub(super) fn is_altered(text: &str, words: &[String], quantity: Quantity, unit: Option<Unit>) -> bool {
    let lower: Vec<_> = words.iter().flat_map(|word| word.split('/')).map(str::to_lowercase).collect();
    let says = |names: &[&str]| lower.iter().any(|word| names.contains(&word.as_str()));
    // Network analyzers write `Log Mag` for decibels.
    let is_level =
        unit == Some(Unit::Decibels) || quantity == Quantity::Magnitude && unit.is_none() && says(&["log"]);
    let is_scaled = match quantity {
        Quantity::Frequency => {
            says(&["k", "m", "pi", "π"]) || says(&ANGULAR) && lower.iter().any(|word| word.ends_with("hz"))
        }
        _ => unit == Some(Unit::Radians) && says(&["pi", "π"]),
    };
    says(&NEGATIONS)
        || says(&OPERATIONS)
        || has_minus(text)
        || says(&LOGARITHMS) && !is_level
        || is_scaled
        || says(&PREFIXES)
        || lower.iter().any(|word| is_factor(word))
        || has_power(text)
}

/// Whether a line has a multiplier such as `x1000` for a column above it.
pub(super) fn has_multiplier(line: &str) -> bool {
    let line = line.to_lowercase().replace('×', "x");
    line.split(|c: char| !c.is_alphanumeric()).any(|word| word.starts_with('x') && is_factor(word))
}

/// A sign that leads a quantity. The dashes of `CH1-Phase` and `CH1 - Phase` are none.
fn has_minus(text: &str) -> bool {
    text.match_indices(['-', '−', '–']).any(|(at, sign)| {
        let (before, after) = (&text[..at], &text[at + sign.len()..]);
        let next = after.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
        before.is_empty() || before.ends_with([' ', '(', '[', ':']) && is_quantity(next)
    })
}

/// `1000`, `1e3`, `x1000` or `10³`. Smaller numbers count traces.
fn is_factor(word: &str) -> bool {
    let number = word.strip_prefix('x').unwrap_or(word);
    let is_round = number.strip_prefix("100").is_some_and(|zeros| zeros.bytes().all(|byte| byte == b'0'));
    let has_exponent =
        number.strip_prefix("1e").is_some_and(|rest| rest.bytes().all(|byte| byte.is_ascii_digit()));
    is_round || has_exponent || ["x10", "10³"].contains(&word)
}

/// `10^3`, `|G|²`, `G⁻¹` or `Magnitude^2`, but not the unit `m/s^2`.
fn has_power(text: &str) -> bool {
    let text = text.replace("**", "^");
    text.match_indices(['^', '²', '³', '⁻']).any(|(at, _)| {
        let base = text[..at].trim_end_matches([')', ' ']);
        let last = base.rsplit(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
        base.ends_with('|') || base.ends_with("10") || is_subject(last)
    })
}
