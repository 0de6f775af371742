//! Gain, phase and delay margins of one loop.

use super::factored::Factored;
use super::sweep::{Features, crossings};
use super::{Band, Feedback, Model, StateSpace};
use crate::linalg::{C64, Mat};
use crate::{Error, Result};

/// A frequency at which the loop gain is real and negative.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GainMargin {
    /// The frequency.
    pub frequency: f64,
    /// The factor on the gain that puts a closed-loop pole there: `1/|L|`.
    pub factor: f64,
}

/// A frequency at which the loop gain has magnitude 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PhaseMargin {
    /// The frequency.
    pub frequency: f64,
    /// The lag that puts a closed-loop pole there, in (−180°, 180°].
    pub degrees: f64,
}

impl PhaseMargin {
    /// Where the loop has this `gain`.
    pub(super) fn of(frequency: f64, gain: C64) -> Self {
        Self { frequency, degrees: 180.0 - (-gain.arg().to_degrees()).rem_euclid(360.0) }
    }
}

/// Every crossing, 0 and the Nyquist frequency included, in order of frequency. Only those of a
/// [`LoopMargins`](super::LoopMargins) go on to infinite frequency.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Margins {
    /// The gain margins. With a delay the list ends at the first factor above 1 that no later one undercuts.
    pub gain: Vec<GainMargin>,
    /// The phase margins.
    pub phase: Vec<PhaseMargin>,
}

impl Model {
    /// The margins of this map, read as a loop gain L under negative unit feedback.
    ///
    /// Crossings are bracketed on a grid that resolves every pole and zero, then found to rounding. A gain that
    /// is real, or of magnitude 1, over a whole range has no crossing there.
    pub fn margins(&self) -> Result<Margins> {
        if (self.inputs(), self.outputs()) != (1, 1) {
            return Err(Error::invalid(
                self.name(),
                "margins need one input and one output; open one loop at a time",
            ));
        }
        if let Some(map) = &self.data {
            return Ok(map.margins());
        }
        let (factored, time) = (Factored::new(self)?, self.time());
        // A crossover may lie far from the roots of L, but not from those of 1 + L.
        let closed = match self
            .system
            .feedback(&StateSpace::constant(Mat::identity(1, 1), time), Feedback::Negative)
        {
            Ok(closed) => closed.split_origin(&closed.poles()?).0,
            Err(_) => vec![],
        };
        let grid = Features::new(factored.roots().chain(closed), self.delay(), time).fine_grid(Band::ALL);
        let at = |w: f64| (w, factored.at(w));
        // L is real at both ends of the range, so its curve and the mirror image cross there.
        let ends: Vec<_> =
            [0.0, time.top_frequency()].into_iter().filter(|w| w.is_finite()).map(at).collect();
        let found = |f: &dyn Fn(C64) -> f64| {
            let mut points: Vec<_> = crossings(&grid, &|w| f(factored.at(w))).into_iter().map(at).collect();
            points
                .extend(ends.iter().map(|(w, l)| (*w, C64::from(l.re))).filter(|end| f(end.1).abs() < 1e-12));
            // A jump at a pole or zero on the boundary changes the sign too, but is no crossing.
            points.retain(|(w, l)| {
                f(*l).abs() < 1e-6 && (factored.at(w * (1.0 - 1e-12)) - l).norm() < 0.01 * l.norm()
            });
            points.sort_by(|p, q| p.0.total_cmp(&q.0));
            points.into_iter()
        };
        let negative = found(&|l| l.im / l.norm()).filter(|(_, l)| l.re < 0.0);
        let mut gain: Vec<_> =
            negative.map(|(frequency, l)| GainMargin { frequency, factor: 1.0 / l.norm() }).collect();
        if self.exact.is_some() {
            let is_last = |&k: &usize| {
                gain[k].factor > 1.0
                    && gain[k..].iter().all(|later| later.factor >= gain[k].factor * (1.0 - 1e-6))
            };
            gain.truncate((0..gain.len()).find(is_last).map_or(gain.len(), |k| k + 1));
        }
        let phase = found(&|l| l.norm().ln()).map(|(frequency, l)| PhaseMargin::of(frequency, l));
        Ok(Margins { gain, phase: phase.collect() })
    }

    /// The same with the crossing at infinite frequency, if there is one. A loop with feedthrough has a pole there
    /// when that reaches −1, or with a delay any phase of 1. Above its data, a measured loop may have any phase too.
    pub(crate) fn margins_to_infinity(&self) -> Result<Margins> {
        let (mut margins, direct) = (self.margins()?, self.system.d[0]);
        if !self.time().is_discrete() && (direct < 0.0 || direct > 0.0 && self.delay() > 0.0) {
            margins.gain.push(GainMargin { frequency: f64::INFINITY, factor: direct.abs().recip() });
        }
        let beyond = self.data.as_ref().map(|map| map.size_above().recip());
        let is_least = |factor: &f64| margins.gain.iter().all(|own| own.factor < 1.0 || own.factor > *factor);
        let beyond = beyond.filter(|factor| factor.is_finite()).filter(is_least);
        margins.gain.extend(beyond.map(|factor| GainMargin { frequency: f64::INFINITY, factor }));
        Ok(margins)
    }

    /// The least delay that, added to this loop gain, destabilizes a stable loop.
    pub(super) fn delay_margin(&self, margins: &Margins) -> f64 {
        if !self.time().is_discrete() && self.system.d[0].abs() >= 1.0 {
            return 0.0;
        }
        let delay = |margin: &PhaseMargin| margin.degrees.rem_euclid(360.0).to_radians() / margin.frequency;
        margins.phase.iter().map(delay).fold(f64::INFINITY, f64::min)
    }
}
