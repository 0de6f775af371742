//! `auto`: ε-enlarged descent on the controller's parameters alone, from many starts.
//!
//! Starts come in waves. Each wave is a race: all get a few steps, and the field is halved again and again.

mod back_off;
mod effort;
mod stabilize;
mod starts;

use std::ops::ControlFlow;

use rayon::prelude::*;

use super::route::Found;
use super::task::Task;
use super::watch::Watch;
use super::{Measure, lower_bound};
use crate::Result;
use crate::eigopt::Status;
use crate::eigopt::descent::{Descent, Levels, Settings};
use crate::formulation::GainProgram;
use effort::{Effort, Spent};
use starts::Start;

type Run = Descent<GainProgram>;

/// Values this close, in the descent's units, count as the same minimum.
const SAME: f64 = 1e-3;
/// The legs of a race.
const LEGS: usize = 4;
/// How many of the best minima are kept to jump from, and how many of those are descended further.
const KEPT: usize = 3;
const FINALISTS: usize = 2;

struct Search<'a, 'w> {
    task: &'a Task<'a>,
    watch: &'a Watch<'w>,
    /// The best runs so far, best first, at different minima.
    elite: Vec<Run>,
    /// The levels at which each run was left.
    results: Vec<Levels>,
    /// No run can get much below this.
    target: f64,
    effort: Effort,
    spent: Spent,
    /// It grows while few starts can be stabilized.
    patience: usize,
    least_abscissa: f64,
    /// The result if the time runs out before any descent has begun.
    stabilizing: Option<Vec<f64>>,
}

/// A start that has been stabilized if need be, and has had its first leg.
struct Launch {
    run: Option<Run>,
    /// The point that stabilizing reached, and its abscissa.
    stabilizing: Option<Vec<f64>>,
    abscissa: f64,
    iterations: usize,
    evaluations: usize,
}

/// The best controller found, and the least abscissa that any start reached.
pub(super) fn run(task: &Task<'_>, watch: &Watch<'_>) -> Result<(Found, f64)> {
    let (mut seed, mut below) = (None, Vec::new());
    // Each order begins from the best of the one below, so that more states never do worse.
    let order = task.parameters.general_order;
    let first = task
        .settings
        .start
        .as_ref()
        .map_or(0, |start| if start.pid().is_some() { 0 } else { start.order().min(order) });
    for lower in (first..order).take_while(|lower| *lower == first || watch.stopped().is_none()) {
        let lower = task.of_order(lower)?;
        let (found, _) = run_order(&lower, watch, seed.as_ref())?;
        seed = found.x.clone().map(|x| (lower.parameters.clone(), x));
        below.push(found);
    }
    let (mut found, abscissa) = run_order(task, watch, seed.as_ref())?;
    below.iter().for_each(|lower| found.count_also(lower));
    Ok((found, abscissa))
}

/// Goes on from `x` alone.
pub(super) fn resume(task: &Task<'_>, watch: &Watch<'_>, x: &[f64]) -> Result<Found> {
    let mut search = Search::new(task, watch);
    search.race(vec![Start::at(task, x.to_vec())])?;
    Ok(search.finish())
}

type Seed = (std::sync::Arc<crate::formulation::Parameters>, Vec<f64>);

fn run_order(task: &Task<'_>, watch: &Watch<'_>, lower: Option<&Seed>) -> Result<(Found, f64)> {
    let frequency = task.scales.middle().frequency;
    let grown = lower.map(|(parameters, x)| task.parameters.embed(parameters, x, frequency));
    let given = task.settings.start.as_ref().and_then(|start| task.parameters.read(start, frequency));
    let mut search = Search::new(task, watch);
    let mut first: Vec<Start> = given.into_iter().chain(grown.clone()).map(|x| Start::at(task, x)).collect();
    if grown.is_some() && watch.stopped().is_some() {
        search.stabilizing = grown;
        return Ok((search.finish(), f64::NEG_INFINITY));
    }
    while task.is_finite() && search.wants_more() {
        let starts = search.next_wave(std::mem::take(&mut first), grown.as_deref());
        search.race(starts)?;
    }
    let least_abscissa = search.least_abscissa;
    Ok((search.finish(), least_abscissa))
}

