//! A design problem as a user states it.

use super::assessment::assess;
use super::design::Design;
use super::goals::Goal;
use super::problem::Problem;
use super::settings::Depth;
use crate::Result;
use crate::formulation::{Form, Pattern, Structure};
use crate::lti::{Controller, Feedback, Plant};

/// Plants, the controller's structure, goals to minimize and hard requirements.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Job {
    /// Its name in reports.
    pub name: String,
    /// One controller must serve them all. They share their numbers of u and y, and their sample time.
    pub plants: Vec<Plant>,
    /// The controllers to search among.
    pub structure: Structure,
    /// The goals to minimize, then the requirements.
    pub goals: Vec<Goal>,
}

impl Job {
    /// A job named after its first plant.
    pub fn new(plants: Vec<Plant>, structure: Structure, goals: Vec<Goal>) -> Self {
        let name = plants.first().map_or_else(String::new, |plant| plant.labels.name.clone());
        Self { name, plants, structure, goals }
    }

    /// Negative for plain plants, positive for those with w and z.
    pub fn feedback(&self) -> Feedback {
        if self.plants.iter().all(Plant::is_plain) { Feedback::Negative } else { Feedback::Positive }
    }

    pub(super) fn lower(&self, feedback: Feedback) -> Result<Problem> {
        Ok(Problem {
            goals: self.goals.clone(),
            ..Problem::new(&self.name, &self.plants, &self.structure, feedback)?
        })
    }

    /// The checked problem for a given controller, which may have the integrators that the job's own structure lacks.
    pub(super) fn lower_for_any_controller(&self) -> Result<Problem> {
        let checked =
            |job: &Self| job.lower(self.feedback()).and_then(|problem| problem.check().map(|()| problem));
        let structure = Structure::new(Form::Pi).with_pattern(Pattern::Full);
        checked(self).or_else(|error| checked(&Self { structure, ..self.clone() }).map_err(|_| error))
    }
}

/// Measures `controller` against every goal of `job`, with certificates, margins and step responses.
pub fn score(job: &Job, controller: &Controller) -> Result<Design> {
    assess(&job.lower_for_any_controller()?, controller, Depth::Margins)
}
