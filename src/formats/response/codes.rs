//! The numbers that an instrument sends, under the SCPI standard, when it has no reading.

const CODES: [(f64, &str); 2] = [(9.9e37, "an overload"), (9.91e37, "a missing reading")];
/// A code that has passed through single precision is off by less than this share.
const ROUNDING: f64 = 1e-6;

/// What is wrong with this number, if it is such a code of either sign.
pub(super) fn problem(number: f64) -> Option<String> {
    let (code, meaning) = CODES.iter().find(|(code, _)| (number.abs() / code - 1.0).abs() < ROUNDING)?;
    Some(format!("{:e} is an instrument's code for {meaning}", code.copysign(number)))
}
