//! Coordinates in which two Gramians are equal and diagonal, by the square-root method, and the smaller systems
//! that keep the first of those states.

use crate::Breakdown;
use crate::linalg::{self, Mat, mul, mul_tn, part};
use crate::lti::StateSpace;

/// A singular value within this many roundings of zero has no direction, so its state is dropped.
const NOISE: f64 = 8.0;

/// The balancing projection: `x ≈ right · x_balanced` and `x_balanced = leftᵀ · x`.
pub(super) struct Directions {
    /// The singular values of `Lᵀ R`, largest first.
    pub values: Vec<f64>,
    /// Each has a column for each value that stands out from the rounding.
    pub left: Mat,
    pub right: Mat,
}

impl Directions {
    /// For the Gramians `R Rᵀ` and `L Lᵀ`, with R in `reached` and L in `seen`.
    pub fn new(reached: &Mat, seen: &Mat) -> Result<Self, Breakdown> {
        let linalg::Svd { u, values, v } = linalg::svd(&mul_tn(seen, reached), false)?;
        let noise = NOISE * product_rounding(reached, seen);
        let rank = values.iter().take(reached.nrows()).filter(|value| **value > noise).count();
        let scaled = |m: &Mat| Mat::from_fn(m.nrows(), rank, |i, j| m[(i, j)] / values[j].sqrt());
        let (left, right) = (mul(seen, &scaled(&u)), mul(reached, &scaled(&v)));
        Ok(Self { values, left, right })
    }
}

/// The rounding in `Lᵀ R`. It is summed state by state, so it does not depend on the states' units.
fn product_rounding(reached: &Mat, seen: &Mat) -> f64 {
    let squares = |m: &Mat| {
        let mut sums = vec![0.0; m.nrows()];
        m.column_iter().for_each(|column| sums.iter_mut().zip(&column).for_each(|(sum, v)| *sum += v * v));
        sums
    };
    let pairs = squares(reached).into_iter().zip(squares(seen));
    f64::EPSILON * pairs.map(|(p, q): (f64, f64)| p.sqrt() * q.sqrt()).sum::<f64>()
}

/// A system in balanced coordinates, without the states that either Gramian misses.
pub(crate) struct Balancing {
    pub(super) system: StateSpace,
    pub(super) values: Vec<f64>,
}

impl Balancing {
    /// From any two positive semidefinite matrices that stand for the controllability and the observability Gramian.
    /// The system need not be stable. Values under about 1e-8 of the largest are lost in the Gramians' rounding.
    pub fn from_gramians(system: &StateSpace, reached: &Mat, seen: &Mat) -> Result<Self, Breakdown> {
        Self::from_factors(system, &factor(reached)?, &factor(seen)?)
    }

    /// The same from factors `R Rᵀ` and `L Lᵀ`, which have a row for each state and any number of columns.
    pub fn from_factors(system: &StateSpace, reached: &Mat, seen: &Mat) -> Result<Self, Breakdown> {
        let Directions { mut values, left, right } = Directions::new(reached, seen)?;
        values.resize(system.order(), 0.0);
        let a = mul_tn(&left, &mul(&system.a, &right));
        let (b, c) = (mul_tn(&left, &system.b), mul(&system.c, &right));
        Ok(Self { system: StateSpace { a, b, c, d: system.d.clone(), time: system.time }, values })
    }

    /// The square roots of the eigenvalues of the Gramians' product, largest first: one for each original state.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The number of values that stand out from the rounding. No result has more states than this.
    pub fn rank(&self) -> usize {
        self.system.order()
    }

    /// The first `order` states, with the others set to zero. It keeps the feedthrough.
    pub fn truncated(&self, order: usize) -> StateSpace {
        self.system.leading(order.min(self.rank()))
    }

    /// The first `order` states, with the others at their equilibrium. It keeps the steady gain. `None` if the
    /// others have no equilibrium.
    pub fn residualized(&self, order: usize) -> Option<StateSpace> {
        let (StateSpace { a, b, c, time, .. }, mut kept) = (&self.system, self.truncated(order));
        let (k, rest) = (kept.order(), self.rank() - kept.order());
        let motion = Mat::identity(rest, rest) * time.boundary() - part(a, (k, k), (rest, rest));
        let by_states = linalg::solve(&motion, &part(a, (k, 0), (rest, k)))?;
        let by_inputs = linalg::solve(&motion, &part(b, (k, 0), (rest, b.ncols())))?;
        let (to_states, to_outputs) = (part(a, (0, k), (k, rest)), part(c, (0, k), (c.nrows(), rest)));
        kept.a += mul(&to_states, &by_states);
        kept.b += mul(&to_states, &by_inputs);
        kept.c += mul(&to_outputs, &by_states);
        kept.d += mul(&to_outputs, &by_inputs);
        Some(kept)
    }
}

impl StateSpace {
    /// The system of the first `k` states alone.
    pub(super) fn leading(&self, k: usize) -> Self {
        let corner = |m: &Mat, rows, columns| part(m, (0, 0), (rows, columns));
        let (b, c) = (corner(&self.b, k, self.inputs()), corner(&self.c, self.outputs(), k));
        Self { a: corner(&self.a, k, k), b, c, d: self.d.clone(), time: self.time }
    }
}

/// F with `F Fᵀ = gramian`. The diagonal is scaled to one first, so that a state in small units keeps its digits.
fn factor(gramian: &Mat) -> Result<Mat, Breakdown> {
    let n = gramian.nrows();
    let size: Vec<f64> = (0..n).map(|i| linalg::power_of_two(gramian[(i, i)].sqrt())).collect();
    let eigen = linalg::symmetric_eigen(&Mat::from_fn(n, n, |i, j| gramian[(i, j)] / size[i] / size[j]))?;
    Ok(Mat::from_fn(n, n, |i, j| size[i] * eigen.vectors[(i, j)] * eigen.values[j].max(0.0).sqrt()))
}
