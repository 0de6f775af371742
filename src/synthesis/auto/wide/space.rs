//! A task's parameters as one matrix: the gain of its plant without D22.

use nalgebra::DMatrix;

use crate::Result;
use crate::eigopt::Status;
use crate::linalg::Mat;
use crate::lti::DensePlant;
use crate::synthesis::bounds;
use crate::synthesis::candidate::merit;
use crate::synthesis::found::{Found, Work};
use crate::synthesis::task::Task;

const BEYOND_BOUND: &str = "the gain lies beyond the default bound, since the optimum needs an infinite or a very \
    high one; limit it with the option `max_gain`";

pub(super) struct GainSpace<'a> {
    pub task: &'a Task<'a>,
    /// The same with the default bound lifted.
    pub wider: Task<'a>,
    /// Without its D22.
    pub plant: DensePlant,
    entries: DMatrix<usize>,
}

impl<'a> GainSpace<'a> {
    /// `None` unless there is one plant, with no delay, and each entry of a static gain is a parameter.
    pub fn new(task: &'a Task<'a>) -> Result<Option<Self>> {
        let parameters = &task.parameters;
        let is_plain = parameters.tunables.order == 0 && task.problem.scenarios[0].delayed.is_none();
        let ([plant], Some(entries)) = (&task.plants[..], parameters.entries().filter(|_| is_plain)) else {
            return Ok(None);
        };
        let lifted = bounds::lifted(parameters.bound).unwrap_or(parameters.bound);
        let wider = task.changed(parameters.tunables.clone(), lifted)?;
        let plant = DensePlant { d22: &plant.d22 * 0.0, ..DensePlant::clone(plant) };
        Ok(Some(Self { task, wider, plant, entries }))
    }

    /// The user's start.
    pub fn given(&self) -> Option<Mat> {
        self.task.plants[0].effective_gain(&self.task.settings.start.as_ref()?.gain()).ok()
    }

    pub fn parameters(&self, gain: &Mat) -> Option<Vec<f64>> {
        let gain = DensePlant::gain_without(&-&self.task.plants[0].d22, gain).ok()?;
        let (sign, mut x) = (self.task.parameters.tunables.feedback.sign(), vec![0.0; gain.len()]);
        self.entries.iter().zip(&gain).for_each(|(at, entry)| x[*at] = sign * entry);
        Some(x)
    }

    /// The measured objective, if the gain meets every requirement.
    pub fn norm(&self, gain: &Mat) -> Option<f64> {
        merit(&self.wider, &self.parameters(gain)?)
    }

    pub fn keeps_bound(&self, gain: &Mat) -> bool {
        self.keeps_bound_of(self.task, gain)
    }

    pub fn keeps_wider_bound(&self, gain: &Mat) -> bool {
        self.keeps_bound_of(&self.wider, gain)
    }

    fn keeps_bound_of(&self, task: &Task<'_>, gain: &Mat) -> bool {
        let is_well_posed = !bounds::is_nearly_ill_posed(&task.plants[0], gain);
        is_well_posed && self.parameters(gain).is_some_and(|x| task.parameters.bounds.contains(&x))
    }

    /// A point that the descent must go on from.
    pub fn start(&self, gain: &Mat, work: Work) -> Found {
        Found { x: self.parameters(gain), ..Found::nothing(work) }
    }

    pub fn converged(&self, gain: &Mat, work: Work) -> Found {
        let warnings = Vec::from_iter((!self.keeps_bound(gain)).then(|| BEYOND_BOUND.into()));
        Found { status: Status::Converged, warnings, ..self.start(gain, work) }
    }
}
