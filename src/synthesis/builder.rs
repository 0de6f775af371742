//! The way in: state a problem, set the effort, and run.

use std::time::Duration;

use super::{Design, Form, Job, Structure};
use crate::eigopt::Observer;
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

/// What the user asked for, beside the job itself.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub method: Method,
    pub start: Option<Controller>,
    pub min_decay: f64,
    pub max_gain: f64,
    pub seed: u64,
    pub starts: Option<usize>,
    pub threads: Option<usize>,
    pub time_limit: Option<Duration>,
    pub tight_lower_bound: bool,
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
            start: None,
            min_decay: 1e-7,
            max_gain: 1e6,
            seed: 0,
            starts: None,
            threads: None,
            time_limit: None,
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

    /// A controller to begin from. The result is no worse.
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

    /// The bound on each entry of the gain; positive. Default: 1e6.
    pub fn max_gain(mut self, bound: f64) -> Self {
        self.settings.max_gain = bound;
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
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.settings.time_limit = Some(limit);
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
    pub fn run_with(&self, _observer: &mut (dyn Observer + Send)) -> Result<Design> {
        Err(Error::invalid("SCAFFOLD", "not written yet"))
    }
}
