//! The `centers` route: design by a sequence of convex programs, each solved by the hybrid method.
//!
//! Several starts race. Each lowers its spectral abscissa until it is stable, and then the objective.

mod point;
mod runner;

use rayon::prelude::*;

use self::point::Point;
use self::runner::Runner;
use super::Objective;
use super::route::{AffineTask, Found};
use crate::eigopt::{Algorithm, Observer, Progress, Status, Stop, solve};
use crate::formulation::convex::StateFeedback;
use crate::linalg::Random;
use crate::{Error, Result};

/// The most unknowns in a program, which allows about 60 states for one plant.
const MOST_UNKNOWNS: usize = 2000;
/// The relative fall over a dozen rounds at which the winner stops.
const TOLERANCE: f64 = 1e-4;

pub(crate) fn run(task: &AffineTask, observer: &mut dyn Observer) -> Result<Found> {
    if matches!(task.objective, Objective::PseudoAbscissa(_)) {
        let problem = "it cannot handle the pseudospectral abscissa; use --method auto or descent";
        return Err(Error::invalid("--method centers", problem));
    }
    let triangles = task.plants.iter().map(|plant| plant.order() * (plant.order() + 1) / 2);
    let unknowns = task.basis.len() + triangles.sum::<usize>();
    let what = "the number of unknowns in each program of --method centers";
    Error::check_limit(what, unknowns, MOST_UNKNOWNS, "use --method auto")?;
    let mut race = Race { task, observer, best: None, rounds: 0, evaluations: 0, history: Vec::new() };
    let starts = task.starts.unwrap_or((800 / unknowns.max(1)).clamp(1, 8));
    let status = race.run(starts).unwrap_or_else(|early| early);
    let Race { best, rounds, evaluations, history, .. } = race;
    let x = best.filter(|best| best.is_allowed).map(|best| best.x);
    let status = if x.is_some() { status } else { Status::NotFound };
    Ok(Found { x, status, iterations: rounds, evaluations, history, warnings: Vec::new() })
}

/// Its methods return an early end as their error, so that `?` carries it out.
struct Race<'a> {
    task: &'a AffineTask,
    observer: &'a mut dyn Observer,
    best: Option<Point>,
    rounds: usize,
    evaluations: usize,
    history: Vec<f64>,
}

