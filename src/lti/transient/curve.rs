//! One output's step response as a piecewise cubic, and its figures.

use crate::lti::Time;

/// A final value this small a share of the response is zero, and so is an overshoot this small a share of it.
const ROUNDING: f64 = 1e-9;
/// Over more samples than this, a smooth stretch's sum is its integral.
const MANY_SAMPLES: f64 = 4096.0;
const HALVINGS: usize = 52;

/// A value and its rate of change.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Knot {
    pub value: f64,
    pub slope: f64,
}

/// The cubic between two knots.
#[derive(Clone, Copy, Debug)]
pub(super) struct Segment {
    pub start: f64,
    pub length: f64,
    /// In powers of the share of its length, lowest first.
    pub coefficients: [f64; 4],
}

impl Segment {
    pub fn cubic(start: f64, length: f64, first: Knot, last: Knot) -> Self {
        let (rise, early, late) = (last.value - first.value, first.slope * length, last.slope * length);
        Self {
            start,
            length,
            coefficients: [first.value, early, 3.0 * rise - 2.0 * early - late, early + late - 2.0 * rise],
        }
    }

    pub fn straight(start: f64, length: f64, first: Knot, last: Knot) -> Self {
        Self { start, length, coefficients: [first.value, last.value - first.value, 0.0, 0.0] }
    }

    pub fn end(&self) -> f64 {
        self.start + self.length
    }

    pub fn at(&self, t: f64) -> Knot {
        let ([a, b, c, d], x) = (self.coefficients, (t - self.start) / self.length);
        Knot { value: a + x * (b + x * (c + x * d)), slope: (b + x * (2.0 * c + 3.0 * x * d)) / self.length }
    }

    /// How far it is from a knot in its middle. The slopes count too, or a kink could hide.
    pub fn error(&self, middle: Knot) -> f64 {
        let own = self.at(self.start + 0.5 * self.length);
        (own.value - middle.value).abs().max(0.125 * self.length * (own.slope - middle.slope).abs())
    }

    /// Its integral from its start.
    fn area(&self, t: f64) -> f64 {
        let ([a, b, c, d], x) = (self.coefficients, (t - self.start) / self.length);
        self.length * x * (a + x * (b / 2.0 + x * (c / 3.0 + x * d / 4.0)))
    }

    /// The times inside it at which its slope is zero, rising.
    fn level_points(&self) -> impl Iterator<Item = f64> {
        let [_, b, c, d] = self.coefficients;
        let larger = -(c + (c * c - 3.0 * d * b).sqrt().copysign(c));
        let (first, second) = (larger / (3.0 * d), b / larger);
        let shares = if first < second { [first, second] } else { [second, first] };
        shares.into_iter().filter(|x| 0.0 < *x && *x < 1.0).map(|x| self.start + x * self.length)
    }
}

/// The distance of a response from its final value, from time 0 until it has died out.
#[derive(Clone, Debug)]
pub(crate) struct Curve {
    segments: Vec<Segment>,
    pub final_value: f64,
    /// The sample time, if only the values at its multiples count.
    pub dt: Option<f64>,
    /// The first point, each local extreme and the last point, as a time and a distance. It is monotone between them.
    pub turns: Vec<(f64, f64)>,
}

/// The segment that holds a time, or the nearest one.
pub(super) fn segment_at(segments: &[Segment], t: f64) -> &Segment {
    &segments[segments.partition_point(|segment| segment.start <= t).saturating_sub(1)]
}

impl Curve {
    /// A final value under the share `ROUNDING` of `terms`, the size of what it is the sum of, is zero.
    pub(super) fn new(segments: Vec<Segment>, final_value: f64, terms: f64, dt: Option<f64>) -> Self {
        let mut turns = vec![(0.0, segments[0].coefficients[0])];
        for segment in &segments {
            let snapped = |t: f64| dt.map_or(t, |dt| (t / dt).round() * dt);
            for t in segment.level_points().map(snapped).chain([segment.end()]) {
                let value = segment.at(t).value;
                if let [.., before, last] = turns[..]
                    && (last.1 - before.1) * (value - last.1) >= 0.0
                {
                    turns.pop();
                }
                turns.push((t, value));
            }
        }
        let swing = turns.iter().fold(0.0, |swing, turn| turn.1.abs().max(swing));
        let is_zero = final_value.abs() <= ROUNDING * swing.max(1e-3 * terms);
        Self { segments, final_value: if is_zero { 0.0 } else { final_value }, dt, turns }
    }

    pub fn pieces(&self) -> usize {
        self.segments.len()
    }

    pub fn end(&self) -> f64 {
        self.turns[self.turns.len() - 1].0
    }

