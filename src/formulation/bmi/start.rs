//! A strictly feasible Lyapunov matrix for a given gain, and the directions in which it should then move.

use super::inequality::{Form, Inequality};
use crate::linalg::{
    Mat, Smith, bounded_real_riccati, cholesky, mul, mul_nt, mul_tn, norm_max, symmetric_part,
};
use crate::lti::StateSpace;

/// A P whose block for the states is `−slack · I` in the coordinates of `inequality`.
pub(crate) struct Center {
    pub(super) inequality: Inequality,
    pub(super) p: Mat,
    pub slack: f64,
}

impl Inequality {
    /// This inequality in the coordinates that make the loop's controllability Gramian the identity.
    ///
    /// An equal slack in all directions then costs the least: it is small only where the loop responds most.
    pub fn normalized(&self, gain: &Mat, level: f64) -> Option<Self> {
        /// The drive on every state as a share of the mean, so that the Gramian is never singular.
        const FLOOR: f64 = 1e-2;
        let n = self.order();
        let form = self.at(gain, level, Mat::zeros(n, n))?;
        let driven = mul_nt(&form.closed.b, &form.closed.b);
        let floor = if driven.trace() > 0.0 { FLOOR * driven.trace() / n as f64 } else { 1.0 };
        let solver = Smith::new(&form.unshifted(&form.closed.a).transpose(), form.discrete)?;
        let gramian = solver.solve(&(driven + Mat::from_diagonal_element(n, n, floor)));
        Some(self.transformed(&cholesky(&gramian)?))
    }

    /// The Riccati start (30)-(35) with δ = `slack`, which is a Lyapunov equation when the claim has no w.
    /// `None` if the gain does not meet the level with that much to spare.
    pub fn center(&self, gain: &Mat, level: f64, slack: f64) -> Option<Center> {
        let n = self.order();
        let form = self.at(gain, level, Mat::zeros(n, n))?;
        let StateSpace { a, b, c, d, .. } = &form.closed;
        let q = (form.state_block() + Mat::from_diagonal_element(n, n, slack)) / form.stretch();
        let p = if b.is_empty() {
            Smith::new(&form.unshifted(a), form.discrete)?.solve(&q)
        } else {
            let weighted = form.solve_inputs(b.transpose());
            let a = a + mul_tn(&mul(d, &weighted), c) / form.gamma;
            bounded_real_riccati(&form.unshifted(&a), &mul(b, &weighted), &symmetric_part(&q), form.discrete)?
        };
        cholesky(&p)?;
        let block = self.at(gain, level, p.clone())?.state_block();
        cholesky(&(Mat::from_diagonal_element(n, n, -0.5 * slack) - block))?;
        Some(Center { inequality: self.clone(), p, slack })
    }
}

/// The inverse of the linear map from a change of P to the change of the block for the states.
pub(super) struct Response {
    solver: Smith,
    stretch: f64,
}

impl Response {
    /// Also returns the changes of P that keep the block as it is, to first order, when the gain moves along
    /// each of `basis`, and some more that widen or reshape the slack where the loop is slowest.
    pub fn new(form: &Form, basis: &[Mat]) -> Option<(Self, Vec<Mat>, Vec<Mat>)> {
        let identity = Mat::identity(form.p.nrows(), form.p.nrows());
        let all = form.with_worst_inputs(&identity);
        let solver = Smith::new(&form.unshifted(&all.next), form.discrete)?;
        let response = Self { solver, stretch: form.stretch() };
        let following = basis.iter().map(|change| response.cancel(&all.gain_slope(change, &all))).collect();
        let pressure = -form.level_slope(&all, &all);
        let mut free = vec![response.direction(if norm_max(&pressure) > 0.0 { &pressure } else { &form.p })];
        free.push(response.direction(&free[0]));
        if !form.closed.b.is_empty() {
            free.extend([response.direction(&identity), &form.p / norm_max(&form.p)]);
        }
        Some((response, following, free))
    }

    /// The change of P that lowers the block by `excess`.
    fn cancel(&self, excess: &Mat) -> Mat {
        self.solver.solve(excess) / self.stretch
    }

    /// The same, scaled to entries of at most 1.
    pub fn direction(&self, excess: &Mat) -> Mat {
        let change = self.cancel(excess);
        &change / norm_max(&change).max(1e-300)
    }
}