impl Race<'_> {
    fn run(&mut self, starts: usize) -> Result<Status, Status> {
        let task = self.task;
        self.state_feedback()?;
        // A field that stabilizes nothing is replaced, unless the user chose the number of starts.
        for attempt in 0..if task.starts.is_some() { 1 } else { 4 } {
            let (mut field, mut rounds) = (self.field(starts, attempt)?, 12);
            while field.len() > 1 {
                self.advance(&mut field, rounds, 10.0 * TOLERANCE)?;
                field.sort_by(|a, b| a.best.compare(&b.best));
                field.truncate(field.len() / 2);
                rounds += 8;
            }
            self.advance(&mut field, 300, TOLERANCE)?;
            if let Some(winner) = field.first().filter(|winner| winner.best.is_allowed) {
                return Ok(if winner.is_done(task, TOLERANCE) { Status::Converged } else { Status::Limit });
            }
        }
        Ok(Status::Stalled)
    }

    /// Ends the race if the whole problem is one convex program, and a gain within the bounds comes within 0.1% of
    /// its optimum. The abscissa has no least value but for those bounds, so there the program gives a stable start.
    fn state_feedback(&mut self) -> Result<(), Status> {
        let task = self.task;
        let ([plant], true) = (&task.plants[..], task.basis.len() == task.offset.len()) else {
            return Ok(());
        };
        let is_norm = task.objective == Objective::Hinf;
        let (convex, tolerance) = match is_norm {
            true => (StateFeedback::new(plant, plant.time.boundary()), 1e-6),
            false => (StateFeedback::new(&plant.without_performance(), task.growth_limit()), 0.5),
        };
        let Some(convex) = convex else { return Ok(()) };
        let stop = Stop { tolerance: Some(tolerance), iterations: None, deadline: task.deadline };
        let mut relay =
            |progress: &Progress| self.observer.observe(&Progress { value: f64::INFINITY, ..*progress });
        let Ok(solution) = solve(&convex.program, Some(Algorithm::Hybrid), &stop, &mut relay) else {
            return Ok(());
        };
        self.rounds += 1;
        let least = if solution.status == Status::Converged { solution.value } else { solution.lower_bound };
        let is_within = |point: &Point, share: f64| {
            point.is_allowed && least.is_some_and(|least| is_norm && point.value <= least * (1.0 + share))
        };
        let points = convex.gains(&solution.x).filter_map(|gain| {
            self.evaluations += 1;
            let change = gain - &task.offset;
            Point::new(task, task.basis.iter().map(|unit| unit.dot(&change) / unit.norm_squared()).collect())
        });
        // Half the gain is worth a hundredth of a percent.
        let chosen = points.reduce(|old, new| {
            let is_smaller = task.gain(&new.x).norm() < 0.5 * task.gain(&old.x).norm();
            if new.compare(&old).is_lt() || is_smaller && is_within(&new, 1e-4) { new } else { old }
        });
        let Some(chosen) = chosen else { return Ok(()) };
        self.offer(&chosen)?;
        if is_within(&chosen, 1e-3) { Err(Status::Converged) } else { Ok(()) }
    }

    /// The user's start, the best point so far, the idle controller, and the best of some random gains of each size.
    fn field(&mut self, count: usize, attempt: usize) -> Result<Vec<Runner>, Status> {
        const DRAWS: usize = 20;
        let (task, mut random) = (self.task, Random::new(self.task.seed, attempt as u64));
        let mut starts = Vec::new();
        if attempt == 0 {
            starts.extend(task.start.clone().and_then(|x| Point::new(task, x)));
            starts.extend(self.best.clone());
            // A dynamic controller that does nothing at all is a saddle point.
            starts.extend(Point::random(task, if task.order == 0 { 0.0 } else { 0.1 }, &mut random));
            starts.truncate(count);
        }
        starts.iter().try_for_each(|start| self.offer(start))?;
        for index in starts.len()..count {
            // The golden ratio spreads the sizes evenly over the decades.
            let strength = 10f64.powf(3.0 * (0.618034 * (index + count * attempt) as f64).fract() - 1.5);
            let draws = (0..DRAWS).filter_map(|_| Point::random(task, strength, &mut random));
            let Some(start) = draws.min_by(Point::compare) else { continue };
            self.evaluations += DRAWS;
            self.offer(&start)?;
            starts.push(start);
        }
        Ok(starts.into_iter().map(|start| Runner::new(task, start)).collect())
    }

    /// Gives each runner that is not done up to `rounds` more.
    fn advance(&mut self, field: &mut [Runner], rounds: usize, tolerance: f64) -> Result<(), Status> {
        let task = self.task;
        for _ in 0..rounds {
            let mut active: Vec<_> =
                field.iter_mut().filter(|runner| !runner.is_done(task, tolerance)).collect();
            active.par_iter_mut().for_each(|runner| runner.round(task));
            self.rounds += active.len();
            self.evaluations +=
                active.iter_mut().map(|runner| std::mem::take(&mut runner.evaluations)).sum::<usize>();
            let leader = active.iter().map(|runner| &runner.best).min_by(|a, b| a.compare(b));
            leader.into_iter().try_for_each(|leader| self.offer(leader))?;
        }
        Ok(())
    }

    /// Keeps the best point, and tells the observer.
    fn offer(&mut self, point: &Point) -> Result<(), Status> {
        let best =
            self.best.take().filter(|best| best.compare(point).is_le()).unwrap_or_else(|| point.clone());
        let value = if best.is_allowed { best.value } else { f64::INFINITY };
        self.history.extend(best.is_allowed.then_some(value));
        let is_enough = best.is_allowed && self.task.objective == Objective::Stabilize;
        self.best = Some(best);
        match self.observer.observe(&Progress { iteration: self.rounds, value, lower_bound: None }) {
            _ if is_enough => Err(Status::Converged),
            flow if flow.is_break() => Err(Status::Interrupted),
            _ => Ok(()),
        }
    }
}
