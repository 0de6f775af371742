//! From any start to a stabilizing controller.

use super::starts::Start;
use crate::eigopt::Status;
use crate::eigopt::descent::{Descent, Nonsmooth, ScoredPoint, Settings};
use crate::synthesis::task::Task;
use crate::synthesis::watch::Watch;

/// How far inside the boundary a start should lie, in the task's unit.
const DEPTH: f64 = 0.01;

/// The least abscissa that was reached, in the task's unit, and the evaluations that it took.
pub(super) struct Stabilized {
    pub point: Option<ScoredPoint>,
    pub is_stable: bool,
    pub evaluations: usize,
}

/// Descends on the abscissa. That is not Lipschitz, so where it stalls a smooth stand-in takes over for a
/// while: it sees all the poles at once, and pulls a cluster apart. `patience` multiplies the length of each turn.
pub(super) fn stabilize(task: &Task<'_>, start: &Start, patience: usize, watch: &Watch<'_>) -> Stabilized {
    let unit = task.pole_unit();
    let target = -3.0 * task.margin / unit - 1e-12;
    let (bounds, sizes) = (task.parameters.bounds.clone(), start.sizes.clone());
    let settings = Settings { bounds, sizes, tolerance: 1e-4, relative: true, target, enlarged: true };
    let smooth = Settings { tolerance: 1e-3, relative: false, target: f64::NEG_INFINITY, ..settings.clone() };
    let (mut x, mut best, mut evaluations) = (start.x.clone(), None::<ScoredPoint>, 0);
    let go_on = |_| watch.step(f64::INFINITY);
    let leg = patience * (30 + 2 * x.len());
    let budget = (4 + patience) * leg;
    while let Some(mut descent) = Descent::new(task.abscissa_program(), &x, settings.clone()) {
        descent.run(leg, &go_on);
        // Every norm is huge at the edge of stability, and the abscissa leads away from there fastest.

        if descent.evaluations > 1 && (-DEPTH..=target).contains(&descent.best.levels.objective) {
            (descent.settings.target, descent.status) = (-DEPTH, None);
            descent.run(10, &go_on);
        }
        evaluations += descent.evaluations;
        let reached = descent.best.levels.objective;
        let improved = best
            .as_ref()
            .is_none_or(|best| reached < best.levels.objective - 0.02 * best.levels.objective.abs());
        x = descent.best.x.clone();
        if best.as_ref().is_none_or(|best| reached < best.levels.objective) {
            best = Some(descent.best);
        }
        if reached <= target || !improved || evaluations >= budget || watch.stopped().is_some() {
            break;
        }
        let mut abscissa = reached * unit;
        for _ in 0..4 {
            let shift = abscissa + 0.08 * abscissa.abs() + 1e-4 * unit;
            let Some(mut descent) = Descent::new(task.shifted_program(&x, shift), &x, smooth.clone()) else {
                break;
            };
            descent.run(leg / 3, &go_on);
            evaluations += 2 * descent.evaluations;
            descent.problem.evaluate(&descent.best.x, f64::INFINITY);
            abscissa = shift
                - descent.problem.distance_to_boundary()
                    * if task.parameters.time.is_discrete() { 1.0 + shift } else { 1.0 };
            x = descent.best.x;
            if abscissa < target * unit || descent.status == Some(Status::Stalled) {
                break;
            }
        }
    }
    let is_stable = best.as_ref().is_some_and(|best| best.levels.objective * unit < -task.margin);
    Stabilized { point: best, is_stable, evaluations }
}
