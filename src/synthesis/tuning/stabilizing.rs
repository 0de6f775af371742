//! From an unstable start to a stable one.
//!
//! A Nyquist count has no slope, so around a measured plant a start is first stabilized on a model of it.

use super::fitted::Fitted;
use super::program::Program;
use super::stand_in::StandIn;
use super::starts::Start;
use super::waves::{RACE_TOLERANCE, Search};
use crate::synthesis::found::Work;

/// A start is stabilized to this depth, in the usual distance of a pole, in so many legs at most.
const DEPTH: f64 = 0.01;
const STABILIZING_LEGS: usize = 3;

impl Search<'_> {
    /// The point with the least abscissa that a descent reaches, and that abscissa.
    pub fn stabilized(&self, start: &Start, work: &mut Work) -> Option<(Start, f64)> {
        let on_models =
            self.fitted.and_then(Fitted::stand_in).and_then(|own| self.deepest(&own, start, work));
        self.deepest(self.stand_in, on_models.as_ref().map_or(start, |own| &own.0), work)
    }

    fn deepest(&self, stand_in: &StandIn<'_>, start: &Start, work: &mut Work) -> Option<(Start, f64)> {
        let mut program = Program::for_stability(stand_in, start.coordinates.clone());
        program.last_moment = self.watch.last_moment;
        let mut run = Search::descent(program, &start.x, RACE_TOLERANCE)?;
        (run.settings.target, run.settings.enlarged) = (-DEPTH, true);
        for _ in 0..STABILIZING_LEGS {
            run.run(self.first_leg() / 2, &|_| self.watch.step(f64::INFINITY));
            if run.best.levels.objective < 0.0 {
                break;
            }
        }
        work.evaluations += run.evaluations;
        Some((Start { x: run.best.x, ..start.clone() }, run.best.levels.objective * stand_in.pole_unit()))
    }
}
