//! The path of centers of a static gain K and a level γ: the least points of `ln γ + μ · barrier`, as μ falls to zero.
//!
//! This is the method of centers with P eliminated. Each center is found by limited-memory BFGS, whose first guess is
//! the barrier's own Kronecker product. So a step costs products of matrices, however many singular values meet at
//! the top.

use std::ops::ControlFlow;

use super::level_barrier::LevelBarrier;
use crate::eigopt::{Secants, Trial, line_search};
use crate::linalg::{self, Mat, Vector, mul};
use crate::lti::DensePlant;

/// The first level, as a multiple of the norm. A higher one makes the first center more like the H2 optimum.
const HEADROOM: f64 = 1.5;
/// A point is a center once neither the next step promises, nor this many steps have gained, this share of the gap.
/// Fewer steps would take a young metric's timidity for a minimum.
const WINDOW: usize = 20;
const CENTERED: f64 = 0.01;
/// A step that fails, and promised only this share of the gap, was lost in rounding at the center.
const EXACT: f64 = 1e-6;
/// Once the level has fallen by this factor, the loop is no longer the one that the barrier was fitted to.
const STALE: f64 = 30.0;
/// The least share of its diagonal that is added to each factor of the curvature. More slows the directions that
/// hardly act, and less sends steps far along them, until a hidden pole ends them.
const DAMPING: f64 = 1e-3;
/// The damping grows by the first factor after a step that was cut to this length, and falls by the second after a
/// whole one.
const SHORT_STEP: f64 = 0.2;
const MORE_DAMPING: f64 = 2.0;
const LESS_DAMPING: f64 = 0.9;
/// The most trials in a line search, and how much longer than the last step the first may be.
const TRIALS: usize = 25;
const LENGTHENING: f64 = 3.0;
/// The share of its diagonal that is added to a cost that defines coordinates. It limits the digits that they lose.
const LIFT: f64 = 1e-8;

pub(crate) struct CenterPath {
    plant: DensePlant,
    /// The frequency about which the barrier takes its mean.
    frequency: f64,
    now: Point,
    pub evaluations: usize,
}

/// How the search for one center ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Centering {
    Done,
    /// It may be taken up again.
    Unfinished,
    /// Not even the first steps lower the value.
    Blocked,
}

struct Point {
    /// The entries of K, and then ln γ.
    x: Vector,
    barrier: LevelBarrier,
}

/// What the search for one center has learnt.
struct Metric {
    secants: Secants,
    /// The multiple of the Kronecker product's inverse that fits the latest steps.
    scale: f64,
    damping: f64,
    /// The last step, as a share of the one that was proposed.
    length: f64,
}

impl CenterPath {
    /// From a stabilizing gain, for a plant with no D22. `None` if rounding hides the barrier there.
    pub fn new(plant: &DensePlant, gain: &Mat) -> Option<Self> {
        let plant = plant.balanced().0;
        let level = HEADROOM * plant.close(gain).ok()?.rough_peak_gain().ok()?;
        let frequency = middle_frequency(&plant, gain)?;
        let now = Point::new(&plant, joined(gain, level.ln()), frequency)?;
        Some(Self { plant, frequency, now, evaluations: 1 })
    }

    pub fn gain(&self) -> Mat {
        split(&self.plant, &self.now.x).0
    }

    /// γ, which is above the norm.
    pub fn level(&self) -> f64 {
        self.now.log_level().exp()
    }

    /// The share by which the level lies above the singular values, in the mean that the gradient takes of them. At a
    /// center, zero is in the subdifferential that is enlarged by this much.
    pub fn gap(&self) -> f64 {
        self.now.barrier.value / -self.now.barrier.by_level
    }

    /// Moves towards the center whose μ is `share` of the present one. `watch` sees the path after each step.
    pub fn center(
        &mut self,
        share: f64,
        steps: usize,
        mut watch: impl FnMut(&Self) -> ControlFlow<()>,
    ) -> Centering {
        self.refit();
        let (mu, stale) = (share / -self.now.barrier.by_level, self.level() / STALE);
        let mut metric = Metric { secants: Secants::default(), scale: 1.0, damping: DAMPING, length: 1.0 };
        let mut values = Vec::new();
        for taken in 0..steps {
            let (promise, has_moved) = self.step(mu, &mut metric);
            if !has_moved {
                let is_exact = (0.0..=EXACT * self.gap()).contains(&promise);
                let otherwise = if taken < WINDOW { Centering::Blocked } else { Centering::Unfinished };
                return if is_exact { Centering::Done } else { otherwise };
            }
            values.push(self.now.merit(mu));
            if watch(self).is_break() || self.level() < stale {
                break;
            }
            let (gained, least) =
                (taken.checked_sub(WINDOW).map(|old| values[old] - values[taken]), CENTERED * self.gap());
            if gained.is_some_and(|gained| gained.max(promise) <= least) {
                return Centering::Done;
            }
        }
        Centering::Unfinished
    }

    /// Takes the barrier's mean about the loop's present poles, in states that suit its present cost.
    fn refit(&mut self) {
        let plant =
            in_cost_coordinates(&self.plant, &self.now.barrier.cost).unwrap_or_else(|| self.plant.clone());
        let fitted = |frequency| Some((frequency, Point::new(&plant, self.now.x.clone(), frequency)?));
        if let Some((frequency, now)) = middle_frequency(&plant, &self.gain()).and_then(fitted) {
            *self = Self { plant, frequency, now, evaluations: self.evaluations + 1 };
        }
    }

