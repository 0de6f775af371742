//! ε-enlarged descent for bilinear matrix inequalities (Thevenet, Noll and Apkarian).
//!
//! [`solve`](super::solve) runs it with the default [`Settings`]; [`minimize`] takes others. The method is local:
//! it proves neither optimality nor infeasibility.

mod bundle;
mod descent;
mod enlargement;
mod explicit;
mod golden_section;
mod merit;
mod metric;
mod operator;
mod proximal;
mod spectraplex;
mod steepest;
mod tangent;
#[cfg(test)]
mod tests;

pub(crate) use descent::Descent;
pub use explicit::minimize;
pub(super) use explicit::{Restart, restarted};
#[cfg(test)]
pub(crate) use operator::checks;
pub(crate) use operator::{Operator, Scale, svec_rows};

use crate::{Error, Result};

/// How the descent chooses its steps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The rule for a step. Default: [`Direction::VariableMetric`].
    pub direction: Direction,
    /// How constraints enter. Default: [`Constraints::Progress`].
    pub constraints: Constraints,
    /// The most eigenvalues of one block in the tangent program, from 1 to 40. Default: 25, as in the paper.
    pub max_multiplicity: usize,
}

/// The rule for a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Direction {
    /// The tangent program keeps the gaps between the eigenvalues, and measures a step by the curvature of
    /// the Lagrangian.
    #[default]
    VariableMetric,
    /// The paper's algorithm: steepest ε-enlarged descent, with ε chosen by its (19)-(21). A design then works on
    /// the bilinear operators (8) and (11), with every entry of the Lyapunov matrix free.
    Steepest,
}

/// How constraints enter the function that the descent lowers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Constraints {
    /// The progress function (29). Once an iterate is feasible, so are all later ones.
    #[default]
    Progress,
    /// The exact penalty, raised as needed. Iterates may be infeasible; the answer holds to a tolerance.
    Penalty,
}

impl Default for Settings {
    fn default() -> Self {
        Self { direction: Direction::default(), constraints: Constraints::default(), max_multiplicity: 25 }
    }
}

impl Settings {
    pub(crate) fn validate(&self) -> Result<()> {
        if (1..=40).contains(&self.max_multiplicity) {
            return Ok(());
        }
        Err(Error::invalid("max_multiplicity", format!("it is {}; choose 1 to 40", self.max_multiplicity)))
    }
}
