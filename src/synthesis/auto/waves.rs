//! The starts come in waves. Each wave is a race, and the best minima so far are kept to jump from.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::back_off::{self, Run};
use super::effort::Effort;
use super::stabilize::Stabilizer;
use super::starts::Start;
use super::wide;
use crate::Result;
use crate::eigopt::Status;
use crate::eigopt::descent::{Descent, Levels};
use crate::formulation::Cancellation;
use crate::synthesis::found::{Found, Work};
use crate::synthesis::goals::Quantity;
use crate::synthesis::lower_bound;
use crate::synthesis::race::Race;
use crate::synthesis::task::Task;

/// The difference within which values count as the same minimum, in the descent's units.
const SAME: f64 = 1e-3;
/// A run gets no more steps once it is further behind than this multiple of what the later half of its steps gained.
/// More lets more of those that cross a plateau catch up.
const HOPE: f64 = 2.0;
/// These starts go ahead of the first wave, which is spared if one of them reaches the lower bound.
const SCOUTS: usize = 2;
/// The last leg is run up to so many times, while it gains this many times the difference between two minima.
const LAST_LEGS: usize = 3;
const WORTH_ANOTHER_LEG: f64 = 30.0;
/// How many of the best minima are kept to jump from.
const KEPT: usize = 3;
/// A norm within this share of its lower bound cannot be bettered, so the search may end there.
pub(super) const AT_BOUND: f64 = 1e-4;
/// Patience doubles after a wave in which no more than one start in so many became stable, up to this much.
const FEW_STABLE: usize = 6;
const MOST_PATIENCE: usize = 8;

struct Search<'a> {
    task: &'a Task<'a>,
    /// The best runs so far, best first, at different minima.
    elite: Vec<Run>,
    /// The levels at which each run was left.
    results: Vec<Levels>,
    /// No run can get much below this.
    target: f64,
    effort: Effort,
    starts: usize,
    /// It grows while few starts can be stabilized.
    patience: usize,
    /// Until the end, its `x` is only some stabilizing point: the result if the time runs out before any descent.
    found: Found,
}

/// A start that has been stabilized if need be, and has had its first leg.
struct Launch {
    run: Option<Run>,
    stabilized: Found,
}

/// Goes on from `x` alone.
pub(in crate::synthesis) fn resume(task: &Task<'_>, x: &[f64]) -> Result<Found> {
    let mut search = Search::new(task, None);
    search.race(vec![Start::at(task, x.to_vec())])?;
    Ok(search.finish())
}

/// A short descent from `start` alone.
pub(super) fn polish(task: &Task<'_>, start: Start, floor: Option<f64>) -> Result<Found> {
    let mut search = Search::new(task, floor);
    search.race(vec![start])?;
    let best = search.elite.first();
    let history = best.map_or(Vec::new(), |run| search.history(run));
    Ok(Found { x: best.map(|run| run.best.x.clone()), history, ..search.found })
}

/// The search at one order, which begins from the result of the order `below`, and from `reduced`.
pub(super) fn run_order(
    task: &Task<'_>,
    below: Option<(Found, Task<'_>)>,
    reduced: Option<Vec<f64>>,
    floor: Option<f64>,
) -> Result<Found> {
    let (mut search, frequency) = (Search::new(task, floor), task.scales.middle().frequency);
    let grown = below.as_ref().and_then(|(found, lower)| {
        Some(task.parameters.embed(&lower.parameters, found.x.as_ref()?, frequency))
    });
    if grown.is_some() && task.watch.stopped().is_some() {
        (search.found.x, search.found.least_growth) = (grown, f64::NEG_INFINITY);
    } else if matches!(task.cancellation, Cancellation::Exact | Cancellation::Restricted) {
        let given = task.settings.start.as_ref().and_then(|start| task.parameters.read(start, frequency));
        let mut first: Vec<_> = given.into_iter().chain(grown.clone()).chain(reduced).collect();
        match wide::search(task)? {
            Some(found) if found.status == Status::Converged && task.settings.starts.is_none() => {
                return Ok(found);
            }
            Some(found) => search.take_over(found, &mut first),
            None => {}
        }
        let mut first: Vec<_> = first.into_iter().map(|x| Start::at(task, x)).collect();
        while search.wants_more() {
            let starts = search.next_wave(std::mem::take(&mut first), grown.as_deref());
            search.race(starts)?;
        }
    }
    let mut found = search.finish();
    found.work += below.map_or(Work::default(), |(found, _)| found.work);
    Ok(found)
}

impl Race for Search<'_> {
    type Runner = Run;
    const FINALISTS: usize = 2;

    fn advance(&self, run: &mut Run, evaluations: usize) -> Work {
        let (steps, before) = (run.trail.len(), run.evaluations);
        run.settings.target = self.target;
        run.run(evaluations, &|levels| self.task.watch.step(self.task.value(levels)));
        Work { iterations: run.trail.len().saturating_sub(steps), evaluations: run.evaluations - before }
    }

    fn compare(first: &Run, second: &Run) -> Ordering {
        first.best.levels.compare(second.best.levels)
    }

    fn has_won(&self, leader: &Run) -> bool {
        leader.best.levels.is_feasible() && leader.best.levels.objective <= self.target
    }

    fn retires(&self, run: &Run) -> bool {
        run.status.is_some()
    }

    fn is_outrun(&self, run: &Run, leader: &Run) -> bool {
        let [best, now, halfway] =
            [&leader.best, &run.best, &run.trail[run.trail.len() / 2]].map(|point| point.levels);
        let hope = HOPE * (halfway.objective - now.objective).max(0.0);
        let is_behind = now.objective - best.objective > hope && !self.is_same(now, best);
        // An abscissa falls in fits and starts, so its past says little.
        is_behind && run.settings.enlarged && [best, now, halfway].iter().all(|levels| levels.is_feasible())
    }
}

