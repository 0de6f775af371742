//! The bilinear map between discrete and continuous time, which keeps the H∞ norm.

use super::{DensePlant, StateSpace, Time};
use crate::linalg::{self, Mat, mul};

impl StateSpace {
    /// The continuous system with `s = (z − 1)/(z + 1)`. It has the same H∞ norm and the same bounded-real
    /// Lyapunov matrices. `None` if there is a pole at z = −1.
    pub(crate) fn cayley(&self) -> Option<Self> {
        let identity = Mat::identity(self.order(), self.order());
        let inverse = linalg::inverse(&(&self.a + &identity))?;
        let (b, root) = (mul(&inverse, &self.b), std::f64::consts::SQRT_2);
        Some(Self {
            a: mul(&inverse, &(&self.a - identity)),
            c: mul(&self.c, &inverse) * root,
            d: &self.d - mul(&self.c, &b),
            b: b * root,
            time: Time::Continuous,
        })
    }

    /// The inverse of [`Self::cayley`]. `None` if there is a pole at s = 1.
    pub(crate) fn inverse_cayley(&self, time: Time) -> Option<Self> {
        // The same formulas serve, with the signs of A and B turned before and after.
        let Self { a, b, c, d, .. } = Self { a: -&self.a, b: -&self.b, ..self.clone() }.cayley()?;
        Some(Self { a: -a, b: -b, c, d, time })
    }
}

impl DensePlant {
    /// The plant itself, or its bilinear image if it is discrete.
    pub fn continuous_image(&self) -> Option<Self> {
        match self.time.is_discrete() {
            true => Some(self.joined().cayley()?.with_ports(self.gain_shape())),
            false => Some(self.clone()),
        }
    }
}
