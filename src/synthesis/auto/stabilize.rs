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

impl<'a> Stabilizer<'a> {
    /// `patience` multiplies the length of each turn, and adds to their number.
    pub fn new(task: &'a Task<'a>, start: &Start, patience: usize) -> Self {
        let target = -MARGINS * task.margin() / task.pole_unit() - 1e-12;
        let (bounds, sizes) = (task.parameters.bounds.clone(), start.sizes.clone());
        let settings = Settings {
            bounds,
            sizes,
            logarithmic: false,
            tolerance: TOLERANCE,
            relative: true,
            target,
            enlarged: true,
        };
        let turn = patience * (30 + 2 * start.x.len());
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

    /// Descends on the smooth stand-in from `x`, whose poles lie `growth` beyond the boundary.
    fn part_poles(&mut self, mut x: Vec<f64>, mut growth: f64) -> Result<Vec<f64>> {
        let (unit, is_discrete) = (self.task.pole_unit(), self.task.time().is_discrete());
        let mut smooth = self.settings.clone();
        (smooth.tolerance, smooth.relative, smooth.target) = (SMOOTH_TOLERANCE, false, f64::NEG_INFINITY);
        for _ in 0..SHIFTS {
            let shift = growth + SHIFT_SHARE * growth.abs() + LEAST_SHIFT * unit;
            let program = self.task.shifted_program(&x, shift)?;
            let Some(mut descent) = Descent::new(program, &x, smooth.clone()) else { break };
            descent.run(self.turn / 3, &|_| self.task.watch.step(f64::INFINITY));
            // Its Gramians make an evaluation twice as dear.
            self.evaluations += 2 * descent.evaluations;
            descent.problem.evaluate(&descent.best.x, f64::INFINITY);
            growth =
                shift - descent.problem.distance_to_boundary() * if is_discrete { 1.0 + shift } else { 1.0 };
            x = descent.best.x;
            if growth < self.settings.target * unit || descent.status == Some(Status::Stalled) {
                break;
            }
        }
        Ok(x)
    }
}
