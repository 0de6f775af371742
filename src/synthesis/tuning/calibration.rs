//! Finishing a run on the true loop.
//!
//! The search sees Padé models and coarse grids. Each round measures the true loop, adds to each criterion what the
//! truth adds there, and descends again. Where the two differ much, the models get a higher order.

use std::ops::ControlFlow;

use super::criterion::Aim;
use super::stand_in::StandIn;
use super::waves::{ALLOWANCE, Run, Search};
use crate::Result;
use crate::diagram::Tuned;
use crate::eigopt::Status;
use crate::eigopt::descent::{Levels, Nonsmooth};
use crate::synthesis::assessment::Assessment;
use crate::synthesis::design::Design;
use crate::synthesis::found::Work;

/// The tolerance of the last descents, and that of their step curves.
pub(super) const TOLERANCE: f64 = 1e-5;
pub(super) const CURVES: f64 = 1e-7;
const MOST_ROUNDS: usize = 10;
/// The offsets have settled when none moves by more than this share.
const SETTLED: f64 = 1e-4;
/// An offset of this share shows that the Padé models are too coarse.
const TOO_COARSE: f64 = 0.02;
/// After each round that misses by a hair, requirements get this many times more room to spare.
const MORE_ROOM: f64 = 4.0;
/// The first legs that the first round and each later one may take.
const LEGS: (usize, usize) = (6, 2);
/// A run that is still on its way down after the first round's legs gets them again, so many times at most, while
/// it has cost less than this.
const MOST_EXTENSIONS: usize = 8;
const EXTENDED_EFFORT: u64 = ALLOWANCE / 4;

/// Tuned values, with what they achieve on the true loop.
pub(super) struct Measured {
    pub tuned: Tuned,
    pub values: Vec<f64>,
    pub design: Design,
}

impl Measured {
    pub fn rank(&self) -> (f64, f64) {
        self.design.rank()
    }

    pub fn better(first: Option<Self>, second: Self) -> Self {
        first.filter(|first| first.rank() <= second.rank()).unwrap_or(second)
    }
}

/// The end of one run.
pub(super) struct Finish {
    pub best: Measured,
    /// Whether the stand-in was near enough to the truth.
    pub is_faithful: bool,
    pub status: Status,
}

impl StandIn<'_> {
    pub fn measure(&self, values: Vec<f64>) -> Result<(Measured, Assessment<'_>)> {
        let tuned = self.points[0].netlist.tuned(self.job.diagram.tunables(), &values);
        let assessment = self.job.quick_assessment(&tuned, &vec![Some(self.pade); self.points.len()])?;
        Ok((Measured { tuned, values, design: assessment.design() }, assessment))
    }
}

/// Sets each criterion's offset from the truth at the run's best point. A requirement gets `room` more, as a share.
/// Returns the largest change and the largest offset, as shares.
fn calibrate(run: &mut Run<'_>, truth: &Assessment<'_>, room: f64) -> Result<(f64, f64)> {
    let (program, mut change, mut largest) = (&mut run.problem, 0f64, 0f64);
    for criterion in &mut program.criteria {
        let frequency =
            truth.reading(criterion.goal, criterion.place.0).and_then(|(_, reading)| reading.frequency);
        frequency.into_iter().filter(|w| w.is_normal()).for_each(|w| criterion.function.attend(w));
    }
    if program.evaluate(&run.best.x, f64::INFINITY).is_none() {
        return Ok((0.0, 0.0));
    }
    for criterion in &mut program.criteria {
        let Some((column, reading)) = truth.reading(criterion.goal, criterion.place.0) else { continue };
        let map = || {
            let instance = column.trial.instance(None)?;
            instance.model("", &truth.goals[criterion.goal].measure.metric().view(&instance.netlist)?)
        };
        let offset = criterion.function.true_value(reading.value, &map)? - criterion.value;
        let (share, is_limited) =
            (offset / criterion.unit(), matches!(criterion.aim, Aim::AtMost { .. } | Aim::Deadline { .. }));
        if offset.is_finite() {
            change = change.max(((offset - criterion.offset) / criterion.unit()).abs() - room);
            criterion.offset = offset + if is_limited { room * criterion.unit() } else { 0.0 };
        }
        largest = largest.max(if share.is_finite() { share.abs() } else { f64::INFINITY });
    }
    Ok((change, largest))
}

impl<'a> Search<'a> {
    /// Goes on for so many first legs. A search that was stopped still takes the steps that meet the requirements.
    pub fn go_on(&self, run: &mut Run<'a>, legs: usize, work: &mut Work) {
        let (steps, before, is_feasibility) =
            (run.trail.len(), run.evaluations, run.problem.is_feasibility());
        let watch = |levels: Levels| match self.watch.step(self.value(levels)) {
            ControlFlow::Break(()) if levels.is_feasible() && !is_feasibility || self.watch.is_too_late() => {
                ControlFlow::Break(())
            }
            _ => ControlFlow::Continue(()),
        };
        run.run(if self.watch.stopped().is_some() { 1 } else { legs } * self.first_leg(), &watch);
        *work +=
            Work { iterations: run.trail.len().saturating_sub(steps), evaluations: run.evaluations - before };
    }

    /// `may_refine` says whether finer models can be had.
    pub fn finish(&self, run: &mut Run<'a>, may_refine: bool, work: &mut Work) -> Result<Finish> {
        let (mut best, mut room, stand_in) = (None, Levels::SLACK / MORE_ROOM, run.problem.stand_in);
        self.go_on(run, LEGS.0, work);
        for _ in 0..MOST_EXTENSIONS {
            if run.status.is_none() && stand_in.effort() < EXTENDED_EFFORT && self.watch.stopped().is_none() {
                self.go_on(run, LEGS.0, work);
            }
        }
        let mut round = 0;
        loop {
            let (status, levels) = (run.status.unwrap_or(Status::Limit), run.best.levels);
            let (measured, truth) = stand_in.measure(run.problem.coordinates.values(&run.best.x))?;
            let (is_stable, is_met) = (truth.is_stable(), run.problem.is_met_by(&measured.design));
            let should_be_met = run.problem.is_met(levels);
            room *= if should_be_met && !is_met { MORE_ROOM } else { 1.0 };
            let (change, offset) =
                if is_stable { calibrate(run, &truth, room)? } else { (0.0, f64::INFINITY) };
            let was_met = best.as_ref().is_some_and(|best: &Measured| run.problem.is_met_by(&best.design));
            let (kept, is_faithful) =
                (Measured::better(best.filter(|_| was_met || !is_met), measured), offset < TOO_COARSE);
            let is_done =
                change < SETTLED && is_met == should_be_met || is_met && run.problem.is_feasibility();
            if is_done
                || !is_stable
                || round == MOST_ROUNDS
                || may_refine && !is_faithful
                || self.watch.is_too_late()
            {
                return Ok(Finish { best: kept, is_faithful, status });
            }
            (best, round) = (Some(kept), round + 1);
            run.resume();
            self.go_on(run, LEGS.1, work);
        }
    }
}
