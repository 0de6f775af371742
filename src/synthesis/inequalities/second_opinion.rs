//! A second opinion on `Converged`. A method by inequalities ends when its rounds gain nothing, which may only mean
//! that they have jammed. So the descent on the gain alone tries to beat its answer, whose gain stays as it is.

use super::affine::{AffineTask, Sample};
use crate::Result;
use crate::eigopt::Status;
use crate::eigopt::descent::Descent;
use crate::formulation::bmi::Claim;
use crate::linalg::{Random, dot};
use crate::synthesis::found::Found;
use crate::synthesis::task::Task;

/// The share of the value by which a rival must be lower. Backing off from the edge of stability may cost 0.1%.
const CLEARLY: f64 = 1.5e-3;
/// Rounding splits a multiple pole at the origin, so a spectral radius counts as no smaller than this.
const LEAST_RADIUS: f64 = 1e-3;
/// The rivals start at the answer, and this share of it away. From there they slide off a saddle or a multiple pole.
const SHAKE: f64 = 0.01;
const RANDOM_SHAKES: usize = 4;
/// Of each rival: enough to leave a point that is no minimum, though not to reach one.
const EVALUATIONS: usize = 200;

/// Turns `Converged` into `Stalled`, with a warning, if a rival refutes it. As under `solve`, the rivals' work is not
/// counted as the method's.
pub(in crate::synthesis) fn challenge(task: &Task<'_>, found: &mut Found) -> Result<()> {
    let (Status::Converged, Some(x), false) = (found.status, &found.x, task.problem.stops_when_met) else {
        return Ok(());
    };
    let affine = AffineTask::new(task)?;
    let Some(answer) = affine.start_at(x.clone()) else { return Ok(()) };
    if answer.claim == Claim::Hinf && answer.value <= task.target().exp() {
        return Ok(()); // the norm counts as zero
    }
    let enough = answer.value - CLEARLY * size(&affine, &answer);
    for start in rival_starts(&affine, x) {
        let settings = task.descent_settings(task.sizes(), f64::NEG_INFINITY);
        let Some(mut rival) = Descent::new(task.program()?, &start, settings) else { continue };
        rival.run(EVALUATIONS, &|_| task.watch.go_on());
        let reached = affine.start_at(rival.best.x.clone());
        if let Some(lower) = reached.filter(|reached| reached.is_stable && reached.value < enough) {
            found.status = Status::Stalled;
            found.warnings.push(format!(
                "the search stopped short: from near here `auto` lowers the value from {:.4e} to {:.4e}; to go on, give this design to the option `start`, with the option `method = auto`",
                answer.value, lower.value
            ));
            break;
        }
    }
    Ok(())
}

/// A spectral radius near 1 is judged by its distance from there.
fn size(affine: &AffineTask<'_>, sample: &Sample) -> f64 {
    let Sample { value, claim, .. } = *sample;
    let is_radius = claim != Claim::Hinf && affine.task.time().is_discrete();
    if is_radius { value.max(LEAST_RADIUS).min((1.0 - value).abs()) } else { value.abs() }
}

/// `x`, its multiples, and random changes of it: in turn of each entry by its own size, and of all by their norm.
fn rival_starts(affine: &AffineTask<'_>, x: &[f64]) -> Vec<Vec<f64>> {
    let mut random = Random::new(affine.task.settings.seed, 0);
    let multiples = [0.0, SHAKE, -SHAKE].map(|share| x.iter().map(|x| x * (1.0 + share)).collect());
    let mean = (dot(x, x) / x.len() as f64).sqrt();
    let shaken = (0..RANDOM_SHAKES).map(|index| {
        x.iter().map(|x| x + SHAKE * random.normal() * if index % 2 == 0 { *x } else { mean }).collect()
    });
    multiples.into_iter().chain(shaken).collect()
}
