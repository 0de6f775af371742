//! Any controller, measured and certified against a problem's goals.

use rayon::prelude::*;

use super::column::Column;
use super::design::{Design, Outcome};
use super::evidence;
use super::goals::Goal;
use super::problem::Problem;
use super::settings::Depth;
use super::trial::{Reading, Trial};
use crate::Result;
use crate::digits::short;
use crate::eigopt::Status;
use crate::lti::{Controller, Survey};

/// The most entries in all of a design's sparse certificates. A file holds four values for each, and the first twice.
const MOST_SPARSE_ENTRIES: usize = 500_000;

pub(super) fn assess(problem: &Problem, controller: &Controller, depth: Depth) -> Result<Design> {
    Assessment::new(problem, controller)?.complete(depth, &|_, _| true)
}

/// A controller's values in every scenario, to which proofs and margins can be added.
pub(super) struct Assessment<'a> {
    pub goals: &'a [Goal],
    /// The design before anything is measured: its name, its time and its controller.
    pub blank: Design,
    pub columns: Vec<Column<'a>>,
    pub has_sought_proofs: bool,
}

impl<'a> Assessment<'a> {
    pub fn new(problem: &'a Problem, controller: &'a Controller) -> Result<Self> {
        let trials = problem.scenarios.par_iter().map(|plant| Trial::new(plant, controller));
        Self::of_trials(&problem.goals, trials.collect::<Result<_>>()?, problem.holding(controller))
    }

    /// The same from a trial for each plant.
    pub fn of_trials(goals: &'a [Goal], trials: Vec<Trial<'a>>, blank: Design) -> Result<Self> {
        let columns =
            trials.into_par_iter().enumerate().map(|(plant, trial)| Column::new(goals, plant, trial));
        Ok(Self { goals, blank, columns: columns.collect::<Result<_>>()?, has_sought_proofs: false })
    }

    /// The same after more `work` on the survey of each large plant, which is given with its number.
    pub fn after(self, work: impl Fn(&mut Survey, usize) -> Result<()>) -> Result<Self> {
        if self.columns.iter().all(|column| column.trial.survey.is_none()) {
            return Ok(self);
        }
        let columns = self.columns.into_iter().enumerate();
        let trials = columns.map(|(plant, column)| column.trial.after(|survey| work(survey, plant)));
        Self::of_trials(self.goals, trials.collect::<Result<_>>()?, self.blank)
    }

    /// Adds what `depth` asks for. `stage` sees what is known before each addition, with the name of what is still
    /// missing, and says whether to go on.
    pub fn complete(mut self, depth: Depth, stage: &(dyn Fn(&Self, &str) -> bool + Sync)) -> Result<Design> {
        let missing = if depth == Depth::Margins { "certificates or margins" } else { "a certificate" };
        if depth >= Depth::Proofs && stage(&self, missing) {
            let columns = self.columns.par_iter_mut().enumerate();
            columns.try_for_each(|(plant, column)| column.prove(self.goals, plant))?;
            self.drop_what_no_file_holds();
            self.has_sought_proofs = true;
            if depth == Depth::Margins && stage(&self, "margins") {
                self.add_margins();
            }
        }
        Ok(self.design())
    }

    /// Leaves out the sparse certificates that would make a design too large to be read again. Its loops stay proved.
    fn drop_what_no_file_holds(&mut self) {
        let mut entries = 0;
        for column in self.columns.iter_mut().filter(|column| column.trial.is_large()) {
            for proof in std::iter::once(&mut column.stability).chain(&mut column.proofs) {
                entries += proof.as_ref().map_or(0, |own| own.certificate.p.entries().count());
                proof.take_if(|_| entries > MOST_SPARSE_ENTRIES);
            }
        }
    }

    pub fn add_margins(&mut self) {
        self.columns.par_iter_mut().for_each(|column| column.add_margins(self.goals));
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
        let mut design = self.blank.clone();
        design.goals = (0..self.goals.len()).map(|row| self.outcome(row)).collect();
        design.plants = self.columns.iter().map(Column::outcome).collect();
        design.status = Status::Converged;
        summarize(&mut design);
        evidence::weigh(&mut design, &self.columns, self.has_sought_proofs);
        design
    }

    fn outcome(&self, row: usize) -> Outcome {
        let goal = &self.goals[row];
        let columns = self.columns.iter().enumerate();
        let readings = columns.filter_map(|(plant, column)| Some((plant, column.readings[row].as_ref()?)));
        // What has no value is the worst of all.
        let badness = |reading: &Reading| {
            if reading.value.is_nan() { f64::INFINITY } else { goal.role.badness(reading.value) }
        };
        let worst = readings.min_by(|a, b| badness(b.1).total_cmp(&badness(a.1)));
        let (plant, value, frequency, time) =
            worst.map_or((0, f64::NAN, None, None), |(plant, r)| (plant, r.value, r.frequency, r.time));
        let proofs = self.columns.iter().map(|column| column.proofs[row].clone()).collect();
        let met = goal.role.is_met_by(value);
        Outcome { goal: goal.clone(), value, met, plant, frequency, time, proofs, trade: None }
    }
}

/// Fills in what follows from the goals' and the plants' outcomes.
fn summarize(design: &mut Design) {
    let minimized = design.goals.iter().filter(|outcome| outcome.met.is_none());
    let worst = minimized.max_by(|a, b| a.scaled().total_cmp(&b.scaled()));
    let unstable = design.plants.iter().position(|plant| !plant.closed_loop.stable);
    let plant = unstable.or(worst.map(|outcome| outcome.plant)).unwrap_or(0);
    design.value = worst.map(Outcome::scaled);
    design.closed_loop = Some(design.plants[plant].closed_loop.clone());

    let failures = match unstable {
        Some(plant) => vec![format!("the loop with {} is unstable", design.plant_name(plant))],
        None => design.goals.iter().filter_map(miss).collect(),
    };
    design.met = failures.is_empty();
    design.reason = (!design.met).then(|| failures.join("; "));
}

/// By how much a requirement fails.
fn miss(outcome: &Outcome) -> Option<String> {
    let (side, limit) = match outcome.goal.role.limits() {
        _ if outcome.met != Some(false) => return None,
        (_, Some(limit)) if outcome.value > limit => ("above its limit", limit),
        (low, high) => ("below its limit", low.or(high)?),
    };
    let (value, share) = (outcome.value, 100.0 * ((outcome.value - limit) / limit).abs());
    let by = if share.is_finite() { format!("{}% ", short(share)) } else { String::new() };
    Some(format!("{} is {}, {by}{side} of {limit}", outcome.goal.name, short(value)))
}
