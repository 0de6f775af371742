//! Loop shifts, which change the plant but not the loops that can be made of it.

use crate::formulation::Norm;
use crate::linalg::{self, Mat, Random, least_squares, mul, norm_max};
use crate::lti::{DensePlant, Feedback, StateSpace, without_rounding};

/// The bilinear map sends a pole at z = −1 to infinity, so one that is nearer than this is moved first.
const NEAR_NYQUIST: f64 = 1e-3;
/// The loop gains that are tried to move it.
const NUDGES: [f64; 4] = [0.1, 0.3, 1.0, 0.03];
/// Singular values of D12 and D21 under this share of the largest are rounding.
const RANK: f64 = 1e-13;

/// A plant with no D22, under a static gain.
pub(super) struct Shifted {
    pub plant: DensePlant,
    gain: Mat,
    d22: Mat,
}

impl Shifted {
    /// `None` if no gain cancels the feedthrough, which a continuous H2 norm needs.
    pub fn new(plant: &DensePlant, norm: Norm) -> Option<Self> {
        let bare = DensePlant { d22: &plant.d22 * 0.0, ..plant.balanced().0 };
        let gain = match (plant.time.is_discrete(), norm) {
            (true, _) => off_nyquist(&bare),
            (false, Norm::H2) => cancelling(&bare)?,
            (false, Norm::Hinf) => bare.d22.transpose(),
        };
        Some(Self { plant: bare.under(&gain).ok()?, gain, d22: plant.d22.clone() })
    }

    /// The controller that makes the same loop of the first plant.
    pub fn restore(&self, controller: StateSpace) -> Option<StateSpace> {
        with_d22(StateSpace { d: controller.d + &self.gain, ..controller }, &self.d22)
    }
}

/// From a controller for a plant without its D22, that for the plant with it.
pub(super) fn with_d22(controller: StateSpace, d22: &Mat) -> Option<StateSpace> {
    if norm_max(d22) == 0.0 {
        return Some(controller);
    }
    controller.feedback(&StateSpace::constant(d22.clone(), controller.time), Feedback::Negative).ok()
}

/// The least K with `D11 + D12 K D21 = 0`.
fn cancelling(DensePlant { d11, d12, d21, .. }: &DensePlant) -> Option<Mat> {
    let left = least_squares(d12, d11, RANK).ok()?;
    let gain = -least_squares(&d21.transpose(), &left.transpose(), RANK).ok()?.transpose();
    let sizes = d11.abs() + d12.abs() * gain.abs() * d21.abs();
    (norm_max(&without_rounding(&(d11 + d12 * &gain * d21), &sizes)) == 0.0).then_some(gain)
}

/// A gain that leaves no pole near z = −1, or else the one that comes closest to that. It is zero if it can be.
fn off_nyquist(plant: &DensePlant) -> Mat {
    let distance = |gain: &Mat| {
        let poles = linalg::eigenvalues(&(&plant.a + mul(&mul(&plant.b2, gain), &plant.c2)));
        poles.unwrap_or_default().iter().map(|pole| (pole + 1.0).norm()).fold(NEAR_NYQUIST, f64::min)
    };
    let ((u, y), mut random) = (plant.gain_shape(), Random::new(0, 0));
    let mut best = Mat::zeros(u, y);
    for nudge in NUDGES {
        let reached = distance(&best);
        if reached == NEAR_NYQUIST {
            break;
        }
        let gain = random.matrix(u, y).map_with_location(|i, j, entry| {
            let size = plant.b2.column(i).norm() * plant.c2.row(j).norm();
            if size > 0.0 { nudge * entry / size } else { 0.0 }
        });
        best = if distance(&gain) > reached { gain } else { best };
    }
    best
}
