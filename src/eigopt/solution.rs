//! What every method takes and returns: stopping rules, progress, and the solution.

use std::ops::ControlFlow;
use std::time::Instant;

use nalgebra::DMatrix;

use crate::{Error, Result};

/// How a warning begins when the constraints had to be loosened.
pub(super) const NO_INTERIOR: &str = "no strictly feasible point was found";

/// A method for a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Centers, then a quadratically convergent local method (Haeberly and Overton).
    Hybrid,
    /// The method of centers (Boyd and El Ghaoui).
    Centers,
    /// The ellipsoid method, as a baseline.
    Ellipsoid,
    /// ε-enlarged descent (Thevenet, Noll and Apkarian). It also takes bilinear programs.
    Descent,
    /// Polak's first-order method, which needs only products with vectors.
    Polak,
    /// Successive quadratic programming (Overton).
    Sqp,
    /// Successive partial linear programming (Overton).
    Splp,
}

impl Algorithm {
    /// The name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        ["hybrid", "centers", "ellipsoid", "descent", "polak", "sqp", "splp"][self as usize]
    }
}

/// Why a method stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The method's optimality test passed.
    Converged,
    /// No further progress was possible, though the test did not pass or a second search found a lower point.
    Stalled,
    /// The iterations or the time ran out.
    Limit,
    /// The observer asked to stop.
    Interrupted,
    /// A checked certificate shows that no point meets the constraints.
    Infeasible,
    /// A checked certificate shows that the objective has no lower bound.
    Unbounded,
    /// No feasible point was found. One may exist.
    NotFound,
}

impl Status {
    /// The name in JSON.
    pub fn name(self) -> &'static str {
        ["converged", "stalled", "limit", "interrupted", "infeasible", "unbounded", "not_found"]
            [self as usize]
    }
}

/// When a method stops.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stop {
    /// The relative accuracy to reach, in (0, 1). Default: the method's own, 1e-8 for most.
    pub tolerance: Option<f64>,
    /// The most iterations. Default: the method's own.
    pub iterations: Option<usize>,
    /// When to give up and return the best point. Default: never.
    pub deadline: Option<Instant>,
}

impl Stop {
    pub(crate) fn validate(&self) -> Result<()> {
        if self.tolerance.is_some_and(|tolerance| !(tolerance > 0.0 && tolerance < 1.0)) {
            return Err(Error::invalid("tolerance", "it is relative, so it must lie between 0 and 1"));
        }
        Ok(())
    }

    pub(crate) fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}

/// The state of a method after an iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The iterations so far.
    pub iteration: usize,
    /// The objective now; infinite before the first feasible point.
    pub value: f64,
    /// The best lower bound so far.
    pub lower_bound: Option<f64>,
}

/// Sees each iteration, and may ask to stop. A closure is one, and `()` ignores everything.
pub trait Observer {
    /// `Break` ends the run with the best point so far.
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()>;
}

impl Observer for () {
    fn observe(&mut self, _: &Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<F: FnMut(&Progress) -> ControlFlow<()>> Observer for F {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self(progress)
    }
}

/// The best point that a method found, the evidence for it, and why it stopped.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// Why the method stopped.
    pub status: Status,
    /// The method that ran.
    pub method: Algorithm,
    /// The objective at `x`; `None` if `x` is not feasible.
    pub value: Option<f64>,
    /// The best point.
    pub x: Vec<f64>,
    /// No feasible point has a lower objective.
    pub lower_bound: Option<f64>,
    /// A higher bound that holds only near `x`: where the traces of the inequalities' slacks add up to at most
    /// 1000 times their sum at a late center. Points farther out may be lower. It is given when the minimizers
    /// seem to form an unbounded set, on which no computed dual matrix proves a tight `lower_bound`.
    pub nearby_bound: Option<f64>,
    /// The number of active eigenvalues in each block: those of an eigenvalue cost, then the constraints.
    pub multiplicity: Vec<usize>,
    /// The dual matrix of each block, in the same order. For an infeasible program they are the certificate.
    pub dual: Vec<DMatrix<f64>>,
    /// For an unbounded program, the certificate: from `x` along this direction every point is feasible, and
    /// the objective falls without end.
    pub ray: Option<Vec<f64>>,
    /// Outer iterations. One whose step was rejected, or did not lower the value, counts too.
    pub iterations: usize,
    /// Newton steps: toward analytic centers, along their path, toward a certificate, and `Hybrid`'s local ones.
    pub newton_steps: usize,
    /// Evaluations of the objective.
    pub evaluations: usize,
    /// The objective after each iteration. A rejected step repeats it.
    pub history: Vec<f64>,
    /// Fallbacks, and reasons to distrust the result.
    pub warnings: Vec<String>,
}

impl Solution {
    /// A solution at `x` with nothing known about it yet.
    pub(crate) fn new(method: Algorithm, status: Status, x: Vec<f64>) -> Self {
        Self {
            status,
            method,
            value: None,
            x,
            lower_bound: None,
            nearby_bound: None,
            multiplicity: Vec::new(),
            dual: Vec::new(),
            ray: None,
            iterations: 0,
            newton_steps: 0,
            evaluations: 0,
            history: Vec::new(),
            warnings: Vec::new(),
        }
    }
}
