//! A static gain with many entries, all free, for one plant.
//!
//! Its optimum has dozens of singular values at the top, which the tangent program would meet one by one, and the
//! descent's metric would have a direction to learn for each entry. Matrix equations need neither.

mod first_gain;
mod path;
mod space;

use crate::Result;
use crate::formulation::{CenterPath, Role};
use crate::lti::Band;
use crate::synthesis::found::{Found, Work};
use crate::synthesis::goals::Measure;
use crate::synthesis::task::Task;
use first_gain::Regulator;
use space::GainSpace;

/// With fewer entries the descent is as fast, and its many starts miss fewer minima.
const MANY_ENTRIES: usize = 80;

/// A result that has converged, or else a start for the descent. `None` if the task is not of this kind.
pub(super) fn search(task: &Task<'_>) -> Result<Option<Found>> {
    if task.parameters.free.len() < MANY_ENTRIES {
        return Ok(None);
    }
    let Some(space) = GainSpace::new(task)? else { return Ok(None) };
    let (is_norm, mut work) = (task.problem.minimized().is_some_and(Measure::is_own_norm), Work::default());
    let regulator = match is_norm.then(|| first_gain::regulator(&space, &mut work)).flatten() {
        Some(Regulator { gain, is_optimal: true }) => return Ok(Some(space.converged(&gain, work))),
        other => other.map(|regulator| regulator.gain),
    };
    let gain = first_gain::push_poles(&space, space.given().or(regulator), &mut work);
    Ok(Some(match minimizes_own_peak(task).then(|| CenterPath::new(&space.plant, &gain)).flatten() {
        Some(path) => path::follow(&space, path, work)?,
        None => space.start(&gain, work),
    }))
}

/// Whether the only objective is the least H∞ norm from w to z.
fn minimizes_own_peak(task: &Task<'_>) -> bool {
    let objectives = task.problem.searched_goals().filter(|goal| goal.role.is_objective());
    let [goal] = objectives.collect::<Vec<_>>()[..] else { return false };
    goal.role == Role::Minimize && goal.measure.metric().own_peak() == Some(Band::ALL)
}
