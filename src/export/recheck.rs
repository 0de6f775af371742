//! The loop measured again, with the controller as it will run: sampled, held and rounded.

use crate::formulation::PoleMeasure;
use crate::linalg::{self, Mat};
use crate::lti::{Controller, Plant, Spectrum, StateSpace, Time};
use crate::synthesis::{Goal, Job, Map, Measure, Outcome, Role, score};
use crate::{Error, Result};

/// A value that is worse by more than this share counts as lost.
const TOLERANCE: f64 = 0.01;

/// One goal, before and after export.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The goal's name.
    pub name: String,
    /// Its value under the controller as designed.
    pub before: f64,
    /// Its value under the controller as exported; NaN if the loop is too near instability for an estimate.
    pub after: f64,
}

/// What sampling and rounding do to a design.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recheck {
    /// Whether the exported controller stabilizes every plant, with its true delays.
    pub stable: bool,
    /// Each goal; empty if the loop is unstable.
    pub changes: Vec<Change>,
    /// Whether norms and margins are estimates, from a continuous model of the sampler and the hold.
    pub estimated: bool,
    /// Whether stability and the values are the worst that a search of ranges or uncertain blocks found.
    pub searched: bool,
    /// Whether they rest on a measured plant, and so on its frequencies alone.
    pub on_data: bool,
    /// Whether a large block's small model is all that `stable` rests on.
    pub on_model: bool,
    /// What the design has lost.
    pub warnings: Vec<String>,
}

/// Measures the goals of `job` under the controller as `designed` and as `exported`. If it has no goals, the
/// H∞ norm from w to z stands for them, or the abscissa for a plain plant.
///
/// When a sampled controller drives a continuous plant, stability and poles are those of the exact discrete
/// loop. Norms then come from a continuous model that is good well below the Nyquist frequency.
pub fn recheck(job: &Job, designed: &Controller, exported: &Controller) -> Result<Recheck> {
    let job = &with_goals(job.clone());
    let before = score(job, designed)?;
    let is_held = exported.system().time().is_discrete() && !before.time.is_discrete();
    let spectra =
        job.plants.iter().map(|plant| plant.spectrum_under(exported)).collect::<Result<Vec<_>>>()?;
    let stable = spectra.iter().all(|spectrum| spectrum.is_stable);
    let mut result = Recheck {
        stable,
        changes: Vec::new(),
        estimated: is_held,
        searched: false,
        on_data: false,
        on_model: false,
        warnings: Vec::new(),
    };
    if !stable {
        result.warnings.push(instability(before.is_stable()));
        return Ok(result);
    }
    let after = score(job, &if is_held { as_continuous(exported)? } else { exported.clone() })?;
    let is_modelled = after.is_stable();
    for (old, new) in before.goals.iter().zip(&after.goals) {
        let counted = spectra.iter().enumerate().filter(|(plant, _)| old.goal.applies_to(*plant));
        let exact =
            pole_measure(&old.goal.measure, counted.map(|(_, spectrum)| spectrum)).filter(|_| is_held);
        let value = exact.unwrap_or(if is_modelled { new.value } else { f64::NAN });
        let basis = if is_held && exact.is_none() { ", by an estimate" } else { "" };
        result.warnings.extend(loss(old, value, before.time).map(|loss| loss + basis));
        result.changes.push(Change { name: old.goal.name.clone(), before: old.value, after: value });
    }
    let edge = "the exported loop is stable, but too near the edge for an estimate of its norms and margins";
    result.warnings.extend((!is_modelled).then(|| edge.into()));
    Ok(result)
}

pub(super) fn instability(was_stable: bool) -> String {
    let cure = if was_stable { "sample faster, or use double precision" } else { "so is the design itself" };
    format!("the exported controller makes the loop unstable; {cure}")
}

fn with_goals(mut job: Job) -> Job {
    if job.goals.is_empty() {
        let norm = Measure::hinf(Map::Zw);
        let measure = if job.plants.iter().any(Plant::is_plain) { Measure::Abscissa } else { norm };
        job.goals.push(Goal::new(measure, Role::Minimize));
    }
    job
}

/// A measure of the poles of these loops, if it is one.
fn pole_measure<'a>(measure: &Measure, spectra: impl Iterator<Item = &'a Spectrum>) -> Option<f64> {
    let of_poles = measure.metric().of_poles()?;
    if of_poles == PoleMeasure::Growth {
        return spectra.map(|spectrum| spectrum.abscissa).reduce(f64::max);
    }
    let roots: Vec<_> = spectra.flat_map(|spectrum| spectrum.roots.iter().copied()).collect();
    (!roots.is_empty()).then(|| of_poles.over(&roots, Time::Continuous))
}

pub(super) fn loss(old: &Outcome, new: f64, time: Time) -> Option<String> {
    let size = (old.value - old.goal.measure.origin(time)).abs();
    let [before, after] = [old.value, new].map(|value| crate::digits::significant(value, 6));
    let change = format!("{} goes from {before} to {after} in the export", old.goal.name);
    match old.goal.role.limits() {
        (None, None) => (old.goal.role.badness(new) > old.goal.role.badness(old.value) + TOLERANCE * size)
            .then_some(change),
        (_, Some(limit)) if new > limit => Some(format!("{change}, above its limit of {limit}")),
        (low, _) => {
            low.filter(|limit| new < *limit).map(|limit| format!("{change}, below its limit of {limit}"))
        }
    }
}

/// A continuous controller that acts as the sampled one and its hold do, with an error of order (ω dt)².
///
/// It is the inverse of Tustin's rule, followed by `1/(1 + s dt/2 + (s dt)²/12)` for `(1 − exp(−s dt))/(s dt)`.
fn as_continuous(controller: &Controller) -> Result<Controller> {
    let StateSpace { a, b, c, d, time } = controller.system();
    let (rate, identity) = (1.0 / time.dt().unwrap_or(1.0), Mat::identity(a.nrows(), a.nrows()));
    let inverse = linalg::inverse(&(a + &identity))
        .ok_or_else(|| Error::invalid("dt", "the sampled controller has a pole at −1; sample faster"))?;
    let (input, output) = (&inverse * b, c * &inverse);
    let state = inverse * (a - identity) * (2.0 * rate);
    let smooth =
        StateSpace::new(state, &input * (2.0 * rate), output * 2.0, d - c * &input, Time::Continuous)?;

    let each = |rows, entries: &[f64]| {
        Mat::identity(d.nrows(), d.nrows()).kronecker(&Mat::from_row_slice(
            rows,
            entries.len() / rows,
            entries,
        ))
    };
    let (a, b) = (each(2, &[0.0, 1.0, -12.0, -6.0]) * rate, each(2, &[0.0, 12.0]) * rate);
    let hold = StateSpace::new(a, b, each(1, &[1.0, 0.0]), each(1, &[0.0]), Time::Continuous)?;
    Ok(Controller::new(smooth.series(&hold)?, controller.feedback()))
}
