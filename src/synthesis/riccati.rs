//! The Riccati controller of each of a problem's norms, and the one of them that serves the whole problem best.

use rayon::prelude::*;

use super::assessment::assess;
use super::design::Design;
use super::goals::Goal;
use super::norms::StandardGoal;
use super::problem::Problem;
use super::settings::{Depth, Settings};
use super::truncations::Truncations;
use super::watch::Watch;
use crate::Result;
use crate::digits::{bounding, short};
use crate::formulation::{FullOrder, Role, Standard, Unsolved};
use crate::lti::{Controller, Feedback};

/// A value within this share of a lower bound is optimal.
pub(super) const OPTIMAL: f64 = 0.01;

/// The share of the value that may be given up to lose surplus states.
const SURPLUS_COST: f64 = 1e-3;

/// One norm on one plant, solved by itself.
struct Part {
    standard: Standard,
    solver: FullOrder,
    goal: Goal,
    /// Whether its standard problem admits every controller that the structure does.
    bounds_structure: bool,
}

impl Part {
    /// Whether it admits every controller at all.
    fn bounds_goal(&self) -> bool {
        self.bounds_structure && !self.standard.is_narrower
    }

    /// The share above its optimum that a requirement leaves for a gentler controller.
    fn room(&self) -> f64 {
        let (limit, least) =
            (self.goal.role.limits().1, self.solver.optimum().estimate.max(self.solver.zero()));
        limit.map_or(0.0, |limit| (1.0 - OPTIMAL) * limit / least - 1.0)
    }

    /// What its norm makes of the objective, if it is minimized.
    fn in_objective(&self, norm: f64) -> Option<f64> {
        (self.goal.role == Role::Minimize).then(|| norm / self.goal.scale)
    }
}

pub(super) struct Riccati<'a> {
    parts: Vec<Part>,
    watch: &'a Watch<'a>,
}

/// A Riccati controller, measured against all the goals.
pub(super) struct Solved {
    pub design: Design,
    /// The objective if each norm on each plant had a controller of its own; `None` if no norm is minimized.
    pub apart: Option<f64>,
}

impl Solved {
    /// Whether no other goal, no other plant and no true delay makes the objective worse.
    pub fn is_as_expected(&self) -> bool {
        self.design.value.is_none_or(|value| self.apart.is_some_and(|apart| value <= (1.0 + OPTIMAL) * apart))
    }
}

impl<'a> Riccati<'a> {
    /// Solves `norms`, which are those of `problem` or of a finer model of it.
    pub fn new(
        problem: &Problem,
        norms: Vec<StandardGoal<'_>>,
        settings: &Settings,
        watch: &'a Watch<'a>,
    ) -> Result<Result<Self, Unsolved>> {
        let cutoff = watch.cutoff(watch.deadline);
        let part = |StandardGoal { goal, mut standard, bounds_goal }: StandardGoal<'_>| -> Result<_> {
            if problem.tunables.structure.has_free_integral() {
                standard = standard.with_integral_action()?;
            }
            let solver =
                FullOrder::new(&standard.plant, standard.norm, settings.margin(problem.time()), &cutoff);
            Ok(solver.map(|solver| Part {
                standard,
                solver,
                goal: goal.clone(),
                bounds_structure: bounds_goal,
            }))
        };
        let parts: Vec<_> = norms.into_par_iter().map(part).collect::<Result<_>>()?;
        Ok(parts.into_iter().collect::<Result<_, _>>().map(|parts| Self { parts, watch }))
    }

    /// No controller of any order does better.
    pub fn lower_bound(&self) -> Option<f64> {
        self.highest(|part| part.bounds_goal().then(|| part.solver.optimum().bound))
            .filter(|bound| *bound > 0.0)
    }

    /// The same for controllers with the structure's integrators.
    pub fn floor(&self) -> Option<f64> {
        let floor = |part: &Part| part.bounds_structure.then(|| part.solver.optimum().bound);
        self.highest(floor)
    }

    /// The objective that counts as zero, which is 0 if the optimum is known to be positive.
    pub fn zero(&self) -> f64 {
        self.highest(|part| Some(part.solver.zero())).unwrap_or(0.0)
    }

    /// Whether no controller of the structure is much better than this value, or it is near zero.
    pub fn is_optimal(&self, value: f64) -> bool {
        value <= (1.0 + OPTIMAL) * self.floor().unwrap_or(0.0).max(self.zero())
    }

    /// How many times faster a controller's fastest pole is than that of the weighted plants.
    pub fn speed_of(&self, controller: &Controller) -> f64 {
        self.parts.iter().map(|part| part.solver.speed_of(controller.system())).fold(f64::INFINITY, f64::min)
    }

    /// Says so, if the lower bound on a required norm lies above its limit.
    pub fn out_of_reach(&self) -> Option<String> {
        self.parts.iter().filter(|part| part.bounds_goal()).find_map(|Part { goal, solver, .. }| {
            let bound =
                Some(solver.optimum().bound).filter(|bound| goal.role.is_met_by(*bound) == Some(false))?;
            Some(format!(
                "no controller of any order gets {} below {}",
                goal.name,
                short(bounding(bound, 4, false))
            ))
        })
    }

    fn highest(&self, norm: impl Fn(&Part) -> Option<f64>) -> Option<f64> {
        self.parts.iter().filter_map(|part| part.in_objective(norm(part)?)).reduce(f64::max)
    }

    /// The best for `problem` of the controllers that lie within the share `slack` of their own optimum.
    pub fn solve(&mut self, problem: &Problem, slack: f64) -> Result<Option<Solved>> {
        let watch = self.watch;
        let goes_on = || watch.step(f64::INFINITY).is_continue();
        let solve = |part: &mut Part| {
            let found = part.solver.controller(slack.max(part.room()), &goes_on);
            let controller = Controller::new(part.standard.controller(&found.controller), Feedback::Positive);
            let design = assess(problem, &controller.with_feedback(problem.tunables.feedback), Depth::Values);
            let surplus = controller.order().saturating_sub(part.standard.order());
            Ok((without_surplus(problem, design?, surplus), part.in_objective(found.value)))
        };
        let all: Vec<_> = self.parts.par_iter_mut().map(solve).collect::<Result<_>>()?;
        let apart = all.iter().filter_map(|own| own.1).reduce(f64::max);
        Ok(all.into_iter().map(|own| own.0).min_by(Design::compare).map(|design| Solved { design, apart }))
    }
}

/// The controller's copy of a weight's integrator makes a state of the Riccati controller idle. Such states go here.
fn without_surplus(problem: &Problem, design: Design, surplus: usize) -> Design {
    let smaller =
        design.controller.as_ref().filter(|_| surplus > 0 && design.is_stable()).and_then(|controller| {
            let ways = Truncations::new(problem, controller, true).ok()?;
            ways.best(problem, ways.order.checked_sub(surplus)?)
        });
    let is_as_good = |smaller: &Design| {
        let mut goals =
            smaller.goals.iter().zip(&design.goals).filter(|(own, _)| own.goal.role.is_objective());
        smaller.met >= design.met
            && smaller.is_stable()
            && goals.all(|(own, old)| own.value <= (1.0 + SURPLUS_COST) * old.value)
    };
    smaller.filter(is_as_good).unwrap_or(design)
}
