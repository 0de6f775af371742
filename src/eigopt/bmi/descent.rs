//! The loop of the descent: which function to lower, and when to stop.

use super::merit::{Merit, Phase, Piece, SpectralPoint};
use super::metric::{Metric, scaled_columns};
use super::tangent::Tangent;
use super::{Constraints, Direction, Operator, Settings};
use crate::Breakdown;
use crate::eigopt::{Bounds, Observer, Progress, Status, Stop};
use crate::linalg::{Mat, axpy, mul, mul_nt, part, symmetric_eigen};

/// The relative accuracy, unless the caller asks for another.
pub(super) const TOLERANCE: f64 = 1e-8;
/// Past this many variables the default step does without its matrix of curvatures.
const DENSE: usize = 1500;
/// A constraint counts as met under the exact penalty when its largest eigenvalue is below this.
const TOLERATED: f64 = 1e-9;
/// A search for a feasible point has come to the boundary when the violation is below this.
const NEARLY_MET: f64 = 1e-6;
/// The steepest steps in which the violation must halve, or else the penalty is too weak.
const PATIENCE: usize = 10;

pub(super) enum Outcome {
    Moved,
    /// The optimality test passed.
    Critical,
    /// It did not, but no step lowers the merit.
    Stuck,
    /// The merit falls far out into the infeasible points, so the penalty is too weak. The step was not taken.
    RanAway,
}

/// The state of a run. Every call must be given the operator that it was built or last extended with.
pub(crate) struct Descent {
    pub(super) settings: Settings,
    pub(super) bounds: Bounds,
    equations: Mat,
    pub(super) metric: Metric,
    pub(super) merit: Merit,
    pub(super) point: SpectralPoint,
    /// The weight of a step's squared length in the tangent program.
    pub(super) damping: f64,
    /// The length of the last steepest step, with which the next line search begins.
    pub(super) reach: f64,
    /// The decrease that the last step promised.
    pub(super) promise: f64,
    /// A block and a factor F of its last dual matrix `F Fᵀ`, the block's weight included.
    pub(super) duals: Vec<(usize, Mat)>,
    /// The cost at the first feasible point, and the lowest feasible point with its cost.
    first: Option<f64>,
    best: Option<(Vec<f64>, f64)>,
    /// How often the penalty has been raised.
    raises: usize,
    /// The violation that steepest steps under the penalty must halve, and how many have failed to.
    lingering: (f64, usize),
    pub evaluations: usize,
    /// The lowest feasible cost after each iteration; infinite before there is one.
    pub history: Vec<f64>,
}

impl Descent {
    /// Starts at `x`, which meets the bounds; all steps keep `equations · x` as it is. `weights` makes the
    /// blocks comparable to the cost.
    pub fn new(
        operator: &dyn Operator,
        x: Vec<f64>,
        (bounds, equations): (Bounds, Mat),
        weights: impl Fn(usize) -> f64,
        settings: Settings,
    ) -> Result<Self, Breakdown> {
        let metric = plain_metric(operator, &x, &equations, settings)?;
        let point = SpectralPoint::new(operator, x).ok_or(Breakdown("the first point of the descent"))?;
        let weight = |block: usize| if block < point.costs { 1.0 } else { weights(block) };
        let weights = (0..point.spectra.len()).map(weight).collect();
        let merit = Merit { phase: Phase::Feasibility, weights, reference: point.cost() };
        let (duals, history) = (Vec::new(), Vec::new());
        let mut descent = Self {
            settings,
            bounds,
            equations,
            metric,
            merit,
            point,
            damping: 1.0,
            reach: 1.0,
            promise: 0.0,
            duals,
            first: None,
            best: None,
            raises: 0,
            lingering: (f64::INFINITY, 0),
            evaluations: 1,
            history,
        };
        let phase = match settings.constraints {
            Constraints::Penalty => Phase::Penalty,
            Constraints::Progress if settings.direction == Direction::Steepest => Phase::Progress,
            Constraints::Progress if descent.point.violation() <= 0.0 => Phase::Progress,
            Constraints::Progress => Phase::Feasibility,
        };
        descent.enter(operator, phase);
        Ok(descent)
    }

    /// Goes on with an operator that has more variables, which start at zero and have no bounds.
    pub fn extend(&mut self, operator: &dyn Operator) -> Result<(), Breakdown> {
        let n = operator.variables();
        self.point.x.resize(n, 0.0);
        self.best.iter_mut().for_each(|best| best.0.resize(n, 0.0));
        self.bounds = self.bounds.extended(n);
        self.equations.resize_horizontally_mut(n, 0.0);
        self.metric = plain_metric(operator, &self.point.x, &self.equations, self.settings)?;
        Ok(())
    }

