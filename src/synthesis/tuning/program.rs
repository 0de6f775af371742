//! A whole diagram job as a nonsmooth program.

use std::time::Instant;

use super::coordinates::Coordinates;
use super::criterion::{Aim, Criterion};
use super::stand_in::StandIn;
use crate::diagram::{Evaluation, MapDoubt, MapPoles, MovingView, Numbers};
use crate::eigopt::Block;
use crate::eigopt::descent::{Levels, Nonsmooth, Part, Piece};
use crate::linalg::{C64, CMat};
use crate::lti::pole_rounding;
use crate::synthesis::design::{Design, Outcome};

/// The barrier lies this factor beyond the least decay rate, and this many rounding errors, so that stability is certain.
const BARRIER_FACTOR: f64 = 1.001;
const BARRIER_ROUNDINGS: f64 = 100.0;
/// The poles of each loop that steps keep away from the barrier. One with another within this multiple of its
/// distance from the boundary is left out, since its derivative holds for no useful step.
const BARRIER_POLES: usize = 2;
const CLUSTER: f64 = 3.0;

pub(super) struct Program<'a> {
    pub stand_in: &'a StandIn<'a>,
    pub coordinates: Coordinates,
    pub criteria: Vec<Criterion>,
    /// The least rate at which a pole must decay; `None` lets the loops be unstable.
    pub decay: Option<f64>,
    /// The error that step curves may have.
    pub tolerance: f64,
    /// From this time on no point has a value.
    pub last_moment: Option<Instant>,
    /// Whether the largest miss of the requirements is what is minimized.
    is_feasibility: bool,
    /// A requirement that is minimized instead, under the others.
    yielding: Option<usize>,
    x: Vec<f64>,
    /// What the last evaluation found at each point, as far as it went, and its levels if it went all the way.
    pub points: Vec<(Numbers, Vec<MovingView>)>,
    levels: Option<Levels>,
}

impl<'a> Program<'a> {
    pub fn new(
        stand_in: &'a StandIn<'a>,
        coordinates: Coordinates,
        criteria: Vec<Criterion>,
        decay: Option<f64>,
        tolerance: f64,
    ) -> Self {
        let is_feasibility = criteria.iter().all(|criterion| matches!(criterion.aim, Aim::AtMost { .. }));
        let (x, points, levels, last_moment, yielding) = Default::default();
        Self {
            stand_in,
            coordinates,
            criteria,
            decay,
            tolerance,
            last_moment,
            is_feasibility,
            yielding,
            x,
            points,
            levels,
        }
    }

    /// The least abscissa of all the loops, or for those around data the least doubt.
    pub fn for_stability(stand_in: &'a StandIn<'a>, coordinates: Coordinates) -> Self {
        let (aim, time) = (Aim::Linear { unit: stand_in.pole_unit() }, stand_in.time());
        let views = stand_in
            .points
            .iter()
            .enumerate()
            .flat_map(|(k, point)| (0..point.templates.len()).map(move |view| (k, view)));
        let criterion = |place @ (point, view): (usize, usize)| match stand_in.points[point].templates[view]
            .is_measured()
        {
            true => Criterion::new(0, place, Box::new(MapDoubt), Aim::Linear { unit: 1.0 }),
            false => Criterion::new(0, place, Box::new(MapPoles::growth(time)), aim),
        };
        Self::new(stand_in, coordinates, views.map(criterion).collect(), None, 0.0)
    }

    /// The program that looks only at the requirements.
    pub fn into_feasibility(mut self) -> Self {
        self.criteria.retain(|criterion| matches!(criterion.aim, Aim::AtMost { .. }));
        Self { is_feasibility: true, ..self }
    }

    /// Minimizes the miss of one requirement under the others.
    pub fn give_way(&mut self, goal: usize) {
        (self.is_feasibility, self.yielding) = (false, Some(goal));
    }

    /// Whether these levels say that every requirement is met, but for one that gives way.
    pub fn is_met(&self, levels: Levels) -> bool {
        levels.is_feasible() && !(self.is_feasibility && levels.objective > 0.0)
    }

