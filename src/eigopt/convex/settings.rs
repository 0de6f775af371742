//! The settings of the method of centers.

use crate::{Error, Result};

/// How far Newton's method goes along its direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StepRule {
    /// To the barrier's minimum on the line.
    Exact,
    /// The damped step of Nesterov and Nemirovsky, which needs two or three times as many steps.
    Damped,
}

/// The settings of the method of centers. [`solve`](crate::eigopt::solve) uses the defaults.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Centers {
    /// Whether to follow the tangent of the path of centers to the next level. Default: true.
    pub predictor: bool,
    /// Without the predictor, the share of the old level kept at each step, in (0, 1). Default: 0.001.
    pub theta: f64,
    /// The weight of the objective's blocks in the barrier, at least 1. Default: enough to match the constraints.
    pub weight: Option<f64>,
    /// Default: [`StepRule::Exact`].
    pub step_rule: StepRule,
}

impl Default for Centers {
    fn default() -> Self {
        Self { predictor: true, theta: 1e-3, weight: None, step_rule: StepRule::Exact }
    }
}

impl Centers {
    pub(super) fn validate(&self) -> Result<()> {
        if !(self.theta > 0.0 && self.theta < 1.0) {
            return Err(Error::invalid("theta", "it must lie between 0 and 1"));
        }
        if self.weight.is_some_and(|weight| !(weight >= 1.0 && weight.is_finite())) {
            return Err(Error::invalid("weight", "it must be a finite number, at least 1"));
        }
        Ok(())
    }
}
