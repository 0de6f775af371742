//! The routes by matrix inequalities see only a delay's Padé model. Where that misleads one, it is run again on a
//! finer model.

use super::Job;
use super::route::Found;
use super::task::Task;
use super::watch::Watch;
use crate::Result;
use crate::eigopt::Status;
use crate::lti::{Controller, Plant, pade_agrees};

/// The order to try when a coarser model seems to have no stabilizing controller.
const SECOND_OPINION: usize = 10;

/// Runs `search` until the model that it saw is good enough for the controller that it found.
pub(super) fn search_until_faithful(
    task: &Task<'_>,
    watch: &Watch<'_>,
    search: &impl Fn(&Task<'_>) -> Result<Found>,
) -> Result<Found> {
    let mut coarse = search(task)?;
    let (controller, mut plants) = (coarse.x.as_ref().map(|x| task.parameters.controller(x)), Vec::new());
    for plant in &task.job.plants {
        plants.push(match &controller {
            Some(controller) if is_faithful(plant, controller)? => plant.clone(),
            Some(controller) => {
                // A minimum for the model is none for the plant.
                coarse.status = Status::Stalled;
                plant.pade_for(controller)?
            }
            None if plant.may_raise_pade() => {
                plant.with_pade(SECOND_OPINION.max(plant.pade().unwrap_or(0)))?
            }
            None => plant.clone(),
        });
    }
    if watch.stopped().is_some()
        || plants.iter().zip(&task.job.plants).all(|(new, old)| new.pade() == old.pade())
    {
        return Ok(coarse);
    }
    let job = Job { plants, ..task.job.clone() };
    let mut fine = search_until_faithful(&task.of_job(&job)?, watch, search)?;
    fine.count_also(&coarse);
    fine.x = fine.x.or(coarse.x);
    Ok(fine)
}

/// Whether the plant's matrices give this loop its true abscissa.
fn is_faithful(plant: &Plant, controller: &Controller) -> Result<bool> {
    if plant.pade().is_none() {
        return Ok(true);
    }
    let modelled = plant.time().abscissa(&plant.close(controller)?.poles()?);
    Ok(pade_agrees(modelled, plant.spectrum_under(controller)?.abscissa))
}
