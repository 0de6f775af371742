//! A whole design problem as a nonsmooth program in the controller's parameters.

use std::sync::Arc;
use std::time::Instant;

use super::closed_loop::{ClosedLoop, PoleMeasure};
use super::{Parameters, Role};
use crate::eigopt::descent::{Levels, Nonsmooth, Part, Piece};
use crate::eigopt::{Block, MaxFunction, Value};
use crate::linalg::{C64, Mat};
use crate::lti::{Cut, DensePlant, PeakFinder};

/// Peaks within this much of the top, in the logarithm, enter the tangent program.
const ENLARGEMENT: f64 = 0.35;

/// How one goal is evaluated on one plant. Norms give their logarithm, which no unit can distort.
pub(crate) enum Gauge {
    Peak(PeakFinder),
    H2,
    Poles(PoleMeasure),
    /// A function of the augmented gain.
    Other(Box<dyn MaxFunction>),
}

/// From what a gauge gives to the measure that a user states limits on.
#[derive(Clone, Copy)]
pub(crate) enum Reading {
    Direct,
    /// The value less this.
    Beyond(f64),
    Negated,
    Exponential,
    /// `exp(−value)`.
    Reciprocal,
}

pub(crate) struct Criterion {
    pub plant: usize,
    pub gauge: Gauge,
    pub reading: Reading,
    pub role: Role,
    /// What an objective is divided by, or what a requirement's miss is a share of.
    pub unit: f64,
}

impl Criterion {
    /// The level that the descent sees for a gauge's value, and its derivative. For a requirement this is the
    /// relative miss, flattened to its logarithm where that is large.
    fn level(&self, value: f64) -> (f64, f64) {
        let (measure, rate) = match self.reading {
            Reading::Direct => (value, 1.0),
            Reading::Beyond(origin) => (value - origin, 1.0),
            Reading::Negated => (-value, -1.0),
            Reading::Exponential => (value.exp(), value.exp()),
            Reading::Reciprocal => ((-value).exp(), -(-value).exp()),
        };
        let (miss, rate) = match self.role {
            Role::Minimize if matches!(self.reading, Reading::Exponential) => return (value, 1.0),
            Role::Minimize => return (measure / self.unit, rate / self.unit),
            Role::AtMost(limit) => ((measure - limit) / self.unit, rate / self.unit),
            Role::AtLeast(limit) => ((limit - measure) / self.unit, -rate / self.unit),
        };
        let miss = miss + Levels::SLACK;
        if miss > 0.0 { (miss.ln_1p(), rate / (1.0 + miss)) } else { (miss, rate) }
    }

    fn rescale(&self, block: &mut Block) {
        let r = block.values.len();
        let roots: Vec<f64> = block.values.iter().map(|value| self.level(*value).1.sqrt()).collect();
        for (at, mut column) in block.slopes.column_iter_mut().enumerate() {
            column.scale_mut(roots[at % r] * roots[at / r]);
        }
        block.values.iter_mut().for_each(|value| *value = self.level(*value).0);
    }
}

pub(crate) struct GainProgram {
    parameters: Arc<Parameters>,
    loops: Vec<ClosedLoop>,
    criteria: Vec<Criterion>,
    /// The least distance of a pole from the stability boundary; `None` lets the loop be unstable.
    margin: Option<f64>,
    /// Minimize the largest miss of the requirements, and ignore the other goals.
    feasibility: bool,
    /// Whether a peak is confirmed by the level-set test, and not only by a sweep. That costs ten evaluations.
    pub thorough: bool,
    /// From this time on no point has a value, since one evaluation of many plants can outlast a time limit.
    pub deadline: Option<Instant>,
    x: Vec<f64>,
    gain: Mat,
    /// How many loops the last evaluation closed, and each criterion's level if it got that far.
    closed: usize,
    levels: Vec<f64>,
}

impl GainProgram {
    pub fn new(
        parameters: Arc<Parameters>,
        plants: &[Arc<DensePlant>],
        criteria: Vec<Criterion>,
        margin: Option<f64>,
    ) -> Self {
        let (rows, cols) = parameters.gain_shape();
        let loops = plants.iter().cloned().map(ClosedLoop::new).collect();
        let feasibility = criteria.iter().all(|criterion| criterion.role != Role::Minimize);
        let gain = Mat::zeros(rows, cols);
        Self {
            parameters,
            loops,
            criteria,
            margin,
            feasibility,
            thorough: true,
            deadline: None,
            x: Vec::new(),
            gain,
            closed: 0,
            levels: Vec::new(),
        }
    }

    /// The same with the poles of the true delays, for each plant that has some.
    pub fn with_delays(mut self, cuts: &[Option<Arc<Cut>>]) -> Self {
        for (closed, cut) in self.loops.iter_mut().zip(cuts) {
            cut.iter().for_each(|cut| closed.set_delays(cut.clone()));
        }
        self
    }

    /// The program that looks only at the requirements.
    pub fn into_feasibility(mut self) -> Self {
        self.criteria.retain(|criterion| criterion.role != Role::Minimize);
        Self { feasibility: true, ..self }
    }

    pub fn set_margin(&mut self, margin: f64) {
        self.margin = Some(margin);
    }

    /// The least distance of a pole from the stability boundary, at the last point.
    pub fn distance_to_boundary(&self) -> f64 {
        let distance = |closed: &ClosedLoop| -closed.worst_pole(PoleMeasure::Growth);
        self.loops.iter().map(distance).fold(f64::INFINITY, f64::min)
    }

    /// The growth that no pole may pass. It keeps clear of rounding, so that stability is beyond doubt.
    fn wall(&self, closed: &ClosedLoop) -> Option<f64> {
        self.margin.map(|margin| -1.001 * margin - 100.0 * closed.pole_noise())
    }

    fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Whether a loop has no pole that was missed and that matters: past the wall, or for a goal, anywhere.
    fn confirm_poles(&mut self, plant: usize) -> bool {
        let is_goal =
            |criterion: &Criterion| criterion.plant == plant && matches!(criterion.gauge, Gauge::Poles(_));
        let wall = self.wall(&self.loops[plant]).filter(|_| !self.criteria.iter().any(is_goal));
        self.loops[plant].confirm_poles(wall.unwrap_or(f64::NEG_INFINITY))
    }

    fn part(&self, criterion: &Criterion) -> Part {
        if self.feasibility || criterion.role == Role::Minimize { Part::Objective } else { Part::Constraint }
    }

    /// The poles that could reach the wall. One in a cluster is left out: its derivative holds for no useful step.
    fn walls(&mut self, pieces: &mut Vec<Piece>) {
        for family in 0..self.closed {
            let (Some(wall), time) = (self.wall(&self.loops[family]), self.loops[family].time()) else {
                return;
            };
            let alone = |pole: C64, poles: &[C64]| {
                let reach = 3.0 * (time.boundary() - time.growth(pole)).abs();
                poles
                    .iter()
                    .filter(|other| other.im >= 0.0 && (*other - pole).norm_sqr() <= reach * reach)
                    .count()
                    <= 1
            };
            for mut block in self.loops[family].pole_blocks(PoleMeasure::Growth, 3, alone) {
                // Steps aim at twice the margin, which leaves room for their curvature.
                block.values[0] -= 2.0 * wall;
                pieces.push(Piece { part: Part::Barrier, family, block });
            }
        }
    }
}

impl Nonsmooth for GainProgram {
    fn evaluate(&mut self, x: &[f64], cutoff: f64) -> Option<Levels> {
        self.x.clear();
        self.x.extend_from_slice(x);
        self.levels.clear();
        self.closed = 0;
        self.parameters.admits(x).then_some(())?;
        self.parameters.write_gain(x, &mut self.gain);
        for index in 0..self.loops.len() {
            (!self.is_late()).then_some(())?;
            self.loops[index].close(&self.gain)?;
            self.closed += 1;
            let closed = &self.loops[index];
            if self.wall(closed).is_some_and(|wall| closed.worst_pole(PoleMeasure::Growth) > wall) {
                return None;
            }
        }
        let mut levels =
            Levels { objective: if self.criteria.is_empty() { -1.0 } else { -1e300 }, violation: 0.0 };
        for index in 0..self.criteria.len() {
            (!self.is_late()).then_some(())?;
            let part = self.part(&self.criteria[index]);
            let criterion = &mut self.criteria[index];
            let ceiling =
                if criterion.role == Role::Minimize && matches!(criterion.reading, Reading::Exponential) {
                    cutoff
                } else {
                    f64::INFINITY
                };
            let closed = &mut self.loops[criterion.plant];
            let value = match &mut criterion.gauge {
                Gauge::Peak(finder) => closed.log_peak(finder, ceiling)?,
                Gauge::H2 => closed.log_h2()?,
                Gauge::Poles(measure) => closed.worst_pole(*measure),
                Gauge::Other(function) => match function.value(self.gain.as_slice(), ceiling) {
                    Value::Exact(value) => value.max(-1e100),
                    _ => return None,
                },
            };
            let level = Some(criterion.level(value).0).filter(|level| level.is_finite())?;
            let top = if part == Part::Objective { &mut levels.objective } else { &mut levels.violation };
            *top = top.max(level);
            self.levels.push(level);
        }
        Some(levels)
    }

    fn pieces(&mut self) -> Vec<Piece> {
        let mut pieces = Vec::new();
        let complete = self.levels.len() == self.criteria.len();
        let cap = (self.x.len() + 2).min(10);
        self.loops.iter_mut().filter(|_| complete).for_each(ClosedLoop::remember_poles);
        for family in 0..if complete { self.criteria.len() } else { 0 } {
            let part = self.part(&self.criteria[family]);
            let criterion = &mut self.criteria[family];
            let closed = &mut self.loops[criterion.plant];
            let blocks = match &mut criterion.gauge {
                Gauge::Peak(finder) => closed.peak_blocks(finder, (-ENLARGEMENT).exp(), cap),
                Gauge::H2 => closed.h2_block().into_iter().collect(),
                Gauge::Poles(measure) => closed.pole_blocks(*measure, cap.min(6), |_, _| true),
                Gauge::Other(function) => function.active(ENLARGEMENT, cap),
            };
            for mut block in blocks {
                criterion.rescale(&mut block);
                pieces.push(Piece { part, family, block });
            }
        }
        self.walls(&mut pieces);
        for piece in &mut pieces {
            piece.block.slopes = self.parameters.pull_back(&self.x, &piece.block.slopes);
        }
        pieces
    }

    fn confirm(&mut self) -> bool {
        let mut stands = true;
        for plant in 0..self.loops.len() {
            stands &= !self.is_late() && self.confirm_poles(plant);
        }
        for index in 0..self.criteria.len() {
            let (is_late, criterion) = (self.is_late(), &mut self.criteria[index]);
            stands &= match &mut criterion.gauge {
                _ if is_late => false,
                Gauge::Peak(finder) => self.loops[criterion.plant].confirm_peak(finder, self.thorough),
                Gauge::Other(function) => function.confirm().is_none(),
                Gauge::H2 | Gauge::Poles(_) => true,
            };
        }
        stands
    }
}

#[cfg(test)]
mod tests;
