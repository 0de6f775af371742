//! The cells of a table, before they are numbers.

use crate::text::{MINUS_SIGNS, parse_number};

/// A line's number and its cells.
pub(super) type Line = (usize, Vec<String>);

/// Whether a cell is meant as a number, even a broken or missing one.
pub(super) fn is_numeric(cell: &str) -> bool {
    let missing = ["na", "n/a", "null", "none", "true", "false"];
    let body = cell.trim_start_matches(|c| "+-.,(=$€£<>~ ".contains(c) || MINUS_SIGNS.contains(&c));
    !cell.is_empty()
        && (body.is_empty()
            || body.starts_with(|c: char| c.is_ascii_digit() || c == '#')
            || parse_number(cell).is_some()
            || missing.contains(&cell.to_lowercase().as_str()))
}
