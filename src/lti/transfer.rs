//! Rational transfer functions.

use std::sync::Arc;

use super::coefficients::Polynomial;
use super::polynomial::{estimate_sum, split_common};
use super::{Time, roots};
use crate::linalg::C64;
use crate::{Error, Result};

/// The most zeros, and the most poles, that a function may have.
const MAX_DEGREE: usize = 200;
/// The boundaries that roots must suit while the time is not known.
const EITHER_TIME: [Time; 2] = [Time::Continuous, Time::Discrete { dt: 1.0 }];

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
#[derive(Clone, Debug)]
pub struct Rational {
    pub(crate) zeros: Vec<C64>,
    pub(crate) poles: Vec<C64>,
    pub(crate) gain: f64,
    /// The factors that came as coefficients. A sum goes on from these, since their roots are rounded.
    factors: Vec<Arc<Factor>>,
}

/// A monic polynomial and its roots.
#[derive(Debug, PartialEq)]
struct Factor {
    monic: Polynomial,
    roots: Vec<C64>,
}

impl Factor {
    /// What is left of `roots` without its own, if they are all there.
    fn taken_from(&self, roots: &[C64]) -> Option<Vec<C64>> {
        self.roots.iter().try_fold(roots.to_vec(), |mut rest, root| {
            rest.remove(rest.iter().position(|other| other == root)?);
            Some(rest)
        })
    }
}

impl PartialEq for Rational {
    fn eq(&self, other: &Self) -> bool {
        (&self.zeros, &self.poles, self.gain) == (&other.zeros, &other.poles, other.gain)
    }
}

