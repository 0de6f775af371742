//! `reduce` of a controller: how it is tuned again.

use std::time::Duration;

use super::subject::Problem;
use super::values;
use crate::Synthesis;
use crate::formats::Argument;

#[derive(clap::Args)]
pub struct Retuning {
    /// The seed of the tuning's random starts [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Stop tuning after this many seconds with the best controller so far, as Ctrl-C does
    #[arg(long, value_name = "S", value_parser = values::seconds)]
    time_limit: Option<Duration>,
}

impl Retuning {
    /// For the controller in `source`.
    pub fn synthesis(&self, problem: &Problem, source: Option<&Argument>) -> Synthesis {
        self.time_limit
            .into_iter()
            .fold(goals(problem, source).seed(self.seed.unwrap_or(0)), Synthesis::time_limit)
    }
}

/// The job's goals, or else those that the design was made for, or else the plant's default objective: a
/// hand-written controller is no design.
fn goals(problem: &Problem, design: Option<&Argument>) -> Synthesis {
    if problem.is_job {
        return Synthesis::for_job(problem.job.clone());
    }
    let plants = &problem.job.plants;
    match design.and_then(|source| source.design().ok()).filter(|design| !design.goals.is_empty()) {
        Some(design) => Synthesis::for_goals_of(plants, &design),
        None => Synthesis::for_plants(plants),
    }
}
