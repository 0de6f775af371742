//! Rational transfer functions.

use super::Time;
use super::polynomial::{ROUNDING, expand_with_sizes, factor, split_common};
use crate::linalg::C64;
use crate::{Error, Result};

/// The most zeros, and the most poles, that a function may have.
const MAX_DEGREE: usize = 200;

/// `gain · Π (s − zero) / Π (s − pole)`, with complex roots in conjugate pairs. It may be improper.
///
/// Products and powers keep their roots exactly. Arithmetic cancels nothing, so that an unstable cancellation
/// can still be refused when the function is realized.
///
/// ```
/// use eigenloop::lti::{Rational, Time};
///
/// let lag = Rational::from_coefficients(&[1.0], &[2.0, 1.0])?;
/// let system = lag.pow(3)?.realize(Time::Continuous)?;
/// assert!(system.poles()?.iter().all(|pole| *pole == (-0.5).into()));
/// # Ok::<(), eigenloop::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Rational {
    pub(crate) zeros: Vec<C64>,
    pub(crate) poles: Vec<C64>,
    pub(crate) gain: f64,
}

pub(super) fn invalid(problem: impl Into<String>) -> Error {
    Error::invalid("the transfer function", problem)
}

fn check_degree(degree: usize) -> Result<()> {
    Error::check_limit(
        "the degree of a transfer function",
        degree,
        MAX_DEGREE,
        "give the system as A, B, C and D",
    )
}

/// A root as messages write it.
pub(crate) fn describe_root(root: C64) -> String {
    let short = |x| crate::digits::rounded(x, 6);
    match root.im {
        0.0 => format!("{}", short(root.re)),
        _ => format!("{} ± {}j", short(root.re), short(root.im.abs())),
    }
}

impl Rational {
    /// A number.
    pub fn constant(gain: f64) -> Self {
        Self { zeros: vec![], poles: vec![], gain }
    }

    /// The variable: s, or z in discrete time.
    pub fn variable() -> Self {
        Self { zeros: vec![C64::from(0.0)], poles: vec![], gain: 1.0 }
    }

    /// From its roots. Each complex root must be listed with its conjugate.
    pub fn from_roots(zeros: Vec<C64>, poles: Vec<C64>, gain: f64) -> Result<Self> {
        check_degree(zeros.len().max(poles.len()))?;
        if !gain.is_finite() || zeros.iter().chain(&poles).any(|root| !root.is_finite()) {
            return Err(invalid("a gain or a root is not a finite number; rescale its signals or its time"));
        }
        for (kind, roots) in [("zero", &zeros), ("pole", &poles)] {
            let count = |root: C64| roots.iter().filter(|other| **other == root).count();
            if let Some(root) = roots.iter().find(|root| count(**root) != count(root.conj())) {
                return Err(invalid(format!("the {kind} {root} has no conjugate; add {}", root.conj())));
            }
        }
        Ok(if gain == 0.0 { Self::constant(0.0) } else { Self { zeros, poles, gain } })
    }

    /// From the coefficients of its numerator and denominator, highest power first.
    pub fn from_coefficients(numerator: &[f64], denominator: &[f64]) -> Result<Self> {
        let polynomial = |coefficients: &[f64]| {
            check_degree(coefficients.len().saturating_sub(1))?;
            if coefficients.iter().any(|c| !c.is_finite()) {
                return Err(invalid("a coefficient is not a finite number; rescale its signals or its time"));
            }
            let (gain, zeros) = factor(coefficients)?;
            Self::from_roots(zeros, vec![], gain)
        };
        polynomial(numerator)?.over(&polynomial(denominator)?)
    }

    /// The roots of the numerator.
    pub fn zeros(&self) -> &[C64] {
        &self.zeros
    }

    /// The roots of the denominator.
    pub fn poles(&self) -> &[C64] {
        &self.poles
    }

    /// The ratio of the leading coefficients.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// Its value, if it has no roots.
    pub(crate) fn as_constant(&self) -> Option<f64> {
        (self.zeros.is_empty() && self.poles.is_empty()).then_some(self.gain)
    }

    /// Its value at a point; not finite at a pole.
    pub fn at(&self, s: C64) -> C64 {
        // Alternating between zeros and poles keeps the product within range.
        (0..self.zeros.len().max(self.poles.len())).fold(self.gain.into(), |value, k| {
            let value = self.zeros.get(k).map_or(value, |zero| value * (s - zero));
            self.poles.get(k).map_or(value, |pole| value / (s - pole))
        })
    }

    /// `−self`.
    pub fn negated(&self) -> Self {
        Self { gain: -self.gain, ..self.clone() }
    }

