//! One search of one problem, by the method that was asked for.

use super::candidate::{Candidate, merit};
use super::found::Found;
use super::problem::Problem;
use super::settings::{Method, Settings};
use super::task::Task;
use super::watch::Watch;
use super::{auto, bounds, inequalities};
use crate::linalg::C64;
use crate::lti::Controller;
use crate::{Error, Result};

/// A start is compared with its parameters at this multiple of the usual frequency, which no pole is likely to have.
const ODD_FREQUENCY: f64 = 0.731;
const SAME_RESPONSE: f64 = 1e-8;

pub(super) fn search<'a>(
    problem: &Problem,
    settings: &Settings,
    watch: &'a Watch<'a>,
) -> Result<Candidate<'a>> {
    let task = Task::new(problem, settings, bounds::first_bound(settings), watch)?;
    let start = given_start(&task)?;
    let mut found = match settings.method {
        Method::Auto => auto::run(&task)?,
        Method::Descent => inequalities::descent(&task, start.clone())?,
        Method::Centers => inequalities::centers(&task, start.clone())?,
    };
    if settings.method != Method::Auto {
        inequalities::challenge(&task, &mut found)?;
    }
    let task = lift(&task, &mut found)?.unwrap_or(task);
    Ok(Candidate { task, found, start })
}

/// The user's start as parameters. One that the structure cannot hold is refused, since the result could be worse.
fn given_start(task: &Task<'_>) -> Result<Option<Vec<f64>>> {
    let Some(start) = &task.settings.start else { return Ok(None) };
    let frequency = task.scales.middle().frequency;
    let fits = |x: &Vec<f64>| {
        let mut inside = x.clone();
        task.parameters.bounds.clamp(&mut inside);
        let point = task.time().point(ODD_FREQUENCY * frequency);
        let response = |controller: &Controller| {
            Some(controller.system.at(point)? * C64::from(controller.feedback.sign()))
        };
        let both = response(start).zip(response(&task.parameters.controller(&inside)));
        both.is_some_and(|(given, held)| (&given - held).norm() <= SAME_RESPONSE * given.norm())
    };
    let problem = "the search cannot hold its controller; check that it keeps the option `max_gain`, that it makes each H2 norm finite, and that under a pattern its states serve the inputs in turn";
    let x = task.parameters.read(start, frequency).filter(fits);
    x.map(Some).ok_or_else(|| Error::invalid("the option `start`", problem))
}

/// The default bound is a guess from the plants alone, and the goals may ask for more. If `found` leans on it, the
/// search goes on under a wider one. Where that ends at a better optimum inside it, `found` moves there and the
/// wider task is returned. A value that only keeps falling as the gain grows is left at the first bound.
fn lift<'a>(task: &Task<'a>, found: &mut Found) -> Result<Option<Task<'a>>> {
    let (Some(lifted), Some(x)) = (bounds::lifted(task.parameters.bound), &found.x) else { return Ok(None) };
    let can_resume = task.settings.method == Method::Auto && task.watch.stopped().is_none();
    if !can_resume || !bounds::leans_on_default(task, x) {
        return Ok(None);
    }
    let wider = task.changed(task.parameters.tunables.clone(), lifted)?;
    let mut further = auto::resume(&wider, x)?;
    let inside = further.x.as_ref().filter(|x| !bounds::leans_on_default(&wider, x));
    let is_better = inside
        .and_then(|x| merit(&wider, x))
        .is_some_and(|new| merit(task, x).is_none_or(|old| new < old - bounds::WORTH_LIFTING * old.abs()));
    if is_better {
        std::mem::swap(found, &mut further);
    }
    found.work += further.work;
    Ok(is_better.then_some(wider))
}
