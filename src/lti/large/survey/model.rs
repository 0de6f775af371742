//! What a survey's small model covers, and what it passes on to another.

use super::state::Survey;
use crate::Result;
use crate::linalg::{Mat, beside};
use crate::lti::large::projection::{FEW, Projection};
use crate::lti::large::reduced::ReducedModel;

/// How near a model for design comes to the eigenvector of an unstable pole. It must have that pole to move it.
const UNSTABLE_TOLERANCE: f64 = 1e-9;
/// This many stable poles go into it too, as the next to cross the boundary. Each adds to its order.
const NEXT_POLES: usize = 2;
/// The share of the tolerance for those and for the peaks, which decide the design.
const DECISIVE_SHARE: f64 = 1e-2;
/// The share for the rest, if the controller fails to stabilize the plant. The model was then too coarse.
const SHARE_AFTER_FAILURE: f64 = 0.1;

impl Survey {
    /// Adds to a model for design what this loop showed. A fit is made truer at the peaks and the unstable poles
    /// of the loop, and at the fit's own peaks and least stable pole.
    pub fn enrich(&self, model: &mut ReducedModel, tolerance: f64) -> Result<()> {
        model.samples = self.reduced.samples.clone().or(model.samples.take());
        let Some((fitted, samples)) =
            model.fitted.as_ref().or(self.reduced.fitted.as_ref()).zip(model.samples.as_ref())
        else {
            self.enrich_projection(&mut model.projection, tolerance);
            return Ok(());
        };
        let unstable = self.poles.converged.iter().take(self.poles.unstable_count());
        let mut decisive = Vec::from_iter(unstable.map(|mode| self.time().continuous_pole(mode.pole).im));
        decisive.extend(&self.peak_frequencies);
        let modelled = self.modelled_loop()?.poles()?;
        decisive
            .extend(modelled.first().map(|least_stable| self.time().continuous_pole(*least_stable).im.abs()));
        model.fitted = Some(fitted.emphasizing(samples, if self.is_open() { &[] } else { &decisive }));
        model.projection = model.projection.emptied();
        Ok(())
    }

    /// Makes it exact at this loop's peaks and its least stable poles, and within `tolerance` elsewhere.
    fn enrich_projection(&self, model: &mut Projection, tolerance: f64) {
        let (unstable, tight) = (self.poles.unstable_count(), DECISIVE_SHARE * tolerance);
        model.extend(self.eigenvectors(unstable), UNSTABLE_TOLERANCE);
        model.extend(self.eigenvectors(unstable + NEXT_POLES), tight);
        self.peak_states.iter().for_each(|states| model.extend(states.clone(), tight));

        let has_failed = unstable > 0 && !self.is_open();
        let none = Mat::zeros(model.full.order(), 0);
        let swept = self.sweep_states.iter().fold(none, |all, states| beside(&all, states));
        model.extend(swept, if has_failed { SHARE_AFTER_FAILURE * tolerance } else { tolerance });
        model.keep_ports(&self.reduced.projection.ports);
    }

    /// Makes the model follow the open loop too.
    #[cfg(feature = "plot")]
    pub fn include_open_loop(&mut self) -> Result<()> {
        // The open loop is only drawn, so it gives up some digits for a smaller model.
        const RESPONSE_TOLERANCE: f64 = 10.0 * super::state::SWEEP_TOLERANCE;
        const EIGENVECTOR_TOLERANCE: f64 = 1e-6;
        let open = Self::new(&self.reduced, None)?;
        open.enrich(&mut self.reduced, RESPONSE_TOLERANCE)?;
        self.reduced.extend(open.eigenvectors(super::poles::KEPT_POLES), EIGENVECTOR_TOLERANCE);
        Ok(())
    }

    /// Whether the plant has w and z.
    pub fn has_performance(&self) -> bool {
        self.reduced.projection.ports.iter().any(|ports| ports.nrows() > 0)
    }

    /// Whether the model has the whole response from w to z, and not only its largest singular value.
    pub fn is_complete(&self) -> bool {
        self.reduced.projection.ports.iter().any(|ports| ports.nrows() <= FEW)
    }
}
