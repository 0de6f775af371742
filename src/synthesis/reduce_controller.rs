//! A given controller with fewer states: reduced inside its loop, then tuned again.

use super::assessment::assess;
use super::builder::Synthesis;
use super::design::Design;
use super::settings::Depth;
use super::truncations::Truncations;
use crate::eigopt::Observer;
use crate::formulation::{Form, Structure};
use crate::lti::Controller;
use crate::{Error, Result};

/// A controller before and after it lost states, each time measured against the same goals.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReducedController {
    /// The controller that was given, with no certificates.
    pub original: Design,
    /// The best of its truncations and residualizations, with no certificates.
    pub untuned: Design,
    /// The result of tuning that again.
    pub design: Design,
    /// The Hankel singular values of its states inside the loop, largest first. Integrators are kept, and have none.
    pub hankel: Vec<f64>,
}

impl Synthesis {
    /// A controller with at most `order` states in place of `controller`, for the same plants and goals.
    ///
    /// Integrators are kept, and count among the states. The result is no worse than the reduced controller before
    /// it was tuned, where the structure can hold that; it may be worse or better than `controller`.
    ///
    /// # Errors
    /// For a diagram or a PID structure, or if `controller` does not stabilize the plants.
    pub fn reduce(
        &self,
        controller: &Controller,
        order: usize,
        observer: &mut (dyn Observer + Send),
    ) -> Result<ReducedController> {
        let (structure, integrators) = self.structure_like(controller)?;
        let Some(states) = order.min(controller.order().max(integrators)).checked_sub(integrators) else {
            let problem = format!(
                "the controller has {integrators} integrator(s), which are kept; ask for as many states"
            );
            return Err(Error::invalid("the option `order`", problem));
        };
        let smaller = self.clone().structure(Structure { form: Form::Order(states), ..structure });
        let problem = smaller.problem()?;
        problem.check()?;
        let original = assess(&problem, controller, Depth::Values)?;
        if !original.is_stable() {
            let problem = "it does not stabilize the plant, so there is no loop to keep; design one of that order instead";
            return Err(Error::invalid("the controller", problem));
        }
        let ways = Truncations::new(&problem, controller, integrators > 0)?;
        let untuned = ways.best(&problem, states).ok_or(crate::Breakdown("the Gramians of the loop"))?;
        let start = smaller.can_start(&problem, &untuned)?.then(|| untuned.controller.clone()).flatten();
        let is_dropped = start.is_none();
        let mut design = start.into_iter().fold(smaller, Synthesis::start).run_with(observer)?;
        design.warnings.extend(is_dropped.then(|| {
            "the reduced controller is not one of those asked for, so the search did not begin from it".into()
        }));
        Ok(ReducedController { original, untuned, design, hankel: ways.values() })
    }

    /// The structure that is asked for, with the controller's integral action, and the number of its integrators.
    fn structure_like(&self, controller: &Controller) -> Result<(Structure, usize)> {
        if self.general_structure().is_none() {
            let problem = "only a controller of some order can lose states; in a diagram or a PID, change the structure and tune it";
            return Err(Error::invalid("the job", problem));
        }
        let problem = self.problem()?;
        problem.scenarios[0].check_controller(controller)?;
        let structure = Structure { form: Form::Order(0), ..problem.structure_like(controller)? };
        let integrators = problem.with_structure(&structure)?.tunables.order;
        Ok((structure, integrators))
    }
}
