//! The `descent` route: ε-enlarged descent on the control BMIs, in the gain and the Lyapunov matrices together.
//!
//! Several starts race, and the field is halved until one is left. Work is counted in rounds and never by the
//! clock, so that results repeat.

mod round;
mod runner;
mod sample;

use std::cmp::Ordering;

use rayon::prelude::*;

use self::round::Counts;
use self::runner::Runner;
use self::sample::{Look, Loops, Sample};
use super::Objective;
use super::route::{AffineTask, Found};
use crate::eigopt::{Observer, Progress, Status, Stop};
use crate::formulation::bmi::Claim;
use crate::linalg::Random;
use crate::{Error, Result};

pub(crate) fn run(task: &AffineTask, observer: &mut dyn Observer) -> Result<Found> {
    check_size(task)?;
    let claim = match task.objective {
        Objective::Hinf => Claim::Hinf,
        Objective::PseudoAbscissa(epsilon) if epsilon > 0.0 => Claim::PseudoAbscissa(epsilon),
        _ => Claim::Abscissa,
    };
    let (loops, effort) = (Loops::new(task, claim, task.min_decay), Effort::new(task));
    let mut field = starts(&loops, claim, effort.starts);
    let status = race(&loops, &mut field, &effort, observer);
    if let Some(winner) = field.first_mut().filter(|winner| winner.is_stable() && claim == Claim::Hinf) {
        back_off(task, winner, &effort, observer);
    }
    let iterations = field.iter().map(|entrant| entrant.counts.iterations).sum();
    let evaluations = field.iter().map(|entrant| entrant.counts.evaluations).sum();
    let winner = field.into_iter().next().filter(Entrant::is_stable);
    let (x, history) =
        winner.map_or((None, Vec::new()), |winner| (Some(winner.runner.best.x), winner.history));
    Ok(Found { x, status, iterations, evaluations, history, warnings: Vec::new() })
}

fn check_size(task: &AffineTask) -> Result<()> {
    const LIMIT: usize = 250_000_000;
    if task.plants.iter().any(|plant| plant.order() == 0) {
        return Err(Error::invalid(
            "--method descent",
            "the loop has no states, so it has no BMI; use --method auto",
        ));
    }
    // Each parameter has a few dense matrices, and the Lyapunov solver a few dozen.
    let matrices = 4 * task.basis.len() + 100;
    let size = task.plants.iter().map(|plant| matrices * plant.order().pow(2)).sum();
    let cure = "descent holds dense Lyapunov matrices; use --method auto";
    Error::check_limit("the number of stored entries", size, LIMIT, cure)?;
    Error::check_memory("--method descent", size, cure)
}

/// How much to spend. A round costs more the more states there are, so large plants get fewer.
struct Effort {
    starts: usize,
    /// The rounds of one start that runs to the end.
    rounds: usize,
}

impl Effort {
    fn new(task: &AffineTask) -> Self {
        const STARTS_TIMES_STATES: usize = 160;
        const ROUNDS_TIMES_STATES: usize = 3600;
        let states = task.plants.iter().map(|plant| plant.order()).max().unwrap_or(1);
        let usual = if task.start.is_some() { 1 } else { (STARTS_TIMES_STATES / states).clamp(1, 8) };
        Self { starts: task.starts.unwrap_or(usual), rounds: (ROUNDS_TIMES_STATES / states).clamp(10, 150) }
    }
}

/// The user's start, the idle controller, and the most stable of some random gains over several decades.
fn starts(loops: &Loops, claim: Claim, count: usize) -> Vec<Entrant> {
    const DRAWS_PER_START: usize = 4;
    let task = loops.task;
    let draw = |index: usize| {
        let mut random = Random::new(task.seed, index as u64);
        // The golden ratio spreads the decades evenly over any number of draws.
        let decade = 3.0 * (0.618034 * index as f64).fract() - 2.0;
        // A dynamic controller that does nothing at all is a saddle point.
        let strength = if index > 0 || task.order > 0 { 10f64.powf(decade) } else { 0.0 };
        let x =
            task.idle.iter().zip(&task.sizes).map(|(idle, size)| idle + strength * size * random.normal());
        loops.sample(Claim::Abscissa, x.collect(), Look::Everywhere)
    };
    let given = task.start.clone().and_then(|x| loops.sample(Claim::Abscissa, x, Look::Everywhere));
    let wanted = count - usize::from(given.is_some());
    let stop = Stop { deadline: task.deadline, ..Stop::default() };
    let draws = (0..wanted.saturating_mul(DRAWS_PER_START)).into_par_iter();
    let mut drawn: Vec<_> = draws.filter(|index| *index == 0 || !stop.is_late()).filter_map(draw).collect();
    // The idle controller keeps its place, unless the only one goes to a draw that is better on the objective.
    // Stability says nothing of a norm: the most stable draw often has a high gain, and a huge norm with it.
    let kept = usize::from(wanted > 1 || claim == Claim::Hinf).min(drawn.len());
    drawn[kept..].sort_by(|a, b| a.value.total_cmp(&b.value));
    drawn.truncate(wanted);
    drawn.extend(given);
    drawn.into_par_iter().map(|start| Entrant::new(loops, claim, start)).collect()
}

