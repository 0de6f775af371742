//! The least `σmax(D M D⁻¹)` over D with one positive number for each block, by Newton's method on their logarithms.
//!
//! The norm is convex in those, but has a kink where its singular value is multiple. Schatten norms of rising powers
//! stand in for it, and their Hessians follow from second-order perturbation of the pencil `(Mᴴ D² M, D²)`.

use std::ops::Range;

use super::scaling::BlockStructure;
use crate::linalg::{C64, CMat, CVector, Mat, Vector, right_vectors};

/// The powers of the Schatten norms, in turn. A higher one is nearer to σmax, and harder to minimize.
const POWERS: [f64; 6] = [32.0, 512.0, 8e3, 1.3e5, 2e6, 6e7];
/// The most steps for each power, and for a start that is expected to be near the minimum.
const STEPS: usize = 50;
const WARM_STEPS: usize = 6;
/// The promised decrease of the norm's logarithm that ends the steps.
const LEAST_DECREASE: f64 = 1e-10;
/// The norm is nearly linear far from its minimum, so no logarithm moves by more than this in one step.
const LONGEST_STEP: f64 = 2.0;
/// A singular value that adds less than e^−this of the largest one's term to the norm's sum is left out.
const NEGLIGIBLE: f64 = 16.0;
/// Squares of singular values that differ by less than this share are equal.
const EQUAL: f64 = 1e-13;

/// A matrix under one scaling, with its singular vectors.
pub(crate) struct Scaled {
    /// The logarithm of the number in D for each block.
    pub logs: Vector,
    /// The squares of the singular values, descending.
    squares: Vec<f64>,
    /// The right singular vectors, and the scaled matrix times them.
    v: CMat,
    image: CMat,
    /// The power of the Schatten norm that it last stood for.
    power: f64,
}

/// The inner product of two columns over some of their rows.
fn overlap(m: &CMat, rows: &Range<usize>, i: usize, j: usize) -> C64 {
    let column = |k: usize| &m.as_slice()[k * m.nrows()..][rows.clone()];
    column(i).iter().zip(column(j)).fold(C64::ZERO, |sum, (own, other)| sum + own * other.conj())
}

impl Scaled {
    /// `near` holds the singular vectors of a nearby matrix.
    fn new(
        structure: &BlockStructure,
        m: &CMat,
        logs: Vector,
        power: f64,
        near: Option<&CMat>,
    ) -> Option<Self> {
        let (mut v, mut image) =
            right_vectors(&structure.apply(m, logs.map(f64::exp).as_slice()), near).ok()?;
        let mut squares: Vec<_> = image.column_iter().map(|column| column.norm_squared()).collect();
        // They are nearly in order already.
        for (i, j) in (0..v.ncols()).flat_map(|i| (i + 1..m.ncols()).map(move |j| (i, j))) {
            if squares[j] > squares[i] {
                squares.swap(i, j);
                v.swap_columns(i, j);
                image.swap_columns(i, j);
            }
        }
        Some(Self { logs, squares, image, v, power })
    }

    /// `σmax(D M D⁻¹)`.
    pub fn norm(&self) -> f64 {
        self.squares.first().map_or(0.0, |square| square.sqrt())
    }

    /// What each leading singular value adds to the Schatten norm's sum, beside the 1 of the largest.
    fn terms(&self) -> impl Iterator<Item = f64> {
        // Most values fail this cheaper test, since ln x ≤ x − 1.
        let is_near = |square: &&f64| 0.5 * self.power * (1.0 - **square / self.squares[0]) < NEGLIGIBLE;
        let term = |square: &f64| {
            if *square == self.squares[0] { 1.0 } else { (square / self.squares[0]).powf(0.5 * self.power) }
        };
        self.squares.iter().take_while(is_near).map(term).take_while(|term| *term > (-NEGLIGIBLE).exp())
    }

    /// The weight of each leading singular value in the slope of the least norm. They add up to 1.
    pub fn shares(&self) -> Vec<f64> {
        let sum: f64 = self.terms().sum();
        self.terms().map(|term| term / sum).collect()
    }

    /// The left and the right vector of one singular value.
    pub fn vectors(&self, i: usize) -> (CVector, CVector) {
        (self.image.column(i).unscale(self.squares[i].sqrt()), self.v.column(i).into())
    }

    /// The share of the norm's slope that comes from the first so many rows.
    pub fn share_of_rows(&self, rows: usize) -> f64 {
        let part =
            |(i, share): (usize, f64)| share * overlap(&self.image, &(0..rows), i, i).re / self.squares[i];
        self.shares().into_iter().enumerate().map(part).sum()
    }

    fn log_norm(&self) -> f64 {
        self.norm().ln() + self.terms().sum::<f64>().ln() / self.power
    }

