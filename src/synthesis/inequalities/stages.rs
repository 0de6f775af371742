//! The two races of a method by matrix inequalities: first to stable loops, and then down the objective.

use std::cmp::Ordering;
use std::marker::PhantomData;

use rayon::prelude::*;

use super::affine::{AffineTask, Sample};
use crate::eigopt::Status;
use crate::synthesis::found::{Found, Work};
use crate::synthesis::race::Race;

/// One start on its way down, lowering what its first sample measures.
pub(super) trait Runner: Send {
    fn new(task: &AffineTask<'_>, start: Sample) -> Self;

    fn round(&mut self, task: &AffineTask<'_>) -> Work;

    fn best(&self) -> &Sample;

    /// Why more rounds would gain nothing, if so.
    fn status(&self, task: &AffineTask<'_>) -> Option<Status>;
}

/// The rounds of each leg of the two races.
pub(super) struct Legs {
    pub stabilizing: Vec<usize>,
    pub descending: Vec<usize>,
}

struct Entrant<R> {
    runner: R,
    /// The objective after each round with stable loops.
    history: Vec<f64>,
}

struct Stage<'a, R> {
    task: &'a AffineTask<'a>,
    is_stabilizing: bool,
    runners: PhantomData<fn() -> R>,
}

impl<R: Runner> Race for Stage<'_, R> {
    type Runner = Entrant<R>;
    const FINALISTS: usize = 1;

    fn advance(&self, entrant: &mut Entrant<R>, rounds: usize) -> Work {
        let mut work = Work::default();
        for _ in 0..rounds {
            let best = entrant.runner.best();
            let value = if best.is_stable && !self.is_stabilizing { best.value } else { f64::INFINITY };
            let is_done = self.has_won(entrant) || entrant.runner.status(self.task).is_some();
            if is_done || self.task.watch.step(value).is_break() {
                break;
            }
            work += entrant.runner.round(self.task);
            let best = entrant.runner.best();
            entrant.history.extend(best.is_stable.then_some(best.value));
        }
        work
    }

    fn compare(first: &Entrant<R>, second: &Entrant<R>) -> Ordering {
        first.runner.best().compare(second.runner.best())
    }

    fn has_won(&self, leader: &Entrant<R>) -> bool {
        self.is_stabilizing && leader.runner.best().is_stable
    }

    /// One that has ended at a minimum of the objective keeps its place, since rounds are dear.
    fn retires(&self, entrant: &Entrant<R>) -> bool {
        self.is_stabilizing && entrant.runner.status(self.task).is_some()
    }
}

/// Races `starts`. With what was found comes the winner's last sample.
pub(super) fn race<R: Runner>(
    task: &AffineTask<'_>,
    starts: Vec<Sample>,
    legs: &Legs,
) -> (Found, Option<Sample>) {
    let stage = |is_stabilizing| Stage::<R> { task, is_stabilizing, runners: PhantomData };
    let enter = |start: Sample| Entrant {
        history: start.is_stable.then_some(start.value).into_iter().collect(),
        runner: R::new(task, start),
    };
    // One that is lowering the objective already keeps what it has learned.
    let promote = |entrant: Entrant<R>| match entrant.runner.best() {
        best if !best.is_stable => None,
        best if best.claim == task.objective => Some(entrant),
        best => task.promote(best.clone()).map(enter),
    };
    let (mut work, is_any_enough) = (Work::default(), task.task.problem.stops_when_met);
    let is_over = is_any_enough && starts.iter().any(|start| start.is_stable);
    let field = starts.into_par_iter().map(enter).collect();
    let field = stage(true).run(field, if is_over { &[] } else { &legs.stabilizing }, &mut work);
    let field = field.into_par_iter().filter_map(promote).collect();
    let field = stage(false).run(field, if is_any_enough { &[] } else { &legs.descending }, &mut work);
    // Of those that tie, the last has run furthest.
    let Some(Entrant { runner, history }) = field.into_iter().rev().min_by(Stage::compare) else {
        return (Found::nothing(work), None);
    };
    let status = if is_any_enough { Status::Converged } else { runner.status(task).unwrap_or(Status::Limit) };
    (Found::at(runner.best().x.clone(), status, history, work), Some(runner.best().clone()))
}