    /// Whether a design says so.
    pub fn is_met_by(&self, design: &Design) -> bool {
        let holds =
            |(goal, outcome): (usize, &Outcome)| outcome.met != Some(false) || self.yielding == Some(goal);
        design.is_stable() && design.goals.iter().enumerate().all(holds)
    }

    pub fn is_feasibility(&self) -> bool {
        self.is_feasibility
    }

    fn part(&self, criterion: &Criterion) -> Part {
        if self.is_feasibility || self.yielding == Some(criterion.goal) {
            Part::Objective
        } else {
            criterion.part()
        }
    }

    /// The growth that no pole of a view may pass.
    fn barrier(&self, view: &MovingView) -> Option<f64> {
        let margin = |rate: f64| view.time().dt().map_or(rate, |dt| -(-rate * dt).exp_m1());
        self.decay.map(|rate| -BARRIER_FACTOR * margin(rate) - BARRIER_ROUNDINGS * pole_rounding(view.size()))
    }

    /// Closes every loop, and says whether each stays behind the barrier.
    pub fn close(&mut self, x: &[f64]) -> Option<()> {
        (self.x, self.levels) = (x.into(), None);
        self.points.clear();
        let values = self.coordinates.values(x);
        for point in &self.stand_in.points {
            self.last_moment.is_none_or(|moment| Instant::now() < moment).then_some(())?;
            self.points.push(point.at(&values, self.tolerance)?);
            let is_behind =
                |view: &MovingView| self.barrier(view).is_none_or(|barrier| view.growth() <= barrier);
            self.points.last()?.1.iter().all(is_behind).then_some(())?;
        }
        Some(())
    }

    /// The levels of the closed loops; `None` if a goal has no value, or the objective is above `cutoff`.
    fn measure(&mut self, x: &[f64], cutoff: f64) -> Option<Levels> {
        let mut levels =
            Levels { objective: if self.criteria.is_empty() { -1.0 } else { -1e300 }, violation: 0.0 };
        for index in 0..self.criteria.len() {
            let (part, criterion) = (self.part(&self.criteria[index]), &mut self.criteria[index]);
            if let (Aim::Deadline { variable, scale }, Some(deadline)) =
                (criterion.aim, criterion.function.deadline())
            {
                (*deadline, levels.objective) =
                    (x[variable].exp(), levels.objective.max(x[variable] - scale.ln()));
            }
            criterion.value =
                criterion.function.value(&mut self.points[criterion.place.0].1[criterion.place.1])?;
            let level = Some(criterion.level(criterion.value).0).filter(|level| level.is_finite())?;
            let top = if part == Part::Objective { &mut levels.objective } else { &mut levels.violation };
            *top = top.max(level);
            (levels.objective <= cutoff).then_some(())?;
        }
        Some(levels)
    }

    /// From slopes in the variables, and in a deadline if it has one, to slopes in the coordinates.
    fn in_coordinates(&self, mut block: Block, rates: &[f64], aim: Option<Aim>) -> Block {
        let deadline = if let Some(Aim::Deadline { variable, .. }) = aim { Some(variable) } else { None };
        block.slopes = CMat::from_fn(self.x.len(), block.slopes.ncols(), |k, j| match rates.get(k) {
            Some(rate) => block.slopes[(k, j)] * rate,
            None if deadline == Some(k) => block.slopes[(rates.len(), j)] * self.x[k].exp(),
            None => C64::ZERO,
        });
        block
    }

    /// The pieces of one criterion.
    fn members(&mut self, family: usize, top: f64, rates: &[f64]) -> Vec<Block> {
        let criterion = &mut self.criteria[family];
        let ((point, view), floor) = (criterion.place, criterion.floor(top));
        if criterion.value < floor {
            return Vec::new();
        }
        let (numbers, views) = &mut self.points[point];
        let at = Evaluation { tape: &self.stand_in.points[point].netlist.tape, numbers };
        let mut blocks = criterion.function.active(&mut views[view], at, floor);
        blocks.iter_mut().for_each(|block| block.map(|value| criterion.level(value)));
        let aim = Some(criterion.aim);
        blocks.into_iter().map(|block| self.in_coordinates(block, rates, aim)).collect()
    }

