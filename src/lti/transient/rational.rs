//! The step response of a stable system with no delay.
//!
//! Only the impulse response's state is carried along. With M for A, or for `A − I` in discrete time, the row
//! `C M⁻¹` reads from it the distance from the final value, and `C M⁻²` the integral of that.

use super::curve::{Curve, Knot, Segment};
use super::ladder::Ladder;
use crate::linalg::{Mat, Vector, inverse, mul};
use crate::lti::StateSpace;

/// A response is followed for this many of its slowest time constants, and one more for each state.
const LIFETIMES: f64 = 25.0;
/// A step doubles if its error is under this share of the tolerance. A cubic's error then grows 16 times.
pub(super) const MAY_DOUBLE: f64 = 1.0 / 24.0;

#[derive(Clone)]
pub(crate) struct Transient {
    /// It is balanced.
    pub(super) system: StateSpace,
    pub(super) ladder: Ladder,
    /// M⁻¹, and the rows for the distance and for its integral.
    pub(super) inverse: Mat,
    pub(super) distance: Mat,
    pub(super) integral: Mat,
    /// The rows for the slope. Between samples, it is that of a smooth curve through them.
    slope: Mat,
    horizon: f64,
    tolerance: f64,
}

impl Transient {
    /// For a balanced system whose slowest pole decays at the given rate. The `tolerance` of its curves is a share of
    /// each one's size. `None` if it has a pole at the origin.
    pub fn new(system: &StateSpace, decay: f64, tolerance: f64) -> Option<Self> {
        let (dt, states) = (system.time.dt(), system.order() as f64);
        let ladder = Ladder::new(&system.a, dt, tolerance);
        let inverse = if system.order() == 0 { Mat::zeros(0, 0) } else { inverse(&ladder.motion)? };
        let distance = mul(&system.c, &inverse);
        let slope = dt.map_or(system.c.clone(), |dt| {
            // The first terms of ln(I + M) M⁻¹.
            let once = mul(&system.c, &ladder.motion);
            (&system.c - &once / 2.0 + mul(&once, &ladder.motion) / 3.0) / dt
        });
        let horizon = ((LIFETIMES + states) / decay).max(0.0) + (states + 1.0) * dt.unwrap_or(0.0);
        let integral = mul(&distance, &inverse) * dt.unwrap_or(1.0);
        horizon.is_finite().then(|| Self {
            system: system.clone(),
            ladder,
            inverse,
            distance,
            integral,
            slope,
            horizon,
            tolerance,
        })
    }

    pub fn final_value(&self, output: usize, input: usize) -> f64 {
        self.system.d[(output, input)] - self.distance.row(output).tr_dot(&self.system.b.column(input))
    }

    /// The impulse response's state at a time.
    pub(super) fn state(&mut self, input: usize, t: f64) -> Vector {
        let mut state = self.system.b.column(input).into_owned();
        self.ladder.advance(&mut state, t);
        state
    }

    /// The curves of some outputs after a step in one input; `None` if that takes more than `most_steps`.
    pub fn curves(&mut self, outputs: &[usize], input: usize, most_steps: usize) -> Option<Vec<Curve>> {
        let rows = [&self.distance, &self.slope].map(|rows| rows.select_rows(outputs).transpose());
        let knot = |k: usize, state: &Vector| Knot {
            value: rows[0].column(k).dot(state),
            slope: rows[1].column(k).dot(state),
        };
        let finals: Vec<_> = outputs.iter().map(|output| self.final_value(*output, input)).collect();
        let mut start = self.system.b.column(input).into_owned();
        let mut sizes: Vec<_> =
            (0..outputs.len()).map(|k| finals[k].abs().max(knot(k, &start).value.abs())).collect();
        // An output that cancels to rounding must not hold the step down.
        let terms: Vec<_> = (0..outputs.len()).map(|k| rows[0].column(k).abs().dot(&start.abs())).collect();
        let (mut middle, mut end, mut segments) =
            (start.clone(), start.clone(), vec![Vec::new(); outputs.len()]);
        let (mut t, mut level, mut knots) = (0.0, 0, Vec::new());
        for _ in 0..most_steps {
            let (h, rung) = (self.ladder.time(level), self.ladder.rung(level));
            middle.copy_from(&start);
            middle.gemv(1.0, rung, &start, 1.0);
            end.copy_from(&middle);
            end.gemv(1.0, rung, &middle, 1.0);
            knots.clear();
            knots.extend((0..outputs.len()).map(|k| [&start, &middle, &end].map(|state| knot(k, state))));
            let error = knots.iter().enumerate().fold(0.0, |error, (k, [first, middle, last])| {
                let size = sizes[k].max(last.value.abs()).max(1e-6 * terms[k]).max(f64::MIN_POSITIVE);
                (Segment::cubic(t, 2.0 * h, *first, *last).error(*middle) / size).max(error)
            });
            if error > self.tolerance && level > 0 {
                level -= 1;
                continue;
            }
            let join = if self.ladder.is_sampled && level == 0 { Segment::straight } else { Segment::cubic };
            for (k, [first, middle, last]) in knots.iter().enumerate() {
                segments[k].extend([join(t, h, *first, *middle), join(t + h, h, *middle, *last)]);
                sizes[k] = sizes[k].max(middle.value.abs()).max(last.value.abs());
            }
            std::mem::swap(&mut start, &mut end);
            t += 2.0 * h;
            // A chain of samples may hold a change that no output shows yet.
            let is_filling = self.ladder.is_sampled && t < self.ladder.base * start.len() as f64;
            level += usize::from(error < MAY_DOUBLE * self.tolerance && !is_filling && h < t);
            if t >= self.horizon {
                let curve = |(k, segments)| Curve::new(segments, finals[k], terms[k], self.system.time.dt());
                return start
                    .iter()
                    .all(|x| x.is_finite())
                    .then(|| segments.into_iter().enumerate().map(curve).collect());
            }
        }
        None
    }
}
