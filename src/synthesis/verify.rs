//! Checking a stored design again, with none of the search's code.

use super::measure::{Trial, lemma_for};
use super::score::{Depth, assess, short};
use super::{Certificate, Design, Evidence, Goal, Job, Measure, Objective, PlantOutcome, Proof, Role};
use crate::certify::Enclosure;
use crate::lti::{Band, Controller};
use crate::{Error, Result};

/// One claim of a design, and whether it stands.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// What the design claims.
    pub claim: String,
    /// Whether that is so.
    pub holds: bool,
    /// What was found.
    pub detail: String,
}

/// The result of checking a design.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether every check holds.
    pub verified: bool,
    /// The objective, measured again.
    pub value: Option<f64>,
    /// Whether a plant is so large that its poles and norms are estimates, which can miss a pole or a peak.
    pub estimated: bool,
    /// Each claim.
    pub checks: Vec<Check>,
}

/// Measures a design again on the plants of `job`, and checks its certificates rigorously.
///
/// For a design that did not come from a job, `job` has only the plants and no goals. A job's own goals
/// replace those stored in the design.
pub fn verify(job: &Job, design: &Design) -> Result<Verdict> {
    let Some(controller) = &design.controller else {
        let check = Check::new("the design has a controller", false, "it has none");
        return Ok(Verdict { verified: false, value: None, estimated: false, checks: vec![check] });
    };
    let job = Job { goals: goals_of(job, design)?, ..job.clone() };
    job.check()?;
    let (unit, wanted) = (design.time_unit.symbol(), job.plants[0].labels.time_unit.symbol());
    if unit != wanted {
        let problem = format!("its time_unit is {unit}, but the plant's is {wanted}; convert one of them");
        return Err(Error::invalid("the design", problem));
    }
    let measured = assess(&job, controller, Depth::Values)?;

    let mut checks = Vec::new();
    for (index, plant) in measured.plants.iter().enumerate() {
        let found = format!("its abscissa is {}", short(plant.closed_loop.abscissa));
        checks.push(Check::new(
            format!("the loop with {} is stable", measured.plant_name(index)),
            plant.closed_loop.stable,
            found,
        ));
    }
    if controller.pid().is_some() {
        let agrees = controller.pid_agrees();
        let found = if agrees { "their responses agree" } else { "their responses differ" };
        checks.push(Check::new("`pid` and `controller` are the same controller", agrees, found));
    }
    let main = job.goals.iter().find(|goal| goal.role == Role::Minimize);
    if let (Some(goal), Some(claimed), Some(found)) = (main, design.value, measured.value) {
        checks.push(Check::agreement("the value", &goal.measure, claimed, found, design));
        checks.extend(design.lower_bound.map(|bound| {
            Check::new(
                format!("the lower bound {bound} is not above the value"),
                bound <= found + 1e-6 * found.abs(),
                format!("the value is {found}"),
            )
        }));
    }
    checks.extend(loop_claims(design, &measured));
    for (row, outcome) in measured.goals.iter().enumerate() {
        let (name, found) = (&outcome.goal.name, outcome.value);
        if let Some(claimed) = design.goals.get(row).filter(|_| job.goals.len() > 1 || main.is_none()) {
            checks.push(Check::agreement(name, &outcome.goal.measure, claimed.value, found, design));
        }
        checks.extend(
            outcome
                .met
                .map(|met| Check::new(format!("{name} meets its limit"), met, format!("it is {found}"))),
        );
    }
    checks.extend(certificate_claims(&job, design, controller, &measured)?);
    Ok(Verdict {
        verified: checks.iter().all(|check| check.holds),
        value: measured.value,
        estimated: measured.evidence == Evidence::Estimated,
        checks,
    })
}

impl Check {
    fn new(claim: impl Into<String>, holds: bool, detail: impl Into<String>) -> Self {
        Self { claim: claim.into(), holds, detail: detail.into() }
    }

    /// A norm must repeat to 1e-5. A pole may be multiple, which rounding moves, so it need repeat only to 1%.
    fn agreement(what: &str, measure: &Measure, claimed: f64, found: f64, design: &Design) -> Self {
        let allowed = match measure {
            Measure::Abscissa | Measure::PseudoAbscissa(_) => 1e-2 * (found - design.time.boundary()).abs(),
            Measure::Damping | Measure::Frequency => 1e-2 * found.abs(),
            _ => 1e-5 * found.abs(),
        };
        let holds = claimed == found || (found.is_finite() && (claimed - found).abs() <= allowed + 1e-14);
        Self::new(format!("{what} is {claimed}"), holds, format!("measured {found}"))
    }
}

