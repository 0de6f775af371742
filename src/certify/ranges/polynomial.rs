//! Polynomials in variables that lie between −1 and 1, in whole numbers of any length, with a bound on their error.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

use nalgebra::DMatrix;
use num_bigint::BigInt;
use num_traits::{Float, Signed, ToPrimitive, Zero};
use rayon::prelude::*;

use super::obstacle::Obstacle;

/// The most variables, and the most products of two terms, which take about a tenth of a microsecond each.
pub(super) const VARIABLES: usize = 48;
const MOST_PRODUCTS: u64 = 60_000_000;

/// The power of each variable in one term.
pub(super) type Powers = [u8; VARIABLES];

/// A function that is everywhere within `radius` of the sum of its terms. Both count in units of `2^exponent`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Polynomial {
    /// The largest first.
    terms: Vec<(Powers, BigInt)>,
    radius: BigInt,
    /// The sum of the terms' absolute values, which no value of their sum exceeds.
    size: BigInt,
    exponent: i64,
}

/// `value · 2^places`, rounded down.
fn shifted(value: BigInt, places: i64) -> BigInt {
    if places < 0 { value >> places.unsigned_abs() } else { value << places.unsigned_abs() }
}

/// `value · 2^places` to within two roundings, unless it underflows.
fn to_float(value: &BigInt, places: i64) -> f64 {
    let length = value.bits() as i64;
    let leading = shifted(value.clone(), 64 - length).to_f64().unwrap_or(f64::NAN);
    leading * 2f64.powi(-64) * 2f64.powi((length + places).clamp(-2000, 2000) as i32)
}

impl Polynomial {
    fn new(mut terms: Vec<(Powers, BigInt)>, radius: BigInt, exponent: i64) -> Self {
        terms.retain(|term| !term.1.is_zero());
        terms.sort_by_key(|term| (std::cmp::Reverse(term.1.bits()), term.0));
        Self { size: terms.iter().map(|term| term.1.abs()).sum(), terms, radius, exponent }
    }

    /// A finite number, exactly.
    pub fn number(value: f64) -> Self {
        let (digits, exponent, sign) = value.integer_decode();
        Self::new(vec![([0; VARIABLES], BigInt::from(digits) * sign)], BigInt::ZERO, exponent.into())
    }

    /// A variable times a number.
    pub(super) fn variable(index: usize, factor: f64) -> Self {
        let mut own = Self::number(factor);
        own.terms.iter_mut().for_each(|term| term.0[index] = 1);
        own
    }

    /// Any function that is no larger than this.
    pub(super) fn within(bound: f64) -> Self {
        let Self { size, exponent, .. } = Self::number(bound);
        Self::new(Vec::new(), size, exponent)
    }

    pub(super) fn is_zero(&self) -> bool {
        self.terms.is_empty() && self.radius.is_zero()
    }

    /// Whether it is zero but for rounding.
    pub(super) fn is_rounding(&self) -> bool {
        self.terms.is_empty()
    }

    /// Whether its error is under 2^−bits of its size.
    pub(super) fn is_sharp(&self, bits: u64) -> bool {
        self.size.bits() > self.radius.bits() + bits || self.radius.is_zero()
    }

    /// Its sign, if it is a constant whose sign is certain.
    pub(super) fn sign(&self) -> Option<f64> {
        let [(powers, value)] = &self.terms[..] else { return None };
        (*powers == [0; VARIABLES] && self.size > self.radius)
            .then(|| if value.is_positive() { 1.0 } else { -1.0 })
    }

    /// A power of two that none of its values reaches.
    pub(super) fn ceiling(&self) -> i64 {
        self.exponent + self.size.bits().max(self.radius.bits()) as i64 + 1
    }

    /// No less than any of its absolute values.
    pub(super) fn magnitude(&self) -> f64 {
        to_float(&(&self.size + &self.radius), self.exponent) * (1.0 + 4.0 * f64::EPSILON) + f64::MIN_POSITIVE
    }

    /// Its terms and its radius times `2^places`, each to within two roundings.
    pub(super) fn floats(&self, places: i64) -> (impl Iterator<Item = (&Powers, f64)>, f64) {
        let float = move |value| to_float(value, self.exponent + places);
        (self.terms.iter().map(move |(powers, value)| (powers, float(value))), float(&self.radius))
    }

    /// With the terms that are no larger than `least` moved into the radius.
    fn swept(mut self, least: &BigInt) -> Self {
        self.radius += self
            .terms
            .extract_if(.., |term| term.1.magnitude() <= least.magnitude())
            .map(|term| term.1.abs())
            .sum::<BigInt>();
        Self::new(self.terms, self.radius, self.exponent)
    }

    /// Without the terms that are under 2^−bits of its size.
    pub(super) fn truncated(&self, bits: u64) -> Self {
        self.clone().swept(&(&self.size >> bits))
    }

    /// The factor of one power of a variable. The error goes with the power 0.
    fn factor_of(&self, variable: usize, power: u8) -> Self {
        let mut terms: Vec<_> = self.terms.iter().filter(|term| term.0[variable] == power).cloned().collect();
        terms.iter_mut().for_each(|term| term.0[variable] = 0);
        Self::new(terms, if power == 0 { self.radius.clone() } else { BigInt::ZERO }, self.exponent)
    }
}

