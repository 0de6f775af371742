//! Coordinates in which a large matrix of variables is its own LDU factorization.
//!
//! An optimum at a high gain is usually high in a few directions only: `p c rᵀ + S`, with a huge p and a moderate S
//! that matters as much. In the entries, that is a narrow valley which bends whenever p, c or r moves, so a descent
//! crawls and then stalls. In `(ln p, c, r, S)` it is straight and wide.

use nalgebra::DMatrix;

use crate::linalg::{Mat, Vector};

/// An entry is a pivot from this multiple of its usual size on. A pivot cannot change its sign, so less would hold
/// back entries that should.
const LARGE: f64 = 10.0;
/// A pivot counts as this many times larger while it is one, so that the chart does not change at every step.
const LOYALTY: f64 = 4.0;
/// In a fresh metric a multiplier has at least this size, in the entries' usual units. Less would freeze the
/// direction of a large pivot.
const LEAST_MULTIPLIER: f64 = 0.1;

/// Variables that are the entries of one matrix.
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    /// The variable in each entry.
    pub variables: DMatrix<usize>,
    /// For each variable, its usual size.
    pub sizes: Vec<f64>,
}

/// The variables in the order of their elimination, with the pivots first on the diagonal. By default there is no
/// pivot, and the coordinates are the variables.
#[derive(Clone, Default)]
pub(super) struct Chart {
    order: DMatrix<usize>,
    pivots: usize,
}

/// A chart at one point.
pub(super) struct Frame<'a> {
    chart: &'a Chart,
    /// For each variable: the pivot, the multiplier or the entry of the Schur complement that stands in its place.
    factors: Vec<f64>,
}

impl Chart {
    /// The chart of complete pivoting at `x`, if that is not this one.
    pub fn successor(&self, grid: &Grid, x: &[f64]) -> Option<Self> {
        let (mut chart, mut factors) = (Self { order: grid.variables.clone(), pivots: 0 }, x.to_vec());
        let (rows, columns) = chart.order.shape();
        let mut agrees = true;
        for k in 0..rows.min(columns) {
            let old = self.pivot_variables().nth(k).filter(|_| agrees);
            let height = |place: (usize, usize)| {
                let at = chart.order[place];
                (factors[at] / grid.sizes[at]).abs() * if old == Some(at) { LOYALTY } else { 1.0 }
            };
            let places = (k..columns).flat_map(|j| (k..rows).map(move |i| (i, j)));
            let top = places.max_by(|a, b| height(*a).total_cmp(&height(*b)));
            let Some((i, j)) = top.filter(|top| height(*top) > LARGE) else { break };
            agrees = old == Some(chart.order[(i, j)]);
            chart.order.swap_rows(k, i);
            chart.order.swap_columns(k, j);
            chart.eliminate(k, &mut factors);
            chart.pivots += 1;
        }
        (!agrees || chart.pivots != self.pivots).then_some(chart)
    }

    pub fn at(&self, x: &[f64]) -> Frame<'_> {
        let mut factors = x.to_vec();
        (0..self.pivots).for_each(|k| self.eliminate(k, &mut factors));
        Frame { chart: self, factors }
    }

    fn pivot_variables(&self) -> impl Iterator<Item = usize> {
        (0..self.pivots).map(|k| self.order[(k, k)])
    }

    /// The variables below and beside pivot k.
    fn multipliers(&self, k: usize) -> impl Iterator<Item = usize> {
        let below = (k + 1..self.order.nrows()).map(move |i| self.order[(i, k)]);
        below.chain((k + 1..self.order.ncols()).map(move |j| self.order[(k, j)]))
    }

    /// Each variable of the Schur complement of pivot k, with the multipliers of its row and of its column.
    fn complement(&self, k: usize) -> impl Iterator<Item = [usize; 3]> {
        let (order, (rows, columns)) = (&self.order, self.order.shape());
        (k + 1..columns)
            .flat_map(move |j| (k + 1..rows).map(move |i| [order[(i, j)], order[(i, k)], order[(k, j)]]))
    }

    fn eliminate(&self, k: usize, x: &mut [f64]) {
        let p = x[self.order[(k, k)]];
        self.multipliers(k).for_each(|at| x[at] /= p);
        self.complement(k).for_each(|[at, c, r]| x[at] -= p * x[c] * x[r]);
    }
}

