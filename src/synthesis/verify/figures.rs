//! What a design says of a loop's margins and step responses.

use super::tolerance::{NEARLY, ROUGHLY, mismatch};
use crate::Result;
use crate::lti::{LoopMargins, LoopReport, Map, Margins, Model, SideMargins, StepMetrics};
use crate::synthesis::cuts::cuts;
use crate::synthesis::goals::Goal;
use crate::synthesis::trial::Trial;

/// How far an overshoot may differ beside its share, in percent of the final value.
const OVERSHOOT: f64 = 0.02;
/// Figures are checked for any output that ends further from zero than this share of its peak.
const MOVED: f64 = 1e-9;

/// The first thing that is false in `claimed`.
pub(super) fn figures_breach(claimed: &LoopReport, trial: &Trial<'_>) -> Result<Option<String>> {
    let (plant, controller) = (&trial.plant, &*trial.controller);
    // A large plant's figures are those of its projection.
    let share = if trial.is_estimated() { ROUGHLY } else { NEARLY };
    let tracking = Model::map(plant, controller, Map::T)?;
    let [inputs, outputs] = SideMargins::of_both_sides(plant, controller, tracking.is_stable()?)?;
    let mut breach = side_breach("input", &claimed.inputs, &inputs, share)
        .or_else(|| side_breach("output", &claimed.outputs, &outputs, share));
    for (k, step) in claimed.step.iter().enumerate() {
        if let Some(step) = step.filter(|_| breach.is_none()) {
            let found =
                if k < plant.outputs() { tracking.select(&[k], &[k]).step_metrics(MOVED)? } else { None };
            breach = step_breach(step, found).map(|breach| format!("for the step to y{}, {breach}", k + 1));
        }
    }
    Ok(breach)
}

/// The same for the margins at a diagram's cuts.
pub(super) fn cuts_breach(
    claimed: &[(String, LoopMargins)],
    trial: &Trial<'_>,
    goals: &[Goal],
) -> Result<Option<String>> {
    let known =
        trial.diagram.iter().flat_map(|own| cuts(&own.netlist, goals).into_iter().map(move |cut| (own, cut)));
    let known: Vec<_> = known.collect();
    for (name, margins) in claimed {
        let breach = match known.iter().find(|(_, cut)| cut.name == *name) {
            Some((instance, cut)) => loop_breach(margins, &instance.margins(cut.wire, &cut.open)?, NEARLY),
            None => Some("this job cuts no loop".into()),
        };
        if let Some(breach) = breach {
            return Ok(Some(format!("at {name}, {breach}")));
        }
    }
    Ok(None)
}

fn side_breach(side: &str, claimed: &SideMargins, found: &SideMargins, share: f64) -> Option<String> {
    if claimed.loops.len() != found.loops.len() {
        return Some(format!("there are {} {side}s", found.loops.len()));
    }
    let mut loops = claimed.loops.iter().zip(&found.loops).enumerate();
    let one = loops.find_map(|(k, (claimed, found))| {
        Some(format!("at {side} {}, {}", k + 1, loop_breach(claimed, found, share)?))
    });
    one.or_else(|| {
        mismatch(&format!("the disk margin at the {side}s"), claimed.disk, found.disk, share * found.disk)
    })
}

fn loop_breach(claimed: &LoopMargins, found: &LoopMargins, share: f64) -> Option<String> {
    // A design in format 1 may lack the crossing at infinite frequency.
    let finite = |one: &LoopMargins| one.margins.gain.iter().filter(|own| own.frequency.is_finite()).count();
    let counts = |one: &LoopMargins| (finite(one), one.margins.phase.len());
    if counts(claimed) != counts(found) {
        return Some(format!(
            "there are {} gain margins and {} phase margins",
            counts(found).0,
            counts(found).1
        ));
    }
    let numbers = |one: &LoopMargins| {
        let Margins { gain, phase } = &one.margins;
        let mut numbers = vec![("the delay margin", one.delay), ("the disk margin", one.disk)];
        numbers.extend(
            phase.iter().flat_map(|at| [("a phase margin", at.degrees), ("its frequency", at.frequency)]),
        );
        numbers.extend(
            gain.iter().flat_map(|at| [("a gain margin", at.factor), ("its frequency", at.frequency)]),
        );
        numbers
    };
    let mut pairs = numbers(claimed).into_iter().zip(numbers(found));
    pairs.find_map(|((what, claimed), (_, found))| mismatch(what, claimed, found, share * found.abs()))
}

fn step_breach(claimed: StepMetrics, found: Option<StepMetrics>) -> Option<String> {
    let Some(found) = found else {
        return Some("there are no figures, since it has no final value but zero".into());
    };
    let overshoot = OVERSHOOT + ROUGHLY * found.overshoot_percent;
    mismatch("the final value", claimed.final_value, found.final_value, NEARLY * found.final_value.abs())
        .or_else(|| mismatch("the overshoot", claimed.overshoot_percent, found.overshoot_percent, overshoot))
        .or_else(|| mismatch("the rise time", claimed.rise, found.rise, ROUGHLY * found.rise))
        .or_else(|| mismatch("the settling time", claimed.settling, found.settling, ROUGHLY * found.settling))
}
