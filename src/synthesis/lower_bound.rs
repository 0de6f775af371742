//! How low the objective could go under a controller of any order.

use super::task::Task;
use super::{Measure, Role};
use crate::formulation::parrott_bound;

/// Parrott's bound, for the largest H∞ norm from w to z that is minimized. `x` must stabilize every plant.
pub(super) fn cheap(task: &Task<'_>, x: &[f64]) -> Option<f64> {
    let (gain, mut best) = (task.parameters.gain(x), None::<f64>);
    for goal in task.job.goals.iter().filter(|goal| goal.role == Role::Minimize) {
        let Measure::Hinf(channel, band) = &goal.measure else { continue };
        let plants = task.plants.iter().take(task.job.plants.len()).enumerate();
        for (_, plant) in
            plants.filter(|(index, _)| goal.applies_to(*index) && channel.is_plain_performance())
        {
            let bound = parrott_bound(plant, &gain, task.parameters.order, *band).ok()?;
            best = Some(best.map_or(bound, |best| best.max(bound)));
        }
    }
    best
}
