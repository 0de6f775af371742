//! How well posed a standard H∞ problem is, in the four reciprocal condition numbers that SLICOT's SB10AD reports.

use super::equations::FullInformation;
use crate::linalg::{self, Lyapunov, Mat, complex, mul, spectral_norm};
use crate::lti::DensePlant;

/// Those of D12, of D21, and of the regulator's and the filter's Riccati equation at this `level`.
///
/// The last two are estimates, of the bilinear image if the plant is discrete. Each is 0 if the equation has no
/// stabilizing solution, as on a singular plant, or if that is zero, so that it has no relative error.
pub(crate) fn reciprocal_conditions(plant: &DensePlant, level: f64) -> [f64; 4] {
    let scaled = plant.continuous_image().map(|mut plant| {
        [&mut plant.c1, &mut plant.d11, &mut plant.d12].into_iter().for_each(|m| *m /= level);
        plant
    });
    let scaled = scaled.filter(|_| level > 0.0);
    let [regulator, filter] = [scaled.clone(), scaled.map(|plant| plant.transposed())]
        .map(|plant| of_riccati(&FullInformation::new(&plant?)?));
    [of_columns(&plant.d12), of_columns(&plant.d21.transpose()), regulator, filter]
        .map(|share| share.filter(|share| share.is_finite()).unwrap_or(0.0))
}

fn of_columns(d: &Mat) -> Option<f64> {
    let values =
        linalg::svd(Some(d).filter(|d| d.nrows() >= d.ncols() && !d.is_empty())?, false).ok()?.values;
    Some(values.last()? / values.first()?)
}

/// From Kenney and Hewer's (1990) upper bound on Byers' condition number, which needs three Lyapunov equations.
fn of_riccati(FullInformation { x, equation: [a, g, q], .. }: &FullInformation) -> Option<f64> {
    let norm = |m: &Mat| spectral_norm(&complex(m)).ok();
    let closed = Lyapunov::new(&(a + mul(g, x)), false).ok()?;
    let gain_on = |right: &Mat| norm(&closed.observability(right).ok()?);
    let (on_q, on_g) = (gain_on(&Mat::identity(x.nrows(), x.nrows()))?, gain_on(&mul(x, x))?);
    let change = on_q * norm(q)? + 2.0 * (on_q * on_g).sqrt() * norm(a)? + on_g * norm(g)?;
    Some(norm(x)? / change)
}
