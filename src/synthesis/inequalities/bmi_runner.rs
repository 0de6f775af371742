//! One start on its way down: the rounds, the margin that sizes them, and the line search between them.

use super::affine::{AffineTask, Sample, Scan};
use super::bmi_round::{Reached, descend};
use super::centering::{Inequalities, first_margin, value_size, widest_margin};
use super::stages::Rounds;
use crate::eigopt::Status;
use crate::formulation::bmi::Claim;
use crate::synthesis::found::Work;

/// The margin at which a start is finished, as a share of its value.
const TOLERANCE: f64 = 1e-5;
/// The factor on the margin after a round that gained nothing.
const RETREAT: f64 = 0.25;

pub(super) struct BmiRunner {
    inequalities: Inequalities,
    best: Sample,
    /// Where the last useful round ended, before its line search.
    anchor: Vec<f64>,
    /// How far above the measure a round starts. It acts as a trust region: more slack, longer steps.
    margin: f64,
    first_margin: f64,
    /// The decrease in the last round that had one.
    decrease: f64,
    /// Whether the last round could show nothing about optimality.
    stalled: bool,
}

impl Rounds for BmiRunner {
    fn new(task: &AffineTask<'_>, start: Sample) -> Self {
        let margin = first_margin(task, &start);
        Self {
            inequalities: Inequalities::new(task, start.claim),
            anchor: start.x.clone(),
            best: start,
            margin,
            first_margin: margin,
            decrease: 0.0,
            stalled: false,
        }
    }

    fn best(&self) -> &Sample {
        &self.best
    }

    /// It ends when the margin has shrunk so far that a round gains next to nothing.
    fn status(&self, task: &AffineTask<'_>) -> Option<Status> {
        let size = value_size(task, &self.best, self.first_margin);
        (self.margin <= TOLERANCE * size).then_some(if self.stalled {
            Status::Stalled
        } else {
            Status::Converged
        })
    }

    /// Descends from a fresh center, and keeps the new gain if the closed loops are really better.
    fn round(&mut self, task: &AffineTask<'_>) -> Work {
        let mut work = Work::default();
        let reached = descend(task, &mut self.inequalities, (&self.best, self.margin), &mut work);
        self.stalled = reached.is_none();
        if reached.and_then(|reached| self.advance(task, reached)).is_none() {
            self.margin *= RETREAT;
            self.anchor.clone_from(&self.best.x);
        }
        work
    }
}

impl BmiRunner {
    /// Moves to the end of a round or beyond it. `None` if the round was of no use.
    fn advance(&mut self, task: &AffineTask<'_>, reached: Reached) -> Option<()> {
        let end = task.sample(self.best.claim, reached.x, Scan::Below(self.best.value))?;
        if !end.is_admissible() {
            return self.inequalities.require_decay(task).then_some(());
        }
        let mut best = self.extrapolate(task, &end);
        if self.best.claim == Claim::Hinf {
            best = task.sample(self.best.claim, best.x, Scan::Everywhere)?;
        }
        let decrease = Some(self.best.value - best.value).filter(|decrease| *decrease > 0.0)?;
        // A wide margin smooths the problem. It stays while the rounds gain more than that smoothing costs.
        let is_steady = decrease > 0.7 * self.decrease && decrease > 0.01 * (reached.level - end.value);
        self.margin *= match is_steady {
            _ if decrease > 0.3 * self.margin => 2.0,
            true => 1.3,
            false => 0.4,
        };
        self.margin = self.margin.min(widest_margin(&best));
        (self.best, self.anchor, self.decrease) = (best, end.x, decrease);
        Some(())
    }

    /// The lowest point found on the line through the ends of the last two rounds. As in the method of parallel
    /// tangents, that line follows a valley along which the rounds alone would crawl.
    fn extrapolate(&self, task: &AffineTask<'_>, end: &Sample) -> Sample {
        let below = |t: f64, ceiling: f64| {
            let x = end.x.iter().zip(&self.anchor).map(|(x, old)| x + t * (x - old)).collect();
            task.sample(self.best.claim, x, Scan::Below(ceiling)).filter(Sample::is_admissible)
        };
        let Some(mut lowest) = below(1.0, end.value) else {
            return below(0.4, end.value).unwrap_or_else(|| end.clone());
        };
        for t in [2.0, 4.0, 8.0, 16.0] {
            let Some(lower) = below(t, lowest.value) else { break };
            lowest = lower;
        }
        lowest
    }
}
