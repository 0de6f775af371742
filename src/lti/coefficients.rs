//! Polynomials whose coefficients are held to twice the working precision.
//!
//! Near a cluster of roots the terms of a polynomial cancel in all but their last digits, so one more rounding of
//! a coefficient would already be another plant.

use std::ops::{Add, Div, Mul, Sub};

use super::polynomial::ROUNDING;
use crate::linalg::C64;

/// A number and what rounding it left out (Dekker's double-length arithmetic).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct DoubleDouble(f64, f64);

impl DoubleDouble {
    fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self(high, (a - (high - from_b)) + (b - from_b))
    }
}

impl From<f64> for DoubleDouble {
    fn from(value: f64) -> Self {
        Self(value, 0.0)
    }
}

impl Add for DoubleDouble {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let Self(high, low) = Self::sum(self.0, other.0);
        Self::sum(high, low + self.1 + other.1)
    }
}

impl Sub for DoubleDouble {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.add(Self(-other.0, -other.1))
    }
}

impl Mul for DoubleDouble {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let high = self.0 * other.0;
        Self::sum(high, self.0.mul_add(other.0, -high) + self.0 * other.1 + self.1 * other.0)
    }
}

impl Div for DoubleDouble {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let high = self.0 / other.0;
        Self::sum(high, (self - other * high.into()).0 / other.0)
    }
}

/// A coefficient, and the size of the terms that add up to it.
type Term = (DoubleDouble, f64);

fn term(value: DoubleDouble) -> Term {
    (value, value.0.abs())
}

/// A real polynomial, highest power first.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Polynomial {
    terms: Vec<Term>,
    /// Whether the user gave each coefficient, rounded on its own. A product of factors is known better than that.
    pub is_written_out: bool,
}

impl Polynomial {
    pub fn new(coefficients: &[f64]) -> Self {
        Self { terms: coefficients.iter().map(|c| term((*c).into())).collect(), is_written_out: true }
    }

    /// The monic factor with this root, and with its conjugate if it has one.
    pub fn with_root(root: C64) -> Self {
        if root.im == 0.0 {
            return Self::new(&[1.0, -root.re]);
        }
        let (mut factor, re, im) =
            (Self::new(&[1.0, -2.0 * root.re]), DoubleDouble::from(root.re), root.im.into());
        factor.terms.push(term(re * re + DoubleDouble::mul(im, im)));
        factor
    }

    pub fn rounded(&self) -> Vec<f64> {
        self.terms.iter().map(|term| term.0.0).collect()
    }

    /// The leading coefficient, the monic factor with no root at 0, and the number of roots there.
    /// `None` for the zero polynomial.
    pub fn split(&self) -> Option<(f64, Self, usize)> {
        let is_present = |term: &Term| term.0.0 != 0.0;
        let (first, last) =
            (self.terms.iter().position(is_present)?, self.terms.iter().rposition(is_present)?);
        let lead = self.terms[first].0.0;
        let terms = self.terms[first..=last].iter().map(|(c, size)| (*c / lead.into(), size / lead.abs()));
        Some((lead, Self { terms: terms.collect(), ..*self }, self.terms.len() - 1 - last))
    }

    /// The sum, with zeros where only the rounding of the terms is left.
    pub fn plus(&self, other: &Self) -> Self {
        let (long, short) = if self.terms.len() < other.terms.len() { (other, self) } else { (self, other) };
        let mut terms = long.terms.clone();
        for (total, term) in terms.iter_mut().rev().zip(short.terms.iter().rev()) {
            *total = (total.0 + term.0, total.1 + term.1);
        }
        terms
            .iter_mut()
            .filter(|(c, size)| c.0.abs() < ROUNDING * size)
            .for_each(|term| *term = Term::default());
        Self { terms, is_written_out: self.is_written_out && other.is_written_out }
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut terms = vec![Term::default(); self.terms.len() + other.terms.len() - 1];
        for (k, a) in self.terms.iter().enumerate() {
            for (total, b) in terms[k..].iter_mut().zip(&other.terms) {
                *total = (total.0 + a.0 * b.0, total.1 + a.1 * b.1);
            }
        }
        let is_power = |factor: &Self| factor.terms[1..].iter().all(|term| term.1 == 0.0);
        let keeps = |factor: &Self, by: &Self| factor.is_written_out && is_power(by);
        Self { terms, is_written_out: keeps(self, other) || keeps(other, self) }
    }

    /// The quotient by a divisor that leaves only rounding. Each coefficient comes from the end of the polynomial
    /// that gives it more accurately, so neither the larger nor the smaller roots suffer.
    pub fn over(&self, divisor: &Self) -> Self {
        let reversed = |terms: &[Term]| terms.iter().rev().copied().collect::<Vec<_>>();
        let downward = long_division(&self.terms, &divisor.terms);
        let upward = reversed(&long_division(&reversed(&self.terms), &reversed(&divisor.terms)));
        let better = |(down, up): (Term, Term)| term(if up.1 < down.1 { up.0 } else { down.0 });
        Self { terms: downward.into_iter().zip(upward).map(better).collect(), ..*self }
    }

    /// The same polynomial with each coefficient moved by at most `share` of itself, in no pattern.
    pub fn nudged(&self, share: f64) -> Self {
        let nudge =
            |(k, &(c, size)): (usize, &Term)| (c + (share * ((k * k) as f64).sin() * c.0).into(), size);
        Self { terms: self.terms.iter().enumerate().map(nudge).collect(), ..*self }
    }

    /// The Taylor coefficients at `x`, from the value up, each with the size of its terms.
    pub fn taylor(&self, x: C64) -> impl Iterator<Item = (C64, f64)> + use<> {
        let mut rest: Vec<_> =
            self.terms.iter().map(|&(c, size)| (c, DoubleDouble::default(), size)).collect();
        let (u, v, length) = (DoubleDouble::from(x.re), DoubleDouble::from(x.im), x.norm());
        std::iter::from_fn(move || {
            for k in 1..rest.len() {
                let ((re, im, size), next) = (rest[k - 1], rest[k]);
                rest[k] = (next.0 + re * u - im * v, next.1 + re * v + im * u, next.2 + size * length);
            }
            rest.pop().map(|(re, im, size)| (C64::new(re.0, im.0), size))
        })
    }
}

fn long_division(dividend: &[Term], divisor: &[Term]) -> Vec<Term> {
    let (mut rest, count) = (dividend.to_vec(), dividend.len() + 1 - divisor.len());
    for k in 0..count {
        let (value, size) = (rest[k].0 / divisor[0].0, rest[k].1 / divisor[0].1);
        rest[k] = (value, size);
        for (later, by) in rest[k + 1..].iter_mut().zip(&divisor[1..]) {
            *later = (later.0 - value * by.0, later.1 + size * by.1);
        }
    }
    rest.truncate(count);
    rest
}
