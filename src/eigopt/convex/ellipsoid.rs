//! The ellipsoid method with deep cuts: the baseline in §7.4 of Boyd and El Ghaoui.
//!
//! It needs an ellipsoid that holds a minimizer, and takes the outer ellipsoid (42) of the first analytic center.

use super::barrier::{InteriorPoint, adjoint};
use super::bound::{outer_radius, over_ellipsoid, rounding};
use super::path::Path;
use super::problem::Problem;
use super::run::{Findings, Run};
use crate::eigopt::Status;
use crate::linalg::{Mat, Transpose, Vector, axpy, definite_eigen, solve_lower};

/// The points `center + shape · u` with ‖u‖ ≤ 1.
struct Ellipsoid {
    center: Vec<f64>,
    shape: Mat,
}

impl Ellipsoid {
    fn whitened(&self, slope: &[f64]) -> Mat {
        self.shape.tr_mul(&Mat::from_column_slice(slope.len(), 1, slope))
    }

    /// Becomes the least ellipsoid around its part with `slopeᵀ(z − center) ≥ depth`. `None` if that is empty,
    /// or so much of it that little would be gained.
    fn cut(&mut self, slope: &[f64], depth: f64) -> Option<()> {
        let (m, normal) = (slope.len() as f64, self.whitened(slope));
        let alpha = Some(depth / normal.norm()).filter(|alpha| (-0.5 / m..1.0).contains(alpha))?;
        let normal = normal.normalize();
        let axis = &self.shape * &normal;
        axpy(&mut self.center, (1.0 + m * alpha) / (m + 1.0), axis.as_slice());
        let along = m * (1.0 - alpha) / (m + 1.0);
        let across = if m > 1.0 { m * ((1.0 - alpha * alpha) / (m * m - 1.0)).sqrt() } else { along };
        self.shape.ger(along - across, &axis.column(0), &normal.column(0), across);
        Some(())
    }
}

/// The top eigenvalue of the pencils, or of −C, with its block and eigenvector.
fn top(problem: &Problem, x: &[f64], objective: bool) -> Option<(f64, usize, Vector)> {
    let mut best = (f64::NEG_INFINITY, 0, Vector::zeros(0));
    for (k, block) in
        problem.blocks.iter().enumerate().filter(|(_, block)| block.denominator.is_some() == objective)
    {
        let n = block.size();
        let b = block.denominator.as_ref().map_or(Mat::identity(n, n), |b| b.at(x));
        let eigen = definite_eigen(&-block.slack(x, 0.0), &b).ok()??;
        if eigen.values[n - 1] > best.0 {
            best = (eigen.values[n - 1], k, eigen.vectors.column(n - 1).into_owned());
        }
    }
    Some(best)
}

/// Cuts by the most violated constraint, or else by the objective, which also gives the bound (92).
fn step(problem: &Problem, ellipsoid: &mut Ellipsoid, findings: &mut Findings) -> Option<()> {
    let x = ellipsoid.center.clone();
    let violated = Some(top(problem, &x, false)?).filter(|worst| worst.0 >= 0.0);
    let is_feasible = violated.is_none();
    let (value, block, vector) = violated.or_else(|| top(problem, &x, true))?;
    let mut dual: Vec<_> = problem.blocks.iter().map(|block| &block.constant * 0.0).collect();
    dual[block] = &vector * vector.transpose();
    if is_feasible {
        findings.offer(&x, value);
        let point = InteriorPoint { x: x.clone(), level: value, roots: Vec::new() };
        if let Some(bound) =
            over_ellipsoid(problem, &point, &dual, f64::INFINITY, |slope| ellipsoid.whitened(slope))
        {
            findings.raise(bound, Vec::new());
        }
    }
    let level = findings.value();
    // The eigenvalue itself is too coarse on a graded block: a cut by it could remove the minimizer.
    let depth =
        -dual[block].dot(&problem.blocks[block].slack(&x, level)) - rounding(problem, &x, level, &dual);
    ellipsoid.cut(&adjoint(problem, level, &dual), depth)
}

pub fn minimize(path: &mut Path, findings: &mut Findings, run: &mut Run) -> Status {
    let (problem, m) = (path.problem, path.problem.variables);
    run.limit = run.iterations + 1000 + 200 * m * m;
    path.tolerance = 0.01;
    let center = loop {
        match (path.center(run), path.longer_reach()) {
            (Err(status), _) => return status,
            (Ok(center), Some(reach)) if reach < 1e12 && outer_radius(path, &center).is_none() => {
                path.reach = reach
            }
            (Ok(center), _) => break center,
        }
    };
    let radius = outer_radius(path, &center).map(|outer| outer.0);
    let mut shape = Mat::identity(m, m) * radius.unwrap_or(10.0 * path.rows);
    solve_lower(&center.derivatives.factor, Transpose::Yes, &mut shape);
    let mut ellipsoid = Ellipsoid { center: center.point.x, shape };
    let mut iterate = || {
        run.check_budget()?;
        let cut = step(problem, &mut ellipsoid, findings);
        let is_solved = findings.gap() <= run.target(findings.value(), problem.unit);
        // A bound over an ellipsoid that may miss the minimizer ends the search, but proves nothing.
        findings.bound = findings.bound.filter(|_| radius.is_some());
        run.evaluations += 1;
        run.report(findings)?;
        match cut {
            _ if is_solved && radius.is_some() => Err(Status::Converged),
            Some(()) if !is_solved => Ok(()),
            _ => Err(Status::Stalled),
        }
    };
    let status = loop {
        if let Err(status) = iterate() {
            break status;
        }
    };
    if radius.is_none() {
        run.warnings.push(
            "the level set seems unbounded, so the ellipsoid may have missed the optimum; use centers".into(),
        );
    }
    status
}
