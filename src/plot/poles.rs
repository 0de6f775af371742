//! The pole map, with the limits that goals set on the poles.

use std::f64::consts::PI;

use super::canvas::{GREY, INK, PALETTE};
use super::chart::Scale;
use super::plane::{extent, parts, plane};
use super::source::{Trace, brief};
use super::{Chart, Figure, LoopPlots, Marker, Series};
use crate::Result;
use crate::linalg::C64;
use crate::lti::{Time, TimeUnit};
use crate::synthesis::{Goal, Measure, Role};

/// An axis turns logarithmic when the largest pole is this many times the smallest.
const SPREAD: f64 = 100.0;
/// The edge of a limit has this many steps on each side of the real axis.
const STEPS: u32 = 400;
/// An edge is followed over this many decades, since logarithmic axes bend it at every scale.
const DECADES: f64 = 12.0;
/// A straight edge goes this many times as far as the largest pole, to leave any frame.
const OVERRUN: f64 = 100.0;
/// A spiral ends at z = exp(−this), which no chart tells from 0.
const DEEPEST: f64 = 10.0;

/// Where a goal wants the closed loop's poles. A discrete pole z has the damping and the frequency of ln(z)/dt.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PoleLimit {
    /// The least damping ratio.
    Damping(f64),
    /// The largest real part, or the largest modulus in discrete time.
    Abscissa(f64),
    /// The largest natural frequency.
    Frequency(f64),
    /// The natural frequency from which poles do not count.
    Below(f64),
}

impl PoleLimit {
    /// The limit that a goal sets on the poles, if it sets one.
    pub fn of(goal: &Goal) -> Option<Self> {
        match (&goal.measure, goal.role) {
            (Measure::Damping, Role::AtLeast(limit)) => Some(Self::Damping(limit)),
            (Measure::Abscissa, Role::AtMost(limit)) => Some(Self::Abscissa(limit)),
            (Measure::Frequency, Role::AtMost(limit)) => Some(Self::Frequency(limit)),
            _ => None,
        }
    }

    /// The same limit on ln(z)/dt.
    pub fn continuous(self, dt: f64) -> Self {
        if let Self::Abscissa(radius) = self { Self::Abscissa(radius.ln() / dt) } else { self }
    }

    /// Its edge and its entry in the legend, in a plane whose poles are within `size` of the origin.
    fn series(self, time: Time, unit: TimeUnit, size: f64) -> Series {
        let (label, color) = match self {
            Self::Damping(ratio) => (format!("damping ≥ {}", brief(ratio)), INK),
            Self::Abscissa(limit) => (format!("{} ≤ {}", time.abscissa_name(), brief(limit)), PALETTE[3]),
            Self::Frequency(w) => (format!("frequency ≤ {} rad/{}", brief(w), unit.symbol()), PALETTE[4]),
            Self::Below(w) => (format!("poles count below {} rad/{}", brief(w), unit.symbol()), GREY),
        };
        let upper = time.dt().map_or_else(|| self.s_plane_edge(OVERRUN * size), |dt| self.z_plane_edge(dt));
        let lower = upper.iter().map(|point| (point.re, -point.im));
        let gap = (f64::NAN, f64::NAN);
        Series::limit(label, parts(&upper).chain([gap]).chain(lower)).painted(color)
    }

    /// The upper half of a ray, a line or a semicircle. The first two end at the distance `far`.
    fn s_plane_edge(self, far: f64) -> Vec<C64> {
        let rising = || shares().map(|share| 10f64.powf(DECADES * (share - 1.0)));
        match self {
            Self::Damping(ratio) => {
                [0.0].into_iter().chain(rising()).map(|share| far * share * ray(ratio)).collect()
            }
            Self::Abscissa(limit) => vec![C64::new(limit, 0.0), C64::new(limit, far)],
            Self::Frequency(w) | Self::Below(w) => {
                let slopes = shares().map(|share| 10f64.powf(DECADES * (share - 0.5)));
                slopes.map(|slope| C64::from_polar(w, PI - slope.atan())).collect()
            }
        }
    }

    /// The upper half of a spiral, a circle or an arc. Each ends at the negative real axis at the latest.
    fn z_plane_edge(self, dt: f64) -> Vec<C64> {
        let point = |share: f64| match self {
            Self::Damping(ratio) => (share * (PI / ray(ratio).im).min(DEEPEST) * ray(ratio)).exp(),
            Self::Abscissa(radius) => C64::from_polar(radius, PI * share),
            Self::Frequency(w) | Self::Below(w) => {
                let widest = (PI / (w * dt)).min(1.0).asin();
                C64::from_polar(w * dt, PI - share * widest).exp()
            }
        };
        shares().map(point).collect()
    }

