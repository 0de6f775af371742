//! Moving a pole that is slow for no gain.
//!
//! An integral gain that no goal needs costs a little phase, so the optimum turns it nearly off and leaves a pole
//! beside the origin. Such a loop takes hours to forget an offset. A second descent asks for a least decay too, and
//! its design is taken if that costs only a trace of the objective.

use super::calibration::{Measured, TOLERANCE};
use super::conclusion::{Conclusion, FINER_PADE};
use super::stand_in::Source;
use super::starts::Start;
use super::waves::Search;
use crate::digits::short;
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::found::Work;
use crate::synthesis::goals::{Goal, Measure};

/// The rates of decay that are tried, as shares of the loop's usual frequency.
const RATES: [f64; 3] = [1e-3, 1e-4, 1e-5];
/// A rate is tried if the design does not have this share of it.
const SLOW: f64 = 0.2;
/// The share of the objective that may be given up.
const GIVEN_UP: f64 = 3e-4;

fn abscissa(measured: &Measured) -> f64 {
    measured.design.plants.iter().map(|plant| plant.closed_loop.abscissa).fold(f64::NEG_INFINITY, f64::max)
}

impl Search<'_> {
    /// For a design that has not even the least of the rates.
    pub fn slow_pole_warning(&self, design: &Measured) -> Option<String> {
        let (time, least) = (self.stand_in.time(), SLOW * RATES[RATES.len() - 1] * self.stand_in.frequency);
        let rate = time.decay(&[abscissa(design).into()]);
        (rate < least && !self.stand_in.is_measured()).then(|| {
            format!(
                "the loop's slowest pole has a time constant of {}; if an integral gain has gone nearly to zero, \
                 limit `poles: abscissa` or a settling time",
                short(rate.recip())
            )
        })
    }

    /// A design that is nearly as good and decays much faster, if this one is slow and such a design is found.
    pub fn quicken(&self, source: &Source<'_>, slow: &Conclusion, work: &mut Work) -> Option<Measured> {
        let (best, time) = (&slow.finish.best, self.stand_in.time());
        let abscissa = Some(abscissa(best)).filter(|_| !self.stand_in.is_measured())?;
        let (objective, rates) = (best.rank().1, RATES.map(|share| share * source.frequency));
        for rate in rates.into_iter().filter(|rate| abscissa > time.growth_at_decay(SLOW * rate)) {
            (best.design.met && self.watch.stopped().is_none()).then_some(())?;
            let quick = self.decaying(source, &slow.reached, rate, work);
            if quick.as_ref().is_some_and(|quick| quick.rank().1 <= objective + GIVEN_UP * objective.abs()) {
                return quick;
            }
        }
        None
    }

    /// The design near `from` that meets the requirements and decays at this rate.
    fn decaying(&self, source: &Source<'_>, from: &Start, rate: f64, work: &mut Work) -> Option<Measured> {
        let decay = Goal::at_most(Measure::Abscissa, self.stand_in.time().growth_at_decay(rate));
        let goals = source.job.goals.iter().cloned().chain([decay]).collect();
        let job = DiagramJob { goals, ..source.job.clone() };
        let stand_in =
            Source { job: &job, usual: source.usual.clone(), ..*source }.stand_in(FINER_PADE[0]).ok()?;
        let search = Search { stand_in: &stand_in, ..*self };
        let mut run = Search::descent(search.fine_program(from).ok()?, &from.x, TOLERANCE)?;
        // A pole that is slow by the plant's nature shows itself at once.
        search.go_on(&mut run, 1, work);
        (run.problem.is_met(run.best.levels) || run.status.is_none()).then_some(())?;
        let quick = search.finish(&mut run, false, work).ok()?.best;
        quick.design.met.then_some(())?;
        Some(self.stand_in.measure(quick.values).ok()?.0).filter(|measured| measured.design.met)
    }
}
