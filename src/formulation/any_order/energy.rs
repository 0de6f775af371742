//! The least H2 norm under controllers of any order, singular plants included (Stoorvogel, 1992).
//!
//! It is the cost with the state known, plus the cost of the error that no filter can remove. That error lies in the
//! hidden motions, on which the filter's Riccati equation is regular, and the same holds for the transposed plant.

use super::hidden::Hidden;
use super::{AnyOrder, SHIFTS, Units};
use crate::linalg::{self, Mat, block_diagonal, blocks, mul, mul_nt, mul_tn, part};
use crate::lti::DensePlant;

/// The residual that a Riccati solution may leave, as a share of its terms.
const RESIDUAL: f64 = 1e-11;
/// The share of the squared norm's terms that is given up for rounding.
const SHAVE: f64 = 1e-9;
/// A discrete plant's cost of u, or its innovation, may have eigenvalues that are rounding or that are regular, but
/// none between.
const ROUNDING: f64 = 1e-14;
const REGULAR: f64 = 1e-7;

/// For a plant with no D22, and no D11 if it is continuous, on which some controller has the norm `reached`.
pub(crate) fn least_energy(plant: &DensePlant, reached: f64) -> Option<AnyOrder> {
    // Moving the poles inwards weighs the response down over time, so it can only lower the optimum.
    let (shift, square) =
        SHIFTS.into_iter().find_map(|shift| Some((shift, least_square(&damped(plant, shift))?)))?;
    let bound = Some(square.max(0.0).sqrt()).filter(|bound| *bound <= reached)?;
    Some(AnyOrder { bound, estimate: bound, is_tight: shift == 0.0 })
}

fn damped(plant: &DensePlant, shift: f64) -> DensePlant {
    let mut plant = plant.clone();
    if plant.time.is_discrete() {
        [&mut plant.a, &mut plant.b1, &mut plant.b2].into_iter().for_each(|m| *m *= 1.0 - shift);
    } else {
        plant.a -= Mat::identity(plant.order(), plant.order()) * (shift * linalg::norm_max(&plant.a));
    }
    plant
}

fn least_square(plant: &DensePlant) -> Option<f64> {
    let (y, x) = (error_covariance(plant)?, error_covariance(&plant.transposed())?);
    if plant.time.is_discrete() {
        return discrete_square(plant, &x, &y);
    }
    let DensePlant { a, b1, c1, .. } = plant;
    let terms = [mul(&x, b1).dot(b1), mul(c1, &y).dot(c1), 2.0 * mul(&x, a).dot(&y)];
    let sizes = terms[0] + terms[1] + 2.0 * mul(&x.abs(), &a.abs()).dot(&y.abs());
    Some(terms.iter().sum::<f64>() - SHAVE * sizes)
}

/// The least covariance of the error in the state, from the past of y.
fn error_covariance(plant: &DensePlant) -> Option<Mat> {
    let (scaled, Units { speed, states }) = Units::normalize(&plant.continuous_image()?, 1.0);
    let Hidden { basis, a, b, w, .. } = Hidden::new(scaled)?;
    let forced = part(&w, (0, 0), (w.nrows(), a.nrows()));
    let (g, q) = (mul_tn(&forced, &forced), mul_nt(&b, &b));
    let hidden = linalg::riccati(&a.transpose(), &-&g, &q).ok()??;
    let (linear, quadratic) = (mul(&a, &hidden), mul(&hidden, &mul(&g, &hidden)));
    let sizes = a.norm() * hidden.norm() + g.norm() * hidden.norm_squared() + q.norm();
    let is_solved = (&linear + linear.transpose() - quadratic + q).norm() <= RESIDUAL * sizes;
    let basis = Mat::from_diagonal(&states.into()) * basis;
    is_solved.then(|| mul_nt(&mul(&basis, &hidden), &basis) * speed)
}

/// One step's cost under the best u for the estimate of the state and of w.
fn discrete_square(plant: &DensePlant, x: &Mat, y: &Mat) -> Option<f64> {
    let DensePlant { a, b1, b2, c1, c2, d11, d12, d21, .. } = plant;
    let cross = mul_tn(b2, &mul(x, &blocks(&[&[a, b1]]))) + mul_tn(d12, &blocks(&[&[c1, d11]]));
    let saved = explained(&cross, &(mul_tn(d12, d12) + mul_tn(b2, &mul(x, b2))))?;
    let (prior, read) = (block_diagonal(y, &Mat::identity(b1.ncols(), b1.ncols())), blocks(&[&[c2, d21]]));
    let correlation = mul(&read, &prior);
    let learned = explained(&correlation, &mul_nt(&correlation, &read))?;
    let n = a.nrows();
    let free = mul(x, b1).dot(b1) + d11.norm_squared() + part(&saved, (0, 0), (n, n)).dot(y);
    Some(free * (1.0 - SHAVE) - saved.dot(&learned) - SHAVE * saved.abs().dot(&learned.abs()))
}

/// `crossᵀ form⁺ cross`. `None` if it is not clear which of the form's eigenvalues are zero.
fn explained(cross: &Mat, form: &Mat) -> Option<Mat> {
    let units =
        Mat::from_diagonal(&form.diagonal().map(|entry| if entry > 0.0 { 1.0 / entry.sqrt() } else { 0.0 }));
    let scaled = &units * form * &units;
    let is_clear = |value: &f64| value.abs() <= ROUNDING || *value >= REGULAR;
    linalg::symmetric_eigenvalues(&scaled).ok()?.iter().all(is_clear).then_some(())?;
    let cross = units * cross;
    Some(mul_tn(&cross, &linalg::least_squares(&scaled, &cross, ROUNDING).ok()?))
}
