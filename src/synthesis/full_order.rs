//! A design of full order. Riccati equations minimize one norm on one plant; where a problem asks for more than that
//! controller gives, it is the start of a search.

use super::assessment::{Assessment, assess};
use super::design::{Design, Solver};
use super::found::{Found, Work};
use super::norms::MOST_STATES;
use super::problem::Problem;
use super::riccati::{OPTIMAL, Riccati, Solved};
use super::settings::{Depth, Method, Settings};
use super::watch::Watch;
use super::{Evidence, diagnose, lower_bound};
use crate::digits::short;
use crate::eigopt::Status;
use crate::formulation::{Form, Structure, Unsolved};
use crate::lti::{Controller, Plant};
use crate::{Error, Result};

/// The share of the optimum that is given up for a gentler controller, and larger ones that are if they gain a proof.
const SLACK: f64 = 2.5e-3;
const SLACKS_FOR_PROOF: [f64; 2] = [4.5e-3, 9e-3];
/// Where the optimum misses what else is asked, controllers this far above it may be better starts.
const SLACKS_FOR_START: [f64; 3] = [0.03, 0.2, 1.0];
/// A controller that is this many times faster than its plant gets a warning.
const VERY_FAST: f64 = 1e3;
/// A value up to this many times the one that counts as zero suggests that the optimum is zero.
const NEARLY_ZERO: f64 = 1e4;
/// A delay's Padé model is raised at most so many times.
const PADE_ROUNDS: usize = 4;

/// How a design of full order goes on.
pub(super) enum Route {
    Done(Box<Design>),
    Search(Box<Fallback>),
}

/// The search that takes over, and what to add to its result.
pub(super) struct Fallback {
    pub problem: Problem,
    pub settings: Settings,
    pub warning: String,
    pub lower_bound: Option<f64>,
}

pub(super) fn design(problem: &Problem, settings: &Settings, watch: &Watch<'_>) -> Result<Route> {
    check(problem, settings)?;
    let (mut riccati, first) = match on_fine_models(problem, settings, watch)? {
        Ok(found) => found,
        Err(why) => return Ok(Route::Done(none_found(problem, settings, watch, why).into())),
    };
    if let Some(why) = shortfall(problem, settings, &first)? {
        return beyond_one_norm(problem, settings, watch, riccati, first.design, &why);
    }
    let first = certified(problem, settings, watch, &riccati, first.design)?;
    let mut design = provable(problem, settings, watch, &mut riccati, &first)?.unwrap_or(first);
    // The equations' own bound holds only for controllers with that integral action.
    let wants_bound =
        settings.tight_lower_bound || problem.tunables.structure.integral && can_be_proved(&design);
    if wants_bound && design.lower_bound.is_none() {
        lower_bound::tighten(&mut design, problem, &watch.cutoff(watch.last_moment));
    }
    Ok(Route::Done(design.into()))
}

/// Says that a requirement is out of reach, or else hands the best Riccati controller of any goal to a search.
fn beyond_one_norm(
    problem: &Problem,
    settings: &Settings,
    watch: &Watch<'_>,
    mut riccati: Riccati<'_>,
    mut best: Design,
    why: &str,
) -> Result<Route> {
    let norms = if best.met { Vec::new() } else { problem.required_norms()? };
    let mut required = Riccati::new(problem, norms, settings, watch)?.ok();
    let mut others = Vec::from_iter(required.as_mut().map(|own| own.solve(problem, SLACK)));
    others.extend(SLACKS_FOR_START.map(|slack| riccati.solve(problem, slack)));
    for other in others {
        best = other?.map(|own| own.design).filter(|own| own.compare(&best).is_lt()).unwrap_or(best);
    }
    let Some(limit) = required.and_then(|own| own.out_of_reach()).filter(|_| !best.met) else {
        return searched(problem, settings, best, why, riccati.lower_bound());
    };
    let design = certified(problem, settings, watch, &riccati, best)?;
    let reason = design.reason.as_ref().map(|reason| format!("{reason}; {limit}"));
    Ok(Route::Done(Design { reason, ..design }.into()))
}

