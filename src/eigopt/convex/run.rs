//! The record of one run: the best point and bound, the counts, and the reasons to stop.

use crate::eigopt::{Observer, Progress, Status, Stop};
use crate::linalg::Mat;

/// What is known about a problem, in its own variables and blocks.
#[derive(Default)]
pub struct Findings {
    /// The best strictly feasible point, and its value.
    pub best: Option<(Vec<f64>, f64)>,
    pub bound: Option<f64>,
    /// A bound on the points near the path only. No status rests on it.
    pub nearby: Option<f64>,
    pub dual: Vec<Mat>,
    pub multiplicity: Vec<usize>,
    pub ray: Option<Vec<f64>>,
}

impl Findings {
    pub fn value(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.1)
    }

    /// Keeps a strictly feasible point if none so far is better.
    pub fn offer(&mut self, x: &[f64], value: f64) {
        if value.is_finite() && value <= self.value() {
            self.best = Some((x.to_vec(), value));
            self.bound = self.bound.filter(|bound| !self.refutes(*bound));
            self.nearby = self.nearby.filter(|bound| !self.refutes(*bound));
        }
    }

    /// Keeps a bound, with its dual matrices, if it is the best so far.
    pub fn raise(&mut self, bound: f64, dual: Vec<Mat>) {
        if self.bound.is_none_or(|best| bound >= best) && !self.refutes(bound) {
            (self.bound, self.dual) = (Some(bound), dual);
        }
    }

    /// Likewise for a bound on nearby points.
    pub fn raise_nearby(&mut self, bound: f64, dual: Vec<Mat>) {
        if [self.bound, self.nearby].iter().flatten().all(|best| bound >= *best) && !self.refutes(bound) {
            self.nearby = Some(bound);
            if self.bound.is_none() {
                self.dual = dual;
            }
        }
    }

    /// Whether the best point shows that rounding spoiled a bound, which must then be dropped, not trimmed.
    fn refutes(&self, bound: f64) -> bool {
        bound - self.value() > 1e-12 * bound.abs()
    }

    /// The proved gap.
    pub fn gap(&self) -> f64 {
        self.value() - self.bound.unwrap_or(f64::NEG_INFINITY)
    }
}

pub struct Run<'a> {
    pub stop: &'a Stop,
    observer: &'a mut dyn Observer,
    /// The most iterations, unless `stop` says otherwise.
    pub limit: usize,
    pub iterations: usize,
    pub newton_steps: usize,
    pub evaluations: usize,
    pub history: Vec<f64>,
    pub warnings: Vec<String>,
}

impl<'a> Run<'a> {
    pub fn new(stop: &'a Stop, observer: &'a mut dyn Observer) -> Self {
        let (history, warnings) = (Vec::new(), Vec::new());
        Self { stop, observer, limit: 500, iterations: 0, newton_steps: 0, evaluations: 0, history, warnings }
    }

    pub fn tolerance(&self) -> f64 {
        self.stop.tolerance.unwrap_or(1e-8)
    }

    /// The gap that counts as solved. Near a value of zero it is relative to a millionth of the objective's unit.
    pub fn target(&self, value: f64, unit: f64) -> f64 {
        self.tolerance() * value.abs().max(1e-6 * unit)
    }

    /// The gap that counts as solved once rounding has stopped a run, as it does when the optimum is zero.
    pub fn enough(&self, value: f64, unit: f64) -> f64 {
        let near_zero = self.tolerance() * unit;
        if value.abs() <= near_zero { near_zero } else { self.target(value, unit) }
    }

    pub fn check_time(&self) -> Result<(), Status> {
        if self.stop.is_late() { Err(Status::Limit) } else { Ok(()) }
    }

    /// Whether another iteration may begin.
    pub fn check_budget(&self) -> Result<(), Status> {
        if self.iterations >= self.stop.iterations.unwrap_or(self.limit) {
            Err(Status::Limit)
        } else {
            self.check_time()
        }
    }

    /// Ends an iteration, and shows it to the observer.
    pub fn report(&mut self, findings: &Findings) -> Result<(), Status> {
        let value = findings.value();
        self.iterations += 1;
        self.history.extend(value.is_finite().then_some(value));
        let progress = Progress {
            iteration: self.iterations,
            value,
            lower_bound: findings.bound.map(|bound| bound.min(value)),
        };
        if self.observer.observe(&progress).is_break() { Err(Status::Interrupted) } else { Ok(()) }
    }
}
