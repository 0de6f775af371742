//! The starts come in waves. Many points are drawn and measured once, the best of them race, and the best minima so
//! far are kept to jump from.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::criterion::{Aim, LEAST_VALUE};
use super::fitted::Fitted;
use super::program::Program;
use super::stand_in::StandIn;
use super::starts::{Start, Starts};
use crate::Result;
use crate::eigopt::descent::{self, Descent, Levels, Nonsmooth};
use crate::formulation::Role;
use crate::synthesis::found::Work;
use crate::synthesis::goals::Goal;
use crate::synthesis::race::{Race, spread};
use crate::synthesis::settings::{DEFAULT_DECAY, Settings};
use crate::synthesis::watch::Watch;

pub(super) type Run<'a> = Descent<Program<'a>>;

/// The tolerance of a descent in the race, and that of its step curves.
pub(super) const RACE_TOLERANCE: f64 = 1e-4;
const RACE_CURVES: f64 = 1e-4;
/// Levels that differ by no more than this are the same minimum.
const SAME: f64 = 3e-3;
/// The starts of one wave, and the points that are drawn for each.
const WAVE: usize = 6;
const DRAWS: usize = 8;
/// The weight of a miss beside the objective, where points are compared that have yet to descend.
const MISS_WEIGHT: f64 = 3.0;
/// How many of the best minima are kept.
const KEPT: usize = 3;
/// The effort that the default search allows, and that it spends before it believes any agreement.
pub(super) const ALLOWANCE: u64 = 5_000_000;
const LEAST_EFFORT: u64 = 400_000;
/// The search ends once so many runs have ended at the best value.
const AGREEING: usize = 7;
/// However dear or cheap the job is, it gets from so many to so many waves.
const WAVES: (usize, usize) = (2, 40);
/// Until some design meets every requirement, all of that is this many times larger.
const WHILE_NONE: usize = 2;
/// In a slow loop, the least rate of decay is this share of its usual frequency, so that the unit of time is free.
const LEAST_DECAY: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub stand_in: &'a StandIn<'a>,
    /// The same with models for its measured plants, if it has any.
    pub fitted: Option<&'a Fitted<'a>>,
    pub starts: &'a Starts,
    pub settings: &'a Settings,
    pub watch: &'a Watch<'a>,
}

/// What the waves have found.
#[derive(Default)]
pub(super) struct Field<'a> {
    /// The best runs, best first, at different minima.
    pub elite: Vec<Run<'a>>,
    /// The levels at which each run was left.
    results: Vec<Levels>,
    /// While nothing is stable: the point that came nearest, and its abscissa.
    pub nearest: Option<(Start, f64)>,
    /// A point that is stable, whether or not every goal has a value there.
    pub stable: Option<Start>,
    pub work: Work,
    starts: usize,
    draws: usize,
}

/// What one evaluation says of a point that was drawn. Less is better.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Promise {
    Merit(f64),
    /// It is unstable by this much, or a goal has no value there.
    Growth(f64),
}

/// Where a run has got to.
pub(super) fn reached(run: &Run<'_>) -> Start {
    Start { x: run.best.x.clone(), coordinates: run.problem.coordinates.clone() }
}

fn is_same(a: Levels, b: Levels) -> bool {
    match (a.is_feasible(), b.is_feasible()) {
        (true, true) => (a.objective - b.objective).abs() <= SAME,
        (false, false) => (a.violation - b.violation).abs() <= SAME * a.violation,
        _ => false,
    }
}

impl<'a> Race for Search<'a> {
    type Runner = Run<'a>;
    const FINALISTS: usize = 2;

    fn advance(&self, run: &mut Self::Runner, evaluations: usize) -> Work {
        let (steps, before) = (run.trail.len(), run.evaluations);
        run.run(evaluations, &|levels| self.watch.step(self.value(levels)));
        Work { iterations: run.trail.len().saturating_sub(steps), evaluations: run.evaluations - before }
    }

    fn compare(first: &Self::Runner, second: &Self::Runner) -> Ordering {
        // A run that is about to become feasible must not lose its place to one that is, far higher up.
        let merit = |run: &Self::Runner| match run.status {
            None => run
                .best
                .levels
                .merit(MISS_WEIGHT)
                .min(run.trail[run.trail.len() - 1].levels.merit(MISS_WEIGHT)),
            Some(_) if run.best.levels.is_feasible() => run.best.levels.objective,
            Some(_) => f64::INFINITY,
        };
        merit(first).total_cmp(&merit(second)).then(first.best.levels.compare(second.best.levels))
    }

