//! The settings of the method of centers and of the ellipsoid method.

use std::ops::RangeInclusive;

use crate::{Error, Result};

/// Below these Newton decrements a step's gain is lost in rounding; above them a center gives poor bounds.
const CENTERING: RangeInclusive<f64> = 1e-6..=0.6;
/// A larger ellipsoid rounds its center by more than the width that it must shrink to.
const LARGEST_RADIUS: f64 = 1e6;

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
    /// How far the first level lies above the objective at the first feasible point, which is 1 in (91).
    /// Positive. Default: the size of that value, or the objective's natural size if that is more.
    pub headroom: Option<f64>,
    /// The Newton decrement at which a point counts as a center, from 1e-6 to 0.6. Default: 0.6 with the
    /// predictor, and 0.01 without.
    pub centering: Option<f64>,
    /// Whether to add the term to the barrier that gives an unbounded level set a center. Without it, such a set
    /// stalls the run. Default: true.
    pub trace_term: bool,
}

impl Default for Centers {
    fn default() -> Self {
        Self {
            predictor: true,
            theta: 1e-3,
            weight: None,
            step_rule: StepRule::Exact,
            headroom: None,
            centering: None,
            trace_term: true,
        }
    }
}

impl Centers {
    /// The method as Boyd and El Ghaoui state it, with the values of their first experiment (§7.3). The others
    /// change `theta` and `step_rule`. It needs bounded level sets, and two or three times the default's steps.
    pub fn paper() -> Self {
        Self {
            predictor: false,
            theta: 1e-3,
            weight: Some(1.0),
            step_rule: StepRule::Exact,
            headroom: Some(1.0),
            centering: Some(1e-3),
            trace_term: false,
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
        if !(self.theta > 0.0 && self.theta < 1.0) {
            return Err(Error::invalid("theta", "it must lie between 0 and 1"));
        }
        if self.weight.is_some_and(|weight| !(weight >= 1.0 && weight.is_finite())) {
            return Err(Error::invalid("weight", "it must be a finite number, at least 1"));
        }
        if self.headroom.is_some_and(|headroom| !(headroom > 0.0 && headroom.is_finite())) {
            return Err(Error::invalid("headroom", "it must be a finite number above 0"));
        }
        if self.centering.is_some_and(|centering| !CENTERING.contains(&centering)) {
            let (least, most) = CENTERING.into_inner();
            return Err(Error::invalid("centering", format!("it must lie between {least:e} and {most}")));
        }
        Ok(())
    }
}

/// The settings of the ellipsoid method. [`solve`](crate::eigopt::solve) uses the defaults.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ellipsoid {
    /// Starts from the points x with `‖L⁻¹ (C(x) − C₀) L⁻ᵀ‖ ≤ radius` in the Frobenius norm, where C holds all the
    /// constraints and bounds, and `C₀ = L Lᵀ` is its value at the first strictly feasible point. Above 0, and at
    /// most 1e6. The run gives a lower bound only if the paper's (100) shows that every feasible point is among
    /// these. Default: the outer ellipsoid of the first analytic center.
    pub radius: Option<f64>,
    /// Whether to cut at the best value so far, and to stop on the gap between that and the best bound. Otherwise
    /// both the cut and the gap are those of the present point alone. Default: true.
    pub uses_best: bool,
}

impl Default for Ellipsoid {
    fn default() -> Self {
        Self { radius: None, uses_best: true }
    }
}

impl Ellipsoid {
    /// The method as Boyd and El Ghaoui state it (§7.4), with this [`radius`](Self::radius). Their example starts
    /// from `‖P − I‖ ≤ √12` with `C₀ = 0.99 I`, which is a radius of √12/0.99.
    pub fn paper(radius: f64) -> Self {
        Self { radius: Some(radius), uses_best: false }
    }

    pub(super) fn validate(&self) -> Result<()> {
        if self.radius.is_some_and(|radius| !(radius > 0.0 && radius <= LARGEST_RADIUS)) {
            return Err(Error::invalid(
                "radius",
                format!("it must be above 0, and at most {LARGEST_RADIUS:e}"),
            ));
        }
        Ok(())
    }
}
