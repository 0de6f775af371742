//! The one description of a design problem. Every entry point lowers to it, and nothing below asks which it was.

use std::cmp::Ordering;
use std::sync::Arc;

use super::design::{Design, Outcome};
use super::goals::{Arguments, Goal, Measure};
use super::settings::Settings;
use crate::formulation::{Form, Gain, Role, Structure, Tunables};
use crate::lti::channel::Channel;
use crate::lti::{Blocks, Controller, Feedback, MAX_PADE, Plant, Time};
use crate::{Error, Result};

const NOTHING_TO_CONTROL: &str =
    "it has no input u or no output y, so there is nothing to control; give B2 and C2";

#[derive(Clone)]
pub(super) struct Problem {
    pub name: String,
    /// The interconnection in each scenario: its ports w and z carry the goals, its ports u and y carry the tunable
    /// blocks, and its delays are pulled out. There is at least one, and one controller fits them all.
    pub scenarios: Vec<Plant>,
    pub tunables: Arc<Tunables>,
    pub goals: Vec<Goal>,
    /// Whether any controller that meets the requirements will do. What is to be minimized is then only reported.
    pub stops_when_met: bool,
}

impl Problem {
    /// With no goals yet.
    pub fn new(name: &str, scenarios: &[Plant], structure: &Structure, feedback: Feedback) -> Result<Self> {
        let first =
            scenarios.first().ok_or_else(|| Error::invalid("plant", "there is none; give at least one"))?;
        for plant in scenarios {
            plant.check_design_width(scenarios.len())?;
            let problem = match difference(first, plant) {
                _ if plant.inputs() == 0 || plant.outputs() == 0 => NOTHING_TO_CONTROL.into(),
                Some(what) => format!("it differs from {} in {what}", first.labels.name),
                None => continue,
            };
            return Err(Error::invalid(&plant.labels.name, problem));
        }
        let tunables = Arc::new(Tunables::new(structure, first, feedback)?);
        Ok(Self {
            name: name.into(),
            scenarios: scenarios.into(),
            tunables,
            goals: Vec::new(),
            stops_when_met: false,
        })
    }

    /// The same for other controllers.
    pub fn with_structure(&self, structure: &Structure) -> Result<Self> {
        let tunables = Tunables::new(structure, &self.scenarios[0], self.tunables.feedback)?.into();
        Ok(Self { tunables, ..self.clone() })
    }

    /// Doubles the order of each Padé model that is not fixed, and says whether any rose.
    pub fn raise_pade(&mut self) -> Result<bool> {
        let mut has_risen = false;
        for plant in self.scenarios.iter_mut().filter(|plant| plant.may_raise_pade()) {
            let order = plant.pade().unwrap_or(0);
            *plant = plant.with_pade((2 * order).min(MAX_PADE))?;
            has_risen |= plant.pade() > Some(order);
        }
        Ok(has_risen)
    }

    /// The structure for a search near `controller`: with its integrators, and with no feedthrough if it has none and
    /// the goals need that.
    pub fn structure_like(&self, controller: &Controller) -> Result<Structure> {
        let (system, form) = (controller.system(), Form::Order(controller.order()));
        let own =
            Structure { form, ..self.tunables.structure.integrating_like(&system.parted_at_origin().1) };
        let must_roll_off = system.d().amax() == 0.0 && self.with_structure(&own)?.check().is_err();
        Ok(if must_roll_off { own.with_fixed(Gain::D, 0.0) } else { own })
    }

    /// How a controller fails to be one of those asked for, if it does.
    pub fn breach(&self, controller: &Controller) -> Result<Option<String>> {
        let mut demands = self.tunables.structure.demands(controller, self.tunables.feedback)?.into_iter();
        Ok(demands
            .find_map(|demand| Some(format!("fails the check that {}: {}", demand.claim, demand.breach?))))
    }

    /// Whether a search can begin from the controller of a measured design, which need not be one of its own.
    pub fn can_start(&self, settings: &Settings, design: &Design) -> Result<bool> {
        let Some(controller) = &design.controller else { return Ok(false) };
        // A finite H2 norm is a condition on the parameters.
        let rolls_off = |outcome: &Outcome| {
            outcome.value.is_finite() || outcome.goal.measure.metric().must_roll_off().is_none()
        };
        let is_held = self.tunables.structure.is_free() && design.goals.iter().all(rolls_off);
        Ok(is_held && settings.allows_gain(controller) && self.breach(controller)?.is_none())
    }

    /// A design for it that holds nothing yet.
    pub fn blank(&self, feedback: Feedback) -> Design {
        Design::empty(&self.name, self.time(), self.scenarios[0].labels.time_unit, feedback)
    }

    /// The same with a controller.
    pub fn holding(&self, controller: &Controller) -> Design {
        Design { controller: Some(controller.clone()), ..self.blank(controller.feedback()) }
    }

