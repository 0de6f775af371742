//! The state of a run, and what the three methods share: trial steps, the optimality test and the outer loop.

use super::model::{Dual, FOLLOWERS, Model};
use super::plp::restoration;
use super::problem::{EvaluatedPoint, Problem};
use super::subproblem::{Curvature, Step, solve_subproblem};
use crate::Breakdown;
use crate::eigopt::multiplicity::estimate;
use crate::eigopt::{Status, Stop};
use crate::linalg::{Random, Vector};

/// A step this much longer than the first scale of the variables suggests that there is no minimum.
const FAR: f64 = 1e15;

pub enum Outcome {
    Moved,
    /// The step was no good, and the method will try a more careful one from the same point.
    Rejected,
    /// The multipliers in [`Search::dual`] pass the optimality test.
    Optimal,
    /// No step is short enough to give the decrease that it predicts.
    Stuck,
}

pub trait Method {
    /// Computes one step and takes it if it is good. The last `rejected` steps, all from this point, were not.
    fn step(&mut self, search: &mut Search, rejected: usize) -> Result<Outcome, Breakdown>;
}

pub struct Search<'a> {
    pub problem: Problem<'a>,
    pub point: EvaluatedPoint,
    /// The latest multipliers at `point`.
    pub dual: Option<Dual>,
    /// The weight ν of the violation in the merit function.
    pub penalty: f64,
    pub stop: Stop,
    pub tolerance: f64,
    pub warnings: Vec<String>,
    /// The distance over which the objective at the start changes by its own size.
    pub first_length: f64,
    /// The objective's size counts as at least this.
    least_scale: f64,
    /// The lowest feasible point, when that is not `point`.
    best: Option<EvaluatedPoint>,
}

/// A trial point, and its decrease as a share of the predicted one.
pub struct Trial {
    pub point: Option<EvaluatedPoint>,
    pub ratio: f64,
}

impl<'a> Search<'a> {
    /// `None` if a function is not defined at `x`.
    pub fn new(
        mut problem: Problem<'a>,
        x: Vector,
        stop: Stop,
        tolerance: f64,
    ) -> Result<Option<Self>, Breakdown> {
        // The accuracy is relative to a size that is not yet known, so a rough evaluation comes first.
        let Some(rough) = problem.evaluate(x.clone(), None, f64::MAX.sqrt()) else { return Ok(None) };
        let mut search = Self {
            problem,
            point: rough,
            dual: None,
            penalty: 1.0,
            stop,
            tolerance,
            warnings: Vec::new(),
            first_length: 1.0,
            least_scale: 1.0,
            best: None,
        };
        for _ in 0..2 {
            let objective = search
                .problem
                .families
                .iter()
                .zip(&search.point.spectra)
                .filter(|(family, _)| family.objective);
            let size =
                objective.flat_map(|(_, spectrum)| &spectrum.values).fold(0.0, |top, v| v.abs().max(top));
            search.least_scale = if size > 0.0 { size.min(1.0) } else { 1.0 };
            if !search.is_exact() {
                let Some(point) = search.evaluate(x.clone()) else { return Ok(None) };
                search.point = point;
            }
        }
        let none = vec![0; search.point.spectra.len()];
        search.first_length = search.scale() / search.model(&none, &none)?.slope();
        Ok(Some(search))
    }

    /// Whether every spectrum comes from a full eigendecomposition.
    fn is_exact(&self) -> bool {
        self.point.spectra.iter().all(|spectrum| spectrum.is_full())
    }

    /// What tolerances are relative to.
    pub fn scale(&self) -> f64 {
        self.point.value.abs().max(self.least_scale)
    }

    pub fn length(&self) -> f64 {
        self.point.x.norm().max(self.first_length)
    }

    /// The absolute accuracy of eigenvalues that come from an iteration.
    pub fn accuracy(&self) -> f64 {
        self.tolerance * self.scale()
    }

    pub fn evaluate(&mut self, x: Vector) -> Option<EvaluatedPoint> {
        let (distance, accuracy) = ((&x - &self.point.x).norm() / self.length(), self.accuracy());
        self.problem.evaluate(x, Some((&self.point, distance)), accuracy)
    }

    /// Whether the violation is a notable part of the merit function.
    pub fn is_far_outside(&self) -> bool {
        self.penalty * self.point.violation > 1e-3 * self.scale()
    }

