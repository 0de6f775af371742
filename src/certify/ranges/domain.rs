//! Functions of the parameters in one box, as polynomials: rational ones, and the entries of a sampled system.
//!
//! Range k has the variable 2k for its parameter and 2k + 1 for its reciprocal. Each other divisor's reciprocal has a
//! variable too. All are scaled by powers of two to lie between −1 and 1.

use nalgebra::DMatrix;

use super::obstacle::Obstacle;
use super::patch::{Axis, Interval, Patch};
use super::polynomial::{Arithmetic, Polynomial, Powers, VARIABLES};
use crate::linalg::{Vector, balance};

/// The most ranges, whose variables leave room for as many divisors.
const MOST_RANGES: usize = VARIABLES / 3;
/// The most real numbers in a patch, of which a check holds one for each level of its splitting.
const MOST_NUMBERS: usize = 600_000;
/// The most terms of an exponential's series, and the bits of it that are worth their degree in a patch.
const MOST_TERMS: usize = 400;
const SERIES_BITS: u64 = 44;
/// A share that covers the rounding of the few steps in floating point behind a bound.
const ROUNDING: f64 = 1e-10;

pub(crate) struct Domain {
    pub arithmetic: Arithmetic,
    ranges: Vec<(f64, f64)>,
    /// The reciprocal of each further variable.
    divisors: Vec<Polynomial>,
    has_series: bool,
}

/// The exponent of the greatest power of two that is no larger than a positive number.
fn octave(value: f64) -> i32 {
    (value.to_bits() >> 52) as i32 - 1023
}

impl Domain {
    /// For arithmetic with so many bits.
    pub fn new(ranges: &[(f64, f64)], bits: i64) -> Result<Self, Obstacle> {
        let is_usual = |end: f64| end == 0.0 || (1e-100..1e100).contains(&end.abs());
        let fits = ranges.len() <= MOST_RANGES && ranges.iter().all(|own| is_usual(own.0) && is_usual(own.1));
        let own = Self {
            arithmetic: Arithmetic::new(bits),
            ranges: ranges.into(),
            divisors: Vec::new(),
            has_series: false,
        };
        if fits { Ok(own) } else { Err(Obstacle::TooLarge) }
    }

    /// The powers of two just under and just over the absolute values of a range, if it does not reach zero.
    fn scales(&self, range: usize) -> [f64; 2] {
        let (low, high) = (self.ranges[range].0.abs(), self.ranges[range].1.abs());
        [octave(low.min(high)), octave(low.max(high)) + 1].map(|exponent| 2f64.powi(exponent))
    }

    pub fn parameter(&self, range: usize) -> Polynomial {
        Polynomial::variable(2 * range, self.scales(range)[1])
    }

    pub fn over_parameter(&self, range: usize) -> Result<Polynomial, Obstacle> {
        let ((low, high), factor) = (self.ranges[range], self.scales(range)[0].recip());
        if low > 0.0 || high < 0.0 {
            Ok(Polynomial::variable(2 * range + 1, factor))
        } else {
            Err(Obstacle::Divisor)
        }
    }

    pub fn reciprocal(&mut self, divisor: &Polynomial) -> Result<Polynomial, Obstacle> {
        if let Some(constant) = self.arithmetic.reciprocal(divisor) {
            return Ok(constant);
        }
        let variable = Some(2 * MOST_RANGES + self.divisors.len()).filter(|own| *own < VARIABLES);
        let (variable, factor) =
            (variable.ok_or(Obstacle::TooLarge)?, 2f64.powi(-octave(self.least(divisor)?)));
        self.divisors.push(self.arithmetic.times(divisor, &Polynomial::number(factor)));
        Ok(Polynomial::variable(variable, factor))
    }

