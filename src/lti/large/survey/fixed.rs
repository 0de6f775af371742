//! Poles of a large plant that are not stable and that no controller can move.

use super::state::Survey;
use crate::Result;
use crate::linalg::{C64, Mat};
use crate::lti::FixedMode;
use crate::lti::large::sparse_loop::STATES;

/// A mode's share in an input or an output counts as none below this.
const NEGLIGIBLE: f64 = 1e-10;

impl Survey {
    /// A pole of an open loop whose left eigenvector misses every u, or whose right one misses every y.
    pub fn fixed_mode(&self) -> Result<Option<FixedMode>> {
        let (open, time) = (&self.prober.closed, self.time());
        let sides = [
            (true, Mat::from(&open.plant.drives[STATES])),
            (false, Mat::from(&open.plant.reads[STATES]).transpose()),
        ];
        let poles = if self.is_stable() { Vec::new() } else { self.poles() };
        let edge = time.boundary() - 1e-14 * open.size;
        for pole in poles.into_iter().filter(|pole| pole.im >= 0.0 && time.growth(*pole) >= edge).take(40) {
            let resolvent = open.resolvent(pole + 1e-11 * open.size)?;
            for (is_unreached, signals) in &sides {
                let vector = resolvent.eigenvector(*is_unreached);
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
