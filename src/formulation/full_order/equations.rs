//! The Riccati equation of full information, where u may depend on the state and on w. That of the transposed plant
//! is the filter's.

use crate::linalg::{self, Mat, inverse, mul, mul_nt, mul_tn, part, qr};
use crate::lti::{DensePlant, riccati_data};

/// A column of D12 that lies within this angle of the span of the others makes the plant singular.
const DEPENDENT: f64 = 1e-13;

/// The saddle point of `∫ |z|² − |w|²`, which is `xᵀ X x` from the state x.
pub(super) struct FullInformation {
    pub x: Mat,
    /// The worst w and the best u, from the state.
    pub disturbance: Mat,
    pub control: Mat,
    /// A, G and Q of the equation `Aᵀ X + X A + X G X + Q = 0` that X solves.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the calls report its condition"))]
    pub equation: [Mat; 3],
}

impl FullInformation {
    /// For a continuous plant. With no w it is the linear-quadratic regulator.
    pub fn new(plant: &DensePlant) -> Option<Self> {
        let DensePlant { a, b1, b2, c1, d11, d12, .. } = plant;
        // The input `v = R u + Qᵀ (C1 x + D11 w)` costs |v|², and leaves no cross term. So D12ᵀ D12 is never formed.
        let (range, unscale) = factored(d12)?;
        let (b2, c_reached, d_reached) = (mul(b2, &unscale), mul_tn(&range, c1), mul_tn(&range, d11));
        let (a, b1) = (a - mul(&b2, &c_reached), b1 - mul(&b2, &d_reached));
        let (c, d) = (c1 - mul(&range, &c_reached), d11 - mul(&range, &d_reached));

        let (a, g, q) = riccati_data(&a, &b1, &c, &d, 0.0)?;
        let g = g - mul_nt(&b2, &b2);
        let x = linalg::riccati(&a, &g, &q).ok()??;
        let room = Mat::identity(d.ncols(), d.ncols()) - mul_tn(&d, &d);
        let disturbance = linalg::solve(&room, &(mul_tn(&b1, &x) + mul_tn(&d, &c)))?;
        let control = -mul(&unscale, &(mul_tn(&b2, &x) + c_reached + mul(&d_reached, &disturbance)));
        Some(Self { x, disturbance, control, equation: [a, g, q] })
    }
}

/// Q and R⁻¹, where `d = Q R` and Q has orthonormal columns. `None` unless `d` has full column rank.
pub(super) fn factored(d: &Mat) -> Option<(Mat, Mat)> {
    let (rows, columns) = d.shape();
    if rows < columns {
        return None;
    }
    let (q, r) = qr(d);
    let is_regular = (0..columns).all(|j| r[(j, j)].abs() > DEPENDENT * d.column(j).norm());
    let r = is_regular.then(|| part(&r, (0, 0), (columns, columns)))?;
    Some((part(&q, (0, 0), (rows, columns)), inverse(&r)?))
}