    /// The decrease that the next step promised, and whether it was taken.
    fn step(&mut self, mu: f64, metric: &mut Metric) -> (f64, bool) {
        let [left, right] =
            self.now.barrier.curvature.each_ref().map(|own| damped_inverse(own, metric.damping));
        let Some((left, right)) = left.zip(right) else { return (f64::INFINITY, false) };
        let (left, slopes) = (left / (2.0 * mu), self.now.gradient(mu));
        let guess = |gain: &Mat| mul(&mul(&left, gain), &right);
        let direction = -metric.secants.apply(&slopes, |v| {
            let (gain, level) = split(&self.plant, &v);
            joined(&(guess(&gain) * metric.scale), level * self.gap())
        });
        let (first, promise) = ((LENGTHENING * metric.length).min(1.0), -slopes.dot(&direction));
        let Some((next, length)) = self.search_line(mu, &(&direction * first)) else {
            return (promise, false);
        };
        let (moved, change) = (&next.x - &self.now.x, next.gradient(mu) - &slopes);
        let by_gain = split(&self.plant, &change).0;
        metric.learn(first * length, moved.dot(&change) / guess(&by_gain).dot(&by_gain));
        metric.secants.push(moved, change);
        self.now = next;
        (promise, true)
    }

    /// A lower point, and the multiple of `step` that leads there.
    fn search_line(&mut self, mu: f64, step: &Vector) -> Option<(Point, f64)> {
        let mut accepted = None;
        let length =
            line_search(self.now.merit(mu), self.now.gradient(mu).dot(step), TRIALS, |t, ceiling| {
                self.evaluations += 1;
                let found = Point::new(&self.plant, &self.now.x + step * t, self.frequency);
                let value = found.as_ref().map_or(f64::INFINITY, |point| point.merit(mu));
                let Some(point) = found.filter(|_| value <= ceiling) else { return Trial::Above(value) };
                Trial::Below { value, slope: accepted.insert(point).gradient(mu).dot(step) }
            });
        accepted.zip(length)
    }
}

impl Point {
    fn new(plant: &DensePlant, x: Vector, frequency: f64) -> Option<Self> {
        let (gain, log_level) = split(plant, &x);
        Some(Self { barrier: LevelBarrier::new(plant, &gain, log_level.exp(), frequency)?, x })
    }

    fn log_level(&self) -> f64 {
        self.x[self.x.len() - 1]
    }

    fn merit(&self, mu: f64) -> f64 {
        self.log_level() + mu * self.barrier.value
    }

    fn gradient(&self, mu: f64) -> Vector {
        joined(&(&self.barrier.by_gain * mu), 1.0 + mu * self.barrier.by_level)
    }
}

impl Metric {
    /// Takes in a step's length, and the scale that would have fitted it.
    fn learn(&mut self, length: f64, scale: f64) {
        if scale > 0.0 && scale.is_finite() {
            self.scale = (self.scale * scale).sqrt();
        }
        let factor = match length {
            ..SHORT_STEP => MORE_DAMPING,
            1.0.. => LESS_DAMPING,
            _ => 1.0,
        };
        (self.damping, self.length) = ((self.damping * factor).clamp(DAMPING, 1.0), length);
    }
}

fn joined(gain: &Mat, level: f64) -> Vector {
    Vector::from_iterator(gain.len() + 1, gain.iter().copied().chain([level]))
}

fn split(plant: &DensePlant, x: &Vector) -> (Mat, f64) {
    let (rows, columns) = plant.gain_shape();
    (Mat::from_column_slice(rows, columns, &x.as_slice()[..rows * columns]), x[rows * columns])
}

/// A signal that does not act at all has no curvature and no slope, so any number will do for it.
fn damped_inverse(curvature: &Mat, share: f64) -> Option<Mat> {
    let damping = curvature.diagonal().map(|own| if own > 0.0 { share * own } else { 1.0 });
    linalg::inverse(&(curvature + Mat::from_diagonal(&damping)))
}

/// The plant in states whose cost is near the identity. A small norm comes from terms that cancel, and in other
/// states the equations would square them.
fn in_cost_coordinates(plant: &DensePlant, cost: &Mat) -> Option<DensePlant> {
    let change = linalg::cholesky(&(cost + Mat::from_diagonal(&cost.diagonal()) * LIFT))?.transpose();
    let back = linalg::inverse(&change)?;
    let [b1, b2] = [&plant.b1, &plant.b2].map(|b| mul(&change, b));
    let [c1, c2] = [&plant.c1, &plant.c2].map(|c| mul(c, &back));
    Some(DensePlant { a: mul(&mul(&change, &plant.a), &back), b1, b2, c1, c2, ..plant.clone() })
}

/// The geometric mean of the sizes of the loop's poles.
fn middle_frequency(plant: &DensePlant, gain: &Mat) -> Option<f64> {
    let poles = linalg::eigenvalues(&plant.close(gain).ok()?.a).ok()?;
    Some((poles.iter().map(|pole| pole.norm().ln()).sum::<f64>() / poles.len().max(1) as f64).exp())
}
