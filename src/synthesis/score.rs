//! Any controller, measured and certified against a job's goals.

use rayon::prelude::*;

use super::measure::{Reading, Trial};
use super::{Design, Goal, Job, Outcome, PlantOutcome, Proof, Role, evidence};
use crate::Result;
use crate::eigopt::Status;
use crate::lti::{Controller, LoopReport};

/// Margins and step responses take O(n³) for each loop, so a larger plant's report goes without them.
const MARGIN_STATES: usize = 300;

/// How much to find out beside the values.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Depth {
    Values,
    /// Certificates about each plant's own loop.
    Proofs,
    /// Certificates that carry their weighted systems, and the loops' margins.
    Job,
}

impl Depth {
    /// For a finished design; `objective` is `None` for a job file.
    pub fn of(objective: Option<super::Objective>) -> Self {
        if objective.is_some() { Self::Proofs } else { Self::Job }
    }
}

/// Measures `controller` against every goal of `job`, with certificates, margins and step responses.
pub fn score(job: &Job, controller: &Controller) -> Result<Design> {
    job.check_for_any_controller()?;
    assess(job, controller, Depth::Job)
}

pub(super) fn assess(job: &Job, controller: &Controller, depth: Depth) -> Result<Design> {
    Assessment::new(job, controller)?.complete(depth, &|_, _| true)
}

/// What is known of one plant's loop. Readings and proofs have a place for each goal.
pub(super) struct Column<'a> {
    pub trial: Trial<'a>,
    pub readings: Vec<Option<Reading>>,
    pub proofs: Vec<Option<Proof>>,
    loops: Option<LoopReport>,
}

impl<'a> Column<'a> {
    fn new(goals: &[Goal], plant: usize, mut trial: Trial<'a>) -> Result<Self> {
        let read = |goal: &Goal| goal.applies_to(plant).then(|| trial.measure(&goal.measure)).transpose();
        let readings = goals.iter().map(read).collect::<Result<_>>()?;
        Ok(Self { trial, readings, proofs: vec![None; goals.len()], loops: None })
    }

    fn prove(&mut self, goals: &[Goal], plant: usize, standalone: bool) -> Result<()> {
        if self.trial.plant.may_raise_pade() {
            let finer = self.trial.plant.pade_for(self.trial.controller)?;
            if finer.pade() != self.trial.plant.pade() {
                *self = Self::new(goals, plant, Trial::new(&finer, self.trial.controller)?)?;
            }
        }
        for ((goal, reading), proof) in goals.iter().zip(&self.readings).zip(&mut self.proofs) {
            if let Some(reading) = reading {
                *proof = self.trial.prove(goal, reading, standalone)?;
            }
        }
        Ok(())
    }

    fn add_margins(&mut self) {
        let Trial { plant, controller, .. } = &self.trial;
        self.loops =
            (plant.order() <= MARGIN_STATES).then(|| LoopReport::of_model(plant, controller).ok()).flatten();
    }

    fn outcome(&self) -> PlantOutcome {
        let Trial { plant, summary, .. } = &self.trial;
        let (name, parameters) = (plant.labels.name.clone(), plant.labels.parameters.clone());
        PlantOutcome {
            name,
            parameters,
            pade: plant.pade(),
            closed_loop: summary.clone(),
            loops: self.loops.clone(),
        }
    }
}

/// A controller's values on every plant of a job, to which proofs and margins can be added.
pub(super) struct Assessment<'a> {
    pub job: &'a Job,
    controller: &'a Controller,
    pub columns: Vec<Column<'a>>,
    /// What the proofs are for; `Values` until some were sought.
    pub depth: Depth,
}

impl<'a> Assessment<'a> {
    pub fn new(job: &'a Job, controller: &'a Controller) -> Result<Self> {
        let trials = job.plants.par_iter().map(|plant| Trial::new(plant, controller));
        Self::of_trials(job, trials.collect::<Result<_>>()?, controller)
    }

    /// The same from a trial for each plant.
    pub fn of_trials(job: &'a Job, trials: Vec<Trial<'a>>, controller: &'a Controller) -> Result<Self> {
        let columns =
            trials.into_par_iter().enumerate().map(|(plant, trial)| Column::new(&job.goals, plant, trial));
        Ok(Self { job, controller, columns: columns.collect::<Result<_>>()?, depth: Depth::Values })
    }

