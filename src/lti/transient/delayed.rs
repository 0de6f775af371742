//! The step response of a stable map with its true delays, by the method of steps.
//!
//! Over each step, what leaves a delay is a cubic from the past of what entered it, and the rest is exact. Steps are
//! halved until each cubic fits, which also closes in on every jump and kink. Once the response has agreed with that
//! of the Padé model for longer than the delays can remember, that model gives the rest.

use std::collections::HashMap;

use super::curve::{Curve, Knot, Segment, segment_at};
use super::rational::{MAY_DOUBLE, Transient};
use crate::linalg::{Mat, Vector, exponential, mul};
use crate::lti::model::DelayLoop;
use crate::lti::{Model, StateSpace};
use crate::{Breakdown, Error, Result};

/// The error of a measured curve, as a share of its size.
const TOLERANCE: f64 = 1e-9;
/// A first pass, which only finds the size of each signal, has this error and halves a step at most so often.
const ROUGH: (f64, i32) = (1e-3, 6);
/// The same for the second. A jump takes the time of the shortest step.
const FINE: (f64, i32) = (1e-8, 32);
/// The multiple of the tolerance within which the Padé model may take over.
const AGREEMENT: f64 = 10.0;
/// With no model to take over, a response must be at rest for so many of its slowest time constants.
const AT_REST: f64 = 3.0;
const MOST_STEPS: usize = 3_000_000;

impl Model {
    /// Each output's response to a unit step in the first input. The map must be stable.
    pub(crate) fn step_curves(&self) -> Result<Vec<Curve>> {
        let (system, outputs) = (self.system.balanced().0, Vec::from_iter(0..self.outputs()));
        let decay = self.time().decay(&self.poles);
        let mut transient = Transient::new(&system, decay, TOLERANCE).ok_or(Breakdown("a step response"))?;
        let finals: Vec<_> = outputs.iter().map(|output| transient.final_value(*output, 0)).collect();
        let guide = (decay > 0.0).then(|| transient.curves(&outputs, 0, MOST_STEPS)).flatten();
        let curves = match &self.exact {
            None => guide,
            Some(exact) => {
                let memory = 2.0 * exact.delays.iter().sum::<f64>();
                let window = if guide.is_some() { memory } else { memory.max(AT_REST / -self.abscissa()) };
                Run::new(exact, &finals, guide.as_deref(), window).curves()?
            }
        };
        curves.ok_or_else(|| {
            let problem = format!("its step response takes over {MOST_STEPS} steps to die out; damp it, or drop its shortest delay");
            Error::invalid(self.name(), problem)
        })
    }
}

struct Run<'a> {
    delays: &'a [f64],
    finals: &'a [f64],
    guide: Option<&'a [Curve]>,
    /// How long the response must agree with its guide.
    window: f64,
    /// The state holds the system's, the step, and each delay's output with its first three derivatives.
    order: usize,
    motion: Mat,
    /// The rows for each signal that enters a delay or is an output, and those for its slope.
    rows: [Mat; 2],
    /// What carries the state over half of a step that was halved so often.
    carriers: HashMap<i32, Mat>,
    /// Each signal's past, and its size.
    pasts: Vec<Vec<Segment>>,
    sizes: Vec<f64>,
}

impl<'a> Run<'a> {
    fn new(exact: &'a DelayLoop, finals: &'a [f64], guide: Option<&'a [Curve]>, window: f64) -> Self {
        let (StateSpace { a, b, c, d, .. }, q) = (exact.system.balanced().0, exact.delays.len());
        let (order, size) = (a.nrows(), a.nrows() + 1 + 4 * q);
        let widened = |own: &Mat, inputs: &Mat| {
            Mat::from_fn(own.nrows(), size, |i, j| match j.checked_sub(order + 1) {
                None if j < order => own[(i, j)],
                None => inputs[(i, q)],
                Some(k) => {
                    if k % 4 == 0 {
                        inputs[(i, k / 4)]
                    } else {
                        0.0
                    }
                }
            })
        };
        let mut motion = widened(&a, &b).resize_vertically(size, 0.0);
        (0..4 * q).filter(|k| k % 4 < 3).for_each(|k| motion[(order + 1 + k, order + 2 + k)] = 1.0);
        let values = widened(&c, &d);
        let (rows, sizes) =
            ([values.transpose(), mul(&values, &motion).transpose()], vec![f64::MIN_POSITIVE; c.nrows()]);
        Self {
            delays: &exact.delays,
            finals,
            guide,
            window,
            order,
            motion,
            rows,
            carriers: HashMap::new(),
            pasts: Vec::new(),
            sizes,
        }
    }

