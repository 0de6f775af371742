//! The way in: state a problem, set the effort, and run. Only this file knows whether it began as plants or as a job.

use std::time::{Duration, Instant};

use super::design::Design;
use super::diagram_job::DiagramJob;
use super::goals::{Goal, Measure};
use super::job::Job;
use super::objective::Objective;
use super::pipeline;
use super::problem::Problem;
use super::settings::{DEFAULT_DECAY, Depth, Method, Settings};
use crate::diagram::Tuned;
use crate::eigopt::{Observer, bmi};
use crate::formulation::{Form, Structure};
use crate::lti::{Band, Controller, Feedback, Plant, Time};
use crate::{Error, Result};

/// A design problem and the effort to spend on it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Synthesis {
    job: Job,
    is_job: bool,
    /// It takes the place of `job`, which is then empty.
    diagram: Option<DiagramJob>,
    objective: Option<Objective>,
    band: Option<Band>,
    min_damping: Option<f64>,
    max_frequency: Option<f64>,
    settings: Settings,
}

impl Synthesis {
    /// A static gain `u = K y` for one plant.
    pub fn new(plant: &Plant) -> Self {
        Self::for_plants(std::slice::from_ref(plant))
    }

    /// One static gain `u = K y` for the worst of several plants.
    pub fn for_plants(plants: &[Plant]) -> Self {
        Self { is_job: false, ..Self::for_job(Job::new(plants.to_vec(), Structure::default(), Vec::new())) }
    }

    /// The problem that `job` states.
    pub fn for_job(job: Job) -> Self {
        let settings = Settings { min_decay: DEFAULT_DECAY, ..Settings::default() };
        Self {
            job,
            is_job: true,
            diagram: None,
            objective: None,
            band: None,
            min_damping: None,
            max_frequency: None,
            settings,
        }
    }

    /// The goals that an earlier design of these plants was made for, under a static gain.
    pub fn for_goals_of(plants: &[Plant], design: &Design) -> Self {
        let goals = design.stated_goals();
        let Some(objective) = design.objective else {
            return Self::for_job(Job::new(plants.into(), Structure::default(), goals));
        };
        let (minimized, required): (Vec<_>, _) = goals.into_iter().partition(|goal| goal.role.is_objective());
        let band = minimized.first().and_then(|goal| goal.measure.metric().arguments().band);
        Self { band, ..Self::for_plants(plants).minimize(objective).with_goals(required) }
    }

    /// The problem that a block diagram's job states.
    pub fn for_diagram(job: DiagramJob) -> Self {
        Self { diagram: Some(job), ..Self::for_job(Job::new(Vec::new(), Structure::default(), Vec::new())) }
    }

    /// Default: the H∞ norm, or the abscissa for a plain plant. A job states its own.
    pub fn minimize(mut self, objective: Objective) -> Self {
        self.objective = Some(objective);
        self
    }

    /// Default: [`Method::Auto`].
    pub fn method(mut self, method: Method) -> Self {
        self.settings.method = method;
        self
    }

    /// How [`Method::Descent`] chooses its steps. The other methods do not read it.
    pub fn descent_settings(mut self, settings: bmi::Settings) -> Self {
        self.settings.descent = settings;
        self
    }

    /// The number of the controller's states. Default: 0.
    pub fn order(mut self, order: usize) -> Self {
        self.job.structure.form = Form::Order(order);
        self
    }

    /// The controllers to search among. It replaces an earlier [`Self::order`].
    pub fn structure(mut self, structure: Structure) -> Self {
        self.job.structure = structure;
        self
    }

    /// A controller to begin from, which must have the structure that is asked for. The result is no worse.
    pub fn start(mut self, controller: Controller) -> Self {
        self.settings.start = Some(controller);
        self
    }

    /// The same for a diagram: a value for each of its tunables.
    pub fn start_from(mut self, tuned: Tuned) -> Self {
        self.settings.tuned_start = Some(tuned);
        self
    }

    /// Every pole must decay at least this fast; not negative. Default: 1e-7.
    pub fn min_decay(mut self, rate: f64) -> Self {
        self.settings.min_decay = rate;
        self
    }

    /// Every pole must have at least this damping ratio, in [0, 1).
    pub fn min_damping(mut self, ratio: f64) -> Self {
        self.min_damping = Some(ratio);
        self
    }

