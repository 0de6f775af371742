//! Confirms the peak of μ between the sweep's points, by covering the axis with intervals on each of which one
//! scaling keeps the bound under a level.
//!
//! A gap is tried with the scaling that is best for its ends and its middle together. If that fails in the middle,
//! the sweep gets a point there, which may raise the peak. What was covered at one level is covered at any higher one.

use rayon::prelude::*;

use super::point::Sample;
use super::sweep::Sweep;
use crate::Result;
use crate::formulation::best_dg_scaling;
use crate::lti::{FrequencyAxis, Levels};

/// How far above the peak the level lies, in turn. A nearer level takes more intervals.
const SLACKS: [f64; 4] = [1e-4, 1e-3, 1e-2, 1e-1];
/// The most gaps that are tried at each of those levels.
const MOST_TRIES: usize = 300;
/// A large system gets fewer tries: this, over the cube of the size of their eigenvalue problems.
const WORK: f64 = 1e10;
/// A scaling that brings a gap's bound to this share of the level is good enough. Less takes more steps to find.
const AMPLE: f64 = 0.8;
/// The share of the slack at which intervals end. The rest is room for the rounding of their ends.
const CROSSED: f64 = 0.9;
/// Where the sweep finds μ = 0, the level is this share of the H∞ norm. Much less is lost in rounding.
const NEGLIGIBLE: f64 = 1e-6;

/// What is known of μ between the points of a sweep.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Confirmation {
    /// μ is at most this level at every frequency, by a test in floating point. It is not a proof.
    Below(f64),
    /// The peak is an estimate, since the test needs a rational system and this one has a delay.
    Delay,
    /// The peak is an estimate, since the test ran out of effort.
    Exhausted,
    /// The system is not stable, so no test was made.
    Unstable,
}

impl Confirmation {
    /// The level, if one was confirmed.
    pub fn level(self) -> Option<f64> {
        if let Self::Below(level) = self { Some(level) } else { None }
    }
}

/// Places on the [`FrequencyAxis`] between which nothing is known yet.
type Gap = (f64, f64);

/// What one try leaves of a gap, and the point that it added.
struct Outcome {
    gaps: Vec<Gap>,
    sample: Option<Sample>,
}

/// The test for a stable system. The sweep gets the points that it adds.
pub(super) fn confirm(sweep: &mut Sweep) -> Result<Confirmation> {
    if sweep.model.delay() > 0.0 {
        return Ok(Confirmation::Delay);
    }
    let Some(axis) = FrequencyAxis::new(sweep.model) else { return Ok(Confirmation::Exhausted) };
    let least =
        if sweep.peak().upper > 0.0 { sweep.peak().upper } else { NEGLIGIBLE * sweep.model.peak()?.gain };
    if least == 0.0 {
        return Ok(Confirmation::Below(0.0));
    }
    let mut open = (0.0, f64::INFINITY);
    for slack in SLACKS {
        let cover = Cover { axis: &axis, least, slack };
        // The gaps that are left are many and short, and a higher level spans them sooner as one.
        match cover.gaps_left(sweep, open)?.into_iter().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) {
            Some(hull) => open = hull,
            None => return Ok(Confirmation::Below(cover.levels(sweep.peak().upper).claimed)),
        }
    }
    Ok(Confirmation::Exhausted)
}

/// The test at one distance above the peak.
struct Cover<'a> {
    axis: &'a FrequencyAxis<'a>,
    /// The peak counts as at least this.
    least: f64,
    slack: f64,
}

