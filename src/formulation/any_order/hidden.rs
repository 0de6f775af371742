//! The motions of a plant that y does not show. No controller acts on them, so they bound what any can do.

use super::SHAVE;
use crate::linalg::{
    Mat, block_diagonal, blocks, definite_eigen, eigenvalues, least_squares, mul, mul_tn, null_space, part,
    svd,
};
use crate::lti::{DensePlant, StateSpace};

/// A singular value that counts as zero, among entries near 1.
const NEGLIGIBLE: f64 = 2e-14;
/// The same for what y shows of a state. Each state that y gives away magnifies the rounding in the next.
const UNSEEN: f64 = 1e-12;
/// A mode this near to the axis is tested for being out of reach, which it is within the second distance.
const NEAR_AXIS: f64 = 1e-6;
const UNREACHED: f64 = 2e-13;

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
    /// The frequencies of the modes on the axis that were left out, since f does not reach them.
    idle: Vec<f64>,
}

impl Hidden {
    /// Those of a continuous plant whose entries are near 1, and those of its transpose.
    pub fn both(plant: &DensePlant) -> Option<[Self; 2]> {
        Some([Self::new(plant.clone())?, Self::new(plant.transposed())?])
    }

    pub fn new(plant: DensePlant) -> Option<Self> {
        let [a, b, c, d] = [&plant.a, &plant.b1, &plant.c2, &plant.d21].map(Mat::clone);
        let (seen, basis) = StateSpace { a, b, c, d, time: plant.time }.reduced(UNSEEN).ok()?;
        let (forced, free) = (-least_squares(&seen.d, &seen.c, 0.0).ok()?, null_space(&seen.d, 0.0).ok()?);
        let (a, b, w) = (&seen.a + mul(&seen.b, &forced), mul(&seen.b, &free), blocks(&[&[&forced, &free]]));
        let (mut hidden, mut idle) = ((a, b, w, basis), Vec::new());
        while let Some((kept, frequency)) = without_idle_mode(&hidden.0, &hidden.1) {
            idle.push(frequency);
            let (a, b, w, basis) = hidden;
            let w = mul(&w, &block_diagonal(&kept, &Mat::identity(b.ncols(), b.ncols())));
            hidden = (mul_tn(&kept, &mul(&a, &kept)), mul_tn(&kept, &b), w, mul(&basis, &kept));
        }
        let (a, b, w, basis) = hidden;
        let states = blocks(&[&[&basis, &Mat::zeros(plant.order(), free.ncols())]]);
        let z = mul(&plant.c1, &states) + mul(&plant.d11, &w);
        Some(Self { plant, basis, a, b, w, z, idle })
    }

    /// The largest gain of a hidden motion that neither grows nor decays. At a zero on the axis, as an integrator or
    /// an undamped mode often makes, that is higher than at any frequency nearby.
    pub fn lasting_gain(&self) -> f64 {
        let at_zeros =
            self.idle.iter().map(|frequency| steady_gain(&rotating(&self.plant, *frequency), UNREACHED));
        at_zeros.chain([steady_gain(&self.plant, 0.01 * NEGLIGIBLE)]).flatten().fold(0.0, f64::max)
    }
}

/// An orthonormal basis of the states that remain without a mode on the axis that f does not reach, and its frequency.
/// No motion rises from rest along it, and it would put eigenvalues of the Hamiltonian matrix on the axis.
fn without_idle_mode(a: &Mat, b: &Mat) -> Option<(Mat, f64)> {
    let (n, poles) = (a.nrows(), eigenvalues(a).ok()?);
    poles.iter().filter(|pole| pole.re.abs() <= NEAR_AXIS && pole.im >= 0.0).find_map(|pole| {
        let (reach, size) = match pole.im > NEAR_AXIS {
            true => (blocks(&[&[&(mul(a, a) + Mat::identity(n, n) * pole.im.powi(2)), b, &mul(a, b)]]), 2),
            false => (blocks(&[&[a, b]]), 1),
        };
        let (parts, kept) = (svd(&reach, false).ok()?, n.checked_sub(size)?);
        (parts.values[kept] <= UNREACHED)
            .then(|| (part(&parts.u, (0, 0), (n, kept)), pole.im * (size - 1) as f64))
    })
}

/// The plant of the real and imaginary parts of a motion, seen from a frame that turns at this frequency.
fn rotating(plant: &DensePlant, frequency: f64) -> DensePlant {
    let twice = |m: &Mat| block_diagonal(m, m);
    let DensePlant { a, b1, b2, c1, c2, d11, d12, d21, d22, time } = plant;
    let [b1, b2, c1, c2, d11, d12, d21, d22] = [b1, b2, c1, c2, d11, d12, d21, d22].map(twice);
    let turn = Mat::identity(a.nrows(), a.nrows()) * frequency;
    DensePlant { a: blocks(&[&[a, &turn], &[&-&turn, a]]), b1, b2, c1, c2, d11, d12, d21, d22, time: *time }
}

/// The largest gain of a hidden motion that stands still, up to `tolerance`.
fn steady_gain(plant: &DensePlant, tolerance: f64) -> Option<f64> {
    let equations = blocks(&[&[&plant.a, &plant.b1], &[&plant.c2, &plant.d21]]);
    let (still, inputs) = (null_space(&equations, tolerance).ok()?, plant.b1.ncols());
    let w = part(&still, (plant.order(), 0), (inputs, still.ncols()));
    let z = mul(&blocks(&[&[&plant.c1, &plant.d11]]), &still);
    let rounding = Mat::identity(w.ncols(), w.ncols()) * NEGLIGIBLE;
    let top = *definite_eigen(&mul_tn(&z, &z), &(mul_tn(&w, &w) + rounding)).ok()??.values.last()?;
    Some(top.max(0.0).sqrt() * (1.0 - SHAVE))
}