    pub fn accept(&mut self, point: EvaluatedPoint) {
        // A model that lacks some active eigenvalues sets the penalty too low, and the merit function may then fall
        // without end while the violation grows.
        if self.is_far_outside() && point.violation > self.point.violation {
            self.penalty *= 3.0;
        }
        let old = std::mem::replace(&mut self.point, point);
        let beats = |a: &EvaluatedPoint, b: Option<&EvaluatedPoint>| {
            a.feasible && b.is_none_or(|b| a.value <= b.value)
        };
        if beats(&old, self.best.as_ref()) {
            self.best = Some(old);
        }
        if beats(&self.point, self.best.as_ref()) {
            self.best = None;
        }
        self.dual = None;
    }

    /// The number of eigenvalues of each family within the relative `tolerance` of its level: (22).
    pub fn multiplicities(&self, tolerance: f64) -> Vec<usize> {
        let count = |(family, spectrum): (_, &super::spectrum::Spectrum)| {
            let gaps: Vec<f64> =
                spectrum.values.iter().map(|v| (v - self.point.level(family)) / self.scale()).collect();
            estimate(&gaps, 0.0, tolerance)
        };
        self.problem.families.iter().zip(&self.point.spectra).map(count).collect()
    }

    /// The largest cluster worth forming: by the crossing rule (20), a larger one is an accident.
    pub fn widest(&self) -> usize {
        ((2 * self.problem.variables() + 2).isqrt() + 2).clamp(8, 40)
    }

    /// The model with clusters of `sizes`, for multiplicities that are thought to be `ranks`.
    pub fn model(&mut self, sizes: &[usize], ranks: &[usize]) -> Result<Model, Breakdown> {
        let widest = self.widest();
        for (solver, rank) in self.problem.solvers.iter_mut().zip(ranks) {
            solver.wanted = rank.min(&widest) + 1;
        }
        let followers: Vec<_> =
            sizes.iter().zip(ranks).map(|(size, rank)| rank.saturating_sub(*size) + FOLLOWERS).collect();
        Model::new(&self.problem, &self.point, sizes, &followers)
    }

    /// The model whose clusters are wider than `ranks`, so that the subproblem can choose the multiplicities.
    pub fn wide_model(&mut self, ranks: &[usize]) -> Result<Model, Breakdown> {
        let (near, widest) = (self.multiplicities(1e-3), self.widest());
        let size = |(rank, near): (&usize, usize)| near.max(if *rank > 0 { rank + 2 } else { 0 }).min(widest);
        let mut sizes: Vec<usize> = ranks.iter().zip(near).map(size).collect();
        // With very many families, only those that bear weight get a cluster.
        if sizes.iter().map(|t| t * t).sum::<usize>() > 2 * widest * widest {
            sizes
                .iter_mut()
                .zip(ranks)
                .for_each(|(size, rank)| *size = if *rank > 0 { (rank + 1).min(widest) } else { 0 });
        }
        self.model(&sizes, ranks)
    }

    /// Solves the subproblem with a penalty that is high enough to make it seek feasibility.
    pub fn subproblem(
        &mut self,
        model: &Model,
        curvature: Curvature,
        radius: f64,
    ) -> Result<Step, Breakdown> {
        let solve = |penalty| -> Result<_, Breakdown> {
            let step = solve_subproblem(&self.problem, &self.point.x, model, curvature, radius, penalty)?;
            Ok((model.predict(&step.direction)?.1, step))
        };
        let (mut penalty, rounding) = (self.penalty, 1e-9 * radius * model.slope());
        let (mut violation, mut step) = solve(penalty)?;
        while violation > rounding && penalty < 1e10 {
            let (less, other) = solve(10.0 * penalty)?;
            if violation <= self.point.violation
                && self.point.violation - less <= 2.0 * (self.point.violation - violation)
            {
                break;
            }
            (penalty, violation, step) = (10.0 * penalty, less, other);
        }
        self.penalty = penalty;
        Ok(step)
    }

    /// The decrease in the merit function that the first-order model predicts.
    pub fn predicted(&self, model: &Model, direction: &Vector) -> Result<f64, Breakdown> {
        let (change, violation) = model.predict(direction)?;
        Ok(self.penalty * (self.point.violation - violation) - change)
    }

