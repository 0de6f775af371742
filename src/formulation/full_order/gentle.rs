//! Near the optimum a controller's fastest poles run to infinity, where a feedthrough does their work, and its
//! matrices grow large and cancel.

use crate::linalg::{C64, Mat, Schur, gramian_factors};
use crate::lti::{Balancing, StateSpace, Time};

/// Poles are parted only where one is this many times faster than the next.
const GAP: f64 = 3.0;
/// Other coordinates are worth having if they make the terms of C B this many times smaller.
const CANCELLING: f64 = 30.0;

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

/// The controller in balanced coordinates, if its own make its response a small difference of large terms.
pub(super) fn without_cancellation(controller: &StateSpace) -> Option<StateSpace> {
    let (StateSpace { a, b, c, time, .. }, n) = (controller, controller.order());
    // Any Gramians will do, so its poles are moved until they are all stable.
    let poles = controller.poles().ok()?;
    let usual = poles
        .iter()
        .map(|pole| (pole - time.boundary()).norm())
        .filter(|rate| *rate > 0.0)
        .reduce(f64::min)?;
    let shift = 2.0 * (time.abscissa(&poles) - time.boundary()).max(0.0) + usual;
    let moved = if time.is_discrete() { a / (1.0 + shift) } else { a - Mat::identity(n, n) * shift };
    let [reached, seen] = gramian_factors(&Schur::new(&moved).ok()?, b, c, time.is_discrete());
    let balanced = Balancing::from_factors(controller, &reached, &seen).ok()?.truncated(n);
    let size = |own: &StateSpace| (own.c.abs() * own.b.abs()).norm();
    (CANCELLING * size(&balanced) < size(controller)).then_some(balanced)
}