    /// The poles of one view that could reach the barrier.
    fn barriers(&self, view: &MovingView, at: Evaluation<'_>, rates: &[f64]) -> Vec<Block> {
        let Some(barrier) = self.barrier(view) else { return Vec::new() };
        if let Some(blocks) = view.data_barriers(at) {
            return blocks.into_iter().map(|block| self.in_coordinates(block, rates, None)).collect();
        }
        let growth = MapPoles::growth(view.time());
        let is_alone = |(pole, value): &(C64, f64)| {
            view.poles
                .iter()
                .filter(|other| other.im >= 0.0 && (*other - pole).norm() <= CLUSTER * value.abs())
                .count()
                <= 1
        };
        let poles = growth.worst_first(view).into_iter().take(BARRIER_POLES).filter(is_alone);
        // Steps aim at twice the margin, which leaves room for their curvature.
        let blocks = poles.filter_map(|(pole, value)| growth.block(view, at, (pole, value - 2.0 * barrier)));
        blocks.map(|block| self.in_coordinates(block, rates, None)).collect()
    }

    /// The objective's pieces that are deadlines, or a flat one if it has no others.
    fn plain_pieces(&self, pieces: &[Piece], levels: Levels) -> Vec<Piece> {
        let piece = |family: usize, value: f64, variable: Option<usize>| {
            let gradient: Vec<_> = (0..self.x.len()).map(|k| f64::from(Some(k) == variable)).collect();
            Piece { part: Part::Objective, family, block: Block::scalar(C64::ZERO, value, &gradient) }
        };
        let mut own: Vec<Piece> = Vec::new();
        for criterion in &self.criteria {
            let family = self.criteria.len() + criterion.goal;
            if let (Aim::Deadline { variable, scale }, false) =
                (criterion.aim, own.iter().any(|piece| piece.family == family))
            {
                own.push(piece(family, self.x[variable] - scale.ln(), Some(variable)));
            }
        }
        let is_empty = own.is_empty() && pieces.iter().all(|piece| piece.part != Part::Objective);
        own.extend(is_empty.then(|| piece(usize::MAX, levels.objective, None)));
        own
    }
}

impl Nonsmooth for Program<'_> {
    fn evaluate(&mut self, x: &[f64], cutoff: f64) -> Option<Levels> {
        self.levels = self.close(x).and_then(|()| self.measure(x, cutoff));
        self.stand_in.charge(&self.points);
        self.levels
    }

    fn pieces(&mut self) -> Vec<Piece> {
        let (mut pieces, rates) = (Vec::new(), self.coordinates.rates(&self.x));
        for (point, (numbers, _)) in self.stand_in.points.iter().zip(&mut self.points) {
            point.netlist.tape.differentiate(numbers);
        }
        if let Some(levels) = self.levels {
            for family in 0..self.criteria.len() {
                let part = self.part(&self.criteria[family]);
                let top = if part == Part::Objective { levels.objective } else { levels.violation };
                pieces.extend(self.members(family, top, &rates).into_iter().map(|block| Piece {
                    part,
                    family,
                    block,
                }));
            }
            pieces.extend(self.plain_pieces(&pieces, levels));
        }
        let views = self.stand_in.points.iter().zip(&self.points).flat_map(|(point, (numbers, views))| {
            views.iter().map(move |view| (view, Evaluation { tape: &point.netlist.tape, numbers }))
        });
        for (family, (view, at)) in views.enumerate() {
            pieces.extend(self.barriers(view, at, &rates).into_iter().map(|block| Piece {
                part: Part::Barrier,
                family,
                block,
            }));
        }
        pieces
    }

    /// The true loop confirms a result in the end, and the criteria then attend to what they missed.
    fn confirm(&mut self) -> bool {
        true
    }
}