    /// A point of its edge that an s-plane must show, where a ray is followed to the modulus `radius`.
    fn landmark(self, radius: f64) -> C64 {
        match self {
            Self::Damping(ratio) => radius * ray(ratio),
            Self::Abscissa(limit) => limit.into(),
            Self::Frequency(w) | Self::Below(w) => (-w).into(),
        }
    }
}

/// From 0 to 1 in even steps.
fn shares() -> impl Iterator<Item = f64> {
    (0..=STEPS).map(|k| f64::from(k) / f64::from(STEPS))
}

/// The upper point of the unit circle with this damping ratio.
fn ray(ratio: f64) -> C64 {
    C64::new(-ratio, (1.0 - ratio * ratio).sqrt())
}

impl LoopPlots {
    /// The poles of the open and the closed loop, with the limits that the [goals](Self::goals) set on them. If they
    /// span more than two decades, the axes are logarithmic on both sides of zero.
    pub fn poles(&self) -> Result<Figure> {
        let limits: Vec<_> = self.drawn_goals().filter_map(|outcome| PoleLimit::of(&outcome.goal)).collect();
        let (chart, note) = pole_map(&self.open_and_closed()?, &limits, self.labels().time_unit);
        Ok(self.with_pade_note(self.figure("poles", [chart]).note(&note)))
    }
}

/// The poles of some models between their limits, and a note on the axes for the figure.
pub(super) fn pole_map(traces: &[Trace], limits: &[PoleLimit], unit: TimeUnit) -> (Chart, String) {
    let time = traces.first().map_or(Time::Continuous, |trace| trace.model.time());
    let moduli = || traces.iter().flat_map(|trace| trace.model.poles()).map(|pole| pole.norm());
    let landmarks = |radius: f64| limits.iter().map(move |limit| limit.landmark(radius));
    let size = moduli().chain(landmarks(0.0).map(C64::norm)).fold(0.0, f64::max);

    let mut chart = plane(time, unit);
    limits.iter().for_each(|limit| chart.add(limit.series(time, unit, size)));
    for trace in traces {
        // A circle would be read as a zero.
        let marker = if trace.is_background { Marker::Plus } else { Marker::Cross };
        chart.add(trace.style(Series::scatter(&trace.label, parts(trace.model.poles()), marker)));
    }
    if time.is_discrete() {
        chart.reach.extend([(-1.0, -1.0), (1.0, 1.0)]);
        return (chart, String::new());
    }
    // On linear axes, a ray as long as the fastest pole would flatten the slow ones.
    let (knee, (slowest, fastest)) = (knee(traces, size), extent(foreground(traces).map(C64::norm)));
    let shown = landmarks(if knee.is_some() { fastest } else { slowest });
    chart
        .reach
        .extend(shown.flat_map(|point| [(point.re, point.im), (point.re, -point.im)]).chain([(0.0, 0.0)]));
    let Some(knee) = knee else { return (chart, String::new()) };
    (chart.x.scale, chart.y.scale) = (Scale::SignedLog(knee), Scale::SignedLog(knee));
    (chart, format!("The axes are linear within {} of zero, and logarithmic beyond.", brief(knee)))
}

fn foreground(traces: &[Trace]) -> impl Iterator<Item = C64> {
    traces.iter().filter(|trace| !trace.is_background).flat_map(|trace| trace.model.poles()).copied()
}

/// Where logarithmic axes that reach `size` should turn linear; `None` if linear ones show every pole well.
fn knee(traces: &[Trace], size: f64) -> Option<f64> {
    let moduli = || traces.iter().flat_map(|trace| trace.model.poles()).map(|pole| pole.norm());
    let largest = extent(moduli()).1;
    // Rounding splits a double pole at zero by about 1e-8, and that is no feature of the plant.
    let sizes = moduli().filter(|size| *size > 1e-7 * largest);
    let decays = foreground(traces).map(|pole| -pole.re).filter(|decay| *decay > 1e-12 * largest);
    let smallest = extent(sizes.chain(decays)).0;
    (size > SPREAD * smallest).then(|| 10f64.powf(smallest.log10().floor()))
}