    /// A positive number under each absolute value of a function. That is a ratio of two polynomials, and so a
    /// weighted mean of the ratios of their Bernstein coefficients.
    fn least(&self, function: &Polynomial) -> Result<f64, Obstacle> {
        let patch = self.patch(vec![function.clone(), Polynomial::number(1.0)], 0, (0.0, 0.0))?;
        let sign = patch.at(0, 0).0.re.signum();
        let ratio = |k: usize| {
            let [top, bottom] = [0, 1].map(|part| patch.at(k, part));
            let least = sign * top.0.re - top.1 * (1.0 + ROUNDING);
            Some(least / (bottom.0.re.abs() + bottom.1) * (1.0 - ROUNDING)).filter(|ratio| *ratio > 1e-250)
        };
        (0..patch.count()).try_fold(1e250, |least, k| Some(ratio(k)?.min(least))).ok_or(Obstacle::Divisor)
    }

    /// From `[A B]` times the sample time, the `[Ad − I, Bd]` behind a zero-order hold: `Σ Aᵏ [A B] / (k + 1)!`.
    pub fn hold(&mut self, scaled: &DMatrix<Polynomial>) -> Result<DMatrix<Polynomial>, Obstacle> {
        self.has_series = true;
        let (arithmetic, a) = (&self.arithmetic, scaled.columns(0, scaled.nrows()).into_owned());
        let sizes = a.map(|entry| entry.magnitude());
        let weights = Vector::from(balance(&mut sizes.map(|size| if size > 1e-200 { size } else { 0.0 })));
        let norm = (sizes * &weights).component_div(&weights).max() * (1.0 + ROUNDING);
        let heights = |m: &DMatrix<Polynomial>| {
            let weighted =
                m.map_with_location(
                    |i, _, entry| if entry.is_zero() { 0.0 } else { entry.magnitude() / weights[i] },
                );
            Vector::from_iterator(m.ncols(), weighted.column_iter().map(|column| column.max()))
        };
        let (mut term, mut sum) = (scaled.clone(), scaled.clone());
        let negligible = heights(scaled) * 2f64.powi(-arithmetic.bits.min(800) as i32);
        for k in (2..MOST_TERMS).map(|k| k as f64).take_while(|_| norm.is_finite()) {
            let share = arithmetic.reciprocal(&Polynomial::number(k)).ok_or(Obstacle::Blurred)?;
            term = arithmetic.product(&a.map(|entry| arithmetic.times(&entry, &share)), &term);
            sum = sum.zip_map(&term, |sum, term| arithmetic.plus(&sum, 1.0, &term));
            // From here on each term is under half of the one before, so all the rest is under this one.
            let rest = heights(&term) * (1.0 + ROUNDING);
            if k >= 2.0 * norm && rest.iter().zip(&negligible).all(|(rest, negligible)| rest <= negligible) {
                let widen = |i: usize, j: usize, own| {
                    arithmetic.plus(&own, 1.0, &Polynomial::within(weights[i] * rest[j]))
                };
                return Ok(sum.map_with_location(widen));
            }
        }
        Err(Obstacle::TooLarge)
    }

    /// Multiplies them all by one factor that is nowhere zero, and that leaves only the variables of the ranges.
    fn clear(&self, all: &mut [Polynomial]) {
        for (k, divisor) in self.divisors.iter().enumerate().rev() {
            self.arithmetic.substitute(all, 2 * MOST_RANGES + k, [&Polynomial::number(1.0), divisor]);
        }
    }

    /// Their values where each parameter is least, times one factor.
    pub(super) fn at_corner(&self, mut all: Vec<Polynomial>) -> Vec<Polynomial> {
        self.clear(&mut all);
        for (k, (low, _)) in self.ranges.iter().enumerate() {
            let [under, over] = self.scales(k);
            let [under, over, low] = [under, over, *low].map(Polynomial::number);
            self.arithmetic.substitute(&mut all, 2 * k, [&low, &over]);
            self.arithmetic.substitute(&mut all, 2 * k + 1, [&under, &low]);
        }
        all
    }

