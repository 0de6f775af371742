//! `reduce` of a controller: the goals for which it is tuned again.

use super::subject::Problem;
use crate::Synthesis;
use crate::formats::Argument;

/// The job's goals, or else those that the design was made for, or else the plant's default objective: a
/// hand-written controller is no design.
pub fn goals(problem: &Problem, design: Option<&Argument>) -> Synthesis {
    if problem.is_job {
        return Synthesis::for_job(problem.job.clone());
    }
    let plants = &problem.job.plants;
    match design.and_then(|source| source.design().ok()).filter(|design| !design.goals.is_empty()) {
        Some(design) => Synthesis::for_goals_of(plants, &design),
        None => Synthesis::for_plants(plants),
    }
}
