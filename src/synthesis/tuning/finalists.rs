//! From the race's best runs to the one design that the true loop favours.

use super::calibration::Measured;
use super::conclusion::Conclusion;
use super::stand_in::{Source, StandIn};
use super::starts::{Start, Starts};
use super::waves::{Field, Run, Search, reached};
use crate::digits::short;
use crate::formulation::Role;
use crate::synthesis::design::Trade;
use crate::synthesis::found::Found;
use crate::synthesis::goals::Goal;
use crate::{Error, Result};

/// A variable is at a bound if it is within this share of it.
const AT_BOUND: f64 = 1e-3;
/// A further run is finished if it may be better by this share.
const WORTH_FINISHING: f64 = 3e-3;

const ROUGH: &str = "even the finest Padé model differs from the true delays by over 2% of a goal, so this optimum is \
    rough; its values are those of the true loop, and another value of the option `seed` may do better";

/// The best design so far, and how it was found.
pub(super) struct Winner {
    pub best: Option<Measured>,
    pub found: Found,
    pub trades: Vec<Option<Trade>>,
}

impl Winner {
    /// Takes a conclusion if it is better.
    fn offer(
        &mut self,
        search: &Search<'_>,
        Conclusion { finish, trades, .. }: Conclusion,
        history: Vec<f64>,
    ) {
        if self.best.as_ref().is_none_or(|best| finish.best.rank() < best.rank()) {
            let is_rough =
                !finish.is_faithful && search.stand_in.has_delays() && search.watch.stopped().is_none();
            self.found.warnings = Vec::from_iter(is_rough.then(|| ROUGH.into()));
            (self.found.status, self.found.history) = (finish.status, history);
            (self.trades, self.best) = (trades, Some(finish.best));
        }
    }
}

impl<'a> Search<'a> {
    /// The best stable design, which is no worse than the `given` one. A `spare` start is finished if it beats the
    /// runs as it stands: all of a measured plant may be counted on where the race's part of it is not.
    pub fn winner(
        &self,
        source: &Source<'a>,
        field: &Field<'a>,
        given: Option<Measured>,
        spare: impl Iterator<Item = Start>,
    ) -> Result<Winner> {
        let mut winner = Winner { best: given, found: Found::nothing(field.work), trades: Vec::new() };
        let failure = self.finish_elite(source, &field.elite, &mut winner);
        for start in spare {
            if let Some(conclusion) =
                self.overtaking(source, start, winner.best.as_ref(), &mut winner.found.work)
            {
                winner.offer(self, conclusion, Vec::new());
            }
        }
        if let (None, Some(start)) = (&winner.best, &field.stable) {
            winner.best = Some(failure.map_or_else(|| self.stand_in.measure(start.values()), Err)?.0);
        }
        winner.best = winner.best.filter(|best| best.design.is_stable());
        if let Some(best) = &winner.best {
            winner.found.warnings.extend(bound_warnings(self.stand_in, self.starts, best));
            winner.found.warnings.extend(self.slow_pole_warning(best));
        }
        Ok(winner)
    }

    /// Finishes runs on the true loop until one holds what it promised. Returns the last error, since a design that
    /// cannot be measured, as when it rings for ever, must not cost the others.
    fn finish_elite(&self, source: &Source<'a>, elite: &[Run<'a>], winner: &mut Winner) -> Option<Error> {
        let (given, mut failure) = (winner.best.as_ref().map(Measured::rank), None);
        for (place, run) in elite.iter().enumerate() {
            let conclusion = self.conclude(source, reached(run), &mut winner.found.work);
            let Ok(mut conclusion) = conclusion.map_err(|error| failure = Some(error)) else { continue };
            let finish = &conclusion.finish;
            let holds_promise =
                finish.is_faithful && finish.best.design.met == run.problem.is_met(run.best.levels);
            let quicker = self.quicken(source, &conclusion, &mut winner.found.work);
            if let Some(quick) = quicker.filter(|quick| given.is_none_or(|given| quick.rank() <= given)) {
                conclusion.finish.best = quick;
            }
            winner.offer(self, conclusion, history(self, run));
            let rivals = elite.get(place + 1).zip(winner.best.as_ref());
            let is_settled = holds_promise && !rivals.is_some_and(|(next, best)| may_beat(self, next, best));
            if is_settled || self.watch.stopped().is_some() {
                break;
            }
        }
        failure
    }
}

/// The race sees only some points of a measured plant, so a run's value is no more than a floor for its true one.
fn may_beat(search: &Search<'_>, run: &Run<'_>, best: &Measured) -> bool {
    let is_hopeful = |goal: &Goal| {
        goal.role != Role::Minimize || search.value(run.best.levels) < (1.0 - WORTH_FINISHING) * best.rank().1
    };
    search.stand_in.is_measured()
        && run.best.levels.is_feasible()
        && search.objective().is_some_and(is_hopeful)
}

/// The least objective so far at each step of a run, from the first that meets the requirements.
fn history(search: &Search<'_>, run: &Run<'_>) -> Vec<f64> {
    let values =
        run.trail.iter().map(|point| search.value(point.levels)).skip_while(|value| value.is_infinite());
    let least = values.scan(f64::INFINITY, |least, value| {
        *least = value.min(*least);
        Some(*least)
    });
    least.collect()
}

/// The variables that are at a bound.
fn bound_warnings(stand_in: &StandIn<'_>, starts: &Starts, best: &Measured) -> Vec<String> {
    let (mut written, mut own) = (Vec::new(), Vec::new());
    for ((variable, &(low, high)), value) in stand_in.variables().iter().zip(&starts.ranges).zip(&best.values)
    {
        let bound = [low, high]
            .into_iter()
            .find(|end| low < high && (value - end).abs() <= AT_BOUND * end.abs().min(high - low));
        let Some(bound) = bound else { continue };
        let list =
            if [variable.range.0, variable.range.1].contains(&bound) { &mut written } else { &mut own };
        list.push(format!("{variable} is at {}", short(bound)));
    }
    let lists = [
        (written, "the end of its range; a wider one may do better"),
        (
            own,
            "as far as the search goes; the optimum may lie beyond, so give it a range or limit what it costs",
        ),
    ];
    lists
        .into_iter()
        .flat_map(|(list, cure)| list.into_iter().map(move |fact| format!("{fact}, {cure}")))
        .collect()
}
