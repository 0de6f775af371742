//! The way in: state a problem, set the effort, and run.

use std::time::{Duration, Instant};

use super::{Channel, Design, Form, Goal, Job, Map, Measure, Role, Structure};
use crate::eigopt::{Observer, bmi};
use crate::lti::{Band, Controller, Plant};
use crate::{Error, Result};

/// What to minimize.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Objective {
    /// The H∞ norm from w to z.
    Hinf,
    /// The H2 norm from w to z.
    H2,
    /// The largest real part of a pole; the spectral radius in discrete time.
    Abscissa,
    /// The same over all perturbations of the closed loop's A up to this norm.
    PseudoAbscissa(f64),
    /// Nothing: return the first stabilizing controller.
    Stabilize,
}

impl Objective {
    /// The name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hinf => "hinf",
            Self::H2 => "h2",
            Self::Abscissa => "abscissa",
            Self::PseudoAbscissa(_) => "pseudo-abscissa",
            Self::Stabilize => "stabilize",
        }
    }

    pub(super) fn goal(self, band: Band) -> Goal {
        let measure = match self {
            Self::Hinf => Measure::Hinf(Channel::new(Map::Zw), band),
            Self::H2 => Measure::H2(Channel::new(Map::Zw)),
            Self::Abscissa | Self::Stabilize => Measure::Abscissa,
            Self::PseudoAbscissa(epsilon) => Measure::PseudoAbscissa(epsilon),
        };
        Goal::new(measure, Role::Minimize)
    }
}

/// The route to a controller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// ε-enlarged descent on the gain alone.
    #[default]
    Auto,
    /// ε-enlarged descent on the BMI, in the gain and the Lyapunov matrix together.
    Descent,
    /// A sequence of convex programs, each solved by the hybrid method.
    Centers,
}

impl Method {
    /// The name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        ["auto", "descent", "centers"][self as usize]
    }
}

/// The least decay rate that counts as stable, unless the user asks for less.
pub(super) const DEFAULT_DECAY: f64 = 1e-7;

/// What the user asked for, beside the job itself.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub method: Method,
    pub descent: bmi::Settings,
    pub start: Option<Controller>,
    pub min_decay: f64,
    /// `None` for a bound that follows the plant.
    pub max_gain: Option<f64>,
    pub seed: u64,
    pub starts: Option<usize>,
    pub threads: Option<usize>,
    pub time_limit: Option<Duration>,
    /// When the time limit began to count, if that was before the run.
    pub clock_start: Option<Instant>,
    pub tight_lower_bound: bool,
}

impl Settings {
    fn check(&self) -> Result<()> {
        self.descent.validate()?;
        let rules = [
            (
                "--min-decay",
                self.min_decay >= 0.0 && self.min_decay.is_finite(),
                "it must be finite and not negative",
            ),
            (
                "--max-gain",
                self.max_gain.is_none_or(|bound| bound > 0.0 && bound <= 1e100),
                "it must be positive, and at most 1e100",
            ),
            ("--starts", self.starts != Some(0), "it must be at least 1"),
            (
                "--threads",
                self.threads.is_none_or(|threads| (1..=1024).contains(&threads)),
                "it must be from 1 to 1024",
            ),
        ];
        rules
            .iter()
            .find(|rule| !rule.1)
            .map_or(Ok(()), |(what, _, problem)| Err(Error::invalid(*what, *problem)))
    }
}

/// A design problem and the effort to spend on it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Synthesis {
    job: Job,
    is_job: bool,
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
        let settings = Settings {
            method: Method::Auto,
            descent: bmi::Settings::default(),
            start: None,
            min_decay: DEFAULT_DECAY,
            max_gain: None,
            seed: 0,
            starts: None,
            threads: None,
            time_limit: None,
            clock_start: None,
            tight_lower_bound: false,
        };
        Self {
            job,
            is_job: true,
            objective: None,
            band: None,
            min_damping: None,
            max_frequency: None,
            settings,
        }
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
        let plain = self.job.plants.iter().all(Plant::is_plain);
        let objective = self.objective.unwrap_or(if plain { Objective::Abscissa } else { Objective::Hinf });
        let job = Job { goals: self.goals(objective)?, ..self.job.clone() };
        super::pipeline::run(job, (!self.is_job).then_some(objective), self.settings.clone(), observer)
    }

    /// The job's own goals or the objective, and then the limits on the poles.
    fn goals(&self, objective: Objective) -> Result<Vec<Goal>> {
        if self.is_job && (self.objective.is_some() || self.band.is_some()) {
            return Err(Error::invalid(
                "the objective",
                "a job states its own, with its bands, under minimize",
            ));
        }
        if self.band.is_some() && objective != Objective::Hinf {
            return Err(Error::invalid("--band", "it applies only to the objective hinf"));
        }
        let mut goals = if self.is_job {
            self.job.goals.clone()
        } else {
            vec![objective.goal(self.band.unwrap_or(Band::ALL))]
        };
        let (rate, dt) =
            (self.settings.min_decay, self.job.plants.first().and_then(|plant| plant.time().dt()));
        let abscissa = (rate > DEFAULT_DECAY).then(|| dt.map_or(-rate, |dt| (-rate * dt).exp()));
        goals.extend(abscissa.map(|limit| Goal::new(Measure::Abscissa, Role::AtMost(limit))));
        goals.extend(self.min_damping.map(|limit| Goal::new(Measure::Damping, Role::AtLeast(limit))));
        goals.extend(self.max_frequency.map(|limit| Goal::new(Measure::Frequency, Role::AtMost(limit))));
        Ok(goals)
    }
}
