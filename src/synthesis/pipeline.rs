//! One design from end to end, under its time limit and on its own threads.

use std::time::Instant;

use super::design::Design;
use super::diagnose::OUT_OF_TIME;
use super::diagram_job::DiagramJob;
use super::found::Work;
use super::full_order::{self, Route};
use super::goals::Goal;
use super::lower_bound;
use super::pade::PadeModels;
use super::problem::Problem;
use super::projection::{self, Projections};
use super::refine::refine;
use super::robust;
use super::settings::Settings;
use super::tuning;
use super::watch::Watch;
use crate::eigopt::{Observer, Status, TimeLimit};
use crate::formulation::Form;
use crate::{Breakdown, Error, Result};

pub(super) fn run(
    problem: Problem,
    settings: Settings,
    observer: &mut (dyn Observer + Send),
) -> Result<Design> {
    let blank = problem.blank(problem.tunables.feedback);
    within_limits(blank, settings, observer, move |settings, watch| {
        problem.check()?;
        check_start(&problem, settings)?;
        if problem.tunables.structure.form != Form::Full {
            return by_search(&problem, settings, watch);
        }
        match full_order::design(&problem, settings, watch)? {
            Route::Done(design) => Ok(*design),
            Route::Search(search) => {
                let mut design = by_search(&search.problem, &search.settings, watch)?;
                design.warnings.insert(0, search.warning);
                lower_bound::offer(&mut design, search.lower_bound);
                Ok(design)
            }
        }
    })
}

fn by_search(problem: &Problem, settings: &Settings, watch: &Watch<'_>) -> Result<Design> {
    if problem.goals.iter().any(Goal::needs_diagram) {
        let mut design = tuning::of_plants(problem, settings, watch)?;
        lower_bound::tighten_if_asked(&mut design, problem, settings, watch);
        return Ok(design);
    }
    match projection::applies(problem, settings)? {
        true => on_projections(problem, settings, watch),
        false => on_plants(problem, settings, watch, Work::default()),
    }
}

pub(super) fn run_diagram(
    job: DiagramJob,
    settings: Settings,
    observer: &mut (dyn Observer + Send),
) -> Result<Design> {
    within_limits(job.blank(), settings, observer, move |settings, watch| {
        let mut design = match job.diagram.is_uncertain() {
            true => robust::tune(&job, settings, watch)?,
            false => tuning::of_diagram(&job, settings, watch)?,
        };
        let skipped = "there is no lower bound, since the option `tight_lower_bound` takes no diagram";
        design.warnings.extend(settings.tight_lower_bound.then(|| skipped.into()));
        Ok(design)
    })
}

/// Runs `solve` on the threads and for the time that are allowed. `blank` is the result if there is none by then.
fn within_limits(
    blank: Design,
    settings: Settings,
    observer: &mut (dyn Observer + Send),
    solve: impl Fn(&Settings, &Watch<'_>) -> Result<Design> + Send + Sync + 'static,
) -> Result<Design> {
    let (length, began) = (settings.time_limit, settings.clock_start.unwrap_or_else(Instant::now));
    let interrupt = settings.interrupt.clone();
    let on_threads = move |watch: &Watch<'_>| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(settings.threads.unwrap_or(0)).build();
        pool.map_err(|_| Breakdown("starting threads"))?
            .install(|| solve(&settings, watch).map(|design| watch.close(design)))
    };
    let Some(length) = length else { return on_threads(&Watch::new(observer, None, interrupt)) };
    let (limit, nothing) = (
        TimeLimit { began, length },
        Design { status: Status::Limit, ..blank.none_found(OUT_OF_TIME.into()) },
    );
    limit.enforce(observer, nothing, move |observer, hand_over| {
        on_threads(&Watch::new(observer, Some((limit, hand_over)), interrupt))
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
    problem.breach(start)?.map_or(Ok(()), |breach| {
        let problem = format!("its controller {breach}; mend it, or drop the start");
        Err(Error::invalid("the option `start`", problem))
    })
}
