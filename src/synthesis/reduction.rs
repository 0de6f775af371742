//! Design for large plants: search on a projection, measure on the full plant, and grow the projection by what
//! that showed, until the two agree.

use super::builder::Settings;
use super::measure::Trial;
use super::score::{Assessment, Depth};
use super::watch::Watch;
use super::{Design, Job, Measure, Method, Objective, Outcome, Role, diagnose, pipeline};
use crate::eigopt::Status;
use crate::lti::{Controller, Plant, Projection, Survey};
use crate::{Error, Result};

const ROUNDS: usize = 14;
/// A round on a larger projection than this is the last, since it takes as long as all the others.
const MOST_STATES: usize = 110;
/// Up to this many states, a search of the plant itself takes about a minute.
const FALLBACK_STATES: usize = 250;
/// How near the first projection comes to the states of the open loop's response.
const COARSE: f64 = 0.05;
/// The starts of a round that has the last round's controller to begin from.
const LATER_STARTS: usize = 4;

/// Whether this job takes the road by projection.
pub(super) fn applies(job: &Job, settings: &Settings) -> Result<bool> {
    let is_large = job.plants.iter().any(Plant::is_large);
    if is_large && settings.method != Method::Auto {
        let problem = "the Lyapunov matrix of a plant this large is too big for it; use --method auto";
        return Err(Error::invalid(format!("--method {}", settings.method.name()), problem));
    }
    // The other measures depend on more of the loop than a survey sees.
    let is_surveyed = |goal: &super::Goal| matches!(goal.measure, Measure::Hinf(..) | Measure::Abscissa);
    let is_faster = job.plants.iter().any(Plant::is_worth_projecting) && job.goals.iter().all(is_surveyed);
    Ok(is_large || (is_faster && settings.method == Method::Auto))
}

struct Reduction<'a> {
    job: &'a Job,
    /// `None` for a plant that is small as it is.
    projections: Vec<Option<Projection>>,
    /// The job on the projections, whose limits allow for their error.
    small: Job,
    tolerance: f64,
}

impl<'a> Reduction<'a> {
    fn new(job: &'a Job, start: Option<&Controller>) -> Result<Self> {
        let projections =
            job.plants.iter().map(|p| p.is_worth_projecting().then(|| Projection::new(p))).collect();
        let mut reduction = Self { job, projections, small: job.clone(), tolerance: COARSE };
        for index in 0..job.plants.len() {
            reduction.learn(index, start)?;
        }
        Ok(reduction)
    }

    /// Surveys one plant's loop, and grows its projection.
    fn learn(&mut self, index: usize, controller: Option<&Controller>) -> Result<Option<Survey>> {
        let Some(projection) = &mut self.projections[index] else { return Ok(None) };
        let mut survey = Survey::new(projection, controller)?;
        for goal in self.job.goals.iter().filter(|_| survey.is_stable()).collect::<Vec<_>>() {
            if let Measure::Hinf(channel, band) = &goal.measure
                && channel.is_plain_performance()
            {
                survey.peak(*band)?;
            }
        }
        survey.enrich(projection, self.tolerance);
        self.small.plants[index] = projection.plant()?;
        Ok(Some(survey))
    }

    /// What `controller` does to the full plants. The projections learn from it.
    fn measure(&mut self, controller: &Controller, depth: Depth) -> Result<Design> {
        let job = self.job;
        let trial = |(index, plant)| match self.learn(index, Some(controller))? {
            Some(survey) => Trial::surveyed(survey, controller),
            None => Trial::new(plant, controller),
        };
        let trials = job.plants.iter().enumerate().map(trial).collect::<Result<_>>()?;
        Assessment::of_trials(job, trials, controller)?.complete(depth, &|_, _| true)
    }

    /// A pole of a full plant that no controller can move, described. A projection blurs such a pole.
    fn fixed_mode(&self) -> Option<String> {
        self.projections.iter().zip(&self.job.plants).find_map(|(projection, plant)| {
            Some(diagnose::describe(&projection.as_ref()?.fixed_mode().ok()??, &plant.labels.name))
        })
    }

    /// Tightens each limit that holds on the projections but not on the plants, by twice the difference.
    fn allow_for(&mut self, expected: &Design, found: &Design) {
        for ((goal, expected), found) in self.small.goals.iter_mut().zip(&expected.goals).zip(&found.goals) {
            if let Role::AtMost(limit) | Role::AtLeast(limit) = &mut goal.role
                && (expected.met, found.met) == (Some(true), Some(false))
                && agree(expected, found, 0.0)
            {
                *limit -= 2.0 * (found.value - expected.value);
            }
        }
    }
}

fn agree(expected: &Outcome, found: &Outcome, boundary: f64) -> bool {
    let allowed = match expected.goal.measure {
        Measure::Abscissa | Measure::PseudoAbscissa(_) => 5e-3 * (found.value - boundary),
        _ => 3e-4 * found.value,
    };
    found.value.is_finite() && (expected.value - found.value).abs() <= allowed.abs()
}

fn is_stable(design: &Design) -> bool {
    design.plants.iter().all(|plant| plant.closed_loop.stable)
}

