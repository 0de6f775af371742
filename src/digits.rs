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

/// A bound to this many digits, rounded up if `is_upper` and otherwise down, so that it still holds as printed.
pub(crate) fn bounding(value: f64, count: usize, is_upper: bool) -> f64 {
    let nearest = rounded(value, count);
    if nearest == value || (nearest > value) == is_upper {
        return nearest;
    }
    let last_place = 10f64.powf(value.abs().log10().floor() + 1.0 - count as f64);
    rounded(if is_upper { nearest + last_place } else { nearest - last_place }, count)
}

/// Names with their values, as in `m = 1.8, k = 2.6`.
pub(crate) fn assignments(values: &[(String, f64)]) -> String {
    Vec::from_iter(values.iter().map(|(name, value)| format!("{name} = {}", significant(*value, 6))))
        .join(", ")
}
