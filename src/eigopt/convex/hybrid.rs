//! The hybrid method (Haeberly and Overton, 1993): centers until the multiplicities show, then Newton's method on
//! the manifold where they hold, which converges quadratically. When that fails, the centers go on.

use super::bound;
use super::centers::{self, Iteration};
use super::local::Local;
use super::path::Path;
use super::problem::{MEMORY, Problem, moved};
use super::run::{Findings, Run};
use crate::eigopt::Status;
use crate::eigopt::multiplicity::svec_len;

/// Up to this many variables or equations, the local steps cost no more than the centers that they save.
const CHEAP: usize = 60;
/// The relative error at which the local steps end when no tolerance is given: the last digits cost one step.
const FULL_PRECISION: f64 = 1e-13;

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
/// small residuals alone mean little on a badly scaled problem.
fn polish(path: &Path, now: &Iteration, findings: &mut Findings, run: &mut Run) -> Result<bool, Status> {
    let (problem, center) = (path.problem, &now.center);
    let (mut x, mut multiplicity) = (path.point.x.clone(), findings.multiplicity.clone());
    let (mut last_error, mut solved) = (f64::INFINITY, false);
    for _ in 0..12 {
        let Some(local) = Local::new(problem, &x, &multiplicity) else { break }; // steps 1 to 3
        let (value, error) = (findings.value(), local.error());

        if let Some((block, direction)) = local.split() {
            // Far from the manifold an indefinite estimate means little, but the paper's cure is the same.
            x = moved(&x, now.estimate.min(findings.gap()), &direction);
            multiplicity[block] -= 1;
            continue;
        }
        let dual = local.dual_matrices();
        if let Some(bound) = bound::from_dual(path, center, local.level, &dual) {
            findings.raise(bound, dual.clone());
        }
        if findings.gap() <= run.target(value, problem.unit) {
            (solved, findings.dual) = (true, dual);
            findings.multiplicity.clone_from(&multiplicity);
        }
        let aim = run.stop.tolerance.unwrap_or(FULL_PRECISION);
        if solved && findings.gap() <= aim * value.abs()
            || error <= FULL_PRECISION
            || error > 0.5 * last_error
        {
            break;
        }
        match run.check_budget() {
            Err(_) if solved => break,
            budget => budget?,
        }
        let Some(next) = local.step() else { break }; // step 4
        let Some(inside) = pulled_inside(problem, &next, &center.point.x) else { break };
        let reached = problem.value(&inside);
        run.evaluations += 1;
        if reached >= center.point.level {
            break;
        }
        if reached < value {
            findings.offer(&inside, reached);
            run.report(findings)?;
        }
        (x, last_error) = (next, error);
    }
    Ok(solved)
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
