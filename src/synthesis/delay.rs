//! A search sees a delay's true frequency response, but the poles of its Padé model. Where those mislead it, it is
//! run again on a finer model.

use super::route::Found;
use super::task::Task;
use super::watch::Watch;
use super::{Job, Measure};
use crate::Result;
use crate::lti::{Controller, Plant};

/// The order to try when a coarser model seems to have no stabilizing controller.
const SECOND_OPINION: usize = 10;

/// Runs `search` until the model that it saw is good enough for the controller that it found.
pub(super) fn search_until_faithful(
    task: &Task<'_>,
    watch: &Watch<'_>,
    search: &impl Fn(&Task<'_>) -> Result<(Found, f64)>,
) -> Result<(Found, f64)> {
    let (coarse, abscissa) = search(task)?;
    if watch.stopped().is_some() || !task.job.plants.iter().any(Plant::may_raise_pade) {
        return Ok((coarse, abscissa));
    }
    let controller = coarse.x.as_ref().map(|x| task.parameters.controller(x));
    let plants = task.job.plants.iter().map(|plant| match &controller {
        _ if !plant.may_raise_pade() => Ok(plant.clone()),
        Some(controller) => finer(plant, controller, task.job),
        None => plant.with_pade(SECOND_OPINION.max(plant.pade().unwrap_or(0))),
    });
    let job = Job { plants: plants.collect::<Result<_>>()?, ..task.job.clone() };
    if job.plants.iter().zip(&task.job.plants).all(|(new, old)| new.pade() == old.pade()) {
        return Ok((coarse, abscissa));
    }
    let (mut fine, abscissa) = search_until_faithful(&task.of_job(&job)?, watch, search)?;
    fine.iterations += coarse.iterations;
    fine.evaluations += coarse.evaluations;
    fine.x = fine.x.or(coarse.x);
    Ok((fine, abscissa))
}

/// The plant with the model that this loop needs, if the search's own has misplaced its slowest pole.
fn finer(plant: &Plant, controller: &Controller, job: &Job) -> Result<Plant> {
    let abscissa =
        |plant: &Plant| -> Result<f64> { Ok(plant.time().abscissa(&plant.close(controller)?.poles()?)) };
    let needed = plant.pade_for(controller)?;
    let (seen, found) = (abscissa(plant)?, abscissa(&needed)?);
    // Unless it is a goal, the abscissa matters only where the search may have leaned on a false edge of stability.
    let share = if job.goals.iter().any(|goal| goal.measure == Measure::Abscissa) { 1e-3 } else { 0.9 };
    let is_faithful =
        (seen - found).abs() <= share * seen.abs().max(found.abs()) && plant.is_stabilized_by(controller)?;
    Ok(if is_faithful { plant.clone() } else { needed })
}
