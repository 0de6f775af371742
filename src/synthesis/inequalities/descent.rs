//! `descent`: ε-enlarged descent on the control BMIs, in the gain and the Lyapunov matrices together.

use rayon::prelude::*;

use super::affine::{AffineTask, Sample, Scan};
use super::bmi_runner::BmiRunner;
use super::stages::{Legs, Rounds, race};
use super::steepest_runner::SteepestRunner;
use crate::eigopt::bmi::Direction;
use crate::formulation::bmi::Claim;
use crate::linalg::Random;
use crate::synthesis::found::Found;
use crate::synthesis::race::spread;
use crate::synthesis::task::Task;
use crate::{Error, Result};

/// A round costs more the more states there are, so large plants get fewer starts and fewer rounds.
const STARTS_TIMES_STATES: usize = 160;
const ROUNDS_TIMES_STATES: usize = 3600;
const STEEPEST_ROUNDS_TIMES_SQUARE: usize = 2_000_000;
const FEWEST_ROUNDS: usize = 10;
const MOST_ROUNDS: usize = 150;
/// The rounds between halvings of the field. Stabilizing needs more luck, and gets more of them.
const LEG: usize = 8;
const STABILIZING_LEG: usize = 20;
/// The random gains from which each start is chosen.
const DRAWS_PER_START: usize = 4;
/// Their strengths, as multiples of the usual size, span so many decades from this one up.
const DECADES: f64 = 3.0;
const WEAKEST: f64 = -2.0;
const MOST_ENTRIES: usize = 250_000_000;
/// The decay rate that counts as the edge of stability, the one to ask for instead, and the factor that it may cost.
const EDGE: f64 = 2e-6;
const SAFER: f64 = 2e-5;
const PRICE: f64 = 1.001;

pub(in crate::synthesis) fn descent(task: &Task<'_>, given: Option<Vec<f64>>) -> Result<Found> {
    let affine = AffineTask::new(task)?;
    check_size(&affine)?;
    let states = affine.plants.iter().map(|plant| plant.order()).max().unwrap_or(1);
    let usual = if given.is_some() { 1 } else { (STARTS_TIMES_STATES / states).clamp(1, 8) };
    let starts = starts(&affine, given, task.settings.starts.unwrap_or(usual));
    let rounds = |affordable: usize| affordable.clamp(FEWEST_ROUNDS, MOST_ROUNDS);
    Ok(match task.settings.descent.direction {
        Direction::VariableMetric => {
            search::<BmiRunner>(affine, starts, rounds(ROUNDS_TIMES_STATES / states))
        }
        Direction::Steepest => {
            search::<SteepestRunner>(affine, starts, rounds(STEEPEST_ROUNDS_TIMES_SQUARE / states.pow(2)))
        }
    })
}

/// Races the starts, of which the winner gets so many rounds.
fn search<R: Rounds>(affine: AffineTask<'_>, starts: Vec<Sample>, rounds: usize) -> Found {
    let legs = Legs {
        stabilizing: even_legs(STABILIZING_LEG, rounds.max(2 * STABILIZING_LEG)),
        descending: even_legs(LEG, rounds),
    };
    let (mut found, winner) = race::<R>(&affine, starts, &legs);
    if let Some(winner) = winner.filter(|winner| winner.claim == Claim::Hinf) {
        back_off::<R>(affine, winner, &legs, &mut found);
    }
    found
}

fn check_size(affine: &AffineTask<'_>) -> Result<()> {
    if affine.plants.iter().any(|plant| plant.order() == 0) {
        return Err(affine.task.settings.method.refusal("the loop has no states, so it has no BMI"));
    }
    // Each parameter has a few dense matrices, and the Lyapunov solver a few dozen.
    let matrices = 4 * affine.basis.len() + 100;
    let size = affine.plants.iter().map(|plant| matrices * plant.order().pow(2)).sum();
    let cure = "descent holds dense Lyapunov matrices; use the option `method = auto`";
    Error::check_limit("the number of stored entries", size, MOST_ENTRIES, cure)?;
    Error::check_memory("the option `method = descent`", size, cure)
}

/// Legs of `each` rounds that add up to `total`.
fn even_legs(each: usize, total: usize) -> Vec<usize> {
    (0..total).step_by(each).map(|done| each.min(total - done)).collect()
}

/// The user's start, the idle controller, and the most stable of some random gains over several decades.
fn starts(affine: &AffineTask<'_>, given: Option<Vec<f64>>, count: usize) -> Vec<Sample> {
    let (task, sample) = (affine.task, |x| affine.sample(Claim::Abscissa, x, Scan::Everywhere));
    let draw = |index: usize| {
        let mut random = Random::new(task.settings.seed, index as u64);
        // A dynamic controller that does nothing at all is a saddle point.
        let strength = if index > 0 || affine.order() > 0 {
            10f64.powf(DECADES * spread(index, 0.0) + WEAKEST)
        } else {
            0.0
        };
        sample(affine.random_gain(strength, &mut random))
    };
    let given = given.and_then(sample);
    let wanted = count - usize::from(given.is_some());
    let draws = (0..wanted.saturating_mul(DRAWS_PER_START)).into_par_iter();
    let mut drawn: Vec<_> =
        draws.filter(|index| *index == 0 || affine.watch.stopped().is_none()).filter_map(draw).collect();
    // The idle controller keeps its place, unless the only one goes to a draw that is better on the objective.
    // Stability says nothing of a norm: the most stable draw often has a high gain, and a huge norm with it.
    let kept = usize::from(wanted > 1 || affine.objective == Claim::Hinf).min(drawn.len());
    drawn[kept..].sort_by(Sample::compare);
    drawn.truncate(wanted);
    drawn.extend(given);
    drawn
}

/// Moves a winner that has slid to the edge of stability away from it, if that costs next to nothing. A pole
/// there is nearly cancelled, and the least change of the gain turns it into a high and narrow peak.
fn back_off<R: Rounds>(affine: AffineTask<'_>, winner: Sample, legs: &Legs, found: &mut Found) {
    let time = affine.task.time();
    if winner.abscissa < time.growth_at_decay(EDGE) {
        return;
    }
    let affine = AffineTask { limit: time.growth_at_decay(SAFER), ..affine };
    let (further, safer) = race::<R>(&affine, affine.start_at(winner.x).into_iter().collect(), legs);
    found.work += further.work;
    if let Some(safer) = safer.filter(|safer| safer.value <= PRICE * winner.value) {
        found.history.push(safer.value);
        found.x = Some(safer.x);
    }
}