    /// The distance from the final value.
    pub fn at(&self, t: f64) -> f64 {
        if t > self.end() { 0.0 } else { segment_at(&self.segments, t).at(t).value }
    }

    /// Its segments from a time on.
    pub(super) fn segments_after(&self, t: f64) -> impl Iterator<Item = Segment> {
        self.segments.iter().filter(move |segment| segment.end() > t).map(move |segment| {
            match segment.start < t {
                true => Segment::cubic(t, segment.end() - t, segment.at(t), segment.at(segment.end())),
                false => *segment,
            }
        })
    }

    /// The times at which the distance passes `level`, rising.
    pub fn crossings(&self, level: f64) -> impl DoubleEndedIterator<Item = f64> {
        let passes = self.turns.windows(2).filter(move |pair| (pair[0].1 < level) != (pair[1].1 < level));
        passes.map(move |pair| {
            let (mut early, mut late) = (pair[0].0, pair[1].0);
            for _ in 0..HALVINGS {
                let middle = 0.5 * (early + late);
                *(if (self.at(middle) < level) == (pair[0].1 < level) { &mut early } else { &mut late }) =
                    middle;
            }
            late
        })
    }

    /// The first sample at or after a time.
    pub fn next_sample(&self, t: f64) -> f64 {
        self.time().next_sample(t)
    }

    /// The last sample at or before a time.
    pub fn last_sample(&self, t: f64) -> f64 {
        self.time().last_sample(t)
    }

    fn time(&self) -> Time {
        self.dt.map_or(Time::Continuous, |dt| Time::Discrete { dt })
    }

    /// When it first reaches this share of its final value, which is not zero. Between samples it is a straight line.
    pub fn reaches(&self, share: f64) -> f64 {
        let level = (share - 1.0) * self.final_value;
        let is_there = self.turns[0].1 / self.final_value >= share - 1.0;
        if is_there { 0.0 } else { self.crossings(level).next().unwrap_or(self.end()) }
    }

    /// The time from 10% to 90% of the final value.
    pub fn rise(&self) -> f64 {
        let [early, late] = Self::RISE.map(|share| self.next_sample(self.reaches(share)));
        self.whole_samples(late - early)
    }

    pub const RISE: [f64; 2] = [0.1, 0.9];

    /// A count of samples as the user would write it, so that 3 × 0.1 is not above 0.3.
    fn whole_samples(&self, time: f64) -> f64 {
        self.dt.map_or(time, |dt| crate::digits::rounded((time / dt).round() * dt, 13))
    }

    /// The time after which it stays within this share of its final value.
    pub fn settling(&self, share: f64) -> f64 {
        let band = share * self.final_value.abs();
        let last = [band, -band].into_iter().filter_map(|level| self.crossings(level).next_back());
        self.whole_samples(self.next_sample(last.fold(0.0, f64::max)))
    }

    /// When it is furthest beyond its final value, and by what share of it; `None` if it never is.
    pub fn overshoot(&self) -> Option<(f64, f64)> {
        let beyond = self.turns.iter().map(|(t, distance)| (*t, distance / self.final_value));
        beyond.filter(|turn| turn.1 > ROUNDING).max_by(|p, q| p.1.total_cmp(&q.1))
    }

    /// When its absolute value is largest, and that value. The time is infinite if that is the final value.
    pub fn peak(&self) -> (f64, f64) {
        let last = (f64::INFINITY, self.final_value.abs());
        let sizes = self.turns.iter().map(|(t, distance)| (*t, (distance + self.final_value).abs()));
        sizes
            .filter(|size| size.1 > (1.0 + ROUNDING) * last.1)
            .max_by(|p, q| p.1.total_cmp(&q.1))
            .unwrap_or(last)
    }

    /// The integral of the absolute distance. Over samples it is the trapezoid rule.
    pub fn absolute_area(&self) -> f64 {
        let mut zeros = self.crossings(0.0).peekable();
        let area = |segment: &Segment| match self.dt.filter(|dt| segment.length < MANY_SAMPLES * dt) {
            Some(dt) => {
                let size = |k: usize| segment.at(segment.start + k as f64 * dt).value.abs();
                (0..(segment.length / dt).round() as usize).map(|k| 0.5 * dt * (size(k) + size(k + 1))).sum()
            }
            None => {
                let inside = std::iter::from_fn(|| zeros.next_if(|t| *t < segment.end()))
                    .filter(|t| *t > segment.start);
                let areas = inside.chain([segment.end()]).map(|t| segment.area(t));
                areas.fold((0.0, 0.0), |(sum, before), area| (sum + f64::abs(area - before), area)).0
            }
        };
        self.segments.iter().map(area).sum()
    }
}
