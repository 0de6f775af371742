//! Numbers, poles and matrices as text.

use crate::linalg::{C64, Mat};
use crate::lti::{Peak, TimeUnit};

/// `value` to this many significant digits, without trailing zeros.
pub(super) fn digits(value: f64, count: usize) -> String {
    if value.is_infinite() {
        return if value > 0.0 { "∞" } else { "-∞" }.into();
    }
    exact(crate::digits::rounded(value, count))
}

/// The shortest text that reads back as `value`.
pub(super) fn exact(value: f64) -> String {
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// A result: seven digits.
pub(super) fn long(value: f64) -> String {
    digits(value, 7)
}

/// A number that only informs: four digits.
pub(super) fn short(value: f64) -> String {
    digits(value, 4)
}

/// Seven digits of a bound, rounded up if `is_upper` and otherwise down, so that it still holds as printed.
pub(super) fn bound(value: f64, is_upper: bool) -> String {
    long(crate::digits::bounding(value, 7, is_upper))
}

pub(super) fn frequency(w: f64, unit: TimeUnit) -> String {
    format!("{} rad/{}", short(w), unit.symbol())
}

pub(super) fn duration(time: f64, unit: TimeUnit) -> String {
    format!("{} {}", short(time), unit.symbol())
}

/// An H∞ norm with its frequency; `None` is an unstable system's.
pub(super) fn peak(peak: Option<Peak>, unit: TimeUnit) -> String {
    peak.map_or("∞".into(), |peak| format!("{} at {}", long(peak.gain), frequency(peak.frequency, unit)))
}

/// A real root, or a conjugate pair.
pub(super) fn root(root: C64) -> String {
    let real = digits(root.re, 6);
    if root.im == 0.0 { real } else { format!("{real} ± {}j", digits(root.im.abs(), 6)) }
}

/// "1 state", "2 states".
pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// `name: [[...]]` as a controller file has it, in aligned columns and with every digit.
pub(super) fn matrix(name: &str, matrix: &Mat) -> String {
    let rows = aligned_rows(matrix, exact).join(&format!("],\n{}[", " ".repeat(name.len() + 3)));
    format!("{name}: [[{rows}]]\n")
}

/// Each row of a matrix, with its entries in aligned columns.
pub(super) fn aligned_rows(matrix: &Mat, entry: fn(f64) -> String) -> Vec<String> {
    let cells = matrix.map(entry);
    let widths: Vec<_> =
        cells.column_iter().map(|column| column.iter().map(String::len).max().unwrap_or(0)).collect();
    let rows = cells.row_iter().map(|row| {
        row.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}")).collect::<Vec<_>>().join(", ")
    });
    rows.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_printed_bound_still_holds() {
        assert_eq!([bound(1.00000004, true), bound(1.00000004, false)], ["1.000001", "1"]);
        assert_eq!([bound(-0.12345678, true), bound(-0.12345678, false)], ["-0.1234567", "-0.1234568"]);
    }

    #[test]
    fn numbers_are_short_or_exact() {
        assert_eq!([short(1234567.0), short(-0.0), short(1.23456e-9)], ["1235000", "0", "1.235e-9"]);
        for value in [0.1 + 0.2, -1.0 / 3e9, 7e22] {
            assert_eq!(exact(value).parse(), Ok(value));
        }
    }
}
