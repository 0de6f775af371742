//! Small models of a job's measured plants, on which starts are found. The data alone judge those starts.

use std::sync::OnceLock;

use super::stand_in::{RACE_PADE, Source, StandIn};
use crate::diagram::{Binding, Block, Netlist, Tuned};
use crate::lti::{FitDelay, FitSettings, Measurement, Plant, fit};
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::goals::Goal;
use crate::synthesis::job::Job;
use crate::synthesis::pade::PadeModels;
use crate::synthesis::refine::refine;
use crate::synthesis::settings::Settings;
use crate::synthesis::watch::Watch;

/// A model needs no further state once its relative misfit is under this, or it has so many stable ones.
const MISFIT: f64 = 1e-3;
const MOST_STATES: usize = 16;
/// A delay must bring the misfit down to this share.
const WORTH_A_DELAY: f64 = 0.5;

struct Models {
    job: DiagramJob,
    netlists: Vec<Netlist>,
    /// Those of the measured plants, and then of the measured blocks.
    plants: Vec<Plant>,
}

/// The models are fitted when they are first needed.
pub(super) struct Fitted<'a> {
    source: &'a Source<'a>,
    models: OnceLock<Option<Models>>,
}

/// It has a delay only if it needs one.
fn model(measurement: &Measurement) -> Option<Plant> {
    let most_states = MOST_STATES + measurement.integrators() + measurement.unstable_poles();
    let (thinned, settings) =
        (measurement.thinned(), FitSettings { tolerance: MISFIT, most_states, ..Default::default() });
    let plain = fit(&thinned, &settings).ok()?;
    let delayed = (plain.relative_error > MISFIT)
        .then(|| fit(&thinned, &FitSettings { delay: FitDelay::Estimated, ..settings }));
    let better =
        delayed.and_then(Result::ok).filter(|own| own.relative_error < WORTH_A_DELAY * plain.relative_error);
    Some(better.unwrap_or(plain).plant)
}

impl Models {
    fn new(mut job: DiagramJob) -> Option<Self> {
        let (blocks, mut plants) = (job.diagram.blocks.iter_mut().map(|own| &mut own.1), Vec::new());
        for block in job.diagram.systems.iter_mut().chain(blocks) {
            let Some(measurement) = block.measurement() else { continue };
            let plant = model(measurement)?;
            *block = Block::from(plant.clone());
            plants.push(plant);
        }
        Some(Self { netlists: job.netlists(Binding::Free).ok()?, job, plants })
    }
}

impl<'a> Fitted<'a> {
    pub fn new(source: &'a Source<'a>) -> Self {
        Self { source, models: OnceLock::new() }
    }

    /// `None` if one of them could not be fitted.
    fn models(&self) -> Option<&Models> {
        self.models.get_or_init(|| Models::new(self.source.job.clone())).as_ref()
    }

    pub fn stand_in(&self) -> Option<StandIn<'_>> {
        let Models { job, netlists, .. } = self.models()?;
        Source { job, netlists, usual: self.source.usual.clone(), ..*self.source }.stand_in(RACE_PADE).ok()
    }

    /// A controller for the models, if the job has no equations. The search on models has starts of its own, some
    /// from full order, which find minima that random ones miss.
    pub fn design(&self, settings: &Settings, watch: &Watch<'_>) -> Option<Tuned> {
        let job = self.source.job;
        let structure = job.plain_measurements().and(job.diagram.tune.first())?.1.structure.clone()?;
        (!job.goals.iter().any(Goal::needs_diagram)).then_some(())?;
        let on_models = Job::new(self.models()?.plants.clone(), structure, job.goals.clone());
        let problem = on_models.lower(on_models.feedback()).ok().filter(|problem| problem.check().is_ok())?;
        let (settings, watch) = (Settings { tuned_start: None, ..settings.clone() }, watch.aside());
        let controller = refine(&mut PadeModels::new(&problem, &settings), &watch).ok()?.controller()?;
        Some(job.diagram.as_tuned(&controller))
    }
}
