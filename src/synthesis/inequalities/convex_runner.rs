//! One start on its way down: a convex program a round, each around a new center.

use super::affine::{AffineTask, Sample};
use super::stages::Rounds;
use crate::eigopt::{Status, Stop};
use crate::formulation::bmi::Claim;
use crate::formulation::convex::{Centered, Neighbourhood, inner_step};
use crate::synthesis::found::Work;

/// The share of its size by which a program may change a parameter. Longer steps run out along flat directions
/// to high gains, where the loop is stiff and the programs are weak.
const REACH: f64 = 0.15;
/// It ends once the value has fallen by less than this share over so many rounds.
const TOLERANCE: f64 = 1e-4;
const WINDOW: usize = 12;

pub(super) struct ConvexRunner {
    best: Sample,
    /// The last change of the best point.
    last_step: Vec<f64>,
    /// The rounds in a row that changed it.
    streak: usize,
    /// How far above the value the next program starts. More room in the lemma allows a longer step.
    margin: f64,
    /// The size against which a change in the value is judged, should the value itself be near zero.
    unit: f64,
    inequalities: Vec<Centered>,
    /// The best value before each round.
    values: Vec<f64>,
    /// Of the closed loops, in this round.
    evaluations: usize,
}

impl Rounds for ConvexRunner {
    fn new(task: &AffineTask<'_>, best: Sample) -> Self {
        let margin = match best.claim {
            Claim::Hinf => 0.3 * best.value,
            _ if best.speed > 0.0 => (best.value - task.boundary()).abs().max(0.01 * best.speed),
            _ => 1.0,
        };
        let inequalities = task.plants.iter().map(|plant| Centered::new(plant, best.claim)).collect();
        let (last_step, values) = (Vec::new(), Vec::new());
        Self { best, last_step, streak: 0, margin, unit: 1e-6 * margin, inequalities, values, evaluations: 0 }
    }

    fn best(&self) -> &Sample {
        &self.best
    }

    fn status(&self, task: &AffineTask<'_>) -> Option<Status> {
        let origin = if self.best.claim == Claim::Hinf { 0.0 } else { task.boundary() };
        let small = TOLERANCE * (self.best.value - origin).abs().max(self.unit);
        let earlier = self.values.len().checked_sub(WINDOW).map_or(f64::INFINITY, |round| self.values[round]);
        (self.margin <= 1e-3 * small || earlier - self.best.value <= small).then_some(Status::Converged)
    }

    fn round(&mut self, task: &AffineTask<'_>) -> Work {
        self.values.push(self.best.value);
        let base = self.ahead(task).unwrap_or_else(|| self.best.clone());
        let found = self.solve(task, &base).and_then(|step| self.search(task, &base, &step));
        match found.filter(|found| found.compare(&self.best).is_lt()) {
            None => {
                self.margin *= if base.x == self.best.x { 0.2 } else { 0.7 };
                self.streak = 0;
            }
            Some(found) => {
                self.margin = (self.best.value - found.value).clamp(0.5 * self.margin, 3.0 * self.margin);
                if found.claim == Claim::Hinf {
                    self.margin = self.margin.min(0.5 * found.value);
                }
                self.last_step = found.x.iter().zip(&self.best.x).map(|(new, old)| new - old).collect();
                (self.best, self.streak) = (found, self.streak + 1);
            }
        }
        Work { iterations: 1, evaluations: std::mem::take(&mut self.evaluations) }
    }
}

impl ConvexRunner {
    /// The last step carried on, as in Nesterov's method. Inner approximations are more curved than the problem,
    /// so without this they creep along a valley. The point may lie up the valley's side: the program comes back.
    fn ahead(&mut self, task: &AffineTask<'_>) -> Option<Sample> {
        if self.streak < 2 {
            return None;
        }
        let (best, step, highest) =
            (self.best.clone(), self.last_step.clone(), self.best.value + 3.0 * self.margin);
        let shares = step.iter().zip(sizes(task, &best)).map(|(step, size)| 2.0 * REACH * size / step.abs());
        let longest = shares.fold(1.0, f64::min);
        let mut trials =
            [1.0, 0.5].into_iter().filter_map(|share| self.moved(task, &best, share * longest, &step));
        trials.find(|point| point.claim == best.claim && point.value < highest)
    }

    /// The solution of the program around `base`.
    fn solve(&mut self, task: &AffineTask<'_>, base: &Sample) -> Option<Vec<f64>> {
        let (gain, level) = (task.gain(&base.x), base.value + self.margin);
        for (inequality, plant) in self.inequalities.iter_mut().zip(task.plants.iter().cycle()) {
            if inequality.recenter(&gain, level, self.margin).is_none() {
                *inequality = Centered::new(plant, inequality.claim);
                inequality.recenter(&gain, level, self.margin)?;
            }
        }
        let range = |(k, size): (usize, f64)| {
            let (lower, upper) = (task.bounds.lower[k] - base.x[k], task.bounds.upper[k] - base.x[k]);
            (lower.max(-REACH * size), upper.min(REACH * size))
        };
        let ranges = sizes(task, base).into_iter().enumerate().map(range).collect();
        let around = Neighbourhood { gain, basis: &task.basis, ranges, level, round: self.values.len() };
        // The tolerance is a share of the fall from the level, which is about the margin.
        let stop = Stop { tolerance: Some(0.03), iterations: Some(40), deadline: task.watch.deadline };
        inner_step(&around, &self.inequalities, &stop)
    }

    /// The step, or up to four times it if the closed loops gain by that.
    fn search(&mut self, task: &AffineTask<'_>, base: &Sample, step: &[f64]) -> Option<Sample> {
        let mut best = self.moved(task, base, 1.0, step)?;
        if base.claim == Claim::Hinf && !best.is_stable {
            // The least decay rate needs a second P for each plant, so it is left out until a step breaks it.
            (self.inequalities.len() == task.plants.len()).then_some(())?;
            let decay = Claim::Decay(task.limit);
            self.inequalities.extend(task.plants.iter().map(|plant| Centered::new(plant, decay)));
            return self.solve(task, base).and_then(|step| self.search(task, base, &step));
        }
        for length in [2.0, 4.0] {
            match self.moved(task, base, length, step) {
                Some(further) if further.compare(&best).is_lt() => best = further,
                _ => break,
            }
        }
        Some(best)
    }

    fn moved(&mut self, task: &AffineTask<'_>, from: &Sample, length: f64, step: &[f64]) -> Option<Sample> {
        self.evaluations += 1;
        task.start_at(from.x.iter().zip(step).map(|(x, step)| x + length * step).collect())
    }
}

/// The size against which a change of each parameter is judged. One near zero borrows from the others.
fn sizes(task: &AffineTask<'_>, at: &Sample) -> Vec<f64> {
    let pairs = || at.x.iter().zip(&task.sizes);
    let least = pairs().map(|(x, size)| 0.3 * x.abs() / size).fold(1.0, f64::max);
    pairs().map(|(x, size)| x.abs().max(least * size)).collect()
}
