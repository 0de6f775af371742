//! From a system and the blocks of Δ to the bounds on μ, and what is known of their peak.

use super::cover::{Confirmation, confirm};
use super::point::MuPoint;
use super::sweep::Sweep;
use crate::formulation::scaling_variables;
use crate::lti::{MixedStructure, Model, MuBlock, Perturbation};
use crate::{Error, Result};

/// Each frequency takes a program with a variable for each block, and twice this many rows.
const MOST_SIGNALS: usize = 32;
/// Repeated scalars add variables to it, and a step takes their square. This admits a real one repeated ten times.
const MOST_VARIABLES: usize = 256;

/// μ over frequency, for a block-diagonal Δ that feeds a system's outputs back to its inputs.
///
/// If the system is stable, so is its loop with every stable, time-invariant Δ whose H∞ norm is below 1 / max μ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mu {
    /// The rows and columns of each block of Δ.
    pub blocks: Vec<(usize, usize)>,
    /// The same blocks, with the kind of each.
    pub structure: Vec<MuBlock>,
    /// Whether the system is stable. If it is not, μ says nothing about robustness.
    pub stable: bool,
    /// By rising frequency, from 0 to infinity or the Nyquist frequency.
    pub points: Vec<MuPoint>,
    /// The point with the highest upper bound. It comes from a sweep, so it estimates the maximum.
    pub peak: MuPoint,
    /// Whether a level just above that peak holds between the points too.
    pub confirmation: Confirmation,
    /// The least Δ that was found to put a pole of a stable system on the boundary.
    pub perturbation: Option<Perturbation>,
}

impl Mu {
    /// An estimate of the norm up to which every Δ is tolerated; 0 for an unstable system. The reciprocal of a
    /// [confirmed level](Confirmation::level) is a little less, and safe.
    pub fn margin(&self) -> f64 {
        if self.stable { self.peak.upper.recip() } else { 0.0 }
    }
}

/// Sweeps the diagonally scaled upper bound on μ, and a lower bound, over a grid that resolves each resonance,
/// climbs its peaks, and [confirms](Confirmation) the highest between the points. Delays are exact.
///
/// `blocks` holds the rows and columns of each full complex block of Δ, in the order of the signals: the rows add
/// up to the model's inputs, and the columns to its outputs. An empty list means a 1 × 1 block for each signal.
///
/// # Errors
/// If the blocks do not fit the model, or it has more than 32 inputs or outputs.
pub fn mu(model: &Model, blocks: &[(usize, usize)]) -> Result<Mu> {
    mixed_mu(model, &MuBlock::all_full(blocks))
}

/// [`mu`] for blocks that may also be real or repeated scalars. The upper bound is that of D,G scalings (Fan, Tits and
/// Doyle, 1991), and each lower bound comes from a Δ of the structure.
///
/// ```
/// use eigenloop::lti::{Model, MuBlock, Plant, Rational, Time};
/// use eigenloop::synthesis::mixed_mu;
///
/// // s/(s² + 0.01 s + 2) is real only at √2 rad/s, where it is 100.
/// let spring = Rational::from_coefficients(&[1.0, 0.0], &[1.0, 0.01, 2.0])?;
/// let plant = Plant::from_transfer(&[vec![(spring, 0.0)]], Time::Continuous, None)?;
/// let mu = mixed_mu(&Model::open(&plant)?, &[MuBlock::Real(1)])?;
/// assert!(mu.confirmation.level().is_some_and(|level| (100.0..100.1).contains(&level)));
/// # Ok::<(), eigenloop::Error>(())
/// ```
///
/// # Errors
/// As for [`mu`], and if D and G have more than 256 unknowns: 2N² for a real scalar repeated N times, N² for a complex
/// one, and 1 for a full block.
pub fn mixed_mu(model: &Model, blocks: &[MuBlock]) -> Result<Mu> {
    let (structure, stable) = (MixedStructure::new(&checked(model, blocks)?), model.is_stable()?);
    let mut sweep = Sweep::on_grid(model, &structure)?;
    if stable && structure.has_real() {
        sweep.find_spikes()?;
    }
    sweep.climb_peaks()?;
    let confirmation = if stable { settle_peak(&mut sweep)? } else { Confirmation::Unstable };
    Ok(Mu {
        blocks: structure.kinds.iter().map(|kind| kind.shape()).collect(),
        structure: structure.kinds.clone(),
        stable,
        points: sweep.points().cloned().collect(),
        peak: sweep.peak().clone(),
        confirmation,
        perturbation: sweep.least_perturbation().filter(|_| stable).cloned(),
    })
}

/// Confirms the peak, which may move it, and seeks the least Δ from where it ends.
fn settle_peak(sweep: &mut Sweep) -> Result<Confirmation> {
    let swept = sweep.peak().upper;
    let confirmation = confirm(sweep)?;
    if sweep.peak().upper > swept {
        sweep.climb_highest()?;
    }
    sweep.perturb_peak()?;
    Ok(match confirmation {
        // A Δ that was found since has the last word.
        Confirmation::Below(level) if sweep.points().any(|point| point.lower > level) => {
            Confirmation::Exhausted
        }
        Confirmation::Below(level) => Confirmation::Below(level.max(sweep.peak().upper)),
        other => other,
    })
}

/// The blocks, with the default written out.
fn checked(model: &Model, blocks: &[MuBlock]) -> Result<Vec<MuBlock>> {
    let (inputs, outputs) = (model.inputs(), model.outputs());
    let cure = "keep only the signals that meet an uncertainty";
    Error::check_limit("the number of inputs or outputs for μ", inputs.max(outputs), MOST_SIGNALS, cure)?;
    let blocks = if blocks.is_empty() { vec![MuBlock::Full(1, 1); inputs] } else { blocks.to_vec() };
    let shapes = || blocks.iter().map(|block| block.shape());
    let shape =
        shapes().fold((0_usize, 0_usize), |sum, b| (sum.0.saturating_add(b.0), sum.1.saturating_add(b.1)));
    let problem = if inputs.min(outputs) == 0 {
        format!("the {} has no inputs or no outputs; give the plant both", model.name())
    } else if shapes().any(|block| block.0.min(block.1) == 0) {
        "a block is empty; leave it out".into()
    } else if shape != (inputs, outputs) {
        format!(
            "they make Δ {} × {}, but the {} needs {inputs} × {outputs}; list blocks that add up to that",
            shape.0,
            shape.1,
            model.name()
        )
    } else {
        let what = "the number of unknowns in the scalings of μ (2N² for a real scalar repeated N times, N² for a complex one)";
        let cure = "split a repeated scalar into shorter ones, which keeps the upper bound valid";
        Error::check_limit(what, scaling_variables(&blocks), MOST_VARIABLES, cure)?;
        return Ok(blocks);
    };
    Err(Error::invalid("the blocks of Δ", problem))
}