    /// `self + other`, over the least common denominator.
    pub fn plus(&self, other: &Self) -> Result<Self> {
        if self.gain == 0.0 || other.gain == 0.0 {
            return Ok(if self.gain == 0.0 { other } else { self }.clone());
        }
        let [_, own_poles, other_poles] = split_common(&self.poles, &other.poles);
        let [common, own_zeros, other_zeros] = split_common(&self.zeros, &other.zeros);
        let mut sum = expand_with_sizes(self.gain, &[&own_zeros[..], &other_poles].concat());
        let mut short = expand_with_sizes(other.gain, &[other_zeros, own_poles].concat());
        if sum.len() < short.len() {
            std::mem::swap(&mut sum, &mut short);
        }
        for (total, term) in sum.iter_mut().rev().zip(short.iter().rev()) {
            *total = (total.0 + term.0, total.1 + term.1);
        }
        let sum: Vec<_> =
            sum.iter().map(|&(c, size)| if c.abs() < ROUNDING * size { 0.0 } else { c }).collect();
        let Self { zeros, gain, .. } = Self::from_coefficients(&sum, &[1.0])?;
        Self::from_roots([common, zeros].concat(), [&self.poles[..], &other_poles].concat(), gain)
    }

    /// `self − other`.
    pub fn minus(&self, other: &Self) -> Result<Self> {
        self.plus(&other.negated())
    }

    /// `self · other`.
    pub fn times(&self, other: &Self) -> Result<Self> {
        let (zeros, poles) =
            ([&self.zeros[..], &other.zeros].concat(), [&self.poles[..], &other.poles].concat());
        Self::from_roots(zeros, poles, self.gain * other.gain)
    }

    /// `self / other`.
    pub fn over(&self, other: &Self) -> Result<Self> {
        if other.gain == 0.0 {
            return Err(invalid("it divides by zero"));
        }
        let (zeros, poles) =
            ([&self.zeros[..], &other.poles].concat(), [&self.poles[..], &other.zeros].concat());
        Self::from_roots(zeros, poles, self.gain / other.gain)
    }

    /// `self` to a whole power.
    pub fn pow(&self, power: i32) -> Result<Self> {
        let count = power.unsigned_abs() as usize;
        check_degree(self.zeros.len().max(self.poles.len()).saturating_mul(count))?;
        let (zeros, poles) = (self.zeros.repeat(count), self.poles.repeat(count));
        let product = Self::from_roots(zeros, poles, self.gain.powf(count as f64))?;
        if power < 0 { Self::constant(1.0).over(&product) } else { Ok(product) }
    }

    /// The function with its common roots cancelled, and those roots. In discrete time, a root within rounding
    /// of 1 becomes exactly 1.
    pub(crate) fn cancelled(&self, time: Time) -> (Self, Vec<C64>) {
        let snap = |root: &C64| match time.is_discrete() && root.im == 0.0 && (root.re - 1.0).abs() < 1e-12 {
            true => C64::from(1.0),
            false => *root,
        };
        let [zeros, poles] =
            [&self.zeros, &self.poles].map(|roots| roots.iter().map(snap).collect::<Vec<_>>());
        let [common, zeros, poles] = split_common(&zeros, &poles);
        (Self { zeros, poles, gain: self.gain }, common)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;

    fn ratio(numerator: &[f64], denominator: &[f64]) -> Rational {
        Rational::from_coefficients(numerator, denominator).unwrap()
    }

    #[test]
    fn arithmetic_agrees_with_values() {
        let mut random = Random::new(1, 0);
        for _ in 0..100 {
            let [f, g] =
                [3, 5].map(|n| ratio(random.matrix(n, 1).as_slice(), random.matrix(4, 1).as_slice()));
            let s = C64::new(random.normal(), random.normal());
            let (x, y) = (f.at(s), g.at(s));
            let results = [f.plus(&g), f.minus(&g), f.times(&g), f.over(&g), f.pow(-2)];
            for (got, expected) in results.into_iter().zip([x + y, x - y, x * y, x / y, x.powi(-2)]) {
                assert!((got.unwrap().at(s) - expected).norm() < 1e-10 * expected.norm());
            }
        }
    }

    #[test]
    fn repeated_roots_stay_together() {
        let cube = ratio(&[1.0], &[1000.0, 300.0, 30.0, 1.0]);
        assert!(cube.poles.iter().all(|pole| *pole == cube.poles[0] && (pole + 0.1).norm() < 1e-15));
        let pairs = ratio(&[1.0], &[1.0, 2.0, 3.0, 2.0, 1.0]);
        assert!(pairs.poles.iter().all(|pole| (pole.im.abs() - 0.75f64.sqrt()).abs() < 1e-14));
        let close = ratio(&[1.0], &[1.0, 3.001, 3.002, 1.001]);
        assert!(close.poles.iter().any(|pole| (pole + 1.001).norm() < 1e-7));
    }

    #[test]
    fn sums_share_their_poles_and_drop_cancelled_powers() {
        let integrator = ratio(&[1.0], &[1.0, 0.0]);
        assert_eq!(integrator.plus(&integrator).unwrap(), ratio(&[2.0], &[1.0, 0.0]));
        let difference = ratio(&[0.1, 0.7, 1.0], &[1.0]).minus(&ratio(&[0.1, 0.7, 0.0], &[1.0])).unwrap();
        assert!((difference.as_constant().unwrap() - 1.0).abs() < 1e-14);
    }

    #[test]
    fn bad_functions_are_refused() {
        assert!(Rational::from_coefficients(&[1.0], &[0.0]).is_err());
        assert!(Rational::from_roots(vec![C64::new(1.0, 1.0)], vec![], 1.0).is_err());
        assert!(matches!(Rational::variable().pow(i32::MIN), Err(Error::TooLarge { .. })));
    }
}
