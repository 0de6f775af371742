//! A whole design problem.

use std::cmp::Ordering;

use super::{Form, Goal, Measure, Objective, Pattern, Role, Structure};
use crate::formulation::check_goal;
use crate::lti::{Blocks, Feedback, Plant};
use crate::{Error, Result};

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

    /// The sign that a design gets. `objective` is `None` for a job file, and any other loop is `u = K y`.
    pub(super) fn feedback_for(&self, objective: Option<Objective>) -> Feedback {
        if objective.is_none() { self.feedback() } else { Feedback::Positive }
    }

    /// The same job with its plants in an order that their numbers decide, so that no search can depend on the user's.
    pub(super) fn in_canonical_order(&self) -> Self {
        let mut order: Vec<_> = (0..self.plants.len()).collect();
        order.sort_by(|i, j| compare(&self.plants[*i], &self.plants[*j]));
        let moved = |goal: &Goal| {
            let plants = goal
                .plants
                .as_ref()
                .map(|_| (0..order.len()).filter(|k| goal.applies_to(order[*k])).collect());
            Goal { plants, ..goal.clone() }
        };
        let (plants, goals) =
            (order.iter().map(|k| self.plants[*k].clone()).collect(), self.goals.iter().map(moved).collect());
        Self { name: self.name.clone(), plants, structure: self.structure.clone(), goals }
    }

    /// Checks that the plants fit each other and that the goals make sense.
    pub(super) fn check(&self) -> Result<()> {
        let first =
            self.plants.first().ok_or_else(|| Error::invalid("plant", "there is none; give at least one"))?;
        for plant in &self.plants {
            plant.check_design_width(self.plants.len())?;
            let (name, shape) = (&plant.labels.name, (plant.inputs(), plant.outputs()));
            let problem = if shape.0 == 0 || shape.1 == 0 {
                "it has no input u or no output y, so there is nothing to control; give B2 and C2".to_string()
            } else if shape != (first.inputs(), first.outputs()) {
                let (other, u, y) = (&first.labels.name, first.inputs(), first.outputs());
                format!(
                    "it has {} inputs u and {} outputs y, but {other} has {u} and {y}; one controller must fit both",
                    shape.0, shape.1
                )
            } else if plant.time() != first.time() || plant.labels.time_unit != first.labels.time_unit {
                format!(
                    "its dt or time_unit differs from that of {}; give every plant the same",
                    first.labels.name
                )
            } else {
                continue;
            };
            return Err(Error::invalid(name, problem));
        }
        let minimized: Vec<_> = self.goals.iter().filter(|goal| goal.role == Role::Minimize).collect();
        if minimized.len() > 1 && !minimized.iter().all(|goal| goal.measure.is_norm()) {
            return Err(Error::invalid(
                "minimize",
                "list only norms, or the abscissa alone; put other goals under require",
            ));
        }
        self.goals.iter().try_for_each(|goal| self.check_goal(goal))
    }

    /// The same for a given controller, which may have the integrators that the job's own structure lacks.
    pub(super) fn check_for_any_controller(&self) -> Result<()> {
        let structure = Structure { pattern: Some(Pattern::Full), ..Structure::new(Form::Pi) };
        self.check().or_else(|error| Self { structure, ..self.clone() }.check().map_err(|_| error))
    }

    fn check_goal(&self, goal: &Goal) -> Result<()> {
        let rises = goal.measure.more_is_better();
        let is_growth = matches!(goal.measure, Measure::Abscissa | Measure::PseudoAbscissa(_));
        let count = self.plants.len();
        let problem = match goal.role {
            _ if goal
                .plants
                .as_ref()
                .is_some_and(|plants| plants.is_empty() || plants.iter().any(|p| *p >= count)) =>
            {
                "its list of plants must name some of those that are given"
            }
            _ if matches!(goal.measure, Measure::PseudoAbscissa(e) if !(e > 0.0 && e.is_finite())) => {
                "epsilon must be positive and finite"
            }
            Role::Minimize if !(goal.measure.is_norm() || is_growth) => {
                "it cannot be minimized; put it under require"
            }
            Role::AtMost(_) if rises => "more of it is better, so give it a min, not a max",
            Role::AtLeast(_) if !rises => "less of it is better, so give it a max, not a min",
            Role::AtMost(limit) | Role::AtLeast(limit) if !limit.is_finite() => {
                "its limit must be a finite number"
            }
            Role::AtMost(limit) if !is_growth && limit <= 0.0 => "its limit must be positive",
            Role::AtLeast(limit) if goal.measure == Measure::Damping && !(0.0..=1.0).contains(&limit) => {
                "a damping ratio lies between 0 and 1"
            }
            _ => "",
        };
        if !problem.is_empty() {
            return Err(Error::invalid(&goal.name, problem));
        }
        if let Measure::Hinf(_, band) = goal.measure {
            band.check(self.plants[0].time())?;
        }
        let mut plants = self.plants.iter().enumerate().filter(|(index, _)| goal.applies_to(*index));
        plants.try_for_each(|(_, plant)| match &goal.measure {
            Measure::Hinf(channel, _) | Measure::H2(channel) if channel.is_plain_performance() && plant.is_plain() => {
                let problem = "it is a plain system with no w and z, so a norm objective needs weights: write a job file, \
                               or give B1 and C1, or minimize the abscissa";
                Err(Error::invalid(&plant.labels.name, problem))
            }
            Measure::Hinf(channel, _) | Measure::H2(channel) if channel.is_plain_performance() => Ok(()),
            _ => check_goal(plant, &self.structure, goal),
        })
    }
}

/// Orders plants by the entries of their matrices.
fn compare(first: &Plant, second: &Plant) -> Ordering {
    fn entries(plant: &Plant) -> impl Iterator<Item = (usize, usize, u64)> {
        let Blocks { a, b1, b2, c1, c2, d11, d12, d21, d22 } = plant.blocks();
        let matrices = [a, b1, b2, c1, c2, d11, d12, d21, d22].into_iter();
        matrices.flat_map(|matrix| matrix.entries().map(|(i, j, value)| (i, j, value.to_bits())))
    }
    first.order().cmp(&second.order()).then_with(|| entries(first).cmp(entries(second)))
}
