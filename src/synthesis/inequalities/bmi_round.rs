//! One round: the Riccati start for a gain, then descent in the gain, the level and each P together.

use super::affine::{AffineTask, Sample};
use super::centering::Inequalities;
use crate::eigopt::bmi::{Descent, Operator};
use crate::eigopt::{Bounds, Stop};
use crate::formulation::bmi::{ControlBmi, Origin};
use crate::linalg::Mat;
use crate::synthesis::found::Work;

/// How often each P gets one more direction, and the steps before, between and after. Fresh directions are worth
/// more than further steps along the old ones.
const WIDENINGS: usize = 3;
const STEPS: usize = 2;
/// The first weight of the inequalities against the level.
const WEIGHT: f64 = 4.0;
/// The relative accuracy of the level's decrease in a round.
const TOLERANCE: f64 = 1e-3;

/// Where a round ended.
pub(super) struct Reached {
    pub x: Vec<f64>,
    pub level: f64,
}

/// Descends from `margin` above a sample's value. `None` if rounding leaves no start there.
pub(super) fn descend(
    task: &AffineTask<'_>,
    inequalities: &mut Inequalities,
    (from, margin): (&Sample, f64),
    work: &mut Work,
) -> Option<Reached> {
    let (level, sizes) = (from.value + margin, task.sizes_at(&from.x));
    let origin = Origin { gain: task.gain(&from.x), basis: &task.basis, sizes, level, margin };
    let mut bmi = ControlBmi::new(origin, inequalities.centers(task, from, margin)?)?;

    let variables = bmi.variables();
    let mut bounds = Bounds::none(variables);
    for (k, x) in from.x.iter().enumerate() {
        (bounds.lower[k], bounds.upper[k]) = (task.bounds.lower[k] - x, task.bounds.upper[k] - x);
    }
    let (start, limits) = (vec![0.0; variables], (bounds, Mat::zeros(0, variables)));
    let mut descent = Descent::new(&bmi, start, limits, |_| WEIGHT, task.task.settings.descent).ok()?;
    let stop = Stop { tolerance: Some(TOLERANCE), iterations: Some(STEPS), deadline: task.watch.deadline };
    descent.run(&bmi, &stop, &mut ());
    for _ in 0..WIDENINGS {
        bmi.widen(descent.x());
        descent.extend(&bmi).ok()?;
        descent.run(&bmi, &stop, &mut ());
    }
    work.iterations += descent.history.len();
    work.evaluations += descent.evaluations;
    let change = descent.x();
    let x: Vec<_> = from.x.iter().zip(change).map(|(x, change)| x + change).collect();
    Some(Reached { level: level + margin * change[x.len()], x })
}
