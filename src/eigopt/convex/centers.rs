//! The method of centers: minimize λmax(A(x), B(x)) subject to C(x) ≻ 0 (Boyd and El Ghaoui, 1993).

use super::barrier::InteriorPoint;
use super::bound;
use super::certificate::find_ray;
use super::path::{Center, Path};
use super::run::{Findings, Run};
use crate::eigopt::Status;

/// One iteration: find the center (59), bound the optimum there (§5), and lower the level (58).
pub struct Iteration {
    pub center: Center,
    /// Whether this center gave a bound.
    pub bounded: bool,
    /// The gap as (56) would give it if B were constant and the level set bounded; infinite while x is running off.
    pub estimate: f64,
    /// Whether the level could be lowered.
    pub advanced: Result<(), Status>,
}

pub fn step(path: &mut Path, findings: &mut Findings, run: &mut Run) -> Result<Iteration, Status> {
    run.check_budget()?;
    let center = path.center(run)?;
    let value = path.problem.value(&center.point.x);
    findings.offer(&center.point.x, value);
    findings.multiplicity = center.multiplicity(0.4);
    let bound = bound::at_center(path, &center);
    let bounded = bound.is_some();
    let longer = path.longer_reach();
    let pulled = longer.is_some();
    if let Some(bound) = bound {
        findings.raise(bound.value, bound.dual);
    } else if !pulled && let Some(bound) = bound::nearby(path, &center) {
        findings.raise_nearby(bound.value, bound.dual);
    } else if findings.bound.or(findings.nearby).is_none() {
        findings.dual = center.derivatives.inverses.iter().map(|z| z / center.denominator).collect();
    }
    path.reach = longer.unwrap_or(path.reach);
    let advanced = path.advance(&center, value);
    findings.offer(&path.point.x, path.problem.value(&path.point.x));
    run.evaluations += 2;
    // The predictor costs a Hessian, as a Newton step does.
    run.newton_steps += usize::from(path.settings.predictor);
    let estimate = findings.value() - center.estimated_bound;
    let estimate = if pulled || estimate < 0.0 { f64::INFINITY } else { estimate };
    Ok(Iteration { center, bounded, estimate, advanced })
}

/// Follows the path until the gap closes. After each iteration `interlude` may work on the findings, and end the
/// run by returning a status as its error.
pub fn minimize(
    path: &mut Path,
    findings: &mut Findings,
    run: &mut Run,
    mut interlude: impl FnMut(&Path, &Iteration, &mut Findings, &mut Run) -> Result<(), Status>,
) -> Status {
    let (problem, first) = (path.problem, path.point.x.clone());
    let mut last: Option<(InteriorPoint, f64)> = None;
    let mut iterate = |path: &mut Path, findings: &mut Findings, run: &mut Run, last: &mut Option<_>| {
        let now = step(path, findings, run)?;
        *last = Some((now.center.point.clone(), now.estimate));
        if problem.has_constant_objective() {
            findings.bound = Some(findings.value());
        }
        run.report(findings)?;
        if findings.bound.is_none() {
            findings.ray = find_ray(problem, &first, &now.center);
        }
        if findings.ray.is_some() {
            return Err(Status::Unbounded);
        }
        interlude(path, &now, findings, run)?;
        // Go on past the estimate for as long as a proof may follow.
        let target = run.target(findings.value(), problem.unit);
        if findings.gap() <= target || now.estimate <= target * if now.bounded { 1e-3 } else { 0.5 } {
            return Err(Status::Converged);
        }
        if findings.value() < -1e30 * problem.unit {
            run.warnings.push("the objective seems to fall without bound, but no direction proves it".into());
            return Err(Status::Stalled);
        }
        now.advanced
    };
    let mut has_retreated = false;
    let status = loop {
        let Err(status) = iterate(path, findings, run, &mut last) else { continue };
        let (Status::Stalled, Some((point, estimate))) = (status, last.take()) else { break status };
        if estimate.min(findings.gap()) <= run.enough(findings.value(), problem.unit) {
            break Status::Converged;
        }
        // The estimate is finite only if the objective does not pull x outward.
        if std::mem::replace(&mut has_retreated, true) || estimate.is_infinite() || !path.retreat(point) {
            break status;
        }
    };
    if status == Status::Converged && findings.gap() > run.enough(findings.value(), problem.unit) {
        run.warnings.push(
            "the gap met the tolerance by an estimate; the lower bound, if any, is all that is proved".into(),
        );
    }
    if status == Status::Stalled && findings.bound.is_none() && !path.settings.trace_term {
        run.warnings
            .push("the level set may be unbounded, and then it has a center only with `trace_term`".into());
    }
    status
}