    /// The gradient and the Hessian of `ln σᵢ²`, in the logarithms of D².
    fn derivatives_of(&self, structure: &BlockStructure, i: usize) -> (Vector, Mat) {
        let (count, square) = (structure.blocks.len(), self.squares[i]);
        let inputs = |k: usize, j: usize| overlap(&self.v, &structure.blocks[k].columns, i, j);
        let coupling = CMat::from_fn(count, self.squares.len(), |k, j| {
            overlap(&self.image, &structure.blocks[k].rows, i, j) / square - inputs(k, j)
        });
        let gradient = Vector::from_fn(count, |k, _| coupling[(k, i)].re);
        let driven = Vector::from_fn(count, |k, _| inputs(k, i).re);
        let repulsion = |j: usize| match 1.0 - self.squares[j] / square {
            _ if j == i => 0.0,
            gap if gap.abs() < EQUAL => 0.5 * self.power,
            gap => 2.0 / gap,
        };
        let hessian = Mat::from_fn(count, count, |k, l| {
            let pairs = (0..self.squares.len())
                .map(|j| repulsion(j) * (coupling[(k, j)] * coupling[(l, j)].conj()).re);
            let own = f64::from(k == l) * gradient[k] - gradient[k] * (driven[l] + gradient[l]);
            own - gradient[l] * driven[k] + pairs.sum::<f64>()
        });
        (gradient, hessian)
    }

    /// Newton's step in the logarithms of D, and the slope of the [`Self::log_norm`] along it.
    fn step(&self, structure: &BlockStructure) -> (Vector, f64) {
        let (count, shares) = (structure.blocks.len(), self.shares());
        let each: Vec<_> = (0..shares.len()).map(|i| self.derivatives_of(structure, i)).collect();
        let gradient =
            each.iter().zip(&shares).fold(Vector::zeros(count), |sum, (own, share)| sum + &own.0 * *share);
        // A common factor changes nothing, so that direction gets a curvature of its own.
        let mut hessian = Mat::repeat(count, count, 1.0) + Mat::identity(count, count) * LEAST_DECREASE;
        for ((own_gradient, own_hessian), share) in each.iter().zip(&shares) {
            let apart = own_gradient - &gradient;
            hessian += own_hessian * *share;
            hessian.ger(0.5 * self.power * share, &apart, &apart, 1.0);
        }
        let step = hessian.cholesky().map_or(gradient.clone(), |factor| factor.solve(&gradient)) * -0.5;
        let step = &step / (step.amax() / LONGEST_STEP).max(1.0);
        let slope = step.dot(&gradient);
        (step, slope)
    }

    /// Takes steps with Armijo's backtracking, and says whether they reached the minimum.
    fn descend(&mut self, structure: &BlockStructure, m: &CMat, steps: usize) -> bool {
        for _ in 0..steps {
            let ((step, slope), level) = (self.step(structure), self.log_norm());
            if slope.is_nan() || -slope < LEAST_DECREASE {
                return true;
            }
            let next = (0..steps as i32).map(|k| 0.3f64.powi(k)).find_map(|length| {
                let next = Self::new(structure, m, &self.logs + &step * length, self.power, Some(&self.v))?;
                (next.log_norm() <= level + 1e-4 * length * slope).then_some(next)
            });
            let Some(next) = next else { return false };
            *self = next;
        }
        false
    }
}

impl BlockStructure {
    /// The best scaling, or any whose norm is below `enough`. `guess` is that of a nearby matrix.
    /// `None` after a breakdown.
    pub fn best_scaling(&self, m: &CMat, guess: Option<&Scaled>, enough: f64) -> Option<Scaled> {
        let last = POWERS[POWERS.len() - 1];
        if let Some(mut warm) =
            guess.and_then(|near| Scaled::new(self, m, near.logs.clone(), last, Some(&near.v)))
            && (warm.norm() <= enough || warm.descend(self, m, WARM_STEPS))
        {
            return Some(warm);
        }
        let mut now = Scaled::new(self, m, self.balancing_logs(m), last, None)?;
        for power in POWERS {
            if now.norm() <= enough {
                break;
            }
            now.power = power;
            now.descend(self, m, STEPS);
            // Where only the largest singular value counts, the minimum is that of σmax too.
            if now.terms().count() == 1 {
                break;
            }
        }
        Some(now)
    }

    /// Osborne's iteration for the least Frobenius norm. A floor on the entries keeps a triangular matrix's D finite.
    pub(super) fn balancing_logs(&self, m: &CMat) -> Vector {
        let (n, floor) = (self.blocks.len(), 1e-100 * m.norm_squared() + f64::MIN_POSITIVE);
        let squares = Mat::from_fn(n, n, |i, j| {
            m.view_range(self.blocks[i].rows.clone(), self.blocks[j].columns.clone()).norm_squared() + floor
        });
        let mut weights = Vector::repeat(n, 1.0);
        for i in (1..n).chain((0..n).cycle().take(if n > 2 { 8 * n } else { 0 })) {
            let others = || (0..n).filter(|j| *j != i);
            let row: f64 = others().map(|j| squares[(i, j)] / weights[j]).sum();
            let column: f64 = others().map(|j| squares[(j, i)] * weights[j]).sum();
            weights[i] = (column / row).sqrt();
        }
        weights.map(|weight| 0.5 * weight.ln())
    }
}
