//! Which requirements bind, and what relaxing each would gain.

use super::calibration::{Measured, TOLERANCE};
use super::criterion::Aim;
use super::program::Program;
use super::waves::{Run, Search};
use crate::Result;
use crate::synthesis::design::{Design, Trade};
use crate::synthesis::found::Work;

/// A requirement binds if it is within this share of the worst one, and its multiplier is at least this.
const TIGHT: f64 = 1e-3;
const LEAST_MULTIPLIER: f64 = 1e-3;
/// A limit is moved by this share to see how its level follows.
const NUDGE: f64 = 1e-6;

/// The sum of the multipliers of each goal's criteria that are at the top of the requirements.
fn multipliers(run: &Run<'_>) -> Vec<f64> {
    let (program, levels) = (&run.problem, run.best.levels);
    let mut sums = vec![0.0; program.stand_in.job.goals.len()];
    let top = if program.is_feasibility() { levels.objective } else { 0.0 };
    for (family, weight) in run.multipliers() {
        let Some(criterion) =
            program.criteria.get(family).filter(|own| matches!(own.aim, Aim::AtMost { .. }))
        else {
            continue;
        };
        sums[criterion.goal] += if criterion.level(criterion.value).0 >= top - TIGHT { weight } else { 0.0 };
    }
    sums
}

/// For each goal of a run that met them all: the percent by which the objective improves for each percent by which
/// that limit is relaxed, to first order.
pub(super) fn prices(run: &mut Run<'_>, design: &Design) -> Vec<Option<Trade>> {
    run.resume();
    let objective = design.goals.iter().find(|outcome| outcome.met.is_none());
    let (mut prices, weights) = (vec![0.0; design.goals.len()], run.multipliers());
    let program = &mut run.problem;
    // The objective's level for a change of its value by a share.
    let own =
        program.criteria.first().zip(objective).map_or(1.0, |(criterion, outcome)| match criterion.aim {
            Aim::Deadline { .. } => 1.0,
            _ => {
                let level =
                    |value: f64| criterion.level(criterion.function.badness(value) - criterion.offset).0;
                ((level(outcome.value * (1.0 + NUDGE)) - level(outcome.value)) / NUDGE).abs()
            }
        });
    for (family, weight) in weights {
        let Some(rate) = limit_rate(program, family, design) else { continue };
        prices[program.criteria[family].goal] += weight * rate / own;
    }
    prices
        .into_iter()
        .map(|price| (price >= LEAST_MULTIPLIER && price.is_finite()).then_some(Trade::Price(price)))
        .collect()
}

/// How fast a tight requirement's level falls as its limit is relaxed by a share.
fn limit_rate(program: &mut Program<'_>, family: usize, design: &Design) -> Option<f64> {
    let criterion = program.criteria.get_mut(family).filter(|own| own.level(own.value).0 >= -TIGHT)?;
    let Aim::AtMost { bound, unit } = criterion.aim else { return None };
    if let Some(deadline) = criterion.function.deadline() {
        let (kept, view) = (*deadline, &mut program.points[criterion.place.0].1[criterion.place.1]);
        *deadline *= 1.0 + NUDGE;
        let later = criterion.function.value(view);
        *criterion.function.deadline()? = kept;
        return Some(((criterion.value - later?) / NUDGE).max(0.0));
    }
    let (low, high) = design.goals[criterion.goal].goal.role.limits();
    let limit = low.into_iter().chain(high).find(|limit| criterion.function.badness(*limit) == bound)?;
    Some(((criterion.function.badness(limit * (1.0 + NUDGE)) - bound) / (NUDGE * unit)).abs())
}

impl<'a> Search<'a> {
    /// For each requirement that holds the least miss up: the best that it can be while the others are met. Such a
    /// design replaces `best` if it misses by less.
    pub fn conflicts(
        &self,
        run: &mut Run<'a>,
        best: &mut Measured,
        work: &mut Work,
    ) -> Result<Vec<Option<Trade>>> {
        run.resume();
        let mut trades = vec![None; best.design.goals.len()];
        for (goal, weight) in multipliers(run).into_iter().enumerate() {
            if weight < LEAST_MULTIPLIER || self.watch.stopped().is_some() {
                continue;
            }
            let yielded = self.yielding(run, goal, work)?;
            let value = yielded.as_ref().map(|own| own.design.goals[goal].value);
            trades[goal] = Some(value.map_or(Trade::Conflicts, Trade::Yields));
            if let Some(better) = yielded.filter(|own| own.rank() < best.rank()) {
                *best = better;
            }
        }
        Ok(if best.design.met { Vec::new() } else { trades })
    }

    /// The design in which one requirement gives way, if the others are then met.
    fn yielding(&self, run: &Run<'a>, goal: usize, work: &mut Work) -> Result<Option<Measured>> {
        let Program { stand_in, coordinates, decay, tolerance, .. } = &run.problem;
        let mut criteria = stand_in.criteria()?;
        criteria.retain(|criterion| matches!(criterion.aim, Aim::AtMost { .. }));
        let mut program = Program::new(stand_in, coordinates.clone(), criteria, *decay, *tolerance);
        program.give_way(goal);
        program.last_moment = self.watch.last_moment;
        let Some(mut run) = Self::descent(program, &run.best.x, TOLERANCE) else { return Ok(None) };
        run.settings.target = 0.0;
        let best = self.finish(&mut run, false, work)?.best;
        Ok(run.problem.is_met_by(&best.design).then_some(best))
    }
}