pub(super) fn design(
    job: &Job,
    objective: Option<Objective>,
    asked: &Settings,
    watch: &Watch<'_>,
) -> Result<Design> {
    let depth = Depth::of(objective);
    // A plant that dense routines can take is measured and proved by them in the end.
    let is_final = job.plants.iter().all(|plant| plant.is_large() || !plant.is_worth_projecting());
    let round_depth = if is_final { depth } else { Depth::Values };
    let mut reduction = Reduction::new(job, asked.start.as_ref())?;
    let mut settings = Settings { tight_lower_bound: false, ..asked.clone() };
    let mut best = asked
        .start
        .as_ref()
        .map(|start| reduction.measure(start, round_depth))
        .transpose()?
        .filter(is_stable);
    let (mut spent, mut round) = ((0, 0), 0);
    let keep =
        |design: &Design, missing| watch.keep(missing, || Design { status: Status::Limit, ..design.clone() });
    best.iter().for_each(|start| _ = keep(start, "a search"));
    let (last, states, agreed) = loop {
        let states = reduction.small.plants.iter().map(Plant::order).max().unwrap_or(0);
        let expected = pipeline::design(&reduction.small, objective, &settings, watch, Depth::Values)?;
        (spent, round) = ((spent.0 + expected.iterations, spent.1 + expected.evaluations), round + 1);
        let mut agreed = false;
        if let Some(controller) = &expected.controller {
            let found = reduction.measure(controller, round_depth)?;
            let boundary = found.time.boundary();
            let settled =
                |(a, b): (&Outcome, &Outcome)| b.met == Some(true) && a.met == b.met || agree(a, b, boundary);
            let is_idle = objective == Some(Objective::Stabilize);
            // A pole that only the projection has near the boundary may have held the search back.
            let room = |design: &Design| {
                design.closed_loop.as_ref().map_or(0.0, |closed| boundary - closed.abscissa)
            };
            let is_misled = !is_idle && room(&expected) < 0.1 * room(&found);
            reduction.tolerance *= if is_misled { 0.1 } else { 1.0 };
            agreed = is_stable(&found)
                && !is_misled
                && (found.met || !expected.met)
                && (is_idle || expected.goals.iter().zip(&found.goals).all(settled));
            reduction.allow_for(&expected, &found);
            let rank =
                |design: &Design| (!design.met, if design.met { design.value() } else { -(round as f64) });
            if is_stable(&found) && best.as_ref().is_none_or(|best| rank(&found) <= rank(best)) {
                keep(best.insert(found), "more rounds or a certificate");
            }
            (settings.start, settings.starts) = (Some(controller.clone()), Some(LATER_STARTS));
        } else if let Some(mode) = (round == 1 && best.is_none()).then(|| reduction.fixed_mode()).flatten() {
            return Ok(Design {
                reason: Some(format!("no stabilizing controller was found: {mode}")),
                ..expected
            });
        } else if round < 3 {
            // A projection can have unstable poles that the plant has not.
            reduction.tolerance *= 0.03;
            (0..job.plants.len()).try_for_each(|index| reduction.learn(index, None).map(drop))?;
        }
        if agreed
            || round == ROUNDS
            || states > MOST_STATES
            || watch.stopped().is_some()
            || (expected.controller.is_none() && round >= 3)
        {
            break (expected, states, agreed);
        }
        reduction.tolerance *= 0.7;
    };

    let is_affordable = job.plants.iter().all(|plant| plant.order() <= FALLBACK_STATES);
    if !agreed && is_affordable && settings.start.is_some() && watch.stopped().is_none() {
        let start = best.and_then(|best| best.controller).or_else(|| asked.start.clone());
        let mut design =
            pipeline::design(job, objective, &Settings { start, ..asked.clone() }, watch, depth)?;
        design.warnings.push("no projection agreed with the plant, so the plant itself was searched".into());
        (design.iterations, design.evaluations) = (design.iterations + spent.0, design.evaluations + spent.1);
        return Ok(design);
    }
    let mut design = match best {
        Some(Design { controller: Some(controller), .. }) if !is_final => Assessment::new(job, &controller)?
            .complete(depth, &|known, missing| {
                !known.is_stable()
                    || watch.keep(missing, || Design { status: Status::Limit, ..known.design() })
            })?,
        Some(design) => design,
        None => {
            let why = last.reason.as_deref().unwrap_or("its controllers did not stabilize the full plant");
            pipeline::none_found(job, objective, format!("on a projection of {states} states, {why}"))
        }
    };
    let status = if agreed && last.status != Status::NotFound { last.status } else { Status::Stalled };
    design.status = watch.stopped().unwrap_or(if design.met { status } else { Status::NotFound });
    if design.controller.is_some() {
        design.warnings.extend(last.warnings);
        let mismatch = "the projection that was searched never agreed with the full plant: a better controller may exist";
        design.warnings.extend((!agreed).then(|| mismatch.into()));
    }
    let skipped = "there is no lower bound, since one for a projection would not hold for the plant";
    design.warnings.extend(asked.tight_lower_bound.then(|| skipped.into()));
    (design.iterations, design.evaluations, design.history) = (spent.0, spent.1, last.history);
    Ok(design)
}
