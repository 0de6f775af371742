//! The result of a design.

use super::closed_loop::{ClosedLoop, Evidence};
use super::goals::Goal;
use super::objective::Objective;
use super::problem::Problem;
use super::settings::Method;
use crate::certify::Certificate;
use crate::eigopt::Status;
use crate::lti::{Controller, Feedback, LoopReport, StateSpace, Time, TimeUnit};

/// A certificate for one goal on one plant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Proof {
    /// The certificate.
    pub certificate: Certificate,
    /// The weighted loop that it is about; `None` for the plant's own loop from w to z.
    pub system: Option<StateSpace>,
}

/// What a controller achieves on one goal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The goal.
    pub goal: Goal,
    /// Its measure at the worst plant.
    pub value: f64,
    /// Whether a requirement holds; `None` for a goal to minimize.
    pub met: Option<bool>,
    /// The worst plant, counted from 0.
    pub plant: usize,
    /// The frequency at which it is worst, where there is one.
    pub frequency: Option<f64>,
    /// A proof for each plant, where one was found.
    pub proofs: Vec<Option<Proof>>,
}

/// What a controller does to one plant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlantOutcome {
    /// The plant's name.
    pub name: String,
    /// The job's parameters for this plant.
    pub parameters: Vec<(String, f64)>,
    /// The order of the Padé model behind the poles and the certificates, if the plant has a delay.
    pub pade: Option<usize>,
    /// The loop's poles and norms.
    pub closed_loop: ClosedLoop,
    /// Its step responses and margins; `None` where they were not computed.
    pub loops: Option<LoopReport>,
}

/// A controller with its measured values and proofs, or the reason that none was found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Design {
    /// The name of the plant or the job.
    pub plant: String,
    /// What was minimized; `None` for a job.
    pub objective: Option<Objective>,
    /// The method that was asked for. A fallback is named in `warnings`.
    pub method: Method,
    /// Why the search stopped.
    pub status: Status,
    /// The objective, measured on the closed loop of `controller`.
    pub value: Option<f64>,
    /// How far `value` can be trusted.
    pub evidence: Evidence,
    /// No controller of any order does better.
    pub lower_bound: Option<f64>,
    /// Whether the controller stabilizes every plant and meets every requirement.
    pub met: bool,
    /// What is known, when `met` is false.
    pub reason: Option<String>,
    /// Continuous or discrete time.
    pub time: Time,
    /// The unit of times and frequencies.
    pub time_unit: TimeUnit,
    /// How the controller is connected.
    pub feedback: Feedback,
    /// The controller, if a stabilizing one was found.
    pub controller: Option<Controller>,
    /// The worst plant's loop.
    pub closed_loop: Option<ClosedLoop>,
    /// The worst plant's certificate. A job keeps its certificates in `goals`.
    pub certificate: Option<Certificate>,
    /// The goals to minimize, then the requirements.
    pub goals: Vec<Outcome>,
    /// Each plant's loop.
    pub plants: Vec<PlantOutcome>,
    /// Fallbacks, active bounds and doubts.
    pub warnings: Vec<String>,
    /// The seed of the random starts.
    pub seed: u64,
    /// Iterations, over all starts.
    pub iterations: usize,
    /// Evaluations of the objective, over all starts.
    pub evaluations: usize,
    /// The objective after each iteration of the best start.
    pub history: Vec<f64>,
    /// The wall time.
    pub seconds: f64,
}

impl Design {
    /// The objective's value; infinite if no controller was found.
    pub fn value(&self) -> f64 {
        self.value.unwrap_or(f64::INFINITY)
    }

    /// The controller, if it stabilizes every plant and meets every requirement.
    pub fn controller(&self) -> Option<&Controller> {
        self.controller.as_ref().filter(|_| self.met)
    }

    /// What to call one of its plants, counted from 0.
    pub(crate) fn plant_name(&self, index: usize) -> String {
        let numbered = format!("plant {}", index + 1);
        let Some(plant) = self.plants.get(index) else { return numbered };
        let values: Vec<_> =
            plant.parameters.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        match self.plants.len() {
            1 if plant.name == "plant" => "the plant".into(),
            1 => plant.name.clone(),
            _ if !values.is_empty() => format!("{numbered} ({})", values.join(", ")),
            _ if plant.name == numbered => numbered,
            _ => format!("{numbered} ({})", plant.name),
        }
    }

    pub(crate) fn is_stable(&self) -> bool {
        self.plants.iter().all(|plant| plant.closed_loop.stable)
    }

    /// A design with no controller.
    pub(super) fn none_found(problem: &Problem, reason: String) -> Self {
        let unit = problem.scenarios[0].labels.time_unit;
        Self {
            reason: Some(reason),
            ..Self::empty(&problem.name, problem.time(), unit, problem.tunables.feedback)
        }
    }

    /// A design that holds nothing yet.
    pub(crate) fn empty(plant: &str, time: Time, time_unit: TimeUnit, feedback: Feedback) -> Self {
        Self {
            plant: plant.into(),
            objective: None,
            method: Method::Auto,
            status: Status::NotFound,
            value: None,
            evidence: Evidence::Measured,
            lower_bound: None,
            met: false,
            reason: None,
            time,
            time_unit,
            feedback,
            controller: None,
            closed_loop: None,
            certificate: None,
            goals: Vec::new(),
            plants: Vec::new(),
            warnings: Vec::new(),
            seed: 0,
            iterations: 0,
            evaluations: 0,
            history: Vec::new(),
            seconds: 0.0,
        }
    }
}
