//! One design from end to end: prepare, search, measure, certify.

use std::time::Instant;

use super::builder::Settings;
use super::route::{AffineTask, Found};
use super::score::{Depth, assess};
use super::task::Task;
use super::watch::Watch;
use super::{Design, Job, Measure, Method, Objective, auto, diagnose, lower_bound, reduction};
use crate::eigopt::{Observer, Progress, Status};
use crate::linalg::norm_max;
use crate::lti::Band;
use crate::{Breakdown, Error, Result};

/// `objective` is `None` for a job file.
pub(super) fn run(
    job: &Job,
    objective: Option<Objective>,
    settings: &Settings,
    observer: &mut (dyn Observer + Send),
) -> Result<Design> {
    let began = Instant::now();
    let watch = Watch::new(observer, settings.time_limit.and_then(|limit| began.checked_add(limit)));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(settings.threads.unwrap_or(0)).build();
    let mut design =
        pool.map_err(|_| Breakdown("starting threads"))?.install(|| {
            match reduction::applies(job, settings)? {
                true => reduction::design(job, objective, settings, &watch),
                false => design(job, objective, settings, &watch, Depth::of(objective)),
            }
        })?;
    (design.objective, design.method, design.seed) = (objective, settings.method, settings.seed);
    design.seconds = began.elapsed().as_secs_f64();
    Ok(design)
}

pub(super) fn design(
    job: &Job,
    objective: Option<Objective>,
    settings: &Settings,
    watch: &Watch<'_>,
    depth: Depth,
) -> Result<Design> {
    let task = Task::new(job, objective, settings)?;
    let start = given_start(&task)?;
    let (found, abscissa) =
        super::delay::search_until_faithful(&task, watch, &|task| search(task, start.clone(), watch))?;
    let mut design = match better(&task, found.x, start)? {
        Some(x) => {
            let (design, bound) = rayon::join(
                || assess(job, &task.parameters.controller(&x), depth),
                || lower_bound::cheap(&task, &x),
            );
            let mut design = design?;
            lower_bound::attach(&mut design, bound, &task, &x, watch);
            design.warnings.extend(diagnose::active_bounds(&task, &x, &design));
            Some(design).filter(|design| design.plants.iter().all(|plant| plant.closed_loop.stable))
        }
        None => None,
    }
    .unwrap_or_else(|| {
        let (first, reason) = (&job.plants[0], Some(diagnose::why_none(&task, abscissa)));
        Design {
            reason,
            ..Design::empty(&job.name, first.time(), first.labels.time_unit, task.parameters.feedback)
        }
    });
    design.status = match found.status {
        Status::NotFound if design.met => Status::Stalled,
        status => watch.stopped().unwrap_or(if design.met { status } else { Status::NotFound }),
    };
    design.warnings.splice(0..0, found.warnings);
    (design.iterations, design.evaluations, design.history) =
        (found.iterations, found.evaluations, found.history);
    Ok(design)
}

/// The user's start as parameters. One that the structure cannot hold is refused, since the result could be worse.
fn given_start(task: &Task<'_>) -> Result<Option<Vec<f64>>> {
    let Some(start) = &task.settings.start else { return Ok(None) };
    task.job.plants[0].check_controller(start)?;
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
    let problem = "its controller is not one of those asked for; check the order, the structure, the pattern and the bounds";
    task.parameters
        .read(start, frequency)
        .filter(fits)
        .map(Some)
        .ok_or_else(|| Error::invalid("--start", problem))
}

/// The search's result, unless the user's start measures better.
fn better(task: &Task<'_>, found: Option<Vec<f64>>, start: Option<Vec<f64>>) -> Result<Option<Vec<f64>>> {
    let Some(start) = start else { return Ok(found) };
    let merit = |x: &[f64]| {
        let design = assess(task.job, &task.parameters.controller(x), Depth::Values).ok();
        design.filter(|design| design.met).map(|design| design.value.unwrap_or(0.0))
    };
    Ok(match (merit(&start), found.as_deref().and_then(merit)) {
        (Some(old), new) if new.is_none_or(|new| old < new) => Some(start),
        _ => found,
    })
}

fn search(task: &Task<'_>, start: Option<Vec<f64>>, watch: &Watch<'_>) -> Result<(Found, f64)> {
    let method = task.settings.method;
    if method == Method::Auto {
        return auto::run(task, watch);
    }
    let affine = affine_task(task, start, watch).map_err(|what| {
        Error::invalid(
            format!("--method {}", method.name()),
            format!("it cannot handle {what}; use --method auto"),
        )
    })?;
    let mut observer = |progress: &Progress| watch.step(progress.value);
    let found = match method {
        Method::Centers => super::centers_route::run(&affine, &mut observer)?,
        _ => super::bmi_route::run(&affine, &mut observer)?,
    };
    Ok((found, f64::INFINITY))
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
