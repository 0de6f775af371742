//! Matrices of balls: each entry is known to lie within a radius of a center that has about 32 digits.

use rayon::prelude::*;

use crate::linalg::{Mat, widest};

/// Covers whatever underflow loses in one entry.
const UNDERFLOW: f64 = 1e-250;

/// The numbers within `radius` of `high + low`, where `low` is under one rounding of `high`.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Ball {
    pub high: f64,
    low: f64,
    radius: f64,
}

impl Ball {
    pub fn around(high: f64, radius: f64) -> Self {
        Self { high, low: 0.0, radius }
    }

    /// No less than the distance from `high` to any member.
    pub fn spread(self) -> f64 {
        (self.low.abs() + self.radius) * (1.0 + 4.0 * f64::EPSILON)
    }

    /// No less than the absolute value of any member.
    pub fn magnitude(self) -> f64 {
        (self.high.abs() + self.spread()) * (1.0 + 4.0 * f64::EPSILON)
    }
}

impl From<f64> for Ball {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0, radius: 0.0 }
    }
}

/// `a + b` rounded, and exactly what the rounding lost (Knuth).
#[inline(always)]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let share = sum - a;
    (sum, (a - (sum - share)) + (b - share))
}

/// A sum of products, by the compensated dot product of Ogita, Rump and Oishi.
#[derive(Clone, Copy, Default)]
struct Sum {
    high: f64,
    low: f64,
    /// The sum of the products' sizes, and of the error that the factors' radii allow.
    size: f64,
    radius: f64,
    terms: f64,
}

impl Sum {
    #[inline(always)]
    fn add(&mut self, a: Ball, b: Ball) {
        if a == Ball::default() || b == Ball::default() {
            return;
        }
        let product = a.high * b.high;
        let (high, lost) = two_sum(self.high, product);
        self.high = high;
        self.low += lost + (a.high.mul_add(b.high, -product) + (a.high * b.low + a.low * b.high));
        self.size += product.abs();
        self.radius += a.high.abs() * b.radius + a.radius * (b.high.abs() + b.radius);
        self.terms += 1.0;
    }

    /// `low` gathers at most (k + 3) u · size in k + 3 roundings of u = ε/2 each. The bound below is four times
    /// their product, which also covers the dropped `a.low · b.low`.
    fn finish(self) -> Ball {
        let (high, low) = two_sum(self.high, self.low);
        let roundings = (self.terms + 3.0) * f64::EPSILON;
        let radius = (self.radius + roundings * roundings * self.size) * (1.0 + 2.0 * roundings);
        Ball { high, low, radius: radius + self.terms * UNDERFLOW }
    }
}

#[derive(Clone)]
pub struct Balls(pub nalgebra::DMatrix<Ball>);

impl std::fmt::Debug for Ball {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ± {}", self.high, self.spread())
    }
}

impl Balls {
    pub fn exact(matrix: &Mat) -> Self {
        Self(matrix.map(Ball::from))
    }

    pub fn identity(n: usize) -> Self {
        Self::exact(&Mat::identity(n, n))
    }

    pub fn centers(&self) -> Mat {
        self.0.map(|ball| ball.high)
    }

    pub fn transposed(&self) -> Self {
        Self(self.0.transpose())
    }

    pub fn times(&self, other: &Self) -> Self {
        let (rows, columns) = (self.0.nrows(), other.0.ncols());
        let column = |j: usize| {
            let mut sums = vec![Sum::default(); rows];
            for (k, weight) in
                other.0.column(j).iter().enumerate().filter(|(_, weight)| **weight != Ball::default())
            {
                // The wide instruction set has the fused multiply-add that is otherwise a call.
                widest(
                    #[inline(always)]
                    || {
                        for (sum, entry) in sums.iter_mut().zip(&self.0.as_slice()[k * rows..]) {
                            sum.add(*entry, *weight);
                        }
                    },
                );
            }
            sums.into_iter().map(Sum::finish)
        };
        let entries = (0..columns).into_par_iter().with_min_len(64).flat_map_iter(column).collect();
        Self(nalgebra::DMatrix::from_vec(rows, columns, entries))
    }

    /// `self + weight · other`.
    pub fn plus(&self, weight: f64, other: &Self) -> Self {
        Self(self.0.zip_map(&other.0, |a, b| {
            let mut sum = Sum::default();
            sum.add(a, 1.0.into());
            sum.add(b, weight.into());
            sum.finish()
        }))
    }

    pub fn scaled(&self, weight: f64) -> Self {
        Self(self.0.map(|_| Ball::default())).plus(weight, self)
    }

    /// `[self other]`.
    pub fn beside(&self, other: &Self) -> Self {
        let entries = self.0.iter().chain(other.0.iter()).copied();
        Self(nalgebra::DMatrix::from_iterator(self.0.nrows(), self.0.ncols() + other.0.ncols(), entries))
    }

    /// `self` on top of `other`.
    pub fn above(&self, other: &Self) -> Self {
        self.transposed().beside(&other.transposed()).transposed()
    }

    pub fn rows(&self, chosen: &[usize]) -> Self {
        Self(self.0.select_rows(chosen))
    }

    pub fn columns(&self, chosen: &[usize]) -> Self {
        Self(self.0.select_columns(chosen))
    }

    /// No less than the largest row sum of absolute values. NaN counts as infinite.
    pub fn norm_bound(&self) -> f64 {
        let sums = self.0.row_iter().map(|row| row.iter().map(|ball| ball.magnitude()).sum::<f64>());
        let largest = sums.fold(0.0, |top, sum| if sum.is_nan() { f64::INFINITY } else { sum.max(top) });
        largest * (1.0 + (self.0.ncols() + 2) as f64 * f64::EPSILON)
    }

    /// With each radius raised by this share of its entry.
    pub fn blurred(&self, share: f64) -> Self {
        Self(self.0.map(|ball| Ball { radius: ball.radius + share * ball.magnitude(), ..ball }))
    }

    /// With the radii of each column raised by its entry of `by`.
    pub fn widened(&self, by: &[f64]) -> Self {
        let widen = |_, j: usize, ball: Ball| Ball {
            radius: (ball.radius + by[j]) * (1.0 + 2.0 * f64::EPSILON),
            ..ball
        };
        Self(self.0.map_with_location(widen))
    }
}