    /// The lowest feasible point so far, and its cost.
    pub fn best(&self) -> Option<(&[f64], f64)> {
        self.best.as_ref().map(|(x, cost)| (&x[..], *cost))
    }

    /// The present iterate.
    pub fn x(&self) -> &[f64] {
        &self.point.x
    }

    /// Whether the constraints are met only to a tolerance, though the progress function was asked for.
    pub fn fell_back(&self) -> bool {
        self.merit.phase == Phase::Penalty && self.settings.constraints == Constraints::Progress
    }

    /// Takes up to `stop.iterations` more steps.
    pub fn run(&mut self, operator: &dyn Operator, stop: &Stop, observer: &mut dyn Observer) -> Status {
        let tolerance = stop.tolerance.unwrap_or(TOLERANCE);
        for _ in 0..stop.iterations.unwrap_or(2000) {
            if stop.is_late() || self.point.cost() < -1e50 {
                break;
            }
            let small = tolerance * self.size();
            let outcome = match self.settings.direction {
                Direction::VariableMetric => self.proximal_step(operator, small),
                Direction::Steepest => self.steepest_step(operator, small),
            };
            if let Some(status) = self.advance(operator, outcome.unwrap_or(Outcome::Stuck)) {
                return status;
            }
            let value = self.best().map_or(f64::INFINITY, |best| best.1);
            self.history.push(value);
            if observer
                .observe(&Progress { iteration: self.history.len(), value, lower_bound: None })
                .is_break()
            {
                return Status::Interrupted;
            }
        }
        Status::Limit
    }

    /// Updates the merit function after a step, or says why the run is over.
    fn advance(&mut self, operator: &dyn Operator, outcome: Outcome) -> Option<Status> {
        let (phase, violation) = (self.merit.phase, self.point.violation());
        self.record();
        match (outcome, phase) {
            (_, Phase::Feasibility) if violation < 0.0 => self.enter(operator, Phase::Progress),
            // From outside, (29) may only creep up to the boundary, since its cost holds each step back.
            (_, Phase::Progress) if self.is_outside() && violation < NEARLY_MET => {
                self.enter(operator, Phase::Feasibility);
            }
            // The feasible set may have no interior, which the progress function needs.
            (Outcome::Critical | Outcome::Stuck, Phase::Feasibility) if violation < NEARLY_MET => {
                self.enter(operator, Phase::Penalty);
            }
            (Outcome::Moved, Phase::Penalty) => {
                if self.penalty_is_losing() {
                    self.raise_penalty(2.0);
                }
            }
            (Outcome::RanAway, Phase::Penalty) if self.raises < 60 => self.raise_penalty(2.0),
            (Outcome::Moved, _) if self.settings.direction == Direction::VariableMetric => self.rebalance(),
            (Outcome::Moved, _) => {}
            (_, Phase::Penalty) if violation > TOLERATED && self.raises < 60 => {
                self.raise_penalty(10.0);
                self.raises += 4;
                self.enter(operator, Phase::Penalty);
            }
            _ if violation > TOLERATED && self.best.is_none() => return Some(Status::NotFound),
            (Outcome::Critical, _) if violation <= TOLERATED => return Some(Status::Converged),
            _ => return Some(Status::Stalled),
        }
        None
    }

    fn record(&mut self) {
        let (cost, allowed) =
            (self.point.cost(), if self.merit.phase == Phase::Penalty { TOLERATED } else { 0.0 });
        self.merit.reference = cost;
        if self.point.violation() <= allowed && self.best().is_none_or(|best| cost < best.1) {
            self.first.get_or_insert(cost);
            self.best = Some((self.point.x.clone(), cost));
        }
    }

    /// Whether the last steps show the penalty to be too weak.
    fn penalty_is_losing(&mut self) -> bool {
        let violation = self.point.violation();
        let is_weak = match self.settings.direction {
            Direction::VariableMetric => self.constraint_share() > 0.99,
            // Its tangent program gives the constraints the whole multiplier at any infeasible point.
            Direction::Steepest => {
                let (mark, steps) = self.lingering;
                let is_fresh = violation <= TOLERATED.max(0.5 * mark) || steps == PATIENCE;
                self.lingering = if is_fresh { (violation, 0) } else { (mark, steps + 1) };
                self.lingering.1 == PATIENCE
            }
        };
        is_weak && violation > TOLERATED && self.raises < 40
    }

    /// How much of the penalty's multiplier the last step left with the constraints.
    fn constraint_share(&self) -> f64 {
        let share = |dual: &(usize, Mat)| dual.1.norm_squared() / self.merit.weights[dual.0];
        self.duals.iter().filter(|dual| dual.0 >= self.point.costs).map(share).sum()
    }

