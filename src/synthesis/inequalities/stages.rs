//! The race of a method by matrix inequalities. Each start lowers the abscissa until its loops are stable, and the
//! objective from then on.

use std::cmp::Ordering;
use std::marker::PhantomData;

use rayon::prelude::*;

use super::affine::{AffineTask, Sample};
use crate::eigopt::Status;
use crate::formulation::bmi::Claim;
use crate::synthesis::found::{Found, Work};
use crate::synthesis::race::Race;

/// A method's way down from one start, lowering what its first sample measures.
pub(super) trait Rounds: Send {
    fn new(task: &AffineTask<'_>, start: Sample) -> Self;

    fn round(&mut self, task: &AffineTask<'_>) -> Work;

    fn best(&self) -> &Sample;

    /// Why more rounds would gain nothing, if so.
    fn status(&self, task: &AffineTask<'_>) -> Option<Status>;
}

/// The rounds of each leg: of a race that ends at the first stable start, and of the one that follows it.
pub(super) struct Legs {
    pub stabilizing: Vec<usize>,
    pub descending: Vec<usize>,
}

struct Entrant<R> {
    rounds: R,
    /// The objective after each round; empty while a loop is unstable.
    history: Vec<f64>,
}

impl<R: Rounds> Entrant<R> {
    fn new(task: &AffineTask<'_>, start: Sample) -> Self {
        let mut entrant = Self { rounds: R::new(task, start), history: Vec::new() };
        entrant.record(task);
        entrant
    }

    fn is_stable(&self) -> bool {
        !self.history.is_empty()
    }

    /// Notes the objective if the loops are stable, and turns to it when they first are.
    fn record(&mut self, task: &AffineTask<'_>) {
        if !self.rounds.best().is_stable {
            return;
        }
        if !self.is_stable() && task.objective != Claim::Abscissa {
            let Some(start) = task.of_objective(self.rounds.best().clone()) else { return };
            self.rounds = R::new(task, start);
        }
        self.history.push(self.rounds.best().value);
    }
}

struct Stage<'a, R> {
    task: &'a AffineTask<'a>,
    ends_when_stable: bool,
    method: PhantomData<fn() -> R>,
}

impl<R: Rounds> Race for Stage<'_, R> {
    type Runner = Entrant<R>;
    const FINALISTS: usize = 1;

    fn advance(&self, entrant: &mut Entrant<R>, rounds: usize) -> Work {
        let mut work = Work::default();
        for _ in 0..rounds {
            let value = entrant.history.last().copied().unwrap_or(f64::INFINITY);
            let is_done = self.has_won(entrant) || entrant.rounds.status(self.task).is_some();
            if is_done || self.task.watch.step(value).is_break() {
                break;
            }
            work += entrant.rounds.round(self.task);
            entrant.record(self.task);
        }
        work
    }

    fn compare(first: &Entrant<R>, second: &Entrant<R>) -> Ordering {
        second.is_stable().cmp(&first.is_stable()).then(first.rounds.best().compare(second.rounds.best()))
    }

    fn has_won(&self, leader: &Entrant<R>) -> bool {
        self.ends_when_stable && leader.is_stable()
    }

    /// One that has ended at a minimum of the objective keeps its place, since rounds are dear.
    fn retires(&self, entrant: &Entrant<R>) -> bool {
        !entrant.is_stable() && entrant.rounds.status(self.task).is_some()
    }
}

/// Races `starts`. With what was found comes the winner's last sample.
pub(super) fn race<R: Rounds>(
    task: &AffineTask<'_>,
    starts: Vec<Sample>,
    legs: &Legs,
) -> (Found, Option<Sample>) {
    let (mut work, is_any_enough) = (Work::default(), task.task.problem.stops_when_met);
    let mut field: Vec<Entrant<R>> = starts.into_par_iter().map(|start| Entrant::new(task, start)).collect();
    for (legs, ends_when_stable) in [(&legs.stabilizing, true), (&legs.descending, is_any_enough)] {
        let stage = Stage { task, ends_when_stable, method: PhantomData };
        if !field.iter().any(|entrant| stage.has_won(entrant)) {
            field = stage.run(field, legs, &mut work);
        }
    }
    // Of those that tie, the last has run furthest.
    let winner = field.into_iter().rev().min_by(Stage::compare).filter(Entrant::is_stable);
    let Some(Entrant { rounds, history }) = winner else { return (Found::nothing(work), None) };
    let status = if is_any_enough { Status::Converged } else { rounds.status(task).unwrap_or(Status::Limit) };
    (Found::at(rounds.best().x.clone(), status, history, work), Some(rounds.best().clone()))
}
