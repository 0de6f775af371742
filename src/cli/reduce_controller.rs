//! `eigenloop reduce --controller`

use std::path::{Path, PathBuf};
use std::time::Duration;

use eigenloop::formats::read_design;
use eigenloop::synthesis::ReducedController;
use eigenloop::{Result, Synthesis};

use crate::flags::reword_design;
use crate::inputs::Problem;
use crate::progress::Watcher;
use crate::values;

#[derive(clap::Args)]
#[command(next_help_heading = "Controller")]
pub struct ControllerFlags {
    /// Reduce this controller inside its loop, instead of the plant, and tune it again
    #[arg(long, value_name = "DESIGN", requires = "order")]
    #[arg(conflicts_with_all = ["tolerance", "method", "control_only", "plant"])]
    pub controller: Option<PathBuf>,
    /// The seed of the tuning's random starts [default: 0]
    #[arg(long, value_name = "N", requires = "controller")]
    seed: Option<u64>,
    /// Stop tuning after this many seconds with the best controller so far, as Ctrl-C does
    #[arg(long, value_name = "S", value_parser = values::seconds, requires = "controller")]
    time_limit: Option<Duration>,
}

impl ControllerFlags {
    pub fn reduce(
        &self,
        problem: &Problem,
        controller: &eigenloop::Controller,
        order: usize,
    ) -> Result<ReducedController> {
        let synthesis = goals(problem, self.controller.as_deref()).seed(self.seed.unwrap_or(0));
        let synthesis = self.time_limit.into_iter().fold(synthesis, Synthesis::time_limit);
        let mut reduced = synthesis.reduce(controller, order, &mut Watcher::new(&problem.job.name))?;
        reduced.design = reword_design(reduced.design);
        Ok(reduced)
    }
}

/// The job's goals, or else those that the design was made for, or else the plant's default objective: a
/// hand-written controller is no design.
fn goals(problem: &Problem, design: Option<&Path>) -> Synthesis {
    if problem.is_job {
        return Synthesis::for_job(problem.job.clone());
    }
    let plants = &problem.job.plants;
    match design.and_then(|path| read_design(path).ok()).filter(|design| !design.goals.is_empty()) {
        Some(design) => Synthesis::for_goals_of(plants, &design),
        None => Synthesis::for_plants(plants),
    }
}
