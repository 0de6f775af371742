//! Phase I (§1.5): a strictly feasible point, or the reason why there is none.

use super::centers;
use super::certificate::refute;
use super::path::{Center, FULL_REACH, Path};
use super::piece::Piece;
use super::presolve::{redundant_variables, scalar};
use super::problem::{Block, Denominator, Problem, is_definite};
use super::run::{Findings, Run};
use super::settings::Centers;
use crate::eigopt::Status;
use crate::linalg::Mat;

/// In the scaled blocks: the gap at which the search ends, and the most violation that passes for none.
const RESOLUTION: f64 = 1e-13;
const NEGLIGIBLE: f64 = 1e-9;

/// What phase I ends with.
pub enum Start {
    Inside(Vec<f64>),
    /// The constraints hold at this point once the small multiple of I is added to each: there is no interior.
    Boundary(Vec<f64>, f64),
    /// For each block, a Z ⪰ 0 such that Σ Tr Z C(x) is the same negative number for every x, as in (11).
    Infeasible(Vec<Mat>),
    /// The nearest point, and why the search ended.
    Missing(Vec<f64>, Status),
}

/// The problem of minimizing λmax(−C(x)). Variables that C does not need are held near `x`, or there would be no center.
fn auxiliary(problem: &Problem, x: &[f64]) -> Problem {
    let shifted = |block: &Block| {
        let identity = Mat::identity(block.size(), block.size());
        Block {
            denominator: Some(Denominator { constant: identity.clone(), terms: None, floor: identity }),
            ..block.clone()
        }
    };
    let mut auxiliary =
        Problem { variables: x.len(), blocks: problem.constraints().map(shifted).collect(), unit: 1.0 };
    for variable in redundant_variables(&auxiliary) {
        let width = x[variable].abs().max(1.0);
        let sides = [1.0, -1.0].map(|sign| {
            scalar(false, [1.0 - sign * x[variable] / width, 0.0, 0.0], [(variable, sign / width)])
        });
        auxiliary.blocks.extend(sides.iter().map(Piece::to_block));
    }
    auxiliary
}

/// Whether every constraint holds at `x` by more than its rounding error.
fn is_inside(problem: &Problem, x: &[f64]) -> bool {
    problem.constraints().all(|block| {
        let (mut slack, magnitude) = (block.slack(x, 0.0), block.magnitude(x, 0.0));
        (0..block.size()).for_each(|k| slack[(k, k)] -= RESOLUTION * magnitude[(k, k)]);
        is_definite(&slack)
    })
}

/// The largest entry of C(x), or 1.
fn size(problem: &Problem, x: &[f64]) -> f64 {
    problem.constraints().map(|block| block.slack(x, 0.0).amax()).fold(1.0, f64::max)
}

/// A point far out on an open set starts the path best, but costs the digits that a thin set needs. So a search that
/// ends there without an answer is followed by one that stays near.
pub fn phase_one(problem: &Problem, x: &[f64], run: &mut Run) -> Start {
    if is_inside(problem, x) {
        return Start::Inside(x.to_vec());
    }
    let far = search(problem, x, FULL_REACH, run);
    match &far {
        Start::Boundary(end, _) | Start::Missing(end, Status::NotFound) if size(problem, end) > 100.0 => {
            match search(problem, x, 0.0, run) {
                Start::Missing(_, Status::NotFound) => far,
                near => near,
            }
        }
        _ => far,
    }
}

/// Minimizes λmax(−C(x)) until it is negative, or proved positive.
fn search(problem: &Problem, x: &[f64], full_reach: f64, run: &mut Run) -> Start {
    let auxiliary = auxiliary(problem, x);
    let (settings, mut findings) = (Centers::default(), Findings::default());
    let Some(mut path) = Path::new(&auxiliary, &settings, x) else {
        return Start::Missing(x.to_vec(), Status::NotFound);
    };
    path.full_reach = full_reach;
    let mut next_attempt = 0.1;
    let status = loop {
        let now = match centers::step(&mut path, &mut findings, run) {
            Ok(now) => now,
            Err(status) => break status,
        };
        if let Err(status) = run.report(&Findings::default()) {
            break status;
        }
        let Center { point, estimated_bound, .. } = &now.center;
        if let Some(x) = [&point.x, &path.point.x].into_iter().find(|x| is_inside(problem, x)) {
            return Start::Inside(x.clone());
        }
        if now.bounded && findings.bound.is_some_and(|bound| bound > RESOLUTION) {
            return infeasible(problem, findings.dual);
        }
        let relative_gap = (point.level - estimated_bound) / findings.value();
        if (0.0..=next_attempt).contains(&relative_gap) {
            next_attempt = 0.1 * relative_gap;
            let roots = point.roots[..problem.constraints().count()].to_vec();
            if let Some(dual) = refute(problem, roots, run) {
                return infeasible(problem, dual);
            }
        }
        if now.estimate <= RESOLUTION || now.advanced.is_err() {
            break Status::Stalled;
        }
    };
    match (findings.best, status) {
        (Some((x, violation)), Status::Stalled) if violation <= NEGLIGIBLE => {
            let shift = (10.0 * violation).max(100.0 * RESOLUTION * size(problem, &x));
            Start::Boundary(x, shift.min(2.0 * NEGLIGIBLE))
        }
        (best, _) => {
            let status = if status == Status::Stalled { Status::NotFound } else { status };
            Start::Missing(best.map_or(x.to_vec(), |best| best.0), status)
        }
    }
}

/// Gives the constraints' dual matrices their places among the problem's blocks.
fn infeasible(problem: &Problem, dual: Vec<Mat>) -> Start {
    let mut dual = dual.into_iter();
    let of = |block: &Block| {
        block.denominator.is_none().then(|| dual.next()).flatten().unwrap_or(&block.constant * 0.0)
    };
    Start::Infeasible(problem.blocks.iter().map(of).collect())
}
