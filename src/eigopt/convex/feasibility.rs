//! Phase I (§1.5), and the certificates that a problem is infeasible or unbounded.

use super::centers::{self, Centers};
use super::path::{Center, Path};
use super::piece::Piece;
use super::presolve::{redundant_variables, scalar};
use super::problem::{Block, Denominator, Problem, is_definite, moved};
use super::run::{Findings, Run};
use crate::eigopt::Status;
use crate::linalg::Mat;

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

/// Minimizes λmax(−C(x)) until it is negative, or proved positive.
pub fn phase_one(problem: &Problem, x: &[f64], run: &mut Run) -> Start {
    /// In the scaled blocks: the gap at which the search ends, and the most violation that passes for none.
    const RESOLUTION: f64 = 1e-13;
    const NEGLIGIBLE: f64 = 1e-9;
    if problem.is_feasible(x) {
        return Start::Inside(x.to_vec());
    }
    let auxiliary = auxiliary(problem, x);
    let (settings, mut findings) = (Centers::default(), Findings::default());
    let Some(mut path) = Path::new(&auxiliary, &settings, x) else {
        return Start::Missing(x.to_vec(), Status::NotFound);
    };
    let status = loop {
        let now = match centers::step(&mut path, &mut findings, run) {
            Ok(now) => now,
            Err(status) => break status,
        };
        let reported = run.report(&Findings::default());
        let inside = [&now.center.point.x, &path.point.x].into_iter().find(|x| problem.is_feasible(x));
        match (reported, inside) {
            (Err(status), _) => break status,
            (_, Some(x)) if findings.value() < -RESOLUTION => return Start::Inside(x.clone()),
            _ if findings.bound.is_some_and(|bound| bound > RESOLUTION) => {
                let mut dual = findings.dual.into_iter();
                let of = |block: &Block| {
                    block
                        .denominator
                        .is_none()
                        .then(|| dual.next())
                        .flatten()
                        .unwrap_or(&block.constant * 0.0)
                };
                return Start::Infeasible(problem.blocks.iter().map(of).collect());
            }
            _ if now.estimate <= RESOLUTION || now.advanced.is_err() => break Status::Stalled,
            _ => {}
        }
    };
    match (findings.best, status) {
        (Some((x, violation)), Status::Stalled) if violation <= NEGLIGIBLE => {
            Start::Boundary(x, (10.0 * violation).clamp(100.0 * RESOLUTION, 2.0 * NEGLIGIBLE))
        }
        (best, _) => {
            let status = if status == Status::Stalled { Status::NotFound } else { status };
            Start::Missing(best.map_or(x.to_vec(), |best| best.0), status)
        }
    }
}

/// A direction along which no constraint tightens and every eigenvalue of the objective falls, if the way from
/// `first` to the center, or the path's tangent, is one.
pub fn find_ray(problem: &Problem, first: &[f64], center: &Center) -> Option<Vec<f64>> {
    if !problem.is_convex() {
        return None;
    }
    let candidates = [center.tangent.iter().map(|v| -v).collect(), moved(&center.point.x, -1.0, first)];
    // Variables that stay bounded leave small entries, which spoil a ray on the edge of the cone.
    let cleaned = |direction: &Vec<f64>| {
        let largest = direction.iter().fold(0.0, |top, v| v.abs().max(top));
        direction.iter().map(|v| if v.abs() > 1e-6 * largest { v / largest } else { 0.0 }).collect::<Vec<_>>()
    };
    let mut rays = candidates.iter().map(cleaned).chain(candidates.clone());
    rays.find(|ray| problem.blocks.iter().all(|block| opens(block, ray)))
}

/// Whether a block's change along `ray` is semidefinite up to rounding, or for the objective definite beyond it.
fn opens(block: &Block, ray: &[f64]) -> bool {
    let mut change = block.terms.at(ray);
    let mut magnitude = Mat::zeros(block.size(), block.size());
    block.terms.add_mapped(&mut magnitude, ray, f64::abs);
    for k in 0..block.size() {
        change[(k, k)] += match block.denominator {
            Some(_) => -1e-9 * magnitude[(k, k)],
            None => 1e-14 * magnitude[(k, k)] + 1e-200,
        };
    }
    is_definite(&change)
}
