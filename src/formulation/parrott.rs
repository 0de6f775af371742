//! A cheap lower bound on the H∞ norm under every controller, by Parrott's theorem.
//!
//! At one frequency every closed loop is `T11 + T12 Q T21` for some Q, and no Q can change the part of T11
//! outside the range of T12 or the row space of T21. The T are taken from one stable loop, so that poles of
//! the plant on the axis do no harm.

use crate::Result;
use crate::linalg::{CMat, Mat, blocks, part, spectral_norm};
use crate::lti::{Band, DensePlant, Response, StateSpace};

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
    let (mut response, mut poles) = (Response::new(&StateSpace { b, c, d, ..closed }), Vec::new());
    response.poles(&mut poles)?;
    let mut bound_at = |frequency: f64| {
        let t = response.matrix(frequency);
        let block = |top, left, rows, cols| CMat::from_fn(rows, cols, |i, j| t[(top + i, left + j)]);
        let (t11, t12, t21) =
            (block(0, 0, z, w), block(0, w, z, t.ncols() - w), block(z, 0, t.nrows() - z, w));
        unreachable(&t11, &t12).max(unreachable(&t11.adjoint(), &t21.adjoint()))
    };

    let (low, high) = (band.low, band.high.min(plant.time.top_frequency()));
    let poles: Vec<_> =
        poles.iter().map(|pole| plant.time.continuous_pole(*pole)).filter(|pole| pole.im >= 0.0).collect();
    let (slowest, fastest) =
        poles.iter().fold((f64::INFINITY, 0.0f64), |(a, b), p| (a.min(p.norm()), b.max(p.norm())));
    const POINTS: usize = 24;
    let ratio = (9.0 * fastest / slowest).powf(1.0 / POINTS as f64);
    let sweep = (0..=POINTS).map(|i| slowest / 3.0 * ratio.powi(i as i32));
    let resonances = poles.iter().filter(|pole| pole.im > 3.0 * pole.re.abs()).map(|pole| pole.im);
    let mut grid: Vec<f64> = sweep.chain(resonances).chain([low, high]).collect();
    grid.retain(|frequency| (low..=high).contains(frequency));
    grid.sort_by(f64::total_cmp);
    grid.dedup();
    let bounds: Vec<f64> = grid.iter().map(|frequency| bound_at(*frequency)).collect();
    let at = (0..grid.len()).max_by(|&i, &j| bounds[i].total_cmp(&bounds[j])).unwrap_or(0);

    // Halve the wider side of the best point's bracket, again and again.
    let (mut best, mut middle) = (bounds[at], grid[at]);
    let (mut left, mut right) =
        (grid[at.saturating_sub(1)], grid[(at + 1).min(grid.len() - 1)].min(10.0 * middle));
    for _ in 0..if middle > 0.0 && middle.is_finite() && best > 0.0 { 20 } else { 0 } {
        let trial = 0.5 * (middle + if middle - left > right - middle { left } else { right });
        let bound = bound_at(trial);
        match (bound > best, trial < middle) {
            (true, true) => (right, middle, best) = (middle, trial, bound),
            (true, false) => (left, middle, best) = (middle, trial, bound),
            (false, true) => left = trial,
            (false, false) => right = trial,
        }
    }
    Ok(best)
}
