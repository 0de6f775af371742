//! How low the objective could go under a controller of any order.

use super::design::Design;
use super::norms::{MOST_STATES, StandardGoal};
use super::problem::Problem;
use super::settings::Settings;
use super::watch::Watch;
use crate::digits::significant;
use crate::eigopt::Cutoff;
use crate::formulation::{AnyOrder, FullOrder, Role, any_order_bound, parrott_bound};
use crate::lti::{Band, Controller, DensePlant};

/// A search may use up its time limit, so the tight lower bound may go on until this multiple of it.
const BOUND_DEADLINE: f64 = 1.4;
/// The share by which a bound may lie above the value, through the value's own error.
const VALUE_ERROR: f64 = 1e-7;

/// Each plant whose H∞ norm from w to z is minimized, augmented for `order`, with the band.
fn own_peaks(problem: &Problem, order: usize) -> impl Iterator<Item = (DensePlant, Band)> {
    let minimized = problem.goals.iter().filter(|goal| goal.role == Role::Minimize && goal.scale == 1.0);
    let peaks = minimized.filter_map(|goal| Some((goal, goal.measure.metric().own_peak()?)));
    peaks.flat_map(move |(goal, band)| {
        let small = problem.scenarios_of(goal).filter(|(_, plant)| !plant.is_large());
        small.map(move |(_, plant)| (plant.dense().augmented(order).compressed(), band))
    })
}

/// Parrott's bound, for the largest H∞ norm from w to z that is minimized. `controller` must stabilize every plant.
pub(super) fn cheap(problem: &Problem, controller: &Controller) -> Option<f64> {
    let (gain, order) = (controller.gain(), controller.order());
    own_peaks(problem, order)
        .flat_map(|(plant, band)| parrott_bound(&plant, &gain, order, band))
        .reduce(f64::max)
}

pub(super) fn tighten_if_asked(
    design: &mut Design,
    problem: &Problem,
    settings: &Settings,
    watch: &Watch<'_>,
) {
    if settings.tight_lower_bound && watch.keep("a tighter lower bound", || design.clone()) {
        let deadline = watch.limit.and_then(|limit| limit.after(BOUND_DEADLINE));
        tighten(design, problem, &watch.cutoff(deadline));
    }
}

/// Raises the lower bound of a design to the optimum over all orders, or says why that may have been missed.
pub(super) fn tighten(design: &mut Design, problem: &Problem, cutoff: &Cutoff) {
    if !(design.value() > 0.0 && design.value().is_finite()) || design.controller.is_none() {
        return;
    }
    let found = [from_loop(design, problem, cutoff), from_plants(problem, cutoff)].into_iter();
    let found: Vec<_> = found.flatten().collect();
    found.iter().for_each(|own| offer(design, Some(own.bound)));
    if found.iter().any(|own| own.is_tight) {
        return;
    }
    let why = if found.is_empty() {
        &format!(
            "the option `tight_lower_bound` takes only H∞ and H2 norms with no band or delay, on plants of at most \
             {MOST_STATES} states"
        )
    } else if cutoff.interrupt.is_overdue() {
        "it was interrupted"
    } else if cutoff.is_late() {
        "the time ran out"
    } else {
        "rounding hid the optimum"
    };
    design.warnings.push(format!("the lower bound may lie well below the optimum over all orders: {why}"));
}

/// The bound for the plants' own H∞ norms, which begins from the design's loop and value.
fn from_loop(design: &Design, problem: &Problem, cutoff: &Cutoff) -> Option<AnyOrder> {
    let controller = design.controller.as_ref()?;
    let norms = own_peaks(problem, controller.order());
    let whole = norms.filter(|(plant, band)| *band == Band::ALL && plant.order() <= MOST_STATES);
    let known = design.lower_bound.unwrap_or(0.0);
    whole
        .map(|(plant, _)| any_order_bound(&plant, &controller.gain(), known, design.value(), cutoff))
        .reduce(higher)
}

/// The bound for any norms, from their standard problems alone.
fn from_plants(problem: &Problem, cutoff: &Cutoff) -> Option<AnyOrder> {
    let norms = problem.minimized_norms().ok()?.into_iter().filter(|norm| norm.bounds_goal);
    let bound = |StandardGoal { goal, standard, .. }| {
        let found = *FullOrder::new(&standard.plant, standard.norm, 0.0, cutoff).ok()?.optimum();
        Some(AnyOrder { bound: found.bound / goal.scale, ..found })
    };
    norms.filter_map(bound).reduce(higher)
}

fn higher(first: AnyOrder, second: AnyOrder) -> AnyOrder {
    AnyOrder { bound: first.bound.max(second.bound), is_tight: first.is_tight && second.is_tight, ..first }
}

/// A lower bound for a measured design, computed again with as much effort as it takes to reach `claimed`.
pub(super) fn confirming(problem: &Problem, measured: &Design, claimed: f64) -> Option<f64> {
    let known = cheap(problem, measured.controller()?).map(|known| known.min(measured.value()));
    let mut design = Design { lower_bound: known, ..measured.clone() };
    if known.is_none_or(|known| claimed > known) {
        tighten(&mut design, problem, &Cutoff::default());
    }
    design.lower_bound
}

/// Keeps the higher bound. One above the value, by more than the value's own error, is wrong and is dropped.
pub(super) fn offer(design: &mut Design, bound: Option<f64>) {
    let (Some(bound), value) = (bound, design.value()) else { return };
    if bound <= value * (1.0 + VALUE_ERROR) {
        design.lower_bound = Some(design.lower_bound.unwrap_or(0.0).max(bound.min(value)));
    } else {
        let bound = significant(bound, 7);
        let warning =
            format!("a lower bound of {bound} was dropped: it lies above the value, so rounding spoiled it");
        if !design.warnings.contains(&warning) {
            design.warnings.push(warning);
        }
    }
}
