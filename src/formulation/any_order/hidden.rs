//! The motions of a plant that y does not show. No controller acts on them, so they bound what any can do.

use super::SHAVE;
use crate::linalg::{Mat, blocks, definite_eigen, least_squares, mul, mul_tn, null_space, part};
use crate::lti::{DensePlant, StateSpace};

/// A singular value that counts as zero, among entries near 1.
const NEGLIGIBLE: f64 = 2e-14;

/// Every motion with y = 0 is `x = basis · s`, where `ṡ = a s + b f` for some free input f.
///
/// Leaving out the states that y gives away makes a singular plant's Riccati equation regular, and takes from
/// the LMI the unknowns that would run to infinity.
pub(super) struct Hidden {
    pub plant: DensePlant,
    pub basis: Mat,
    pub a: Mat,
    pub b: Mat,
    /// Give w and z from (s, f).
    pub w: Mat,
    pub z: Mat,
}

impl Hidden {
    /// Those of a continuous plant whose entries are near 1, and those of its transpose.
    pub fn both(plant: &DensePlant) -> Option<[Self; 2]> {
        Some([Self::new(plant.clone())?, Self::new(plant.transposed())?])
    }

    pub fn new(plant: DensePlant) -> Option<Self> {
        let [a, b, c, d] = [&plant.a, &plant.b1, &plant.c2, &plant.d21].map(Mat::clone);
        let (seen, basis) = StateSpace { a, b, c, d, time: plant.time }.reduced(NEGLIGIBLE).ok()?;
        let (forced, free) = (-least_squares(&seen.d, &seen.c, 0.0).ok()?, null_space(&seen.d, 0.0).ok()?);
        let (a, b, w) = (&seen.a + mul(&seen.b, &forced), mul(&seen.b, &free), blocks(&[&[&forced, &free]]));
        let states = blocks(&[&[&basis, &Mat::zeros(plant.order(), free.ncols())]]);
        let z = mul(&plant.c1, &states) + mul(&plant.d11, &w);
        Some(Self { plant, basis, a, b, w, z })
    }
}

/// The largest gain of a hidden motion that stands still. At a zero at the origin, as an integrator often makes,
/// that is higher than at any frequency nearby.
pub(super) fn steady_gain(plant: &DensePlant) -> Option<f64> {
    let equations = blocks(&[&[&plant.a, &plant.b1], &[&plant.c2, &plant.d21]]);
    let (still, inputs) = (null_space(&equations, 0.01 * NEGLIGIBLE).ok()?, plant.b1.ncols());
    let w = part(&still, (plant.order(), 0), (inputs, still.ncols()));
    let z = mul(&blocks(&[&[&plant.c1, &plant.d11]]), &still);
    let rounding = Mat::identity(w.ncols(), w.ncols()) * NEGLIGIBLE;
    let top = *definite_eigen(&mul_tn(&z, &z), &(mul_tn(&w, &w) + rounding)).ok()??.values.last()?;
    Some(top.max(0.0).sqrt() * (1.0 - SHAVE))
}