fn goals_of(job: &Job, design: &Design) -> Result<Vec<Goal>> {
    if !job.goals.is_empty() {
        return Ok(job.goals.clone());
    }
    match design.objective {
        None => Err(Error::invalid(
            "the design",
            "it is the result of a job; give that job file in place of the plant",
        )),
        Some(_) if !design.goals.is_empty() => {
            Ok(design.goals.iter().map(|outcome| outcome.goal.clone()).collect())
        }
        Some(objective) => Ok(vec![objective.goal(Band::ALL)]),
    }
}

/// What the design says of its worst loop.
fn loop_claims(design: &Design, measured: &Design) -> Vec<Check> {
    let (Some(claimed), Some(found)) = (&design.closed_loop, &measured.closed_loop) else {
        return Vec::new();
    };
    // Several plants may tie for the worst, and then any of them will do.
    let apart = |plant: &&PlantOutcome| (plant.closed_loop.abscissa - claimed.abscissa).abs();
    let nearest = measured.plants.iter().min_by(|a, b| apart(a).total_cmp(&apart(b)));
    let found = nearest.map_or(found, |plant| &plant.closed_loop);
    let mut checks =
        vec![Check::agreement("the abscissa", &Measure::Abscissa, claimed.abscissa, found.abscissa, design)];
    if let (Some(claimed), 1) = (claimed.hinf, measured.plants.len()) {
        let (norm, found) =
            (Objective::Hinf.goal(Band::ALL).measure, found.hinf.map_or(f64::INFINITY, |peak| peak.gain));
        checks.push(Check::agreement("the H∞ norm", &norm, claimed.gain, found, design));
    }
    checks
}

fn certificate_claims(
    job: &Job,
    design: &Design,
    controller: &Controller,
    measured: &Design,
) -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    let claim = |certificate: &Certificate, about: &str| {
        format!("the {} certificate{about} proves the bound {}", certificate.lemma.name(), certificate.bound)
    };
    let verdict = |holds| {
        if holds {
            "P ≻ 0 and its inequalities hold, with rounding accounted for"
        } else {
            "its inequalities do not hold"
        }
    };
    let mut trials =
        job.plants.iter().map(|plant| Trial::new(plant, controller)).collect::<Result<Vec<_>>>()?;
    if let Some(certificate) = &design.certificate {
        let holds = trials.iter().any(|trial| trial.is_proved_by(certificate));
        checks.push(Check::new(claim(certificate, ""), holds, verdict(holds)));
    }
    for (stored, outcome) in design.goals.iter().zip(&measured.goals) {
        for (index, (trial, proof)) in trials.iter_mut().zip(&stored.proofs).enumerate() {
            let Some(Proof { certificate, system }) = proof else { continue };
            if system.is_none() && job.plants.len() == 1 && Some(certificate) == design.certificate.as_ref() {
                continue;
            }
            let claim =
                claim(certificate, &format!(" for {} on {}", outcome.goal.name, measured.plant_name(index)));
            checks.push(match system {
                Some(system) if !trial.is_loop_of(&outcome.goal, certificate.lemma, system)? => {
                    Check::new(claim, false, "the system that it is about is not this loop")
                }
                _ => {
                    let about = |system| Enclosure::of(system).is_proved_by(certificate);
                    let holds = system.as_ref().map_or_else(|| trial.is_proved_by(certificate), about);
                    Check::new(claim, holds, verdict(holds))
                }
            });
        }
    }
    if design.evidence == Evidence::Proved && !has_every_certificate(job, design) {
        checks.push(Check::new("the value is proved", false, "the design lacks a certificate for it"));
    }
    Ok(checks)
}

/// Whether each minimized goal has a certificate of its own kind on each of its plants.
fn has_every_certificate(job: &Job, design: &Design) -> bool {
    let minimized = job.goals.iter().enumerate().filter(|(_, goal)| goal.role == Role::Minimize);
    let places = |(row, goal): (usize, &Goal)| {
        (0..job.plants.len()).filter(|plant| goal.applies_to(*plant)).all(|plant| {
            let own = design.goals.get(row).and_then(|outcome| outcome.proofs.get(plant)?.as_ref());
            let top = design.certificate.as_ref().filter(|_| job.plants.len() == 1);
            let certificate = own.map(|proof| &proof.certificate).or(top);
            certificate.is_some_and(|certificate| Some(certificate.lemma) == lemma_for(&goal.measure))
        })
    };
    minimized.clone().count() > 0 && minimized.into_iter().all(places)
}
