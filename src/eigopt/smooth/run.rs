//! A whole run: a feasible start, the method's iteration, and the solution in the user's terms.

use super::SmoothProgram;
use super::polak::Polak;
use super::problem::{EvaluatedPoint, FEASIBLE, Family};
use super::program::undefined;
use super::search::{Method, Search, project};
use super::spectrum::Technique;
use super::splp::Splp;
use super::sqp::Sqp;
use crate::eigopt::challenge::challenged;
use crate::eigopt::{Algorithm, Cost, Observer, Program, Progress, Solution, Status, Stop};
use crate::linalg::{Mat, Vector, block_diagonal, mul, mul_nt, symmetric_part};
use crate::{Error, Result};

/// SQP factors dense matrices with a row for each variable, and for each row of a block.
pub const SQP_LIMIT: usize = 2500;
/// A block with more rows reports its dual matrix on the active eigenvectors alone.
const FULL_DUAL: usize = 500;
/// The most rows of a block, or variables. Each takes some hundred numbers of workspace.
const LARGEST: usize = 2_000_000;

/// Solves a program given by coefficients.
pub fn solve_program(
    program: &Program,
    method: Algorithm,
    stop: &Stop,
    observer: &mut dyn Observer,
) -> Result<Solution> {
    let mut solution = solve(&program.try_into()?, method, stop, observer)?;
    if matches!(program.cost, Cost::Linear(_)) {
        solution.multiplicity = solution.multiplicity.into_iter().skip(1).collect();
        solution.dual = solution.dual.into_iter().skip(1).collect();
    }
    Ok(challenged(program, solution, tolerance(method, stop), stop))
}

/// A first-order method cannot afford the usual digits.
fn tolerance(method: Algorithm, stop: &Stop) -> f64 {
    stop.tolerance.unwrap_or(if method == Algorithm::Polak { 1e-6 } else { 1e-8 })
}

/// The best of the three methods for a program whose largest block has `size` rows.
pub fn fitting_method(size: usize, variables: usize) -> Algorithm {
    if size <= 300 && variables <= 400 { Algorithm::Sqp } else { Algorithm::Splp }
}

/// What both phases share.
struct Run<'a, 'b> {
    program: &'b SmoothProgram<'a>,
    technique: Technique,
    stop: Stop,
    /// The steps that were taken, and the most of them unless `stop` limits the iterations.
    moves: usize,
    most_moves: usize,
    observer: &'b mut dyn Observer,
    solution: Solution,
}

pub fn solve(
    program: &SmoothProgram,
    method: Algorithm,
    stop: &Stop,
    observer: &mut dyn Observer,
) -> Result<Solution> {
    let size = program.families.iter().map(|family| family.a.size()).fold(program.start.len(), usize::max);
    let (technique, most_moves) = match method {
        Algorithm::Sqp => (Technique::Full, 500),
        Algorithm::Splp => (Technique::Shifted, 10_000),
        Algorithm::Polak => (Technique::Products, 5000),
        _ => {
            return Err(Error::invalid(
                method.name(),
                "it needs coefficient matrices; use sqp, splp or polak",
            ));
        }
    };
    match method {
        Algorithm::Sqp => Error::check_limit(
            "a block or the number of variables, for sqp,",
            size,
            SQP_LIMIT,
            "use splp or polak",
        )?,
        _ => Error::check_limit("a block or the number of variables", size, LARGEST, "reduce the program")?,
    }
    let solution = Solution::new(method, Status::NotFound, program.start.clone());
    let mut run = Run { program, technique, stop: *stop, moves: 0, most_moves, observer, solution };
    if let Some(mut search) = run.feasible_start(tolerance(method, stop))? {
        run.solution.status = run.iterate(&mut search, false)?;
        run.report(&search)?;
    }
    Ok(run.solution)
}

