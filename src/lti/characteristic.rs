//! The characteristic function of a loop with true delays, and its roots near given points.
//!
//! With the delays Δ cut out, the rest of the loop is a rational system H, and the poles are the infinitely many
//! roots of `det(sI − A) · det(I − H(s) Δ(s))`. A sampled loop has `z = exp(s·dt)` in its rational part.

use super::delay::longest;
use super::{Response, Scaling, StateSpace, Time};
use crate::Breakdown;
use crate::linalg::{C64, CMat, complex, log_product, nearest, norm_max};

/// A delay's gain is cut off at the exponential of this, so that determinants stay in range.
const MOST_GAIN: f64 = 60.0;
/// The steps that Muller's method may take from one seed.
const STEPS: usize = 40;
/// The distance at which a root is compared with its surroundings, as a share of its scale.
const SURROUNDINGS: f64 = 1e-2;

pub(crate) struct Characteristic {
    /// H.
    response: Response,
    pub(super) time: Time,
    pub(super) delays: Vec<f64>,
    /// Copies of poles that cutting has made. They are roots, but no poles of the loop.
    copies: Vec<C64>,
    /// The poles of the loop while it is cut, in the plane of `time` and without the copies.
    pub(super) cut_poles: Vec<C64>,
    /// A frequency above which H is near its feedthrough.
    pub(super) bandwidth: f64,
    /// The error that rounding may leave in a well-conditioned root.
    pub(super) rounding: f64,
    /// Whether anything that leaves a delay enters one again. If not, the cut poles are all the poles.
    pub(super) is_loop: bool,
    pub(super) is_cut_stable: bool,
    feedthrough: CMat,
}

impl Characteristic {
    /// The first outputs of `cut` enter the `delays`, which feed its first inputs.
    pub fn new(cut: &StateSpace, delays: &[f64], copies: &[C64]) -> Result<Self, Breakdown> {
        let ports: Vec<_> = (0..delays.len()).filter(|k| is_on_cycle(cut, delays.len(), *k)).collect();
        let is_loop = !ports.is_empty();
        // With no cycle, the delays still give the scale of time.
        let delays = if is_loop { ports.iter().map(|k| delays[*k]).collect() } else { delays.to_vec() };
        let (around, time) = (cut.select(&ports, &ports).balanced().0, cut.time);
        let mut cut_poles = crate::linalg::eigenvalues(&around.a)?;
        for copy in copies {
            nearest(&cut_poles, *copy).map(|k| cut_poles.swap_remove(k));
        }
        let (bandwidth, longest) = (norm_max(&around.b) * norm_max(&around.c), longest(&delays));
        let size = norm_max(&around.a).max(bandwidth.min(1.0 / longest)) / time.dt().unwrap_or(1.0);
        Ok(Self {
            response: Response::new(&around),
            time,
            delays,
            copies: copies.into(),
            bandwidth,
            rounding: (8.0 * f64::EPSILON * (around.order() as f64).sqrt() * size).max(1e-30 / longest),
            is_loop,
            is_cut_stable: around.poles_are_stable(&cut_poles),
            cut_poles,
            feedthrough: complex(&around.d),
        })
    }

    pub(super) fn longest_delay(&self) -> f64 {
        longest(&self.delays)
    }

    /// The point of the plane of `time` that stands for `s`.
    fn point(&self, s: C64) -> C64 {
        self.time.dt().map_or(s, |dt| (s * dt).exp())
    }

    fn delayed(&self, mut gain: CMat, s: C64) -> CMat {
        for (mut column, delay) in gain.column_iter_mut().zip(&self.delays) {
            column *= C64::from_polar((-s.re * delay).min(MOST_GAIN).exp(), -s.im * delay);
        }
        gain
    }

    /// `H(s) Δ(s)`.
    fn loop_gain(&mut self, s: C64) -> CMat {
        let gain = self.response.matrix_at(self.point(s));
        self.delayed(gain, s)
    }

    /// A bound on the loop gain at `s` for any phases of the delays. Where it is under 1 there is no root, but for
    /// the cut poles themselves.
    pub(super) fn gain_bound(&mut self, s: C64) -> f64 {
        let bound = bound_for_any_phases(&self.loop_gain(s), 0.5);
        if bound.is_nan() { f64::INFINITY } else { bound }
    }

    /// The logarithm of the function at `s`, with the loop gain multiplied by `share`, over the polynomial that has
    /// the roots `divisors` in the plane of `time`.
    pub(super) fn logarithm(&mut self, s: C64, share: f64, divisors: &[C64]) -> C64 {
        let (point, mut difference) = (self.point(s), self.loop_gain(s) * C64::from(-share));
        (0..difference.nrows()).for_each(|k| difference[(k, k)] += 1.0);
        // An exact root must still have a logarithm.
        let closing =
            Some(difference.determinant()).filter(|closing| *closing != C64::ZERO).unwrap_or(1e-150.into());
        let factors = self.copies.iter().chain(divisors).map(|root| (point - root).inv());
        self.response.log_determinant() + log_product(factors.chain([closing]))
    }

