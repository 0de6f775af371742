//! A stabilizing gain for a plant with many u and y.

use std::ops::ControlFlow;

use super::space::GainSpace;
use crate::formulation::{CenterPath, Regulators};
use crate::linalg::{self, Mat};
use crate::synthesis::found::Work;
use crate::synthesis::goals::Quantity;
use crate::synthesis::task::shifted_plant;

/// Control is made cheaper while each regulator leaves no more than this share of the last one's norm.
const FALLING: f64 = 0.7;
/// Rounding can end a series whose norm is still falling to zero. Within this factor of the target, a millionth of the
/// open loop's usual gain, nothing that a descent could gain would matter.
const NEARLY_ZERO: f64 = 1e3;
/// The most shifts, and the steps under each. More steps follow each shift further, to a higher gain.
const SHIFTS: usize = 200;
const STEPS: usize = 5;
/// A shift lies this share of the abscissa, or of the usual rate, beyond the abscissa. Nearer sees more of the worst
/// pole, and is less smooth.
const SHIFT_SHARE: f64 = 0.2;
/// After each shift that gains nothing the next lies nearer, and after this many the poles are left where they are.
const IDLE_SHIFTS: usize = 5;
/// A gain beyond its bound is scaled by this, at most so many times. Nearer 1 ends nearer the bound.
const SHRINK: f64 = 0.9;
const SHRINKINGS: i32 = 100;
/// The poles must lie this many stability margins inside the boundary.
const MARGINS: f64 = 2.0;

pub(super) struct Regulator {
    pub gain: Mat,
    /// Whether its norm counts as zero.
    pub is_optimal: bool,
}

/// Where the gain is a state feedback: one whose norm counts as zero, or else the gentlest.
pub(super) fn regulator(space: &GainSpace<'_>, work: &mut Work) -> Option<Regulator> {
    let (task, mut gentlest, mut nearly) = (space.task, None, None);
    let frequencies: Vec<_> = task.scales.by_frequency.iter().map(|own| own.frequency).collect();
    for series in Regulators::new(&space.plant, &frequencies)?.series() {
        let mut last = f64::INFINITY;
        for gain in series.take_while(|gain| space.keeps_wider_bound(gain) && task.watch.stopped().is_none())
        {
            work.evaluations += 1;
            let Some(norm) = space.norm(&gain).filter(|norm| *norm < FALLING * last) else { break };
            if norm <= task.target().exp() {
                return Some(Regulator { gain, is_optimal: true });
            }
            if norm <= NEARLY_ZERO * task.target().exp() {
                nearly.get_or_insert(Regulator { gain: gain.clone(), is_optimal: true });
            }
            last = norm;
            gentlest.get_or_insert(gain);
        }
    }
    nearly
        .or(gentlest.filter(|gain| space.keeps_bound(gain)).map(|gain| Regulator { gain, is_optimal: false }))
}

/// Lowers the norm of the loop shifted left, and lets the shift follow the poles until they are stable. If the
/// abscissa is the objective, it goes on as far as it can. The default start is the zero gain.
pub(super) fn push_poles(space: &GainSpace<'_>, start: Option<Mat>, work: &mut Work) -> Mat {
    let (task, (rows, columns)) = (space.task, space.plant.gain_shape());
    let is_objective = task.minimized() == Some(Quantity::Growth);
    let enough = if is_objective { f64::NEG_INFINITY } else { -MARGINS * task.margin() };
    let mut gain = start.unwrap_or_else(|| Mat::zeros(rows, columns));
    let (mut best, mut least, mut idle) = (gain.clone(), f64::INFINITY, 0);
    for _ in 0..SHIFTS {
        let Some(growth) = growth(space, &gain).filter(|_| space.keeps_bound(&gain)) else { break };
        if growth < least {
            (best, least, idle) = (gain.clone(), growth, 0);
        }
        idle += 1;
        if growth < enough || idle > IDLE_SHIFTS || task.watch.step(f64::INFINITY).is_break() {
            break;
        }
        let shift = growth + SHIFT_SHARE * growth.abs().max(task.pole_unit()) / idle.pow(2) as f64;
        let Some(mut path) = CenterPath::new(&shifted_plant(&space.plant, &gain, shift), &gain) else {
            break;
        };
        path.center(1.0, STEPS, |_| ControlFlow::Continue(()));
        work.evaluations += path.evaluations;
        gain = within_bound(space, path.gain());
    }
    best
}

/// Scales a gain back under the bound. At a high gain, that scales the poles alike.
fn within_bound(space: &GainSpace<'_>, gain: Mat) -> Mat {
    let mut smaller = (0..SHRINKINGS).map(|times| &gain * SHRINK.powi(times));
    smaller.find(|gain| space.keeps_bound(gain)).unwrap_or(gain)
}

/// How far the worst pole lies beyond the boundary.
fn growth(space: &GainSpace<'_>, gain: &Mat) -> Option<f64> {
    let (time, poles) = (space.plant.time, linalg::eigenvalues(&space.plant.close(gain).ok()?.a).ok()?);
    Some(time.abscissa(&poles) - time.boundary())
}
