//! One start on its way down by the paper's algorithm. A run goes on while it lowers the true measure of its gain.
//! When it jams, which steepest descent does, another starts from the best gain so far.

use super::affine::{AffineTask, Sample, Scan};
use super::centering::{Inequalities, first_margin, value_size, widest_margin};
use super::stages::Rounds;
use super::steepest_run::Run;
use super::steepest_way::{Start, Way};
use crate::eigopt::Status;
use crate::linalg::Random;
use crate::synthesis::found::Work;

/// The steps of a round, after which the closed loop is measured.
const STEPS: usize = 10;
/// A round is idle if it adds less than this share to what its run has gained, and that ends the run. One from a
/// random gain has to catch up first, and gets so many in a row: the paper's 40 steps.
const IDLE_SHARE: f64 = 0.1;
const RANDOM_PATIENCE: usize = 4;
/// The first pace, as a share of the first margin, and the factor by which it falls after a run that gains less.
const FIRST_PACE: f64 = 0.2;
const FADING: f64 = 0.6;
/// The first margin is kept as the widest while it is between these multiples of the pace.
const MARGIN_PACES: (f64, f64) = (10.0, 1e3);
/// The pace at which a start is finished, as a share of its value.
const TOLERANCE: f64 = 1e-5;

pub(super) struct SteepestRunner {
    inequalities: Inequalities,
    best: Sample,
    run: Option<Run>,
    /// The best value when the run began, and its idle rounds in a row.
    before: f64,
    idle: usize,
    /// The number of the present [`Way`]. It stays while its runs raise the pace.
    way: usize,
    /// What recent runs have gained.
    pace: f64,
    first_margin: f64,
    random: Random,
}

impl Rounds for SteepestRunner {
    fn new(task: &AffineTask<'_>, start: Sample) -> Self {
        let first_margin = first_margin(task, &start);
        Self {
            inequalities: Inequalities::new(task, start.claim),
            run: None,
            before: start.value,
            best: start,
            idle: 0,
            way: 0,
            pace: FIRST_PACE * first_margin,
            first_margin,
            random: Random::new(task.task.settings.seed, u64::MAX),
        }
    }

    fn best(&self) -> &Sample {
        &self.best
    }

    /// That runs gain nothing does not show a minimum. A second opinion decides.
    fn status(&self, task: &AffineTask<'_>) -> Option<Status> {
        (self.pace <= TOLERANCE * value_size(task, &self.best, self.first_margin))
            .then_some(Status::Converged)
    }

    fn round(&mut self, task: &AffineTask<'_>) -> Work {
        let (mut work, way) = (Work::default(), Way::numbered(self.way));
        let run = self.run.take().or_else(|| self.start(task, way));
        self.run = run.and_then(|mut run| self.advance(task, &mut run, &mut work).then_some(run));
        let patience = if way.start == Start::Random { RANDOM_PATIENCE } else { 1 };
        if self.run.is_none() || self.idle >= patience {
            let gained = self.before - self.best.value;
            self.way += usize::from(gained < self.pace);
            (self.run, self.pace) = (None, gained.max(FADING * self.pace));
        }
        work
    }
}

impl SteepestRunner {
    fn start(&mut self, task: &AffineTask<'_>, way: Way) -> Option<Run> {
        (self.before, self.idle) = (self.best.value, 0);
        let mut margin = self.first_margin.max(MARGIN_PACES.0 * self.pace);
        if way.start == Start::Feasible {
            margin = margin.min(MARGIN_PACES.1 * self.pace);
            margin *= (self.pace / margin).powf(way.closeness);
        }
        let from = (&self.best, margin.min(widest_margin(&self.best)));
        Run::new(task, &mut self.inequalities, from, way, &mut self.random)
    }

    /// Takes a round's steps, and says whether the run can go on.
    fn advance(&mut self, task: &AffineTask<'_>, run: &mut Run, work: &mut Work) -> bool {
        let (can_go_on, last) = (run.advance(task, STEPS, work), self.best.value);
        let is_sound = self.measure(task, run.parameters());
        let is_idle = last - self.best.value <= IDLE_SHARE * (self.before - self.best.value);
        self.idle = if is_idle { self.idle + 1 } else { 0 };
        can_go_on && is_sound
    }

    /// Keeps a gain whose closed loops are really better. Says whether the run's inequalities are still the right ones.
    fn measure(&mut self, task: &AffineTask<'_>, x: Vec<f64>) -> bool {
        let Some(sample) = task.sample(self.best.claim, x, Scan::Everywhere) else { return true };
        if sample.value >= self.best.value {
            return true;
        }
        if !sample.is_admissible() {
            return !self.inequalities.require_decay(task);
        }
        self.best = sample;
        true
    }
}
