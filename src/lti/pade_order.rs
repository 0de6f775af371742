//! The order of the Padé model that a loop needs, for its list of poles and its certificates.

use super::delay::MAX_PADE;
use super::sweep::{Resolution, highest_peak};
use super::{Band, Controller, Map, Model, Plant};
use crate::Result;
use crate::linalg::largest_singular_value;

/// The share by which a model may differ from the true loop.
const AGREEMENT: f64 = 1e-3;
/// The maps whose peaks are compared, the likeliest to differ first.
const MAPS: [Map; 4] = [Map::KS, Map::S, Map::T, Map::GS];
const COMPARISON: Resolution = Resolution { ratio: 0.3, turn: 0.8, reach: 200.0 };

/// Whether a Padé model's figure stands for the true one.
pub(crate) fn pade_agrees(model: f64, truth: f64) -> bool {
    (model - truth).abs() <= AGREEMENT * truth.abs()
}

impl Plant {
    /// The plant with a Padé model that is good enough for this loop, unless its order was fixed.
    ///
    /// The order rises, up to 20, until the model agrees with the true delay to 0.1% on the abscissa and on the
    /// peaks of S, T, KS and GS.
    pub fn pade_for(&self, controller: &Controller) -> Result<Self> {
        let Some(first) = self.pade().filter(|_| self.may_raise_pade()) else { return Ok(self.clone()) };
        let truth = Model::map(self, controller, Map::S)?;
        let features = truth.features();
        let grid = features.grid(features.ends(Band::ALL), COMPARISON);
        let mut true_peaks = Vec::new();
        for map in MAPS.into_iter().filter(|_| truth.spectrum().is_some_and(|spectrum| spectrum.is_stable)) {
            let model = Model::map(self, controller, map)?;
            true_peaks.push((map, highest_peak(&grid, &mut |w| model.gain(w)).gain));
        }
        let agrees = |plant: &Self| -> Result<bool> {
            let mut agrees =
                pade_agrees(self.time.abscissa(&plant.close(controller)?.poles()?), truth.abscissa());
            for &(map, true_peak) in &true_peaks {
                if agrees {
                    let model = Model::map(plant, controller, map)?;
                    let gain =
                        &mut |w| model.response.at(w).map_or(f64::INFINITY, |h| largest_singular_value(&h));
                    agrees = pade_agrees(highest_peak(&grid, gain).gain, true_peak);
                }
            }
            Ok(agrees)
        };
        for order in (first..MAX_PADE).step_by(2) {
            let plant = self.with_pade(order)?;
            if agrees(&plant)? {
                return Ok(plant);
            }
        }
        self.with_pade(MAX_PADE)
    }
}