    fn has_won(&self, leader: &Self::Runner) -> bool {
        leader.best.levels.is_feasible() && leader.best.levels.objective <= leader.settings.target
    }

    fn retires(&self, run: &Self::Runner) -> bool {
        run.status.is_some()
    }
}

impl<'a> Search<'a> {
    pub fn objective(&self) -> Option<&Goal> {
        self.stand_in.job.goals.iter().find(|goal| goal.role.is_objective())
    }

    /// The objective that the user sees, from the descent's; infinite while a requirement is missed. An observer
    /// keeps the least, so what is maximized is not shown.
    pub fn value(&self, levels: Levels) -> f64 {
        match self.objective().filter(|goal| levels.is_feasible() && goal.role == Role::Minimize) {
            Some(goal) if goal.measure.metric().may_be_negative() => {
                levels.objective * self.stand_in.pole_unit() + self.stand_in.time().boundary()
            }
            Some(_) => levels.objective.exp(),
            None => f64::INFINITY,
        }
    }

    /// The evaluations that every start gets: enough for the metric to learn each direction.
    pub fn first_leg(&self) -> usize {
        20 + 3 * self.stand_in.variables().len().min(40)
    }

    pub fn program(&self, start: &Start) -> Result<Program<'a>> {
        let stand_in = self.stand_in;
        let decay = Some(self.settings.min_decay.min(DEFAULT_DECAY).min(LEAST_DECAY * stand_in.frequency));
        let mut program =
            Program::new(stand_in, start.coordinates.clone(), stand_in.criteria()?, decay, RACE_CURVES);
        program.last_moment = self.watch.last_moment;
        Ok(program)
    }

    pub fn descent(program: Program<'a>, x: &[f64], tolerance: f64) -> Option<Run<'a>> {
        let is_linear = program.criteria.iter().any(|criterion| matches!(criterion.aim, Aim::Linear { .. }));
        let settings = descent::Settings {
            bounds: program.coordinates.bounds(x.len() - program.coordinates.axes.len()),
            sizes: vec![1.0; x.len()],
            logarithmic: true,
            grid: None,
            tolerance,
            relative: is_linear,
            target: match () {
                _ if program.is_feasibility() => 0.0,
                _ if is_linear => f64::NEG_INFINITY,
                _ => LEAST_VALUE.sqrt().ln(),
            },
            enlarged: !is_linear,
        };
        Descent::new(program, x, settings)
    }

    /// A start's coordinates with its free deadlines. Each lies this `share` of the way from when its response
    /// settles to when that first comes near.
    fn with_deadlines(&self, program: &mut Program<'a>, start: &Start, share: f64) -> Option<Vec<f64>> {
        let mut x = start.x.clone();
        x.resize(x.len() + self.stand_in.deadlines().count(), -self.stand_in.frequency.ln());
        if x.len() > start.x.len() {
            program.evaluate(&x, f64::INFINITY)?;
            x[start.x.len()..].fill(LEAST_VALUE.ln());
        }
        for criterion in &program.criteria {
            if let Aim::Deadline { variable, .. } = criterion.aim {
                let (first, last) = criterion.function.arrival();
                x[variable] = x[variable].max((last * (first.max(0.1 * last) / last).powf(share)).ln());
            }
        }
        Some(x)
    }

    fn promise(&self, start: &Start) -> Result<Promise> {
        let mut program = self.program(start)?;
        let levels =
            self.with_deadlines(&mut program, start, 0.0).and_then(|x| program.evaluate(&x, f64::INFINITY));
        let growth =
            program.points.iter().flat_map(|point| &point.1).map(|view| view.growth()).reduce(f64::max);
        Ok(levels.map_or(Promise::Growth(growth.unwrap_or(f64::INFINITY)), |levels| {
            Promise::Merit(levels.merit(MISS_WEIGHT))
        }))
    }

    /// A start goes straight on to its first leg, so that no thread waits for a slow stabilization.
    fn launch(&self, index: usize, start: Start, promise: Promise) -> Result<Field<'a>> {
        let mut found = Field::default();
        let start = match promise {
            Promise::Merit(_) => Some(start),
            Promise::Growth(_) => {
                found.nearest = self.stabilized(&start, &mut found.work);
                found.nearest.clone().filter(|nearest| nearest.1 < 0.0).map(|nearest| nearest.0)
            }
        };
        let Some(start) = start else { return Ok(found) };
        let mut program = self.program(&start)?;
        let x = self.with_deadlines(&mut program, &start, (2.0 * spread(index, 0.0)).min(1.0));
        found.elite.extend(x.and_then(|x| Self::descent(program, &x, RACE_TOLERANCE)));
        found.elite.iter_mut().for_each(|run| found.work += self.advance(run, self.first_leg()));
        Ok(Field { stable: Some(start), ..found })
    }

    /// The `given` starts, then the most promising of many random points and of some jumps from the best minima.
    fn next_wave(&self, field: &mut Field<'a>, given: Vec<Start>) -> Result<Vec<(Start, Promise)>> {
        let size =
            self.settings.starts.map_or(WAVE, |wanted| WAVE.min(wanted - field.starts)).max(given.len());
        let jumps = if field.elite.is_empty() { 0 } else { size / 3 };
        let mut wave = Vec::new();
        let randoms = size - jumps - given.len();
        for (count, is_jump) in [(randoms, false), (jumps, true)] {
            let draw = |index: usize| match &field.elite[..] {
                elite if is_jump => self.starts.near(index, &reached(&elite[index % elite.len()])),
                _ => self.starts.random(index),
            };
            let draws = if is_jump { count } else { DRAWS * count };
            let mut drawn = self.promising((field.draws..field.draws + draws).map(draw).collect())?;
            drawn.sort_by(|a, b| a.1.partial_cmp(&b.1).unwrap_or(Ordering::Equal));
            wave.extend(drawn.into_iter().take(count));
            field.draws += draws;
            field.work.evaluations += draws;
        }
        field.starts += size;
        Ok([self.promising(given)?, wave].concat())
    }

    fn promising(&self, starts: Vec<Start>) -> Result<Vec<(Start, Promise)>> {
        starts.into_par_iter().map(|start| self.promise(&start).map(|promise| (start, promise))).collect()
    }

    fn race(&self, field: &mut Field<'a>, wave: Vec<(Start, Promise)>) -> Result<()> {
        let first = field.starts - wave.len();
        let launches = wave.into_par_iter().enumerate().with_max_len(1).filter(|_| !self.watch.is_too_late());
        let launches: Vec<_> = launches
            .map(|(k, (start, promise))| self.launch(first + k, start, promise))
            .collect::<Result<_>>()?;
        let mut runs = Vec::new();
        for launch in launches {
            let nearest = [field.nearest.take(), launch.nearest].into_iter().flatten();
            field.nearest = nearest.min_by(|a, b| a.1.total_cmp(&b.1));
            field.stable = field.stable.take().or(launch.stable);
            field.work += launch.work;
            runs.extend(launch.elite);
        }
        let leg = self.first_leg();
        let mut runs = self.run(runs, &[0, leg, 3 * leg], &mut field.work);
        field.results.extend(runs.iter().map(|run| run.best.levels));
        runs.append(&mut field.elite);
        runs.sort_by(|a, b| a.best.levels.compare(b.best.levels));
        runs.dedup_by(|b, a| is_same(a.best.levels, b.best.levels));
        runs.truncate(KEPT);
        field.elite = runs;
        Ok(())
    }

    fn wants_more(&self, field: &Field<'a>) -> bool {
        let best = field.elite.first();
        if self.watch.stopped().is_some()
            || best.is_some_and(|best| self.has_won(best))
            || self.stand_in.variables().is_empty()
        {
            return false;
        }
        let agreeing = best.map_or(0, |best| {
            field.results.iter().filter(|levels| is_same(**levels, best.best.levels)).count()
        });
        let is_met =
            best.is_some_and(|best| best.best.levels.is_feasible() && !best.problem.is_feasibility());
        let patience = if is_met { 1 } else { WHILE_NONE };
        let (effort, waves) = (self.stand_in.effort() / patience as u64, field.starts / (WAVE * patience));
        let is_agreed = agreeing >= AGREEING * patience && effort >= LEAST_EFFORT;
        let by_default = waves < WAVES.0 || !is_agreed && effort < ALLOWANCE && waves < WAVES.1;
        self.settings.starts.map_or(by_default, |wanted| field.starts < wanted)
    }

    /// `after_first` sees the field after the first wave, and may refuse the job.
    pub fn waves(
        &self,
        given: Vec<Start>,
        after_first: impl FnOnce(&Field<'a>) -> Result<()>,
    ) -> Result<Field<'a>> {
        let mut field = Field::default();
        let wave = self.next_wave(&mut field, given)?;
        self.race(&mut field, wave)?;
        after_first(&field)?;
        while self.wants_more(&field) {
            let wave = self.next_wave(&mut field, Vec::new())?;
            self.race(&mut field, wave)?;
        }
        Ok(field)
    }
}
