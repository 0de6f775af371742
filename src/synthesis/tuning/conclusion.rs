//! Taking one run of the race to its end, on finer models for as long as the true loop needs them.

use super::calibration::{CURVES, Finish, Measured, TOLERANCE};
use super::program::Program;
use super::stand_in::Source;
use super::starts::Start;
use super::trades::prices;
use super::waves::{Run, Search};
use crate::Result;
use crate::eigopt::Status;
use crate::lti::MAX_PADE;
use crate::synthesis::design::Trade;
use crate::synthesis::found::Work;

/// The orders of the Padé models after the race.
pub(super) const FINER_PADE: [usize; 3] = [6, 12, MAX_PADE];

pub(super) struct Conclusion {
    pub finish: Finish,
    pub trades: Vec<Option<Trade>>,
    /// Where the last descent ended.
    pub reached: Start,
}

impl<'a> Search<'a> {
    pub fn conclude(&self, source: &Source<'a>, from: Start, work: &mut Work) -> Result<Conclusion> {
        if let Some(conclusion) = self.refine(source, from.clone(), work)? {
            return Ok(conclusion);
        }
        let finish = Finish {
            best: self.stand_in.measure(from.values())?.0,
            is_faithful: false,
            status: Status::Stalled,
        };
        Ok(Conclusion { finish, trades: Vec::new(), reached: from })
    }

    /// The end of a run from a start that is stable and better than `best` as it stands.
    pub fn overtaking(
        &self,
        source: &Source<'a>,
        from: Start,
        best: Option<&Measured>,
        work: &mut Work,
    ) -> Option<Conclusion> {
        let is_better =
            |own: &Measured| own.design.is_stable() && best.is_none_or(|best| own.rank() < best.rank());
        is_better(&self.stand_in.measure(from.values()).ok()?.0).then_some(())?;
        self.conclude(source, from, work).ok().filter(|own| is_better(&own.finish.best))
    }

    /// `None` if no finer model has a value at the start.
    fn refine(&self, source: &Source<'a>, mut from: Start, work: &mut Work) -> Result<Option<Conclusion>> {
        let orders = if self.stand_in.has_delays() { &FINER_PADE[..] } else { &FINER_PADE[..1] };
        let mut last = None::<Conclusion>;
        for (k, order) in orders.iter().enumerate() {
            // Models of a higher order may have too many states, and the last ones then stand.
            let Ok(finer) = source.stand_in(*order) else { break };
            let (search, may_refine) = (Search { stand_in: &finer, ..*self }, k + 1 < orders.len());
            let Some((mut run, mut finish)) = search.finished(&from, may_refine, work)? else { continue };
            let is_final = finish.is_faithful || !may_refine || self.watch.stopped().is_some();
            let trades = match finish.best.design.met {
                _ if !(is_final && finish.best.design.is_stable()) => Vec::new(),
                true if run.problem.is_feasibility() => Vec::new(),
                true => prices(&mut run, &finish.best.design),
                false => search.conflicts(&mut run, &mut finish.best, work)?,
            };
            from.x = run.best.x;
            last = last.filter(|last| last.finish.best.rank() < finish.best.rank()).or(Some(Conclusion {
                finish,
                trades,
                reached: from.clone(),
            }));
            if is_final {
                break;
            }
        }
        Ok(last)
    }

    /// The program with the step curves that a last descent needs.
    pub fn fine_program(&self, from: &Start) -> Result<Program<'a>> {
        let mut program = self.program(from)?;
        program.tolerance = CURVES;
        Ok(program)
    }

    /// A run from `from` to its end. One that misses a requirement ends on the requirements alone.
    fn finished(&self, from: &Start, may_refine: bool, work: &mut Work) -> Result<Option<(Run<'a>, Finish)>> {
        let Some(mut run) = Self::descent(self.fine_program(from)?, &from.x, TOLERANCE) else {
            return Ok(None);
        };
        let finish = self.finish(&mut run, may_refine, work)?;
        if finish.best.design.met || run.problem.is_feasibility() || may_refine && !finish.is_faithful {
            return Ok(Some((run, finish)));
        }
        let Some(mut run) = Self::descent(run.problem.into_feasibility(), &run.best.x, TOLERANCE) else {
            return Ok(None);
        };
        let last = self.finish(&mut run, may_refine, work)?;
        let best = Measured::better(Some(finish.best), last.best);
        Ok(Some((run, Finish { best, status: Status::Stalled, ..last })))
    }
}
