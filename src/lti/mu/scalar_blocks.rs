//! The bound on μ for complex scalar blocks: the least `σmax(D M D⁻¹)` over positive diagonal D.

use super::scaling::{Scaling, scale_signals};
use crate::linalg::{CMat, Mat, Triplets, Vector};

/// The Schatten norms that stand in for σmax, in turn. A higher power is nearer to it, and harder to minimize.
const POWERS: [f64; 5] = [64.0, 2e3, 6e4, 2e6, 6e7];
/// The most steps for each power, and the promised decrease of the norm's logarithm that ends them sooner.
const STEPS: usize = 60;
const LEAST_DECREASE: f64 = 1e-13;
/// The largest singular value counts as simple if all the others add less than this share to the norm's sum.
const SIMPLE: f64 = 1e-6;

impl Scaling<'static> {
    /// The best scaling for a scalar block on each signal, or any whose norm is below `enough`.
    pub fn best(m: &CMat, enough: f64) -> Self {
        let with = |logs: &Vector| Self::of_signals(m, logs.iter().map(|x| x.exp()).collect());
        // For two blocks the determinant is fixed, so the least Frobenius norm is the least spectral norm.
        let mut logs = balancing_logs(m);
        let mut best = with(&logs);
        let mut inverse_hessian = Mat::identity(m.nrows(), m.nrows());
        for power in POWERS {
            if m.nrows() <= 2 || best.norm < enough || best.norm.is_nan() {
                break;
            }
            let is_simple = descend(m, power, &mut logs, &mut inverse_hessian);
            best = Some(with(&logs)).filter(|new| new.norm < best.norm).unwrap_or(best);
            if is_simple {
                break;
            }
        }
        best
    }
}

/// Osborne's iteration for the least Frobenius norm. A floor on the entries keeps a triangular matrix's D finite.
fn balancing_logs(m: &CMat) -> Vector {
    let n = m.nrows();
    let floor = 1e-100 * m.norm_squared() + f64::MIN_POSITIVE;
    let (squares, mut weights) = (m.map(|entry| entry.norm_sqr() + floor), Vector::repeat(n, 1.0));
    for i in (1..n).chain((0..n).cycle().take(if n > 2 { 8 * n } else { 0 })) {
        let others = || (0..n).filter(|j| *j != i);
        let row: f64 = others().map(|j| squares[(i, j)] / weights[j]).sum();
        let column: f64 = others().map(|j| squares[(j, i)] * weights[j]).sum();
        weights[i] = (column / row).sqrt();
    }
    weights.map(|weight| 0.5 * weight.ln())
}

/// The logarithm of a Schatten norm of `D M D⁻¹`, which is smooth and convex in the logarithms of D.
struct LogNorm {
    value: f64,
    gradient: Vector,
    /// Whether only the largest singular value counts in it.
    is_simple: bool,
}

impl LogNorm {
    fn at(m: &CMat, power: f64, logs: &Vector) -> Option<Self> {
        let Triplets { u, values, v } =
            Triplets::leading(&scale_signals(m, logs.map(f64::exp).as_slice())).ok()?;
        let top = *values.first()?;
        let shares =
            Vector::from_iterator(values.len(), values.iter().map(|value| (value / top).powf(power)));
        Some(Self {
            value: top.ln() + shares.sum().ln() / power,
            gradient: u.zip_map(&v, |u, v| u.norm_sqr() - v.norm_sqr()) * &shares / shares.sum(),
            is_simple: shares.sum() < 1.0 + SIMPLE,
        })
    }
}

/// BFGS on the [`LogNorm`] of this power, with Armijo's backtracking. Returns whether only the largest singular
/// value counts at the end, so that the minimum is that of σmax too.
fn descend(m: &CMat, power: f64, logs: &mut Vector, inverse_hessian: &mut Mat) -> bool {
    let Some(mut now) = LogNorm::at(m, power, logs) else { return true };
    for _ in 0..STEPS {
        let mut step = -(&*inverse_hessian * &now.gradient);
        if -step.dot(&now.gradient) < LEAST_DECREASE {
            break;
        }
        step /= step.amax().max(1.0);
        let search = (0..30).map(|k| &step * 0.3f64.powi(k)).find_map(|step| {
            let next = LogNorm::at(m, power, &(&*logs + &step))?;
            (next.value <= now.value + 1e-4 * step.dot(&now.gradient)).then_some((step, next))
        });
        let Some((step, next)) = search else { break };
        update_bfgs(inverse_hessian, &step, &(&next.gradient - &now.gradient));
        *logs += step;
        now = next;
    }
    now.is_simple
}

/// Takes in a step and the change of the gradient along it.
fn update_bfgs(inverse_hessian: &mut Mat, step: &Vector, change: &Vector) {
    let curvature = step.dot(change);
    if curvature > 0.0 {
        let projector = Mat::identity(step.len(), step.len()) - step * change.transpose() / curvature;
        *inverse_hessian =
            &projector * &*inverse_hessian * projector.transpose() + step * step.transpose() / curvature;
    }
}
