//! Controllers with fewer states, balanced inside their loop (Ceton, Wortelboer and Bosgra, 1993).
//!
//! The controller's block of a closed loop's Gramians says how much each state matters to that loop, whether or not
//! the controller is stable. No bound comes with this, so every result is measured.

use rayon::prelude::*;

use super::assessment::{Assessment, assess};
use super::design::Design;
use super::problem::Problem;
use super::settings::Depth;
use crate::Result;
use crate::linalg::{Lyapunov, Mat, mul_nt, mul_tn, part};
use crate::lti::{Balancing, Controller, Feedback, Map, StateSpace};

/// The ways to shrink one controller.
pub(super) struct Truncations {
    whole: Controller,
    /// The number of its states that may go.
    pub order: usize,
    /// Ki/s, if that is kept beside them.
    integrators: StateSpace,
    balancings: Vec<Balancing>,
}

impl Truncations {
    /// `controller` should stabilize the plants of `problem`. If it `keeps_integrators`, those are set apart.
    pub fn new(problem: &Problem, controller: &Controller, keeps_integrators: bool) -> Result<Self> {
        let (general, integrators) = parts(controller, keeps_integrators)?;
        let whole = Controller::new(general.parallel(&integrators)?, controller.feedback());
        let mut groups = vec![weighted_loops(problem, &whole)?];
        // The goals may not show a state that the loop needs to be stable, but its sensitivities do.
        for map in [Map::S, Map::Si] {
            let small = problem.scenarios.iter().filter(|plant| !plant.is_large());
            groups.push(
                small.map(|plant| plant.dense().for_map(map).close_with(&whole)).collect::<Result<_>>()?,
            );
        }
        let balancings =
            groups.par_iter().filter_map(|loops| balanced(&general, loops, whole.order())).collect();
        Ok(Self { order: general.order(), whole, integrators, balancings })
    }

    /// The Hankel singular values under the first of its balancings: that by the goals, if they have norms.
    pub fn values(&self) -> Vec<f64> {
        self.balancings.iter().find(|own| own.rank() > 0).map_or(Vec::new(), |own| own.values().into())
    }

    /// The one that serves `problem` best, of those with at most `order` states beside the integrators.
    pub fn best(&self, problem: &Problem, order: usize) -> Option<Design> {
        if order >= self.order {
            return assess(problem, &self.whole, Depth::Values).ok();
        }
        let reduced =
            self.balancings.iter().flat_map(|own| [Some(own.truncated(order)), own.residualized(order)]);
        let measure = |general: StateSpace| {
            let controller =
                Controller::new(general.parallel(&self.integrators).ok()?, self.whole.feedback());
            assess(problem, &controller, Depth::Values).ok()
        };
        let designs: Vec<_> = Vec::from_iter(reduced.flatten()).into_par_iter().filter_map(measure).collect();
        designs.into_iter().min_by(Design::compare)
    }
}

/// The general part, and Ki/s if that is to be kept apart.
pub(super) fn parts(controller: &Controller, has_integral: bool) -> Result<(StateSpace, StateSpace)> {
    let (system, zero) = (controller.system(), controller.system().d() * 0.0);
    let (general, ki) = if has_integral { system.parted_at_origin() } else { (system.clone(), zero.clone()) };
    let integrators =
        Controller::from_pid(zero.clone(), ki, zero, None, system.time, Feedback::Positive)?.system;
    Ok((general, integrators))
}

/// The loops whose norms are goals, each divided by its norm. The controller's states come last in them.
fn weighted_loops(problem: &Problem, controller: &Controller) -> Result<Vec<StateSpace>> {
    let mut loops = Vec::new();
    for column in Assessment::new(problem, controller)?.columns {
        for (goal, reading) in problem.goals.iter().zip(&column.readings) {
            let Some(reading) = reading.as_ref().filter(|reading| reading.value.is_normal()) else {
                continue;
            };
            let system = match &reading.weighted {
                Some(weighted) => weighted.plant.integrating.is_none().then_some(&weighted.system),
                None => goal.measure.is_own_norm().then_some(&column.trial.system),
            };
            loops.extend(system.map(|own| StateSpace { c: &own.c / reading.value, ..own.clone() }));
        }
    }
    Ok(loops)
}

/// `general` is the first part of a controller of this `order`.
fn balanced(general: &StateSpace, loops: &[StateSpace], order: usize) -> Option<Balancing> {
    let k = general.order();
    let (mut reached, mut seen) = (Mat::zeros(k, k), Mat::zeros(k, k));
    for closed in loops.iter().filter(|closed| closed.is_stable().unwrap_or(false)) {
        let ((closed, scale), first) = (closed.balanced(), closed.order() - order);
        let lyapunov = Lyapunov::new(&closed.a, closed.time.is_discrete()).ok()?;
        let own = |gramian: Mat, power: i32| {
            let block = part(&gramian, (first, first), (k, k));
            block.map_with_location(|i, j, entry| entry * (scale[first + i] * scale[first + j]).powi(power))
        };
        let inputs = own(lyapunov.controllability(&mul_nt(&closed.b, &closed.b)).ok()?, 1);
        let outputs = own(lyapunov.observability(&mul_tn(&closed.c, &closed.c)).ok()?, -1);
        // Only their product has a size that does not depend on the units of w.
        let tilt =
            Some((outputs.trace() / inputs.trace()).sqrt()).filter(|tilt| tilt.is_normal()).unwrap_or(0.0);
        if tilt > 0.0 {
            reached += inputs * tilt;
            seen += outputs / tilt;
        }
    }
    Balancing::from_gramians(general, &reached, &seen).ok()
}
