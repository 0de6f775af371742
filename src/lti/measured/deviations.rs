//! How far the true response may be from its value between two points.

use crate::linalg::{C64, CMat, Mat};

/// Each is a change of the response, which may have any phase.
#[derive(Clone, Debug)]
pub(super) struct Deviations {
    /// Noise, or a resonance that hides between the points. Below the data, the phase that is off its asymptote.
    pub local: CMat,
    /// The bend of the curve, away from the straight line of a Bode plot.
    pub bend: CMat,
    /// Behind a hold: a bound on each entry, for what the aliases leave open.
    pub aliased: Option<Mat>,
}

impl Deviations {
    pub fn new([local, bend]: [CMat; 2]) -> Self {
        Self { local, bend, aliased: None }
    }

    /// After a linear map of the response.
    pub fn mapped(&self, map: impl Fn(&CMat) -> CMat) -> Self {
        let aliased = self.aliased.as_ref().map(|bound| sizes(&map(&bound.map(C64::from))));
        Self { local: map(&self.local), bend: map(&self.bend), aliased }
    }

    /// The larger of each kind.
    pub fn or(self, other: &Self) -> Self {
        let larger = |own: CMat, other: &CMat| if other.norm() > own.norm() { other.clone() } else { own };
        let aliased = self.aliased.zip(other.aliased.as_ref()).map(|(own, other)| own.sup(other));
        Self { local: larger(self.local, &other.local), bend: larger(self.bend, &other.bend), aliased }
    }
}

/// The modulus of each entry.
pub(super) fn sizes(matrix: &CMat) -> Mat {
    matrix.map(|entry| entry.norm())
}
