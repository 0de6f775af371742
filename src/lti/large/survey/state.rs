//! What a survey has found so far, and how a probe adds to it.

use super::poles::KnownPoles;
use super::probe::{Probe, Prober};
use super::stability::Finding;
use crate::Result;
use crate::linalg::{C64, Mat};
use crate::lti::large::modes::real_columns;
use crate::lti::large::reduced::ReducedModel;
use crate::lti::{Band, Controller, Peak, Plant, StateSpace, Time};

/// How near the model's subspace comes to each state of the sweep. The gain's error is about its square, and each
/// further digit adds to the model's order.
pub(super) const SWEEP_TOLERANCE: f64 = 1e-4;

pub(crate) struct Survey {
    pub(super) prober: Prober,
    pub(super) controller: Option<Controller>,
    pub(super) reduced: ReducedModel,
    pub(super) poles: KnownPoles,
    /// Whether lightly damped poles crowd anywhere, as they do in a flexible structure.
    pub(super) is_structure: bool,
    /// The misfit of the projection, once it has been compared with the samples.
    pub(super) projection_misfit: Option<f64>,
    /// What is known of its stability beyond the poles that were found.
    pub(super) finding: Option<Finding>,
    /// Every gain that was measured on the full plant.
    pub(super) samples: Vec<Peak>,
    /// The states that the sweep saw, and those at the highest peaks.
    pub(super) sweep_states: Vec<Mat>,
    pub(super) peak_states: Vec<Mat>,
    /// The frequencies of the peaks that samples showed, and of those that a model for design foretold.
    pub(super) peak_frequencies: Vec<f64>,
    /// The bands whose peaks have been sought.
    pub(super) searched: Vec<Band>,
}

impl Survey {
    /// Before any probe.
    pub(super) fn empty(model: &ReducedModel, controller: Option<&Controller>) -> Result<Self> {
        let prober = Prober::new(model.full(), controller)?;
        Ok(Self {
            poles: KnownPoles::new(&prober.closed),
            prober,
            controller: controller.cloned(),
            reduced: model.emptied(),
            is_structure: false,
            projection_misfit: None,
            finding: None,
            samples: Vec::new(),
            sweep_states: Vec::new(),
            peak_states: Vec::new(),
            peak_frequencies: Vec::new(),
            searched: Vec::new(),
        })
    }

    pub(super) fn time(&self) -> Time {
        self.prober.time()
    }

    /// Whether no controller acts.
    pub(super) fn is_open(&self) -> bool {
        self.controller.as_ref().is_none_or(|own| own.system.c.amax() == 0.0 && own.system.d.amax() == 0.0)
    }

    /// Takes in what a probe showed, with its states to within `tolerance`, and gives those back.
    pub(super) fn absorb(&mut self, probe: Probe, tolerance: f64) -> Mat {
        self.samples.extend(probe.sample);
        self.reduced.extend(probe.states.clone(), tolerance);
        self.reduced.projection.keep_ports(&probe.ports);
        self.poles.add(probe.modes);
        probe.states
    }

    /// The plant's part of the eigenvectors of the `count` least stable poles, as real columns.
    pub(super) fn eigenvectors(&self, count: usize) -> Mat {
        let vectors: Vec<_> =
            self.poles.converged.iter().take(count).map(|mode| mode.vector.clone()).collect();
        real_columns(&vectors, self.reduced.full().order())
    }

    /// The small plant that stands in for the large one under this controller.
    pub fn model(&self) -> Result<Plant> {
        self.reduced.plant()
    }

    pub(in crate::lti::large) fn into_model(self) -> ReducedModel {
        self.reduced
    }

    /// Its loop from w to z.
    pub(super) fn modelled_loop(&self) -> Result<StateSpace> {
        let model = self.model()?;
        self.controller.as_ref().map_or_else(|| Ok(model.dense().performance()), |k| model.close(k))
    }

    /// The poles, the least stable first. For a very large plant only a few, with a multiple one listed once.
    pub fn poles(&self) -> Vec<C64> {
        self.poles.list()
    }
}
