//! `centers`: design by a sequence of convex programs, each solved by the hybrid method.

use super::affine::{AffineTask, Sample};
use super::convex_runner::ConvexRunner;
use super::stages::{Legs, race};
use crate::eigopt::{Algorithm, Progress, Status, Stop, solve};
use crate::formulation::bmi::Claim;
use crate::formulation::convex::StateFeedback;
use crate::linalg::{Mat, Random};
use crate::synthesis::found::{Found, Work};
use crate::synthesis::race::spread;
use crate::synthesis::task::Task;
use crate::{Error, Result};

/// The most unknowns in a program, which allows about 60 states for one plant. Larger programs get fewer starts.
const MOST_UNKNOWNS: usize = 2000;
const STARTS_TIMES_UNKNOWNS: usize = 800;
/// The rounds of the first leg, how many more each later one has, and those of the winner.
const FIRST_LEG: usize = 12;
const LONGER: usize = 8;
const LAST_LEG: usize = 300;
/// A field that stabilizes nothing is replaced up to this many times in all, unless the user chose its size.
const FIELDS: usize = 4;
/// The random gains from which each start is chosen.
const DRAWS: usize = 20;
/// Their strengths, as multiples of the usual size: so many decades from this one up, and that of the first.
const DECADES: f64 = 3.0;
const WEAKEST: f64 = -1.5;
const NEARLY_IDLE: f64 = 0.1;
/// A gain within the first share of the convex optimum ends the search. Half the gain is worth the second.
const OPTIMAL: f64 = 1e-3;
const WORTH_HALVING: f64 = 1e-4;

pub(in crate::synthesis) fn centers(task: &Task<'_>, given: Option<Vec<f64>>) -> Result<Found> {
    let affine = AffineTask::new(task)?;
    let usual = (STARTS_TIMES_UNKNOWNS / check_size(&affine)?.max(1)).clamp(1, 8);
    let (count, mut work) = (task.settings.starts.unwrap_or(usual), Work::default());
    let mut known = Vec::from_iter(given.and_then(|x| affine.start_at(x)));
    match state_feedback(&affine, &mut work) {
        Some(Convex::Optimum(Sample { x, value, .. })) => {
            return Ok(Found::at(x, Status::Converged, vec![value], work));
        }
        Some(Convex::Start(start)) => known.push(start),
        None => {}
    }
    let halvings = count.next_power_of_two().ilog2() as usize;
    let descending = (0..halvings).map(|leg| FIRST_LEG + LONGER * leg).chain([LAST_LEG]).collect();
    let legs = Legs { stabilizing: Vec::new(), descending };
    for attempt in 0..if task.settings.starts.is_some() { 1 } else { FIELDS } {
        let field = field(&affine, std::mem::take(&mut known), count, attempt, &mut work);
        let (found, _) = race::<ConvexRunner>(&affine, field, &legs);
        work += found.work;
        if found.x.is_some() || task.watch.stopped().is_some() {
            return Ok(Found { work, ..found });
        }
    }
    Ok(Found::nothing(work))
}

/// The unknowns of each program, if the method can take them.
fn check_size(affine: &AffineTask<'_>) -> Result<usize> {
    if matches!(affine.objective, Claim::PseudoAbscissa(_)) {
        let problem =
            "it cannot handle the pseudospectral abscissa; use the option `method = auto` or descent";
        return Err(Error::invalid("the option `method = centers`", problem));
    }
    let triangles = affine.plants.iter().map(|plant| plant.order() * (plant.order() + 1) / 2);
    let unknowns = affine.basis.len() + triangles.sum::<usize>();
    let what = "the number of unknowns in each program of the option `method = centers`";
    Error::check_limit(what, unknowns, MOST_UNKNOWNS, "use the option `method = auto`").map(|()| unknowns)
}

/// What the convex program for state feedback gives.
enum Convex {
    Optimum(Sample),
    Start(Sample),
}

/// If the whole problem is one convex program, the best gain from it within the bounds.
/// The abscissa has no least value but for those bounds, so there the program gives only a stable start.
fn state_feedback(affine: &AffineTask<'_>, work: &mut Work) -> Option<Convex> {
    let ([plant], true) = (affine.plants, affine.basis.len() == affine.offset.len()) else { return None };
    let is_norm = affine.objective == Claim::Hinf;
    let (growth, tolerance) = if is_norm { (affine.boundary(), 1e-6) } else { (affine.limit, 0.5) };
    let convex = StateFeedback::new(plant, growth)?;
    let stop = Stop { tolerance: Some(tolerance), iterations: None, deadline: affine.watch.deadline };
    let mut observer = |_: &Progress| affine.watch.step(f64::INFINITY);
    let solution = solve(&convex.program, Some(Algorithm::Hybrid), &stop, &mut observer).ok()?;
    work.iterations += 1;
    let least = if solution.status == Status::Converged { solution.value } else { solution.lower_bound };
    let is_within = |sample: &Sample, share: f64| {
        is_norm && sample.is_stable && least.is_some_and(|least| sample.value <= least * (1.0 + share))
    };
    let samples = convex.gains(&solution.x).filter_map(|gain| {
        work.evaluations += 1;
        let change = gain - &affine.offset;
        affine.start_at(affine.basis.iter().map(|unit| unit.dot(&change) / unit.norm_squared()).collect())
    });
    let chosen = samples.reduce(|old, new| {
        let is_smaller = affine.gain(&new.x).norm() < 0.5 * affine.gain(&old.x).norm();
        if new.compare(&old).is_lt() || is_smaller && is_within(&new, WORTH_HALVING) { new } else { old }
    })?;
    Some(if is_within(&chosen, OPTIMAL) { Convex::Optimum(chosen) } else { Convex::Start(chosen) })
}

/// The `known` starts, the idle controller, and the best of some random gains of each size.
fn field(
    affine: &AffineTask<'_>,
    mut known: Vec<Sample>,
    count: usize,
    attempt: usize,
    work: &mut Work,
) -> Vec<Sample> {
    let mut random = Random::new(affine.task.settings.seed, attempt as u64);
    if attempt == 0 && known.len() < count {
        // A dynamic controller that does nothing at all is a saddle point.
        known.extend(draw(affine, if affine.order() == 0 { 0.0 } else { NEARLY_IDLE }, &mut random));
    }
    for index in (known.len()..count).take_while(|_| affine.watch.stopped().is_none()) {
        let strength = 10f64.powf(DECADES * spread(index + count * attempt, 0.0) + WEAKEST);
        known.extend((0..DRAWS).filter_map(|_| draw(affine, strength, &mut random)).min_by(Sample::compare));
        work.evaluations += DRAWS;
    }
    known
}

/// A controller with stable poles of its own, and other parameters of about `strength` times their usual size.
fn draw(affine: &AffineTask<'_>, strength: f64, random: &mut Random) -> Option<Sample> {
    let entry = |(size, unit): (&f64, &Mat)| {
        let is_pole = (0..affine.order()).any(|k| unit[(k, k)] != 0.0);
        match (is_pole, affine.task.time().is_discrete()) {
            (true, true) => random.uniform(0.0, 1.0),
            (true, false) => -size * random.normal().exp(),
            _ => strength * size * random.normal(),
        }
    };
    affine.start_at(affine.sizes.iter().zip(&affine.basis).map(entry).collect())
}
