//! How jobs, controllers and designs all spell a sign, a map, a side, a gain and a band.

use super::fault::Parsed;
use super::tree::Node;
use crate::lti::{Band, Feedback, Map, Side, TimeUnit};
use crate::synthesis::Gain;
use crate::text::{parse_number, split_names};

pub(crate) fn feedback_name(feedback: Feedback) -> &'static str {
    if feedback == Feedback::Positive { "positive" } else { "negative" }
}

pub(super) fn gain_name(gain: Gain) -> &'static str {
    match gain {
        Gain::Kp => "Kp",
        Gain::Ki => "Ki",
        Gain::Kd => "Kd",
        Gain::Tf => "Tf",
        Gain::D => "D",
    }
}

pub(super) fn feedback(node: &Node) -> Parsed<Feedback> {
    node.choice(&[Feedback::Positive, Feedback::Negative], feedback_name)
}

pub(super) fn map(node: &Node) -> Parsed<Map> {
    node.choice(&[Map::S, Map::T, Map::KS, Map::Si, Map::Ti, Map::GS, Map::Zw], Map::name)
}

pub(super) fn side(node: &Node) -> Parsed<Side> {
    node.choice(&[Side::Inputs, Side::Outputs], Side::name)
}

/// Names with commas or spaces between them, or a list of them.
pub(super) fn signal_names(node: &Node) -> Parsed<Vec<String>> {
    Ok(node
        .one_or_many()
        .iter()
        .map(|item| item.text().map(split_names))
        .collect::<Parsed<Vec<_>>>()?
        .concat())
}

/// The number in front of a unit such as `Hz`, if the text ends in that.
fn in_unit(node: &Node, unit: &str) -> Option<f64> {
    let text = node.as_text()?.trim().to_lowercase();
    parse_number(text.strip_suffix(&unit.to_lowercase())?.trim()).filter(|value| !value.is_nan())
}

/// A frequency in radians per `unit`, which may be written in Hz.
pub(super) fn frequency(node: &Node, unit: TimeUnit) -> Parsed<f64> {
    let hertz = in_unit(node, "kHz").map(|value| 1e3 * value).or_else(|| in_unit(node, "Hz"));
    hertz.map_or_else(|| node.extended(), |hertz| Ok(std::f64::consts::TAU * hertz * unit.seconds()))
}

/// A ratio, which may be written in dB.
pub(super) fn ratio(node: &Node) -> Parsed<f64> {
    in_unit(node, "dB").map_or_else(|| node.number(), |decibels| Ok(10f64.powf(decibels / 20.0)))
}

pub(super) fn band(node: &Node, unit: TimeUnit) -> Parsed<Band> {
    let [low, high] = node.tuple("[LOW, HIGH]")?;
    let (low, high) = (frequency(low, unit)?, frequency(high, unit)?);
    if (0.0..f64::INFINITY).contains(&low) && low <= high {
        Ok(Band { low, high })
    } else {
        Err(node.fault("it needs 0 ≤ LOW ≤ HIGH"))
    }
}
