//! Analyses, margins and step responses as documents, and the last two back.

use super::document::{Document, Item};
use super::fault::Parsed;
use super::tree::{Fields, Node};
use crate::lti::{
    Analysis, BodePoint, GainMargin, LoopMargins, LoopReport, Margins, PhaseMargin, SideMargins, Stability,
    StepMetrics,
};
use crate::synthesis::Evidence;

impl From<&Analysis> for Document {
    fn from(analysis: &Analysis) -> Self {
        let modes = || analysis.modes.iter();
        let evidence = match analysis.measured_band {
            Some(_) => Evidence::Data,
            None if analysis.estimated => Evidence::Estimated,
            None => Evidence::Measured,
        };
        let point = |point: &BodePoint| {
            Self::object()
                .with("w", point.frequency)
                .with("magnitude", point.magnitude)
                .with("phase_deg", point.phase_degrees)
        };
        Self::object()
            .with("plant", &analysis.plant)
            .with("channel", &analysis.channel)
            .with("dt", analysis.time.dt())
            .with("time_unit", analysis.time_unit.symbol())
            .with("inputs", analysis.inputs)
            .with("outputs", analysis.outputs)
            .with("pade", analysis.pade)
            .with("evidence", evidence.name())
            .with("stable", analysis.stable)
            .with_some("stability", analysis.stability.map(Stability::name))
            .with(if analysis.time.is_discrete() { "spectral_radius" } else { "abscissa" }, analysis.abscissa)
            .with("poles", Item::Roots(modes().map(|mode| mode.pole).collect()))
            .with("damping", Item::Numbers(modes().map(|mode| mode.damping).collect()))
            .with("natural_frequencies", Item::Numbers(modes().map(|mode| mode.frequency).collect()))
            .with("zeros", (evidence == Evidence::Measured).then_some(&analysis.zeros[..]))
            .with("hinf", analysis.hinf.map_or(f64::INFINITY, |peak| peak.gain))
            .with("peak_frequency", analysis.hinf.map(|peak| peak.frequency))
            .with("h2", analysis.h2)
            .with("distance_to_instability", analysis.distance_to_instability)
            .with_some(
                "bode",
                (!analysis.bode.is_empty()).then(|| Self::list(analysis.bode.iter().map(point))),
            )
            .with_some("margins", analysis.margins.as_ref())
            .with_all(analysis.loops.as_ref().into())
    }
}

impl From<&Margins> for Document {
    fn from(margins: &Margins) -> Self {
        let gain =
            margins.gain.iter().map(|at| Self::object().with("w", at.frequency).with("factor", at.factor));
        let phase =
            margins.phase.iter().map(|at| Self::object().with("w", at.frequency).with("degrees", at.degrees));
        Self::object().with("gain", Self::list(gain)).with("phase", Self::list(phase))
    }
}

impl From<&LoopMargins> for Document {
    fn from(one: &LoopMargins) -> Self {
        Self::from(&one.margins).with("delay", one.delay).with("disk", one.disk)
    }
}

impl From<&LoopReport> for Document {
    fn from(report: &LoopReport) -> Self {
        let step = |step: &StepMetrics| {
            Self::object()
                .with("rise", step.rise)
                .with("overshoot_percent", step.overshoot_percent)
                .with("settling", step.settling)
                .with("final_value", step.final_value)
        };
        let side = |side: &SideMargins| {
            Self::object().with("disk", side.disk).with("loops", Self::list(&side.loops))
        };
        Self::object()
            .with("step", Self::list(report.step.iter().map(|metrics| metrics.as_ref().map(step))))
            .with(
                "loop_margins",
                Self::object().with("inputs", side(&report.inputs)).with("outputs", side(&report.outputs)),
            )
    }
}

/// The report under the keys `step` and `loop_margins`.
pub(super) fn read_report(fields: &Fields) -> Parsed<Option<LoopReport>> {
    let step = fields.each("step", |node| {
        if node.is_null() {
            return Ok(None);
        }
        let [rise, overshoot_percent, settling, final_value] =
            numbers(node, ["rise", "overshoot_percent", "settling", "final_value"])?;
        Ok(Some(StepMetrics { rise, overshoot_percent, settling, final_value }))
    })?;
    fields.optional("loop_margins", |node| {
        let sides = node.known_fields(&["inputs", "outputs"])?;
        Ok(LoopReport {
            step,
            inputs: sides.required("inputs", read_side)?,
            outputs: sides.required("outputs", read_side)?,
        })
    })
}

fn numbers<const N: usize>(node: &Node, keys: [&'static str; N]) -> Parsed<[f64; N]> {
    let (fields, mut values) = (node.known_fields(&keys)?, [0.0; N]);
    for (value, key) in values.iter_mut().zip(keys) {
        *value = fields.required(key, Node::measured)?;
    }
    Ok(values)
}

fn read_side(node: &Node) -> Parsed<SideMargins> {
    let loops = node.known_fields(&["loops"])?.each("loops", read_loop)?;
    Ok(SideMargins { disk: numbers(node, ["disk"])?[0], loops })
}

pub(super) fn read_loop(node: &Node) -> Parsed<LoopMargins> {
    let lists = node.known_fields(&["gain", "phase"])?;
    let gain = lists.each("gain", |at| {
        numbers(at, ["w", "factor"]).map(|[frequency, factor]| GainMargin { frequency, factor })
    })?;
    let phase = lists.each("phase", |at| {
        numbers(at, ["w", "degrees"]).map(|[frequency, degrees]| PhaseMargin { frequency, degrees })
    })?;
    let [delay, disk] = numbers(node, ["delay", "disk"])?;
    Ok(LoopMargins { margins: Margins { gain, phase }, delay, disk })
}