    fn raise_penalty(&mut self, factor: f64) {
        self.raises += 1;
        self.merit.weights[self.point.costs..].iter_mut().for_each(|weight| *weight *= factor);
    }

    /// Begins a phase with a damping under which the first step has a modest length.
    fn enter(&mut self, operator: &dyn Operator, phase: Phase) {
        self.merit.phase = phase;
        self.record();
        self.duals.clear();
        let (ranks, _) = self.merit.ranking(&self.point, 1, 0);
        let pieces = self.merit.pieces(&self.point, &ranks[..1]);
        let tangent = Tangent::new(operator, &self.point.x, &self.bounds, pieces, None);
        let slope = self.metric.whiten(&tangent.generators).norm();
        self.damping = if slope > 0.0 { slope * slope / slope.max(self.size()) } else { 1.0 };
    }

    /// Whether the merit is the violation of the constraints.
    pub(super) fn is_outside(&self) -> bool {
        match self.merit.phase {
            Phase::Feasibility => true,
            Phase::Progress => self.best.is_none(),
            Phase::Penalty => false,
        }
    }

    /// The size against which a decrease of the merit is small.
    pub(super) fn size(&self) -> f64 {
        let cost = self.point.cost();
        let size = match self.is_outside() {
            true => self.merit.value(&self.point),
            false => cost.abs().max(1e-4 * self.first.map_or(0.0, |first| first - cost)),
        };
        size.max(1e-100)
    }

    pub(super) fn trial(
        &mut self,
        operator: &dyn Operator,
        direction: &[f64],
        length: f64,
    ) -> Option<SpectralPoint> {
        self.evaluations += 1;
        SpectralPoint::new(operator, self.moved(operator, direction, length))
    }

    /// The point `length` steps from here, within the bounds.
    pub(super) fn moved(&self, operator: &dyn Operator, direction: &[f64], length: f64) -> Vec<f64> {
        let mut x = self.point.x.clone();
        axpy(&mut x, length, direction);
        let free = x.clone();
        self.bounds.clamp(&mut x);
        if x != free && !self.equations.is_empty() {
            // An inexact step crossed a bound, and clamping it would break the equalities.
            x = Tangent::new(operator, &free, &self.bounds, Vec::new(), None).solve(&self.metric).direction;
            axpy(&mut x, 1.0, &free);
            self.bounds.clamp(&mut x);
        }
        x
    }

    /// Keeps a step's dual matrices, and returns the cost's share of them.
    pub(super) fn remember(&mut self, pieces: &[Piece], duals: &[Mat]) -> Result<f64, Breakdown> {
        self.duals.clear();
        for (piece, dual) in pieces.iter().zip(duals) {
            let (eigen, r) = (symmetric_eigen(dual)?, dual.nrows());
            let kept = eigen.values.iter().filter(|value| **value > 1e-7).count();
            let roots: Vec<_> =
                eigen.values[r - kept..].iter().map(|value| (value * piece.weight).sqrt()).collect();
            let factor = scaled_columns(&part(&eigen.vectors, (0, r - kept), (r, kept)), &roots);
            self.duals.extend((kept > 0).then(|| (piece.block, mul(&piece.basis, &factor))));
        }
        Ok(if self.merit.phase == Phase::Progress && !self.is_outside() { self.cost_share() } else { 1.0 })
    }

    pub(super) fn cost_share(&self) -> f64 {
        self.duals.iter().filter(|dual| dual.0 < self.point.costs).map(|dual| dual.1.norm_squared()).sum()
    }

    /// Each block's Lagrange multiplier as the last tangent program estimates it, and its rank.
    pub fn multipliers(&self) -> Vec<(Mat, usize)> {
        let (share, blocks) = (self.cost_share(), 0..self.point.spectra.len());
        let mut all: Vec<_> =
            blocks.map(|block| (Mat::zeros(self.point.size(block), self.point.size(block)), 0)).collect();
        for (block, factor) in self.duals.iter().filter(|_| share > 0.0) {
            let least = 1e-4 * self.merit.weights[*block];
            let rank = factor.column_iter().filter(|column| column.norm_squared() > least).count();
            all[*block] = (mul_nt(factor, factor) / share, rank);
        }
        all
    }
}

fn plain_metric(
    operator: &dyn Operator,
    x: &[f64],
    equations: &Mat,
    settings: Settings,
) -> Result<Metric, Breakdown> {
    let metric = Metric::new(operator.scale(x), equations)?;
    let dense = settings.direction == Direction::VariableMetric && x.len() <= DENSE;
    if dense { metric.into_dense(equations) } else { Ok(metric) }
}
