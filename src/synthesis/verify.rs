//! Checking a stored design again, with none of the search's code.

use super::{Design, Job};
use crate::{Error, Result};

/// One claim of a design, and whether it stands.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// What the design claims.
    pub claim: String,
    /// Whether that is so.
    pub holds: bool,
    /// What was found.
    pub detail: String,
}

/// The result of checking a design.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether every check holds.
    pub verified: bool,
    /// The objective, measured again.
    pub value: Option<f64>,
    /// Each claim.
    pub checks: Vec<Check>,
}

/// Measures a design again on the plants of `job`, and checks its certificates.
///
/// For a design that did not come from a job, `job` has only the plants and no goals.
pub fn verify(_job: &Job, _design: &Design) -> Result<Verdict> {
    Err(Error::invalid("SCAFFOLD", "not written yet"))
}