impl<'a, 'w> Search<'a, 'w> {
    fn new(task: &'a Task<'a>, watch: &'a Watch<'w>) -> Self {
        let target = match task.minimized() {
            None => 0.0,
            // Beside the plant's own size, a norm this small is zero.
            Some(Measure::Hinf(channel, _) | Measure::H2(channel)) if channel.is_plain_performance() => {
                (1e-9 * task.scales.performance).max(1e-140).ln()
            }
            Some(_) => f64::NEG_INFINITY,
        };
        let (elite, results) = Default::default();
        Self {
            task,
            watch,
            elite,
            results,
            target,
            effort: Effort::new(task),
            spent: Spent::default(),
            patience: 1,
            least_abscissa: f64::INFINITY,
            stabilizing: None,
        }
    }

    fn wants_more(&self) -> bool {
        let best = self.elite.first().map(|run| run.best.levels);
        let is_over = self.watch.stopped().is_some() || best.is_some_and(|best| self.is_on_target(best));
        let agreeing =
            best.map(|best| self.results.iter().filter(|levels| self.is_same(**levels, best)).count());
        self.spent.starts == 0 || (!is_over && self.effort.allows_more(&self.spent, agreeing))
    }

    fn is_on_target(&self, levels: Levels) -> bool {
        levels.is_feasible() && levels.objective <= self.target
    }

    fn is_same(&self, a: Levels, b: Levels) -> bool {
        let scale = if self.is_relative() { a.objective.abs() } else { 1.0 };
        match (a.is_feasible(), b.is_feasible()) {
            (true, true) => (a.objective - b.objective).abs() <= SAME * scale,
            (false, false) => (a.violation - b.violation).abs() <= SAME * a.violation,
            _ => false,
        }
    }

    fn is_relative(&self) -> bool {
        self.task.minimized().is_none_or(|measure| !measure.is_norm())
    }

    fn next_wave(&mut self, mut starts: Vec<Start>, grown: Option<&[f64]>) -> Vec<Start> {
        let size = self.effort.wave(&self.spent).max(starts.len());
        for index in self.spent.starts..self.spent.starts + size - starts.len() {
            let elite = self.elite.get((index / 3) % self.elite.len().max(1));
            starts.push(match (elite, grown) {
                (Some(run), _) if index % 3 == 0 => {
                    Start::near(self.task, index, &run.best.x, &run.settings.sizes)
                }
                (_, Some(from)) if index % 3 != 2 => Start::grown(self.task, index, from),
                _ => Start::random(self.task, index),
            });
        }
        self.spent.starts += size;
        starts
    }

    /// A start goes straight on to its first leg, so that no thread waits for a slow stabilization.
    fn launch(&self, start: Start) -> Result<Launch> {
        let stabilized = stabilize::stabilize(self.task, &start, self.patience, self.watch);
        let abscissa = stabilized
            .point
            .as_ref()
            .map_or(f64::INFINITY, |point| point.levels.objective * self.task.pole_unit());
        let stabilizing = stabilized.point.filter(|_| stabilized.is_stable).map(|point| point.x);
        let mut run = None;
        if let Some(x) = stabilizing.as_ref().filter(|_| !self.watch.is_too_late()) {
            let settings = Settings {
                bounds: self.task.parameters.bounds.clone(),
                sizes: start.sizes,
                tolerance: 1e-5,
                relative: self.is_relative(),
                target: self.target,
                enlarged: self.task.minimized() != Some(&Measure::Abscissa),
            };
            let mut program = self.task.program()?;
            program.thorough = false;
            run = Descent::new(program, x, settings);
        }
        let (iterations, evaluations) =
            run.as_mut().map_or((0, 0), |run| self.advance(run, self.effort.first_leg));
        Ok(Launch {
            run,
            stabilizing,
            abscissa,
            iterations,
            evaluations: evaluations + stabilized.evaluations,
        })
    }

    fn advance(&self, run: &mut Run, budget: usize) -> (usize, usize) {
        let before = (run.trail.len(), run.evaluations);
        run.settings.target = self.target;
        run.run(budget, &|levels| -> ControlFlow<()> { self.watch.step(self.task.value(levels)) });
        (run.trail.len().saturating_sub(before.0), run.evaluations - before.1)
    }