/// Runs the field in laps of one round each, and leaves the best entrant first.
fn race(loops: &Loops, field: &mut [Entrant], effort: &Effort, observer: &mut dyn Observer) -> Status {
    /// The laps between halvings of the field. Stabilizing needs more luck, and gets more of them.
    const HEAT: usize = 8;
    const UNSTABLE_HEAT: usize = 20;
    let (mut racing, mut stable_laps) = (field.len(), 0);
    for lap in 0.. {
        field.sort_by(Entrant::rank);
        let Some(leader) = field.first() else { break };
        let value = leader.history.last().copied().unwrap_or(f64::INFINITY);
        if leader.is_stable() && loops.task.objective == Objective::Stabilize {
            return Status::Converged;
        }
        if observer.observe(&Progress { iteration: lap, value, lower_bound: None }).is_break() {
            return Status::Interrupted;
        }
        stable_laps += usize::from(leader.is_stable());
        let (laps, most, heat) = match stable_laps {
            0 => (lap + 1, effort.rounds.max(2 * UNSTABLE_HEAT), UNSTABLE_HEAT),
            _ => (stable_laps, effort.rounds, HEAT),
        };
        if laps % heat == 0 {
            racing = racing.div_ceil(2);
        }
        // Until one is stable, an entrant that is stuck hands its place to the next.
        let eligible = if stable_laps > 0 { racing } else { field.len() };
        let open = field[..eligible].iter_mut().filter(|entrant| !entrant.runner.is_done(loops));
        let running: Vec<_> = open.take(racing).collect();
        if running.is_empty() || laps > most {
            break;
        }
        running.into_par_iter().for_each(|entrant| entrant.round(loops));
    }
    match field.first() {
        Some(leader) if !leader.runner.is_done(loops) => Status::Limit,
        Some(leader) if !leader.runner.stalled => Status::Converged,
        _ => Status::Stalled,
    }
}

/// Moves a winner that has slid to the edge of stability away from it, if that costs next to nothing. A pole
/// there is nearly cancelled, and the least change of the gain turns it into a high and narrow peak.
fn back_off(task: &AffineTask, winner: &mut Entrant, effort: &Effort, observer: &mut dyn Observer) {
    /// The decay rate that counts as the edge, the one to ask for instead, and the factor that it may cost.
    const EDGE: f64 = 2e-6;
    const SAFER: f64 = 2e-5;
    const PRICE: f64 = 1.001;
    if winner.runner.best.abscissa < task.growth(EDGE) {
        return;
    }
    let loops = Loops::new(task, winner.objective, SAFER);
    let Some(start) = loops.sample(Claim::Abscissa, winner.runner.best.x.clone(), Look::Everywhere) else {
        return;
    };
    let mut field = [Entrant { counts: winner.counts, ..Entrant::new(&loops, winner.objective, start) }];
    race(&loops, &mut field, effort, observer);
    let [safer] = field;
    winner.counts = safer.counts;
    if safer.is_stable() && safer.runner.best.value <= PRICE * winner.runner.best.value {
        winner.history.push(safer.runner.best.value);
        winner.runner = safer.runner;
    }
}

/// A start, which lowers the abscissa until its loops are stable, and the objective from then on.
struct Entrant {
    objective: Claim,
    runner: Runner,
    counts: Counts,
    /// The objective after each round; empty while a loop is unstable.
    history: Vec<f64>,
}

impl Entrant {
    fn new(loops: &Loops, objective: Claim, start: Sample) -> Self {
        let runner = Runner::new(loops, Claim::Abscissa, start);
        let mut entrant = Self { objective, runner, counts: Counts::default(), history: Vec::new() };
        entrant.record(loops);
        entrant
    }

    fn is_stable(&self) -> bool {
        !self.history.is_empty()
    }

    fn round(&mut self, loops: &Loops) {
        self.runner.round(loops, &mut self.counts);
        self.record(loops);
    }

    fn record(&mut self, loops: &Loops) {
        if self.runner.best.abscissa >= loops.limit {
            return;
        }
        if !self.is_stable() && self.objective != Claim::Abscissa {
            let start = loops.sample(self.objective, self.runner.best.x.clone(), Look::Everywhere);
            let Some(start) = start else { return };
            self.runner = Runner::new(loops, self.objective, start);
        }
        self.history.push(self.runner.best.value);
    }

    fn rank(&self, other: &Self) -> Ordering {
        let by_value = self.runner.best.value.total_cmp(&other.runner.best.value);
        other.is_stable().cmp(&self.is_stable()).then(by_value)
    }
}
