//! The number of a sparse loop's unstable poles, by the argument principle.
//!
//! From frequency zero to the end of the stability boundary, each stable pole turns the phase of `det(sE − A)` forward
//! and each unstable one does not. The phase is known only up to whole turns, and thousands of poles turn it many times
//! in a step. So the determinant's logarithm is extrapolated to each new point, and the step stands only if both its
//! modulus and its phase are as foretold. Every pole shows in that, whether or not an input or an output sees it.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::sparse_loop::{STATES, SparseLoop};
use crate::linalg::{C64, Determinant, DeterminantWork, Divisor, Matrix, Sparse, sparse_from};
use crate::lti::{Time, pole_rounding};

/// A step stands if the logarithm is within this of its forecast. A pole inside the step moves it by about π.
const TOLERANCE: f64 = 0.3;
/// The next step aims at this share of that.
const AIM: f64 = 0.3;
/// A miss above this may come from a double pole inside the step before, whose two half turns hid each other. That step
/// is then taken back.
const SUSPICIOUS: f64 = 1.0;
/// The most points behind a forecast. More allow longer steps, and magnify rounding.
const MOST_POINTS: usize = 8;
/// The limits on the factor between one step and the next.
const LEAST_FACTOR: f64 = 0.25;
const MOST_FACTOR: f64 = 2.0;
/// The longest step, in the logarithm of the frequency. The first is the second figure over the number of poles.
const LONGEST_STEP: f64 = 1.0;
const FIRST_STEP: f64 = 0.1;
/// A step that fails though it is as short as this many roundings of a pole has met one on the boundary.
const ROUNDINGS: f64 = 4.0;
/// At this multiple of the fastest pole, times the number of poles, the phase is within a tenth of its limit.
const FAR: f64 = 10.0;
/// The phase must end within this of a whole count, in poles.
const WHOLE: f64 = 0.2;
/// The weight of the equations for u and y. It is so small that they are pivots only where the plant has a pole, since
/// they may be dense.
const BORDER_WEIGHT: f64 = 1e-10;
/// The work that a count may take, in about nanoseconds of one core. It is counted, so that a verdict repeats.
const BUDGET: f64 = 6e10;
/// The work for each entry of the factors, beside that of its multiplications.
const WORK_PER_ENTRY: f64 = 25.0;
/// No count takes fewer factorizations, and LU factors have about so many times the entries of a Cholesky factor.
const FEWEST_STEPS: f64 = 60.0;
const FILL: usize = 3;

/// What following the boundary showed.
#[derive(Default)]
pub(super) struct Count {
    /// `None` if the work ran out, or a pole lies on the boundary.
    pub unstable: Option<usize>,
    /// Where a pole stopped it.
    pub blocked_at: Option<f64>,
    /// The frequencies that it passed, rising. They are as close as the poles are to the boundary, or closer.
    pub path: Vec<f64>,
}

/// `slowest` is the frequency below which the poles are taken to be few. It only shapes the steps.
pub(super) fn count(closed: &SparseLoop, slowest: f64) -> Count {
    let (n, time) = (closed.plant.order(), closed.plant.time);
    let fill = Divisor::fill(&closed.plant.open[STATES][STATES]).saturating_mul(FILL);
    let is_affordable = FEWEST_STEPS * work(fill, n) <= BUDGET;
    let Some(determinant) = is_affordable.then(|| bordered(closed)).flatten() else {
        return Count::default();
    };
    let top = if time.is_discrete() { time.top_frequency() } else { FAR * n as f64 * closed.size };
    let boundary = Boundary {
        determinant,
        time,
        slowest,
        top,
        rounding: pole_rounding(ROUNDINGS * closed.size),
        order: n,
    };
    let (mut low, mut high) = (Walker::new(&boundary, 0.0), Walker::new(&boundary, boundary.end()));
    while low.place() < high.place() && !(low.is_blocked || high.is_blocked) && low.work + high.work <= BUDGET
    {
        let middle = 0.5 * (low.place() + high.place());
        rayon::join(|| low.advance(middle), || high.advance(middle));
    }
    let blocked_at =
        [&low, &high].into_iter().find(|own| own.is_blocked).map(|own| boundary.frequency(own.place()));
    let has_met = low.place() == high.place() && blocked_at.is_none();
    let unstable = has_met.then(|| boundary.unstable_poles(low.turned() - high.turned())).flatten();
    let places = low.points.iter().chain(high.points.iter().rev()).map(|point| point.0);
    Count { unstable, blocked_at, path: places.map(|place| boundary.frequency(place)).collect() }
}

/// The work of a factorization with so many entries.
fn work(entries: usize, order: usize) -> f64 {
    entries as f64 * (WORK_PER_ENTRY + entries as f64 / order as f64)
}

/// The loop with u and y as further unknowns, which keeps it sparse and scales its determinant by a constant.
fn bordered(closed: &SparseLoop) -> Option<Determinant> {
    let (plant, gain) = (&closed.plant, Matrix::from(closed.real_gain()).to_sparse());
    let (n, (inputs, outputs)) = (plant.order(), (gain.nrows(), gain.ncols()));
    let (y, u, size) = (n, n + outputs, n + outputs + inputs);
    let weight =
        BORDER_WEIGHT * closed.size / crate::linalg::sparse_norm(&plant.reads[STATES]).max(f64::MIN_POSITIVE);
    let weight = if weight.is_normal() && plant.reads[STATES].nnz() > 0 { weight } else { 1.0 };
    let placed = |parts: &[(&Sparse, usize, usize, f64)]| {
        let entries = parts.iter().flat_map(|&(part, down, right, by)| {
            part.triplet_iter().map(move |(i, j, value)| (i + down, j + right, by * value))
        });
        sparse_from(size, size, entries)
    };
    let a = placed(&[
        (&plant.open[STATES][STATES], 0, 0, 1.0),
        (&plant.drives[STATES], 0, u, 1.0),
        (&plant.reads[STATES], y, 0, weight),
        (&Sparse::identity(outputs), y, y, -weight),
        (&gain, u, y, 1.0),
        (&Sparse::identity(inputs), u, u, -1.0),
    ]);
    let identity = Sparse::identity(n);
    Determinant::new(&a, &placed(&[(plant.e.as_ref().map_or(&identity, Divisor::matrix), 0, 0, 1.0)]), n)
}