    /// Evaluates a step. A step along a curved ridge leaves it, which can spoil the decrease (the Maratos effect),
    /// so a poor one gets a second-order correction that closes the clusters of `ranks` again.
    pub fn try_step(
        &mut self,
        direction: &Vector,
        predicted: f64,
        ranks: &[usize],
    ) -> Result<Trial, Breakdown> {
        let merit = |point: &EvaluatedPoint, penalty: f64| point.value + penalty * point.violation;
        let (before, penalty) = (merit(&self.point, self.penalty), self.penalty);
        let rate = |point: Option<EvaluatedPoint>| Trial {
            ratio: point
                .as_ref()
                .map_or(f64::NEG_INFINITY, |point| (before - merit(point, penalty)) / predicted),
            point,
        };
        let first = rate(self.evaluate(&self.point.x + direction));
        let Some(point) =
            first.point.as_ref().filter(|_| first.ratio < 0.75 && ranks.iter().sum::<usize>() > 1)
        else {
            return Ok(first);
        };
        let sizes: Vec<usize> = ranks.iter().map(|rank| *rank.min(&self.widest())).collect();
        let model = Model::new(&self.problem, point, &sizes, &vec![0; ranks.len()])?;
        let correction = restoration(&self.problem, &point.x, &model, direction.amax());
        let second = rate(self.evaluate(&point.x + correction));
        Ok(if second.ratio > first.ratio { second } else { first })
    }

    /// Moves to a trial point that gave more than `share` of its predicted decrease.
    pub fn conclude(&mut self, trial: Trial, share: f64) -> Outcome {
        let Some(point) = trial.point.filter(|_| trial.ratio > share) else { return Outcome::Rejected };
        self.accept(point);
        Outcome::Moved
    }

    /// The norm of what no bound's multiplier can take from the Lagrangian's gradient (15), and the gap with
    /// the bounds' share added.
    pub fn residuals(&self, dual: &Dual) -> (f64, f64) {
        let (mut squares, mut gap, near) = (0.0, dual.gap, 1e-6 * self.length());
        for (k, slope) in dual.gradient.iter().enumerate() {
            let (least, most) = self.problem.room(&self.point.x, k);
            match if *slope > 0.0 { -least } else { most } {
                room if room <= near => gap += room * slope.abs(),
                _ => squares += slope * slope,
            }
        }
        (squares.sqrt(), gap)
    }

    /// Theorem 5, for semidefinite dual matrices. The error in the value is first order in the gap and second
    /// order in the residual, hence the root. In a long flat valley steep terms cancel, so the residual must also
    /// be small beside the slope that changes the value by its own size over the length of x.
    pub fn is_optimal(&self, dual: &Dual) -> bool {
        let slope = 0.1 * dual.slope.max(self.scale() / self.length());
        self.passes(dual, slope.min(self.scale() / self.point.x.norm()))
    }

    fn passes(&self, dual: &Dual, slope: f64) -> bool {
        let (residual, gap) = self.residuals(dual);
        self.point.feasible && gap <= self.accuracy() && residual <= self.tolerance.sqrt() * slope
    }

    /// Whether a step of this size would be lost in rounding.
    pub fn is_negligible(&self, radius: f64) -> bool {
        radius.is_nan() || radius <= 1e-15 * self.point.x.amax().max(self.first_length.min(1.0))
    }

    /// Leaves a point where more eigenvalues tie than a model can hold, such as A(x) = 0, by a small random step.
    pub fn leave_ties(&mut self) -> Result<(), Breakdown> {
        let crowded = |(count, spectrum): (&usize, &super::spectrum::Spectrum)| {
            *count < spectrum.vectors.nrows().min(spectrum.values.len()).min(self.widest())
                || *count == spectrum.vectors.nrows() && *count <= self.widest()
        };
        if self.multiplicities(1e-9).iter().zip(&self.point.spectra).all(crowded) {
            return Ok(());
        }
        let scatter = Random::new(0, 0).matrix(self.problem.variables(), 1).column(0).normalize();
        let x = project(&self.problem, &self.point.x + scatter * (0.1 * self.first_length))?;
        if let Some(point) = self.evaluate(x) {
            self.accept(point);
        }
        Ok(())
    }

