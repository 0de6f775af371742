//! The projected LMIs in R and S, for plants on which the Riccati equations break down.

use std::ops::ControlFlow;

use super::hidden::Hidden;
use super::{Bracket, SHAVE};
use crate::eigopt::{Algorithm, Cutoff, Expression, Model, Progress, Solution, Stop, solve};
use crate::linalg::{Mat, blocks, mul_tn};

/// With more unknowns in R and S than this, the program takes longer than a design.
const MOST_UNKNOWNS: usize = 500;

/// Only dual matrices prove a bound: the program's own value lies above the optimum. A bound on nearby R and S
/// does not count, since those of a high-gain controller lie far out.
pub(super) fn bracket(sides: &[Hidden; 2], cutoff: &Cutoff) -> Option<Bracket> {
    let solution = least_level(sides, cutoff)?;
    Some(Bracket { proved: solution.lower_bound.unwrap_or(0.0) * (1.0 - SHAVE), upper: solution.value? })
}

pub(super) fn least_level(sides: &[Hidden; 2], cutoff: &Cutoff) -> Option<Solution> {
    if sides.iter().map(|side| side.a.nrows() * (side.a.nrows() + 1) / 2).sum::<usize>() > MOST_UNKNOWNS {
        return None;
    }
    let mut model = Model::new();
    let gamma = model.scalar();
    let [s, r] = sides.each_ref().map(|Hidden { a, b, w, z, .. }| {
        let storage = model.symmetric(a.nrows());
        let growth = (Mat::identity(w.ncols(), a.nrows()) * &storage * blocks(&[&[a, b]])).plus_transpose();
        let outputs = &gamma * Expression::identity(z.nrows());
        model.schur_complement(&gamma * mul_tn(w, w) - growth, z.transpose(), outputs);
        storage
    });
    model.schur_complement(s, mul_tn(&sides[0].basis, &sides[1].basis), r);
    model.minimize(gamma);
    let stop = Stop { tolerance: Some(1e-5), iterations: Some(100), deadline: cutoff.deadline };
    let mut until_late =
        |_: &Progress| if cutoff.is_late() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    solve(&model.program().ok()?, Some(Algorithm::Hybrid), &stop, &mut until_late).ok()
}
