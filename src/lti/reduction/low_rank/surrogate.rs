//! Grows the Gramians' factors until the model that they give has the plant's response.
//!
//! The usual test, a small residual of the Lyapunov equations, asks for too much. A long chain has Gramians of high
//! rank, yet few large Hankel values, since a wave that leaves never comes back.

use super::adi::Shift;
use super::samples::Samples;
use super::system::{Side, SparseSystem};
use super::unstable::keep_unstable;
use crate::linalg::{self, C64, Mat, beside};
use crate::lti::reduction::balancing::Directions;
use crate::lti::reduction::parts::Parts;
use crate::lti::reduction::result::LowRank;
use crate::lti::{Band, Peak, Plant, StateSpace, pole_rounding};
use crate::{Breakdown, Error, Result};

/// The gap at which to stop, as a share of the largest Hankel value.
const TOLERANCE: f64 = 1e-8;
/// The most inputs, and the most outputs. Each adds a column to a factor at every shift.
const MOST_SIGNALS: usize = 50;
/// A factor stops growing at this many columns, or at this many numbers (800 MB).
const MOST_COLUMNS: usize = 1200;
const MOST_NUMBERS: usize = 100_000_000;
/// The factors, their balanced directions and the products with A, in factors' worth of memory.
const COPIES: usize = 5;
/// The first shifts are real, with this many in each decade of the poles.
const FIRST_PER_DECADE: f64 = 1.0;
/// Each round adds at least this many shifts, or this share of those so far.
const LEAST_BATCH: usize = 3;
const GROWTH: f64 = 0.25;
/// The iteration has stalled after this many rounds with no better model.
const MOST_IDLE_ROUNDS: usize = 8;
/// A model that fits is checked at up to this many of its own resonances.
const CHECKS: usize = 12;
/// The damping ratio of the shift that is aimed at the frequency of the worst fit. It shrinks by the second factor
/// with each idle round, since what is missing must then lie nearer to the boundary.
const AIMED_DAMPING: f64 = 0.1;
const SHARPENING: f64 = 0.25;

/// What stands for a large plant, beside the [`Parts`] of its stable model.
pub(in crate::lti::reduction) struct Surrogate {
    /// The unstable and marginal poles, with no feedthrough.
    pub kept: StateSpace,
    pub fit: LowRank,
    system: SparseSystem,
    samples: Samples,
}

impl Surrogate {
    pub fn is_sound(&self) -> bool {
        self.fit.converged && self.fit.poles_checked
    }

    /// The error of a `reduced` model on the plant itself. It is also sampled at the `frequency` where it is farthest
    /// from the stable `model`, which may widen that one's gap.
    pub fn error(&mut self, model: &StateSpace, reduced: &StateSpace, frequency: f64) -> Peak {
        self.samples.add(&self.system, vec![frequency]);
        self.fit.gap = self.samples.distance(model, &model.d).gain;
        self.samples.distance(reduced, &model.d)
    }
}

/// A small stable model of the plant's stable part, and the rest of what is known.
pub(in crate::lti::reduction) fn surrogate(plant: &Plant) -> Result<(Parts, Surrogate)> {
    check_width(plant)?;
    let mut system = SparseSystem::new(plant)?;
    let search = keep_unstable(&mut system, &plant.labels.name)?;
    let top = if system.time.is_discrete() { system.time.top_frequency() } else { system.size };
    let low = search.slowest.min(0.1 * top);
    let mut samples = Samples::sweep(&system, low, top);
    let mut factors = Factors::new(&system);
    for rate in (Band { low, high: top }).spread(FIRST_PER_DECADE) {
        factors.step(Shift::near(system.time.growth_at_decay(rate).into(), &system))?;
    }
    let trial = converge(factors, &mut samples)?;
    samples.add(&system, trial.resonances());
    let (gap, converged) = (trial.distance(&samples).gain, trial.converged);
    let fit = LowRank { gap, converged, poles_checked: search.is_finished };
    Ok((trial.parts, Surrogate { kept: system.kept_part(), fit, system, samples }))
}

