//! The result of a design.

use super::closed_loop::{ClosedLoop, Evidence};
use super::goals::Goal;
use super::objective::Objective;
use super::robustness::Robustness;
use super::settings::Method;
use crate::certify::Certificate;
use crate::diagram::{Diagram, Tuned};
use crate::digits::assignments;
use crate::eigopt::Status;
use crate::formulation::Role;
use crate::lti::{Controller, Feedback, LoopMargins, LoopReport, Stability, StateSpace, Time, TimeUnit};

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
    /// The time at which a step response is worst, where there is one.
    pub time: Option<f64>,
    /// A proof for each plant, where one was found.
    pub proofs: Vec<Option<Proof>>,
    /// What relaxing a requirement would gain, if it was found to bind.
    pub trade: Option<Trade>,
}

impl Outcome {
    /// Its value over its goal's scale.
    pub(crate) fn scaled(&self) -> f64 {
        self.value / self.goal.scale
    }
}

/// What a requirement that binds holds back.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Trade {
    /// An estimate of the percent by which the objective improves, for each percent by which the limit is relaxed.
    Price(f64),
    /// It is in conflict with other requirements. A design was found that meets them all and has this value here.
    Yields(f64),
    /// It is in conflict with other requirements, and no design was found that meets them even without it.
    Conflicts,
}

/// What a design has beside the rest, if it is that of a diagram.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// The diagram, so that the design alone can be exported.
    pub diagram: Diagram,
    /// The value of each tunable.
    pub tuned: Tuned,
    /// The signals that the design's `controller` reads, if it has one.
    pub inputs: Vec<String>,
    /// The signals that it gives to the plant.
    pub outputs: Vec<String>,
    /// The controller's scheduling variables, at the point for which `controller` holds.
    pub schedule: Vec<(String, f64)>,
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
    /// In a diagram, the margins of each loop that is cut at an output of the controller or at a goal's signal.
    pub cuts: Vec<(String, LoopMargins)>,
    /// In a diagram, or beside a goal on a step or a margin, the proof that the loop is stable, if one was found.
    pub stability: Option<Proof>,
}

/// What made a design's controller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// A search by the design's method, or the user.
    #[default]
    Search,
    /// Riccati equations, with no search.
    Riccati,
}

