//! What every method gives back.

use super::design::{Design, Solver};
use crate::eigopt::Status;

#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    pub iterations: usize,
    pub evaluations: usize,
}

impl std::ops::AddAssign for Work {
    fn add_assign(&mut self, more: Self) {
        self.iterations += more.iterations;
        self.evaluations += more.evaluations;
    }
}

/// The best parameters that a search found. They are measured and certified afterwards.
pub(super) struct Found {
    /// `None` if nothing stabilized the plants.
    pub x: Option<Vec<f64>>,
    pub status: Status,
    pub solver: Solver,
    /// What Riccati equations showed of the problem that was searched.
    pub lower_bound: Option<f64>,
    pub work: Work,
    pub history: Vec<f64>,
    pub warnings: Vec<String>,
    /// The least distance beyond the stability boundary that any start reached, where the method says.
    pub least_growth: f64,
}

impl Found {
    pub fn nothing(work: Work) -> Self {
        let (history, warnings) = (Vec::new(), Vec::new());
        Self {
            x: None,
            status: Status::NotFound,
            solver: Solver::Search,
            lower_bound: None,
            work,
            history,
            warnings,
            least_growth: f64::INFINITY,
        }
    }

    pub fn at(x: Vec<f64>, status: Status, history: Vec<f64>, work: Work) -> Self {
        Self { x: Some(x), status, history, ..Self::nothing(work) }
    }

    /// `design` with this search's status, work and warnings. `stopped` is why it was cut short, if it was.
    pub fn annotate(&self, mut design: Design, stopped: Option<Status>) -> Design {
        let status = match (design.met, self.status) {
            (true, Status::NotFound) => stopped.unwrap_or(Status::Stalled),
            (is_met, status) => stopped.unwrap_or(if is_met { status } else { Status::NotFound }),
        };
        design.warnings.splice(0..0, self.warnings.clone());
        let Work { iterations, evaluations } = self.work;
        Design {
            status,
            solver: self.solver,
            iterations,
            evaluations,
            history: self.history.clone(),
            ..design
        }
    }
}
