//! A second opinion on a local method's `Converged`.
//!
//! Its test sees only slopes, and those are also small at a saddle and far out in a valley that falls without end,
//! such as that of the least x with y ≥ x². So another search starts from the answer, and tries to beat it.

use super::bmi::{Restart, restarted};
use super::solution::NO_INTERIOR;
use super::{Algorithm, MatrixFunction, Program, Solution, Status, Stop};
use crate::linalg::power_of_two;

/// By how many tolerances a rival must differ to refute an answer. A test on slopes only estimates the error.
const CLEARLY: f64 = 100.0;
/// The most operations in a step of the second search. A method for large programs is chosen to avoid such steps.
const AFFORDABLE: f64 = 1e8;
/// Once the variables have grown by this factor, rounding hides the rest of a block from every local search.
const RUNAWAY: f64 = 1e13;

/// `solution`, no longer `Converged` if a second search refutes it. `tolerance` is the one that its method used.
pub(super) fn challenged(program: &Program, mut solution: Solution, tolerance: f64, stop: &Stop) -> Solution {
    let (Status::Converged, Some(value)) = (solution.status, solution.value) else { return solution };
    let rivals = rivals(program, &solution, &Stop { deadline: stop.deadline, ..Stop::default() });
    if let Some(proof) = rivals.iter().find(|rival| rival.status == Status::Unbounded) {
        let Solution { status, value, x, ray, .. } = proof.clone();
        solution
            .warnings
            .push("the slopes seemed to vanish, but the method of centers found this ray".into());
        return Solution { status, value, x, ray, dual: vec![], multiplicity: vec![], ..solution };
    }
    // Near a value of zero, the methods' tolerances are relative to the one that they started from.
    let first = solution.history.first().map_or(1.0, |first| first.abs());
    let size = value.abs().max(first.min(1.0)).max(1e-4 * first);
    let is_bounded = rivals.iter().any(|rival| rival.lower_bound.is_some());
    let warning = rivals.iter().find_map(|rival| objection(rival, value, size, tolerance)).or_else(|| {
        (!is_bounded && has_run_away(program, &solution.x)).then(|| {
            "the variables grew until rounding hid the slopes; the program may have no minimum".into()
        })
    });
    if let Some(warning) = warning {
        solution.status = Status::Stalled;
        solution.warnings.push(warning);
    }
    solution
}

/// What `rival` shows to be wrong with `value`, whose tolerance is relative to `size`.
fn objection(rival: &Solution, value: f64, size: f64, tolerance: f64) -> Option<String> {
    // Constraints that hold only to a tolerance let the value fall by its square root.
    let (margin, loose_margin) = (CLEARLY * tolerance * size, CLEARLY * tolerance.sqrt() * size);
    let is_loose = rival.warnings.iter().any(|warning| warning.starts_with(NO_INTERIOR));
    let (gain, margin) = (value - rival.value?, if is_loose { loose_margin } else { margin });
    if gain > margin {
        let name = rival.method.name();
        return Some(format!(
            "the slopes seem to vanish, but from here `{name}` lowers the value by {gain:.1e}; the program may have no minimum"
        ));
    }
    let excess = rival.lower_bound? - value;
    (excess > margin)
        .then(|| format!("the value is {excess:.1e} below the optimum, so x lies outside the constraints"))
}

/// The results of other searches from the answer. One that breaks down refutes nothing.
fn rivals(program: &Program, solution: &Solution, stop: &Stop) -> Vec<Solution> {
    let (m, x) = (program.variables as f64, &solution.x);
    let rows = program.functions().map(|block| block.size() as f64);
    let is_small = m.powi(3) + rows.map(|n| m * n * n * (m + n)).sum::<f64>() <= AFFORDABLE;
    if !is_small && solution.method != Algorithm::Descent {
        return Vec::new();
    }
    let mut program = Program { start: Some(x.clone()), ..program.clone() };
    if is_small && program.is_affine() {
        return super::convex::solve(&program, Algorithm::Centers, stop, &mut ()).into_iter().collect();
    }
    program.positive.iter_mut().for_each(|block| level_rows(block, x));
    // A convex program has no saddle.
    let restarts = [Restart::Rescaled].into_iter().chain((!program.is_affine()).then_some(Restart::Shaken));
    restarts.filter_map(|how| restarted(&program, x, how, stop).ok()).collect()
}

/// Scales the rows and columns of a constraint alike, which leaves its meaning, so that the terms on its diagonal
/// are about 1 at `x`. Otherwise the rounding of its large rows drowns the eigenvalues of the small ones.
fn level_rows(block: &mut MatrixFunction, x: &[f64]) {
    let mut sizes = vec![0.0; block.size()];
    let linear = block.linear.iter_mut().map(|(k, term)| (x[*k], term));
    let bilinear = block.bilinear.iter_mut().map(|(i, j, term)| (x[*i] * x[*j], term));
    let mut terms: Vec<_> = linear.chain(bilinear).chain([(1.0, &mut block.constant)]).collect();
    for (factor, term) in &terms {
        let diagonal = term.entries.iter().filter(|(i, j, _)| i == j);
        diagonal.for_each(|(i, _, value)| sizes[*i] += (factor * value).abs());
    }
    let scales: Vec<_> = sizes.iter().map(|size| power_of_two(size.sqrt())).collect();
    for (i, j, value) in terms.iter_mut().flat_map(|(_, term)| &mut term.entries) {
        *value /= scales[*i] * scales[*j];
    }
}

/// Whether a variable is far beyond its start, with no bound to say that it may be.
fn has_run_away(program: &Program, x: &[f64]) -> bool {
    x.iter().enumerate().any(|(k, x)| {
        let bound = if *x > 0.0 { program.bounds.upper[k] } else { program.bounds.lower[k] };
        let start = program.start.as_ref().map_or(0.0, |start| start[k]);
        bound.is_infinite() && x.abs() > RUNAWAY * start.abs().max(1.0)
    })
}
