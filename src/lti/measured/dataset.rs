//! A measurement made ready for a loop: continued past both its ends, and with how far the truth may be from it.

use std::sync::Arc;

use super::Measurement;
use super::above::Ceiling;
use super::below::Asymptote;
use super::deviations::Deviations;
use super::roughness::Roughness;
use crate::digits::short;
use crate::linalg::{C64, CMat, block_diagonal};
use crate::lti::{Band, Time, TimeUnit};
use crate::{Error, Result};

/// The response is continued this many octaves below the data.
pub(super) const OCTAVES_BELOW: i32 = 24;

/// Its matrices are square, with zeros added if the plant is not.
#[derive(Clone, Debug)]
pub(crate) struct Dataset {
    /// The file, for messages.
    pub name: String,
    pub time: Time,
    pub unit: TimeUnit,
    /// Rising frequencies. So many come first that are `below` the data.
    pub(super) points: Vec<f64>,
    pub(super) below: usize,
    pub(super) values: Vec<CMat>,
    /// For each interval between two points.
    pub(super) deviations: Vec<Deviations>,
    pub(super) ceiling: Ceiling,
    pub integrators: usize,
    pub unstable_poles: usize,
    /// The integrators that the lowest points show.
    pub(super) shown: usize,
}

/// The value that lies a `share` of the way, with magnitude and phase each on a straight line of a Bode plot.
pub(super) fn between(low: C64, high: C64, share: f64) -> C64 {
    let polar = low * (high / low).powf(share);
    if polar.is_finite() && high != C64::ZERO { polar } else { low + (high - low) * share }
}

fn beside(first: &CMat, second: &CMat) -> CMat {
    let (own, size) = (first.nrows(), first.nrows() + second.nrows());
    let mut both = first.clone().resize(size, size, C64::ZERO);
    both.view_mut((own, own), second.shape()).copy_from(second);
    both
}

impl Dataset {
    pub fn new(measurement: &Measurement) -> Self {
        let (frequencies, measured) = (measurement.frequencies(), measurement.values());
        let (roughness, last) = (Roughness::new(frequencies, measured), frequencies.len() - 1);
        let asymptote = Asymptote::new(frequencies, measured, &roughness.noise(0));
        let falls = || (1..=OCTAVES_BELOW).rev().map(|octave| 2f64.powi(octave));
        let size = measurement.inputs().max(measurement.outputs());
        let square = |matrix: CMat| matrix.resize(size, size, C64::ZERO);
        let deviations =
            falls().map(|fall| asymptote.deviations(fall)).chain((0..last).map(|k| roughness.deviations(k)));
        let Ceiling { flat, falling } = Ceiling::new(frequencies, measured, &roughness.noise(last));
        Self {
            name: Some(&*measurement.labels.name)
                .filter(|name| !name.is_empty())
                .unwrap_or("the response")
                .into(),
            time: measurement.time(),
            unit: measurement.labels.time_unit,
            points: falls().map(|fall| frequencies[0] / fall).chain(frequencies.iter().copied()).collect(),
            below: OCTAVES_BELOW as usize,
            values: falls()
                .map(|fall| asymptote.at(fall))
                .chain(measured.iter().cloned())
                .map(square)
                .collect(),
            deviations: deviations.map(|own| own.mapped(|own| square(own.clone()))).collect(),
            ceiling: Ceiling { flat: flat.resize(size, size, 0.0), falling: falling.resize(size, size, 0.0) },
            integrators: measurement.integrators(),
            unstable_poles: measurement.unstable_poles(),
            shown: asymptote.shown,
        }
    }

    /// Refuses data whose lowest points do not show the integrators that were stated.
    pub fn check(&self) -> Result<()> {
        if self.shown == self.integrators {
            return Ok(());
        }
        let problem = format!(
            "its slope at its lowest frequency, {}, is that of {} integrator(s), not of {}; if the plant has so many, \
             counting stable poles that are slower than the data, write `integrators: {1}` beside `response` in a job \
             or a plant file; or else measure down to a lower frequency",
            self.written(self.band().low),
            self.shown,
            self.integrators
        );
        Err(Error::invalid(&self.name, problem))
    }

    /// Several as one, along a diagonal, at the frequencies of each where they all have data.
    pub fn joined(all: &[Arc<Self>]) -> Result<Option<Arc<Self>>> {
        let join = |first: Arc<Self>, second: &Arc<Self>| first.beside(second).map(Arc::new);
        all.split_first().map(|(first, others)| others.iter().try_fold(first.clone(), join)).transpose()
    }

