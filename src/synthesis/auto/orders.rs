//! The orders that a search passes through. Each begins from the best of the one below, so that more states never do
//! worse, and from the reduced Riccati controller.

use super::from_above::FromAbove;
use super::waves::{AT_BOUND, polish, run_order};
use crate::Result;
use crate::eigopt::Status;
use crate::synthesis::bounds::WORTH_LIFTING;
use crate::synthesis::candidate::merit;
use crate::synthesis::design::Solver;
use crate::synthesis::found::{Found, Work};
use crate::synthesis::task::Task;

/// A reduced controller that descends to within this share of the optimum over all orders needs no other start.
const NEAR_OPTIMUM: f64 = 2e-3;
const BEYOND_BOUND: &str = "the controller comes from the one of full order, and its gain lies beyond the default bound, \
    since the optimum needs an infinite or a very high one; limit it with the option `max_gain`";

pub(in crate::synthesis) fn run(task: &Task<'_>) -> Result<Found> {
    let above = FromAbove::new(task)?;
    let (lower_bound, floor) = above.as_ref().map_or((None, None), |above| (above.lower_bound, above.floor));
    let top = descend(task, above.as_ref())?;
    if top.status == Status::Converged && keeps_bounds(task, &top) {
        return Ok(Found { lower_bound, ..top });
    }
    let order = task.parameters.tunables.structure.general_order();
    let given = task.settings.start.as_ref().filter(|start| start.pid().is_none());
    let (first, mut below, mut work) = (given.map_or(0, |start| start.order().min(order)), None, top.work);
    let as_start = |task: &Task<'_>, found: &Found| found.x.clone().filter(|_| keeps_bounds(task, found));
    for lower in (first..order).take_while(|lower| *lower == first || task.watch.stopped().is_none()) {
        let task = task.of_order(lower)?;
        let own = descend(&task, above.as_ref())?;
        work += own.work;
        below = Some((run_order(&task, below, as_start(&task, &own), floor)?, task));
    }
    let found = run_order(task, below, as_start(task, &top), floor)?;
    work += found.work;
    Ok(Found { lower_bound, work, ..better(task, found, top) })
}

/// The result of the search, unless that was cut short or held in by the default bound, and `top` is better.
fn better(task: &Task<'_>, found: Found, mut top: Found) -> Found {
    let is_beyond = !keeps_bounds(task, &top);
    if !is_beyond && task.watch.stopped().is_none() {
        return found;
    }
    let (value, worth) =
        (|own: &Found| merit(task, own.x.as_ref()?), if is_beyond { WORTH_LIFTING } else { 0.0 });
    if !value(&top).is_some_and(|top| value(&found).is_none_or(|own| top < own - worth * own.abs())) {
        return found;
    }
    top.warnings.extend(is_beyond.then(|| BEYOND_BOUND.into()));
    top
}

fn keeps_bounds(task: &Task<'_>, found: &Found) -> bool {
    found.x.as_ref().is_none_or(|x| task.parameters.bounds.contains(x))
}

/// The reduced controller after a short descent. It has converged if it is near the optimum over all orders.
fn descend(task: &Task<'_>, above: Option<&FromAbove>) -> Result<Found> {
    let nothing = Found::nothing(Work::default());
    let Some(above) = above.filter(|_| task.parameters.tunables.structure.general_order() > 0) else {
        return Ok(nothing);
    };
    let Some((own, start)) = above.start(task)? else { return Ok(nothing) };
    let embed =
        |x: &[f64]| task.parameters.read(&own.parameters.controller(x), task.scales.middle().frequency);
    let is_within = |x: &Option<Vec<f64>>, share: f64| {
        let value = |floor| Some((merit(task, x.as_ref()?)?, floor));
        above.floor.and_then(value).is_some_and(|(value, floor)| value <= (1.0 + share) * floor)
    };
    let x = embed(&start.x);
    if is_within(&x, AT_BOUND) {
        return Ok(Found { x, status: Status::Converged, solver: Solver::Riccati, ..nothing });
    }
    let found = polish(&own, start, above.floor)?;
    let x = found.x.as_deref().and_then(embed);
    Ok(Found {
        status: if is_within(&x, NEAR_OPTIMUM) { Status::Converged } else { Status::Stalled },
        x,
        ..found
    })
}
