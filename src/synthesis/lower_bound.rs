//! How low the objective could go under a controller of any order.

use super::{Design, Job, Measure, Role};
use crate::eigopt::Stop;
use crate::formulation::{any_order_bound, parrott_bound};
use crate::lti::{Band, Controller, DensePlant};

/// The most states for the tight bound, which takes some dozens of Schur forms of twice that size.
const MOST_STATES: usize = 300;
/// The share by which a bound may lie above the value, through the value's own error.
const VALUE_ERROR: f64 = 1e-7;

/// Each plant whose H∞ norm from w to z is minimized, augmented for `order`, with the band.
fn minimized_norms(job: &Job, order: usize) -> impl Iterator<Item = (DensePlant, Band)> {
    let minimized = job.goals.iter().filter(|goal| goal.role == Role::Minimize);
    minimized.flat_map(move |goal| {
        job.plants.iter().enumerate().filter_map(move |(index, plant)| match &goal.measure {
            Measure::Hinf(channel, band)
                if channel.is_plain_performance() && goal.applies_to(index) && !plant.is_large() =>
            {
                Some((plant.dense().augmented(order).compressed(), *band))
            }
            _ => None,
        })
    })
}

/// Parrott's bound, for the largest H∞ norm from w to z that is minimized. `controller` must stabilize every plant.
pub(super) fn cheap(job: &Job, controller: &Controller) -> Option<f64> {
    let (gain, order) = (controller.gain(), controller.order());
    minimized_norms(job, order)
        .flat_map(|(plant, band)| parrott_bound(&plant, &gain, order, band))
        .reduce(f64::max)
}

/// The optimum over all orders, if that lies between `known` and `value`; and why it may have been missed.
fn tight(
    job: &Job,
    controller: &Controller,
    known: f64,
    value: f64,
    stop: &Stop,
) -> (Option<f64>, Option<String>) {
    let mut norms = minimized_norms(job, controller.order()).filter(|norm| norm.1 == Band::ALL).peekable();
    if norms.peek().is_none() {
        return (
            None,
            Some("--lower-bound takes only the H∞ norm from w to z, with no band, weight or delay".into()),
        );
    }
    let (mut bound, mut doubt) = (None::<f64>, None);
    for (plant, _) in norms.filter(|_| value > 0.0 && value.is_finite()) {
        if plant.order() > MOST_STATES {
            doubt = Some(format!("--lower-bound takes at most {MOST_STATES} states"));
            continue;
        }
        let least = bound.unwrap_or(known).min(value);
        let found = any_order_bound(&plant, &controller.gain(), least, value, stop);
        bound = Some(found.bound.max(least));
        if !found.is_tight {
            doubt = Some(if stop.is_late() { "the time ran out" } else { "rounding hid the optimum" }.into());
        }
    }
    (bound, doubt)
}

/// Raises the lower bound of a design to the optimum over all orders.
pub(super) fn tighten(design: &mut Design, job: &Job, stop: &Stop) {
    let Some(controller) = &design.controller else { return };
    let (bound, doubt) = tight(job, controller, design.lower_bound.unwrap_or(0.0), design.value(), stop);
    offer(design, bound);
    design.warnings.extend(
        doubt.map(|why| format!("the lower bound may lie well below the optimum over all orders: {why}")),
    );
}

/// A lower bound that is computed again, with as much effort as it takes to reach `claimed`.
pub(super) fn confirming(job: &Job, controller: &Controller, claimed: f64, value: f64) -> Option<f64> {
    let known = cheap(job, controller)?.min(value);
    let tighter =
        (claimed > known).then(|| tight(job, controller, known, value, &Stop::default()).0).flatten();
    Some(tighter.unwrap_or(known).min(value))
}

/// Keeps the higher bound. One above the value, by more than the value's own error, is wrong and is dropped.
pub(super) fn offer(design: &mut Design, bound: Option<f64>) {
    let (Some(bound), value) = (bound, design.value()) else { return };
    if bound <= value * (1.0 + VALUE_ERROR) {
        design.lower_bound = Some(design.lower_bound.unwrap_or(0.0).max(bound.min(value)));
    } else {
        design.warnings.push(format!(
            "a lower bound of {bound} was dropped: it lies above the value, so rounding spoiled it"
        ));
    }
}