    fn curves(mut self) -> Result<Option<Vec<Curve>>> {
        if !(self.follow(ROUGH)? && self.follow(FINE)?) {
            return Ok(None);
        }
        let pasts = self.pasts.split_off(self.delays.len()).into_iter().enumerate();
        let curve = |(k, mut segments): (usize, Vec<Segment>)| {
            segments.iter_mut().for_each(|segment| segment.coefficients[0] -= self.finals[k]);
            let end = segments[segments.len() - 1].end();
            segments.extend(self.guide.into_iter().flat_map(|guide| guide[k].segments_after(end)));
            Curve::new(segments, self.guide.map_or(self.finals[k], |guide| guide[k].final_value), 0.0, None)
        };
        Ok(Some(pasts.map(curve).collect()))
    }

    /// Follows the response until its guide can take over, and says whether it got there.
    fn follow(&mut self, (tolerance, most_halvings): (f64, i32)) -> Result<bool> {
        let longest_step = self.delays.iter().fold(f64::INFINITY, |least, delay| delay.min(least));
        let mut state = Vector::zeros(self.motion.nrows());
        state[self.order] = 1.0;
        self.pasts = vec![Vec::new(); self.sizes.len()];
        let (mut t, mut halvings, mut agreed_since) = (0.0, most_halvings, 0.0);
        for _ in 0..MOST_STEPS {
            let (h, is_shortest) = (longest_step * f64::from(-halvings).exp2(), halvings == most_halvings);
            let misfit = self.load_delays(&mut state, t, h, is_shortest);
            if !self.carriers.contains_key(&halvings) {
                self.carriers.insert(halvings, exponential(&(&self.motion * (0.5 * h)))?);
            }
            let middle = &self.carriers[&halvings] * &state;
            let end = &self.carriers[&halvings] * &middle;
            let knots: Vec<_> =
                (0..self.sizes.len()).map(|k| [&state, &middle, &end].map(|at| self.knot(k, at))).collect();
            let error = knots.iter().zip(&self.sizes).fold(misfit, |error, ([first, middle, last], size)| {
                (Segment::cubic(t, h, *first, *last).error(*middle) / size.max(last.value.abs())).max(error)
            });
            if error > tolerance && !is_shortest {
                halvings += 1;
                continue;
            }
            self.record(&knots, t, h, is_shortest);
            (state, t) = (end, t + h);
            halvings -= i32::from(error < MAY_DOUBLE * tolerance && halvings > 0 || is_shortest);
            if !self.agrees(&knots, t, AGREEMENT * tolerance) {
                agreed_since = t;
            } else if t > agreed_since + self.window {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn knot(&self, signal: usize, state: &Vector) -> Knot {
        Knot { value: self.rows[0].column(signal).dot(state), slope: self.rows[1].column(signal).dot(state) }
    }

    /// Puts into the state the cubic that each delay delivers over a step. Returns how badly those fit the past.
    fn load_delays(&self, state: &mut Vector, t: f64, h: f64, is_shortest: bool) -> f64 {
        let mut misfit = 0f64;
        for (k, (delay, past)) in self.delays.iter().zip(&self.pasts).enumerate() {
            let start = t - delay;
            let then =
                |t: f64| if t < 0.0 || past.is_empty() { Knot::default() } else { segment_at(past, t).at(t) };
            let join = if is_shortest { Segment::straight } else { Segment::cubic };
            let fit = join(start, h, then(start), then(start + h));
            // A narrow pulse could lie between any few samples, but not between the joints of its own past.
            let joints = past[past.partition_point(|segment| segment.start <= start)..]
                .iter()
                .map(|segment| segment.start);
            let errors =
                joints.take_while(|t| *t < start + h).map(|t| (fit.at(t).value - then(t).value).abs());
            misfit = misfit.max(errors.fold(fit.error(then(start + 0.5 * h)), f64::max) / self.sizes[k]);
            for (power, factorial) in [1.0, 1.0, 2.0, 6.0].into_iter().enumerate() {
                state[self.order + 1 + 4 * k + power] =
                    factorial * fit.coefficients[power] / h.powi(power as i32);
            }
        }
        misfit
    }

    fn record(&mut self, knots: &[[Knot; 3]], t: f64, h: f64, is_shortest: bool) {
        let (join, half) = (if is_shortest { Segment::straight } else { Segment::cubic }, 0.5 * h);
        for ((past, size), [first, middle, last]) in self.pasts.iter_mut().zip(&mut self.sizes).zip(knots) {
            past.extend([join(t, half, *first, *middle), join(t + half, half, *middle, *last)]);
            *size = size.max(middle.value.abs()).max(last.value.abs());
        }
    }

    fn agrees(&self, knots: &[[Knot; 3]], t: f64, tolerance: f64) -> bool {
        self.finals.iter().enumerate().all(|(k, final_value)| {
            let (signal, expected) = (self.delays.len() + k, self.guide.map_or(0.0, |guide| guide[k].at(t)));
            (knots[signal][2].value - final_value - expected).abs()
                <= tolerance * self.sizes[signal].max(final_value.abs())
        })
    }
}
