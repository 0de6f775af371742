//! Successive partial linear programming (Overton, 1992, §5): a first-order method for many variables.
//!
//! The paper guarantees no convergence, so this adds a safeguard. Now and then, and whenever the paper's steps
//! fail, it takes a proximal steepest descent step, whose dual matrix corrects the multiplicities. Those are kept
//! as counts, in place of the paper's tolerance τ.

use super::model::{Dual, Model};
use super::plp::partial_solution;
use super::search::{Method, Outcome, Search};
use super::sensitivity::descent_by_splitting;
use super::sqp::RANK;
use super::subproblem::Curvature;
use crate::Breakdown;
use crate::linalg::{Vector, symmetric_eigenvalues};

/// The most steps between two safeguard steps.
const PERIOD: usize = 20;
/// The most failures in a row before one.
const PATIENCE: usize = 4;
/// The splitting step factors a square matrix with a row for each variable. Past this many, the safeguard splits.
const SPLIT_LIMIT: usize = 600;

pub struct Splp {
    /// The estimate t for each family.
    multiplicities: Vec<usize>,
    /// The gradient of the Lagrangian at the last step, which holds the bounds' multipliers γ.
    gradient: Vector,
    radius: f64,
    safeguard_radius: f64,
    /// Zero while a safeguard step is being sought.
    since_safeguard: usize,
}

impl Splp {
    pub fn new(search: &Search) -> Self {
        Self {
            multiplicities: search.multiplicities(1e-3).into_iter().map(|t| t.min(search.widest())).collect(),
            gradient: Vector::zeros(search.problem.variables()),
            radius: search.first_length,
            safeguard_radius: search.first_length,
            since_safeguard: PERIOD,
        }
    }

    /// The set K: the variables on a bound whose multiplier has the right sign (32).
    fn held(&self, search: &Search) -> Vec<bool> {
        let held = |(k, slope): (usize, &f64)| {
            let (least, most) = search.problem.room(&search.point.x, k);
            least == 0.0 && *slope >= 0.0 || most == 0.0 && *slope <= 0.0
        };
        self.gradient.iter().enumerate().map(held).collect()
    }

    /// Steps 1 to 5 of the paper.
    fn attempt(&mut self, search: &mut Search) -> Result<Outcome, Breakdown> {
        let model = search.model(&self.multiplicities, &self.multiplicities)?;
        let held = self.held(search);
        let partial = partial_solution(&search.problem, &search.point.x, &model, &held, self.radius); // Step 1
        let dual = model.dual(&search.problem, &partial.step.multipliers, &partial.step.of_equalities); // Step 2
        let (least, family) = least_eigenvalue(&dual)?;
        if least >= 0.0 && search.is_optimal(&dual) {
            search.dual = Some(dual);
            return Ok(Outcome::Optimal);
        }
        self.gradient = dual.gradient.clone();
        let mut d = partial.step.direction;
        if -least * dual.slope > search.residuals(&dual).0 && self.multiplicities[family] > 0 {
            self.multiplicities[family] -= 1;
            let Some(split) = self.split(search, &model, &held)? else { return Ok(Outcome::Rejected) }; // Step 5
            d = split;
        } else {
            for piece in partial.met.iter().map(|i| &model.pieces[*i]) {
                let t = &mut self.multiplicities[piece.family];
                *t += usize::from(piece.first == *t && *t < search.widest() && least >= 0.0);
            }
        }
        let predicted = search.predicted(&model, &d)?;
        if predicted.is_nan() || predicted <= 0.0 {
            self.since_safeguard = PERIOD;
            return Ok(Outcome::Rejected);
        }
        let trial = search.try_step(&d, predicted, &self.multiplicities)?; // Step 3
        self.radius = match trial.ratio {
            ratio if ratio > 0.75 => (2.0 * self.radius).min(4.0 * d.amax()), // Step 4
            ratio if ratio > 0.25 => self.radius,
            _ => 0.5 * d.amax(),
        };
        Ok(search.conclude(trial, 0.0))
    }

