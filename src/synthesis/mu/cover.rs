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
    let mut gaps = vec![(0.0, f64::INFINITY)];
    for slack in SLACKS {
        let mut tries = most_tries(sweep);
        while tries > 0 && sweep.peak().upper.is_finite() {
            let waiting = gaps.split_off(tries.min(gaps.len()));
            tries -= gaps.len();
            let outcomes =
                gaps.par_iter().map(|gap| narrow(sweep, &axis, *gap, slack)).collect::<Result<Vec<_>>>()?;
            gaps = waiting;
            for outcome in outcomes {
                gaps.extend(outcome.gaps);
                outcome.sample.map(|sample| sweep.add(sample));
            }
            if gaps.is_empty() {
                return Ok(Confirmation::Below(levels(sweep.peak().upper, slack).claimed));
            }
        }
    }
    Ok(Confirmation::Exhausted)
}

fn most_tries(sweep: &Sweep) -> usize {
    // The pencil has each state twice, and a complex one is solved in its real form.
    let size = sweep.model.system().order() * if sweep.structure.is_full() { 2 } else { 4 };
    ((WORK / (size as f64).powi(3)) as usize).min(MOST_TRIES)
}

fn levels(peak: f64, slack: f64) -> Levels {
    Levels { crossed: peak * (1.0 + 0.9 * slack), claimed: peak * (1.0 + slack) }
}

/// Covers a part of a gap, or at least splits it.
fn narrow(sweep: &Sweep, axis: &FrequencyAxis, gap: Gap, slack: f64) -> Result<Outcome> {
    let peak = sweep.peak();
    // The peak leaves the least room, so an interval that is not built around it would hardly reach it.
    let at_peak = Some(axis.place(peak.frequency)).filter(|place| gap.0 < *place && *place < gap.1);
    let middle = at_peak.unwrap_or_else(|| axis.between(gap.0, gap.1));
    let Some(matrices) = [gap.0, middle, gap.1].iter().map(|w| axis.response(*w)).collect::<Option<Vec<_>>>()
    else {
        return Ok(Outcome { gaps: vec![gap], sample: None });
    };
    let shared = best_dg_scaling(sweep.structure, &matrices, AMPLE * peak.upper)?;
    if let Some(covered) = axis.interval(&shared, levels(peak.upper, slack), middle, gap) {
        return Ok(Outcome { gaps: remainder(gap, covered), sample: None });
    }
    let sample = Sample::at(sweep.model, sweep.structure, axis.frequency(middle))?;
    let covered =
        axis.interval(&sample.scaling, levels(peak.upper.max(sample.point.upper), slack), middle, gap);
    Ok(Outcome { gaps: remainder(gap, covered.unwrap_or((middle, middle))), sample: Some(sample) })
}

fn remainder(gap: Gap, covered: (f64, f64)) -> Vec<Gap> {
    [(gap.0, covered.0), (covered.1, gap.1)].into_iter().filter(|(low, high)| low < high).collect()
}
