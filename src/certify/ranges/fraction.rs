//! A transfer matrix over one denominator, whose coefficients are functions of the parameters.

use nalgebra::DMatrix;

use super::domain::Domain;
use super::obstacle::Obstacle;
use super::patch::Patch;
use super::polynomial::{Arithmetic, Polynomial};
use crate::linalg::C64;
use crate::lti::{Band, Rational, Time};

/// The most states. The work grows with their fourth power.
const MOST_STATES: usize = 80;
/// The bits that each coefficient of a denominator must have left.
const SHARP: u64 = 40;
/// A band's ends move out by this share, which covers the rounding of their tangents.
const WIDER: f64 = 1e-9;

/// The coefficients of a polynomial in s, or in z − 1, lowest power first.
type Series = Vec<Polynomial>;

/// The line or the circle that the poles must not reach, by its real part or its radius.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub time: Time,
    pub level: f64,
}

#[derive(Clone)]
pub(crate) struct Fraction {
    top: DMatrix<Series>,
    bottom: Series,
}

impl Arithmetic {
    /// A sum of products of series.
    fn convolve<'a>(&self, pairs: impl IntoIterator<Item = (&'a Series, &'a Series)>) -> Series {
        let pairs: Vec<_> = pairs.into_iter().filter(|(a, b)| !(a.is_empty() || b.is_empty())).collect();
        let factors = |power: usize| {
            pairs.iter().flat_map(move |(a, b)| {
                a.iter().enumerate().filter_map(move |(k, own)| Some((own, b.get(power.checked_sub(k)?)?)))
            })
        };
        let length = pairs.iter().map(|(a, b)| a.len() + b.len() - 1).max().unwrap_or(0);
        (0..length).map(|power| self.dot(factors(power))).collect()
    }

    /// `gain` times a factor for each root, in a variable that counts from `origin`.
    fn with_roots(&self, gain: f64, roots: &[C64], origin: f64) -> Series {
        let number = Polynomial::number;
        roots.iter().filter(|root| root.im >= 0.0).fold(vec![number(gain)], |series, root| {
            let offset = if root.re == origin {
                number(0.0)
            } else {
                self.plus(&number(origin), -1.0, &number(root.re))
            };
            let (line, height) = (vec![offset, number(1.0)], vec![number(root.im)]);
            let factor =
                if root.im > 0.0 { self.convolve([(&line, &line), (&height, &height)]) } else { line };
            self.convolve([(&series, &factor)])
        })
    }

    /// A series of at most this degree in a variable whose imaginary axis is the `edge`, and whose left half is inside.
    fn straightened(&self, series: &Series, degree: usize, Edge { time, level }: Edge) -> Series {
        let (one, level) = (Polynomial::number(1.0), Polynomial::number(level));
        // In discrete time, z = level (1 + s)/(1 − s).
        let (top, bottom) = match time {
            Time::Continuous => (vec![level, one.clone()], vec![one.clone()]),
            _ => {
                let start = if level == one { Polynomial::default() } else { self.plus(&level, -1.0, &one) };
                (vec![start, self.plus(&level, 1.0, &one)], vec![one.clone(), Polynomial::number(-1.0)])
            }
        };
        let (mut sum, mut power) = (Series::new(), vec![one]);
        for k in (0..=degree).rev() {
            sum = self.convolve([(&sum, &top), (&Vec::from_iter(series.get(k).cloned()), &power)]);
            power = self.convolve([(&power, &bottom)]);
        }
        sum.resize(degree + 1, Polynomial::default());
        sum
    }

    /// Routh's test on constants, with no division. Each row is a positive multiple of the usual one.
    fn check_hurwitz(&self, series: &Series) -> Result<(), Obstacle> {
        let sign = Polynomial::number(series.last().and_then(Polynomial::sign).ok_or(Obstacle::Blurred)?);
        let row = |first| {
            Series::from_iter(series.iter().rev().skip(first).step_by(2).map(|own| self.times(own, &sign)))
        };
        let (mut upper, mut lower, zero) = (row(0), row(1), Polynomial::default());
        while let Some(pivot) = lower.first() {
            if pivot.sign().ok_or(Obstacle::Blurred)? < 0.0 {
                return Err(Obstacle::Unstable);
            }
            let negated = self.plus(&zero, -1.0, &upper[0]);
            let entry = |k: usize| self.dot([(pivot, &upper[k]), (&negated, lower.get(k).unwrap_or(&zero))]);
            let next = (1..upper.len()).map(entry).collect();
            upper = std::mem::replace(&mut lower, next);
        }
        Ok(())
    }
}

impl Fraction {
    /// The system `[A B; C D]` with so many states, by the recursion of Faddeev and LeVerrier. In discrete time, A has
    /// the identity taken off. The denominator is the characteristic polynomial, with every mode.
    pub fn of_system(joined: &DMatrix<Polynomial>, order: usize, domain: &Domain) -> Result<Self, Obstacle> {
        (order <= MOST_STATES).then_some(()).ok_or(Obstacle::TooLarge)?;
        let (n, arithmetic) = (order, &domain.arithmetic);
        let (a, b) = (joined.view_range(..n, ..n).into_owned(), joined.view_range(..n, n..).into_owned());
        let (c, d) = (joined.view_range(n.., ..n).into_owned(), joined.view_range(n.., n..).into_owned());
        let mut adjugate = DMatrix::from_fn(n, n, |i, j| Polynomial::number(f64::from(i == j)));
        let (mut top, mut bottom) = (d.map(|entry| vec![entry]), vec![Polynomial::number(1.0)]);
        for k in 1..=n {
            let through = arithmetic.product(&c, &arithmetic.product(&adjugate, &b));
            adjugate = arithmetic.product(&a, &adjugate);
            let share = arithmetic.reciprocal(&Polynomial::number(-(k as f64))).ok_or(Obstacle::Blurred)?;
            let next = arithmetic.dot((0..n).map(|i| (&adjugate[(i, i)], &share)));
            (0..n).for_each(|i| adjugate[(i, i)] = arithmetic.plus(&adjugate[(i, i)], 1.0, &next));
            for ((series, through), direct) in top.iter_mut().zip(&through).zip(&d) {
                series.insert(0, arithmetic.plus(through, 1.0, &arithmetic.times(direct, &next)));
            }
            bottom.insert(0, next);
            arithmetic.check()?;
        }
        Ok(Self { top, bottom })
    }

