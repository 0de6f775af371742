//! The ellipsoid method with deep cuts: the baseline in §7.4 of Boyd and El Ghaoui.
//!
//! It needs an ellipsoid that holds a minimizer. Unless it is given one, it takes the outer ellipsoid (42) of the
//! first analytic center.

use super::barrier::{Derivatives, InteriorPoint, adjoint};
use super::bound::{enclosing_radius, outer_radius, over_ellipsoid, rounding};
use super::path::Path;
use super::presolve::redundant_variables;
use super::problem::Problem;
use super::run::{Findings, Run};
use super::settings::Ellipsoid;
use crate::eigopt::Status;
use crate::linalg::{Mat, Transpose, Vector, axpy, definite_eigen, solve_lower};
use crate::{Error, Result};

/// The points `center + shape · u` with ‖u‖ ≤ 1.
struct Region {
    center: Vec<f64>,
    shape: Mat,
    /// Why it may hold no minimizer, unless it is proved to hold one.
    doubt: Option<&'static str>,
}

impl Region {
    /// A ball in the norm of a barrier's Hessian.
    fn ball(center: Vec<f64>, derivatives: &Derivatives, radius: f64, doubt: Option<&'static str>) -> Self {
        let mut shape = Mat::identity(center.len(), center.len()) * radius;
        solve_lower(&derivatives.factor, Transpose::Yes, &mut shape);
        Self { center, shape, doubt }
    }

    /// The outer ellipsoid of the path's first center.
    fn around_center(path: &mut Path, run: &mut Run) -> Result<Self, Status> {
        const DOUBT: &str =
            "the level set seems unbounded, so the ellipsoid may have missed the optimum; use centers";
        path.tolerance = 0.01;
        let center = loop {
            match (path.center(run)?, path.longer_reach()) {
                (center, Some(reach)) if reach < 1e12 && outer_radius(path, &center).is_none() => {
                    path.reach = reach
                }
                (center, _) => break center,
            }
        };
        let (radius, doubt) =
            outer_radius(path, &center).map_or((10.0 * path.rows, Some(DOUBT)), |outer| (outer.0, None));
        Ok(Self::ball(center.point.x, &center.derivatives, radius, doubt))
    }

    /// The ball around `x` that the barrier of the constraints alone defines, as in §7.4.
    fn around_start(problem: &Problem, x: &[f64], radius: f64) -> Result<Self> {
        const DOUBT: &str = "the first ellipsoid is not proved to hold the feasible set, so it may have missed \
                             the optimum; raise `radius`, start nearer the middle, or leave `radius` out";
        let constraints = Problem { blocks: problem.constraints().cloned().collect(), ..*problem };
        let weights = vec![1.0; constraints.blocks.len()];
        let derivatives = InteriorPoint::new(&constraints, x.to_vec(), 0.0)
            .filter(|_| redundant_variables(&constraints).is_empty())
            .and_then(|point| Derivatives::new(&constraints, &weights, &point, true))
            .ok_or_else(|| {
                let problem = "the constraints leave a direction free, so they define no ellipsoid; \
                               bound the variables, or leave it out";
                Error::invalid("radius", problem)
            })?;
        let rows: usize = constraints.blocks.iter().map(|block| block.size()).sum();
        let holds_all = enclosing_radius(rows as f64, &derivatives).is_some_and(|outer| outer.0 <= radius);
        Ok(Self::ball(x.to_vec(), &derivatives, radius, (!holds_all).then_some(DOUBT)))
    }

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

/// What one iteration did.
struct Iteration {
    /// The gap that the stopping rule tests. It is proved only if the region holds a minimizer.
    gap: f64,
    has_shrunk: bool,
}

/// Cuts by the most violated constraint, or else by the objective, which also gives the bound (92).
fn step(
    problem: &Problem,
    settings: &Ellipsoid,
    region: &mut Region,
    findings: &mut Findings,
) -> Option<Iteration> {
    let x = region.center.clone();
    let violated = Some(top(problem, &x, false)?).filter(|worst| worst.0 >= 0.0);
    let is_feasible = violated.is_none();
    let (value, block, vector) = violated.or_else(|| top(problem, &x, true))?;
    let mut dual: Vec<_> = problem.blocks.iter().map(|block| &block.constant * 0.0).collect();
    dual[block] = &vector * vector.transpose();
    let mut gap = f64::INFINITY;
    if is_feasible {
        findings.offer(&x, value);
        let point = InteriorPoint { x: x.clone(), level: value, roots: Vec::new() };
        if let Some(bound) =
            over_ellipsoid(problem, &point, &dual, f64::INFINITY, |slope| region.whitened(slope))
        {
            findings.raise(bound, Vec::new());
            // `findings` has no bound if it has refuted this one.
            gap = (value - bound).max(findings.gap());
        }
    }
    let (level, gap) = if settings.uses_best { (findings.value(), findings.gap()) } else { (value, gap) };
    // The eigenvalue itself is too coarse on a graded block: a cut by it could remove the minimizer.
    let depth =
        -dual[block].dot(&problem.blocks[block].slack(&x, level)) - rounding(problem, &x, level, &dual);
    Some(Iteration { gap, has_shrunk: region.cut(&adjoint(problem, level, &dual), depth).is_some() })
}

/// # Errors
/// If a radius is given, and the constraints define no ball.
pub fn minimize(
    settings: &Ellipsoid,
    path: &mut Path,
    findings: &mut Findings,
    run: &mut Run,
) -> Result<Status> {
    let (problem, m) = (path.problem, path.problem.variables);
    run.limit = run.iterations + 1000 + 200 * m * m;
    let mut region = match settings.radius {
        Some(radius) => Region::around_start(problem, &path.point.x, radius)?,
        None => match Region::around_center(path, run) {
            Ok(region) => region,
            Err(status) => return Ok(status),
        },
    };
    let doubt = region.doubt;
    let mut iterate = || {
        run.check_budget()?;
        let now = step(problem, settings, &mut region, findings);
        // A bound over an ellipsoid that may miss the minimizer ends the search, but proves nothing.
        findings.bound = findings.bound.filter(|_| doubt.is_none());
        run.evaluations += 1;
        run.report(findings)?;
        let Iteration { gap, has_shrunk } = now.ok_or(Status::Stalled)?;
        let is_solved = gap <= run.target(findings.value(), problem.unit);
        match doubt {
            None if is_solved => Err(Status::Converged),
            _ if has_shrunk && !is_solved => Ok(()),
            _ => Err(Status::Stalled),
        }
    };
    let status = loop {
        if let Err(status) = iterate() {
            break status;
        }
    };
    run.warnings.extend(doubt.map(String::from));
    Ok(status)
}