impl<'a> Search<'a> {
    /// `floor` is a lower bound on the norm that is minimized.
    fn new(task: &'a Task<'a>, floor: Option<f64>) -> Self {
        let target = floor.map_or(task.target(), |floor| task.target().max(floor.ln() + AT_BOUND));
        let (effort, found) = (Effort::new(task), Found::nothing(Work::default()));
        Self { task, elite: Vec::new(), results: Vec::new(), target, effort, starts: 0, patience: 1, found }
    }

    /// Adds the point at which the search for a wide gain ended to the `first` starts.
    fn take_over(&mut self, wide: Found, first: &mut Vec<Vec<f64>>) {
        self.effort = self.effort.after_wide_search();
        self.found.work = wide.work;
        self.found.x = wide.x.clone().filter(|_| self.task.watch.stopped().is_some());
        first.extend(wide.x);
    }

    fn wants_more(&self) -> bool {
        let best = self.elite.first();
        let is_over = self.task.watch.stopped().is_some() || best.is_some_and(|best| self.has_won(best));
        let agreeing = best.map(|best| {
            self.results.iter().filter(|levels| self.is_same(**levels, best.best.levels)).count()
        });
        self.starts == 0
            || (!is_over && self.effort.allows_more(self.starts, self.found.work.evaluations, agreeing))
    }

    fn is_same(&self, a: Levels, b: Levels) -> bool {
        let scale = if self.task.is_relative() { a.objective.abs() } else { 1.0 };
        match (a.is_feasible(), b.is_feasible()) {
            (true, true) => (a.objective - b.objective).abs() <= SAME * scale,
            (false, false) => (a.violation - b.violation).abs() <= SAME * a.violation,
            _ => false,
        }
    }

    /// Fills a wave in turn with a jump from a good minimum, the controller of the order below, and a random one.
    /// For the abscissa, the first of those runs twice: once with its poles pushed inwards.
    fn next_wave(&mut self, mut starts: Vec<Start>, grown: Option<&[f64]>) -> Vec<Start> {
        let given = starts.len();
        let size = self.effort.wave(self.starts).max(given);
        for index in self.starts..self.starts + size - given {
            let elite = self.elite.get((index / 3) % self.elite.len().max(1));
            starts.push(match (elite, grown) {
                (Some(run), _) if index % 3 == 0 => {
                    Start::near(self.task, index, &run.best.x, &run.settings.sizes)
                }
                (_, Some(from)) if index % 3 != 2 => Start::grown(self.task, index, from),
                _ => Start::random(self.task, index),
            });
        }
        let pushed = starts.get(given).filter(|_| self.task.minimized() == Some(Quantity::Growth)).cloned();
        starts.extend(pushed.map(|start| Start { push: self.effort.push(), ..start }));
        self.starts += size;
        starts
    }

    /// A start goes straight on to its first leg, so that no thread waits for a slow stabilization.
    fn launch(&self, start: Start) -> Result<Launch> {
        let mut stabilizer = Stabilizer::new(self.task, &start, self.patience);
        let point = stabilizer.run(start.x)?.map(|point| stabilizer.push(point, start.push)).transpose()?;
        let mut stabilized = Found::nothing(Work { iterations: 0, evaluations: stabilizer.evaluations });
        if let Some(point) = point {
            stabilized.least_growth = point.levels.objective * self.task.pole_unit();
            stabilized.x = (stabilized.least_growth < -self.task.margin()).then_some(point.x);
        }
        let Some(x) = stabilized.x.as_ref().filter(|_| !self.task.watch.is_too_late()) else {
            return Ok(Launch { run: None, stabilized });
        };
        let settings = self.task.descent_settings(start.sizes, self.target);
        let mut program = self.task.program()?;
        program.thorough = false;
        let mut run = Descent::new(program, x, settings);
        run.iter_mut().for_each(|run| stabilized.work += self.advance(run, self.effort.first_leg));
        Ok(Launch { run, stabilized })
    }