fn check_width(plant: &Plant) -> Result<()> {
    let (z, w) = plant.blocks.d11.shape();
    let signals = (w + plant.inputs()).max(z + plant.outputs());
    let cure = "keep only the signals that matter, or only u and y with the option `control_only`";
    Error::check_limit(
        "the number of inputs or outputs of a large plant to reduce",
        signals,
        MOST_SIGNALS,
        cure,
    )
}

/// The first model that fits, or else the best one.
fn converge(mut factors: Factors<'_>, samples: &mut Samples) -> Result<Trial> {
    let (mut best, mut idle) = (None::<Trial>, 0);
    loop {
        let trial = factors.trial(samples)?;
        let shifts = factors.next_shifts(&trial, AIMED_DAMPING * SHARPENING.powi(idle as i32));
        // The older model has not met the newest samples.
        best.iter_mut().for_each(|best| best.gap = best.distance(samples));
        let better = match best {
            Some(older) if !trial.converged && older.gap.gain <= trial.gap.gain => (older, idle + 1),
            _ => (trial, 0),
        };
        if better.0.converged || better.1 >= MOST_IDLE_ROUNDS || factors.is_full() {
            return Ok(better.0);
        }
        (best, idle) = (Some(better.0), better.1);
        shifts.into_iter().try_for_each(|shift| factors.step(shift))?;
    }
}

/// The leading states of a nearly balanced model that fit the samples best. The last ones are the least converged,
/// and may bring false poles.
fn best_cut(model: &StateSpace, samples: &Samples) -> Result<Parts> {
    /// Each cut keeps this share of the states of the one before.
    const SHARE: f64 = 0.85;
    let orders =
        std::iter::successors(Some(model.order()), |k| (*k > 0).then_some((SHARE * *k as f64) as usize));
    let mut best: Option<(f64, Parts)> = None;
    for parts in orders.filter_map(|order| Parts::new(&model.leading(order)).ok()) {
        let (gap, is_stable) = (samples.distance(&parts.stable, &model.d).gain, parts.kept.order() == 0);
        if best.as_ref().is_none_or(|best| gap < best.0) {
            best = Some((gap, parts));
        } else if is_stable {
            break;
        }
    }
    Ok(best.ok_or(Breakdown("the low-rank Gramians"))?.1)
}

/// The model from the factors so far.
struct Trial {
    /// Its unstable part is spurious, and is not used.
    parts: Parts,
    /// Its upper poles, each with the share of its peak that the shifts have not yet captured.
    poles: Vec<(C64, f64)>,
    gap: Peak,
    converged: bool,
}

impl Trial {
    /// The frequencies at which it is most likely to be wrong.
    fn resonances(&self) -> Vec<f64> {
        let poles = self.poles.iter().map(|(pole, _)| self.parts.stable.time.continuous_pole(*pole));
        poles.filter(|s| s.im > s.re.abs()).map(|s| s.im).take(CHECKS).collect()
    }

    fn distance(&self, samples: &Samples) -> Peak {
        samples.distance(&self.parts.stable, &self.parts.stable.d)
    }
}

/// The state of the ADI iteration on both Lyapunov equations, which share each factorization.
struct Factors<'a> {
    system: &'a SparseSystem,
    /// By [`Side`].
    columns: [Mat; 2],
    residuals: [Mat; 2],
    shifts: Vec<Shift>,
}

impl<'a> Factors<'a> {
    fn new(system: &'a SparseSystem) -> Self {
        let residuals = [Side::Reached, Side::Seen].map(|side| system.ports(side));
        let columns = [(); 2].map(|()| Mat::zeros(system.order(), 0));
        Self { system, columns, residuals, shifts: Vec::new() }
    }

    fn is_full(&self) -> bool {
        self.columns.iter().any(|columns| columns.ncols() >= MOST_COLUMNS || columns.len() >= MOST_NUMBERS)
    }

