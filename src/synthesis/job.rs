//! A whole design problem.

use super::{Goal, Structure};
use crate::lti::{Feedback, Plant};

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
}
