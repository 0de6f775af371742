//! Headings that are formulas, as `1/Gain` and `Phase+180` are, and as `CH1-Phase` and `CH2/CH1 Gain` are not.

use super::units::{Unit, is_quantity};

const OPERATORS: [char; 7] = ['+', '-', '*', '/', '×', '·', '÷'];
/// The usual letters for a response.
const SYMBOLS: [&str; 8] = ["G", "H", "L", "P", "T", "Y", "Z", "TF"];
/// A number after one of these counts traces.
const COUNTED: [&str; 12] =
    ["trace", "trc", "tr", "channel", "chan", "ch", "kanal", "port", "input", "output", "math", "run"];
/// After `1/`, these make a unit.
const TIMES: [&str; 4] = ["s", "sec", "min", "h"];
/// After a quantity, these name a value of it, as in `f/f0`.
const REFERENCES: [&str; 5] = ["0", "c", "n", "ref", "max"];
const RIGHT_ANGLES: [&str; 4] = ["90", "180", "270", "360"];

/// Whether the text adds to its quantity, multiplies it or inverts it.
pub(super) fn is_formula(text: &str) -> bool {
    let text = text.replace(['−', '–'], "-").replace(" x ", "×").replace("+/-", "±").replace("0-360", "");
    // `-180 to +180` says how a phase is wrapped.
    let text = if text.matches("180").count() == 2 { text.replace("180", "") } else { text };
    text.match_indices(OPERATORS).any(|(at, operator)| {
        let (before, after) = (text[..at].trim_end(), text[at + operator.len()..].trim_start());
        has_number_before(before, operator, after)
            || has_number_after(before, operator, after)
            || has_reference(before, after)
    })
}

/// Whether a word stands for the response or for a part of it.
pub(super) fn is_subject(word: &str) -> bool {
    is_quantity(word) || SYMBOLS.contains(&word)
}

/// `1/Gain` and `180-Phase`, but not `Trace 1-Phase`, `Magnitude (1/N)` or `20*log10|G|`.
fn has_number_before(before: &str, operator: &str, after: &str) -> bool {
    let before = before.trim_end_matches('°');
    let (number, next) = (last_word(before), first_word(after.trim_start_matches('(')));
    let rest = before[..before.len() - number.len()].trim_end_matches([' ', '_', '-', '#']);
    let is_level = number == "20" && ["log", "lg"].iter().any(|own| next.to_lowercase().starts_with(own));
    if !is_number(number) || is_level || COUNTED.contains(&last_word(rest).to_lowercase().as_str()) {
        return false;
    }
    let leads = rest.is_empty() && operator != "-" && !is_number(next) && !TIMES.contains(&next);
    leads || is_subject(next) || after.starts_with('|')
}

/// `Phase-180`, `Gain (dB) + 20` and `|G|/2`, but not `Gain CH-1` or `rad s-1`.
fn has_number_after(before: &str, operator: &str, after: &str) -> bool {
    let inside = after.strip_prefix('(').and_then(|rest| rest.split_once(')')).map(|(inside, _)| inside);
    let after = inside.map(|own| own.trim_start_matches('-')).filter(|own| is_number(own)).unwrap_or(after);
    let number = first_word(after);
    if !is_number(number) {
        return false;
    }
    let last = last_word(before);
    let has_unit = number.ends_with(char::is_alphabetic)
        || Unit::named(first_word(after[number.len()..].trim_start())).is_some();
    !["-", "/"].contains(&operator)
        || is_quantity(last)
        || number.len() > 1 && is_quantity(last.trim_end_matches(|c: char| c.is_ascii_digit()))
        || Unit::named(last).is_some()
        || before.ends_with([')', ']', '|'])
        || operator == "-" && (RIGHT_ANGLES.contains(&number) || has_unit && !is_number(last))
}

/// `f/f0` and `Phase-Phase_ref`.
fn has_reference(before: &str, after: &str) -> bool {
    let (last, next) = (last_word(before), after.replace('_', ""));
    let suffix = first_word(&next).strip_prefix(last);
    is_quantity(last) && suffix.is_some_and(|own| REFERENCES.contains(&own))
}

/// `180`, `0.5`, `20dB` or `2π`.
fn is_number(word: &str) -> bool {
    let digits = word.trim_end_matches(char::is_alphabetic);
    let letters = &word[digits.len()..];
    let is_pi = ["pi", "π"].contains(&letters);
    is_pi && digits.is_empty()
        || digits.parse::<f64>().is_ok() && (letters.is_empty() || is_pi || Unit::named(letters).is_some())
}

fn parts_words(c: char) -> bool {
    !c.is_alphanumeric() && c != '.'
}

fn first_word(text: &str) -> &str {
    text.split(parts_words).next().unwrap_or_default()
}

fn last_word(text: &str) -> &str {
    text.rsplit(parts_words).next().unwrap_or_default()
}