    pub fn of_function(function: &Rational, time: Time, domain: &Domain) -> Self {
        let series = |gain: f64, roots: &[C64]| domain.arithmetic.with_roots(gain, roots, time.boundary());
        Self {
            top: DMatrix::repeat(1, 1, series(function.gain, &function.zeros)),
            bottom: series(1.0, &function.poles),
        }
    }

    pub fn identity(size: usize) -> Self {
        let one = vec![Polynomial::number(1.0)];
        Self { top: DMatrix::repeat(1, 1, one.clone()), bottom: one }.repeated(size)
    }

    /// A 1 × 1 fraction on each of so many signals.
    pub fn repeated(self, size: usize) -> Self {
        let entry = |i: usize, j: usize| if i == j { self.top[0].clone() } else { Series::new() };
        Self { top: DMatrix::from_fn(size, size, entry), bottom: self.bottom }
    }

    /// The two along a diagonal.
    pub fn beside(&self, other: &Self, domain: &Domain) -> Self {
        let (times, (rows, columns)) = (|a, b| domain.arithmetic.convolve([(a, b)]), self.top.shape());
        let entry = |i: usize, j: usize| match (i.checked_sub(rows), j.checked_sub(columns)) {
            (None, None) => times(&self.top[(i, j)], &other.bottom),
            (Some(i), Some(j)) => times(&other.top[(i, j)], &self.bottom),
            _ => Series::new(),
        };
        let top = DMatrix::from_fn(rows + other.top.nrows(), columns + other.top.ncols(), entry);
        Self { top, bottom: times(&self.bottom, &other.bottom) }
    }

    pub fn times(&self, other: &Self, domain: &Domain) -> Self {
        let pairs =
            |i: usize, j: usize| (0..self.top.ncols()).map(move |k| (&self.top[(i, k)], &other.top[(k, j)]));
        Self {
            top: DMatrix::from_fn(self.top.nrows(), other.top.ncols(), |i, j| {
                domain.arithmetic.convolve(pairs(i, j))
            }),
            bottom: domain.arithmetic.convolve([(&self.bottom, &other.bottom)]),
        }
    }

    /// With `amount` taken off its first so many diagonal entries.
    pub fn less_identity(mut self, amount: f64, count: usize, domain: &Domain) -> Self {
        let [one, amount] = [1.0, -amount].map(|number| vec![Polynomial::number(number)]);
        for k in 0..count {
            self.top[(k, k)] =
                domain.arithmetic.convolve([(&self.top[(k, k)], &one), (&self.bottom, &amount)]);
        }
        self
    }

    /// Refuses it unless its poles are inside the edge at one corner of the box.
    pub fn check_corner(&self, edge: Edge, domain: &Domain) -> Result<(), Obstacle> {
        let series = domain.arithmetic.straightened(&self.bottom, self.bottom.len() - 1, edge);
        let is_sharp = series.iter().all(|own| own.is_sharp(SHARP));
        let verdict = if is_sharp {
            domain.arithmetic.check_hurwitz(&domain.at_corner(series))
        } else {
            Err(Obstacle::Blurred)
        };
        domain.arithmetic.check().and(verdict)
    }

    /// Drops the zeros at the origin that a weight's integrators cancel, and the leading coefficients that leave room
    /// for an improper weight. What is only rounding in this arithmetic counts as zero there.
    fn cancel(&mut self) {
        let is_rounding = |top: &DMatrix<Series>, power: usize| {
            top.iter().all(|own| own.get(power).is_none_or(Polynomial::is_rounding))
        };
        while self.bottom.len() > 1 && self.bottom[0].is_zero() && is_rounding(&self.top, 0) {
            self.top.iter_mut().chain([&mut self.bottom]).for_each(|own| drop(own.drain(..own.len().min(1))));
        }
        while self.degree() >= self.bottom.len() && is_rounding(&self.top, self.degree()) {
            let length = self.degree();
            self.top.iter_mut().for_each(|own| own.truncate(length));
        }
    }

    fn degree(&self) -> usize {
        self.top.iter().fold(self.bottom.len(), |longest, own| longest.max(own.len())) - 1
    }

    /// The denominator, then the numerators by columns, along the edge in a band.
    pub fn patch(mut self, edge: Edge, band: Band, domain: &Domain) -> Result<Patch, Obstacle> {
        self.cancel();
        let straight = |w: f64| match edge.time.dt() {
            Some(_) if w >= edge.time.top_frequency() => f64::INFINITY,
            Some(dt) => (0.5 * w * dt).tan(),
            None => w,
        };
        let (degree, all) = (self.degree(), [&self.bottom].into_iter().chain(&self.top));
        let all = all.flat_map(|series| domain.arithmetic.straightened(series, degree, edge)).collect();
        let low = straight(band.low.min(edge.time.top_frequency()) * (1.0 - WIDER));
        domain.patch(all, degree, (low, straight(band.high * (1.0 + WIDER))))
    }
}
