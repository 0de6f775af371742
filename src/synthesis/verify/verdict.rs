//! From a job and a stored design to the problem that the design is about, and the verdict on it.

use super::review::{Check, Review};
use crate::lti::{Band, Controller, Plant};
use crate::synthesis::closed_loop::Evidence;
use crate::synthesis::design::Design;
use crate::synthesis::goals::Goal;
use crate::synthesis::job::Job;
use crate::{Error, Result};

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
    /// Whether a plant is measured, so that stability and the values rest on its frequencies alone.
    pub on_data: bool,
    /// Each claim.
    pub checks: Vec<Check>,
}

/// Measures a design again on the plants of `job`, and checks each of its claims. Certificates are checked
/// rigorously, on loops that are derived from the plants, the weights and the controller.
///
/// For a design that did not come from a job, `job` has only the plants and no goals. Otherwise the controller must
/// also have the job's structure and meet the job's own limits.
pub fn verify(job: &Job, design: &Design) -> Result<Verdict> {
    if design.tuning.is_some() {
        return Err(Error::invalid("the design", "it is that of a diagram; give that job file with it"));
    }
    let Some(controller) = &design.controller else { return Ok(Verdict::without_controller()) };
    let asked = Job {
        goals: goals_of(&job.goals, design)?,
        plants: modelled(job, design, controller)?,
        ..job.clone()
    };
    let problem = asked.lower_for_any_controller()?;
    let review = Review::new(&problem, design, controller)?;
    let under_stored_goals = |goals| {
        let own = Job { goals, ..asked.clone() }.lower_for_any_controller()?;
        Review::new(&own, design, controller)?.goal_claims()
    };
    review.conclude(|| controller_claims(job, controller), under_stored_goals)
}

impl Verdict {
    pub(super) fn without_controller() -> Self {
        Self::failing(Check::new("the design has a controller", false, "it has none"))
    }

    /// For a design that cannot be checked any further.
    pub(super) fn failing(check: Check) -> Self {
        Self { verified: false, value: None, estimated: false, on_data: false, checks: vec![check] }
    }
}

impl Review<'_> {
    /// Every check. `own` gives those on the controller itself, and `under` those on the goals, were they others.
    pub(super) fn conclude(
        mut self,
        own: impl FnOnce() -> Result<Vec<Check>>,
        under: impl FnOnce(Vec<Goal>) -> Result<Vec<Check>>,
    ) -> Result<Verdict> {
        let (unit, wanted) = (self.stored.time_unit.symbol(), self.measured.time_unit.symbol());
        if unit != wanted {
            let problem =
                format!("its time_unit is {unit}, but the plant's is {wanted}; convert one of them");
            return Err(Error::invalid("the design", problem));
        }
        let mut checks: Vec<_> = self.stability().collect();
        checks.extend(
            (self.stored.time != self.measured.time)
                .then(|| Check::new("`dt` is the plant's", false, "they differ")),
        );
        checks.extend(own()?);
        checks.extend(self.objective_claims()?);
        checks.extend(self.goal_claims()?);
        // The file may say that its values are about other goals than the job's, and then that must be true too.
        let stored = self.stored.stated_goals();
        let differs = |(own, job): (&Goal, &Goal)| {
            (&own.measure, &own.plants, own.nominal) != (&job.measure, &job.plants, job.nominal)
        };
        if stored.iter().zip(self.assessment.goals).any(differs) {
            checks.extend(under(stored)?.into_iter().filter(|check| !check.holds));
        }
        checks.extend(self.loop_claims()?);
        checks.extend(self.certificate_claims());
        Ok(Verdict {
            verified: checks.iter().all(|check| check.holds),
            value: self.measured.value,
            estimated: self.measured.evidence == Evidence::Estimated,
            on_data: self.measured.evidence == Evidence::Data,
            checks,
        })
    }
}

/// The job's goals, and then any further ones that the design has.
pub(super) fn goals_of(asked: &[Goal], design: &Design) -> Result<Vec<Goal>> {
    let further = design.goals.iter().skip(asked.len()).map(|outcome| &outcome.goal);
    let goals: Vec<_> = asked.iter().chain(further).cloned().collect();
    match design.objective {
        None if asked.is_empty() => Err(Error::invalid(
            "the design",
            "it is the result of a job; give that job file in place of the plant",
        )),
        Some(objective) if goals.is_empty() => Ok(vec![objective.goal(Band::ALL)]),
        _ => Ok(goals),
    }
}

/// The plants, each with the Padé model that the design's poles and certificates are about.
fn modelled(job: &Job, design: &Design, controller: &Controller) -> Result<Vec<Plant>> {
    let model =
        |(index, plant): (usize, &Plant)| match design.plants.get(index).and_then(|stored| stored.pade) {
            Some(order) => plant.with_pade(order),
            None => plant.pade_for(controller),
        };
    job.plants.iter().enumerate().map(model).collect()
}

/// That the controller is what the design and the job say it is.
fn controller_claims(job: &Job, controller: &Controller) -> Result<Vec<Check>> {
    let mut checks = Vec::new();
    if controller.pid().is_some() {
        let breach = (!controller.pid_agrees()).then(|| "their responses differ".into());
        checks.push(Check::unless("`pid` and `controller` are the same controller", breach));
    }
    if !job.goals.is_empty() {
        let demands = job.structure.demands(controller, job.feedback())?;
        checks.extend(demands.into_iter().map(|demand| Check::unless(demand.claim, demand.breach)));
    }
    Ok(checks)
}
