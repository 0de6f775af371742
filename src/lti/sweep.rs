//! Frequency grids that resolve every resonance and the ripple of a delay, and peaks and integrals over them.
//!
//! A response is analytic out to its nearest pole, so a panel that is narrow beside that distance hides nothing.
//! Panels are octaves, halved until they are narrow enough. Grids for nearby systems therefore share most of
//! their points, and responses at those points can be cached.

use std::f64::consts::PI;
use std::sync::Arc;

use super::{Band, Dataset, Peak, Time};
use crate::linalg::C64;

/// This far beyond its poles, a gain is within about 1e-9 of its limit.
const FAR: f64 = 32768.0;
/// The ratio of a resonant pole's frequency to its decay rate.
const RESONANT: f64 = 3.0;

/// How finely to sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Resolution {
    /// The widest panel, relative to the distance to the nearest root.
    pub ratio: f64,
    /// The most that the longest delay may turn the phase over a panel, in radians.
    pub turn: f64,
    /// The phase lag of that delay, in radians, up to which its ripple is followed.
    pub reach: f64,
}

impl Resolution {
    /// For a reported peak or crossing.
    pub const FINE: Self = Self { ratio: 0.06, turn: 0.4, reach: 1000.0 };
    /// For a reported integral.
    pub const INTEGRAL: Self = Self { ratio: 0.3, turn: 4.0, reach: 10000.0 };
}

/// What shapes a frequency response: its roots in the s-plane, and its longest delay.
#[derive(Clone, Debug)]
pub(crate) struct Features {
    pub(super) roots: Vec<C64>,
    pub delay: f64,
    /// Whether there are shorter delays too, which beat against that one.
    pub(super) has_beats: bool,
    pub(super) time: Time,
    /// The least and the greatest frequency of note.
    pub span: (f64, f64),
    /// A measured plant. Its frequencies are then every grid, and no peak is climbed between them.
    pub data: Option<Arc<Dataset>>,
}

impl Features {
    /// `roots` are poles and zeros in the plane of `time`.
    pub fn new(roots: impl IntoIterator<Item = C64>, delay: f64, time: Time) -> Self {
        let mut roots: Vec<_> = roots.into_iter().map(|root| time.continuous_pole(root)).collect();
        // A long chain of samples turns the phase as a delay does.
        let delay =
            time.dt().map_or(delay, |dt| dt * roots.iter().filter(|root| root.re * dt < -0.5).count() as f64);
        roots.retain(|root| root.im >= 0.0 && root.norm() > 1e-60 && root.norm() < 1e60);
        let top = time.top_frequency();
        let sizes = roots
            .iter()
            .map(|root| root.norm_sqr().sqrt())
            .chain([1.0 / delay, top])
            .filter(|w| w.is_finite());
        let (low, high) = sizes.fold((f64::INFINITY, 0.0), |(low, high), w| (w.min(low), w.max(high)));
        let span = if high > 0.0 { (low.max(1e-16 * high.min(top)), high.min(top)) } else { (1.0, 1.0) };
        Self { roots, delay, has_beats: false, time, span, data: None }
    }

    pub fn of_data(data: &Arc<Dataset>) -> Self {
        let (Band { low, high }, time) = (data.band(), data.time);
        Self {
            roots: Vec::new(),
            delay: 0.0,
            has_beats: false,
            time,
            span: (low, high),
            data: Some(data.clone()),
        }
    }

    /// The same with any number of delays.
    pub fn with_delays(roots: impl IntoIterator<Item = C64>, delays: &[f64], time: Time) -> Self {
        let longest = super::delay::longest(delays);
        Self { has_beats: delays.iter().any(|delay| *delay < longest), ..Self::new(roots, longest, time) }
    }