/// The upper half of the stability boundary. A *place* on it is the frequency below `slowest`, and its logarithm above.
struct Boundary {
    determinant: Determinant,
    time: Time,
    slowest: f64,
    top: f64,
    /// How far rounding may move a pole.
    rounding: f64,
    order: usize,
}

impl Boundary {
    fn end(&self) -> f64 {
        (self.top / self.slowest).asinh()
    }

    fn frequency(&self, place: f64) -> f64 {
        if place == self.end() { self.top } else { self.slowest * place.sinh() }
    }

    /// Whether a step of this length is too short to tell a pole from one on the boundary.
    fn is_rounding(&self, place: f64, length: f64) -> bool {
        let [from, to] = [place, place + length].map(|own| self.time.point(self.slowest * own.sinh()));
        (to - from).norm() <= self.rounding + pole_rounding(ROUNDINGS * from.norm())
    }

    /// From the turn of the phase along all of it. A stable pole adds a quarter turn and an unstable one takes it off;
    /// in discrete time they add half a turn and none.
    fn unstable_poles(&self, turned: f64) -> Option<usize> {
        let if_stable = self.order as f64 * if self.time.is_discrete() { PI } else { FRAC_PI_2 };
        let count = (if_stable - turned) / PI;
        (count > -WHOLE && (count - count.round()).abs() < WHOLE).then(|| count.round() as usize)
    }
}

/// Follows the logarithm from one end of the boundary.
struct Walker<'a> {
    boundary: &'a Boundary,
    start: f64,
    /// The places that it has passed, with a logarithm that is continuous.
    points: Vec<(f64, C64)>,
    step: f64,
    /// Whether the last step failed. The next may then not grow.
    is_wary: bool,
    is_blocked: bool,
    factors: DeterminantWork,
    work: f64,
}

impl<'a> Walker<'a> {
    fn new(boundary: &'a Boundary, start: f64) -> Self {
        let (points, is_wary, is_blocked, factors, work) = Default::default();
        let step = FIRST_STEP / boundary.order as f64;
        let mut walker = Self { boundary, start, points, step, is_wary, is_blocked, factors, work };
        walker.points = Vec::from_iter(walker.log_at(start).map(|log| (start, log)));
        Self { is_blocked: walker.points.is_empty(), ..walker }
    }

    fn place(&self) -> f64 {
        self.points.last().map_or(self.start, |last| last.0)
    }

    fn turned(&self) -> f64 {
        self.points.last().map_or(0.0, |last| last.1.im - self.points[0].1.im)
    }

    fn log_at(&mut self, place: f64) -> Option<C64> {
        let Boundary { determinant, time, order, .. } = self.boundary;
        let log = determinant.log_at(time.point(self.boundary.frequency(place)), &mut self.factors)?;
        self.work += work(self.factors.entries(), *order);
        Some(log)
    }

    /// Tries one step towards `limit`, and chooses the length of the next.
    fn advance(&mut self, limit: f64) {
        let room = limit - self.place();
        // Two even steps leave no sliver, which would spoil the forecasts.
        let length = if room.abs() <= self.step { room.abs() } else { self.step.min(0.5 * room.abs()) };
        let place = if length == room.abs() { limit } else { self.place() + length.copysign(room) };
        let (forecast, degree) = extrapolate(&self.points, place);
        let miss = self.log_at(place).map_or(f64::INFINITY.into(), |log| {
            let miss = log - forecast;
            C64::new(miss.re, miss.im - TAU * (miss.im / TAU).round())
        });
        let has_failed = miss.norm() > TOLERANCE;
        if !has_failed {
            self.points.push((place, forecast + miss));
        } else if miss.norm() > SUSPICIOUS && !self.is_wary && self.points.len() > 1 {
            self.points.pop();
        }
        let most = if has_failed {
            0.5
        } else if self.is_wary {
            1.0
        } else {
            MOST_FACTOR
        };
        let factor =
            (AIM * TOLERANCE / miss.norm()).powf(1.0 / (degree + 1) as f64).clamp(LEAST_FACTOR, most);
        (self.step, self.is_wary) = ((length * factor).min(LONGEST_STEP), has_failed);
        self.is_blocked = has_failed && self.boundary.is_rounding(place, length);
    }
}

/// The value at `place` of Newton's polynomial through the last points, cut off at its least term, and its degree.
fn extrapolate(points: &[(f64, C64)], place: f64) -> (C64, usize) {
    let (places, mut differences): (Vec<_>, Vec<_>) = points.iter().rev().take(MOST_POINTS).copied().unzip();
    let (mut sum, mut weight) = (differences[0], 1.0);
    let mut best = (f64::INFINITY, sum, 0);
    for degree in 1..places.len() {
        for k in (degree..places.len()).rev() {
            differences[k] = (differences[k] - differences[k - 1]) / (places[k] - places[k - degree]);
        }
        weight *= place - places[degree - 1];
        let term = differences[degree] * weight;
        sum += term;
        if term.norm() < best.0 {
            best = (term.norm(), sum, degree);
        }
    }
    (best.1, best.2)
}
