//! A whole design problem as a nonsmooth program in the controller's parameters.

use std::sync::Arc;
use std::time::Instant;

use super::{Criterion, Parameters, PoleMeasure, Role, TunedLoop};
use crate::eigopt::descent::{Levels, Nonsmooth, Part, Piece};
use crate::linalg::C64;
use crate::lti::{Cut, DensePlant};

/// The barrier lies this factor beyond the margin, and this many rounding errors, so that stability is certain.
const BARRIER_FACTOR: f64 = 1.001;
const BARRIER_ROUNDINGS: f64 = 100.0;
/// The poles of each loop that steps keep away from the barrier. One with another within this multiple of its
/// distance from the boundary is left out, since its derivative holds for no useful step.
const BARRIER_POLES: usize = 3;
const CLUSTER: f64 = 3.0;
/// The most pieces that one criterion gives to the tangent program.
const MOST_PIECES: usize = 10;

pub(crate) struct GainProgram {
    parameters: Arc<Parameters>,
    loops: Vec<TunedLoop>,
    criteria: Vec<Criterion>,
    /// The least distance of a pole from the stability boundary; `None` lets the loop be unstable.
    pub margin: Option<f64>,
    /// Minimize the largest miss of the requirements, and ignore the other goals.
    feasibility: bool,
    /// Whether a peak is confirmed by the level-set test, and not only by a sweep. That costs ten evaluations.
    pub thorough: bool,
    /// From this time on no point has a value, since one evaluation of many plants can outlast a time limit.
    deadline: Option<Instant>,
    x: Vec<f64>,
    /// How many loops the last evaluation closed, and whether it went on to find every level.
    closed: usize,
    is_complete: bool,
}

impl GainProgram {
    pub fn new(
        parameters: Arc<Parameters>,
        plants: &[Arc<DensePlant>],
        criteria: Vec<Criterion>,
        margin: Option<f64>,
        deadline: Option<Instant>,
    ) -> Self {
        let loops = plants.iter().cloned().map(TunedLoop::new).collect();
        let feasibility = criteria.iter().all(|criterion| criterion.role != Role::Minimize);
        Self {
            parameters,
            loops,
            criteria,
            margin,
            feasibility,
            thorough: true,
            deadline,
            x: Vec::new(),
            closed: 0,
            is_complete: false,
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

    /// The least distance of a pole from the stability boundary, at the last point.
    pub fn distance_to_boundary(&self) -> f64 {
        let distance = |closed: &TunedLoop| -closed.worst_pole(PoleMeasure::Growth);
        self.loops.iter().map(distance).fold(f64::INFINITY, f64::min)
    }

    /// The growth that no pole may pass.
    fn barrier(&self, closed: &TunedLoop) -> Option<f64> {
        self.margin.map(|margin| -BARRIER_FACTOR * margin - BARRIER_ROUNDINGS * closed.pole_noise())
    }

    fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Whether a loop has no pole that was missed and that matters: past the barrier, or for a goal, anywhere.
    fn confirm_poles(&mut self, plant: usize) -> bool {
        let is_goal = |criterion: &Criterion| criterion.plant == plant && criterion.function.reads_poles();
        let barrier = self.barrier(&self.loops[plant]).filter(|_| !self.criteria.iter().any(is_goal));
        self.loops[plant].confirm_poles(barrier.unwrap_or(f64::NEG_INFINITY))
    }

    fn part(&self, criterion: &Criterion) -> Part {
        if self.feasibility || criterion.role == Role::Minimize { Part::Objective } else { Part::Constraint }
    }

    /// The poles that could reach the barrier.
    fn barriers(&mut self, pieces: &mut Vec<Piece>) {
        for family in 0..self.closed {
            let (Some(barrier), time) = (self.barrier(&self.loops[family]), self.loops[family].time()) else {
                return;
            };
            let alone = |pole: C64, poles: &[C64]| {
                let reach = CLUSTER * (time.boundary() - time.growth(pole)).abs();
                let is_near = |other: &&C64| other.im >= 0.0 && (*other - pole).norm_sqr() <= reach * reach;
                poles.iter().filter(is_near).count() <= 1
            };
            for mut block in self.loops[family].pole_blocks(PoleMeasure::Growth, BARRIER_POLES, alone) {
                // Steps aim at twice the margin, which leaves room for their curvature.
                block.values[0] -= 2.0 * barrier;
                pieces.push(Piece { part: Part::Barrier, family, block });
            }
        }
    }
}

impl Nonsmooth for GainProgram {
    fn evaluate(&mut self, x: &[f64], cutoff: f64) -> Option<Levels> {
        self.x.clear();
        self.x.extend_from_slice(x);
        (self.closed, self.is_complete) = (0, false);
        self.parameters.admits(x).then_some(())?;
        let gain = self.parameters.gain(x);
        for index in 0..self.loops.len() {
            (!self.is_late()).then_some(())?;
            self.loops[index].close(&gain)?;
            self.closed += 1;
            let closed = &self.loops[index];
            if self.barrier(closed).is_some_and(|barrier| closed.worst_pole(PoleMeasure::Growth) > barrier) {
                return None;
            }
        }
        let mut levels =
            Levels { objective: if self.criteria.is_empty() { -1.0 } else { -1e300 }, violation: 0.0 };
        for index in 0..self.criteria.len() {
            (!self.is_late()).then_some(())?;
            let part = self.part(&self.criteria[index]);
            let criterion = &mut self.criteria[index];
            let cutoff = if criterion.is_unscaled() { cutoff } else { f64::INFINITY };
            let value = criterion.function.value(&mut self.loops[criterion.plant], &gain, cutoff)?;
            let level = Some(criterion.level(value).0).filter(|level| level.is_finite())?;
            let top = if part == Part::Objective { &mut levels.objective } else { &mut levels.violation };
            *top = top.max(level);
        }
        self.is_complete = true;
        Some(levels)
    }

    fn pieces(&mut self) -> Vec<Piece> {
        let mut pieces = Vec::new();
        let cap = (self.x.len() + 2).min(MOST_PIECES);
        self.loops.iter_mut().filter(|_| self.is_complete).for_each(TunedLoop::remember_poles);
        for family in 0..if self.is_complete { self.criteria.len() } else { 0 } {
            let part = self.part(&self.criteria[family]);
            let criterion = &mut self.criteria[family];
            for mut block in criterion.function.active(&mut self.loops[criterion.plant], cap) {
                block.map(|value| criterion.level(value));
                pieces.push(Piece { part, family, block });
            }
        }
        self.barriers(&mut pieces);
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
            stands &= !is_late && criterion.function.confirm(&mut self.loops[criterion.plant], self.thorough);
        }
        stands
    }
}
