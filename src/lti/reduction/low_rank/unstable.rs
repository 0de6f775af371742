//! The search for a large system's unstable and marginal poles.
//!
//! An ADI step shrinks no such mode. So if the steps take a random vector to nearly nothing, there is none, unless
//! the vector missed it by chance. Otherwise the mode comes to dominate what is left, and is read off from that.

use super::adi::Shift;
use super::system::{Side, SparseSystem};
use crate::linalg::{self, C64, Mat, Random, beside, mul, mul_tn};
use crate::{Breakdown, Error, Result};

/// The length at which a vector of standard normal entries has vanished. It is also the chance of missing a pole.
const VANISHED: f64 = 1e-6;
/// The most factorizations in one pass, and the most steps with each. Lightly damped plants need thousands of steps.
const MOST_SHIFTS: usize = 300;
const MOST_REPEATS: usize = 48;
/// A shift is used again while that leaves the length within these factors. Beyond them it has done its work.
const UNCHANGED: std::ops::Range<f64> = 0.3..10.0;
/// The next shift is a Ritz value on this many of the latest directions.
const WINDOW: usize = 8;
/// A shift lies inside the boundary by at least this share of its Ritz pair's residual. Nearer, it would shrink only
/// a sliver of the crowd of poles that a rough pair stands for.
const BLUR: f64 = 0.1;
/// A Ritz pair is examined once its residual is this share of A's size, and must then refine to the second.
const ROUGH_RESIDUAL: f64 = 1e-9;
const FINE_RESIDUAL: f64 = 1e-12;
const REFINEMENTS: usize = 4;
/// A pole whose projector has a larger norm is as good as multiple, and cannot be split off alone.
const WORST_CONDITION: f64 = 1e5;
/// The most states that are kept. Each adds to the cost of every solve.
const MOST_KEPT: usize = 100;

/// What the search learned, besides the poles that the system now keeps.
pub(super) struct Search {
    /// Whether the last random vector vanished.
    pub is_finished: bool,
    /// The frequency of the slowest stable pole, roughly.
    pub slowest: f64,
}

/// Makes the system keep every pole that is not stable. Errors call it by this name.
pub(super) fn keep_unstable(system: &mut SparseSystem, name: &str) -> Result<Search> {
    // One vector shows only one direction of a repeated pole, so a pass that finds any is followed by another.
    loop {
        let before = system.kept_order();
        let search = pass(system, Random::new(1, before as u64).matrix(system.order(), 1), name)?;
        if system.kept_order() == before {
            return Ok(search);
        }
    }
}

fn pass(system: &mut SparseSystem, start: Mat, name: &str) -> Result<Search> {
    let mut probe = system.stable_share(Side::Reached, start);
    let (mut window, mut slowest) = (Mat::zeros(system.order(), 0), f64::INFINITY);
    for _ in 0..MOST_SHIFTS {
        if probe.norm() <= VANISHED {
            break;
        }
        let ritz = dominant_pair(system, &probe, &window)?;
        if ritz.residual <= ROUGH_RESIDUAL * system.size
            && !is_stable(ritz.pole, system)
            && keep(system, &ritz, name)?
        {
            probe = system.stable_share(Side::Reached, system.stable_share(Side::Reached, probe));
            window = Mat::zeros(system.order(), 0);
            continue;
        }
        let shift = Shift::near(ritz.pole, system).deepened(BLUR * ritz.residual, system);
        slowest = slowest.min(system.time.continuous_pole(shift.pole).norm());
        window = beside(&advance(system, shift, &mut probe)?, &window);
        window.resize_horizontally_mut(window.ncols().min(WINDOW), 0.0);
    }
    Ok(Search { is_finished: probe.norm() <= VANISHED, slowest })
}

fn is_stable(pole: C64, system: &SparseSystem) -> bool {
    system.time.boundary() - system.time.growth(pole) > system.margin()
}