/// Arithmetic that keeps so many bits. Past its limit of work every result is void, and [`Self::check`] says so.
pub(crate) struct Arithmetic {
    pub(super) bits: i64,
    products: AtomicU64,
}

impl Arithmetic {
    pub(super) fn new(bits: i64) -> Self {
        Self { bits, products: AtomicU64::new(0) }
    }

    pub(super) fn check(&self) -> Result<(), Obstacle> {
        if self.products.load(Ordering::Relaxed) > MOST_PRODUCTS { Err(Obstacle::TooLarge) } else { Ok(()) }
    }

    /// A sum of products. Each product of two terms is rounded once, by less than one unit.
    pub(super) fn dot<'a>(
        &self,
        pairs: impl IntoIterator<Item = (&'a Polynomial, &'a Polynomial)>,
    ) -> Polynomial {
        let pairs: Vec<_> = pairs.into_iter().filter(|(a, b)| !(a.is_zero() || b.is_zero())).collect();
        let Some(top) = pairs.iter().map(|(a, b)| a.ceiling() + b.ceiling()).max() else {
            return Polynomial::default();
        };
        let (unit, mut sums, mut radius) = (top - self.bits, HashMap::<Powers, BigInt>::new(), BigInt::ZERO);
        for (a, b) in pairs.into_iter().take_while(|_| self.check().is_ok()) {
            let places = a.exponent + b.exponent - unit;
            let error = &a.size * &b.radius + &a.radius * (&b.size + &b.radius);
            radius += shifted(error, places) + (a.terms.len() * b.terms.len() + 1);
            for (powers, value) in a.terms.iter().take_while(|_| self.check().is_ok()) {
                // The other products are under one unit, and so are only rounding.
                let counted =
                    b.terms.partition_point(|other| (value.bits() + other.1.bits()) as i64 + places > 0);
                self.products
                    .fetch_add((counted as u64 + 1) * (1 + self.bits as u64 / 512), Ordering::Relaxed);
                for (others, other) in &b.terms[..counted] {
                    *sums.entry(self.joined(powers, others)).or_default() += shifted(value * other, places);
                }
            }
        }
        Polynomial {
            terms: sums.into_iter().collect(),
            radius: radius.clone(),
            size: BigInt::ZERO,
            exponent: unit,
        }
        .swept(&radius)
    }

    fn joined(&self, first: &Powers, second: &Powers) -> Powers {
        let sum: Powers = std::array::from_fn(|k| first[k].saturating_add(second[k]));
        if sum.contains(&u8::MAX) {
            self.products.fetch_max(MOST_PRODUCTS + 1, Ordering::Relaxed);
        }
        sum
    }

    pub fn times(&self, a: &Polynomial, b: &Polynomial) -> Polynomial {
        self.dot([(a, b)])
    }

    /// `a + weight · b`.
    pub fn plus(&self, a: &Polynomial, weight: f64, b: &Polynomial) -> Polynomial {
        self.dot([(a, &Polynomial::number(1.0)), (b, &Polynomial::number(weight))])
    }

    /// The product of two matrices.
    pub(super) fn product(&self, a: &DMatrix<Polynomial>, b: &DMatrix<Polynomial>) -> DMatrix<Polynomial> {
        let (rows, columns) = (a.nrows(), b.ncols());
        let entry = |at: usize| self.dot((0..a.ncols()).map(|k| (&a[(at % rows, k)], &b[(k, at / rows)])));
        DMatrix::from_vec(
            rows,
            columns,
            (0..rows * columns).into_par_iter().with_min_len(16).map(entry).collect(),
        )
    }

    /// The reciprocal of a constant whose sign is certain.
    pub(super) fn reciprocal(&self, constant: &Polynomial) -> Option<Polynomial> {
        constant.sign()?;
        let Polynomial { terms, radius, size, exponent } = constant;
        let places = self.bits + size.bits() as i64;
        let one = shifted(1.into(), places);
        let error = &one * radius / (size * (size - radius)) + 2;
        Some(Polynomial::new(vec![(terms[0].0, one / &terms[0].1)], error, -places - exponent))
    }

    /// Puts `top / bottom` for a variable, and multiplies them all by the least power of `bottom` that clears it.
    pub(super) fn substitute(
        &self,
        all: &mut [Polynomial],
        variable: usize,
        [top, bottom]: [&Polynomial; 2],
    ) {
        let degree = all.iter().flat_map(|own| &own.terms).map(|term| term.0[variable]).max().unwrap_or(0);
        let mut powers = vec![Polynomial::number(1.0)];
        for _ in 0..degree {
            let highest = self.times(&powers[powers.len() - 1], top);
            powers = powers.iter().map(|power| self.times(power, bottom)).chain([highest]).collect();
        }
        for own in all.iter_mut().filter(|_| degree > 0) {
            let factors: Vec<_> = (0..=degree).map(|power| own.factor_of(variable, power)).collect();
            *own = self.dot(factors.iter().zip(&powers));
        }
    }
}
