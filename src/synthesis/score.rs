//! Any controller, measured and certified against a job's goals.

use rayon::prelude::*;

use super::measure::{Reading, Trial, lemma_for};
use super::{Design, Evidence, Goal, Job, Lemma, Measure, Outcome, PlantOutcome, Proof, Role};
use crate::Result;
use crate::eigopt::Status;
use crate::lti::{Band, Controller, LoopReport};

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

/// One plant's loop, and each goal's reading and proof where it applies.
type Column = (PlantOutcome, Vec<Option<(Reading, Option<Proof>)>>);

fn assess_plant(
    job: &Job,
    index: usize,
    mut trial: Trial<'_>,
    controller: &Controller,
    depth: Depth,
) -> Result<Column> {
    let mut cells = Vec::new();
    for goal in &job.goals {
        let reading = goal.applies_to(index).then(|| trial.measure(&goal.measure)).transpose()?;
        let proof = match &reading {
            Some(reading) if depth != Depth::Values => trial.prove(goal, reading, depth == Depth::Job)?,
            _ => None,
        };
        cells.push(reading.map(|reading| (reading, proof)));
    }
    let Trial { plant, summary, .. } = trial;
    let wants_margins = depth == Depth::Job && plant.order() <= MARGIN_STATES;
    let loops = wants_margins.then(|| LoopReport::new(&plant, controller).ok()).flatten();
    let (name, parameters) = (plant.labels.name.clone(), plant.labels.parameters.clone());
    Ok((PlantOutcome { name, parameters, pade: plant.pade(), closed_loop: summary, loops }, cells))
}

pub(super) fn assess(job: &Job, controller: &Controller, depth: Depth) -> Result<Design> {
    let trials = match &job.plants[..] {
        [plant] => vec![Trial::new(plant, controller)?],
        plants => plants.par_iter().map(|plant| Trial::new(plant, controller)).collect::<Result<_>>()?,
    };
    assess_trials(job, trials, controller, depth)
}

/// The same from a trial for each plant.
pub(super) fn assess_trials(
    job: &Job,
    trials: Vec<Trial<'_>>,
    controller: &Controller,
    depth: Depth,
) -> Result<Design> {
    let column = |(index, trial)| assess_plant(job, index, trial, controller, depth);
    let columns: Vec<Column> = match trials.len() {
        1 => trials.into_iter().enumerate().map(column).collect::<Result<_>>()?,
        _ => trials.into_par_iter().enumerate().map(column).collect::<Result<_>>()?,
    };
    let first = &job.plants[0];
    let mut design = Design::empty(&job.name, first.time(), first.labels.time_unit, controller.feedback());
    design.goals = job.goals.iter().enumerate().map(|(row, goal)| outcome(goal, row, &columns)).collect();
    design.plants = columns.into_iter().map(|column| column.0).collect();
    design.controller = Some(controller.clone());
    design.status = Status::Converged;
    summarize(&mut design, depth);
    Ok(design)
}

fn outcome(goal: &Goal, row: usize, columns: &[Column]) -> Outcome {
    let sign = if goal.measure.more_is_better() { -1.0 } else { 1.0 };
    let readings =
        columns.iter().enumerate().filter_map(|(plant, column)| Some((plant, &column.1[row].as_ref()?.0)));
    let worst = readings.min_by(|a, b| (sign * b.1.value).total_cmp(&(sign * a.1.value)));
    let (plant, value, frequency) =
        worst.map_or((0, f64::NAN, None), |(plant, r)| (plant, r.value, r.frequency));
    let met = match goal.role {
        Role::Minimize => None,
        Role::AtMost(limit) => Some(value <= limit),
        Role::AtLeast(limit) => Some(value >= limit),
    };
    let proofs =
        columns.iter().map(|column| column.1[row].as_ref().and_then(|cell| cell.1.clone())).collect();
    Outcome { goal: goal.clone(), value, met, plant, frequency, proofs }
}

/// Fills in what follows from the goals' and the plants' outcomes.
fn summarize(design: &mut Design, depth: Depth) {
    let minimized = design.goals.iter().filter(|outcome| outcome.met.is_none());
    let worst = minimized.clone().max_by(|a, b| a.value.total_cmp(&b.value));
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

    let doubts = |outcome: &Outcome| doubt(outcome, design);
    let warnings: Vec<String> = design.goals.iter().filter_map(doubts).collect();
    let is_exact = design.plants.iter().all(|plant| plant.pade.is_none());
    let is_bounded = |outcome: &Outcome| {
        let whole = !matches!(outcome.goal.measure, Measure::Hinf(_, band) if band != Band::ALL);
        whole && !matches!(outcome.goal.measure, Measure::PseudoAbscissa(_)) && doubts(outcome).is_none()
    };
    let evidence = if design.plants.iter().any(|plant| plant.closed_loop.evidence == Evidence::Estimated) {
        Evidence::Estimated
    } else {
        Evidence::Measured
    };
    let proved = depth != Depth::Values
        && worst.is_some()
        && unstable.is_none()
        && is_exact
        && minimized.clone().all(is_bounded);
    design.evidence = if proved { Evidence::Proved } else { evidence };
    if depth != Depth::Values && unstable.is_none() {
        design.warnings = warnings;
    }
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

/// Why a goal's certificates say less than its value does, if they do.
fn doubt(outcome: &Outcome, design: &Design) -> Option<String> {
    let (goal, lemma) = (&outcome.goal, lemma_for(&outcome.goal.measure)?);
    let mut bound = f64::NEG_INFINITY;
    for (index, (proof, plant)) in outcome.proofs.iter().zip(&design.plants).enumerate() {
        match proof {
            Some(proof) => bound = bound.max(proof.certificate.bound),
            None if !goal.applies_to(index) => {}
            None => {
                let (goal, name) = (&goal.name, design.plant_name(index));
                return Some(match plant.closed_loop.evidence {
                    Evidence::Estimated => format!(
                        "{name} is too large for a certificate: {goal} and the loop's stability are estimates, from sparse solves that can miss a peak or a pole"
                    ),
                    _ => format!(
                        "no certificate for {goal} on {name} passed the check: the loop is too ill-conditioned for one in double precision, so the value is only measured"
                    ),
                });
            }
        }
    }
    let scale = if lemma == Lemma::Lyapunov {
        design.time.boundary() - outcome.value
    } else {
        outcome.value.max(1e-9)
    };
    let is_about_value = lemma != Lemma::Lyapunov || goal.measure == Measure::Abscissa;
    (is_about_value && bound - outcome.value > 0.0101 * scale).then(|| {
        let (bound, value) = (short(bound), short(outcome.value));
        format!("the certificate proves {} below {bound} only, against the measured {value}: no tighter one passed the check", goal.name)
    })
}