    /// Adds what `depth` asks for. `stage` sees what is known before each addition, with the name of what is still
    /// missing, and says whether to go on.
    pub fn complete(mut self, depth: Depth, stage: &(dyn Fn(&Self, &str) -> bool + Sync)) -> Result<Design> {
        let (goals, is_job) = (&self.job.goals, depth == Depth::Job);
        if depth != Depth::Values
            && stage(&self, if is_job { "certificates or margins" } else { "a certificate" })
        {
            let columns = self.columns.par_iter_mut().enumerate();
            columns.try_for_each(|(plant, column)| column.prove(goals, plant, is_job))?;
            self.depth = depth;
            if is_job && stage(&self, "margins") {
                self.columns.par_iter_mut().for_each(Column::add_margins);
            }
        }
        Ok(self.design())
    }

    /// What is known of a plant's loop, and the reading there of the goal in this row, if it applies to such a plant.
    pub fn reading(&self, row: usize, plant: usize) -> Option<(&Column<'a>, &Reading)> {
        let column = self.columns.get(plant)?;
        Some((column, column.readings[row].as_ref()?))
    }

    pub fn is_stable(&self) -> bool {
        self.columns.iter().all(|column| column.trial.summary.stable)
    }

    /// What is known so far.
    pub fn design(&self) -> Design {
        let (job, first) = (self.job, &self.job.plants[0]);
        let mut design =
            Design::empty(&job.name, first.time(), first.labels.time_unit, self.controller.feedback());
        design.goals = (0..job.goals.len()).map(|row| self.outcome(row)).collect();
        design.plants = self.columns.iter().map(Column::outcome).collect();
        design.controller = Some(self.controller.clone());
        design.status = Status::Converged;
        summarize(&mut design, self.depth);
        evidence::weigh(&mut design, self);
        design
    }

    fn outcome(&self, row: usize) -> Outcome {
        let goal = &self.job.goals[row];
        let sign = if goal.measure.more_is_better() { -1.0 } else { 1.0 };
        let columns = self.columns.iter().enumerate();
        let readings = columns.filter_map(|(plant, column)| Some((plant, column.readings[row].as_ref()?)));
        let worst = readings.min_by(|a, b| (sign * b.1.value).total_cmp(&(sign * a.1.value)));
        let (plant, value, frequency) =
            worst.map_or((0, f64::NAN, None), |(plant, r)| (plant, r.value, r.frequency));
        let proofs = self.columns.iter().map(|column| column.proofs[row].clone()).collect();
        Outcome { goal: goal.clone(), value, met: goal.role.is_met_by(value), plant, frequency, proofs }
    }
}

/// Fills in what follows from the goals' and the plants' outcomes.
fn summarize(design: &mut Design, depth: Depth) {
    let minimized = design.goals.iter().filter(|outcome| outcome.met.is_none());
    let worst = minimized.max_by(|a, b| a.value.total_cmp(&b.value));
    let unstable = design.plants.iter().position(|plant| !plant.closed_loop.stable);
    let plant = unstable.or(worst.map(|outcome| outcome.plant)).unwrap_or(0);
    design.value = worst.map(|outcome| outcome.value);
    design.closed_loop = Some(design.plants[plant].closed_loop.clone());
    if depth == Depth::Proofs {
        design.certificate =
            worst.and_then(|outcome| Some(outcome.proofs[plant].as_ref()?.certificate.clone()));
    }

    let mut failures: Vec<String> = design.goals.iter().filter_map(miss).collect();
    if let Some(plant) = unstable {
        failures = vec![format!("the loop with {} is unstable", design.plant_name(plant))];
    }
    design.met = failures.is_empty();
    design.reason = (!design.met).then(|| failures.join("; "));
}

/// By how much a requirement fails.
fn miss(outcome: &Outcome) -> Option<String> {
    let (side, limit) = match outcome.goal.role {
        _ if outcome.met != Some(false) => return None,
        Role::AtMost(limit) => ("above its limit", limit),
        Role::AtLeast(limit) => ("below its limit", limit),
        Role::Minimize => return None,
    };
    let (value, share) = (outcome.value, 100.0 * ((outcome.value - limit) / limit).abs());
    let by = if share.is_finite() { format!("{}% ", short(share)) } else { String::new() };
    Some(format!("{} is {}, {by}{side} of {limit}", outcome.goal.name, short(value)))
}

/// A number to four significant digits, for messages.
pub(super) fn short(value: f64) -> String {
    crate::digits::significant(value, 4)
}
