//! Numbers in messages and labels. Like the error type, it lies below every layer.

/// The nearest number with this many significant digits; never −0.
pub(crate) fn rounded(value: f64, count: usize) -> f64 {
    format!("{value:.*e}", count - 1).parse().unwrap_or(value) + 0.0
}

/// A number in a message: four significant digits.
pub(crate) fn short(value: f64) -> String {
    significant(value, 4)
}

/// `value` to this many significant digits, without trailing zeros. Only a very large or small one has an exponent.
pub(crate) fn significant(value: f64, count: usize) -> String {
    let rounded = rounded(value, count);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}