impl Frame<'_> {
    /// The variables after a step in the coordinates. `limit` bounds a pivot, so that the other entries follow it.
    pub fn moved(&self, step: impl Fn(usize) -> f64, limit: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let Self { chart, factors } = self;
        let mut x: Vec<f64> = factors.iter().enumerate().map(|(at, factor)| factor + step(at)).collect();
        for k in (0..chart.pivots).rev() {
            let at = chart.order[(k, k)];
            let grown = step(at).exp();
            let p = if k == 0 { limit(at, factors[at] * grown) } else { factors[at] * grown };
            x[at] = p;
            chart.complement(k).for_each(|[at, c, r]| x[at] += p * x[c] * x[r]);
            chart.multipliers(k).for_each(|at| x[at] *= p);
        }
        x
    }

    /// The step in the coordinates that leads to `other`.
    pub fn step_to(&self, other: &Self) -> Vector {
        let mut step = Vector::from_fn(self.factors.len(), |at, _| other.factors[at] - self.factors[at]);
        for at in self.chart.pivot_variables() {
            step[at] = (other.factors[at] / self.factors[at]).abs().ln();
        }
        step
    }

    /// From a small step in the coordinates to the same in the variables.
    pub fn push(&self, d: &mut [f64]) {
        let Self { chart, factors: f } = self;
        for k in (0..chart.pivots).rev() {
            let pivot = chart.order[(k, k)];
            let (p, growth) = (f[pivot], d[pivot]);
            for [at, c, r] in chart.complement(k) {
                d[at] += p * (growth * f[c] * f[r] + d[c] * f[r] + f[c] * d[r]);
            }
            chart.multipliers(k).for_each(|at| d[at] = p * (growth * f[at] + d[at]));
            d[pivot] *= p;
        }
    }

    /// The inverse of [`Self::push`].
    pub fn lift(&self, d: &mut [f64]) {
        let Self { chart, factors: f } = self;
        for k in 0..chart.pivots {
            let pivot = chart.order[(k, k)];
            let (p, growth) = (f[pivot], d[pivot] / f[pivot]);
            d[pivot] = growth;
            chart.multipliers(k).for_each(|at| d[at] = d[at] / p - growth * f[at]);
            for [at, c, r] in chart.complement(k) {
                d[at] -= p * (growth * f[c] * f[r] + d[c] * f[r] + f[c] * d[r]);
            }
        }
    }

    /// From a gradient in the variables to the same in the coordinates: the transpose of [`Self::push`].
    pub fn pull(&self, mut gradient: Vector) -> Vector {
        let (Self { chart, factors: f }, g) = (self, gradient.as_mut_slice());
        for k in 0..chart.pivots {
            let pivot = chart.order[(k, k)];
            let mut along = g[pivot] + chart.multipliers(k).map(|at| g[at] * f[at]).sum::<f64>();
            for [at, c, r] in chart.complement(k) {
                along += g[at] * f[c] * f[r];
                g[c] += g[at] * f[r];
                g[r] += g[at] * f[c];
            }
            g[pivot] = f[pivot] * along;
            chart.multipliers(k).for_each(|at| g[at] *= f[pivot]);
        }
        gradient
    }

    /// The present size of each coordinate, where no variable counts as smaller than `least` says.
    pub fn sizes(&self, least: impl Fn(usize) -> f64) -> Vector {
        let Self { chart, factors: f } = self;
        let mut sizes = Vector::from_fn(f.len(), |at, _| f[at].abs().max(least(at)));
        for (k, pivot) in chart.pivot_variables().enumerate() {
            let unit = f[pivot].abs().min(least(pivot) / LEAST_MULTIPLIER);
            chart.multipliers(k).for_each(|at| sizes[at] = f[at].abs().max(least(at) / unit));
            sizes[pivot] = 1.0;
        }
        sizes
    }

    /// Rewrites each column, a step in these coordinates, as the same step in those of `other`.
    pub fn carry(&self, other: &Self, steps: &mut Mat) {
        for step in steps.as_mut_slice().chunks_exact_mut(self.factors.len()) {
            self.push(step);
            other.lift(step);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;

    fn grid() -> Grid {
        Grid { variables: DMatrix::from_fn(3, 4, |i, j| i + 3 * j), sizes: vec![1.0; 12] }
    }

    #[test]
    fn growing_a_pivot_leaves_the_moderate_part_alone() {
        let mut random = Random::new(1, 0);
        let (large, small) = (random.matrix(3, 1) * random.matrix(1, 4) * 1e6, random.matrix(3, 4) * 0.1);
        let x = large + small;
        let chart = Chart::default().successor(&grid(), x.as_slice()).unwrap();
        assert!(chart.pivots == 1 && chart.successor(&grid(), x.as_slice()).is_none());
        let moved = chart.at(x.as_slice()).moved(|at| f64::from(at == chart.order[0]), |_, pivot| pivot);
        let [before, after] = [x, Mat::from_vec(3, 4, moved)].map(|m| m.singular_values());
        assert!(
            (after[0] / before[0] - 1f64.exp()).abs() < 1e-5 && (after[1] / before[1] - 1.0).abs() < 1e-5
        );
    }

    #[test]
    fn the_derivatives_are_those_of_a_move() {
        let mut random = Random::new(2, 0);
        let x = random.matrix(12, 1) * 1e3;
        let [step, gradient] = [(); 2].map(|()| Vector::from_fn(12, |_, _| random.normal()));
        let chart = Chart::default().successor(&grid(), x.as_slice()).unwrap();
        let (frame, mut pushed) = (chart.at(x.as_slice()), step.clone());
        frame.push(pushed.as_mut_slice());
        let moved = frame.moved(|at| 1e-7 * step[at], |_, pivot| pivot);
        assert!((frame.step_to(&chart.at(&moved)) * 1e7 - &step).norm() < 1e-4);
        assert!(((Vector::from(moved) - x.column(0)) * 1e7 - &pushed).norm() < 1e-5 * pushed.norm());
        assert!((frame.pull(gradient.clone()).dot(&step) / gradient.dot(&pushed) - 1.0).abs() < 1e-10);
        frame.lift(pushed.as_mut_slice());
        assert!(chart.pivots == 3 && (pushed - step).norm() < 1e-9);
    }
}
