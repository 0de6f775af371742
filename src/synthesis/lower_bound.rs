//! How low the objective could go under a controller of any order.

use super::design::Design;
use super::problem::Problem;
use crate::eigopt::Stop;
use crate::formulation::{Role, any_order_bound, parrott_bound};
use crate::lti::{Band, Controller, DensePlant};

/// The most states for the tight bound, which takes some dozens of Schur forms of twice that size.
const MOST_STATES: usize = 300;
/// The share by which a bound may lie above the value, through the value's own error.
const VALUE_ERROR: f64 = 1e-7;
const ONLY_OWN_NORM: &str =
    "the option `tight_lower_bound` takes only the H∞ norm from w to z, with no band, weight or delay";

/// Each plant whose H∞ norm from w to z is minimized, augmented for `order`, with the band.
fn minimized_norms(problem: &Problem, order: usize) -> impl Iterator<Item = (DensePlant, Band)> {
    let minimized = problem.goals.iter().filter(|goal| goal.role == Role::Minimize);
    let peaks = minimized.filter_map(|goal| Some((goal, goal.measure.metric().own_peak()?)));
    peaks.flat_map(move |(goal, band)| {
        let small = problem.scenarios_of(goal).filter(|(_, plant)| !plant.is_large());
        small.map(move |(_, plant)| (plant.dense().augmented(order).compressed(), band))
    })
}

/// Parrott's bound, for the largest H∞ norm from w to z that is minimized. `controller` must stabilize every plant.
pub(super) fn cheap(problem: &Problem, controller: &Controller) -> Option<f64> {
    let (gain, order) = (controller.gain(), controller.order());
    minimized_norms(problem, order)
        .flat_map(|(plant, band)| parrott_bound(&plant, &gain, order, band))
        .reduce(f64::max)
}

/// Raises the lower bound of a design to the optimum over all orders, or says why that may have been missed.
pub(super) fn tighten(design: &mut Design, problem: &Problem, stop: &Stop) {
    let (Some(controller), value) = (design.controller.clone(), design.value()) else { return };
    let mut norms =
        minimized_norms(problem, controller.order()).filter(|norm| norm.1 == Band::ALL).peekable();
    let mut caveat = norms.peek().is_none().then(|| ONLY_OWN_NORM.into());
    for (plant, _) in norms.filter(|_| value > 0.0 && value.is_finite()) {
        if plant.order() > MOST_STATES {
            caveat = Some(format!("the option `tight_lower_bound` takes at most {MOST_STATES} states"));
            continue;
        }
        let least = design.lower_bound.unwrap_or(0.0);
        let found = any_order_bound(&plant, &controller.gain(), least, value, stop);
        offer(design, Some(found.bound.max(least)));
        let why = if stop.is_late() { "the time ran out" } else { "rounding hid the optimum" };
        caveat = if found.is_tight { caveat } else { Some(why.into()) };
    }
    let warning = |why| format!("the lower bound may lie well below the optimum over all orders: {why}");
    design.warnings.extend(caveat.map(warning));
}

/// A lower bound for a measured design, computed again with as much effort as it takes to reach `claimed`.
pub(super) fn confirming(problem: &Problem, measured: &Design, claimed: f64) -> Option<f64> {
    let known = cheap(problem, measured.controller()?)?.min(measured.value());
    let mut design = Design { lower_bound: Some(known), ..measured.clone() };
    if claimed > known {
        tighten(&mut design, problem, &Stop::default());
    }
    design.lower_bound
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