    /// The finite, positive frequencies that stand for the ends of a band.
    pub fn ends(&self, band: Band) -> (f64, f64) {
        if self.data.is_some() {
            return (band.low.clamp(self.span.0, self.span.1), band.high.clamp(self.span.0, self.span.1));
        }
        let octave = |w: f64| w.log2().round().exp2();
        let high = match band.high.min(self.time.top_frequency()) {
            f64::INFINITY => octave(self.span.1.max(band.low) * FAR),
            high => high.max(octave(self.span.0 / FAR).min(1e-30)),
        };
        (if band.low > 0.0 { band.low.min(high) } else { octave(self.span.0.min(high) / FAR) }, high)
    }

    /// The frequency that `w` stands for: 0 or infinity near the [ends](Self::ends), or else itself.
    pub fn meaning(&self, w: f64, band: Band) -> f64 {
        let (low, high) = self.ends(band);
        match w {
            _ if self.data.is_some() => w,
            _ if band.low == 0.0 && w <= 8.0 * low => 0.0,
            _ if w >= high / 8.0 && band.high.min(self.time.top_frequency()).is_infinite() => f64::INFINITY,
            _ => w,
        }
    }

    /// Rising frequencies from `low` to `high`, both of them included.
    pub fn grid(&self, (low, high): (f64, f64), resolution: Resolution) -> Vec<f64> {
        if let Some(data) = &self.data {
            return data.inside(Band { low, high }).into();
        }
        let (mut grid, mut pending) = (vec![low], Vec::new());
        let mut octave = low.log2().floor().exp2();
        while octave < high {
            pending.push((octave, 2.0 * octave));
            while let Some((left, right)) = pending.pop() {
                let middle = 0.5 * (left + right);
                if right <= low || left >= high {
                    continue;
                } else if self.is_too_wide(middle, right - left, resolution) {
                    pending.extend([(middle, right), (left, middle)]);
                } else {
                    grid.push(right.min(high));
                }
            }
            octave *= 2.0;
        }
        grid
    }

    fn is_too_wide(&self, middle: f64, width: f64, resolution: Resolution) -> bool {
        if middle * self.delay < resolution.reach && width * self.delay > resolution.turn {
            return true;
        }
        if middle < self.span.0 / 16.0 || middle > self.span.1 * 16.0 || width < 1e-9 * middle {
            return false;
        }
        let limit = width / resolution.ratio;
        middle < limit
            || self.roots.iter().any(|root| root.re.powi(2) + (root.im - middle).powi(2) < limit * limit)
    }

    /// A fine grid over a band. Past the delay's reach, it samples two periods of the ripple in each octave.
    pub fn fine_grid(&self, band: Band) -> Vec<f64> {
        let (ends, fine) = (self.ends(band), Resolution::FINE);
        let mut grid = self.grid(ends, fine);
        let mut start = (fine.reach / self.delay).max(ends.0);
        while start < ends.1 {
            grid.extend(self.periods(2.0, start, ends.1));
            start *= 2.0;
        }
        ordered(grid)
    }

    /// Frequencies and weights of a Gauss rule that turns `‖H(jω)‖²` into the square of the H2 norm.
    pub fn quadrature(&self, resolution: Resolution) -> Vec<(f64, f64)> {
        let scale = self.time.dt().unwrap_or(1.0) / PI;
        if let Some(points) = self.data.as_ref().map(|data| data.frequencies()) {
            let trapezoid =
                |k: usize| 0.5 * (points[(k + 1).min(points.len() - 1)] - points[k.saturating_sub(1)]);
            return (0..points.len()).map(|k| (points[k], scale * trapezoid(k))).collect();
        }
        let panel = |left, right| gauss_panel(left, right).map(|(w, weight)| (w, weight * scale));
        let octave = |w: f64| w.log2().ceil().exp2();
        let ripple = if self.delay > 0.0 { resolution.reach / self.delay } else { 0.0 };
        let top = self.time.dt().map_or(octave(ripple.max(4.0 * self.span.1)), |_| self.time.top_frequency());
        let edges = self.grid((octave(self.span.0 / 8.0), top), resolution);
        let mut nodes: Vec<_> = panel(0.0, edges[0]).collect();
        nodes.extend(edges.windows(2).flat_map(|edge| panel(edge[0], edge[1])));
        if !self.time.is_discrete() {
            nodes.extend(panel(0.0, 1.0).map(|(t, weight)| (top / t, weight * top / (t * t))));
        }
        nodes
    }
}

