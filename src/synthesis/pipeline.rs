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
use super::reduced::{self, Rounds};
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
    match reduced::applies(problem, settings)? {
        true => on_models(problem, settings, watch),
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

fn on_models(problem: &Problem, settings: &Settings, watch: &Watch<'_>) -> Result<Design> {
    let mut rounds = Rounds::new(problem, settings, watch)?;
    let found = refine(&mut rounds, watch)?.found;
    let Some(settings) = rounds.fallback()? else { return rounds.design(found) };
    let mut design = on_plants(problem, &settings, watch, found.work)?;
    design.warnings.push("no reduced model agreed with the plant, so the plant itself was searched".into());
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

#[cfg(test)]
mod tests {
    use crate::diagram::{Diagram, Tunable, Tuned, Value};
    use crate::eigopt::{Interrupt, Status};
    use crate::lti::Time;
    use crate::synthesis::{Channel, DiagramJob, Evidence, Form, Goal, Job, Map, Measure, Structure, Varied};
    use crate::{Plant, Synthesis};

    /// The lag 1/(s + 1) under the gain k, for which the peak of T is k/(1 + k).
    fn interrupted_diagram() -> Synthesis {
        let diagram = Diagram::new(["r"]).plant("y", "1/(s + 1) * u").controller("u", "k * (r - y)");
        let peak = |signal| Measure::hinf(Channel::between("r", signal));
        let goals = vec![Goal::minimize(peak("y")), Goal::at_most(peak("u"), 10.0)];
        Synthesis::for_diagram(DiagramJob::new(diagram.tune("k", Tunable::between(1.0, 5.0)), goals))
            .interrupted_by(Interrupt::overdue())
    }

    #[test]
    fn an_interrupt_before_any_controller_is_the_reason() {
        let plant = Plant::from_formula("1/(s^2 - 1)", Time::Continuous).unwrap();
        for synthesis in
            [interrupted_diagram(), Synthesis::new(&plant).order(1).interrupted_by(Interrupt::overdue())]
        {
            let design = synthesis.run().unwrap();
            assert_eq!((design.met, design.status), (false, Status::Interrupted));
            assert!(design.reason.unwrap().contains("was interrupted"));
        }
    }

    #[test]
    fn an_interrupt_keeps_the_start_unproved_and_ends_a_sweep() {
        let synthesis = interrupted_diagram().start_from(Tuned::default().with("k", Value::Number(3.0)));
        let sweep = synthesis.sweep(&Varied::Limit(None, vec![8.0, 9.0]), &mut ()).unwrap();
        let [(_, design)] = &sweep.points[..] else { panic!("the sweep went on") };
        assert_eq!((design.status, design.evidence), (Status::Interrupted, Evidence::Measured));
        assert!((design.value() - 0.75).abs() < 1e-9);
        assert!(design.warnings.iter().any(|warning| warning.contains("the interrupt left no time")));
    }

    #[test]
    fn full_order_hears_an_interrupt() {
        let plant = Plant::from_formula("1/(s - 1)", Time::Continuous).unwrap();
        let job =
            Job::new(vec![plant], Structure::new(Form::Full), vec![Goal::minimize(Measure::hinf(Map::KS))]);
        let design = Synthesis::for_job(job).interrupted_by(Interrupt::overdue()).run().unwrap();
        // The optimum is 2, which the bisection had no time to prove.
        assert_eq!((design.met, design.status), (true, Status::Interrupted));
        assert!(design.value() >= 2.0 && design.lower_bound.is_none_or(|bound| bound < 1.99));
    }
}
