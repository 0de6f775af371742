//! An affine program from start to end: presolve, find an interior point, minimize, and report.

use super::elimination::Conflict;
use super::feasibility::{Start, phase_one};
use super::path::Path;
use super::presolve::Presolved;
use super::problem::Problem;
use super::run::{Findings, Run};
use super::settings::{Centers, Ellipsoid};
use super::{centers, ellipsoid, hybrid};
use crate::eigopt::solution::NO_INTERIOR;
use crate::eigopt::{Algorithm, Observer, Program, Solution, Status, Stop};
use crate::{Error, Result};

impl Centers {
    /// Minimizes an affine program with these settings.
    ///
    /// # Errors
    /// As for [`solve`](crate::eigopt::solve), and if a setting is out of its range.
    pub fn solve(&self, program: &Program, stop: &Stop, observer: &mut dyn Observer) -> Result<Solution> {
        program.validate()?;
        stop.validate()?;
        self.validate()?;
        solve_with(
            program,
            Algorithm::Centers,
            &Settings { centers: *self, ..Settings::default() },
            stop,
            observer,
        )
    }
}

impl Ellipsoid {
    /// Minimizes an affine program with these settings.
    ///
    /// # Errors
    /// As for [`solve`](crate::eigopt::solve), if the radius is out of its range, and if one is given though some
    /// direction changes no constraint.
    pub fn solve(&self, program: &Program, stop: &Stop, observer: &mut dyn Observer) -> Result<Solution> {
        program.validate()?;
        stop.validate()?;
        self.validate()?;
        solve_with(
            program,
            Algorithm::Ellipsoid,
            &Settings { ellipsoid: *self, ..Settings::default() },
            stop,
            observer,
        )
    }
}

/// Every method begins on the path of centers, so each has those settings.
#[derive(Default)]
struct Settings {
    centers: Centers,
    ellipsoid: Ellipsoid,
}

/// Solves a valid program by `Centers`, `Hybrid` or `Ellipsoid`.
pub fn solve(
    program: &Program,
    method: Algorithm,
    stop: &Stop,
    observer: &mut dyn Observer,
) -> Result<Solution> {
    solve_with(program, method, &Settings::default(), stop, observer)
}

fn solve_with(
    program: &Program,
    method: Algorithm,
    settings: &Settings,
    stop: &Stop,
    observer: &mut dyn Observer,
) -> Result<Solution> {
    if !program.is_affine() {
        return Err(Error::invalid(method.name(), "this method takes no products of variables; use descent"));
    }
    let start = program.start.clone().unwrap_or_else(|| vec![0.0; program.variables]);
    let mut presolved = match Presolved::new(program, &start)? {
        Ok(presolved) => presolved,
        Err(conflict) => return Ok(unsolvable(conflict, method, start)),
    };
    let (mut run, mut findings) = (Run::new(stop, observer), Findings::default());
    let mut shift = 0.0;
    let (first, status) = match phase_one(&presolved.problem, &presolved.start, &mut run) {
        Start::Inside(x) => (x, None),
        Start::Boundary(x, needed) => {
            shift = needed;
            relax(&mut presolved.problem, shift);
            (x, None)
        }
        Start::Infeasible(dual) => {
            findings.dual = dual;
            (presolved.start.clone(), Some(Status::Infeasible))
        }
        Start::Missing(x, status) => (x, Some(status)),
    };
    let mut status = match status {
        Some(status) => status,
        None => minimize(&presolved.problem, &first, method, settings, &mut findings, &mut run)?,
    };
    if shift > 0.0 {
        status = weigh_relaxation(&presolved.problem, shift, status, &findings, &mut run);
    }

    let mut solution =
        Solution::new(method, status, presolved.point(findings.best.as_ref().map_or(&first, |best| &best.0)));
    if findings.best.is_some() {
        program.bounds.clamp(&mut solution.x);
        // The program's own evaluation would make each block dense, however many scalars it holds.
        solution.value = Some(findings.value());
        solution.lower_bound = findings.bound.map(|bound| bound.min(findings.value()));
        let is_higher = |nearby: &f64| findings.ray.is_none() && findings.bound < Some(*nearby);
        solution.nearby_bound = findings.nearby.filter(is_higher).map(|bound| bound.min(findings.value()));
    }
    if let Some(ray) = &findings.ray {
        solution.ray = Some(presolved.direction(ray));
    } else if !findings.dual.is_empty() {
        solution.dual = presolved.dual(&findings.dual);
    }
    if findings.ray.is_none() && !findings.multiplicity.is_empty() {
        solution.multiplicity = presolved.multiplicity(&findings.multiplicity);
    }
    let Run { iterations, newton_steps, evaluations, history, warnings, .. } = run;
    Ok(Solution { iterations, newton_steps, evaluations, history, warnings, ..solution })
}

/// The answer when elimination finds no point on the equations.
fn unsolvable(conflict: Conflict, method: Algorithm, start: Vec<f64>) -> Solution {
    let (status, verdict) = match conflict {
        Conflict::Certain => (Status::Infeasible, "contradict each other"),
        Conflict::Doubtful => (Status::NotFound, "are too nearly dependent to solve; drop or rescale one"),
    };
    let warning = format!("the equations, with those that zeros on a constraint's diagonal imply, {verdict}");
    Solution { warnings: vec![warning], ..Solution::new(method, status, start) }
}

fn minimize(
    problem: &Problem,
    first: &[f64],
    method: Algorithm,
    settings: &Settings,
    findings: &mut Findings,
    run: &mut Run,
) -> Result<Status> {
    findings.offer(first, problem.value(first));
    let Some(mut path) = Path::new(problem, &settings.centers, first) else {
        return match (&findings.best, settings.centers.headroom) {
            (None, _) => Ok(Status::NotFound),
            (Some(_), None) => Ok(Status::Stalled),
            (Some(_), Some(_)) => Err(Error::invalid(
                "headroom",
                "it is out of scale with the objective at the start; leave it out",
            )),
        };
    };
    Ok(match method {
        Algorithm::Hybrid => hybrid::minimize(&mut path, findings, run),
        Algorithm::Ellipsoid => ellipsoid::minimize(&settings.ellipsoid, &mut path, findings, run)?,
        _ => centers::minimize(&mut path, findings, run, |_, _, _, _| Ok(())),
    })
}

/// Gives the constraints an interior. A bound on the wider set is still a bound.
fn relax(problem: &mut Problem, shift: f64) {
    for block in problem.blocks.iter_mut().filter(|block| block.denominator.is_none()) {
        (0..block.size()).for_each(|k| block.constant[(k, k)] += shift);
    }
}

/// Says what [`relax`] did to the value, by the dual matrices. Without an interior the optimum moves as the square
/// root of the shift, so half of the tolerance's digits are all that can be asked.
fn weigh_relaxation(
    problem: &Problem,
    shift: f64,
    status: Status,
    findings: &Findings,
    run: &mut Run,
) -> Status {
    let constraints = problem.blocks.iter().zip(&findings.dual).filter(|pair| pair.0.denominator.is_none());
    let gain = 2.0 * shift * constraints.map(|pair| pair.1.trace()).sum::<f64>();
    let amount = if gain > 0.0 { format!(", by an estimated {gain:.0e}") } else { String::new() };
    run.warnings.push(format!(
        "{NO_INTERIOR}, so the constraints were loosened by {shift:.0e} of their size; \
         the value may lie below the optimum{amount}"
    ));
    let is_far = gain > run.tolerance().sqrt() * findings.value().abs().max(problem.unit);
    if status == Status::Converged && is_far { Status::Stalled } else { status }
}
