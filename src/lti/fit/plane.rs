//! The plane in which a model is fitted, and where in it the data let a pole lie.
//!
//! Its variable is s over a typical frequency, or z − 1. So integrators lie at its origin in either time.

use crate::linalg::C64;
use crate::lti::Time;

/// A resonance is no narrower than this share of the gap between two frequencies, however exact the data.
const NARROWEST: f64 = 1e-4;
/// Nor need it be wider than this share, however noisy. In between, the share is the misfit times `BLUR`.
const WIDEST: f64 = 0.25;
const BLUR: f64 = 2.0;
/// How many times the last frequency a pole may be from the origin, for noisy and for exact data.
const REACH: (f64, f64) = (10.0, 1e4);
/// Such data as [`Plane::resolved`] is for have no pole below this multiple of their first frequency.
const SLOWEST_RESOLVED: f64 = 10.0;
/// An unstable discrete pole grows by no more than this power of e in a sample.
const FASTEST_GROWTH: f64 = 10.0;

#[derive(Clone)]
pub(super) struct Plane {
    pub time: Time,
    /// The frequency that counts as 1.
    pub unit: f64,
    /// The frequencies of the data.
    pub frequencies: Vec<f64>,
    /// The least width of a resonance, as a share of the gap in which it lies.
    narrowest: f64,
    /// No pole is slower than this, apart from the integrators.
    slowest: f64,
}

impl Plane {
    pub fn new(time: Time, frequencies: Vec<f64>) -> Self {
        let middle = 0.5 * (frequencies[0].log2() + frequencies[frequencies.len() - 1].log2());
        Self {
            time,
            unit: time.dt().map_or(middle.round().exp2(), f64::recip),
            frequencies,
            narrowest: NARROWEST,
            slowest: 0.0,
        }
    }

    /// The same for data that are known to resolve every resonance, and to begin far below every pole.
    pub fn resolved(self) -> Self {
        Self { narrowest: WIDEST, slowest: SLOWEST_RESOLVED * self.frequencies[0], ..self }
    }

    /// Where this point of the s-plane lies.
    pub fn place(&self, s: C64) -> C64 {
        if self.time.is_discrete() { (s / self.unit).exp() - 1.0 } else { s / self.unit }
    }

    /// The point of the s-plane that a pole stands for.
    pub fn continuous(&self, pole: C64) -> C64 {
        if self.time.is_discrete() { self.time.continuous_pole(pole + 1.0) } else { pole * self.unit }
    }

    /// The pole with this real part in the s-plane, at the same frequency. A real pole stays real.
    fn with_growth(&self, pole: C64, growth: f64) -> C64 {
        match self.time {
            Time::Continuous => C64::new(growth / self.unit, pole.im),
            Time::Discrete { .. } if pole == C64::from(-1.0) => self.place(growth.into()),
            Time::Discrete { dt } => (pole + 1.0) * ((growth * dt).exp() / (pole + 1.0).norm()) - 1.0,
        }
    }

    /// The pole, or its mirror image if that is on the side asked for.
    pub fn reflected(&self, pole: C64, is_unstable: bool) -> C64 {
        let growth = self.continuous(pole).re;
        if (growth > 0.0) == is_unstable { pole } else { self.with_growth(pole, -growth) }
    }

    /// The width of the gap in the data in which a frequency lies. Past their end, it is the distance from that.
    pub fn gap_at(&self, w: f64) -> f64 {
        let (all, next) = (&self.frequencies, self.frequencies.partition_point(|own| *own < w));
        match all.get(next) {
            Some(above) => above - if next == 0 { 0.0 } else { all[next - 1] },
            None => w - all[next - 2],
        }
    }

    /// The nearest place that data with this misfit can vouch for. A sharper or a faster pole would give the model a
    /// peak that nobody has measured.
    pub fn confined(&self, pole: C64, is_unstable: bool, misfit: f64) -> C64 {
        let farthest = self.frequencies[self.frequencies.len() - 1] * misfit.recip().clamp(REACH.0, REACH.1);
        let excess =
            if self.time.is_discrete() { 1.0 } else { (pole.norm() * self.unit / farthest).max(1.0) };
        let (pole, side) = (pole / excess, if is_unstable { 1.0 } else { -1.0 });
        let s = self.continuous(pole);
        let least = self.gap_at(s.im.abs()) * (BLUR * misfit).clamp(self.narrowest, WIDEST);
        let least = if s.im.abs() < self.slowest { least.max(self.slowest) } else { least };
        let most =
            if is_unstable && self.time.is_discrete() { FASTEST_GROWTH * self.unit } else { f64::INFINITY };
        let rate = (side * s.re).max(least).min(most);
        if rate == side * s.re { pole } else { self.with_growth(pole, side * rate) }
    }
}
