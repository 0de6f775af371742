//! The H∞ controller of Glover and Doyle (1988), for any D11 and D22.

use super::equations::{FullInformation, factored};
use super::shifted::with_d22;
use crate::linalg::{self, Mat, complex, mul, mul_nt, spectral_norm};
use crate::lti::{DensePlant, StateSpace};

/// The shares of Parrott's feedthrough that are tried. The least that serves has the least gain at high frequency.
const FEEDTHROUGH_SHARES: [f64; 4] = [0.0, 0.5, 0.9, 1.0];
/// One serves if it uses no more than this share of the room that Parrott's leaves under the level.
const ROOM: f64 = 0.7;

/// A controller that keeps the norm of a regular plant under `level`, if there is one. If not, it may be anything.
pub(super) fn controller(plant: &DensePlant, level: f64) -> Option<StateSpace> {
    if plant.time.is_discrete() {
        return controller(&plant.continuous_image()?, level)?.inverse_cayley(plant.time);
    }
    let mut plant = plant.clone();
    [&mut plant.c1, &mut plant.d11, &mut plant.d12].into_iter().for_each(|m| *m /= level);
    let dk = feedthrough(&plant)?;
    let (regulator, filter) = (FullInformation::new(&plant)?, FullInformation::new(&plant.transposed())?);

    let DensePlant { a, b1, b2, c2, d12, d21, d22, time, .. } = &plant;
    let seen = c2 + mul(d21, &regulator.disturbance);
    let driven = b2 + mul(&filter.disturbance.transpose(), d12);
    let coupling = Mat::identity(a.nrows(), a.nrows()) - mul(&filter.x, &regulator.x);
    let b = linalg::solve(&coupling, &(mul(&driven, &dk) - filter.control.transpose()))?;
    let c = &regulator.control - mul(&dk, &seen);
    let a = a + mul(b1, &regulator.disturbance) + mul(b2, &regulator.control) - mul(&b, &seen);
    with_d22(StateSpace { a, b, c, d: dk, time: *time }, d22)
}

/// A Dk that keeps `D11 + D12 Dk D21` under 1.
fn feedthrough(plant: &DensePlant) -> Option<Mat> {
    let DensePlant { d11, d12, d21, .. } = plant;
    let parrott = parrott(plant)?;
    let norm = |share: f64| spectral_norm(&complex(&(d11 + d12 * &parrott * d21 * share))).ok();
    let least = norm(1.0).filter(|least| *least < 1.0)?;
    let serves = |share: &f64| norm(*share).is_some_and(|norm| norm <= least + ROOM * (1.0 - least));
    FEEDTHROUGH_SHARES.into_iter().find(serves).map(|share| &parrott * share)
}

/// The central solution of Parrott's problem at the level 1.
fn parrott(DensePlant { d11, d12, d21, .. }: &DensePlant) -> Option<Mat> {
    let ((left, from_left), (right, from_right)) = (factored(d12)?, factored(&d21.transpose())?);
    let outside = |basis: &Mat| Mat::identity(basis.nrows(), basis.nrows()) - mul_nt(basis, basis);
    let fixed = outside(&left) * d11 * outside(&right);
    let room = Mat::identity(d11.nrows(), d11.nrows()) - mul_nt(&fixed, &fixed);
    let completed = d11 + mul_nt(d11, &fixed) * linalg::solve(&room, d11)?;
    Some(-mul_nt(&from_left, &left) * completed * mul_nt(&right, &from_right))
}
