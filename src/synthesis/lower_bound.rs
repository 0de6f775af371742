//! How low the objective could go under a controller of any order.

use super::task::Task;
use super::watch::Watch;
use super::{Design, Measure, Role};
use crate::eigopt::Stop;
use crate::formulation::{any_order_bound, parrott_bound};
use crate::lti::{Band, DensePlant};

/// The most states for the tight bound, which takes some dozens of Schur forms of twice that size.
const MOST_STATES: usize = 300;

/// Each plant whose H∞ norm from w to z is minimized, with the band. A Padé model's bound is not the delay's.
fn minimized_norms<'a>(task: &'a Task<'_>) -> Vec<(&'a DensePlant, Band)> {
    let mut norms = Vec::new();
    for goal in task.job.goals.iter().filter(|goal| goal.role == Role::Minimize) {
        let Measure::Hinf(channel, band) = &goal.measure else { continue };
        for (index, (given, plant)) in task.job.plants.iter().zip(&task.plants).enumerate() {
            if goal.applies_to(index) && channel.is_plain_performance() && given.delayed.is_none() {
                norms.push((&**plant, *band));
            }
        }
    }
    norms
}

/// Parrott's bound, for the largest H∞ norm from w to z that is minimized. `x` must stabilize every plant.
pub(super) fn cheap(task: &Task<'_>, x: &[f64]) -> Option<f64> {
    let (gain, order) = (task.parameters.gain(x), task.parameters.order);
    let bounds =
        minimized_norms(task).into_iter().map(|(plant, band)| parrott_bound(plant, &gain, order, band));
    bounds.flatten().reduce(f64::max)
}

/// Gives the design at `x` the bound from [`cheap`], or a tighter one if the user asked for it.
pub(super) fn attach(design: &mut Design, cheap: Option<f64>, task: &Task<'_>, x: &[f64], watch: &Watch<'_>) {
    cheap.into_iter().for_each(|bound| offer(design, bound));
    if task.settings.tight_lower_bound
        && let Err(why) = tighten(design, task, x, watch)
    {
        design
            .warnings
            .push(format!("the lower bound may lie well below the optimum over all orders: {why}"));
    }
}

fn tighten(design: &mut Design, task: &Task<'_>, x: &[f64], watch: &Watch<'_>) -> Result<(), String> {
    let (mut norms, value) = (minimized_norms(task), design.value());
    norms.retain(|norm| norm.1 == Band::ALL);
    if norms.is_empty() {
        return Err("--lower-bound takes only the H∞ norm from w to z, with no band, weight or delay".into());
    }
    // A search may use up the time, and the bound needs little beside it.
    let deadline =
        watch.deadline.zip(task.settings.time_limit).and_then(|(end, limit)| end.checked_add(limit / 10));
    let (gain, stop) = (task.parameters.gain(x), Stop { deadline, ..Stop::default() });
    let mut outcome = Ok(());
    for (plant, _) in norms.into_iter().filter(|_| value > 0.0 && value.is_finite()) {
        if plant.order() > MOST_STATES {
            outcome = Err(format!("--lower-bound takes at most {MOST_STATES} states"));
            continue;
        }
        let found = any_order_bound(plant, &gain, design.lower_bound.unwrap_or(0.0), value, &stop);
        offer(design, found.bound);
        if !found.is_tight {
            outcome =
                Err(if stop.is_late() { "the time ran out" } else { "rounding hid the optimum" }.into());
        }
    }
    outcome
}

/// Keeps the higher bound. One above the value, by more than the value's own error, is wrong and is dropped.
fn offer(design: &mut Design, bound: f64) {
    let value = design.value();
    if bound <= value * (1.0 + 1e-7) {
        design.lower_bound = Some(design.lower_bound.unwrap_or(0.0).max(bound.min(value)));
    } else {
        design.warnings.push(format!(
            "a lower bound of {bound} was dropped: it lies above the value, so rounding spoiled it"
        ));
    }
}
