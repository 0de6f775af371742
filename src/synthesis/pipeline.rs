//! One design from end to end, under its time limit and on its own threads.

use std::time::Instant;

use super::design::Design;
use super::diagnose::OUT_OF_TIME;
use super::found::Work;
use super::pade::PadeModels;
use super::problem::Problem;
use super::projection::{self, Projections};
use super::refine::refine;
use super::settings::Settings;
use super::watch::Watch;
use crate::eigopt::{Observer, Status, TimeLimit};
use crate::{Breakdown, Error, Result};

pub(super) fn run(
    problem: Problem,
    settings: Settings,
    observer: &mut (dyn Observer + Send),
) -> Result<Design> {
    let Some(length) = settings.time_limit else {
        return solve(&problem, &settings, &Watch::new(observer, None));
    };
    let limit = TimeLimit { began: settings.clock_start.unwrap_or_else(Instant::now), length };
    let nothing = Design {
        status: Status::Limit,
        ..problem.blank(problem.tunables.feedback).none_found(OUT_OF_TIME.into())
    };
    limit.enforce(observer, nothing, move |observer, hand_over| {
        solve(&problem, &settings, &Watch::new(observer, Some((limit, hand_over))))
    })
}

fn solve(problem: &Problem, settings: &Settings, watch: &Watch<'_>) -> Result<Design> {
    problem.check()?;
    check_start(problem, settings)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(settings.threads.unwrap_or(0)).build();
    pool.map_err(|_| Breakdown("starting threads"))?.install(|| {
        match projection::applies(problem, settings)? {
            true => on_projections(problem, settings, watch),
            false => on_plants(problem, settings, watch, Work::default()),
        }
    })
}

/// `spent` is the work that came before.
fn on_plants(problem: &Problem, settings: &Settings, watch: &Watch<'_>, spent: Work) -> Result<Design> {
    let mut candidate = refine(&mut PadeModels::new(problem, settings), watch)?;
    candidate.found.work += spent;
    candidate.fall_back_on_start();
    candidate.design(problem, settings.depth)
}

fn on_projections(problem: &Problem, settings: &Settings, watch: &Watch<'_>) -> Result<Design> {
    let mut projections = Projections::new(problem, settings, watch)?;
    let found = refine(&mut projections, watch)?.found;
    let Some(settings) = projections.fallback() else { return projections.design(found) };
    let mut design = on_plants(problem, &settings, watch, found.work)?;
    design.warnings.push("no projection agreed with the plant, so the plant itself was searched".into());
    Ok(design)
}

/// Refuses a start that is not one of the controllers asked for.
fn check_start(problem: &Problem, settings: &Settings) -> Result<()> {
    let Some(start) = &settings.start else { return Ok(()) };
    problem.scenarios[0].check_controller(start)?;
    let mut demands = problem.tunables.structure.demands(start, problem.tunables.feedback)?.into_iter();
    demands.find_map(|demand| Some((demand.claim, demand.breach?))).map_or(Ok(()), |(claim, breach)| {
        let problem =
            format!("its controller fails the check that {claim}: {breach}; mend it, or drop the start");
        Err(Error::invalid("the option `start`", problem))
    })
}
