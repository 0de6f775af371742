//! The bound on μ for complex scalar blocks: the least `σmax(D M D⁻¹)` over positive diagonal D.

use crate::linalg::{CMat, Mat, Triplets, Vector, largest_singular_value};

/// A diagonal scaling of a square matrix.
pub(crate) struct Scaling {
    /// The diagonal of D.
    pub factors: Vec<f64>,
    /// `σmax(D M D⁻¹)`, which bounds μ however well D was chosen.
    pub norm: f64,
}

impl Scaling {
    /// The best scaling, or any whose norm is below `enough`.
    pub fn best(m: &CMat, enough: f64) -> Self {
        let with = |logs: &Vector| {
            let factors: Vec<_> = logs.iter().map(|x| x.exp()).collect();
            Self { norm: largest_singular_value(&scaled(m, &factors)), factors }
        };
        // For two blocks the determinant is fixed, so the least Frobenius norm is the least spectral norm.
        let mut logs = balancing_logs(m);
        let mut best = with(&logs);
        let mut inverse_hessian = Mat::identity(m.nrows(), m.nrows());
        for power in [64.0, 2e3, 6e4, 2e6, 6e7] {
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

    /// `D M D⁻¹`.
    pub fn apply(&self, m: &CMat) -> CMat {
        scaled(m, &self.factors)
    }
}

fn scaled(m: &CMat, factors: &[f64]) -> CMat {
    m.map_with_location(|i, j, entry| entry * (factors[i] / factors[j]))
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

/// BFGS on the logarithm of the Schatten norm of this power, which is smooth and convex in the logarithms of D.
/// Returns whether only the largest singular value counts at the end, so that the minimum is that of σmax too.
fn descend(m: &CMat, power: f64, logs: &mut Vector, inverse_hessian: &mut Mat) -> bool {
    let evaluate = |logs: &Vector| {
        let Triplets { u, values, v } = Triplets::leading(&scaled(m, logs.map(f64::exp).as_slice())).ok()?;
        let top = *values.first()?;
        let shares =
            Vector::from_iterator(values.len(), values.iter().map(|value| (value / top).powf(power)));
        let gradient = u.zip_map(&v, |u, v| u.norm_sqr() - v.norm_sqr()) * &shares / shares.sum();
        Some((top.ln() + shares.sum().ln() / power, gradient, shares.sum() < 1.0 + 1e-6))
    };
    let Some(mut now) = evaluate(logs) else { return true };
    for _ in 0..60 {
        let mut step = -(&*inverse_hessian * &now.1);
        if -step.dot(&now.1) < 1e-13 {
            break;
        }
        step /= step.amax().max(1.0);
        let search = (0..30).map(|k| &step * 0.3f64.powi(k)).find_map(|step| {
            let next = evaluate(&(&*logs + &step))?;
            (next.0 <= now.0 + 1e-4 * step.dot(&now.1)).then_some((step, next))
        });
        let Some((step, next)) = search else { break };
        let change = &next.1 - &now.1;
        let curvature = step.dot(&change);
        if curvature > 0.0 {
            let projector = Mat::identity(step.len(), step.len()) - &step * change.transpose() / curvature;
            *inverse_hessian =
                &projector * &*inverse_hessian * projector.transpose() + &step * step.transpose() / curvature;
        }
        *logs += step;
        now = next;
    }
    now.2
}
