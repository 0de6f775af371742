//! From the end of a search to a design: measured and certified on the true plants, or with the reason for none.

use super::assessment::{Assessment, assess};
use super::design::{Design, Solver};
use super::found::Found;
use super::problem::Problem;
use super::settings::Depth;
use super::task::Task;
use super::{bounds, diagnose, lower_bound};
use crate::Result;
use crate::formulation::Cancellation;
use crate::lti::Controller;

const RESTRICTED: &str =
    "with D22, only some of the controllers of this structure that make the H2 norm finite were searched";

/// What a search found, and the task that gives its parameters their meaning.
pub(super) struct Candidate<'a> {
    pub task: Task<'a>,
    pub found: Found,
    /// The parameters of the user's start.
    pub start: Option<Vec<f64>>,
}

impl Candidate<'_> {
    pub fn controller(&self) -> Option<Controller> {
        self.found.x.as_ref().map(|x| self.task.parameters.controller(x))
    }

    /// Takes the start instead, if that measures better.
    pub fn fall_back_on_start(&mut self) {
        let merit = |x: &Option<Vec<f64>>| merit(&self.task, x.as_ref()?);
        if merit(&self.start).is_some_and(|old| merit(&self.found.x).is_none_or(|new| old < new)) {
            (self.found.x, self.found.solver) = (self.start.take(), Solver::Search);
        }
    }

    pub fn design(&self, problem: &Problem, depth: Depth) -> Result<Design> {
        let (controller, watch, stopped) = (self.controller(), self.task.watch, self.task.watch.stopped());
        let assessment =
            controller.as_ref().map(|controller| Assessment::new(problem, controller)).transpose()?;
        let Some(assessment) = assessment.filter(Assessment::is_stable) else {
            let reason = diagnose::why_none(&self.task, self.found.least_growth);
            return Ok(self
                .found
                .annotate(problem.blank(problem.tunables.feedback).none_found(reason), stopped));
        };
        let finish = |design| self.found.annotate(self.with_warnings(design), stopped);
        let keep = |known: &Assessment<'_>, missing: &str| watch.keep(missing, || finish(known.design()));
        let cheap_bound =
            || lower_bound::cheap(problem, controller.as_ref().filter(|_| depth > Depth::Values)?);
        let (design, bound) = rayon::join(|| assessment.complete(depth, &keep), cheap_bound);
        let mut design = finish(design?);
        lower_bound::offer(&mut design, bound);
        lower_bound::offer(&mut design, self.found.lower_bound);
        lower_bound::tighten_if_asked(&mut design, problem, &self.task.settings, watch);
        Ok(design)
    }

    /// Adds what held the search in.
    fn with_warnings(&self, mut design: Design) -> Design {
        if let Some(x) = &self.found.x {
            design.warnings.extend(bounds::warnings(&self.task, x, &design));
        }
        design
            .warnings
            .extend((self.task.cancellation == Cancellation::Restricted).then(|| RESTRICTED.into()));
        design
    }
}

/// The measured value at `x`, if it is a controller of the structure and meets every requirement.
pub(super) fn merit(task: &Task<'_>, x: &[f64]) -> Option<f64> {
    let controller = task.parameters.controller(x);
    task.problem.breach(&controller).ok()?.is_none().then_some(())?;
    let design = assess(&task.problem, &controller, Depth::Values).ok();
    design.filter(|design| design.met).map(|design| design.value.unwrap_or(0.0))
}
