//! The bounds that a controller leans on: the default bound on its gain, and what to tell the user.

use std::sync::Arc;

use super::design::Design;
use super::settings::Settings;
use super::task::Task;
use crate::digits::short;
use crate::formulation::{GainBound, Variable};
use crate::linalg::Mat;
use crate::lti::DensePlant;

/// The default bound on an entry: this many times its usual size, and at least this much.
const REACH: f64 = 1e6;
/// The factor by which the default bound is lifted, to see whether an optimum lies beyond it, and the share of the
/// value that this must gain.
const LIFT: f64 = 1e6;
pub(super) const WORTH_LIFTING: f64 = 0.01;
/// An entry leans on a bound if it is within this share of it.
const NEAR: f64 = 0.01;

/// The user's bound, or the default. That leaves room around the start.
pub(super) fn first_bound(settings: &Settings) -> GainBound {
    let largest = settings.start.as_ref().map_or(0.0, |start| {
        let gains = start.pid().into_iter().flat_map(|pid| [&pid.kp, &pid.ki, &pid.kd]);
        gains.fold(start.gain().amax(), |largest, gain| gain.amax().max(largest))
    });
    let least = if largest > REACH { 10.0 * largest } else { REACH };
    settings.max_gain.map_or(GainBound::Relative { reach: REACH, least }, GainBound::Given)
}

/// A wider bound in place of the default one; `None` for the user's.
pub(super) fn lifted(bound: GainBound) -> Option<GainBound> {
    let GainBound::Relative { reach, least } = bound else { return None };
    Some(GainBound::Relative { reach: reach * LIFT, least: least * LIFT })
}

/// A free entry that is at one of its bounds.
struct Leaning {
    variable: Variable,
    bound: f64,
    /// Whether the user wrote that bound for this entry.
    is_written: bool,
}

fn leanings<'a>(task: &'a Task<'a>, x: &'a [f64]) -> impl Iterator<Item = Leaning> + 'a {
    let parameters = &task.parameters;
    parameters.free.iter().enumerate().filter_map(|(i, &variable)| {
        let (lower, upper) = (parameters.bounds.lower[i], parameters.bounds.upper[i]);
        let end = if x[i] - lower < upper - x[i] { lower } else { upper };
        // The parameter for Tf is its logarithm.
        let (bound, size) =
            if variable.is_time_constant() { (end.exp(), 1.0) } else { (end, end.abs().min(upper - lower)) };
        let (low, high) = parameters.tunables.structure.written_bounds(variable);
        let is_written = [low, high].iter().any(|written| (written - bound).abs() <= 1e-12 * bound.abs());
        (lower < upper && (x[i] - end).abs() <= NEAR * size).then_some(Leaning {
            variable,
            bound,
            is_written,
        })
    })
}

pub(super) fn leans_on_default(task: &Task<'_>, x: &[f64]) -> bool {
    leanings(task, x).any(|leaning| !leaning.is_written && !leaning.variable.is_time_constant())
}

/// The bounds that the controller at `x` leans on, each with the way to lift it.
pub(super) fn warnings(task: &Task<'_>, x: &[f64], design: &Design) -> Vec<String> {
    let (filter, gains): (Vec<_>, Vec<_>) =
        leanings(task, x).partition(|leaning| leaning.variable.is_time_constant());
    let (written, general): (Vec<_>, Vec<_>) = gains.into_iter().partition(|leaning| leaning.is_written);
    let mut warnings = Vec::new();
    let growing =
        "the optimum may lie at a larger or an infinite gain; lift the bound with the option `max_gain`";
    warnings.extend(describe(&general).map(|entries| format!("{entries}: {growing}")));
    warnings
        .extend(describe(&written).map(|entries| format!("{entries}: widen `bounds` in the job to lift it")));
    let noise = "fix it, or give it `bounds` in a job, by what the sensor's noise allows";
    warnings.extend(filter.first().map(|tf| format!("Tf ran to its bound of {}: {noise}", short(tf.bound))));
    let distances = design.plants.iter().map(|plant| design.time.boundary() - plant.closed_loop.abscissa);
    let nearest = distances.fold(f64::INFINITY, f64::min);
    if nearest < 10.0 * task.margin() {
        warnings.push(format!("a pole lies only {} from the edge of stability, where the optimum is approached: ask for a least decay rate", short(nearest)));
    }
    warnings.extend(ill_posed_warning(task, x));
    warnings
}

/// The first few of these entries, with their bounds.
fn describe(leanings: &[Leaning]) -> Option<String> {
    const NAMED: usize = 4;
    let each =
        |leaning: &Leaning| format!("{} is at its bound of {}", leaning.variable, short(leaning.bound));
    let mut parts: Vec<_> = leanings.iter().take(NAMED).map(each).collect();
    parts.extend(
        (leanings.len() > NAMED).then(|| format!("and so are {} more entries", leanings.len() - NAMED)),
    );
    (!parts.is_empty()).then(|| parts.join(", "))
}

/// A high gain behind a D22 is a harmless-looking controller in a loop that its last digits decide. `effective` is the
/// gain on the plant without D22.
pub(super) fn is_nearly_ill_posed(plant: &DensePlant, effective: &Mat) -> bool {
    /// The most that the gains of all the ways round through D22 may add up to.
    const MOST_THROUGH_D22: f64 = 1e4;
    effective.abs().dot(&plant.d22.abs().transpose()) > MOST_THROUGH_D22
}

/// The warning for such a loop.
fn ill_posed_warning(task: &Task<'_>, x: &[f64]) -> Option<String> {
    let gain = task.parameters.gain(x);
    let is_close = |plant: &Arc<DensePlant>| {
        plant.effective_gain(&gain).is_ok_and(|own| is_nearly_ill_posed(plant, &own))
    };
    let warning = "the loop is nearly ill-posed: I − D22 K is close to singular, so a small change of K or D22 can make it unstable; put a cost on u in z, or limit KS";
    task.plants.iter().any(is_close).then(|| warning.into())
}