    pub fn time(&self) -> Time {
        self.tunables.time
    }

    /// The scenarios in which a goal counts, with their numbers.
    pub fn scenarios_of<'a>(&'a self, goal: &'a Goal) -> impl Iterator<Item = (usize, &'a Plant)> {
        self.scenarios.iter().enumerate().filter(|(index, _)| goal.applies_to(*index))
    }

    pub fn measures_in(&self, scenario: usize) -> impl Iterator<Item = &Measure> {
        self.goals.iter().filter(move |goal| goal.applies_to(scenario)).map(|goal| &goal.measure)
    }

    /// The goals that a search works on.
    pub fn searched_goals(&self) -> impl Iterator<Item = &Goal> {
        self.goals.iter().filter(|goal| !(self.stops_when_met && goal.role == Role::Minimize))
    }

    /// The first measure that a search minimizes. Any others are the same sort of number.
    pub fn minimized(&self) -> Option<&Measure> {
        self.searched_goals().find(|goal| goal.role == Role::Minimize).map(|goal| &goal.measure)
    }

    /// The same with its scenarios in an order that their numbers decide, so that no search can depend on the user's.
    pub fn in_canonical_order(&self) -> Self {
        let mut order: Vec<_> = (0..self.scenarios.len()).collect();
        order.sort_by(|i, j| compare(&self.scenarios[*i], &self.scenarios[*j]));
        let moved = |goal: &Goal| match goal.plants {
            Some(_) => goal.clone().on_plants((0..order.len()).filter(|k| goal.applies_to(order[*k]))),
            None => goal.clone(),
        };
        let scenarios = order.iter().map(|k| self.scenarios[*k].clone()).collect();
        let (name, tunables, goals) =
            (self.name.clone(), self.tunables.clone(), self.goals.iter().map(moved).collect());
        Self { name, scenarios, tunables, goals, ..*self }
    }

    /// Checks that each goal makes sense. That closes loops, so it counts towards a time limit.
    pub fn check(&self) -> Result<()> {
        for goal in &self.goals {
            goal.check(&self.goals, self.scenarios.len(), self.time())?;
            self.scenarios_of(goal).try_for_each(|(_, plant)| self.check_on(plant, goal))?;
        }
        Ok(())
    }

    fn check_on(&self, plant: &Plant, goal: &Goal) -> Result<()> {
        if goal.measure.is_own_norm() && plant.is_plain() {
            let problem = "it is a plain system with no w and z, so a norm objective needs weights: write a job file, \
                           or give B1 and C1, or minimize the abscissa";
            return Err(Error::invalid(&plant.labels.name, problem));
        }
        if let Some(problem) = goal.measure.metric().refuse_plant(plant) {
            return Err(Error::invalid(format!("goal `{}`", goal.name), problem));
        }
        let metric = goal.measure.metric();
        let arguments @ Arguments { channel, cut, .. } = metric.arguments();
        if !arguments.open().is_empty() || channel.or(cut).is_some_and(Channel::is_named) {
            let problem = "only a diagram has signals to name; write the controller as equations";
            return Err(Error::invalid(format!("goal `{}`", goal.name), problem));
        }
        metric.check(plant, &self.tunables).map_err(|error| goal.blame(error))
    }
}

/// What two plants differ in, if one controller cannot serve both.
pub(crate) fn difference(first: &Plant, other: &Plant) -> Option<String> {
    let [(u, y), (own_u, own_y)] = [first, other].map(|plant| (plant.inputs(), plant.outputs()));
    if (u, y) != (own_u, own_y) {
        Some(format!(
            "its numbers of u and y: it has {own_u} u and {own_y} y, not {u} and {y}; one controller must fit both"
        ))
    } else if first.time() != other.time() {
        Some("`dt`; give both the same".into())
    } else {
        (first.labels.time_unit != other.labels.time_unit).then(|| "`time_unit`; give both the same".into())
    }
}

/// Orders plants by the entries of their matrices.
fn compare(first: &Plant, second: &Plant) -> Ordering {
    fn entries(plant: &Plant) -> impl Iterator<Item = (usize, usize, u64)> {
        let Blocks { a, b1, b2, c1, c2, d11, d12, d21, d22, e } = plant.blocks();
        let matrices = [a, b1, b2, c1, c2, d11, d12, d21, d22].into_iter();
        let of_e = e.iter().flat_map(|e| e.matrix().triplet_iter().map(|(i, j, value)| (i, j, *value)));
        matrices.flat_map(|matrix| matrix.entries()).chain(of_e).map(|(i, j, value)| (i, j, value.to_bits()))
    }
    first.order().cmp(&second.order()).then_with(|| entries(first).cmp(entries(second)))
}
