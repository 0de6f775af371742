//! The diagram of a job that has no equations: plants under one controller.

use super::block::{Block, default_names};
use super::statement::Diagram;
use crate::lti::{Feedback, Labels, Plant, Time};

/// The name of the controller's block.
pub(crate) const CONTROLLER: &str = "K";

impl Diagram {
    /// These plants under `u = K y` or `u = −K y`, where K is a block that the caller adds.
    pub(crate) fn around(plants: &[Plant], feedback: Feedback) -> Self {
        // The user's names for the signals need not be names that an equation can hold.
        let unnamed = |plant: &Plant| Block { labels: Labels::default(), ..plant.clone().into() };
        let systems: Vec<_> = plants.iter().map(unnamed).collect();
        let (inputs, outputs, time) = plants
            .first()
            .map_or((0, 0, Time::Continuous), |first| (first.inputs(), first.outputs(), first.time()));
        let sign = if feedback == Feedback::Negative { "-" } else { "" };
        let law = format!("{sign}{CONTROLLER} * [{}]", default_names('y', outputs).join(", "));
        Self { systems, plant_dt: time.dt(), has_discrete_blocks: true, ..Self::default() }
            .controller(&default_names('u', inputs).join(", "), &law)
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
