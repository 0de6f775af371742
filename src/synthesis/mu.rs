//! The structured singular value μ of a system over frequency.

use rayon::prelude::*;

use crate::formulation::mu_upper_bound;
use crate::lti::{BlockStructure, Model, Scaling, climb_on_grid, local_maxima};
use crate::{Error, Result};

/// Each frequency takes a program with a variable for each block, and twice this many rows.
const MOST_SIGNALS: usize = 32;

/// The bounds on μ at one frequency.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MuPoint {
    /// The frequency. It may be 0 or infinite.
    pub frequency: f64,
    /// `σmax(D M D⁻¹)`: no Δ with a norm below its reciprocal makes I − MΔ singular here. Infinite at a pole.
    pub upper: f64,
    /// Some Δ whose norm is the reciprocal of this does.
    pub lower: f64,
    /// The number in D for each block. The first is 1.
    pub scales: Vec<f64>,
}

/// μ over frequency, for a block-diagonal Δ that feeds a system's outputs back to its inputs.
///
/// If the system is stable, so is its loop with every stable, time-invariant Δ whose H∞ norm is below 1 / max μ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mu {
    /// The rows and columns of each block of Δ.
    pub blocks: Vec<(usize, usize)>,
    /// Whether the system is stable. If it is not, μ says nothing about robustness.
    pub stable: bool,
    /// By rising frequency, from 0 to infinity or the Nyquist frequency.
    pub points: Vec<MuPoint>,
    /// The point with the highest upper bound. It comes from a sweep, so it estimates the maximum.
    pub peak: MuPoint,
}

impl MuPoint {
    /// The upper bound is infinite at a pole.
    pub(crate) fn at(model: &Model, structure: &BlockStructure, frequency: f64) -> Result<Self> {
        /// A gain this large would overflow the program for the bound.
        const AT_POLE: f64 = 1e60;
        let Some(m) = model.at(frequency).filter(|m| m.camax() < AT_POLE) else {
            return Ok(Self {
                frequency,
                upper: f64::INFINITY,
                lower: 0.0,
                scales: vec![1.0; structure.blocks.len()],
            });
        };
        let Scaling { norm: upper, factors: scales, .. } = mu_upper_bound(structure, &m)?;
        Ok(Self { frequency, upper, lower: structure.lower_bound(&m, &scales)?.min(upper), scales })
    }
}

impl Mu {
    /// An estimate of the norm up to which every Δ is tolerated; 0 for an unstable system.
    pub fn margin(&self) -> f64 {
        if self.stable { self.peak.upper.recip() } else { 0.0 }
    }
}

/// Sweeps the diagonally scaled upper bound on μ, and a lower bound, over a grid that resolves each resonance,
/// and climbs its peaks. Delays are exact.
///
/// `blocks` holds the rows and columns of each full complex block of Δ, in the order of the signals: the rows add
/// up to the model's inputs, and the columns to its outputs. An empty list means a 1 × 1 block for each signal.
///
/// # Errors
/// If the blocks do not fit the model, or it has more than 32 inputs or outputs.
pub fn mu(model: &Model, blocks: &[(usize, usize)]) -> Result<Mu> {
    let blocks = checked(model, blocks)?;
    let (structure, top) = (BlockStructure::new(&blocks), model.time().top_frequency());
    let at = |frequency: f64| MuPoint::at(model, &structure, frequency);
    let mut grid = Model::frequencies(&[model])?;
    // A plot's grid ends a decade past the poles, where a peak that is nearly flat may still lie ahead.
    let (low, high) = (grid.first().copied().unwrap_or(top.min(1.0)), grid.last().copied().unwrap_or(1.0));
    let beyond = (1..=6).flat_map(|k| [low / 3f64.powi(k), high * 3f64.powi(k)]);
    grid.extend(beyond.filter(|w| *w < top).chain([0.0, top]));
    grid.sort_by(f64::total_cmp);
    grid.dedup();
    let mut points = grid.par_iter().map(|w| at(*w)).collect::<Result<Vec<_>>>()?;

    grid.retain(|w| w.is_finite());
    let values: Vec<_> = points[..grid.len()].iter().map(|point| point.upper).collect();
    let highest = values.iter().copied().fold(0.0, f64::max);
    // The solver's tolerance leaves ripples on a plateau, which are no peaks to climb.
    let stands_out = |k: &usize| {
        let sides = [k.saturating_sub(1), (k + 1).min(grid.len() - 1)];
        values[*k] > 0.9 * highest && sides.iter().any(|side| values[*side] < (1.0 - 1e-7) * values[*k])
    };
    for k in local_maxima(&values).into_iter().filter(stands_out).take(20) {
        let peak = climb_on_grid(&grid, &values, k, &mut |w| at(w).map_or(0.0, |point| point.upper));
        points.push(at(peak.frequency)?);
    }
    points.sort_by(|p, q| p.frequency.total_cmp(&q.frequency));
    points.dedup_by_key(|point| point.frequency);
    let peak = points.iter().fold(&points[0], |top, point| if point.upper > top.upper { point } else { top });
    Ok(Mu { stable: model.is_stable()?, peak: peak.clone(), points, blocks })
}

/// The blocks, with the default written out.
fn checked(model: &Model, blocks: &[(usize, usize)]) -> Result<Vec<(usize, usize)>> {
    let (inputs, outputs) = (model.inputs(), model.outputs());
    let cure = "keep only the signals that meet an uncertainty";
    Error::check_limit("the number of inputs or outputs for μ", inputs.max(outputs), MOST_SIGNALS, cure)?;
    let blocks = if blocks.is_empty() { vec![(1, 1); inputs] } else { blocks.to_vec() };
    let shape = blocks
        .iter()
        .fold((0_usize, 0_usize), |sum, b| (sum.0.saturating_add(b.0), sum.1.saturating_add(b.1)));
    let problem = if inputs.min(outputs) == 0 {
        format!("the {} has no inputs or no outputs; give the plant both", model.name())
    } else if blocks.iter().any(|block| block.0.min(block.1) == 0) {
        "a block is empty; leave it out".into()
    } else if shape != (inputs, outputs) {
        format!(
            "they make Δ {} × {}, but the {} needs {inputs} × {outputs}; list blocks that add up to that",
            shape.0,
            shape.1,
            model.name()
        )
    } else {
        return Ok(blocks);
    };
    Err(Error::invalid("the blocks of Δ", problem))
}