/// Whether a root is that of an integrator: s = 0, or z = 1 to within rounding.
fn is_at_origin(root: C64, time: Time) -> bool {
    root.im == 0.0 && if time.is_discrete() { (root.re - 1.0).abs() < 1e-12 } else { root.re == 0.0 }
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
        Self { zeros: vec![], poles: vec![], gain, factors: vec![] }
    }

    /// The variable: s, or z in discrete time.
    pub fn variable() -> Self {
        Self { zeros: vec![C64::from(0.0)], ..Self::constant(1.0) }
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
        Ok(if gain == 0.0 { Self::constant(0.0) } else { Self { zeros, poles, gain, factors: vec![] } })
    }

    /// From the coefficients of its numerator and denominator, highest power first.
    ///
    /// The roots are those of the coefficients as given. One that only their rounding keeps off the imaginary axis
    /// or the unit circle is put on it, and a repeated one stays together unless that would change the response.
    pub fn from_coefficients(numerator: &[f64], denominator: &[f64]) -> Result<Self> {
        Self::from_coefficients_in(numerator, denominator, &EITHER_TIME)
    }

    /// The same, for the stability boundaries of `times` alone.
    pub(crate) fn from_coefficients_in(
        numerator: &[f64],
        denominator: &[f64],
        times: &[Time],
    ) -> Result<Self> {
        let factored = |coefficients| Self::factored(&Polynomial::new(coefficients), coefficients, times);
        factored(numerator)?.over(&factored(denominator)?)
    }

    /// A polynomial, of which `rough` is the estimate in working precision.
    fn factored(polynomial: &Polynomial, rough: &[f64], times: &[Time]) -> Result<Self> {
        check_degree(rough.len().saturating_sub(1))?;
        if rough.iter().any(|c| !c.is_finite()) {
            return Err(invalid("a coefficient is not a finite number; rescale its signals or its time"));
        }
        let Some((gain, monic, at_zero)) = polynomial.split() else { return Ok(Self::constant(0.0)) };
        let roots = roots::find(&monic, rough, times)?;
        let function = Self::from_roots([roots.clone(), vec![0.0.into(); at_zero]].concat(), vec![], gain)?;
        Ok(function.knowing(&[Arc::new(Factor { monic, roots })]))
    }

    /// Remembers those of `factors` that it has.
    fn knowing<'a>(mut self, factors: impl IntoIterator<Item = &'a Arc<Factor>>) -> Self {
        for factor in factors.into_iter().filter(|factor| !factor.roots.is_empty()) {
            let is_present =
                [&self.zeros, &self.poles].iter().any(|roots| factor.taken_from(roots).is_some());
            if is_present && !self.factors.contains(factor) {
                self.factors.push(factor.clone());
            }
        }
        self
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
        self.plus_in(other, &EITHER_TIME)
    }

    /// The same, for the stability boundaries of `times` alone.
    pub(crate) fn plus_in(&self, other: &Self, times: &[Time]) -> Result<Self> {
        if self.gain == 0.0 || other.gain == 0.0 {
            return Ok(if self.gain == 0.0 { other } else { self }.clone());
        }
        let [_, own_poles, other_poles] = split_common(&self.poles, &other.poles);
        let [common, own_zeros, other_zeros] = split_common(&self.zeros, &other.zeros);
        let (own, others) = ([&own_zeros[..], &other_poles].concat(), [other_zeros, own_poles].concat());
        let terms = [(self.gain, &own[..]), (other.gain, &others[..])];
        let factors = [&self.factors[..], &other.factors].concat();
        let [first, second] = terms.map(|(gain, roots)| multiplied_out(gain, roots, &factors));
        let polynomial = first.plus(&second);
        let Self { mut zeros, gain, factors: new, .. } =
            Self::factored(&polynomial, &estimate_sum(terms), times)?;
        if !polynomial.is_written_out {
            zeros = roots::of_products((gain, &zeros), terms, times);
        }
        let sum = Self::from_roots([common, zeros].concat(), [&self.poles[..], &other_poles].concat(), gain)?;
        Ok(sum.knowing(new.iter().chain(&factors)))
    }

    /// `self − other`.
    pub fn minus(&self, other: &Self) -> Result<Self> {
        self.plus(&other.negated())
    }

    /// `self · other`.
    pub fn times(&self, other: &Self) -> Result<Self> {
        let (zeros, poles) =
            ([&self.zeros[..], &other.zeros].concat(), [&self.poles[..], &other.poles].concat());
        Ok(Self::from_roots(zeros, poles, self.gain * other.gain)?
            .knowing(self.factors.iter().chain(&other.factors)))
    }

    /// `self / other`.
    pub fn over(&self, other: &Self) -> Result<Self> {
        if other.gain == 0.0 {
            return Err(invalid("it divides by zero"));
        }
        let (zeros, poles) =
            ([&self.zeros[..], &other.poles].concat(), [&self.poles[..], &other.zeros].concat());
        Ok(Self::from_roots(zeros, poles, self.gain / other.gain)?
            .knowing(self.factors.iter().chain(&other.factors)))
    }

    /// `self` to a whole power.
    pub fn pow(&self, power: i32) -> Result<Self> {
        let count = power.unsigned_abs() as usize;
        check_degree(self.zeros.len().max(self.poles.len()).saturating_mul(count))?;
        let (zeros, poles) = (self.zeros.repeat(count), self.poles.repeat(count));
        let product = Self::from_roots(zeros, poles, self.gain.powf(count as f64))?.knowing(&self.factors);
        if power < 0 { Self::constant(1.0).over(&product) } else { Ok(product) }
    }

    /// The function with its common roots cancelled, and those roots. In discrete time, a root within rounding
    /// of 1 becomes exactly 1.
    pub(crate) fn cancelled(&self, time: Time) -> (Self, Vec<C64>) {
        let snap = |root: &C64| match time.is_discrete() && is_at_origin(*root, time) {
            true => C64::from(1.0),
            false => *root,
        };
        let [zeros, poles] =
            [&self.zeros, &self.poles].map(|roots| roots.iter().map(snap).collect::<Vec<_>>());
        let [common, zeros, poles] = split_common(&zeros, &poles);
        (Self { zeros, poles, ..Self::constant(self.gain) }, common)
    }

    /// Takes from both functions the roots at s = 0, or z = 1, that would cancel in their product, or in their
    /// quotient if `other` `divides`. Says whether there were any.
    pub(crate) fn cancel_integrators(&mut self, other: &mut Self, divides: bool, time: Time) -> bool {
        let find = |roots: &[C64]| roots.iter().position(|root| is_at_origin(*root, time));
        let (above, below) = match divides {
            true => (&mut other.poles, &mut other.zeros),
            false => (&mut other.zeros, &mut other.poles),
        };
        let mut has_cancelled = false;
        for (own, others) in [(&mut self.poles, above), (&mut self.zeros, below)] {
            while let Some((i, j)) = find(own).zip(find(others)) {
                own.remove(i);
                others.remove(j);
                has_cancelled = true;
            }
        }
        has_cancelled
    }
}

/// `gain · Π (s − root)`, from the coefficients of `factors` where they have the roots.
fn multiplied_out(gain: f64, roots: &[C64], factors: &[Arc<Factor>]) -> Polynomial {
    let (mut product, mut rest) = (Polynomial::new(&[gain]), roots.to_vec());
    for factor in factors {
        while let Some(left) = factor.taken_from(&rest) {
            (product, rest) = (product.times(&factor.monic), left);
        }
    }
    let upper = rest.into_iter().filter(|root| root.im >= 0.0);
    upper.fold(product, |product, root| product.times(&Polynomial::with_root(root)))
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
