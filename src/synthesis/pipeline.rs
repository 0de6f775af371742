//! One design from end to end: prepare, search, measure, certify.

use std::time::Instant;

use super::builder::Settings;
use super::route::{AffineTask, Found};
use super::score::{Assessment, Depth, assess};
use super::task::Task;
use super::watch::Watch;
use super::{Design, Job, Measure, Method, Objective, auto, bounds, diagnose, lower_bound, reduction};
use crate::eigopt::{Observer, Progress, Status, Stop, TimeLimit};
use crate::formulation::Cancellation;
use crate::linalg::norm_max;
use crate::lti::{Band, Feedback};
use crate::{Breakdown, Error, Result};

/// A search may use up its time limit, so the tight lower bound may go on until this multiple of it.
const BOUND_DEADLINE: f64 = 1.4;
const OUT_OF_TIME: &str = "no stabilizing controller was found: the time ran out before one was found and measured; raise the time limit";

/// `objective` is `None` for a job file.
pub(super) fn run(
    job: Job,
    objective: Option<Objective>,
    settings: Settings,
    observer: &mut (dyn Observer + Send),
) -> Result<Design> {
    let (began, method, seed) = (Instant::now(), settings.method, settings.seed);
    let mut design = match settings.time_limit.filter(|_| !job.plants.is_empty()) {
        None => work(&job, objective, &settings, &Watch::new(observer))?,
        Some(length) => {
            let limit = TimeLimit { began: settings.clock_start.unwrap_or(began), length };
            let nothing = Design { status: Status::Limit, ..none_found(&job, objective, OUT_OF_TIME.into()) };
            limit.enforce(observer, nothing, move |observer, hand_over| {
                work(&job, objective, &settings, &Watch::limited(observer, limit, hand_over))
            })?
        }
    };
    (design.objective, design.method, design.seed) = (objective, method, seed);
    design.seconds = began.elapsed().as_secs_f64();
    Ok(design)
}

fn work(job: &Job, objective: Option<Objective>, settings: &Settings, watch: &Watch<'_>) -> Result<Design> {
    job.check()?;
    check_start(job, job.feedback_for(objective), settings)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(settings.threads.unwrap_or(0)).build();
    pool.map_err(|_| Breakdown("starting threads"))?.install(|| match reduction::applies(job, settings)? {
        true => reduction::design(job, objective, settings, watch),
        false => design(job, objective, settings, watch, Depth::of(objective)),
    })
}

pub(super) fn none_found(job: &Job, objective: Option<Objective>, reason: String) -> Design {
    let first = &job.plants[0];
    Design {
        reason: Some(reason),
        ..Design::empty(&job.name, first.time(), first.labels.time_unit, job.feedback_for(objective))
    }
}

pub(super) fn design(
    job: &Job,
    objective: Option<Objective>,
    settings: &Settings,
    watch: &Watch<'_>,
    depth: Depth,
) -> Result<Design> {
    let searched = job.in_canonical_order();
    let task = Task::new(&searched, objective, settings, watch.last_moment)?;
    let start = given_start(&task)?;
    let (mut found, abscissa) = search(&task, start.clone(), watch)?;
    let task = bounds::lift(&task, &mut found, watch)?.unwrap_or(task);
    found.x = better(&task, found.x, start);
    let stopped = watch.stopped();
    let with_effort = |mut design: Design| {
        design.status = match found.status {
            Status::NotFound if design.met => Status::Stalled,
            status => stopped.unwrap_or(if design.met { status } else { Status::NotFound }),
        };
        design.warnings.splice(0..0, found.warnings.clone());
        Design {
            iterations: found.iterations,
            evaluations: found.evaluations,
            history: found.history.clone(),
            ..design
        }
    };
    let measured =
        found.x.as_ref().map(|x| measure(job, &task, x, depth, watch, &with_effort)).transpose()?;
    Ok(measured.flatten().unwrap_or_else(|| {
        let is_early = stopped == Some(Status::Limit) && abscissa == f64::INFINITY;
        with_effort(none_found(
            job,
            objective,
            if is_early { OUT_OF_TIME.into() } else { diagnose::why_none(&task, abscissa) },
        ))
    }))
}

/// The design for the parameters `x`, unless they leave a loop unstable.
fn measure(
    job: &Job,
    task: &Task<'_>,
    x: &[f64],
    depth: Depth,
    watch: &Watch<'_>,
    with_effort: &(dyn Fn(Design) -> Design + Sync),
) -> Result<Option<Design>> {
    let controller = task.parameters.controller(x);
    let assessment = Assessment::new(job, &controller)?;
    if !assessment.is_stable() {
        return Ok(None);
    }
    let finish = |mut design: Design| {
        design.warnings.extend(bounds::warnings(task, x, &design));
        let restricted = "with D22, only some of the controllers of this structure that make the H2 norm finite were searched";
        design.warnings.extend((task.cancellation == Cancellation::Restricted).then(|| restricted.into()));
        with_effort(design)
    };
    let keep = |known: &Assessment<'_>, missing: &str| watch.keep(missing, || finish(known.design()));
    let (design, bound) =
        rayon::join(|| assessment.complete(depth, &keep), || lower_bound::cheap(job, &controller));
    let mut design = finish(design?);
    lower_bound::offer(&mut design, bound);
    if task.settings.tight_lower_bound && watch.keep("a tighter lower bound", || design.clone()) {
        let deadline = watch.limit.and_then(|limit| limit.after(BOUND_DEADLINE));
        lower_bound::tighten(&mut design, job, &Stop { deadline, ..Stop::default() });
    }
    Ok(Some(design))
}

