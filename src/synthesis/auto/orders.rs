//! The orders that a search passes through. Each begins from the best of the one below, so that more states never do
//! worse, and from the reduced Riccati controller.

use super::reduced::Reduced;
use super::waves::{AT_BOUND, polish, run_order};
use crate::Result;
use crate::eigopt::Status;
use crate::synthesis::candidate::merit;
use crate::synthesis::design::Solver;
use crate::synthesis::found::{Found, Work};
use crate::synthesis::task::Task;

/// A reduced controller that descends to within this share of the optimum over all orders needs no other start.
const NEAR_OPTIMUM: f64 = 2e-3;

pub(in crate::synthesis) fn run(task: &Task<'_>) -> Result<Found> {
    let reduced = Reduced::new(task)?;
    let lower_bound = reduced.as_ref().and_then(|reduced| reduced.lower_bound);
    let floor = reduced.as_ref().map_or(0.0, |reduced| reduced.floor);
    let from_above = |task: &Task<'_>| from_above(task, reduced.as_ref(), floor);
    let top = from_above(task)?;
    if top.status == Status::Converged {
        return Ok(Found { lower_bound, ..top });
    }
    let order = task.parameters.tunables.structure.general_order();
    let given = task.settings.start.as_ref().filter(|start| start.pid().is_none());
    let (first, mut below, mut work) = (given.map_or(0, |start| start.order().min(order)), None, top.work);
    for lower in (first..order).take_while(|lower| *lower == first || task.watch.stopped().is_none()) {
        let task = task.of_order(lower)?;
        let own = from_above(&task)?;
        work += own.work;
        below = Some((run_order(&task, below, own.x, floor)?, task));
    }
    let mut found = Found { lower_bound, ..run_order(task, below, top.x.clone(), floor)? };
    found.work += work;
    // A search that was cut short may not have come back to it.
    let value = |x: &Option<Vec<f64>>| merit(task, x.as_ref()?);
    if task.watch.stopped().is_some()
        && value(&top.x).is_some_and(|top| value(&found.x).is_none_or(|own| top < own))
    {
        (found.x, found.history) = (top.x, top.history);
    }
    Ok(found)
}

/// The reduced controller after a short descent. It has converged if it is near the optimum over all orders.
fn from_above(task: &Task<'_>, reduced: Option<&Reduced>, floor: f64) -> Result<Found> {
    let reduced = reduced.filter(|_| task.parameters.tunables.structure.general_order() > 0);
    let Some((own, start)) = reduced.map(|reduced| reduced.start(task)).transpose()?.flatten() else {
        return Ok(Found::nothing(Work::default()));
    };
    let frequency = task.scales.middle().frequency;
    let embed = |x: &[f64]| task.parameters.read(&own.parameters.controller(x), frequency);
    let is_within = |x: &Option<Vec<f64>>, share: f64| {
        x.as_ref().and_then(|x| merit(task, x)).is_some_and(|value| value <= (1.0 + share) * floor)
    };
    let x = embed(&start.x);
    if is_within(&x, AT_BOUND) {
        return Ok(Found {
            x,
            status: Status::Converged,
            solver: Solver::Riccati,
            ..Found::nothing(Work::default())
        });
    }
    let found = polish(&own, start, floor)?;
    let x = found.x.as_deref().and_then(embed);
    Ok(Found {
        status: if is_within(&x, NEAR_OPTIMUM) { Status::Converged } else { Status::Limit },
        x,
        ..found
    })
}
