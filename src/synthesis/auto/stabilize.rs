//! From any start to a stabilizing controller.
//!
//! It descends on the abscissa. That is not Lipschitz, so where it stalls a smooth stand-in takes over for a while:
//! it sees all the poles at once, and pulls a cluster apart.

use super::starts::Start;
use crate::Result;
use crate::eigopt::Status;
use crate::eigopt::descent::{Descent, Nonsmooth, ScoredPoint, Settings};
use crate::synthesis::task::Task;

/// The descent aims this many stability margins inside the boundary, so that the next one has room for a step.
const MARGINS: f64 = 3.0;
/// Every norm is huge at the edge of stability, and the abscissa leads away from there fastest. So it goes on for
/// a few evaluations, towards this depth in the task's unit.
const DEPTH: f64 = 0.01;
const DEEPENING: usize = 10;
/// A start is given up after about this many turns, or one that gains less than this share.
const TURNS: usize = 4;
const LEAST_GAIN: f64 = 0.02;
/// The stand-in's shift lies this share of the abscissa beyond it, and this share of the unit. Nearer makes it more
/// like the abscissa, and less smooth. The shift follows the poles this many times in a turn.
const SHIFT_SHARE: f64 = 0.08;
const LEAST_SHIFT: f64 = 1e-4;
const SHIFTS: usize = 4;
/// A push leads the abscissa by this share of it, and of at least this many units. It ends after so many shifts in a
/// row that gained less than the last share. Each of those leads by less.
const PUSH_SHARE: f64 = 0.1;
const LEAST_PUSH: f64 = 0.1;
const IDLE_PUSHES: usize = 4;
const PUSH_GAIN: f64 = 0.005;
/// The most variables that lengthen a turn, so that a large problem's stall is still noticed.
const TURN_VARIABLES: usize = 100;
/// The tolerances of the two descents, loose since only the sign of the abscissa matters.
const TOLERANCE: f64 = 1e-4;
const SMOOTH_TOLERANCE: f64 = 1e-3;

pub(super) struct Stabilizer<'a> {
    task: &'a Task<'a>,
    settings: Settings,
    /// The evaluations of one turn, and of them all.
    turn: usize,
    budget: usize,
    pub evaluations: usize,
}

/// Where a descent on the stand-in ended.
struct Shifted {
    x: Vec<f64>,
    /// How far the poles lie beyond the boundary there.
    growth: f64,
    is_stalled: bool,
}

impl<'a> Stabilizer<'a> {
    /// `patience` multiplies the length of each turn, and adds to their number.
    pub fn new(task: &'a Task<'a>, start: &Start, patience: usize) -> Self {
        let target = -MARGINS * task.margin() / task.pole_unit() - 1e-12;
        let (bounds, sizes) = (task.parameters.bounds.clone(), start.sizes.clone());
        let settings = Settings {
            bounds,
            sizes,
            logarithmic: false,
            grid: task.grid(),
            tolerance: TOLERANCE,
            relative: true,
            target,
            enlarged: true,
        };
        let turn = patience * (30 + 2 * start.x.len().min(TURN_VARIABLES));
        Self { task, settings, turn, budget: (TURNS + patience) * turn, evaluations: 0 }
    }

    /// The point with the least abscissa that was reached from `x`, in the task's unit.
    pub fn run(&mut self, mut x: Vec<f64>) -> Result<Option<ScoredPoint>> {
        let mut best = None::<ScoredPoint>;
        while let Some(reached) = self.lower_abscissa(&x)? {
            let (abscissa, old) = (reached.levels.objective, best.as_ref().map(|best| best.levels.objective));
            let is_stuck = old.is_some_and(|old| abscissa >= old - LEAST_GAIN * old.abs());
            x.clone_from(&reached.x);
            if old.is_none_or(|old| abscissa < old) {
                best = Some(reached);
            }
            let is_spent = self.evaluations >= self.budget || self.task.watch.stopped().is_some();
            if abscissa <= self.settings.target || is_stuck || is_spent {
                break;
            }
            x = self.part_poles(x, abscissa * self.task.pole_unit())?;
        }
        Ok(best)
    }