impl Cover<'_> {
    fn levels(&self, peak: f64) -> Levels {
        let above = |share: f64| peak.max(self.least) * (1.0 + share * self.slack);
        Levels { crossed: above(CROSSED), claimed: above(1.0) }
    }

    /// Narrows the gaps in rounds, until none is left or the tries run out.
    fn gaps_left(&self, sweep: &mut Sweep, open: Gap) -> Result<Vec<Gap>> {
        let (mut gaps, mut tries) = (vec![open], most_tries(sweep));
        while tries > 0 && !gaps.is_empty() && sweep.peak().upper.is_finite() {
            let round: Vec<_> = gaps.drain(..tries.min(gaps.len())).collect();
            tries -= round.len();
            for outcome in round.par_iter().map(|gap| self.narrow(sweep, *gap)).collect::<Result<Vec<_>>>()? {
                gaps.extend(outcome.gaps);
                if let Some(sample) = outcome.sample {
                    sweep.add(sample);
                }
            }
        }
        Ok(gaps)
    }

    /// Covers a part of a gap, or at least splits it.
    fn narrow(&self, sweep: &Sweep, gap: Gap) -> Result<Outcome> {
        let (axis, peak) = (self.axis, sweep.peak());
        // The peak leaves the least room, so an interval that is not built around it would hardly reach it.
        let at_peak = Some(axis.place(peak.frequency)).filter(|place| gap.0 < *place && *place < gap.1);
        let middle = at_peak.unwrap_or_else(|| axis.between(gap.0, gap.1));
        let matrices: Option<Vec<_>> = [gap.0, middle, gap.1].iter().map(|w| axis.response(*w)).collect();
        let Some(matrices) = matrices else { return Ok(Outcome { gaps: vec![gap], sample: None }) };
        let levels = self.levels(peak.upper);
        let shared = best_dg_scaling(sweep.structure, &matrices, AMPLE * levels.crossed)?;
        if let Some(covered) = axis.interval(&shared, levels, middle, gap) {
            return Ok(Outcome { gaps: remainder(gap, covered), sample: None });
        }
        let sample = Sample::at(sweep.model, sweep.structure, axis.frequency(middle))?;
        let levels = self.levels(peak.upper.max(sample.point.upper));
        let covered = axis.interval(&sample.scaling, levels, middle, gap).unwrap_or((middle, middle));
        Ok(Outcome { gaps: remainder(gap, covered), sample: Some(sample) })
    }
}

fn most_tries(sweep: &Sweep) -> usize {
    // The pencil has each state twice, and a complex one is solved in its real form.
    let size = sweep.model.system().order() * if sweep.structure.is_full() { 2 } else { 4 };
    ((WORK / (size as f64).powi(3)) as usize).min(MOST_TRIES)
}

fn remainder(gap: Gap, covered: (f64, f64)) -> Vec<Gap> {
    [(gap.0, covered.0), (covered.1, gap.1)].into_iter().filter(|(low, high)| low < high).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;
    use crate::lti::{MixedStructure, Model, MuBlock, StateSpace, Time};
    use nalgebra::dmatrix;

    /// Under one real δ, s² + c (1 + δ) s + k (1 + share δ) loses its damping at δ = −1 and nowhere nearer. That spike
    /// lies off the resonance, and the grid alone sees only μ = share, at ω = 0.
    #[test]
    fn it_finds_a_spike_that_the_grid_misses() {
        let (mut random, structure) = (Random::new(1, 0), MixedStructure::new(&[MuBlock::Real(1)]));
        for time in [Time::Continuous, Time::Discrete { dt: 0.1 }].repeat(10) {
            let (k, share) = (10f64.powf(random.uniform(-2.0, 2.0)), random.uniform(0.1, 0.9));
            let c = k.sqrt() * 10f64.powf(random.uniform(-4.0, -1.0));
            let (a, b) = (dmatrix![0.0, 1.0; -k, -c], dmatrix![0.0; -1.0]);
            let spring =
                StateSpace::new(a, b, dmatrix![share * k, c], dmatrix![0.0], Time::Continuous).unwrap();
            let system = if time.is_discrete() { spring.inverse_cayley(time).unwrap() } else { spring };
            let model = Model::new("spring", system).unwrap();
            let mut sweep = Sweep::on_grid(&model, &structure).unwrap();
            assert!(sweep.peak().upper < 0.95);
            let level = confirm(&mut sweep).unwrap().level().unwrap();
            assert!((1.0..1.002).contains(&level), "{level} for k = {k}, c = {c}");
        }
    }
}
