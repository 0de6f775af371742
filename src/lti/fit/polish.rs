//! Least squares over a model's poles, B and delay, by Levenberg and Marquardt's method.
//!
//! C and D are solved for again after each step, and are not damped in it. That makes it a variable projection, which
//! does not crawl where modes nearly cancel.

use super::equations::{Slopes, advance, solve_damped};
use super::modes::{Kind, Modes, Pole, basis};
use super::target::Target;
use crate::linalg::{C64, Mat, blocks};

const FIRST_DAMPING: f64 = 1e-4;
const MOST_DAMPING: f64 = 1e4;
/// The damping falls by this factor after a step that helps, and rises by it after one that does not.
const DAMPING_FACTOR: f64 = 8.0;
/// A misfit this small is rounding.
const ROUNDING: f64 = 1e-14;
/// A pole is moved by this share to see whether it stands at a limit.
const NUDGE: f64 = 1e-9;

/// When to stop: after so many steps, or after two in a row that each gain less than this share.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub steps: usize,
    pub gain: f64,
}

/// A model and its misfit.
#[derive(Clone)]
pub(super) struct Polished {
    pub model: Modes,
    pub misfit: f64,
}

pub(super) fn polish(target: &Target, model: Modes, is_delay_free: bool, effort: Effort) -> Polished {
    let misfit = with_best_outputs(target, model.clone()).misfit;
    let mut now = with_best_outputs(target, confined(target, model, misfit));
    let (mut damping, mut slow) = (FIRST_DAMPING, 0);
    for _ in 0..effort.steps {
        if now.misfit <= ROUNDING || slow == 2 {
            break;
        }
        let Some(next) = step(target, &now, is_delay_free, &mut damping) else { break };
        slow = if next.misfit > (1.0 - effort.gain) * now.misfit { slow + 1 } else { 0 };
        now = next;
    }
    now
}

/// A better model, unless no damping gives one.
fn step(target: &Target, now: &Polished, is_delay_free: bool, damping: &mut f64) -> Option<Polished> {
    let (linear, curvature, descent) = linearized(target, &now.model, is_delay_free);
    let is_held = held(target, now, &descent.as_slice()[linear..]);
    while *damping < MOST_DAMPING {
        let share = |k: usize| match k.checked_sub(linear) {
            None => 0.0,
            Some(k) if is_held[k] => f64::INFINITY,
            Some(_) => *damping,
        };
        let trial = solve_damped(&curvature, &descent, share).map(|change| moved(&now.model, &change));
        let trial = trial.map(|model| with_best_outputs(target, confined(target, model, now.misfit)));
        if let Some(next) = trial.filter(|next| next.misfit < now.misfit) {
            *damping /= DAMPING_FACTOR;
            return Some(next);
        }
        *damping = (*damping * DAMPING_FACTOR).max(ROUNDING);
    }
    None
}

/// The slopes in every C and in D.
fn output_slopes(model: &Modes) -> Slopes {
    let mut slopes = Slopes::default();
    (0..model.modes.len()).for_each(|place| slopes.push_outputs(model, place));
    slopes.push_feedthrough(model);
    slopes
}

fn with_best_outputs(target: &Target, model: Modes) -> Polished {
    let (basis, data, slopes) =
        (basis(target, &model.poles(), false), target.advanced(model.delay), output_slopes(&model));
    let residual = &data - model.response(target, &basis);
    let change = solve_damped(&slopes.curvature(&basis), &slopes.against(&basis, &residual), |_| 0.0);
    let better = change.map(|change| moved(&model, &change)).map(|model| {
        let misfit = (&data - model.response(target, &basis)).norm();
        Polished { model, misfit }
    });
    let misfit = residual.norm().min(f64::INFINITY);
    better.filter(|better| better.misfit < misfit).unwrap_or(Polished { model, misfit })
}

/// The number of unknowns in C and D, and the normal equations. Then come each mode's B and pole, and the delay.
fn linearized(target: &Target, model: &Modes, is_delay_free: bool) -> (usize, Mat, Mat) {
    let mut slopes = output_slopes(model);
    let linear = slopes.unknowns;
    for (first, mode) in model.placed() {
        let ((states, inputs), squares) = (mode.b.shape(), model.order() + 1 + first);
        let columns: Vec<_> = (0..states).map(|q| &mode.c * mode.pole.pattern(q)).collect();
        for (input, k) in (0..inputs).flat_map(|input| (0..states).map(move |k| (input, k))) {
            let term =
                |own: &Mat| Mat::from_fn(own.nrows(), inputs, |i, j| f64::from(j == input) * own[(i, k)]);
            slopes.push((first..).zip(columns.iter().map(term)));
        }
        if !mode.pole.is_chain() {
            slopes.push((0..states).map(|q| (squares + q, mode.residue(q))));
        }
        if mode.pole.kind == Kind::Pair {
            slopes.push([(squares, mode.residue(1)), (squares + 1, -mode.residue(0))]);
        }
    }
    let basis = basis(target, &model.poles(), true);
    let response = model.response(target, &basis);
    let residual = target.advanced(model.delay) - &response;
    let (curvature, descent) = (slopes.curvature(&basis), slopes.against(&basis, &residual));
    if !is_delay_free {
        return (linear, curvature, descent);
    }
    let lag = target.times(&response, |k| C64::new(0.0, -target.frequencies[k]));
    let (cross, number) = (slopes.against(&basis, &lag), |value| Mat::from_element(1, 1, value));
    let curvature = blocks(&[&[&curvature, &cross], &[&cross.transpose(), &number(lag.norm_squared())]]);
    (linear, curvature, blocks(&[&[&descent], &[&number(lag.dot(&residual))]]))
}

/// The ways in which a pole can move.
fn directions(pole: &Pole) -> &'static [C64] {
    &[C64::ONE, C64::I][..if pole.is_chain() { 0 } else { pole.states() }]
}

/// Whether each unknown after C and D stands at a limit that the descent would cross.
fn held(target: &Target, now: &Polished, descent: &[f64]) -> Vec<bool> {
    let mut held = Vec::new();
    for mode in &now.model.modes {
        held.resize(held.len() + mode.b.len(), false);
        for direction in directions(&mode.pole) {
            let nudge = direction * (NUDGE * mode.pole.at.norm()).copysign(descent[held.len()]);
            let end = target.plane.confined(mode.pole.at + nudge, mode.pole.is_unstable, now.misfit);
            held.push(((end - mode.pole.at) / nudge).re < 0.5);
        }
    }
    held.extend(descent.get(held.len()).map(|slope| now.model.delay == 0.0 && *slope < 0.0));
    held
}

/// The model after a step, which may end after C and D, or before the delay.
fn moved(model: &Modes, step: &Mat) -> Modes {
    let (mut model, mut step) = (model.clone(), step.iter().copied());
    model
        .modes
        .iter_mut()
        .map(|mode| &mut mode.c)
        .chain(&mut model.d)
        .for_each(|own| advance(own, &mut step));
    for mode in &mut model.modes {
        advance(&mut mode.b, &mut step);
        mode.pole.at += directions(&mode.pole).iter().zip(&mut step).map(|(way, far)| way * far).sum::<C64>();
    }
    model.delay = (model.delay + step.next().unwrap_or(0.0)).max(0.0);
    model
}

fn confined(target: &Target, mut model: Modes, misfit: f64) -> Modes {
    for pole in model.modes.iter_mut().map(|mode| &mut mode.pole).filter(|pole| !pole.is_chain()) {
        pole.at = target.plane.confined(pole.at, pole.is_unstable, misfit);
    }
    model
}