    /// Polynomials in s of one `degree`, whose coefficients follow each other in `all`, at s = jω in a band. They are all
    /// multiplied by one real function that is nowhere zero. The frequency is the first axis.
    pub(super) fn patch(
        &self,
        mut all: Vec<Polynomial>,
        degree: usize,
        band: (f64, f64),
    ) -> Result<Patch, Obstacle> {
        self.clear(&mut all);
        all.iter_mut().filter(|_| self.has_series).for_each(|own| *own = own.truncated(SERIES_BITS));
        self.arithmetic.check()?;
        let (unit, frequency) = frequency_axis(&all[..=degree], band);
        let lowest = all[..=degree].iter().enumerate().find(|own| !own.1.is_zero());
        let top = lowest.map_or(0, |(power, own)| own.ceiling() + unit * power as i64);
        let (mut axes, mut least) = (vec![frequency], Vec::new());
        for (k, (low, high)) in self.ranges.iter().enumerate() {
            let powers =
                || all.iter().flat_map(|own| own.floats(0).0).map(|term| net_power(term.0, k)).chain([0]);
            least.push(powers().min().unwrap_or(0));
            let (degree, over) = ((powers().max().unwrap_or(0) - least[k]) as usize, self.scales(k)[1]);
            axes.push(Axis { degree, top: [low / over, high / over], bottom: [1.0; 2] });
        }
        let count = axes.iter().fold(1_usize, |count, axis| count.saturating_mul(axis.degree + 1));
        let length =
            Some(count.saturating_mul(2 * all.len() / (degree + 1))).filter(|length| *length <= MOST_NUMBERS);
        let mut numbers = vec![Interval::default(); length.ok_or(Obstacle::TooLarge)?];
        for (place, own) in all.iter().enumerate() {
            let (polynomial, power) = (place / (degree + 1), place % (degree + 1));
            let ((terms, radius), sign) =
                (own.floats(unit * power as i64 - top), [1.0, 1.0, -1.0, -1.0][power % 4]);
            let terms = terms.map(|(powers, value)| (*powers, sign * value, 0.0));
            for (powers, value, radius) in terms.chain([([0; VARIABLES], 0.0, radius)]) {
                let offset = (0..least.len()).rev().fold(0, |offset, k| {
                    offset * (axes[k + 1].degree + 1) + (net_power(&powers, k) - least[k]) as usize
                });
                let (center, at) = (
                    value * self.ratio(&powers),
                    (2 * polynomial + power % 2) * count + offset * (degree + 1),
                );
                let radius = radius * (1.0 + ROUNDING) + 4.0 * f64::EPSILON * center.abs();
                numbers[at + power] = numbers[at + power].sum(Interval { center, radius }, 1.0);
            }
        }
        Ok(Patch::new(&axes, &numbers))
    }

    /// The power of two that a term gains when each reciprocal is written as a negative power.
    fn ratio(&self, powers: &Powers) -> f64 {
        let each = (0..self.ranges.len())
            .map(|k| (self.scales(k)[0] / self.scales(k)[1]).powi(powers[2 * k + 1].into()));
        Some(each.product()).filter(|ratio| *ratio > 1e-250).unwrap_or(f64::NAN)
    }
}

fn net_power(powers: &Powers, range: usize) -> i32 {
    i32::from(powers[2 * range]) - i32::from(powers[2 * range + 1])
}

/// The exponent of a unit of frequency in which a polynomial's first and last coefficients are alike, and a band in it.
fn frequency_axis(coefficients: &[Polynomial], (low, high): (f64, f64)) -> (i64, Axis) {
    let mut present = coefficients.iter().zip(0_i64..).filter(|own| !own.0.is_zero());
    let ends = present.next().zip(present.last());
    let unit = ends
        .map_or(0, |(first, last)| (first.0.ceiling() - last.0.ceiling()) / (last.1 - first.1))
        .clamp(-300, 300);
    let [low, high] = [low, high].map(|end| end * 2f64.powi(-unit as i32));
    let (top, bottom) = if high.is_finite() { ([low, high], [1.0; 2]) } else { ([low, 1.0], [1.0, 0.0]) };
    (unit, Axis { degree: coefficients.len() - 1, top, bottom })
}