/// A gentler design that is proved, if the `first` is not.
fn provable(
    problem: &Problem,
    settings: &Settings,
    watch: &Watch<'_>,
    riccati: &mut Riccati<'_>,
    first: &Design,
) -> Result<Option<Design>> {
    if first.evidence == Evidence::Proved || !can_be_proved(first) || !watch.keep("a proof", || first.clone())
    {
        return Ok(None);
    }
    for slack in SLACKS_FOR_PROOF {
        let Some(next) = riccati.solve(problem, slack)?.filter(|_| watch.stopped().is_none()) else { break };
        if next.design.controller != first.controller && shortfall(problem, settings, &next)?.is_none() {
            let next = certified(problem, settings, watch, riccati, next.design)?;
            if next.evidence == Evidence::Proved
                && (next.status == first.status || first.status == Status::Stalled)
            {
                return Ok(Some(next));
            }
        }
    }
    Ok(None)
}

fn check(problem: &Problem, settings: &Settings) -> Result<()> {
    if settings.method != Method::Auto {
        return Err(settings.method.refusal("full order is solved by Riccati equations"));
    }
    let order = problem.scenarios.iter().map(Plant::order).max().unwrap_or(0);
    let cure = "reduce the plant first, or choose a low order";
    Error::check_limit("the number of the plant's states for full order", order, MOST_STATES, cure)?;
    if problem.leading_norms()?.is_empty() {
        let problem = "it needs an H∞ or H2 norm, with weights that leave it proper before the loop is closed; \
                       give such a goal, or a number of states";
        return Err(Error::invalid("full order", problem));
    }
    Ok(())
}

/// Solves the equations, and again on finer Padé models while those mislead them. If all do, the coarsest that
/// stabilizes the true loop is kept, since a search from it has the fewest states.
fn on_fine_models<'a>(
    problem: &Problem,
    settings: &Settings,
    watch: &'a Watch<'a>,
) -> Result<Result<(Riccati<'a>, Solved), Unsolved>> {
    let (mut model, mut best) = (problem.clone(), Err(Unsolved::NotStabilized));
    for _ in 0..PADE_ROUNDS {
        let mut riccati = match Riccati::new(problem, model.leading_norms()?, settings, watch)? {
            Ok(riccati) => riccati,
            Err(why) => return Ok(best.or(Err(why))),
        };
        let Some(solved) = riccati.solve(problem, SLACK)? else { break };
        let agrees = solved.design.is_stable() && solved.is_as_expected();
        if agrees || !best.as_ref().is_ok_and(|(_, best): &(_, Solved)| best.design.is_stable()) {
            best = Ok((riccati, solved));
        }
        if agrees || !model.raise_pade()? {
            break;
        }
    }
    Ok(best)
}

/// What the problem asks beyond what this controller gives.
fn shortfall(problem: &Problem, settings: &Settings, solved: &Solved) -> Result<Option<String>> {
    let design = &solved.design;
    let Some(controller) = &design.controller else { return Ok(None) };
    let has_band = problem
        .searched_goals()
        .any(|goal| goal.role.is_objective() && goal.measure.metric().arguments().band.is_some());
    Ok(match problem.breach(controller)? {
        Some(breach) => Some(format!("it {breach}")),
        None if !design.met => design.reason.as_ref().map(|reason| format!("under it {reason}")),
        None if !settings.allows_gain(controller) => {
            Some("it has an entry above the option `max_gain`".into())
        }
        None if has_band => Some("it knows nothing of a band".into()),
        None if solved.is_as_expected() => None,
        None if solved.apart.is_none() => Some("the objective is no norm".into()),
        None if has_delay(problem) => {
            Some(format!("under the true delay its value is {}", short(design.value())))
        }
        None => Some(format!("its value over all the goals and plants is {}", short(design.value()))),
    })
}

fn has_delay(problem: &Problem) -> bool {
    problem.scenarios.iter().any(|plant| plant.pade().is_some())
}