    /// The real part that the roots of a continuous loop with feedthrough approach at high frequencies; minus
    /// infinity for any other loop. It counts every phase of the delays, since the least change of one turns it.
    pub fn limit(&self) -> f64 {
        let gain =
            |growth: f64| bound_for_any_phases(&self.delayed(self.feedthrough.clone(), growth.into()), 0.0);
        if self.time.is_discrete() || !self.is_loop || self.feedthrough.camax() == 0.0 {
            return f64::NEG_INFINITY;
        }
        let ends = self.delays.iter().map(|delay| gain(0.0).ln() / delay);
        let (mut left, mut right) =
            ends.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), end| (low.min(end), high.max(end)));
        while right - left > 1e-13 * (left.abs() + right.abs()) {
            let middle = 0.5 * (left + right);
            *(if gain(middle) > 1.0 { &mut left } else { &mut right }) = middle;
        }
        right
    }

    /// Adds to `roots` the new root that each seed leads to, and leaves the rightmost first. Roots and seeds are
    /// continuous poles, and only the upper one of a pair is listed.
    pub fn add_roots(&mut self, roots: &mut Vec<C64>, seeds: impl IntoIterator<Item = C64>) {
        if self.is_loop {
            for seed in seeds {
                roots.extend(self.root_near(seed, roots));
            }
        } else {
            let upper = self.cut_poles.iter().filter(|pole| pole.im >= 0.0);
            *roots = upper.map(|pole| self.time.continuous_pole(*pole)).collect();
        }
        roots.sort_by(|p, q| Time::Continuous.least_stable_first(*p, *q));
    }

    /// Muller's method, whose parabola finds a complex pair from a real seed and parts a cluster. The `known`
    /// roots are divided out, so that it finds another.
    fn root_near(&mut self, seed: C64, known: &[C64]) -> Option<C64> {
        let pair = |root: &C64| {
            [self.point(*root), self.point(root.conj())].into_iter().take(1 + usize::from(root.im != 0.0))
        };
        let known: Vec<_> = known.iter().flat_map(pair).collect();
        let (reach, rounding) = (2.0 / self.longest_delay(), self.rounding);
        let radius = |s: C64| (SURROUNDINGS * s.norm().min(reach)).max(1e3 * rounding);
        let mut points = [0.1, -0.07, 1e-6].map(|share| seed + share * radius(seed));
        let mut values = points.map(|s| self.logarithm(s, 1.0, &known));
        let (mut best, mut has_converged) = ((points[2], values[2].re), false);
        for _ in 0..STEPS {
            let step = muller_step(points, values)?;
            let next = points[2] + step * (reach / step.norm()).min(1.0);
            has_converged = step.norm() <= 1e-13 * next.norm() + rounding;
            if has_converged {
                best.0 = next;
                best.1 = values[2].re;
                break;
            }
            let value = self.logarithm(next, 1.0, &known);
            (points, values) = ([points[1], points[2], next], [values[1], values[2], value]);
            best = if value.re < best.1 { (next, value.re) } else { best };
        }
        // Rounding keeps a multiple root from converging, but the function is still far smaller there than nearby.
        let depth = (best.1 - self.logarithm(best.0 + radius(best.0), 1.0, &known).re).exp();
        let root = self.time.continuous_pole(self.point(best.0));
        let is_real = root.im.abs() <= 1e-8 * root.norm() + rounding;
        (depth < if has_converged { 1e-2 } else { 1e-6 })
            .then_some(C64::new(root.re, if is_real { 0.0 } else { root.im.abs() }))
    }
}

/// Whether what leaves the delay `k` can come back to it. Any other delay moves no pole, and far to the left its
/// huge gain would only magnify rounding.
fn is_on_cycle(cut: &StateSpace, delays: usize, k: usize) -> bool {
    let n = cut.order();
    let drives = |from: usize, to: usize| match (from.checked_sub(n), to.checked_sub(n)) {
        (None, None) => cut.a[(to, from)],
        (Some(input), None) => cut.b[(to, input)],
        (None, Some(output)) => cut.c[(output, from)],
        (Some(input), Some(output)) => cut.d[(output, input)],
    };
    let (mut is_reached, mut pending) = (vec![false; n + delays], vec![n + k]);
    while let Some(from) = pending.pop() {
        let links = (0..n + delays).filter(|to| drives(from, *to) != 0.0);
        pending.extend(links.filter(|to| !std::mem::replace(&mut is_reached[*to], true)));
    }
    is_reached[n + k]
}

fn bound_for_any_phases(gain: &CMat, enough: f64) -> f64 {
    if gain.len() == 1 { gain[0].norm() } else { Scaling::best(gain, enough).norm }
}

/// From the last of three points to the nearer root of the parabola through them. `values` are logarithms.
fn muller_step([x0, x1, x2]: [C64; 3], values: [C64; 3]) -> Option<C64> {
    let top = values.iter().fold(f64::NEG_INFINITY, |top, value| top.max(value.re));
    let [f0, f1, f2] = values.map(|value| (value - top).exp());
    let (old_slope, new_slope) = ((f1 - f0) / (x1 - x0), (f2 - f1) / (x2 - x1));
    let curvature = (new_slope - old_slope) / (x2 - x0);
    let slope = new_slope + curvature * (x2 - x1);
    let spread = (slope * slope - 4.0 * curvature * f2).sqrt();
    let larger =
        if (slope + spread).norm() >= (slope - spread).norm() { slope + spread } else { slope - spread };
    Some(-2.0 * f2 / larger).filter(|step| step.is_finite())
}
