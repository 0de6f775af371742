//! One cell of a response: a number, perhaps with its unit, or both parts of a complex one.

use super::units::Unit;
use crate::text::parse_number;

/// No unit has more characters.
const LONGEST_UNIT: usize = 16;

/// A number with a decimal point or a decimal comma.
pub(super) fn plain(text: &str) -> Option<f64> {
    parse_number(text).or_else(|| parse_number(&text.contains(',').then(|| text.replacen(',', ".", 1))?))
}

/// The digits of a cell such as `-3.1dB` or `1.5 kHz`, and its unit.
pub(super) fn digits_and_unit(cell: &str) -> (&str, Option<Unit>) {
    let cell = cell.trim_matches(['(', ')']);
    let digits = cell.trim_end_matches(|c: char| !c.is_ascii_digit());
    // UTF-8 that was once opened as Latin-1 has this letter before its degree sign.
    let word = cell[digits.len()..].trim().trim_start_matches('Â');
    match (1..=LONGEST_UNIT).contains(&word.len()).then(|| Unit::named(word)).flatten() {
        Some(unit) => (digits, Some(unit)),
        None => (cell, None),
    }
}

/// The two parts of `(-3dB,45°)`, `0.5,-0.5` or `0.5-0.5j`.
pub(super) fn parts(cell: &str) -> Option<[&str; 2]> {
    let inside = cell.trim_start_matches('(').trim_end_matches(')');
    let halves = match inside.strip_suffix(['i', 'j']) {
        Some(sum) => {
            let follows_exponent = |at: usize| sum[..at].ends_with(['e', 'E', '+']);
            let (at, _) = sum.rmatch_indices(['+', '-']).find(|(at, _)| !follows_exponent(*at))?;
            [&sum[..at], sum[at..].trim_start_matches('+')]
        }
        None => inside.split_once(',')?.into(),
    }
    .map(str::trim);
    let is_marked = |half: &&str| half.contains('.') || digits_and_unit(half).1.is_some();
    // Without points or units on both sides, the comma is a decimal comma.
    let is_pair = inside.ends_with(['i', 'j']) || halves.iter().all(is_marked);
    (is_pair && halves.iter().all(|half| parse_number(digits_and_unit(half).0).is_some())).then_some(halves)
}

/// How many numbers a cell holds: none, one or two.
pub(super) fn count(cell: &str) -> u8 {
    // Grouped thousands and a minus at the end count too, so that their row is refused for them.
    let is_grouped = || cell.contains(',') && parse_number(&cell.replace([',', '.'], "")).is_some();
    let is_misspelled = || is_grouped() || cell.strip_suffix('-').and_then(plain).is_some();
    if plain(digits_and_unit(cell).0).is_some() {
        1
    } else if parts(cell).is_some() {
        2
    } else {
        u8::from(is_misspelled())
    }
}
