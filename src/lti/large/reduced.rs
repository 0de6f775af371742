//! The small model of a large plant: a projection, or a fit of its response where no projection is faithful.

use std::sync::Arc;

use super::fitted::Fitted;
use super::projection::Projection;
use super::samples::{Sample, Samples};
use super::sparse_loop::{PORTS, SparsePlant};
use crate::Result;
use crate::linalg::Mat;
use crate::lti::{Blocks, Plant, StateSpace};

#[derive(Clone)]
pub(crate) struct ReducedModel {
    pub(super) projection: Projection,
    /// The plant's response, once that has been needed.
    pub(super) samples: Option<Samples>,
    /// It stands in place of the projection.
    pub(super) fitted: Option<Fitted>,
    /// The plant's own numbers, if it may have a sparse certificate.
    pub(super) blocks: Option<Arc<Blocks>>,
}

impl ReducedModel {
    /// With no states yet.
    pub fn new(plant: &Plant) -> Self {
        let blocks = (plant.is_large() && plant.is_sparse()).then(|| plant.blocks.clone().into());
        Self { projection: Projection::new(plant), samples: None, fitted: None, blocks }
    }

    /// The same with an empty projection.
    pub(super) fn emptied(&self) -> Self {
        Self { samples: self.samples.clone(), fitted: self.fitted.clone(), ..self.blank() }
    }

    /// As it was when new.
    pub(super) fn blank(&self) -> Self {
        Self {
            projection: self.projection.emptied(),
            samples: None,
            fitted: None,
            blocks: self.blocks.clone(),
        }
    }

    pub(super) fn full(&self) -> &SparsePlant {
        &self.projection.full
    }

    /// Makes a projection hold these states to within `tolerance`. A fit has no use for them.
    pub(super) fn extend(&mut self, states: Mat, tolerance: f64) {
        if self.fitted.is_none() {
            self.projection.extend(states, tolerance);
        }
    }

    pub fn is_fitted(&self) -> bool {
        self.fitted.is_some()
    }

    pub fn plant(&self) -> Result<Plant> {
        self.fitted
            .as_ref()
            .map_or_else(|| self.projection.plant(), |own| Ok(self.with_response(own.system.clone())))
    }

    /// A tiny plant whose response at the frequency of `sample` is the large one's.
    pub(super) fn plant_at(&self, sample: &Sample) -> Plant {
        self.with_response(sample.realized(self.full().time))
    }

    /// The plant whose states add the response of `system` to the large one's feedthrough.
    fn with_response(&self, mut system: StateSpace) -> Plant {
        let (full, ports) = (self.full(), &self.full().open[PORTS][PORTS]);
        system.d += full.feedthrough();
        let mut plant = Plant { labels: self.projection.labels.clone(), ..Plant::plain(&system) };
        plant.blocks.split_off(ports.nrows(), ports.ncols());
        plant
    }
}
