//! Static gains for a plant whose y tells its state, or whose u sets the state's rate: regulators with ever cheaper
//! control. Where the least norm is zero, they approach it, which a descent does only slowly.

use super::lqg::regulator;
use super::softening::{DECADES, Softening, Units};
use crate::linalg::{Mat, mul};
use crate::lti::DensePlant;

/// A continuous plant with no D22, in the direction in which its gain is a state feedback.
pub(crate) struct Regulators {
    plant: DensePlant,
    is_transposed: bool,
    /// Gives the state from y.
    observer: Mat,
    units: Units,
}

impl Regulators {
    /// `frequencies` lie across the plant's dynamics.
    pub fn new(plant: &DensePlant, frequencies: &[f64]) -> Option<Self> {
        let balanced = Some(plant.balanced().0).filter(|plant| !plant.time.is_discrete())?;
        [(balanced.clone(), false), (balanced.transposed(), true)].into_iter().find_map(
            |(plant, is_transposed)| {
                let (observer, units) = (plant.state_reader()?, Units::new(&plant, frequencies));
                Some(Self { plant, is_transposed, observer, units })
            },
        )
    }

    /// Two series, each with a tenth of the last one's cost on u. The first lets the states that z does not show be
    /// slow, and so may keep a finite gain. The second makes them all fast, which rounding spoils less.
    pub fn series(&self) -> [impl Iterator<Item = Mat>; 2] {
        [false, true].map(move |is_fast| {
            (1..=DECADES).map_while(move |decade| {
                let rung = Softening::rung(decade);
                self.gain(if is_fast { Softening { slow: 1.0, ..rung } } else { rung })
            })
        })
    }

    fn gain(&self, softening: Softening) -> Option<Mat> {
        let softened = self.units.soften(&self.plant, softening, self.units.performance);
        let gain = mul(&regulator(&softened)?.control, &self.observer);
        Some(if self.is_transposed { gain.transpose() } else { gain })
    }
}