/// Whether a pole of the upper half s-plane makes a peak so sharp that a grid must aim at it.
pub(crate) fn is_resonant(pole: C64) -> bool {
    pole.im > RESONANT * pole.re.abs()
}

/// The nodes and weights of the six-point Gauss rule on a panel.
pub(super) fn gauss_panel(left: f64, right: f64) -> impl Iterator<Item = (f64, f64)> {
    const GAUSS: [(f64, f64); 3] = [
        (0.238_619_186_083_196_9, 0.467_913_934_572_691),
        (0.661_209_386_466_264_5, 0.360_761_573_048_138_6),
        (0.932_469_514_203_152, 0.171_324_492_379_170_4),
    ];
    let (middle, half) = (0.5 * (left + right), 0.5 * (right - left));
    GAUSS.into_iter().flat_map(move |(x, weight)| [-x, x].map(|x| (middle + half * x, half * weight)))
}

/// Sorts a grid, and adds a point just inside each end, so that an end is a local maximum only if the curve falls
/// from it.
pub(crate) fn ordered(mut grid: Vec<f64>) -> Vec<f64> {
    grid.sort_by(f64::total_cmp);
    grid.dedup();
    if let [first, second, ..] = grid[..] {
        let (before, last) = (grid[grid.len() - 2], grid[grid.len() - 1]);
        grid.insert(grid.len() - 1, last - (last - before) / 1024.0);
        grid.insert(1, first + (second - first) / 1024.0);
    }
    grid
}

/// The places of the local maxima, highest first. A plateau, or a ripple of rounding on one, counts once.
pub(crate) fn local_maxima(values: &[f64]) -> Vec<usize> {
    let (mut maxima, mut best, mut floor) = (Vec::new(), Some(0), 0.0);
    for (k, &value) in values.iter().enumerate() {
        let noise = 1e-10 * value.abs();
        match best {
            Some(top) if value > values[top] => best = Some(k),
            Some(top) if value < values[top] - noise => {
                maxima.push(top);
                (best, floor) = (None, value);
            }
            None if value > floor + noise => best = Some(k),
            None => floor = value.min(floor),
            Some(_) => {}
        }
    }
    maxima.extend(best.filter(|top| *top < values.len()));
    maxima.sort_by(|&i, &j| values[j].total_cmp(&values[i]));
    maxima
}

/// How high the peak around the local maximum `k` can be. A resolved peak rises less above its best sample than
/// the neighbours fall below it.
pub(crate) fn ceiling(values: &[f64], k: usize) -> f64 {
    2.0 * values[k] - values[k.saturating_sub(1)].min(values[(k + 1).min(values.len() - 1)])
}

/// The top of the peak around the local maximum `k` of a grid: parabolic steps, safeguarded by golden sections.
pub(crate) fn climb_on_grid(
    grid: &[f64],
    values: &[f64],
    k: usize,
    gain: &mut dyn FnMut(f64) -> f64,
) -> Peak {
    let point = |k: usize| (grid[k], values[k]);
    let mut best = point(k);
    if k > 0 && k + 1 < grid.len() {
        let (mut second, mut third) = (point(k - 1), point(k + 1));
        let (mut left, mut right) = (second.0, third.0);
        let (tolerance, mut moves) = (1e-7 * (right - left), [right - left; 2]);
        for _ in 0..60 {
            let (p, q) = (second.0 - best.0, third.0 - best.0);
            let (fp, fq) = (best.1 - second.1, best.1 - third.1);
            let mut step = 0.5 * (fp * q * q - fq * p * p) / (fp * q - fq * p);
            if step.abs() < tolerance || right - left < 4.0 * tolerance || fp.max(fq) <= 1e-14 * best.1.abs()
            {
                break;
            }
            if !(step.abs() < 0.5 * moves[0] && best.0 + step > left && best.0 + step < right) {
                step = 0.382 * (if right - best.0 > best.0 - left { right } else { left } - best.0);
            }
            moves = [moves[1], step.abs()];
            let mut trial = (best.0 + step, gain(best.0 + step));
            if trial.1 > best.1 {
                std::mem::swap(&mut trial, &mut best);
            }
            *(if trial.0 < best.0 { &mut left } else { &mut right }) = trial.0;
            (second, third) = if trial.1 >= second.1 || second.1 < third.1 && trial.1 >= third.1 {
                (trial, if second.1 >= third.1 { second } else { third })
            } else if second.1 < third.1 {
                (third, trial)
            } else {
                (second, trial)
            };
        }
    }
    Peak { gain: best.1, frequency: best.0 }
}