    /// No pole may have a larger modulus.
    pub fn max_frequency(mut self, frequency: f64) -> Self {
        self.max_frequency = Some(frequency);
        self
    }

    /// Counts only these frequencies in the H∞ norm.
    pub fn band(mut self, band: Band) -> Self {
        self.band = Some(band);
        self
    }

    /// The bound on each entry of the gain; positive. Default: a million times the entry's usual size on
    /// these plants and at least 1e6, or the structure's own bound where it has one.
    pub fn max_gain(mut self, bound: f64) -> Self {
        self.settings.max_gain = Some(bound);
        self
    }

    /// The seed of the random starts. Default: 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// The number of starts, at least 1. Default: chosen from the problem's size.
    pub fn starts(mut self, starts: usize) -> Self {
        self.settings.starts = Some(starts);
        self
    }

    /// The number of threads, which does not change the result. Default: all cores.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = Some(threads);
        self
    }

    /// When to stop searching and return the best controller so far. Default: no limit.
    ///
    /// A run returns within twice a limit of a second or more. If need be it leaves out certificates and margins,
    /// with a warning, and a thread finishes the abandoned step in the background.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.settings.time_limit = Some(limit);
        self
    }

    /// Counts the time limit from an earlier moment, such as before the files were read. Not part of the API.
    #[doc(hidden)]
    pub fn counting_from(mut self, moment: Instant) -> Self {
        self.settings.clock_start = Some(moment);
        self
    }

    /// Once it is raised, the best controller so far is measured and returned, with what can be proved in a moment.
    #[cfg(any(feature = "cli", test))]
    pub(crate) fn interrupted_by(mut self, interrupt: crate::eigopt::Interrupt) -> Self {
        self.settings.interrupt = interrupt;
        self
    }

    /// Spends more time on the lower bound, by solving for the best controller of any order. Default: false.
    pub fn tight_lower_bound(mut self, tight: bool) -> Self {
        self.settings.tight_lower_bound = tight;
        self
    }

    /// Searches, then measures and certifies the result.
    ///
    /// Finding no controller is not an error: see [`Design::met`] and [`Design::reason`].
    pub fn run(&self) -> Result<Design> {
        self.run_with(&mut ())
    }

    /// The same, with an observer that sees the best value so far and may stop the search.
    pub fn run_with(&self, observer: &mut (dyn Observer + Send)) -> Result<Design> {
        self.settings.check()?;
        let (began, objective) = (Instant::now(), self.objective()?);
        let depth = if self.is_job { Depth::Margins } else { Depth::Proofs };
        let settings = Settings { depth, ..self.settings.clone() };
        let mut design = match &self.diagram {
            Some(job) => pipeline::run_diagram(self.lower_diagram(job)?, settings, observer)?,
            None => pipeline::run(self.lower(objective)?, settings, observer)?,
        };
        if objective.is_some() {
            take_out_certificate(&mut design);
        }
        let (method, seed, seconds) =
            (self.settings.method, self.settings.seed, began.elapsed().as_secs_f64());
        Ok(Design { objective, method, seed, seconds, ..design })
    }

    pub(super) fn is_interrupted(&self) -> bool {
        self.settings.interrupt.is_raised()
    }

    /// The problem that it states, unless that is a diagram's.
    pub(super) fn problem(&self) -> Result<Problem> {
        self.lower(self.objective()?)
    }

    /// The structure, if it is that of a state-space controller.
    pub(super) fn general_structure(&self) -> Option<&Structure> {
        Some(&self.job.structure).filter(|structure| structure.form.is_general() && self.diagram.is_none())
    }

    /// The same with this form, if it tunes one state-space controller.
    pub(super) fn with_form(&self, form: Form) -> Option<Self> {
        let mut changed = self.clone();
        let structure = match changed.diagram.as_mut().map(|job| &mut job.diagram) {
            Some(diagram) => {
                diagram.tune.first_mut().filter(|_| diagram.is_plain_job)?.1.structure.as_mut()?
            }
            None => &mut changed.job.structure,
        };
        std::mem::replace(&mut structure.form, form).is_general().then_some(changed)
    }

    /// Whether a search of `problem` can begin from the controller of a measured design.
    pub(super) fn can_start(&self, problem: &Problem, design: &Design) -> Result<bool> {
        problem.can_start(&self.settings, design)
    }

    /// The same from the controller of an earlier design of a like problem.
    pub(super) fn continuing(self, design: &Design) -> Self {
        match (&design.tuning, &design.controller) {
            (Some(tuning), _) if self.diagram.is_some() => self.start_from(tuning.tuned.clone()),
            (_, Some(controller)) => self.start(controller.clone()),
            _ => self,
        }
    }

    /// The goals that the user wrote, then the limits on the poles.
    pub(super) fn stated_goals(&self) -> Vec<Goal> {
        let goals = self.diagram.as_ref().map_or(&self.job.goals, |job| &job.goals);
        goals.iter().cloned().chain(self.pole_limits(self.time())).collect()
    }

    pub(super) fn time(&self) -> Time {
        let of_plants = || self.job.plants.first().map_or(Time::Continuous, Plant::time);
        self.diagram.as_ref().map_or_else(of_plants, |job| job.diagram.time())
    }

    /// The same with these in their place.
    pub(super) fn with_goals(&self, goals: Vec<Goal>) -> Self {
        let settings =
            Settings { min_decay: self.settings.min_decay.min(DEFAULT_DECAY), ..self.settings.clone() };
        let mut changed = Self { min_damping: None, max_frequency: None, settings, ..self.clone() };
        *changed.diagram.as_mut().map_or(&mut changed.job.goals, |job| &mut job.goals) = goals;
        changed
    }

    /// `None` for a job, which states its own.
    fn objective(&self) -> Result<Option<Objective>> {
        let is_plain = self.job.plants.iter().all(Plant::is_plain);
        let objective =
            self.objective.unwrap_or(if is_plain { Objective::Abscissa } else { Objective::Hinf });
        if self.is_job && (self.objective.is_some() || self.band.is_some()) {
            Err(Error::invalid("the objective", "a job states its own, with its bands, under minimize"))
        } else if self.is_job && self.settings.method != Method::Auto {
            Err(self.settings.method.refusal("it cannot handle a job file"))
        } else if self.band.is_some() && objective != Objective::Hinf {
            Err(Error::invalid("the option `band`", "it applies only to the objective hinf"))
        } else {
            Ok((!self.is_job).then_some(objective))
        }
    }

    /// The problem, with the job's goals or the objective, and then the limits on the poles.
    fn lower(&self, objective: Option<Objective>) -> Result<Problem> {
        if self.settings.tuned_start.is_some() {
            return Err(Error::invalid(
                "the option `start_from`",
                "it is for a diagram; use the option `start`",
            ));
        }
        let mut problem = self.job.lower(objective.map_or(self.job.feedback(), |_| Feedback::Positive))?;
        problem.stops_when_met = objective == Some(Objective::Stabilize);
        problem.goals.splice(0..0, objective.map(|objective| objective.goal(self.band.unwrap_or(Band::ALL))));
        problem.goals.extend(self.pole_limits(problem.time()));
        Ok(problem)
    }

    fn lower_diagram(&self, job: &DiagramJob) -> Result<DiagramJob> {
        if self.settings.start.is_some() || self.job.structure != Structure::default() {
            let problem = "its tunables say what is searched, and the option `start_from` where to begin";
            return Err(Error::invalid("the diagram", problem));
        }
        Ok(DiagramJob { goals: self.stated_goals(), ..job.clone() })
    }

    fn pole_limits(&self, time: Time) -> impl Iterator<Item = Goal> {
        let rate = self.settings.min_decay;
        let limits = [
            (rate > DEFAULT_DECAY).then(|| Goal::at_most(Measure::Abscissa, time.growth_at_decay(rate))),
            self.min_damping.map(|limit| Goal::at_least(Measure::Damping, limit)),
            self.max_frequency.map(|limit| Goal::at_most(Measure::Frequency, limit)),
        ];
        limits.into_iter().flatten()
    }
}

/// A design for an objective shows the worst plant's certificate at its top. Its proofs are all about the plants'
/// own loops, so they need not carry them.
fn take_out_certificate(design: &mut Design) {
    let proofs = design.goals.iter_mut().flat_map(|outcome| &mut outcome.proofs);
    proofs.flatten().for_each(|proof| proof.system = None);
    let worst = design.goals.first().and_then(|outcome| outcome.proofs[outcome.plant].as_ref());
    design.certificate = worst.map(|proof| proof.certificate.clone());
}
