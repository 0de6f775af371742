//! The hybrid method (Haeberly and Overton, 1993): centers until the multiplicities show, then Newton's method on
//! the manifold where they hold, which converges quadratically. When that fails, the centers go on.

use super::bound;
use super::centers::{self, Iteration};
use super::local::Local;
use super::path::{Center, Path};
use super::problem::{MEMORY, Problem, moved};
use super::run::{Findings, Run};
use crate::eigopt::Status;
use crate::eigopt::multiplicity::svec_len;

/// Up to this many variables or equations, the local steps cost no more than the centers that they save.
const CHEAP: usize = 60;
/// The relative error at which the local steps end when no tolerance is given: the last digits cost one step.
const FULL_PRECISION: f64 = 1e-13;
/// The most local steps from one center.
const LOCAL_STEPS: usize = 12;

pub fn minimize(path: &mut Path, findings: &mut Findings, run: &mut Run) -> Status {
    let (mut next_attempt, mut finished_locally) = (1e-2, false);
    if path.problem.variables <= CHEAP {
        // The multiplicities show only near the path.
        path.tolerance = 0.2;
    }
    let status = centers::minimize(path, findings, run, |path, now, findings, run| {
        let (problem, value) = (path.problem, findings.value());
        let gap = now.estimate.min(findings.gap());
        let relative = gap / value.abs().max(1e-3 * problem.unit);
        // The paper switches on a short step. The rates also tell whether the multiplicities can be trusted.
        let is_clear = now.center.multiplicity(0.2) == now.center.multiplicity(0.6);
        if relative <= next_attempt && is_clear && is_worthwhile(path, now, findings, relative, run) {
            next_attempt = 0.03 * relative;
            finished_locally = polish(path, now, findings, run)?;
            if findings.value() < value && bound::outer_radius(path, &now.center).is_none() {
                // The point is polished, but on an unbounded level set only the centers can bound the gap.
                next_attempt *= 1e-3;
            }
        }
        if finished_locally { Err(Status::Converged) } else { Ok(()) }
    });
    if !finished_locally && matches!(status, Status::Converged | Status::Stalled) {
        run.warnings
            .push("the method of centers ended the run; the hybrid method's local steps did not".into());
    }
    status
}

/// Whether local steps would save work, or give digits that are wanted and that centers cannot give.
fn is_worthwhile(path: &Path, now: &Iteration, findings: &Findings, relative_gap: f64, run: &Run) -> bool {
    let (problem, multiplicity) = (path.problem, &findings.multiplicity);
    let equations: usize = multiplicity.iter().map(|&t| svec_len(t)).sum();
    let entries: usize = problem.blocks.iter().zip(multiplicity).map(|(block, t)| block.size() * t).sum();
    if problem.has_constant_objective() || (entries + problem.variables) * problem.variables > MEMORY / 8 {
        return false;
    }
    let is_cheap = problem.variables.max(equations / 2) <= CHEAP;
    let is_open = findings.gap() > run.target(findings.value(), problem.unit);
    match run.stop.tolerance {
        None => is_cheap,
        Some(tolerance) if tolerance < 1e-9 => is_open && (is_cheap || relative_gap < 1e-6),
        Some(_) => is_open && is_cheap && bound::outer_radius(path, &now.center).is_some(),
    }
}

/// The local algorithm of §4, for as long as it converges. Says whether it proved the gap closed:
/// small residuals alone mean little on a badly scaled problem. Each step is an iteration, whatever comes of it.
fn polish(path: &Path, now: &Iteration, findings: &mut Findings, run: &mut Run) -> Result<bool, Status> {
    let (problem, center) = (path.problem, &now.center);
    let (mut x, mut multiplicity) = (path.point.x.clone(), findings.multiplicity.clone());
    let (mut last_error, mut solved) = (f64::INFINITY, false);
    for _ in 0..LOCAL_STEPS {
        let Some(local) = Local::new(problem, &x, &multiplicity) else { break }; // steps 1 to 3
        let split = local.split();
        if split.is_none() {
            let (value, error, dual) = (findings.value(), local.error(), local.dual_matrices());
            if let Some(bound) = bound::from_dual(path, center, local.level, &dual) {
                findings.raise(bound, dual.clone());
            }
            if findings.gap() <= run.target(value, problem.unit) {
                (solved, findings.dual) = (true, dual);
                findings.multiplicity.clone_from(&multiplicity);
            }
            let aim = run.stop.tolerance.unwrap_or(FULL_PRECISION);
            let is_done = solved && findings.gap() <= aim * value.abs() || error <= FULL_PRECISION;
            if is_done || error > 0.5 * last_error {
                break;
            }
            last_error = error;
        }
        match run.check_budget() {
            Err(_) if solved => break,
            budget => budget?,
        }
        let next = match split {
            // Far from the manifold an indefinite estimate means little, but the paper's cure is the same.
            Some((block, direction)) => {
                multiplicity[block] -= 1;
                Some(moved(&x, now.estimate.min(findings.gap()), &direction))
            }
            None => newton_step(problem, &local, center, findings, run), // step 4
        };
        run.report(findings)?;
        let Some(next) = next else { break };
        x = next;
    }
    Ok(solved)
}

/// The point that a local step leads to, or `None` if the step is rejected.
///
/// The paper rejects a step that does not lower the value. Here it need only stay below the center's level: while
/// the eigenvalues are still apart, the value may rise on a step from which the next one converges.
fn newton_step(
    problem: &Problem,
    local: &Local,
    center: &Center,
    findings: &mut Findings,
    run: &mut Run,
) -> Option<Vec<f64>> {
    run.newton_steps += 1;
    let next = local.step()?;
    let inside = pulled_inside(problem, &next, &center.point.x)?;
    let reached = problem.value(&inside);
    run.evaluations += 1;
    if reached >= center.point.level {
        return None;
    }
    if reached < findings.value() {
        findings.offer(&inside, reached);
    }
    Some(next)
}

/// A local step ends on the boundary or just outside it. This is a strictly feasible point near `x`, toward `center`.
fn pulled_inside(problem: &Problem, x: &[f64], center: &[f64]) -> Option<Vec<f64>> {
    if problem.is_feasible(x) {
        return Some(x.to_vec());
    }
    let inward = moved(center, -1.0, x);
    let shares: Vec<_> = (0..31).map(|k| 0.3_f64.powi(31 - k)).collect();
    let first = shares.partition_point(|&share| !problem.is_feasible(&moved(x, share, &inward)));
    shares[first..].iter().map(|&share| moved(x, share, &inward)).find(|x| problem.is_feasible(x))
}