/// The search among controllers of the same order, from this one if it is one of them.
fn searched(
    problem: &Problem,
    settings: &Settings,
    design: Design,
    why: &str,
    lower_bound: Option<f64>,
) -> Result<Route> {
    let Some(controller) = design.controller.clone() else { return Ok(Route::Done(design.into())) };
    let structure = problem.structure_like(&controller)?;
    let states = |own: &Controller| {
        if structure.integral { own.system().without_integrators().0.order() } else { own.order() }
    };
    let order = states(&controller).max(settings.start.as_ref().map_or(0, states));
    let problem = problem.with_structure(&Structure { form: Form::Order(order), ..structure.clone() })?;
    problem.check()?;
    let fits = problem.can_start(settings, &design)?;
    let settings =
        Settings { start: settings.start.clone().or(fits.then_some(controller)), ..settings.clone() };
    let warning = format!(
        "the Riccati controller does not serve, since {why}; a search of order {order} took over, whose optimum is local"
    );
    Ok(Route::Search(Fallback { problem, settings, warning, lower_bound }.into()))
}

/// With its proofs, its lower bound and its status. The user's start takes its place if that is better.
fn certified(
    problem: &Problem,
    settings: &Settings,
    watch: &Watch<'_>,
    riccati: &Riccati<'_>,
    mut measured: Design,
) -> Result<Design> {
    let (solver, lower_bound) = (Solver::Riccati, riccati.lower_bound());
    let mut found =
        Found { status: Status::Converged, solver, lower_bound, ..Found::nothing(Work::default()) };
    if let Some(start) =
        settings.start.as_ref().map(|start| assess(problem, start, Depth::Values)).transpose()?
        && start.compare(&measured).is_lt()
    {
        found.warnings.push("the start is kept, since it is better than the Riccati controller".into());
        (measured, found.solver) = (start, Solver::Search);
    }
    if let Some(value) = measured.value.filter(|_| measured.met) {
        found.status = if riccati.is_optimal(value) { Status::Converged } else { Status::Stalled };
        found.warnings.extend(caveat(problem, riccati, value));
    }
    found
        .warnings
        .extend(measured.controller.as_ref().and_then(|controller| speed_warning(riccati, controller)));
    let finish = |design: Design| {
        let mut design = found.annotate(design, watch.stopped());
        lower_bound::offer(&mut design, found.lower_bound);
        design
    };
    let Some(controller) = &measured.controller else { return Ok(measured) };
    let keep = |known: &Assessment<'_>, missing: &str| watch.keep(missing, || finish(known.design()));
    Assessment::new(problem, controller)?.complete(settings.depth, &keep).map(finish)
}

fn caveat(problem: &Problem, riccati: &Riccati<'_>, value: f64) -> Option<String> {
    let zero = riccati.zero();
    if zero > 0.0 && (OPTIMAL * zero..=NEARLY_ZERO * zero).contains(&value) {
        Some(
            "the optimum may be zero, so the value says little: give each u a cost and each y a noise".into(),
        )
    } else if riccati.is_optimal(value) {
        None
    } else if has_delay(problem) {
        Some("the Riccati equations saw a Padé model of the delay: the value is the true loop's, but no lower bound is known".into())
    } else {
        Some("no lower bound within 1% of the value was found, so a better controller may exist".into())
    }
}

fn speed_warning(riccati: &Riccati<'_>, controller: &Controller) -> Option<String> {
    let speed = Some(riccati.speed_of(controller)).filter(|speed| *speed > VERY_FAST)?;
    Some(format!(
        "the controller is {speed:.0e} times faster than the plant, since the optimum needs an infinite or a very high \
         gain: give each u a cost and each y a noise, or require the norm to be under a limit instead of minimizing it"
    ))
}

fn can_be_proved(design: &Design) -> bool {
    design.value.is_some() && design.plants.iter().all(|plant| plant.pade.is_none())
}

fn none_found(problem: &Problem, settings: &Settings, watch: &Watch<'_>, why: Unsolved) -> Design {
    let reason = match why {
        Unsolved::Feedthrough => diagnose::INFINITE_H2.into(),
        Unsolved::NotStabilized => diagnose::fixed_mode(problem, settings.margin(problem.time())).unwrap_or_else(|| {
            "no stabilizing controller was found: the Riccati equations gave none; each integrator, the controller's or a \
             weight's, needs an input of its own, and a plant with no zero at the origin"
                .into()
        }),
    };
    let found = Found { solver: Solver::Riccati, ..Found::nothing(Work::default()) };
    found.annotate(problem.blank(problem.tunables.feedback).none_found(reason), watch.stopped())
}
