//! Complex polynomials on a box, by their Bernstein coefficients in intervals.

use nalgebra::DMatrix;

use crate::certify::ball::{Ball, Balls};
use crate::linalg::{C64, Mat};

/// Covers whatever underflow loses in one number.
const UNDERFLOW: f64 = 1e-290;

/// The numbers within `radius` of `center`.
#[derive(Clone, Copy, Default)]
pub(super) struct Interval {
    pub center: f64,
    pub radius: f64,
}

impl Interval {
    /// `weight · (self + other)`, where the weight is a power of two.
    #[inline]
    pub fn sum(self, other: Self, weight: f64) -> Self {
        let center = weight * (self.center + other.center);
        let radius = weight * (self.radius + other.radius) + f64::EPSILON * center.abs() + UNDERFLOW;
        Self { center, radius: radius * (1.0 + 4.0 * f64::EPSILON) }
    }
}

/// A variable that is `top / bottom`, each of which runs in a line between its two numbers. That can reach infinity.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub degree: usize,
    pub top: [f64; 2],
    pub bottom: [f64; 2],
}

impl Axis {
    /// Column k holds the Bernstein coefficients of `topᵏ bottomⁿ⁻ᵏ`.
    fn basis(self) -> Balls {
        (1..=self.degree).fold(Balls::identity(1), |lower, n| {
            let shares = |offset: usize| {
                let share = |i: usize, j: usize| {
                    if i == j + offset { [n - i, i][offset] as f64 / n as f64 } else { 0.0 }
                };
                Balls(Mat::from_fn(n + 1, n, share).map(|share| Ball::around(share, f64::EPSILON * share)))
            };
            let raise = |[start, end]: [f64; 2]| shares(0).scaled(start).plus(end, &shares(1));
            raise(self.bottom).times(&lower).beside(&raise(self.top).times(&lower.columns(&[n - 1])))
        })
    }
}

/// Some polynomials in the same variables. Each Bernstein coefficient holds the real and the imaginary part of each.
#[derive(Clone)]
pub(crate) struct Patch {
    /// The degree in each variable. The first changes fastest from one coefficient to the next.
    pub degrees: Vec<usize>,
    /// The real numbers of one coefficient.
    width: usize,
    numbers: Vec<Interval>,
}

impl Patch {
    /// From the coefficients of the powers, where the first axis changes fastest and the polynomial slowest.
    pub(super) fn new(axes: &[Axis], powers: &[Interval]) -> Self {
        let mut balls: Vec<_> = powers.iter().map(|own| Ball::around(own.center, own.radius)).collect();
        for axis in axes {
            // Each transposition brings the next axis to the front.
            let lines = DMatrix::from_vec(axis.degree + 1, powers.len() / (axis.degree + 1), balls);
            balls = Balls(lines).transposed().times(&axis.basis().transposed()).0.data.into();
        }
        let degrees: Vec<_> = axes.iter().map(|axis| axis.degree).collect();
        let numbers =
            balls.into_iter().map(|ball| Interval { center: ball.high, radius: ball.spread() }).collect();
        Self {
            width: powers.len() / degrees.iter().map(|degree| degree + 1).product::<usize>(),
            degrees,
            numbers,
        }
    }

    /// How many coefficients it has.
    pub fn count(&self) -> usize {
        self.numbers.len() / self.width
    }

    /// What one look at all its numbers costs.
    pub fn work(&self) -> usize {
        self.numbers.len()
    }

    /// How far apart the coefficients along an axis are.
    pub fn stride(&self, axis: usize) -> usize {
        self.degrees[..axis].iter().map(|degree| degree + 1).product()
    }

    /// The place of a coefficient along an axis.
    pub fn position(&self, coefficient: usize, axis: usize) -> usize {
        coefficient / self.stride(axis) % (self.degrees[axis] + 1)
    }

    /// One coefficient of one polynomial, and how far from that it may be.
    #[inline]
    pub fn at(&self, coefficient: usize, polynomial: usize) -> (C64, f64) {
        let first = coefficient * self.width + 2 * polynomial;
        let (re, im) = (self.numbers[first], self.numbers[first + 1]);
        (C64::new(re.center, im.center), re.radius + im.radius)
    }

    /// The same on the two halves of an axis, by de Casteljau's algorithm.
    pub fn halves(self, axis: usize) -> [Self; 2] {
        let (degree, step) = (self.degrees[axis], self.width * self.stride(axis));
        let (mut lower, mut upper) = (self.clone(), self);
        let length = step * (degree + 1);
        for (lower, upper) in lower.numbers.chunks_mut(length).zip(upper.numbers.chunks_mut(length)) {
            for round in 1..=degree {
                for k in 0..(degree + 1 - round) * step {
                    upper[k] = upper[k].sum(upper[k + step], 0.5);
                }
                lower[round * step..][..step].copy_from_slice(&upper[..step]);
            }
        }
        [lower, upper]
    }
}
