//! Numbers as people and programs spell them.

use super::fault::{Fault, Parsed};
use crate::linalg::Matrix;
use crate::text::{parse_number, quote};

/// A number that may be infinite.
pub(super) fn extended(text: &str) -> Parsed<f64> {
    parse_number(text).filter(|value| !value.is_nan()).ok_or_else(|| {
        let cure = match parse_number(&text.replace(',', ".")) {
            Some(value) if !value.is_nan() => "write a decimal point, and no thousands separator",
            _ => "replace it by one such as -1.5 or 2e-3",
        };
        Fault::new(format!("{} is not a number; {cure}", quote(text)))
    })
}

pub(super) fn finite(text: &str) -> Parsed<f64> {
    let value = extended(text)?;
    if value.is_infinite() {
        return Err(Fault::new(format!("{} is not a finite number; replace it", quote(text))));
    }
    Ok(value)
}

pub(super) fn check_finite(matrix: &Matrix) -> Parsed<()> {
    matrix.entries().find(|entry| !entry.2.is_finite()).map_or(Ok(()), |(i, j, value)| {
        Err(Fault::new(format!(
            "row {}, column {}: {value} is not a finite number; replace it",
            i + 1,
            j + 1
        )))
    })
}

/// A whole number from 0 up, which may be written `3.0`. One too large for a `usize` saturates.
pub(super) fn whole(value: f64) -> Parsed<usize> {
    if value >= 0.0 && value.fract() == 0.0 {
        return Ok(value as usize);
    }
    Err(Fault::new(format!("{} must be a whole number, 0 or more", short(value))))
}

pub(super) fn count(text: &str) -> Parsed<usize> {
    text.parse().or_else(|_| whole(finite(text)?))
}

/// Turns an index from 1 to `size` into one from 0.
pub(super) fn index(what: &str, index: usize, size: usize) -> Parsed<usize> {
    if (1..=size).contains(&index) {
        return Ok(index - 1);
    }
    Err(Fault::new(format!("{what} {index} is out of range; count from 1 to {size}")))
}

/// A number in a message.
pub(super) fn short(value: f64) -> String {
    let text = format!("{value:?}");
    text.strip_suffix(".0").unwrap_or(&text).into()
}

/// A finite number that reads back exactly, in the one spelling that JSON and every YAML version share.
pub(super) fn write(out: &mut String, value: f64) {
    use std::fmt::Write;
    let start = out.len();
    let _ = write!(out, "{value:?}");
    if let Some(at) = out[start..].find('e').map(|at| start + at) {
        let exponent: i32 = out[at + 1..].parse().unwrap_or_default();
        out.truncate(at);
        let point = if out[start..].contains('.') { "" } else { ".0" };
        let _ = write!(out, "{point}e{exponent:+03}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings() {
        for (text, value) in [("1.5D+02", 150.0), ("−.25", -0.25), ("+3.", 3.0), ("1e−3", 1e-3)] {
            assert_eq!(parse_number(text), Some(value));
        }
        assert_eq!(parse_number("-.inf"), Some(f64::NEG_INFINITY));
        for text in ["1,5", "1 000", "0x10", "1_000", "5%", "", "-", "1e", "d", ".nan", "1e999"] {
            assert!(finite(text).is_err(), "{text}");
        }
    }

    #[test]
    fn written_numbers_read_back_exactly() {
        let written = |value| {
            let mut text = String::new();
            write(&mut text, value);
            text
        };
        assert_eq!([1e-7, 2.5e20, 3.0].map(written), ["1.0e-07", "2.5e+20", "3.0"]);
        let bits = (1..20_000_u64).map(|k| k.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        for value in bits.map(f64::from_bits).filter(|value| value.is_finite()).chain([-0.0, 5e-324]) {
            assert_eq!(parse_number(&written(value)).map(f64::to_bits), Some(value.to_bits()));
        }
    }
}
