//! A system as the sum of two, which share out its poles.

use super::StateSpace;
use crate::linalg::{self, C64, Mat, Schur, blocks, mul, part};

impl StateSpace {
    /// The part with the poles that are `wanted`, which has no feedthrough, and the rest. A pole and its conjugate
    /// must be wanted together. `None` if the two groups lie too close to be told apart.
    pub(crate) fn split(&self, wanted: impl Fn(C64) -> bool) -> Option<(Self, Self)> {
        let (system, n) = (self.balanced().0, self.order());
        let mut schur = Schur::new(&system.a).ok()?;
        let first = schur.real_subspace(&wanted)?;
        let (second, k) = (schur.real_subspace(|pole| !wanted(pole))?, first.ncols());
        let inverse = linalg::inverse(&blocks(&[&[&first, &second]]))?;
        let on = |right: &Mat, left: Mat, d: Mat| Self {
            a: mul(&left, &mul(&system.a, right)),
            b: mul(&left, &system.b),
            c: mul(&system.c, right),
            d,
            time: self.time,
        };
        Some((
            on(&first, part(&inverse, (0, 0), (k, n)), &self.d * 0.0),
            on(&second, part(&inverse, (k, 0), (n - k, n)), self.d.clone()),
        ))
    }

    /// The gain at zero frequency; `None` with a pole there.
    pub(crate) fn steady_gain(&self) -> Option<Mat> {
        let motion = Mat::identity(self.order(), self.order()) * self.time.boundary() - &self.a;
        Some(&self.d + mul(&self.c, &linalg::solve(&motion, &self.b)?))
    }
}
