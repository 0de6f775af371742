//! Climbing from a frequency to the nearest local maximum of the gain.
//!
//! The iteration interpolates 1/gain² as a function of ω². For one resonance that is exactly a parabola,
//! however light its damping, and it has a slope at ω = 0, where the gain itself is flat.

use super::{Band, Peak, Response};

#[derive(Clone, Copy)]
struct Sample {
    peak: Peak,
    t: f64,
    depth: f64,
    slope: f64,
}

fn sample(response: &mut Response, t: f64, band: Band, unit: Option<f64>) -> Sample {
    let w = t.sqrt().max(band.low).min(band.high);
    let gain = response.gain(w, 1e-4);
    let depth = (unit.unwrap_or(gain) / gain).powi(2);
    let slope = -depth * response.slope() / (gain * w);
    Sample { peak: Peak { gain, frequency: w }, t, depth, slope }
}

/// The least point of the cubic through two samples, if it has one.
fn cubic(a: &Sample, b: &Sample) -> Option<f64> {
    let span = b.t - a.t;
    let bend = a.slope + b.slope - 3.0 * (b.depth - a.depth) / span;
    let root = (bend * bend - a.slope * b.slope).sqrt().copysign(span);
    Some(b.t - span * (b.slope + root - bend) / (b.slope - a.slope + 2.0 * root)).filter(|t| t.is_finite())
}

/// Starts at `w`, where `width` is the distance to the nearest pole, and stays in the positive, finite `band`.
/// It ends when the gain can rise by no more than the fraction `tolerance`, or with `None` at a point
/// that `is_known`, given whether the gain rises there, to lie on the flank of an earlier peak.
pub(super) fn climb(
    response: &mut Response,
    w: f64,
    width: f64,
    band: Band,
    tolerance: f64,
    is_known: impl Fn(Peak, bool) -> bool,
) -> Option<Peak> {
    let mut best = sample(response, w.max(band.low).min(band.high).powi(2), band, None);
    let (unit, mut reach) = (best.peak.gain, 2.0 * best.peak.frequency * width);
    let mut curvature = 2.0 / (reach * reach);
    // A sample on the far side of the peak, once there is one.
    let mut beyond: Option<Sample> = None;
    for count in 0..40 {
        if is_known(best.peak, best.slope < 0.0) {
            return None;
        }
        let promise = if curvature > 0.0 { best.slope.powi(2) / curvature } else { f64::INFINITY };
        let flat = (best.slope * reach).abs() <= tolerance * best.depth;
        if flat || !best.slope.is_finite() || (count > 0 && promise <= 4.0 * tolerance * best.depth) {
            break;
        }
        let t = if let Some(far) = &beyond {
            let share = cubic(&best, far).map_or(0.3, |t| (t - best.t) / (far.t - best.t));
            best.t + (far.t - best.t) * if share > 0.0 && share < 0.9 { share.max(1e-4) } else { 0.3 }
        } else {
            let length = if curvature > 0.0 { (best.slope / curvature).abs() } else { reach };
            let shortest = if count == 0 { 1e-5 * reach } else { 0.0 };
            (best.t - length.max(shortest).min(reach).copysign(best.slope)).max(0.01 * best.t)
        };
        let t = t.max(band.low.powi(2)).min(band.high.powi(2));
        if (t - best.t).abs() <= 4.0 * f64::EPSILON * t {
            break;
        }
        let next = sample(response, t, band, Some(unit));
        curvature = (next.slope - best.slope) / (next.t - best.t);
        reach = reach.max(4.0 * (next.t - best.t).abs());
        if next.depth <= best.depth {
            if next.slope * best.slope < 0.0 {
                beyond = Some(best);
            }
            best = next;
        } else {
            // A secant across a valley says nothing of the curvature at the top.
            curvature = curvature.min(2.0 * (next.depth - best.depth) / (next.t - best.t).powi(2));
            if next.depth - best.depth <= 1e-14 * best.depth {
                break;
            }
            beyond = Some(next);
        }
    }
    Some(best.peak)
}