    /// Launches these starts side by side, and adds those that became stable to the `field`.
    fn enter(&mut self, starts: Vec<Start>, field: &mut Vec<Run>) -> Result<()> {
        let starts = starts.into_par_iter().with_max_len(1).filter(|_| !self.task.watch.is_too_late());
        let launches: Vec<_> = starts.map(|start| self.launch(start)).collect::<Result<_>>()?;
        let is_first = self.elite.is_empty() && field.is_empty();
        for Launch { run, stabilized } in launches {
            self.found.least_growth = self.found.least_growth.min(stabilized.least_growth);
            self.found.x = self.found.x.take().or(stabilized.x);
            self.found.work += stabilized.work;
            field.extend(run);
        }
        if is_first {
            self.raise_target(field.iter().min_by(|a, b| Self::compare(a, b)));
        }
        Ok(())
    }

    fn race(&mut self, mut starts: Vec<Start>) -> Result<()> {
        let (count, mut field) = (starts.len(), Vec::new());
        let rest = starts.split_off(if self.results.is_empty() { count.min(SCOUTS) } else { count });
        self.enter(starts, &mut field)?;
        if !field.iter().any(|run| self.has_won(run)) {
            self.enter(rest, &mut field)?;
        }
        let mut work = self.found.work;
        if FEW_STABLE * field.len() <= count {
            self.patience = (2 * self.patience).min(MOST_PATIENCE);
        }
        let runs =
            self.run(field, &[0, self.effort.leg(1), self.effort.leg(2), self.effort.leg(3)], &mut work);
        self.results.extend(runs.iter().map(|run| run.best.levels));
        self.keep_best(runs, &mut work);
        self.found.work = work;
        Ok(())
    }

    /// Keeps the best of the old and the new runs, confirms their peaks by the level-set test, and goes on a little.
    fn keep_best(&mut self, mut runs: Vec<Run>, work: &mut Work) {
        runs.append(&mut self.elite);
        runs.sort_by(Self::compare);
        runs.dedup_by(|b, a| self.is_same(a.best.levels, b.best.levels));
        runs.truncate(KEPT);
        runs.par_iter_mut().filter(|run| !run.problem.thorough).for_each(|run| {
            run.problem.thorough = true;
            run.reconfirm();
        });
        let finalists = runs.len().min(Self::FINALISTS);
        self.run_leg(&mut runs[..finalists], self.effort.leg(4) / 2, work);
        runs.sort_by(Self::compare);
        self.elite = runs;
    }

    /// Raises the target to a lower bound, which takes a stable loop to compute.
    fn raise_target(&mut self, best: Option<&Run>) {
        let best = best.filter(|_| self.task.watch.stopped().is_none());
        let bound = best.and_then(|run| {
            lower_bound::cheap(&self.task.problem, &self.task.parameters.controller(&run.best.x))
        });
        self.target = self.target.max(bound.map_or(f64::NEG_INFINITY, |bound| bound.ln() + AT_BOUND));
    }

    fn history(&self, run: &Run) -> Vec<f64> {
        run.trail
            .iter()
            .map(|point| self.task.value(point.levels))
            .filter(|value| value.is_finite())
            .collect()
    }

    /// A leader that is still falling fast is far from its minimum, and gets more than the allowance.
    fn run_last_legs(&self, elite: &mut [Run], work: &mut Work) {
        for _ in 0..LAST_LEGS {
            let Some(before) = elite.first().map(|run| run.best.levels.objective) else { return };
            self.run_leg(elite, self.effort.last_leg(), work);
            let scale = if self.task.is_relative() { before.abs() } else { 1.0 };
            if before - elite[0].best.levels.objective <= WORTH_ANOTHER_LEG * SAME * scale {
                return;
            }
        }
    }

    fn finish(mut self) -> Found {
        let (mut elite, mut work) = (std::mem::take(&mut self.elite), self.found.work);
        elite.truncate(Self::FINALISTS);
        self.run_last_legs(&mut elite, &mut work);
        let mut found = Found { least_growth: self.found.least_growth, ..Found::nothing(work) };
        if let Some(best) = elite.into_iter().next() {
            found.status = best.status.unwrap_or(Status::Limit);
            found.history = self.history(&best);
            back_off::conclude(self.task, best, &mut found);
        }
        if let Some(status) = self.task.watch.stopped() {
            (found.status, found.x) = (status, found.x.or(self.found.x));
        }
        found
    }
}
