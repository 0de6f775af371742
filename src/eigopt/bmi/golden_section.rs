//! The line search of the paper's §3.2: golden sections with parabolic interpolation, on values alone.

/// A step, and the change of the function there.
pub(super) type Probe = (f64, f64);

const GOLDEN: f64 = 0.381_966;
/// The factor by which a step grows or shrinks until a minimum is bracketed, and the most times that it does.
const STRIDE: f64 = 3.0;
const MOST_STRIDES: usize = 40;
const MOST_SECTIONS: usize = 12;
/// The search ends when a convex function could fall by no more than this share of what it has.
const ACCURACY: f64 = 0.2;

/// The lowest point found of a function that is 0 at the step 0 and falls from there, with steps of at most `room`.
/// `None` if no step lowers it. A change under `enough` ends the search at once.
pub(super) fn line_minimum(
    (first, room): (f64, f64),
    enough: f64,
    mut change: impl FnMut(f64) -> f64,
) -> Option<Probe> {
    let mut probe = |step: f64| (step, change(step));
    let (mut left, mut best) = ((0.0, 0.0), probe(first.min(room)));
    let mut right = None;
    for _ in 0..MOST_STRIDES {
        if best.1 >= 0.0 {
            (right, best) = (Some(best), probe(best.0 / STRIDE));
        } else if right.is_none() && best.0 < room && best.1 >= enough {
            match probe(room.min(STRIDE * best.0)) {
                further if further.1 < best.1 => (left, best) = (best, further),
                further => right = Some(further),
            }
        } else {
            break;
        }
    }
    let Some(mut right) = right.filter(|_| best.1 < 0.0) else { return (best.1 < 0.0).then_some(best) };
    for _ in 0..MOST_SECTIONS {
        if best.1 < enough || hope(left, best, right) <= -ACCURACY * best.1 {
            break;
        }
        let mut trial = probe(section(left, best, right));
        if trial.1 < best.1 {
            std::mem::swap(&mut trial, &mut best);
        }
        *(if trial.0 < best.0 { &mut left } else { &mut right }) = trial;
    }
    Some(best)
}

/// How far below the middle one of three points a convex function can be between the outer two.
fn hope(left: Probe, best: Probe, right: Probe) -> f64 {
    let ratio = (right.0 - best.0) / (best.0 - left.0);
    ((left.1 - best.1) * ratio).max((right.1 - best.1) / ratio)
}

/// The parabola's least point if it is well inside the wider side, or else that side's golden section.
fn section(left: Probe, best: Probe, right: Probe) -> f64 {
    let (p, q, rise_p, rise_q) = (left.0 - best.0, right.0 - best.0, left.1 - best.1, right.1 - best.1);
    let vertex = 0.5 * (rise_p * q * q - rise_q * p * p) / (rise_p * q - rise_q * p);
    let wider = if q > -p { q } else { p };
    best.0 + if (0.1..0.9).contains(&(vertex / wider)) { vertex } else { GOLDEN * wider }
}
