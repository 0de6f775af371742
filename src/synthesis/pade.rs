//! The methods by matrix inequalities see only a delay's Padé model. Where that misleads one, it is run again on a
//! finer model.

use std::borrow::Cow;

use super::candidate::Candidate;
use super::problem::Problem;
use super::refine::Refiner;
use super::settings::{Method, Settings};
use crate::Result;
use crate::eigopt::Status;
use crate::lti::{Controller, Plant, pade_agrees};

/// The order to try when a coarser model seems to have no stabilizing controller.
const SECOND_OPINION: usize = 10;

pub(super) struct PadeModels<'a> {
    problem: Cow<'a, Problem>,
    settings: &'a Settings,
    /// The result on coarser models, in case the finer ones give none.
    coarse: Option<Vec<f64>>,
}

impl<'a> PadeModels<'a> {
    pub fn new(problem: &'a Problem, settings: &'a Settings) -> Self {
        Self { problem: Cow::Borrowed(problem), settings, coarse: None }
    }
}

impl Refiner for PadeModels<'_> {
    fn stand_in(&self) -> (&Problem, &Settings) {
        (&self.problem, self.settings)
    }

    fn challenge(&mut self, candidate: &mut Candidate<'_>) -> Result<bool> {
        // The default method follows the true poles and responses.
        if self.settings.method == Method::Auto {
            return Ok(false);
        }
        let (controller, mut is_refined) = (candidate.controller(), false);
        for plant in &mut self.problem.to_mut().scenarios {
            let finer = match &controller {
                Some(controller) if !is_faithful(plant, controller)? => {
                    // A minimum for the model is none for the plant.
                    candidate.found.status = Status::Stalled;
                    plant.pade_for(controller)?
                }
                None if plant.may_raise_pade() => {
                    plant.with_pade(SECOND_OPINION.max(plant.pade().unwrap_or(0)))?
                }
                _ => continue,
            };
            is_refined |= finer.pade() != plant.pade();
            *plant = finer;
        }
        self.coarse = candidate.found.x.take().or(self.coarse.take());
        candidate.found.x.clone_from(&self.coarse);
        Ok(is_refined)
    }
}

/// Whether the plant's matrices give this loop its true abscissa.
fn is_faithful(plant: &Plant, controller: &Controller) -> Result<bool> {
    if plant.pade().is_none() {
        return Ok(true);
    }
    let modelled = plant.time().abscissa(&plant.close(controller)?.poles()?);
    Ok(pade_agrees(modelled, plant.spectrum_under(controller)?.abscissa))
}
