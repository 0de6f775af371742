//! Poles of a large plant that are not stable and that no controller can move.

use super::reduced::ReducedModel;
use super::sparse_loop::{STATES, SparseLoop};
use super::survey::Survey;
use crate::Result;
use crate::linalg::{self, C64, CVector, Mat};
use crate::lti::FixedMode;

/// A mode's share in an input or an output counts as none below this.
const NEGLIGIBLE: f64 = 1e-10;

impl ReducedModel {
    /// A pole of the full plant whose left eigenvector misses every u, or whose right one misses every y.
    pub fn fixed_mode(&self) -> Result<Option<FixedMode>> {
        let (open, time) = (SparseLoop::new(self.full(), None)?, self.full().time);
        let sides = [
            (true, Mat::from(&self.full().drives[STATES])),
            (false, Mat::from(&self.full().reads[STATES]).transpose()),
        ];
        let poles = Survey::established(self, None)?.poles();
        let edge = time.boundary() - 1e-14 * open.size;
        for pole in poles.into_iter().filter(|pole| pole.im >= 0.0 && time.growth(*pole) >= edge).take(40) {
            let resolvent = open.resolvent(pole + 1e-11 * open.size)?;
            for (is_unreached, signals) in &sides {
                let mut vector = CVector::zeros(self.full().order());
                linalg::generic_vector(vector.as_mut_slice(), 3);
                (0..4).for_each(|_| vector = resolvent.iterate(*is_unreached, &vector));
                let image = open.times((STATES, STATES), *is_unreached, &vector);
                let held = open.plant.times_e(*is_unreached, &vector);
                let residual = (image - held * if *is_unreached { pole.conj() } else { pole }).norm();
                let shares = signals.column_iter().filter(|signal| signal.norm() > 0.0);
                let distance = shares
                    .map(|signal| vector.dotc(&signal.map(C64::from)).norm() / signal.norm())
                    .fold(residual / open.size, f64::max);
                if residual.is_finite() && distance < NEGLIGIBLE {
                    return Ok(Some(FixedMode { pole, is_unreached: *is_unreached, distance }));
                }
            }
        }
        Ok(None)
    }
}