/// Refuses a start that is not one of the controllers asked for.
fn check_start(job: &Job, feedback: Feedback, settings: &Settings) -> Result<()> {
    let Some(start) = &settings.start else { return Ok(()) };
    job.plants[0].check_controller(start)?;
    let mut demands = job.structure.demands(start, feedback)?.into_iter();
    demands.find_map(|demand| Some((demand.claim, demand.breach?))).map_or(Ok(()), |(claim, breach)| {
        let problem =
            format!("its controller fails the check that {claim}: {breach}; mend it, or drop the start");
        Err(Error::invalid("--start", problem))
    })
}

/// The user's start as parameters. One that the structure cannot hold is refused, since the result could be worse.
fn given_start(task: &Task<'_>) -> Result<Option<Vec<f64>>> {
    let Some(start) = &task.settings.start else { return Ok(None) };
    let frequency = task.scales.middle().frequency;
    let fits = |x: &Vec<f64>| {
        let mut inside = x.clone();
        task.parameters.bounds.clamp(&mut inside);
        let point = task.parameters.time.point(0.731 * frequency);
        let response = |controller: &crate::Controller| {
            Some(controller.system.at(point)? * crate::linalg::C64::from(controller.feedback.sign()))
        };
        let both = response(start).zip(response(&task.parameters.controller(&inside)));
        both.is_some_and(|(given, held)| (&given - held).norm() <= 1e-8 * given.norm())
    };
    let problem = "the search cannot hold its controller; check that it keeps --max-gain, that it makes each H2 norm finite, and that under a pattern its states serve the inputs in turn";
    task.parameters
        .read(start, frequency)
        .filter(fits)
        .map(Some)
        .ok_or_else(|| Error::invalid("--start", problem))
}

/// The search's result, unless the user's start measures better.
fn better(task: &Task<'_>, found: Option<Vec<f64>>, start: Option<Vec<f64>>) -> Option<Vec<f64>> {
    let Some(start) = start else { return found };
    match (merit(task, &start), found.as_deref().and_then(|x| merit(task, x))) {
        (Some(old), new) if new.is_none_or(|new| old < new) => Some(start),
        _ => found,
    }
}

/// The measured value at `x`, if it meets every requirement.
pub(super) fn merit(task: &Task<'_>, x: &[f64]) -> Option<f64> {
    let design = assess(task.job, &task.parameters.controller(x), Depth::Values).ok();
    design.filter(|design| design.met).map(|design| design.value.unwrap_or(0.0))
}

/// What the method found, and the least abscissa that it reached, where it says.
fn search(task: &Task<'_>, start: Option<Vec<f64>>, watch: &Watch<'_>) -> Result<(Found, f64)> {
    let method = task.settings.method;
    if method == Method::Auto {
        return auto::run(task, watch);
    }
    let on_model = |task: &Task<'_>| {
        let affine = affine_task(task, start.clone(), watch).map_err(|what| {
            Error::invalid(
                format!("--method {}", method.name()),
                format!("it cannot handle {what}; use --method auto"),
            )
        })?;
        let mut observer = |progress: &Progress| watch.step(progress.value);
        match method {
            Method::Centers => super::centers_route::run(&affine, &mut observer),
            _ => super::bmi_route::run(&affine, &mut observer),
        }
    };
    Ok((super::delay::search_until_faithful(task, watch, &on_model)?, f64::INFINITY))
}

/// The task as a BMI in the gain and one Lyapunov matrix for each plant, or what keeps it from being one.
fn affine_task(
    task: &Task<'_>,
    start: Option<Vec<f64>>,
    watch: &Watch<'_>,
) -> Result<AffineTask, &'static str> {
    let (parameters, settings) = (&task.parameters, task.settings);
    let objective = task.objective.ok_or("a job file")?;
    let obstacles = [
        (objective == Objective::H2, "the H2 norm"),
        (
            task.job
                .goals
                .iter()
                .any(|goal| matches!(goal.measure, Measure::Hinf(_, band) if band != Band::ALL)),
            "a frequency band",
        ),
        (
            task.job.goals.iter().any(|goal| matches!(goal.measure, Measure::Damping | Measure::Frequency)),
            "limits on damping or frequency",
        ),
        (
            task.plants.iter().any(|plant| norm_max(&plant.d22) > 0.0),
            "a nonzero D22, which makes the loop nonlinear in the gain",
        ),
        (parameters.free_filter().is_some(), "a PID controller's free Tf"),
        (task.plants.len() > task.job.plants.len(), "a controller that must be stable"),
    ];
    if let Some((_, what)) = obstacles.into_iter().find(|obstacle| obstacle.0) {
        return Err(what);
    }
    let (offset, basis) = parameters.affine();
    Ok(AffineTask {
        plants: task.job.plants.iter().map(|plant| plant.dense().augmented(parameters.order)).collect(),
        order: parameters.order,
        offset,
        basis,
        bounds: parameters.bounds.clone(),
        sizes: parameters.sizes(task.scales.middle()),
        idle: parameters.idle(task.scales.middle().frequency),
        descent: settings.descent,
        objective,
        min_decay: settings.min_decay,
        start,
        seed: settings.seed,
        starts: settings.starts,
        deadline: watch.deadline,
    })
}
