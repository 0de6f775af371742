//! What a weighted channel passes at infinite frequency, which must be zero for a continuous H2 norm to be finite.

use super::weighting::Layout;
use super::{Channel, Weight};
use crate::Result;
use crate::linalg::{Mat, blocks, norm_max};
use crate::lti::NEGLIGIBLE_FEEDTHROUGH;
use crate::lti::Plant;

/// `constant + left · K · right` for the augmented gain K. It is exact if D22 is zero and the weights are proper.
pub(crate) struct Feedthrough {
    pub constant: Mat,
    pub left: Mat,
    pub right: Mat,
}

impl Feedthrough {
    /// That of `channel` under a controller of this order.
    pub fn new(plant: &Plant, order: usize, channel: &Channel) -> Result<Self> {
        let (layout, dense) = (Layout::new(plant, channel)?, plant.dense().augmented(order));
        let (mut constant, mut left) = (Mat::zeros(0, layout.columns.len()), Mat::zeros(0, dense.b2.ncols()));
        let mut right = Mat::zeros(0, 0);
        for (term, rows) in channel.terms.iter().zip(&layout.rows) {
            let (map, weight) = (dense.for_map(term.map), at_infinity(&term.weight, rows.len()));
            // The controller's states come first among the augmented signals.
            let skipped = if term.map.entry().is_some() { order } else { 0 };
            let [rows, columns] =
                [rows, &layout.columns].map(|kept| kept.iter().map(|k| k + skipped).collect::<Vec<_>>());
            constant =
                blocks(&[&[&constant], &[&(&weight * map.d11.select_rows(&rows).select_columns(&columns))]]);
            left = blocks(&[&[&left], &[&(&weight * map.d12.select_rows(&rows))]]);
            right = map.d21.select_columns(&columns);
        }
        Ok(Self { constant, left, right })
    }

    /// Whether `found` is only what rounding leaves when its terms cancel under this gain.
    pub fn is_rounding(&self, found: &Mat, gain: &Mat) -> bool {
        let terms = self.left.abs() * gain.abs() * self.right.abs();
        norm_max(found) <= NEGLIGIBLE_FEEDTHROUGH.min(1e-12 * norm_max(&terms))
    }
}

/// A weight's value at infinite frequency. An improper one counts as its leading coefficient.
fn at_infinity(weight: &Weight, rows: usize) -> Mat {
    match weight {
        Weight::One => Mat::identity(rows, rows),
        Weight::System(system) if system.d.len() == 1 => Mat::identity(rows, rows) * system.d[0],
        Weight::System(system) => system.d.clone(),
        Weight::Diagonal(list) => Mat::from_fn(rows, rows, |i, j| {
            let function = &list[i % list.len()];
            f64::from(i == j && function.zeros.len() >= function.poles.len()) * function.gain
        }),
    }
}
