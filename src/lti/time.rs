//! Continuous and discrete time, and what each means for frequencies and poles.

use std::cmp::Ordering;
use std::f64::consts::PI;

use crate::linalg::C64;

/// A time this near to a sample, as a share of the period, is that sample.
const AT_SAMPLE: f64 = 1e-7;

/// Whether a system evolves by a differential or a difference equation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Time {
    /// `dx/dt = A x + B u`.
    #[default]
    Continuous,
    /// `x[k+1] = A x[k] + B u[k]`.
    Discrete {
        /// The sample time, positive, in the model's time unit.
        dt: f64,
    },
}

impl Time {
    /// The sample time, if there is one.
    pub fn dt(self) -> Option<f64> {
        match self {
            Self::Continuous => None,
            Self::Discrete { dt } => Some(dt),
        }
    }

    pub(crate) fn is_discrete(self) -> bool {
        self.dt().is_some()
    }

    /// The point of the stability boundary at the frequency `w`: jω or exp(jω·dt).
    pub(crate) fn point(self, w: f64) -> C64 {
        match self {
            Self::Continuous => C64::new(0.0, w),
            Self::Discrete { .. } if w == self.top_frequency() => C64::new(-1.0, 0.0),
            Self::Discrete { dt } => C64::cis(w * dt),
        }
    }

    /// Infinity, or the Nyquist frequency.
    pub(crate) fn top_frequency(self) -> f64 {
        self.dt().map_or(f64::INFINITY, |dt| PI / dt)
    }

    /// A pole's real part, or its modulus in discrete time.
    pub(crate) fn growth(self, pole: C64) -> f64 {
        if self.is_discrete() { pole.norm() } else { pole.re }
    }

    /// The growth of a pole that decays at this rate.
    pub(crate) fn growth_at_decay(self, rate: f64) -> f64 {
        self.dt().map_or(-rate, |dt| (-rate * dt).exp())
    }

    /// The growth of a pole on the stability boundary.
    pub(crate) fn boundary(self) -> f64 {
        if self.is_discrete() { 1.0 } else { 0.0 }
    }

    /// What a reader calls the result of [`Self::abscissa`].
    pub(crate) fn abscissa_name(self) -> &'static str {
        if self.is_discrete() { "spectral radius" } else { "abscissa" }
    }

    /// The spectral abscissa, or the spectral radius in discrete time.
    pub(crate) fn abscissa(self, poles: &[C64]) -> f64 {
        let none = if self.is_discrete() { 0.0 } else { f64::NEG_INFINITY };
        poles.iter().fold(none, |top, pole| top.max(self.growth(*pole)))
    }

    /// The rate at which the slowest of these poles decays; negative if one grows.
    pub(crate) fn decay(self, poles: &[C64]) -> f64 {
        poles.iter().fold(f64::INFINITY, |rate, pole| rate.min(-self.continuous_pole(*pole).re))
    }

    /// The last sample at or before a time; the time itself if there are no samples.
    pub(crate) fn last_sample(self, t: f64) -> f64 {
        self.dt().map_or(t, |dt| (t / dt + AT_SAMPLE).floor() * dt)
    }

    /// The first sample at or after a time.
    pub(crate) fn next_sample(self, t: f64) -> f64 {
        self.dt().map_or(t, |dt| (t / dt - AT_SAMPLE).ceil().max(0.0) * dt)
    }

    /// Orders poles by falling growth.
    pub(crate) fn least_stable_first(self, p: C64, q: C64) -> Ordering {
        self.growth(q).total_cmp(&self.growth(p))
    }

    /// Puts the least stable first, and the upper pole of a pair before the lower.
    pub(crate) fn sort_poles(self, poles: &mut [C64]) {
        poles.sort_by(|p, q| self.least_stable_first(*p, *q).then(q.im.total_cmp(&p.im)));
    }

    /// The continuous pole that this one stands for: itself, or ln(z)/dt. A pole at z = 0 lies far to the left.
    pub(crate) fn continuous_pole(self, pole: C64) -> C64 {
        self.dt().map_or(pole, |dt| C64::new(pole.norm().max(1e-300).ln(), pole.arg()) / dt)
    }

    /// The inverse of [`Self::continuous_pole`].
    pub(crate) fn pole_of(self, s: C64) -> C64 {
        self.dt().map_or(s, |dt| (s * dt).exp())
    }

    /// The damping ratio of a pole; 0 for an integrator.
    pub(crate) fn damping(self, pole: C64) -> f64 {
        let s = self.continuous_pole(pole);
        if s.norm() == 0.0 { 0.0 } else { -s.re / s.norm() }
    }
}

/// The unit of a model's times; its frequencies are radians per that unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeUnit {
    /// `ms`
    Milliseconds,
    /// `s`
    #[default]
    Seconds,
    /// `min`
    Minutes,
    /// `h`
    Hours,
}

impl TimeUnit {
    /// The unit as files write it.
    pub fn symbol(self) -> &'static str {
        ["ms", "s", "min", "h"][self as usize]
    }

    /// The unit's length in seconds.
    pub fn seconds(self) -> f64 {
        [1e-3, 1.0, 60.0, 3600.0][self as usize]
    }
}
