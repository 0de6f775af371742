//! From an unstable start to a stable one.
//!
//! A Nyquist count has no slope, so around a measured plant a start is first stabilized on a rough model of it. Only
//! the start comes from that model: the data decide whether it is stable.

use std::sync::OnceLock;

use super::program::Program;
use super::stand_in::{RACE_PADE, Source, StandIn};
use super::starts::Start;
use super::waves::{RACE_TOLERANCE, Search};
use crate::diagram::{Binding, Block, Netlist};
use crate::lti::{FitDelay, FitSettings, fit};
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::found::Work;

/// A start is stabilized to this depth, in the usual distance of a pole, in so many legs at most.
const DEPTH: f64 = 0.01;
const STABILIZING_LEGS: usize = 3;
/// A rough model needs no further state once its relative misfit is under this.
const ROUGH_MISFIT: f64 = 0.02;

/// The job with a rough model for each measured plant. It is fitted when it is first needed.
pub(super) struct Fitted<'a> {
    source: &'a Source<'a>,
    job: OnceLock<Option<(DiagramJob, Vec<Netlist>)>>,
}

impl<'a> Fitted<'a> {
    pub fn new(source: &'a Source<'a>) -> Self {
        Self { source, job: OnceLock::new() }
    }

    fn job(&self) -> Option<(DiagramJob, Vec<Netlist>)> {
        let settings =
            FitSettings { tolerance: ROUGH_MISFIT, delay: FitDelay::Estimated, ..Default::default() };
        let mut job = self.source.job.clone();
        let blocks = job.diagram.blocks.iter_mut().map(|own| &mut own.1);
        for block in job.diagram.systems.iter_mut().chain(blocks) {
            if let Some(measurement) = block.measurement() {
                *block = Block::from(fit(&measurement.thinned(), &settings).ok()?.plant);
            }
        }
        let netlists = job.netlists(Binding::Free).ok()?;
        Some((job, netlists))
    }

    /// `None` if no model could be fitted.
    fn stand_in(&self) -> Option<StandIn<'_>> {
        let (job, netlists) = self.job.get_or_init(|| self.job()).as_ref()?;
        Source { job, netlists, usual: self.source.usual.clone(), ..*self.source }.stand_in(RACE_PADE).ok()
    }
}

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
