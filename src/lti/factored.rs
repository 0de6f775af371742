//! A system with one input and one output as a product over its roots, which gives its continuous phase.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::polynomial::expand;
use super::sweep::Features;
use super::{Model, StateSpace, Time};
use crate::Result;
use crate::linalg::{C64, norm_max};

impl StateSpace {
    /// Of this system's poles or zeros: those away from the origin (z = 1 in discrete time), and how many are at it.
    ///
    /// Rounding spreads a multiple root over a ring, so the test is on the polynomial of the nearest roots: its
    /// coefficients must be negligible beside the size of the system.
    pub(crate) fn split_origin(&self, roots: &[C64]) -> (Vec<C64>, usize) {
        let (origin, unit) = (self.time.boundary(), self.normalized().1);
        let offset = |root: &C64| (root - origin) / unit;
        let mut roots = roots.to_vec();
        roots.sort_by(|p, q| offset(p).norm().total_cmp(&offset(q).norm()));
        let tolerance = 64.0 * f64::EPSILON * (1.0 + origin / unit);
        let is_ring = |count: &usize| {
            expand(roots[..*count].iter().map(offset))[1..].iter().all(|c| c.norm() <= tolerance)
        };
        let count = (1..=roots.len().min(12)).rev().find(is_ring).unwrap_or(0);
        (roots.split_off(count), count)
    }
}

/// A scalar model with its roots. With a delay they are those of the Padé model.
pub(super) struct Factored<'a> {
    model: &'a Model,
    pub zeros: Vec<C64>,
    pub poles: Vec<C64>,
    /// The zeros at the origin, less the poles there.
    slope: i32,
    /// The factor of `s^slope` at low frequencies.
    gain: f64,
    /// Below this frequency, the rounding of roots at the origin would spoil the computed response.
    low: f64,
    /// Above this frequency, a computed response below `noise/ω` is mostly rounding.
    high: f64,
    noise: f64,
}

impl<'a> Factored<'a> {
    pub fn new(model: &'a Model) -> Result<Self> {
        let time = model.time();
        let (zeros, differentiators) = model.system.split_origin(&model.system.zeros()?);
        let (poles, integrators) = model.system.split_origin(&model.poles);
        let slowest = Features::new(zeros.iter().chain(&poles).copied(), 0.0, time).span.0;
        let balanced = model.system.balanced().0;
        let mut factored = Self {
            low: if differentiators + integrators > 0 { 0.5 * slowest } else { 0.0 },
            high: if time.is_discrete() { f64::INFINITY } else { 2.0 * model.features().span.1 },
            noise: 1e-7 * norm_max(&balanced.b) * norm_max(&balanced.c),
            slope: differentiators as i32 - integrators as i32,
            gain: 0.0,
            model,
            zeros,
            poles,
        };
        // The gain is real, so the probe that comes closest to that was computed best.
        let corners = factored.poles.iter().map(|pole| time.continuous_pole(*pole).norm());
        let probes = corners.chain([slowest]).map(|w| 0.77 * w.min(time.top_frequency()));
        let gains = probes.filter_map(|w| Some(model.response.at(w)?[0] * (-factored.shape(w)).exp()));
        let phase_error = |gain: &C64| (gain.im / gain.re).abs();
        let best = gains
            .filter(|gain| phase_error(gain).is_finite())
            .min_by(|p, q| phase_error(p).total_cmp(&phase_error(q)));
        factored.gain = best.map_or(0.0, |gain| gain.re);
        Ok(factored)
    }

    /// The logarithm of the response over `gain`, with an imaginary part that is continuous in `w`.
    /// A root on the stability boundary counts as just inside it.
    fn shape(&self, w: f64) -> C64 {
        let (time, one) = (self.model.time(), C64::from(1.0));
        let (point, turn) = (time.point(w), C64::new(0.0, w * time.dt().unwrap_or(0.0)));
        let factor = |root: &C64| match time {
            Time::Continuous => {
                let log = (one - point / root).ln();
                if root.re.abs() <= 1e-8 * root.im && log.im < -FRAC_PI_2 {
                    log + C64::new(0.0, TAU)
                } else {
                    log
                }
            }
            _ if root.norm() <= 1.0 + 1e-10 => turn + (one - root / point).ln() - (one - root).ln(),
            _ => (one - point / root).ln() - (one - one / root).ln(),
        };
        let origin = C64::new((point - time.boundary()).norm().ln(), FRAC_PI_2) + 0.5 * turn;
        let roots = self.zeros.iter().map(factor).sum::<C64>() - self.poles.iter().map(factor).sum::<C64>();
        if self.slope == 0 { roots } else { roots + origin * f64::from(self.slope) }
    }

    /// The continuous phase of the rational model, as far as its roots tell.
    pub fn phase(&self, w: f64) -> f64 {
        self.shape(w).im - if self.gain < 0.0 { PI } else { 0.0 }
    }

    /// The response at `w`, with its true delay; not finite at a pole.
    pub fn at(&self, w: f64) -> C64 {
        let computed = self.model.at(w).map_or(f64::INFINITY.into(), |response| response[0]);
        let is_rounding = w < self.low || (w > self.high && computed.norm() * w < self.noise);
        match is_rounding && (self.model.exact.is_none() || w * self.model.delay() < 1e-5) {
            true if w == 0.0 && self.slope != 0 => {
                C64::from(if self.slope > 0 { 0.0 } else { f64::INFINITY })
            }
            true => self.shape(w).exp() * self.gain,
            false => computed,
        }
    }

    pub fn roots(&self) -> impl Iterator<Item = C64> {
        self.zeros.iter().chain(&self.poles).copied()
    }
}
