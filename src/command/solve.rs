//! `solve`: a program, by the method and within the time that are asked for.

use std::time::{Duration, Instant};

use super::descent::DescentFlags;
use super::values::{self, choice};
use crate::Result;
use crate::eigopt::{self, Algorithm, Observer, Program, Solution, Stop};

const METHODS: &[Algorithm] = {
    use Algorithm::{Centers, Descent, Ellipsoid, Hybrid, Polak, Splp, Sqp};
    &[Hybrid, Centers, Ellipsoid, Descent, Polak, Sqp, Splp]
};

#[derive(clap::Args)]
pub struct Options {
    /// The method [default: the best that fits the program]
    #[arg(long, value_parser = choice(METHODS, Algorithm::name))]
    method: Option<Algorithm>,
    #[command(flatten)]
    descent: DescentFlags,
    /// The relative accuracy to reach [default: 1e-8, or looser for polak]
    #[arg(long, value_name = "T", value_parser = values::positive)]
    tolerance: Option<f64>,
    /// Stop after this many seconds with the best point so far, as Ctrl-C does
    #[arg(long, value_name = "S", value_parser = values::seconds)]
    time_limit: Option<Duration>,
}

impl Options {
    /// The time limit counts from `began`.
    pub fn solve(&self, program: Program, began: Instant, observer: &mut dyn Observer) -> Result<Solution> {
        let deadline = self.time_limit.map(|limit| began + limit);
        let stop = Stop { tolerance: self.tolerance, deadline, ..Stop::default() };
        let (method, descent) =
            (self.method, self.descent.settings(self.method == Some(Algorithm::Descent))?);
        let solver = move |program: &Program, observer: &mut dyn Observer| match descent {
            Some(settings) => eigopt::bmi::minimize(program, &settings, &stop, observer),
            None => eigopt::solve(program, method, &stop, observer),
        };
        match self.time_limit {
            Some(limit) => eigopt::solve_within(program, method, (began, limit), observer, solver),
            None => solver(&program, observer),
        }
    }
}