/// The highest value of `gain` on a fine grid, after climbing the peaks that could be it. NaN counts as 0.
pub(crate) fn highest_peak(grid: &[f64], gain: &mut dyn FnMut(f64) -> f64) -> Peak {
    let values: Vec<_> = grid.iter().map(|w| gain(*w).max(0.0)).collect();
    highest_above(grid, &values, 0.0, gain).unwrap_or(Peak { gain: 0.0, frequency: grid[0] })
}

/// The same from the grid's `values`, if it is above `known`.
pub(super) fn highest_above(
    grid: &[f64],
    values: &[f64],
    mut known: f64,
    gain: &mut dyn FnMut(f64) -> f64,
) -> Option<Peak> {
    const MOST_CLIMBS: usize = 2000;
    let mut top = None;
    for k in local_maxima(values).into_iter().take(MOST_CLIMBS) {
        // A sample at twice a neighbour's height lies on a peak that the grid does not resolve, of any height.
        let ceiling = ceiling(values, k);
        if ceiling > known || ceiling > 1.5 * values[k] {
            let peak = climb_on_grid(grid, values, k, &mut |w| gain(w).max(0.0));
            if peak.gain > known * (1.0 + 1e-13) {
                (top, known) = (Some(peak), peak.gain);
            }
        }
    }
    top
}

/// Every frequency at which `f` changes sign. Values within 1e-9 of zero, and NaN, have no sign.
pub(crate) fn crossings(grid: &[f64], f: &dyn Fn(f64) -> f64) -> Vec<f64> {
    let has_sign = |value: f64| value.abs() > 1e-9;
    let (grid, values): (Vec<_>, Vec<_>) =
        grid.iter().map(|&w| (w, f(w))).filter(|point| has_sign(point.1)).unzip();
    let mut brackets = Vec::new();
    for k in 1..grid.len() {
        let (before, here) = (values[k - 1], values[k]);
        if before * here < 0.0 {
            brackets.push((grid[k - 1], grid[k]));
        } else if let Some(&after) = values.get(k + 1)
            && here.abs() < before.abs().min(0.05)
            && after / here >= 1.0
        {
            // Two crossings may hide between the points, where the curve turns close to zero.
            let sign = -here.signum();
            let turn =
                climb_on_grid(&grid[k - 1..=k + 1], &[before, here, after].map(|v| sign * v), 1, &mut |w| {
                    sign * f(w)
                });
            if turn.gain > 0.0 && has_sign(turn.gain) {
                brackets.extend([(grid[k - 1], turn.frequency), (turn.frequency, grid[k + 1])]);
            }
        }
    }
    brackets.into_iter().map(|(left, right)| root_between(left, right, f)).collect()
}

/// The Illinois variant of false position.
fn root_between(left: f64, right: f64, f: &dyn Fn(f64) -> f64) -> f64 {
    let (mut old, mut new) = ((left, f(left)), (right, f(right)));
    for _ in 0..200 {
        let w = new.0 - new.1 * (new.0 - old.0) / (new.1 - old.1);
        if !w.is_finite() || (w - new.0).abs() <= 2.0 * f64::EPSILON * w {
            break;
        }
        let trial = (w, f(w));
        old = if trial.1 * new.1 < 0.0 { new } else { (old.0, 0.5 * old.1) };
        new = trial;
    }
    new.0
}