    fn step(&mut self, shift: Shift) -> Result<()> {
        if self.is_full() {
            return Ok(());
        }
        let numbers = COPIES * self.columns[0].len().max(self.columns[1].len());
        Error::check_memory("the low-rank Gramians", numbers, "use a coarser model, or fewer signals")?;
        let step = shift.factor(self.system)?;
        for side in [Side::Reached, Side::Seen] {
            let fresh = step.apply(side, &mut self.residuals[side as usize])?;
            self.columns[side as usize] = beside(&self.columns[side as usize], &fresh);
        }
        self.shifts.push(shift);
        Ok(())
    }

    /// Balances on the factors, and measures the result. One that fits must then fit at its own resonances too.
    fn trial(&self, samples: &mut Samples) -> Result<Trial> {
        let Directions { left, right, .. } = Directions::new(&self.columns[0], &self.columns[1])?;
        let model = self.system.projected(&right, &left);
        let (parts, poles) = (best_cut(&model, samples)?, self.uncaptured(&model)?);
        let mut trial = Trial { parts, poles, gap: Peak { gain: 0.0, frequency: 0.0 }, converged: false };
        let enough = self.tolerance(&trial.parts)?;
        if trial.distance(samples).gain <= enough {
            samples.add(self.system, trial.resonances());
        }
        trial.gap = trial.distance(samples);
        trial.converged = trial.gap.gain <= enough;
        Ok(trial)
    }

    /// The gap that is small enough. The samples of a stiff plant are themselves less accurate than [`TOLERANCE`].
    fn tolerance(&self, parts: &Parts) -> Result<f64> {
        /// Beyond this, a model's slow pole is no excuse.
        const WORST_ROUNDING: f64 = 1e-6;
        let (time, largest) = (self.system.time, parts.balancing.values().first().copied().unwrap_or(0.0));
        let depth = time.boundary() - time.abscissa(&parts.stable.poles()?);
        let share = TOLERANCE + (pole_rounding(self.system.size) / depth).min(WORST_ROUNDING);
        Ok(share * largest + f64::EPSILON * parts.stable.d.norm())
    }

    /// The model's upper poles, each with the height of its peak times what the shifts leave of it; highest first.
    fn uncaptured(&self, model: &StateSpace) -> Result<Vec<(C64, f64)>> {
        let (poles, vectors) = linalg::eigen(&model.a)?;
        let (driven, seen) = (
            linalg::solve_complex(&vectors, &linalg::complex(&model.b)),
            linalg::complex(&model.c) * vectors,
        );
        let weighted = |(k, pole): (usize, C64)| {
            let (pole, time) = (Shift::near(pole, self.system).pole, model.time);
            let residue = driven.as_ref().map_or(1.0, |driven| driven.row(k).norm()) * seen.column(k).norm();
            let left: f64 = self.shifts.iter().map(|shift| shift.shrinkage(pole)).product();
            (pole, left * residue / (time.boundary() - time.growth(pole)))
        };
        let mut poles: Vec<_> =
            poles.into_iter().enumerate().filter(|(_, p)| p.im >= 0.0).map(weighted).collect();
        poles.sort_by(|p, q| q.1.total_cmp(&p.1));
        Ok(poles)
    }

    /// A shift at the frequency of the worst fit, then in turn at the pole that is least captured.
    fn next_shifts(&self, trial: &Trial, damping: f64) -> Vec<Shift> {
        let aimed = C64::new(-damping, 1.0) * trial.gap.frequency;
        let aimed = self.system.time.pole_of(aimed);
        let is_resonant = trial.poles.iter().any(|(pole, _)| pole.im > 0.0);
        let mut shifts = Vec::new();
        if trial.gap.frequency > 0.0 && (is_resonant || trial.poles.is_empty()) {
            shifts.push(Shift::near(aimed, self.system));
        }
        let mut poles = trial.poles.clone();
        for _ in 0..LEAST_BATCH.max((GROWTH * self.shifts.len() as f64) as usize) {
            let Some(&(pole, _)) = poles.iter().max_by(|p, q| p.1.total_cmp(&q.1)) else { break };
            let shift = Shift::near(pole, self.system);
            poles.iter_mut().for_each(|(pole, weight)| *weight *= shift.shrinkage(*pole));
            shifts.push(shift);
        }
        shifts
    }
}