    /// The step of Theorem 7, if the clusters have closed. Those that have not need only a lower estimate of t.
    fn split(&self, search: &Search, model: &Model, held: &[bool]) -> Result<Option<Vector>, Breakdown> {
        let gaps = model.pieces.iter().filter(|piece| piece.multiple).flat_map(|piece| &piece.cluster.gaps);
        let spread = gaps.fold(0.0, |top, gap| gap.abs().max(top));
        if spread > 1e-2 * self.radius * model.slope() || held.len() > SPLIT_LIMIT {
            return Ok(None);
        }
        Ok(descent_by_splitting(&search.problem, model, held)?.map(|d| {
            let reach = |k: usize| {
                let (least, most) = search.problem.room(&search.point.x, k);
                (if d[k] < 0.0 { -least } else { most }).min(self.radius) / d[k].abs()
            };
            &d * (0..d.len()).map(reach).fold(f64::MAX, f64::min)
        }))
    }

    /// The subproblem of SQP, with a multiple of the identity for W.
    fn safeguard(&mut self, search: &mut Search) -> Result<Outcome, Breakdown> {
        if search.is_negligible(self.safeguard_radius) {
            return Ok(Outcome::Stuck);
        }
        let (model, radius) = (search.wide_model(&self.multiplicities)?, self.safeguard_radius);
        let step = search.subproblem(&model, Curvature::Identity(model.slope() / radius), radius)?;
        let dual = model.dual(&search.problem, &step.multipliers, &step.of_equalities);
        (self.multiplicities, self.gradient) = (dual.ranks(RANK)?, dual.gradient.clone());
        let optimal = search.is_optimal(&dual);
        search.dual = Some(dual);
        if optimal {
            return Ok(Outcome::Optimal);
        }
        let predicted = search.predicted(&model, &step.direction)?;
        if predicted > 0.0 {
            let trial = search.try_step(&step.direction, predicted, &self.multiplicities)?;
            if let Outcome::Moved = search.conclude(trial, 0.1) {
                self.radius = step.direction.amax();
                return Ok(Outcome::Moved);
            }
        }
        self.safeguard_radius *= 0.25;
        Ok(Outcome::Rejected)
    }

    fn needs_safeguard(&self, search: &Search) -> bool {
        // The linear program needs the largest eigenvalue in a cluster, and one of modest size.
        let top = |i: usize| {
            search.problem.families[i].objective && search.point.spectra[i].values[0] == search.point.value
        };
        let fits = |(i, t): (usize, &usize)| *t <= search.widest() && (*t > 0 || !top(i));
        // The paper's steps return to the constraints only slowly.
        let is_due = self.since_safeguard >= PERIOD || search.is_far_outside();
        is_due || !self.multiplicities.iter().enumerate().all(fits)
    }
}

impl Method for Splp {
    fn step(&mut self, search: &mut Search, rejected: usize) -> Result<Outcome, Breakdown> {
        self.since_safeguard += usize::from(rejected == 0);
        if self.since_safeguard > 0 {
            if rejected < PATIENCE && !self.needs_safeguard(search) {
                return self.attempt(search);
            }
            self.since_safeguard = 0;
            self.safeguard_radius = (4.0 * self.safeguard_radius).max(1e-6 * search.length());
        }
        self.safeguard(search)
    }
}

/// The least eigenvalue of a dual matrix, or zero if that is less, and its family.
fn least_eigenvalue(dual: &Dual) -> Result<(f64, usize), Breakdown> {
    let mut least = (0.0, 0);
    for (family, u) in dual.matrices.iter().enumerate() {
        if let Some(&value) = symmetric_eigenvalues(u)?.first().filter(|value| **value < least.0 - 1e-14) {
            least = (value, family);
        }
    }
    Ok(least)
}
