//! The diagram of a job that has no equations: plants under one controller.

use super::block::{Block, default_names};
use super::statement::Diagram;
use super::tunable::{Tunable, Tuned, Value};
use crate::formulation::Structure;
use crate::linalg::Mat;
use crate::lti::{Controller, Feedback, Labels, Plant, StateSpace};

/// The name of the controller's block.
pub(crate) const CONTROLLER: &str = "K";

impl Diagram {
    /// These plants under `u = K y` or `u = −K y`, where K is a block that the caller adds.
    pub(crate) fn around(plants: &[Plant], feedback: Feedback) -> Self {
        // The user's names for the signals need not be names that an equation can hold.
        let unnamed = |plant: &Plant| Block { labels: Labels::default(), ..plant.clone().into() };
        let systems: Vec<_> = plants.iter().map(unnamed).collect();
        let plant_dt = plants.first().and_then(|first| first.time().dt());
        Self { systems, plant_dt, is_plain_job: true, ..Self::default() }.acting_on_outputs(feedback)
    }

    fn acting_on_outputs(self, feedback: Feedback) -> Self {
        let (u, y) =
            self.systems.first().map(Block::terminals).map_or_else(Default::default, |own| (own.u, own.y));
        let sign = if feedback == Feedback::Negative { "-" } else { "" };
        self.controller(&u.join(", "), &format!("{sign}{CONTROLLER} * [{}]", y.join(", ")))
    }

    /// Its whole plants under one block of this structure, with the sign that a job with no equations has.
    pub(crate) fn under_one_block(mut self, structure: Structure) -> Self {
        let Some(first) = self.systems.first() else { return self };
        let (size, is_plain) =
            ((first.terminals().u.len(), first.terminals().y.len()), first.split == (0, 0));
        self.is_plain_job = true;
        let closed = |own: Self| {
            let own = own.tune(CONTROLLER, Tunable::block(structure.clone()).size(size.0, size.1));
            if is_plain { own.acting_on_error(CONTROLLER) } else { own.acting_on_outputs(Feedback::Positive) }
        };
        let mut unnamed = self.clone();
        for Block { labels, .. } in &mut unnamed.systems {
            *labels = Labels { name: labels.name.clone(), time_unit: labels.time_unit, ..Labels::default() };
        }
        Some(closed(self)).filter(Self::has_usable_names).unwrap_or_else(|| closed(unnamed))
    }

    /// If it stands for a job with no equations, a plant of no states that the same controllers fit.
    pub(crate) fn stand_in_plant(&self) -> Option<Plant> {
        let own = self.systems.first().filter(|_| self.is_plain_job)?.terminals();
        let mut plant =
            Plant::plain(&StateSpace::constant(Mat::zeros(own.y.len(), own.u.len()), self.plant_time()));
        plant.labels.time_unit = self.time_unit;
        Some(plant)
    }

    /// A controller of such a job as the value of its one block.
    pub(crate) fn as_tuned(&self, controller: &Controller) -> Tuned {
        let signed = controller.with_feedback(self.feedback());
        Tuned::default().with(CONTROLLER, Value::Block(Controller { feedback: Feedback::Positive, ..signed }))
    }

    /// The sign with which a result gives its controller.
    pub(crate) fn feedback(&self) -> Feedback {
        if self.error_formula.is_some() { Feedback::Negative } else { Feedback::Positive }
    }

    /// The same with the controller `u = formula · (r − y)` on each of its plant's loops.
    pub(crate) fn acting_on_error(mut self, formula: &str) -> Self {
        let Some(own) = self.systems.first().map(Block::terminals) else { return self };
        let references = default_names('r', own.y.len());
        let errors: Vec<_> = references.iter().zip(&own.y).map(|(r, y)| format!("{r} - {y}")).collect();
        let error =
            if let [only] = &errors[..] { format!("({only})") } else { format!("[{}]", errors.join(", ")) };
        self.inputs.retain(|name| !references.contains(name));
        self.inputs.splice(0..0, references);
        Self { error_formula: Some(formula.into()), ..self }
            .controller(&own.u.join(", "), &format!("({formula}) * {error}"))
    }
}
