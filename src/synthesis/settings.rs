//! How a problem is to be solved.

use std::time::{Duration, Instant};

use crate::diagram::Tuned;
use crate::eigopt::{Interrupt, bmi};
use crate::lti::{Controller, Time};
use crate::{Error, Result};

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

    /// The error for a problem that only the default method can solve.
    pub(super) fn refusal(self, why: &str) -> Error {
        let what = format!("the option `method = {}`", self.name());
        Error::invalid(what, format!("{why}; use the option `method = auto`"))
    }
}

/// The least decay rate that counts as stable, unless the user asks for less.
pub(super) const DEFAULT_DECAY: f64 = 1e-7;

/// How much to find out about a controller. Each includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(super) enum Depth {
    Values,
    #[default]
    Proofs,
    /// Each loop's margins and step responses.
    Margins,
}

/// What the user asked for, beside the problem itself.
#[derive(Clone, Debug, Default)]
pub(super) struct Settings {
    pub method: Method,
    pub descent: bmi::Settings,
    pub start: Option<Controller>,
    /// The same for a diagram.
    pub tuned_start: Option<Tuned>,
    pub min_decay: f64,
    /// `None` for a bound that follows the plant.
    pub max_gain: Option<f64>,
    pub seed: u64,
    pub starts: Option<usize>,
    pub threads: Option<usize>,
    pub time_limit: Option<Duration>,
    /// When the time limit began to count, if that was before the run.
    pub clock_start: Option<Instant>,
    pub interrupt: Interrupt,
    pub tight_lower_bound: bool,
    pub depth: Depth,
}

impl Settings {
    pub fn allows_gain(&self, controller: &Controller) -> bool {
        self.max_gain.is_none_or(|bound| controller.gain().amax() <= bound)
    }

    /// The least distance of a pole from the stability boundary.
    pub fn margin(&self, time: Time) -> f64 {
        let rate = self.min_decay.min(DEFAULT_DECAY);
        time.dt().map_or(rate, |dt| -(-rate * dt).exp_m1())
    }

    pub fn check(&self) -> Result<()> {
        self.descent.validate()?;
        let rules = [
            (
                "min_decay",
                self.min_decay >= 0.0 && self.min_decay.is_finite(),
                "it must be finite and not negative",
            ),
            (
                "max_gain",
                self.max_gain.is_none_or(|bound| bound > 0.0 && bound <= 1e100),
                "it must be positive, and at most 1e100",
            ),
            ("starts", self.starts != Some(0), "it must be at least 1"),
            (
                "threads",
                self.threads.is_none_or(|threads| (1..=1024).contains(&threads)),
                "it must be from 1 to 1024",
            ),
        ];
        rules.iter().find(|rule| !rule.1).map_or(Ok(()), |(what, _, problem)| {
            Err(Error::invalid(format!("the option `{what}`"), *problem))
        })
    }
}
