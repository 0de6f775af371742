//! What to tell the user when nothing was found.

use super::problem::Problem;
use super::settings::Method;
use super::task::Task;
use crate::digits::short;
use crate::eigopt::Status;
use crate::formulation::Cancellation;
use crate::lti::{FixedMode, Plant};

pub(super) const OUT_OF_TIME: &str = "no stabilizing controller was found: the time ran out before one was found and measured; raise the time limit";

pub(super) const INTERRUPTED: &str =
    "no stabilizing controller was found: the search was interrupted before it had one; let it run longer";

pub(super) const INFINITE_H2: &str = "the H2 norm is infinite: no controller of this structure makes the loop's feedthrough D11 + D12 (I − K D22)⁻¹ K D21 zero";

/// Why no controller can stabilize a plant of `problem` by this margin, if that is so.
pub(super) fn fixed_mode(problem: &Problem, margin: f64) -> Option<String> {
    let fixed = |plant: &Plant| Some(describe(&plant.dense().fixed_mode(margin)?, &plant.labels.name));
    problem.scenarios.iter().find_map(fixed)
}

/// Why no controller can stabilize the plant called `name`.
pub(super) fn describe(&FixedMode { pole, is_unreached, distance }: &FixedMode, name: &str) -> String {
    let fault = if is_unreached { "no input u reaches" } else { "no output y sees" };
    let place =
        if pole.im == 0.0 { short(pole.re) } else { format!("{} ± {}j", short(pole.re), short(pole.im)) };
    format!(
        "no stabilizing controller was found: {fault} the pole at {place} of {name}, which is not stable; a relative change of {distance:.0e} in the plant makes that exact, and then no controller of any order can move it"
    )
}

/// Why no controller is reported. `abscissa` is the least distance beyond the boundary that any start reached.
pub(super) fn why_none(task: &Task<'_>, abscissa: f64) -> String {
    match task.cancellation {
        _ if task.watch.stopped() == Some(Status::Limit) && abscissa == f64::INFINITY => {
            return OUT_OF_TIME.into();
        }
        _ if task.watch.stopped() == Some(Status::Interrupted) => return INTERRUPTED.into(),
        Cancellation::Impossible => {
            return INFINITE_H2.into();
        }
        Cancellation::NoneFound => {
            return "no controller with a finite H2 norm was found: with D22, not every way to make the loop's feedthrough zero is tried under a structure; free every entry".into();
        }
        _ => {}
    }
    if let Some(reason) = fixed_mode(&task.problem, task.margin()) {
        return reason;
    }
    if task.settings.method != Method::Auto
        && task.problem.scenarios.iter().any(|plant| plant.pade().is_some())
    {
        return "no stabilizing controller was found: this method sees only a Padé model of the delay; use the option `method = auto`".into();
    }
    if abscissa < -task.margin() {
        return "stabilizing controllers were found, but none on which every goal is finite".into();
    }
    let (parameters, time) = (&task.parameters, task.time());
    if parameters.free.is_empty() {
        return "no stabilizing controller was found: no entry is left free by the pattern, the fixed values and the \
                zero feedthrough that an H2 norm needs; free one, or raise the order"
            .into();
    }
    if parameters.tunables.order > parameters.tunables.structure.general_order()
        && abscissa.abs() <= task.margin()
    {
        return "no stabilizing controller was found: a pole stayed on the edge of stability, as an integrator's does \
                when the plant has a zero at zero frequency; try a controller without integral action"
            .into();
    }
    let name = time.abscissa_name();
    let best = if abscissa.is_finite() {
        format!("the least {name} was {}; ", short(abscissa + time.boundary()))
    } else {
        String::new()
    };
    format!("no stabilizing controller was found: {best}one may exist, so try a higher order or more starts")
}