impl Solver {
    /// The name in JSON.
    pub fn name(self) -> &'static str {
        ["search", "riccati"][self as usize]
    }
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
    /// What made the controller.
    pub solver: Solver,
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
    /// For a diagram, the tuned values, if stabilizing ones were found. `controller` is then all of the controller's
    /// equations as one system, unless they are continuous and have a delay.
    pub tuning: Option<Tuning>,
    /// The worst plant's loop.
    pub closed_loop: Option<ClosedLoop>,
    /// The worst plant's certificate. A job keeps its certificates in `goals`.
    pub certificate: Option<Certificate>,
    /// The goals to minimize, then the requirements.
    pub goals: Vec<Outcome>,
    /// Each plant's loop.
    pub plants: Vec<PlantOutcome>,
    /// What is known over the ranges and the uncertain blocks, if the job has any. `plants` then holds the listed
    /// plants at their nominal values, and after them the worst points that were found.
    pub robustness: Option<Robustness>,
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
    /// Orders designs from the best: those that are met, then those that are stable and finite, each by its value.
    pub(super) fn compare(&self, other: &Self) -> std::cmp::Ordering {
        let is_unbounded = |own: &Self| own.goals.iter().any(|outcome| !outcome.value.is_finite());
        let rank = |own: &Self| (!own.met, !own.is_stable(), is_unbounded(own));
        let is_maximized = self.goals.iter().any(|outcome| outcome.goal.role == Role::Maximize);
        let value = |own: &Self| own.value.map_or(0.0, |value| if is_maximized { -value } else { value });
        rank(self).cmp(&rank(other)).then(value(self).total_cmp(&value(other)))
    }

    /// The largest relative miss, and the objective. Less is better.
    pub(super) fn rank(&self) -> (f64, f64) {
        let miss = |outcome: &Outcome| {
            let (low, high) = outcome.goal.role.limits();
            let misses = low
                .map(|low| (low - outcome.value) / low.abs())
                .into_iter()
                .chain(high.map(|high| (outcome.value - high) / high.abs()));
            misses
                .filter(|_| outcome.met == Some(false))
                .fold(0.0, |worst, miss| if miss.is_nan() { f64::MAX } else { miss.min(f64::MAX).max(worst) })
        };
        let objective = self.goals.iter().find(|outcome| outcome.met.is_none()).zip(self.value);
        let miss = if self.is_stable() {
            self.goals.iter().map(miss).fold(self.blocks_miss(), f64::max)
        } else {
            f64::INFINITY
        };
        (miss, objective.map_or(0.0, |(outcome, value)| outcome.goal.role.badness(value)))
    }

    /// By how much the uncertain blocks' μ misses being under 1.
    fn blocks_miss(&self) -> f64 {
        let mu = self.robustness.as_ref().and_then(|own| own.mu).filter(|mu| *mu >= 1.0);
        mu.map_or(0.0, |mu| mu - 1.0 + f64::EPSILON)
    }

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
        if let Some(robustness) = &self.robustness {
            let listed = self.plants.len().saturating_sub(robustness.scenarios.len());
            let own = index.checked_sub(listed).map_or(index, |place| robustness.scenarios[place].plant);
            return match assignments(&plant.parameters) {
                _ if listed == 1 && index == 0 => "the nominal plant".into(),
                values if listed == 1 => values,
                values if values.is_empty() => numbered,
                values => format!("plant {} ({values})", own + 1),
            };
        }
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

    /// The same, and nothing suggests that the uncertain blocks could change that.
    pub(crate) fn is_robustly_stable(&self) -> bool {
        self.is_stable() && self.blocks_miss() == 0.0
    }

    /// The bound that is proved for a goal on every true plant, if one is.
    pub(crate) fn proved_bound(&self, row: usize) -> Option<f64> {
        if let Some(robustness) = &self.robustness {
            return robustness.proof_of(row).map(|proof| proof.bound);
        }
        let outcome = &self.goals[row];
        let counted =
            self.plants.iter().zip(&outcome.proofs).enumerate().filter(|(k, _)| outcome.goal.applies_to(*k));
        let mut bounds = counted.map(|(_, (plant, proof))| {
            let is_own = plant.pade.is_none() && plant.closed_loop.stability.is_none();
            Some(proof.as_ref().filter(|_| is_own)?.certificate.bound)
        });
        let highest = bounds.try_fold(f64::NEG_INFINITY, |highest, bound| Some(highest.max(bound?)));
        highest.filter(|bound| bound.is_finite() && outcome.goal.measure.metric().provable().bounds_value())
    }

    /// Whether the stability of some large plant's loop is not established.
    pub(crate) fn lacks_stability(&self) -> bool {
        self.plants.iter().any(|own| own.closed_loop.stability == Some(Stability::NotEstablished))
    }

    /// Whether a certificate proves each true loop stable.
    pub(crate) fn is_proved_stable(&self) -> bool {
        let each = || self.plants.iter().all(|plant| plant.stability.is_some() && plant.pade.is_none());
        self.robustness.as_ref().map_or_else(each, |robustness| robustness.stability.is_some())
    }

    /// Whether a controller was found, or tuned values. A diagram's continuous controller with a delay has only those.
    pub(crate) fn has_result(&self) -> bool {
        self.controller.is_some() || self.tuning.is_some()
    }

    /// Its goals, without their values.
    pub(crate) fn stated_goals(&self) -> Vec<Goal> {
        self.goals.iter().map(|outcome| outcome.goal.clone()).collect()
    }

    /// The number of the controller's states, if there is one.
    pub(crate) fn states(&self) -> Option<usize> {
        self.controller.as_ref().map(Controller::order)
    }

    /// The same, with the reason that nothing was found.
    pub(super) fn none_found(self, reason: String) -> Self {
        Self { reason: Some(reason), ..self }
    }

    /// A design that holds nothing yet.
    pub(crate) fn empty(plant: &str, time: Time, time_unit: TimeUnit, feedback: Feedback) -> Self {
        Self {
            plant: plant.into(),
            objective: None,
            solver: Solver::Search,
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
            tuning: None,
            closed_loop: None,
            certificate: None,
            goals: Vec::new(),
            plants: Vec::new(),
            robustness: None,
            warnings: Vec::new(),
            seed: 0,
            iterations: 0,
            evaluations: 0,
            history: Vec::new(),
            seconds: 0.0,
        }
    }
}
