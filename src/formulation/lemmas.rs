//! Lyapunov matrices for the bounded-real, Lyapunov and Gramian lemmas, with as much room as each allows.
//!
//! Nothing here is trusted: each function offers candidates to `accept`, which checks them rigorously.

use crate::linalg::{self, Lyapunov, Mat, Vector, mul, mul_nt, mul_tn, symmetric_part};
use crate::lti::{StateSpace, riccati_data};

/// From this many states on, equations are first tried by doubling, which is faster but less accurate.
const DOUBLING: usize = 40;

/// P in the user's coordinates, from P in balanced ones. The scales are powers of two, so this is exact.
fn unscaled(p: &Mat, scale: &[f64]) -> Mat {
    Mat::from_fn(p.nrows(), p.ncols(), |i, j| p[(i, j)] / scale[i] / scale[j])
}

/// A weight for each state that makes them all equally excited.
fn by_excitation(lyapunov: &Lyapunov, b: &Mat) -> Option<(Vector, Vector)> {
    let excitation = lyapunov.controllability(&mul_nt(b, b)).ok()?.diagonal().abs();
    let floor = if excitation.max() > 0.0 { 1e-10 * excitation.max() } else { 1.0 };
    Some((excitation.map(|e| 1.0 / (e + floor)), excitation))
}

/// A weight for each state in proportion to the rounding in its entry of `Aᵀ P + P A`.
fn by_rounding(a: &Mat, p: &Mat) -> Vector {
    let sizes = p.diagonal().map(|entry| entry.abs().sqrt());
    let weights = a.abs().tr_mul(&sizes).component_mul(&sizes);
    weights.add_scalar(1e-14 * weights.max())
}

/// The Riccati equation (30)-(35) of Thevenet, Noll and Apkarian, for a system of H∞ norm `norm < gamma`.
///
/// Its margin δ I becomes δ W for a diagonal W. Adding √(δW) x to the outputs raises the squared norm by at
/// most δ times that of √W (sI − A)⁻¹ B, which gives a δ that is sure to have a solution.
pub(crate) fn bounded_real_matrix(
    system: &StateSpace,
    norm: f64,
    gamma: f64,
    accept: &impl Fn(&Mat) -> bool,
) -> Option<Mat> {
    let n = system.order();
    let (balanced, scale) = system.balanced();
    let StateSpace { a, b, c, d, time } =
        if system.time.is_discrete() { balanced.cayley()? } else { balanced };
    let (b, c) = (b / gamma.sqrt(), c / gamma.sqrt());
    let (shifted, g, q) = riccati_data(&a, &b, &c, &(d / gamma), 0.0)?;
    let with_margin = |weights: &Vector| {
        let (c, d) = (Mat::from_diagonal(&weights.map(f64::sqrt)), Mat::zeros(n, b.ncols()));
        let spread = StateSpace { a: a.clone(), b: b.clone(), c, d, time }.rough_peak_gain().ok()?;
        let delta = if spread > 0.0 { 0.5 * (1.0 - (norm / gamma).powi(2)) / spread.powi(2) } else { 1.0 };
        Some(&q + Mat::from_diagonal(&(weights * delta)))
    };
    if n >= DOUBLING
        && let Some(p) =
            linalg::bounded_real_riccati(&shifted, &g, &with_margin(&Vector::repeat(n, 1.0))?, false)
        && let Some(candidate) = Some(unscaled(&p, &scale)).filter(accept)
    {
        return Some(candidate);
    }
    let (mut weights, _) = by_excitation(&Lyapunov::new(&a, false).ok()?, &b)?;
    for attempt in 0..3 {
        let q = with_margin(&weights)?;
        // Newton's method rises from zero to the stabilizing solution, and polishes one from the Schur form.
        let solved = linalg::riccati(&shifted, &g, &q).ok().flatten();
        let (steps, mut p) = solved.map_or((14, Mat::zeros(n, n)), |p| (3, p));
        for step in 0..steps {
            let candidate = unscaled(&p, &scale);
            if steps - step <= 3 && accept(&candidate) {
                return Some(candidate);
            }
            let (half, gp) = (mul(&p, &shifted), mul(&g, &p));
            let residual = symmetric_part(&(&half + half.transpose() + mul(&p, &gp) + &q));
            let Ok(change) = Lyapunov::new(&(&shifted + gp), false).and_then(|l| l.observability(&residual))
            else {
                break;
            };
            p += change;
        }
        weights = if attempt == 0 && p.diagonal().min() > 0.0 {
            by_rounding(&a, &p)
        } else {
            Vector::repeat(n, 1.0)
        };
    }
    None
}

/// For poles that lie left of `bound`, or within that radius.
pub(crate) fn lyapunov_matrix(
    system: &StateSpace,
    bound: f64,
    accept: &impl Fn(&Mat) -> bool,
) -> Option<Mat> {
    let (mut a, n, discrete) = (system.a.clone(), system.order(), system.time.is_discrete());
    let scale = linalg::balance(&mut a);
    let a = if discrete { a / bound } else { a - Mat::identity(n, n) * bound };
    let doubled = (n >= DOUBLING).then(|| linalg::Smith::new(&a, discrete)).flatten();
    if let Some(p) = doubled.map(|smith| unscaled(&smith.solve(&Mat::identity(n, n)), &scale)).filter(accept)
    {
        return Some(p);
    }
    let lyapunov = Lyapunov::new(&a, discrete).ok()?;
    let first = lyapunov.observability(&Mat::identity(n, n)).ok()?;
    let second = lyapunov.observability(&Mat::from_diagonal(&by_rounding(&a, &first))).ok();
    [Some(first), second].into_iter().flatten().map(|p| unscaled(&p, &scale)).find(|p| accept(p))
}

/// The observability Gramian of a system of H2 norm `norm < gamma`, raised by half of the room.
pub(crate) fn gramian_matrix(
    system: &StateSpace,
    norm: f64,
    gamma: f64,
    accept: &impl Fn(&Mat) -> bool,
) -> Option<Mat> {
    let (StateSpace { a, b, c, time, .. }, scale) = system.balanced();
    let lyapunov = Lyapunov::new(&a, time.is_discrete()).ok()?;
    let (mut weights, excitation) = by_excitation(&lyapunov, &b)?;
    for _ in 0..2 {
        let cost = weights.dot(&excitation);
        let delta = if cost > 0.0 { 0.5 * (gamma * gamma - norm * norm) / cost } else { 1.0 };
        let p = lyapunov.observability(&(mul_tn(&c, &c) + Mat::from_diagonal(&(weights * delta)))).ok()?;
        let candidate = unscaled(&p, &scale);
        if accept(&candidate) {
            return Some(candidate);
        }
        weights = by_rounding(&a, &p);
    }
    None
}