impl<'a> Run<'a, '_> {
    /// A search from the solution's point, moved onto the bounds and the equalities.
    fn search(&mut self, families: Vec<Family<'a>>, tolerance: f64) -> Result<Option<Search<'a>>> {
        self.program.bounds.clamp(&mut self.solution.x);
        let problem = self.program.problem(families, &self.solution.x, self.technique)?;
        let x = project(&problem, problem.scaled(&self.solution.x))?;
        self.solution.x = problem.unscaled(&x);
        Ok(Search::new(problem, x, self.stop, tolerance)?)
    }

    fn meets_equalities(&self) -> bool {
        let x = Vector::from_column_slice(&self.solution.x);
        self.program
            .equalities
            .iter()
            .all(|e| (&e.a * &x - &e.b).amax() <= FEASIBLE + 1e-14 * e.a.amax() * x.lp_norm(1))
    }

    /// Phase I: minimizes the largest eigenvalue of every −B(x) and −C(x), until it is negative.
    fn feasible_start(&mut self, tolerance: f64) -> Result<Option<Search<'a>>> {
        let all = &self.program.families;
        let first = self.search(all.clone(), tolerance)?;
        if !self.meets_equalities() {
            return Ok(None);
        } else if first.as_ref().is_some_and(|search| search.point.feasible) {
            return Ok(first);
        }
        let required = all
            .iter()
            .filter_map(|family| if family.objective { family.b.clone() } else { Some(family.a.clone()) });
        let negated = required.map(|a| Family { a, b: None, weight: -1.0, objective: true, mirror: false });
        let negated: Vec<_> = negated.filter(|family| family.a.size() > 0).collect();
        if negated.is_empty() {
            return Err(undefined("start"));
        }
        let mut search = self.search(negated, tolerance.min(1e-10))?.ok_or_else(|| undefined("start"))?;
        if search.point.value < 0.0 {
            return Err(undefined("start"));
        }
        let status = self.iterate(&mut search, true)?;
        let second = self.search(all.clone(), tolerance)?.filter(|search| search.point.feasible);
        if status == Status::Interrupted || status == Status::Limit && second.is_none() {
            self.solution.status = status;
            self.solution.value = second.map(|search| search.point.value);
            return Ok(None);
        }
        Ok(second)
    }

    fn iterate(&mut self, search: &mut Search, until_negative: bool) -> Result<Status> {
        if self.solution.method != Algorithm::Polak {
            search.leave_ties()?;
        }
        let mut method: Box<dyn Method> = match self.solution.method {
            Algorithm::Sqp => Box::new(Sqp::new(search)),
            Algorithm::Splp => Box::new(Splp::new(search)),
            _ => Box::new(Polak::new(search)),
        };
        let status = if self.is_spent() {
            search.finish(Status::Limit)
        } else {
            search.run(&mut *method, &mut |point, has_moved| self.record(point, has_moved, until_negative))
        };
        self.solution.x = search.problem.unscaled(&search.point.x);
        self.solution.evaluations += search.problem.evaluations;
        self.solution.warnings.append(&mut search.warnings);
        Ok(status)
    }

    /// Ends an iteration at `point`, and gives the reason to stop if there is one.
    fn record(&mut self, point: &EvaluatedPoint, has_moved: bool, until_negative: bool) -> Option<Status> {
        self.solution.iterations += 1;
        self.moves += usize::from(has_moved);
        let value = if until_negative { f64::INFINITY } else { point.value };
        self.solution.history.extend(Some(value).filter(|value| value.is_finite()));
        let progress = Progress { iteration: self.solution.iterations, value, lower_bound: None };
        if self.observer.observe(&progress).is_break() {
            Some(Status::Interrupted)
        } else if until_negative && point.value < 0.0 {
            Some(Status::Converged)
        } else {
            self.is_spent().then_some(Status::Limit)
        }
    }

    /// A method limits its own rejections in a row, so the default limit need only count moves.
    fn is_spent(&self) -> bool {
        self.stop.iterations.map_or(self.moves >= self.most_moves, |most| self.solution.iterations >= most)
    }

    /// Fills in the value, and the multiplicity and the dual matrix of each block.
    fn report(&mut self, search: &Search) -> Result<()> {
        self.solution.value =
            (search.point.feasible && self.meets_equalities()).then_some(search.point.value);
        if self.solution.value.is_none() {
            self.solution.status = Status::NotFound;
        }
        let mut counts = search.multiplicities(10.0 * search.tolerance);
        if let Some(dual) = &search.dual {
            let ranks = dual.ranks(0.1 * search.tolerance.sqrt())?;
            counts.iter_mut().zip(ranks).for_each(|(count, rank)| *count = rank.max(*count));
        }
        let mut solved = 0..;
        for family in &self.program.families {
            let index = (family.a.size() > 0).then(|| solved.next()).flatten();
            let count = index.map_or(0, |i| counts[i]);
            let dual = index.and_then(|i| dual_matrix(search, i, count)).unwrap_or_default();
            let (Solution { multiplicity, dual: duals, .. }, n) = (&mut self.solution, family.a.size());
            match multiplicity.last_mut().zip(duals.last_mut()).filter(|_| family.mirror) {
                Some((total, top)) => {
                    *total = n.min(*total + count);
                    *top = if n > FULL_DUAL { block_diagonal(top, &-dual) } else { &*top - dual };
                }
                None => {
                    multiplicity.push(count);
                    duals.push(dual);
                }
            }
        }
        if search.dual.is_none() {
            self.solution.dual.clear();
        }
        Ok(())
    }
}

/// Q U Qᵀ, or the leading `count` rows and columns of U for a large block.
fn dual_matrix(search: &Search, family: usize, count: usize) -> Option<Mat> {
    let u = &search.dual.as_ref()?.matrices[family] * search.problem.families[family].weight.abs();
    let q = search.point.spectra[family].leading(u.nrows());
    Some(if q.nrows() > FULL_DUAL {
        u.resize(count, count, 0.0)
    } else {
        symmetric_part(&mul_nt(&mul(&q, &u), &q))
    })
}
