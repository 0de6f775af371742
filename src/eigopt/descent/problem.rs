//! What the descent minimizes: a largest eigenvalue, under limits on others.

use crate::eigopt::Block;

/// The part that a piece plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    /// The objective is the largest of these.
    Objective,
    /// It should end at or below zero, but an iterate may break it at a penalty.
    Constraint,
    /// The problem is undefined a little above zero, so steps slide along it.
    Barrier,
}

/// A block, and the function that it belongs to.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub part: Part,
    /// Pieces follow each other from step to step only within a family.
    pub family: usize,
    pub block: Block,
}

/// The objective, and the largest constraint if that is positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Levels {
    pub objective: f64,
    pub violation: f64,
}

impl Levels {
    /// Constraints are stated this much too tight, so that a point within it meets the true ones.
    pub const SLACK: f64 = 2e-7;

    pub fn is_feasible(self) -> bool {
        self.violation <= 0.5 * Self::SLACK
    }

    /// The exact penalty function.
    pub fn merit(self, penalty: f64) -> f64 {
        self.objective + penalty * self.violation
    }

    /// Orders results: feasible ones by their objective, then the others by their violation.
    pub fn compare(self, other: Self) -> std::cmp::Ordering {
        let miss = |levels: Self| if levels.is_feasible() { 0.0 } else { levels.violation };
        miss(self).total_cmp(&miss(other)).then(self.objective.total_cmp(&other.objective))
    }
}

/// One instance serves one start.
pub(crate) trait Nonsmooth: Send {
    /// `None` outside the domain, or once the objective is known to be above `cutoff`.
    fn evaluate(&mut self, x: &[f64], cutoff: f64) -> Option<Levels>;

    /// The pieces near the top at the last `x`, each function's highest first. If the evaluation gave `None`,
    /// only the barriers.
    fn pieces(&mut self) -> Vec<Piece>;

    /// Whether the last evaluation stands after a thorough look. If not, the next one knows better.
    fn confirm(&mut self) -> bool;
}
