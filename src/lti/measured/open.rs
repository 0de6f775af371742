//! A measured plant on its own, with no loop around it.

use std::sync::Arc;

use super::{DataLoop, DataMap, Dataset, Measurement};
use crate::linalg::{Mat, blocks};
use crate::lti::{Analysis, Margins, Model, StateSpace};
use crate::{Error, Result};

impl Measurement {
    /// Its map from u to y.
    #[cfg(feature = "plot")]
    pub(crate) fn model(&self) -> Model {
        self.model_on(Dataset::new(self).into())
    }

    fn model_on(&self, data: Arc<Dataset>) -> Model {
        let (outputs, inputs, size) = (self.outputs(), self.inputs(), data.size());
        let (enter, leave) = (Mat::identity(size, inputs), Mat::identity(outputs, size));
        let wiring = blocks(&[&[&Mat::zeros(size, size), &enter], &[&leave, &Mat::zeros(outputs, inputs)]]);
        let parts = DataLoop { system: StateSpace::constant(wiring, self.time()), delays: Vec::new(), data };
        Model::of_data("open loop from u to y", DataMap::new(parts, Vec::new(), true))
    }

    /// Its norms at its own frequencies and, with one input and one output, its margins as a loop gain and its Bode
    /// points at these `frequencies`. It counts as stable unless it has unstable poles or integrators.
    ///
    /// # Errors
    /// If a frequency lies outside the data, or there are several channels to give Bode points of.
    pub fn analyze(&self, frequencies: &[f64]) -> Result<Analysis> {
        let data = Arc::new(Dataset::new(self));
        let model = self.model_on(data.clone());
        let (band, is_scalar) = (data.band(), (self.outputs(), self.inputs()) == (1, 1));
        if !frequencies.is_empty() && !is_scalar {
            return Err(Error::invalid(
                "frequencies",
                "Bode points need one input and one output; use `plot bode`",
            ));
        } else if let Some(w) = frequencies.iter().find(|w| !band.contains(**w)) {
            let [low, high] = [band.low, band.high].map(|end| data.written(end));
            return Err(Error::invalid(
                "frequencies",
                format!("{w} is outside the data; choose from {low} to {high}"),
            ));
        }
        let measured = |Margins { mut gain, mut phase }: Margins| {
            gain.retain(|own| band.contains(own.frequency));
            phase.retain(|own| band.contains(own.frequency));
            Margins { gain, phase }
        };
        let stable = self.unstable_poles() + self.integrators() + data.shown == 0;
        Ok(Analysis {
            plant: data.name.clone(),
            channel: model.name().into(),
            time: self.time(),
            time_unit: data.unit,
            inputs: self.inputs(),
            outputs: self.outputs(),
            pade: None,
            estimated: false,
            stability: None,
            measured_band: Some(band),
            stable,
            abscissa: f64::NAN,
            modes: Vec::new(),
            zeros: Vec::new(),
            hinf: stable.then(|| model.peak()).transpose()?,
            h2: Some(if stable { model.h2_norm()? } else { f64::INFINITY }),
            distance_to_instability: None,
            bode: model.bode(0, 0, frequencies)?,
            margins: is_scalar.then(|| model.margins().map(measured)).transpose()?,
            loops: None,
        })
    }
}
