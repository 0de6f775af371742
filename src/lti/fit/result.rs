//! A fitted model, and how well it fits.

use nalgebra::DMatrix;

use super::settings::FitSettings;
use crate::linalg::CMat;
use crate::lti::{Measurement, Plant, StateSpace};

/// A model of a measured plant. Its errors are measured on `system` and `delay`, at every frequency of the data.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The model with its delay, and with the measurement's names and time unit.
    pub plant: Plant,
    /// The model without its delay. A is block diagonal, with the slowest mode first.
    pub system: StateSpace,
    /// The delay of every input, or 0.
    pub delay: f64,
    /// The root of the summed squares of the misfit, over that of the data.
    pub error: f64,
    /// The same for each channel alone, outputs by inputs.
    pub channel_errors: DMatrix<f64>,
    /// The root mean square, over the frequencies, of the misfit as a share of the data there, in Frobenius norms.
    /// A gain under 1e-10 of the largest counts as that.
    pub relative_error: f64,
    /// Each order that was tried, with the least weighted misfit that was found for it.
    pub orders: Vec<(usize, f64)>,
    /// What the user should know before trusting the model.
    pub warnings: Vec<String>,
    pub(crate) settings: FitSettings,
    pub(crate) measurement: Measurement,
    /// The model's value at each frequency.
    pub(crate) values: Vec<CMat>,
    /// The misfit at each frequency, as a share of the data there.
    pub(crate) shares: Vec<f64>,
    /// The share by which each state had to lower the misfit, if the order was chosen.
    pub(crate) price: f64,
}

impl Fit {
    /// The frequency at which the relative misfit is largest, and that misfit.
    pub(crate) fn worst(&self) -> (f64, f64) {
        let all = self.measurement.frequencies().iter().copied().zip(self.shares.iter().copied());
        all.fold((0.0, -1.0), |worst, own| if own.1 > worst.1 { own } else { worst })
    }
}
