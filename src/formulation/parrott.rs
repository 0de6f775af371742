//! A cheap lower bound on the H∞ norm under every controller, by Parrott's theorem.
//!
//! At one frequency every closed loop is `T11 + T12 Q T21` for some Q, and no Q can change the part of T11
//! outside the range of T12 or the row space of T21. The T are taken from one stable loop, so that poles of
//! the plant on the axis do no harm.

use crate::Result;
use crate::linalg::{C64, CMat, Mat, blocks, norm_max, part, spectral_norm};
use crate::lti::{Band, DensePlant, Response, StateSpace, highest_peak, is_resonant};

/// The grid has this many steps, and reaches this factor beyond the poles. A last point far beyond them bounds
/// the climb towards infinity.
const POINTS: i32 = 24;
const BEYOND_POLES: f64 = 3.0;
const FAR_BEYOND: f64 = 30.0;
/// The roundings of the loop's A that are allowed for.
const ROUNDINGS: f64 = 2.0;

/// The norm of the part of `target` outside the range of `reach`, less its rounding error.
fn unreachable(target: &CMat, reach: &CMat) -> f64 {
    let (mut rest, mut basis, mut growth) = (target.clone(), Vec::<CMat>::new(), 1.0f64);
    for column in reach.column_iter().filter(|column| column.norm() > 0.0) {
        let mut v = CMat::from_column_slice(column.len(), 1, column.normalize().as_slice());
        for q in basis.iter().chain(&basis) {
            v -= q * q.ad_mul(&v);
        }
        growth /= v.norm();
        if basis.len() + 1 >= target.nrows() || growth > 1e9 {
            return 0.0;
        }
        v.normalize_mut();
        rest -= &v * v.ad_mul(&rest);
        basis.push(v);
    }
    spectral_norm(&rest).map_or(0.0, |norm| norm * (1.0 - 1e-9) - 1e-12 * growth * target.norm()).max(0.0)
}

/// The bound over `band`. `gain` must stabilize `plant`, which is augmented for a controller of this `order`.
pub(crate) fn parrott_bound(plant: &DensePlant, gain: &Mat, order: usize, band: Band) -> Result<f64> {
    let (closed, (z, w)) = (plant.close(gain)?, plant.d11.shape());
    let (n, (u, y)) = (plant.order(), plant.gain_shape());
    let (u, y) = (u - order, y - order);
    let b = blocks(&[&[&closed.b, &part(&plant.b2, (0, order), (n, u))]]);
    let c = blocks(&[&[&closed.c], &[&part(&plant.c2, (order, 0), (y, n))]]);
    let (d12, d21) = (part(&plant.d12, (0, order), (z, u)), part(&plant.d21, (order, 0), (y, w)));
    let d = blocks(&[&[&closed.d, &d12], &[&d21, &Mat::zeros(y, u)]]);
    let size = norm_max(&closed.balanced().0.a);
    let (mut response, mut poles) = (Response::new(&StateSpace { b, c, d, ..closed }), Vec::new());
    response.poles(&mut poles)?;
    let mut bound_at = |frequency: f64| {
        let t = response.matrix(frequency);
        let block = |top, left, rows, cols| CMat::from_fn(rows, cols, |i, j| t[(top + i, left + j)]);
        let (t11, t12, t21) =
            (block(0, 0, z, w), block(0, w, z, t.ncols() - w), block(z, 0, t.nrows() - z, w));
        unreachable(&t11, &t12).max(unreachable(&t11.adjoint(), &t21.adjoint()))
    };

    // Under a very high gain, the rounding of A is no longer small beside the slowest pole.
    let slowest =
        poles.iter().map(|pole| (pole - plant.time.boundary()).norm()).fold(f64::INFINITY, f64::min);
    let kept = (1.0 - ROUNDINGS * f64::EPSILON * size / slowest).max(0.0);
    let poles: Vec<_> = poles.iter().map(|pole| plant.time.continuous_pole(*pole)).collect();
    let band = Band { low: band.low, high: band.high.min(plant.time.top_frequency()) };
    Ok(highest_peak(&coarse_grid(&poles, band), &mut bound_at).gain * kept)
}

/// The band's ends, the resonances, and some frequencies across the poles. Any frequency gives a bound, so few will do.
fn coarse_grid(poles: &[C64], Band { low, high }: Band) -> Vec<f64> {
    let (slowest, fastest) =
        poles.iter().fold((f64::INFINITY, 0.0f64), |(a, b), p| (a.min(p.norm()), b.max(p.norm())));
    let ratio = (BEYOND_POLES * BEYOND_POLES * fastest / slowest).powf(1.0 / f64::from(POINTS));
    let sweep = (0..=POINTS).map(|i| slowest / BEYOND_POLES * ratio.powi(i));
    let resonances = poles.iter().filter(|pole| is_resonant(**pole)).map(|pole| pole.im);
    let mut grid: Vec<f64> = sweep.chain(resonances).chain([low, FAR_BEYOND * fastest, high]).collect();
    grid.retain(|frequency| (low..=high).contains(frequency));
    grid.sort_by(f64::total_cmp);
    grid.dedup();
    grid
}