    fn lower_abscissa(&mut self, x: &[f64]) -> Result<Option<ScoredPoint>> {
        let Some(mut descent) = Descent::new(self.task.abscissa_program()?, x, self.settings.clone()) else {
            return Ok(None);
        };
        let go_on = |_| self.task.watch.step(f64::INFINITY);
        descent.run(self.turn, &go_on);
        if descent.evaluations > 1 && (-DEPTH..=self.settings.target).contains(&descent.best.levels.objective)
        {
            (descent.settings.target, descent.status) = (-DEPTH, None);
            descent.run(DEEPENING, &go_on);
        }
        self.evaluations += descent.evaluations;
        Ok(Some(descent.best))
    }

    /// Descends on the smooth stand-in alone for about `budget` evaluations, or until the poles no longer follow it
    /// inwards. It moves them all together, where the abscissa's own descent would jam the first few in a cluster.
    pub fn push(&mut self, mut best: ScoredPoint, budget: usize) -> Result<ScoredPoint> {
        let (unit, end) = (self.task.pole_unit(), self.evaluations + budget);
        let (mut x, mut abscissa, mut idle) = (best.x.clone(), best.levels.objective, 0usize);
        while self.evaluations < end && idle < IDLE_PUSHES && self.task.watch.stopped().is_none() {
            let lead = PUSH_SHARE * abscissa.abs().max(LEAST_PUSH) / (idle + 1).pow(2) as f64;
            let Some(next) = self.lower_stand_in(&x, (abscissa + lead) * unit, self.turn)? else {
                break;
            };
            (x, abscissa) = (next.x, next.growth / unit);
            idle = if abscissa < best.levels.objective - PUSH_GAIN * abscissa.abs() { 0 } else { idle + 1 };
            if abscissa < best.levels.objective {
                (best.x, best.levels.objective) = (x.clone(), abscissa);
            }
        }
        Ok(best)
    }

    /// Descends on the smooth stand-in from `x`, whose poles lie `growth` beyond the boundary.
    fn part_poles(&mut self, mut x: Vec<f64>, mut growth: f64) -> Result<Vec<f64>> {
        let unit = self.task.pole_unit();
        for _ in 0..SHIFTS {
            let shift = growth + SHIFT_SHARE * growth.abs() + LEAST_SHIFT * unit;
            let Some(next) = self.lower_stand_in(&x, shift, self.turn / 3)? else { break };
            (x, growth) = (next.x, next.growth);
            if growth < self.settings.target * unit || next.is_stalled {
                break;
            }
        }
        Ok(x)
    }

    /// One descent on the stand-in under one shift.
    fn lower_stand_in(&mut self, x: &[f64], shift: f64, budget: usize) -> Result<Option<Shifted>> {
        let smooth = Settings {
            tolerance: SMOOTH_TOLERANCE,
            relative: false,
            target: f64::NEG_INFINITY,
            ..self.settings.clone()
        };
        let Some(mut descent) = Descent::new(self.task.shifted_program(x, shift)?, x, smooth) else {
            return Ok(None);
        };
        descent.run(budget, &|_| self.task.watch.step(f64::INFINITY));
        // Its Gramians make an evaluation twice as dear.
        self.evaluations += 2 * descent.evaluations;
        descent.problem.evaluate(&descent.best.x, f64::INFINITY);
        let stretch = if self.task.time().is_discrete() { 1.0 + shift } else { 1.0 };
        let growth = shift - descent.problem.distance_to_boundary() * stretch;
        Ok(Some(Shifted { x: descent.best.x, growth, is_stalled: descent.status == Some(Status::Stalled) }))
    }
}
