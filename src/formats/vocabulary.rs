//! How jobs, controllers and designs all spell a sign, a map, a side, a gain and a band.

use super::fault::Parsed;
use super::tree::Node;
use crate::lti::{Band, Feedback, Map, Side};
use crate::synthesis::Gain;

pub(super) fn feedback_name(feedback: Feedback) -> &'static str {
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

pub(super) fn band(node: &Node) -> Parsed<Band> {
    let [low, high] = node.tuple("[LOW, HIGH]")?;
    let (low, high) = (low.number()?, high.extended()?);
    if 0.0 <= low && low <= high {
        Ok(Band { low, high })
    } else {
        Err(node.fault("it needs 0 ≤ LOW ≤ HIGH"))
    }
}