    fn advance_all(&mut self, runs: &mut [Run], budget: usize) {
        let spent: Vec<_> =
            runs.par_iter_mut().with_max_len(1).map(|run| self.advance(run, budget)).collect();
        self.spent.iterations += spent.iter().map(|spent| spent.0).sum::<usize>();
        self.spent.evaluations += spent.iter().map(|spent| spent.1).sum::<usize>();
        runs.sort_by(|a, b| a.best.levels.compare(b.best.levels));
    }

    fn race(&mut self, starts: Vec<Start>) -> Result<()> {
        let count = starts.len();
        let starts = starts.into_par_iter().with_max_len(1).filter(|_| !self.watch.is_too_late());
        let (launched, mut field) =
            (starts.map(|start| self.launch(start)).collect::<Result<Vec<_>>>()?, Vec::new());
        for launch in launched {
            self.least_abscissa = self.least_abscissa.min(launch.abscissa);
            self.stabilizing = self.stabilizing.take().or(launch.stabilizing);
            self.spent.iterations += launch.iterations;
            self.spent.evaluations += launch.evaluations;
            field.extend(launch.run);
        }
        field.sort_by(|a, b| a.best.levels.compare(b.best.levels));
        if self.elite.is_empty() {
            self.aim(field.first());
        }
        if 6 * field.len() <= count {
            self.patience = (2 * self.patience).min(8);
        }
        let (mut leg, mut room, mut left) = (self.effort.first_leg, field.len(), Vec::new());
        for round in 0..LEGS {
            if round > 0 {
                self.advance_all(&mut field, leg);
            }
            let reached = field.first().is_some_and(|run| self.is_on_target(run.best.levels));
            let (ended, mut going): (Vec<_>, Vec<_>) =
                field.into_iter().partition(|run| reached || run.status.is_some());
            room = room.div_ceil(2).max(FINALISTS);
            left.extend(ended.into_iter().chain(going.drain(room.min(going.len())..)));
            (field, leg) = (going, self.effort.leg_after(leg));
        }
        left.append(&mut field);
        self.results.extend(left.iter().map(|run| run.best.levels));
        self.promote(left, leg / 2);
        Ok(())
    }

    /// Keeps the best of the old and the new runs, confirms their peaks by the level-set test, and goes on a little.
    fn promote(&mut self, mut runs: Vec<Run>, budget: usize) {
        runs.append(&mut self.elite);
        runs.sort_by(|a, b| a.best.levels.compare(b.best.levels));
        runs.dedup_by(|b, a| self.is_same(a.best.levels, b.best.levels));
        runs.truncate(KEPT);
        runs.par_iter_mut().filter(|run| !run.problem.thorough).for_each(|run| {
            run.problem.thorough = true;
            run.reconfirm();
        });
        let count = runs.len().min(FINALISTS);
        self.advance_all(&mut runs[..count], budget);
        runs.sort_by(|a, b| a.best.levels.compare(b.best.levels));
        self.elite = runs;
    }

    /// A controller within a hair of the lower bound cannot be bettered, so the search may end there.
    fn aim(&mut self, best: Option<&Run>) {
        let best = best.filter(|_| self.watch.stopped().is_none());
        let bound = best
            .and_then(|run| lower_bound::cheap(self.task.job, &self.task.parameters.controller(&run.best.x)));
        self.target = self.target.max(bound.map_or(f64::NEG_INFINITY, |bound| bound.ln() + 1e-4));
    }

    fn finish(mut self) -> Found {
        let mut found = Found {
            x: None,
            status: Status::NotFound,
            iterations: 0,
            evaluations: 0,
            history: Vec::new(),
            warnings: Vec::new(),
        };
        let mut elite = std::mem::take(&mut self.elite);
        elite.truncate(FINALISTS);
        self.advance_all(&mut elite, self.effort.last_leg());
        if let Some(best) = elite.into_iter().next() {
            found.status = best.status.unwrap_or(Status::Limit);
            found.history = best
                .trail
                .iter()
                .map(|point| self.task.value(point.levels))
                .filter(|value| value.is_finite())
                .collect();
            back_off::conclude(self.task, self.watch, best, &mut found);
        }
        if let Some(status) = self.watch.stopped() {
            (found.status, found.x) = (status, found.x.or(self.stabilizing));
        }
        found.iterations += self.spent.iterations;
        found.evaluations += self.spent.evaluations;
        found
    }
}