    fn beside(&self, other: &Self) -> Result<Self> {
        let name = if self.name == other.name {
            self.name.clone()
        } else {
            format!("{} and {}", self.name, other.name)
        };
        let (top, start) = (self.band().high.min(other.band().high), self.band().low.max(other.band().low));
        if start >= top {
            return Err(Error::invalid(
                name,
                "they share no range of frequencies; measure both over the same",
            ));
        }
        let lowest = self.points[0].max(other.points[0]);
        let mut points = [&self.points[..], &other.points].concat();
        points.retain(|w| (lowest..=top).contains(w));
        points.sort_by(f64::total_cmp);
        points.dedup();
        let deviations = |pair: &[f64]| {
            let [own, others] = [self, other].map(|data| data.deviations_at(0.5 * (pair[0] + pair[1])));
            Deviations::new([beside(&own.local, &others.local), beside(&own.bend, &others.bend)])
        };
        let [own, others] = [self, other].map(|data| data.ceiling_from(top));
        Ok(Self {
            name,
            below: points.partition_point(|w| *w < start),
            values: points.iter().map(|w| beside(&self.at(*w), &other.at(*w))).collect(),
            deviations: points.windows(2).map(deviations).collect(),
            points,
            ceiling: Ceiling {
                flat: block_diagonal(&own.flat, &others.flat),
                falling: block_diagonal(&own.falling, &others.falling),
            },
            integrators: self.integrators + other.integrators,
            unstable_poles: self.unstable_poles + other.unstable_poles,
            shown: self.shown + other.shown,
            ..*self
        })
    }

    /// The ceiling that holds from a lower frequency on.
    fn ceiling_from(&self, start: f64) -> Ceiling {
        let (mut ceiling, top) = (self.ceiling.clone(), self.band().high);
        ceiling.falling *= top / start;
        for (w, value) in self.points.iter().zip(&self.values).filter(|(w, _)| **w > start) {
            for entry in 0..value.len() {
                let (part, factor) = if self.ceiling.falling[entry] > 0.0 {
                    (&mut ceiling.falling, w / start)
                } else {
                    (&mut ceiling.flat, 1.0)
                };
                part[entry] = part[entry].max(factor * value[entry].norm());
            }
        }
        ceiling
    }

    /// Its rows, and as many columns.
    pub fn size(&self) -> usize {
        self.values[0].nrows()
    }

    /// The frequencies that were measured.
    pub fn frequencies(&self) -> &[f64] {
        &self.points[self.below..]
    }

    /// Those of them that lie in a band.
    pub fn inside(&self, band: Band) -> &[f64] {
        let own = self.frequencies();
        let first = own.partition_point(|w| *w < band.low);
        &own[first..own.partition_point(|w| *w <= band.high).max(first)]
    }

    /// The same after those of its continuation below them.
    pub fn continued(&self) -> &[f64] {
        &self.points
    }

    /// From the first measured frequency to the last.
    pub fn band(&self) -> Band {
        Band { low: self.points[self.below], high: self.points[self.points.len() - 1] }
    }

    /// Whether it reaches the Nyquist frequency, so that nothing lies above it.
    pub fn is_complete(&self) -> bool {
        self.band().high >= self.time.top_frequency()
    }

    /// The interval that holds `w`, or the nearest.
    pub(super) fn interval(&self, w: f64) -> usize {
        self.points.partition_point(|point| *point <= w).clamp(1, self.points.len() - 1) - 1
    }

    /// Its value at any frequency: interpolated, and past either end the one there.
    pub fn at(&self, w: f64) -> CMat {
        let k = self.interval(w);
        self.interpolated(k, k + 1, w)
    }

    /// The derivative of that with respect to the frequency.
    pub fn slope(&self, w: f64) -> CMat {
        const NUDGE: f64 = 1e-7;
        (self.at(w) - self.at(w * (1.0 - NUDGE))).unscale(NUDGE * w)
    }

    /// The value at `w` on the line between two of its points.
    pub(super) fn interpolated(&self, low: usize, high: usize, w: f64) -> CMat {
        match (w / self.points[low]).ln() / (self.points[high] / self.points[low]).ln() {
            ..=0.0 => self.values[low].clone(),
            1.0.. => self.values[high].clone(),
            share => self.values[low].zip_map(&self.values[high], |low, high| between(low, high, share)),
        }
    }

    /// Below the data a deviation is that of a point, and grows with the response from there.
    pub(super) fn deviations_at(&self, w: f64) -> Deviations {
        let k = self.interval(w);
        let growth = if k < self.below { self.at(w).norm() / self.values[k].norm() } else { 1.0 };
        self.deviations[k].mapped(|own| own.scale(if growth.is_finite() { growth } else { 1.0 }))
    }

    /// A frequency in a message, in radians per time unit and in hertz.
    pub fn written(&self, w: f64) -> String {
        let hertz = w / std::f64::consts::TAU / self.unit.seconds();
        format!("{} rad/{} ({} Hz)", short(w), self.unit.symbol(), short(hertz))
    }
}