    /// Iterates until the method stops, or until `watch`, which sees the point after each step and whether it is
    /// new, gives a status.
    pub fn run(
        &mut self,
        method: &mut dyn Method,
        watch: &mut dyn FnMut(&EvaluatedPoint, bool) -> Option<Status>,
    ) -> Status {
        let (mut restarts, mut rejected, abyss) = (0, 0, -FAR * FAR * self.scale());
        let status = loop {
            if self.stop.is_late() {
                break Status::Limit;
            }
            let outcome = method.step(self, rejected);
            rejected = if matches!(outcome, Ok(Outcome::Rejected)) { rejected + 1 } else { 0 };
            let status = match outcome {
                Ok(Outcome::Moved) if self.point.value < abyss => {
                    self.warnings.push("the objective keeps falling: it may have no minimum".into());
                    break Status::Stalled;
                }
                Ok(Outcome::Moved) if self.point.x.amax() > FAR * self.first_length.max(1.0) => {
                    self.warnings
                        .push("the variables grow without limit: the objective may have no minimum".into());
                    break Status::Stalled;
                }
                Ok(Outcome::Moved | Outcome::Rejected) => match watch(&self.point, rejected == 0) {
                    Some(status) => break status,
                    None => continue,
                },
                Ok(Outcome::Optimal) => Status::Converged,
                Ok(Outcome::Stuck) if self.stop.is_late() => Status::Limit,
                Ok(Outcome::Stuck) => self.status_when_stuck(),
                Err(breakdown) => {
                    self.warnings.push(breakdown.to_string());
                    break Status::Stalled;
                }
            };
            restarts += 1;
            if self.confirm() {
                return self.finish(status);
            } else if restarts == 10 {
                break Status::Stalled;
            }
        };
        self.confirm();
        self.finish(status)
    }

    /// Where rounding hides any further decrease, the residual need only meet the tolerance without a margin.
    /// Rounding also stops a run far out in a valley, where a slight slope is worth much over the length of x.
    fn status_when_stuck(&self) -> Status {
        /// How much more of that slope is allowed than in [`Search::is_optimal`].
        const LENIENCE: f64 = 100.0;
        let length = self.point.x.norm().max(self.first_length.min(1.0));
        let most = LENIENCE * self.scale() / self.point.x.norm();
        let passes = |dual: &Dual| self.passes(dual, dual.slope.max(self.scale() / length).min(most));
        if self.dual.as_ref().is_some_and(passes) { Status::Converged } else { Status::Stalled }
    }

    /// Looks afresh for an eigenvalue that the warm starts have missed (§6). If there is one it corrects the point,
    /// and returns false.
    fn confirm(&mut self) -> bool {
        let (x, accuracy) = (self.point.x.clone(), self.accuracy());
        let fresh = if self.is_exact() { None } else { self.problem.evaluate(x, None, accuracy) };
        let higher = |fresh: &EvaluatedPoint| {
            fresh.value > self.point.value + accuracy || self.point.feasible && !fresh.feasible
        };
        let Some(fresh) = fresh.filter(higher) else { return true };
        (self.point, self.dual, self.best) = (fresh, None, None);
        false
    }

    /// Falls back to the best point, and lowers a status that the eigenvalues do not support.
    pub fn finish(&mut self, mut status: Status) -> Status {
        let lower =
            |best: &EvaluatedPoint| !self.point.feasible || best.value < self.point.value - self.accuracy();
        if let Some(best) = self.best.clone().filter(lower) {
            (self.point, self.dual) = (best, None);
            self.confirm();
            status = if status == Status::Converged { Status::Stalled } else { status };
        }
        if self.point.spectra.iter().all(|spectrum| spectrum.converged) {
            return status;
        }
        self.warnings
            .push("the eigenvalue iteration did not reach the tolerance, so the value may be too low".into());
        if status == Status::Converged { Status::Stalled } else { status }
    }
}

/// The point nearest to `x` that meets the bounds and the equalities, or the closest to doing so that is found.
pub fn project(problem: &Problem, mut x: Vector) -> Result<Vector, Breakdown> {
    problem.bounds.clamp(x.as_mut_slice());
    let (empty, mut reach) = (Model { pieces: Vec::new() }, 10.0);
    for _ in 0..8 {
        let miss = problem.shortfall(&x).norm();
        if miss <= 1e-15 * x.norm() {
            break;
        }
        let radius = reach * miss;
        let mut next = &x
            + solve_subproblem(problem, &x, &empty, Curvature::Identity(1.0 / radius), radius, 1.0)?
                .direction;
        problem.bounds.clamp(next.as_mut_slice());
        let left = problem.shortfall(&next).norm();
        reach *= if left < 1e-3 * miss { 1.0 } else { 30.0 };
        x = if left < miss { next } else { x };
    }
    Ok(x)
}
