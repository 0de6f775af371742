//! The H2 controller: a regulator on a Kalman filter's estimate.

use super::equations::FullInformation;
use crate::linalg::{self, Mat, blocks, mul, mul_nt, mul_tn, part};
use crate::lti::{DensePlant, StateSpace};

/// For a regular plant with no D22. In continuous time D11 counts as zero.
pub(super) fn controller(plant: &DensePlant) -> Option<StateSpace> {
    let (regulator, filter) = (regulator(plant)?, regulator(&plant.transposed())?);
    let (f, l, dk) = match plant.time.is_discrete() {
        true => discrete_gains(plant, &regulator.x, &filter.x)?,
        false => (regulator.control, filter.control.transpose(), plant.d22.transpose() * 0.0),
    };
    let (b, c) = (mul(&plant.b2, &dk) - l, &f - mul(&dk, &plant.c2));
    let a = &plant.a + mul(&plant.b2, &f) - mul(&b, &plant.c2);
    Some(StateSpace { a, b, c, d: dk, time: plant.time })
}

/// The bilinear map keeps the solution of a Riccati equation, though not its gains.
pub(super) fn regulator(plant: &DensePlant) -> Option<FullInformation> {
    let plant = plant.continuous_image()?;
    let (b1, d11) = (Mat::zeros(plant.order(), 0), Mat::zeros(plant.c1.nrows(), 0));
    FullInformation::new(&DensePlant { b1, d11, ..plant })
}

/// F, L and the gain on the newest measurement: Chen and Francis, "Optimal Sampled-Data Control Systems", §6.5.
fn discrete_gains(plant: &DensePlant, x: &Mat, y: &Mat) -> Option<(Mat, Mat, Mat)> {
    let DensePlant { a, b1, b2, c1, c2, d11, d12, d21, .. } = plant;
    let (moved, shown) = (blocks(&[&[a, b1]]), blocks(&[&[c1, d11]]));
    let cost = mul_tn(d12, d12) + mul_tn(b2, &mul(x, b2));
    let gains = -linalg::solve(&cost, &(mul_tn(b2, &mul(x, &moved)) + mul_tn(d12, &shown)))?;

    // The correlation of the state's error and of w with the innovation.
    let correlation = blocks(&[&[&mul_nt(y, c2)], &[&d21.transpose()]]);
    let innovation = mul(&blocks(&[&[c2, d21]]), &correlation);
    let update = linalg::solve(&innovation, &correlation.transpose())?.transpose();
    Some((part(&gains, (0, 0), (gains.nrows(), a.nrows())), -mul(&moved, &update), mul(&gains, &update)))
}
