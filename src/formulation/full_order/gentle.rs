//! Near the optimum a controller's fastest poles run to infinity, where a feedthrough does their work.

use crate::linalg::C64;
use crate::lti::{StateSpace, Time};

/// Poles are parted only where one is this many times faster than the next.
const GAP: f64 = 3.0;

/// How fast a pole is. In discrete time the fastest is z = −1, which rings at the Nyquist frequency.
fn speed(pole: C64, time: Time) -> f64 {
    if time.is_discrete() { (pole - 1.0).norm() / (pole + 1.0).norm() } else { pole.norm() }
}

/// The speeds of a system's poles, the fastest first.
fn speeds(system: &StateSpace) -> Vec<f64> {
    let poles = system.poles().unwrap_or_default();
    let mut speeds: Vec<_> = poles.into_iter().map(|pole| speed(pole, system.time)).collect();
    speeds.sort_by(|a, b| b.total_cmp(a));
    speeds
}

pub(super) fn top_speed(system: &StateSpace) -> f64 {
    speeds(system).first().copied().unwrap_or(0.0)
}

/// The controller with its fastest group of poles replaced by their steady gain, if they are faster than `least`.
pub(super) fn without_fastest(controller: &StateSpace, least: f64) -> Option<StateSpace> {
    let speeds = speeds(controller);
    let next = speeds.iter().skip(1).chain([&0.0]);
    let (slowest, _) = speeds.iter().zip(next).find(|(speed, next)| **speed > GAP * **next)?;
    let cut = Some(slowest / GAP.sqrt()).filter(|_| *slowest > least)?;
    let (fast, slow) = controller.split(|pole| speed(pole, controller.time) > cut)?;
    Some(StateSpace { d: slow.d + fast.steady_gain()?, ..slow })
}
