//! Signals that are straight between knots. Time is counted in whole ticks, so that equal times are equal.

use std::collections::VecDeque;

use super::scenario::Waveform;

/// How often the interval between two recorded times can be halved.
pub(super) const LEVELS: u32 = 36;
/// The ticks in that interval.
pub(super) const TICKS: i64 = 1 << LEVELS;
/// A time this near to a recorded one, as a share of the interval, is that one.
const WHOLE: f64 = 1e-8;

pub(super) fn ticks(time: f64, interval: f64) -> i64 {
    let count = time / interval;
    let count = if (count - count.round()).abs() < WHOLE { count.round() } else { count };
    (count * TICKS as f64).round() as i64
}

/// Constant before its first knot and after its last. A jump takes the one tick before its time.
pub(super) struct Track(VecDeque<(i64, f64)>);

impl Track {
    /// A signal that is zero before the time 0.
    pub fn at_rest() -> Self {
        Self([(-1, 0.0)].into())
    }

    /// A waveform as far as so many intervals.
    pub fn of(Waveform { points, rate }: &Waveform, interval: f64, count: usize) -> Self {
        let end = interval * (count + 1) as f64;
        let (within, beyond) = points.split_at(points.partition_point(|point| point.0 < end));
        let Some((&(first, _), &(time, value))) = within.first().zip(within.last()) else {
            return Self::at_rest();
        };
        let rate = beyond.first().map_or(*rate, |next| (next.1 - value) / (next.0 - time));
        let (start, finish) = ([(first, 0.0)], [(end, value + rate * (end - time))]);
        let mut knots = VecDeque::<(i64, f64)>::new();
        for (time, value) in start.iter().chain(within).chain(&finish).rev() {
            let latest = knots.front().map_or(i64::MAX, |next| next.0 - 1);
            knots.push_front((ticks(*time, interval).min(latest), *value));
        }
        Self(knots)
    }

    /// Adds a knot after the others, and forgets what lies more than `memory` before it.
    pub fn extend(&mut self, tick: i64, value: f64, memory: i64) {
        self.0.push_back((tick, value));
        while self.0.get(1).is_some_and(|second| second.0 <= tick - memory) {
            self.0.pop_front();
        }
    }

    pub fn at(&self, tick: i64) -> f64 {
        let after = self.0.partition_point(|knot| knot.0 <= tick);
        let (start, value) = self.0[after.saturating_sub(1)];
        match self.0.get(after).filter(|_| after > 0) {
            Some((end, next)) => value + (next - value) * ((tick - start) as f64 / (end - start) as f64),
            None => value,
        }
    }

    /// How far it is from a straight line between two times, and its largest size there.
    pub fn bend(&self, start: i64, end: i64) -> (f64, f64) {
        let (first, last) = (self.at(start), self.at(end));
        let inside =
            self.0.range(self.0.partition_point(|knot| knot.0 <= start)..).take_while(|knot| knot.0 < end);
        inside.fold((0.0, first.abs().max(last.abs())), |(bend, size), (tick, value)| {
            let chord = first + (last - first) * ((tick - start) as f64 / (end - start) as f64);
            ((value - chord).abs().max(bend), value.abs().max(size))
        })
    }
}