/// Steps with one shift for as long as that pays, and returns the last step's directions.
fn advance(system: &SparseSystem, shift: Shift, probe: &mut Mat) -> Result<Mat, Breakdown> {
    /// A step that leaves more than this share of the length is slow: the poles are lightly damped.
    const SLOW: f64 = 0.9;
    let (step, start) = (shift.factor(system)?, probe.norm());
    let mut directions = step.apply(Side::Reached, probe)?;
    let is_slow = probe.norm() > SLOW * start;
    for _ in 1..MOST_REPEATS {
        if !is_slow || !UNCHANGED.contains(&(probe.norm() / start)) {
            break;
        }
        directions = step.apply(Side::Reached, probe)?;
    }
    Ok(directions)
}

/// An approximate pole, with the real and imaginary parts of its unit vector.
struct RitzPair {
    pole: C64,
    basis: Mat,
    residual: f64,
}

/// The Ritz pair that makes up the most of the probe, on the span of the probe and the window.
fn dominant_pair(system: &SparseSystem, probe: &Mat, window: &Mat) -> Result<RitzPair, Breakdown> {
    let basis = span(beside(probe, window))?;
    let image = system.times(&basis);
    let (poles, vectors) = linalg::eigen(&mul_tn(&basis, &image))?;
    let shares = linalg::solve_complex(&vectors, &linalg::complex(&mul_tn(&basis, probe)));
    let share = |k: usize| shares.as_ref().map_or(0.0, |shares| shares[k].norm());
    let k = (0..poles.len()).max_by(|i, j| share(*i).total_cmp(&share(*j))).unwrap_or(0);
    let (pole, vector) = (poles[k], vectors.columns(k, 1));
    let parts = beside(&vector.map(|z| z.re), &vector.map(|z| z.im));
    let turn = Mat::from_row_slice(2, 2, &[pole.re, pole.im, -pole.im, pole.re]);
    let residual = (mul(&image, &parts) - mul(&basis, &mul(&parts, &turn))).norm();
    Ok(RitzPair {
        pole,
        residual,
        basis: mul(&basis, &parts).columns(0, if pole.im == 0.0 { 1 } else { 2 }).into(),
    })
}

/// An orthonormal basis of the columns, without the directions that are only rounding.
fn span(mut columns: Mat) -> Result<Mat, Breakdown> {
    const DEPENDENT: f64 = 1e-10;
    for mut column in columns.column_iter_mut() {
        column.unscale_mut(column.norm().max(f64::MIN_POSITIVE));
    }
    let (q, r) = linalg::qr(&columns);
    let parts = linalg::svd(&r, false)?;
    let rank = parts.values.iter().filter(|value| **value > DEPENDENT).count();
    Ok(mul(&q, &parts.u.columns(0, rank).into()))
}

/// Refines a pole by inverse iteration on both sides, and keeps it. `false` if it proves stable, or no pole.
fn keep(system: &mut SparseSystem, ritz: &RitzPair, name: &str) -> Result<bool> {
    let resolvent = system.resolvent(ritz.pole + system.margin())?;
    let refined = |side: Side| {
        (0..REFINEMENTS).try_fold(ritz.basis.clone(), |basis, _| {
            let [re, im] = resolvent.solve(side, &basis.columns(0, 1).into())?;
            Ok::<_, Breakdown>(linalg::qr(&if ritz.pole.im == 0.0 { re } else { beside(&re, &im) }).0)
        })
    };
    let (right, left) = (refined(Side::Reached)?, refined(Side::Seen)?);
    let Some(inverse) = linalg::inverse(&mul_tn(&right, &left)).filter(|m| m.norm() < WORST_CONDITION) else {
        let problem = format!(
            "its pole near {:.3e} is not stable, and is multiple as a rigid body's is, so a large plant cannot keep \
             it; model that mode apart, or add a weak spring",
            ritz.pole
        );
        return Err(Error::invalid(name, problem));
    };
    let (left, image) = (mul(&left, &inverse), system.times(&right));
    let block = mul_tn(&left, &image);
    let is_pole = (image - mul(&right, &block)).norm() <= FINE_RESIDUAL * system.size * inverse.norm();
    if !is_pole || linalg::eigenvalues(&block)?.iter().all(|pole| is_stable(*pole, system)) {
        return Ok(false);
    }
    system.keep(&right, &left);
    let cure = "stabilize the plant first, and reduce the closed loop";
    Error::check_limit("the number of a large plant's unstable poles", system.kept_order(), MOST_KEPT, cure)?;
    Ok(true)
}
