//! The gain that keeps a controller's states from winding up while its output is limited.

use crate::linalg::{Mat, eigenvalues, inverse, norm_max};
use crate::lti::StateSpace;

/// The noise on each output, as a share of the variance of its direct response. It keeps the observer's
/// poles off the zeros that lie on the unit circle, such as Tustin's at −1.
const NOISE: f64 = 0.01;

/// L for `x ← A x + B e + L (limited u − u)`, with `A − L C` stable; `None` if none was found.
///
/// It is the Kalman gain for the sampled controller driven by white noise. That puts the poles of `A − L C`
/// near the controller's zeros, as Hanus's conditioning does (a PI tracks in about its integral time), but
/// also serves a controller whose zeros are unstable or whose D is singular.
pub(super) fn observer_gain(controller: &StateSpace) -> Option<Mat> {
    let (StateSpace { a, b, c, d, .. }, scale) = controller.balanced();
    let first_response = &c * &b;
    let mut r = &d * d.transpose();
    for i in 0..r.nrows() {
        let sizes =
            [r[(i, i)] + first_response.row(i).norm_squared(), c.row(i).norm_squared() * b.norm_squared()];
        r[(i, i)] += NOISE * sizes.into_iter().find(|size| *size > 0.0).unwrap_or(1.0);
    }
    let (s, r_inverse) = (&b * d.transpose(), inverse(&r)?);
    let q = &b * b.transpose() - &s * &r_inverse * s.transpose();
    let p = doubling((&a - &s * &r_inverse * &c).transpose(), c.transpose() * &r_inverse * &c, q)?;
    let gain = (&a * &p * c.transpose() + s) * inverse(&(&c * &p * c.transpose() + r))?;
    let is_stable = eigenvalues(&(a - &gain * c)).ok()?.iter().all(|pole| pole.norm() < 1.0);
    is_stable.then(|| Mat::from_fn(gain.nrows(), gain.ncols(), |i, j| scale[i] * gain[(i, j)]))
}

/// The solution of `X = Aᵀ X (I + G X)⁻¹ A + H`, by the doubling algorithm.
fn doubling(mut a: Mat, mut g: Mat, mut h: Mat) -> Option<Mat> {
    for _ in 0..60 {
        let w = inverse(&(Mat::identity(a.nrows(), a.nrows()) + &g * &h))?;
        h += a.transpose() * &h * &w * &a;
        g += &a * &w * &g * a.transpose();
        a = &a * w * &a;
        if norm_max(&a) < 1e-12 {
            return Some(h);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lti::Time;

    fn scalar(a: f64, b: f64, c: f64, d: f64) -> StateSpace {
        let [a, b, c, d] = [a, b, c, d].map(|v| Mat::from_element(1, 1, v));
        StateSpace::new(a, b, c, d, Time::Discrete { dt: 0.01 }).unwrap()
    }

    #[test]
    fn a_pi_tracks_in_its_integral_time() {
        // Kp = 2 and Ki = 4, so dt/Ti = 0.02.
        let gain = observer_gain(&scalar(1.0, 0.01, 4.0, 2.0)).unwrap();
        assert!((4.0 * gain[0] / 0.02 - 1.0).abs() < 0.01, "{gain}");
    }

    #[test]
    fn an_unstable_zero_is_mirrored() {
        // The zero is at 1.25, so the observer's pole is near 0.8.
        let gain = observer_gain(&scalar(1.0, 1.0, -0.25, 1.0)).unwrap();
        assert!((1.0 + 0.25 * gain[0] - 0.8).abs() < 0.01, "{gain}");
    }
}
