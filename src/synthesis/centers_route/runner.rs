//! One start on its way down: a convex program a round, each around a new center.

use super::point::Point;
use crate::eigopt::Stop;
use crate::formulation::convex::{Aim, Centered, Neighbourhood, inner_step};
use crate::synthesis::route::AffineTask;

/// The share of its size by which a program may change a parameter. Longer steps run out along flat directions
/// to high gains, where the loop is stiff and the programs are weak.
const REACH: f64 = 0.15;

pub(super) struct Runner {
    pub best: Point,
    /// The last change of the best point.
    last_step: Vec<f64>,
    /// The rounds in a row that changed it.
    streak: usize,
    /// How far above the value the next program starts. More room in the lemma allows a longer step.
    margin: f64,
    /// The size against which a change in the value is judged, should the value itself be near zero.
    unit: f64,
    inequalities: Vec<Centered>,
    /// The best value before each round with the present aim.
    values: Vec<f64>,
    /// Of the closed loops, since the count was last taken.
    pub evaluations: usize,
}

impl Runner {
    pub fn new(task: &AffineTask, best: Point) -> Self {
        let margin = match best.aim {
            Aim::Norm => 0.3 * best.value,
            _ if best.speed > 0.0 => {
                (best.value - task.plants[0].time.boundary()).abs().max(0.01 * best.speed)
            }
            _ => 1.0,
        };
        let inequalities = task.plants.iter().map(|plant| Centered::new(plant, best.aim)).collect();
        let (last_step, values) = (Vec::new(), Vec::new());
        Self { best, last_step, streak: 0, margin, unit: 1e-6 * margin, inequalities, values, evaluations: 0 }
    }

    /// Whether more rounds promise less than `tolerance`, relative.
    pub fn is_done(&self, task: &AffineTask, tolerance: f64) -> bool {
        const WINDOW: usize = 12;
        let origin = if self.best.aim == Aim::Norm { 0.0 } else { task.plants[0].time.boundary() };
        let small = tolerance * (self.best.value - origin).abs().max(self.unit);
        let earlier = self.values.len().checked_sub(WINDOW).map_or(f64::INFINITY, |round| self.values[round]);
        self.margin <= 1e-3 * small || earlier - self.best.value <= small
    }

    pub fn round(&mut self, task: &AffineTask) {
        self.values.push(self.best.value);
        let base = self.ahead(task).unwrap_or_else(|| self.best.clone());
        let found = self.solve(task, &base).and_then(|step| self.search(task, &base, &step));
        match found.filter(|found| found.compare(&self.best).is_lt()) {
            None => {
                self.margin *= if base.x == self.best.x { 0.2 } else { 0.7 };
                self.streak = 0;
            }
            Some(found) if found.aim != self.best.aim => {
                *self = Self { evaluations: self.evaluations, ..Self::new(task, found) };
            }
            Some(found) => {
                self.margin = (self.best.value - found.value).clamp(0.5 * self.margin, 3.0 * self.margin);
                if found.aim == Aim::Norm {
                    self.margin = self.margin.min(0.5 * found.value);
                }
                self.last_step = found.x.iter().zip(&self.best.x).map(|(new, old)| new - old).collect();
                (self.best, self.streak) = (found, self.streak + 1);
            }
        }
    }

    /// The last step carried on, as in Nesterov's method. Inner approximations are more curved than the problem,
    /// so without this they creep along a valley. The point may lie up the valley's side: the program comes back.
    fn ahead(&mut self, task: &AffineTask) -> Option<Point> {
        if self.streak < 2 {
            return None;
        }
        let (best, step, highest) =
            (self.best.clone(), self.last_step.clone(), self.best.value + 3.0 * self.margin);
        let shares = step.iter().zip(best.sizes(task)).map(|(step, size)| 2.0 * REACH * size / step.abs());
        let longest = shares.fold(1.0, f64::min);
        let mut trials =
            [1.0, 0.5].into_iter().filter_map(|share| self.moved(task, &best, share * longest, &step));
        trials.find(|point| point.aim == best.aim && point.value < highest)
    }

    /// The solution of the program around `base`.
    fn solve(&mut self, task: &AffineTask, base: &Point) -> Option<Vec<f64>> {
        let (gain, level) = (task.gain(&base.x), base.value + self.margin);
        for (inequality, plant) in self.inequalities.iter_mut().zip(task.plants.iter().cycle()) {
            if inequality.recenter(&gain, level, self.margin).is_none() {
                *inequality = Centered::new(plant, inequality.aim);
                inequality.recenter(&gain, level, self.margin)?;
            }
        }
        let range = |(k, size): (usize, f64)| {
            let (lower, upper) = (task.bounds.lower[k] - base.x[k], task.bounds.upper[k] - base.x[k]);
            (lower.max(-REACH * size), upper.min(REACH * size))
        };
        let ranges = base.sizes(task).into_iter().enumerate().map(range).collect();
        let around = Neighbourhood { gain, basis: &task.basis, ranges, level, round: self.values.len() };
        // The tolerance is a share of the fall from the level, which is about the margin.
        let stop = Stop { tolerance: Some(0.03), iterations: Some(40), deadline: task.deadline };
        inner_step(&around, &self.inequalities, &stop)
    }

    /// The step, or up to four times it if the closed loops gain by that.
    fn search(&mut self, task: &AffineTask, base: &Point, step: &[f64]) -> Option<Point> {
        let mut best = self.moved(task, base, 1.0, step)?;
        if base.aim == Aim::Norm && !best.is_allowed {
            // The least decay rate needs a second P for each plant, so it is left out until a step breaks it.
            if self.inequalities.len() == task.plants.len() {
                let limit = Aim::Limit(task.growth_limit());
                self.inequalities.extend(task.plants.iter().map(|plant| Centered::new(plant, limit)));
                return self.solve(task, base).and_then(|step| self.search(task, base, &step));
            }
            return None;
        }
        for length in [2.0, 4.0] {
            match self.moved(task, base, length, step) {
                Some(further) if further.compare(&best).is_lt() => best = further,
                _ => break,
            }
        }
        Some(best)
    }

    fn moved(&mut self, task: &AffineTask, from: &Point, length: f64, step: &[f64]) -> Option<Point> {
        self.evaluations += 1;
        Point::new(task, from.x.iter().zip(step).map(|(x, step)| x + length * step).collect())
    }
}
