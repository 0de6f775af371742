//! The figures of a step response as functions for a search.
//!
//! A curve says when the response turns or passes a level. Its exact values at those times are the members, and
//! since each time is stationary or defined by a level, its own move adds nothing or follows by one division.

use crate::Result;
use crate::diagram::{Evaluation, MapFunction, MovingView, Window, place, scalar_block};
use crate::eigopt::Block;
use crate::linalg::C64;
use crate::lti::Model;
use crate::lti::transient::{Curve, Graded, Transient, TransientSlopes};
use crate::synthesis::goals::arguments::StepFigure;

/// The most extremes of one output that are members.
const MOST_EXTREMES: usize = 6;
/// Extremes within this share of the largest are computed exactly, since a curve cannot tell which is larger.
const NEARLY_LARGEST: f64 = 0.01;
/// In a response's first so many samples, an extreme's neighbours are members too, since their slopes differ.
const COARSELY_SAMPLED: f64 = 40.0;
/// The most lobes that count towards an integral, and the least that one's height may be, as a share of the highest.
const MOST_LOBES: usize = 300;
const FAINT: f64 = 1e-9;

const RETURNS_TO_ZERO: &str =
    "its response returns to zero, so it has no final value to compare with; use `peak` or `iae`";
const STAYS_AWAY: &str = "at the values that were tried its response does not return to zero, so the integral is infinite; take an error such as r - y, and give the controller an integrator, or fix the gain that must cancel the offset";

pub(super) struct StepFunction {
    figure: StepFigure,
    window: Window,
    /// Each output's, at the last value.
    curves: Vec<Curve>,
    deadline: f64,
}

/// One output's exact response.
struct Exact<'a> {
    curve: &'a Curve,
    place: (usize, usize),
    transient: &'a mut Transient,
    slopes: Option<&'a mut TransientSlopes>,
}

/// The members of one output, each with its time.
type Members = Vec<(f64, Graded)>;

impl Exact<'_> {
    fn final_value(&mut self) -> Graded {
        self.transient.final_at(self.place, self.slopes.as_deref_mut())
    }

    fn sample(&mut self, t: f64) -> Graded {
        self.transient.distance_at(self.place, t, self.slopes.as_deref_mut())
    }

    /// The distance from the final value and its rate. Between samples it is a straight line.
    fn distance(&mut self, t: f64) -> (Graded, f64) {
        let Some(dt) = self.curve.dt else { return (self.sample(t), self.transient.rate_at(self.place, t)) };
        let before = self.curve.last_sample(t);
        let (early, late, share) =
            (self.sample(before), self.sample(before + dt), ((t - before) / dt).max(0.0));
        (early.combined(1.0 - share, &late, share), (late.value - early.value) / dt)
    }

    /// The extremes from `start` on at which `size` of the distance is above `floor` or nearly the largest, with the
    /// distance there.
    fn extremes(&mut self, start: f64, floor: f64, size: impl Fn(f64) -> f64) -> Members {
        let (turns, dt) = (&self.curve.turns, self.curve.dt.unwrap_or(0.0));
        let is_top = |k: &usize| {
            turns[k.saturating_sub(1)..=k + 1]
                .iter()
                .all(|near| size(near.1) <= size(turns[*k].1) || near.1 * turns[*k].1 < 0.0)
        };
        let tops: Vec<_> = (0..turns.len() - 1).filter(is_top).map(|k| turns[k]).collect();
        let early = tops.iter().take_while(|top| top.0 < COARSELY_SAMPLED * dt);
        let neighbours = early.flat_map(|top| [top.0 - dt, top.0 + dt]).map(|t| (t, self.curve.at(t)));
        let later = tops.iter().copied().chain(neighbours).filter(|top| top.0 >= start);
        let mut sized: Vec<_> = later.map(|(t, distance)| (t, size(distance))).collect();
        sized.sort_by(|p, q| q.1.total_cmp(&p.1));
        sized.dedup();
        let least = sized.first().map_or(floor, |top| top.1 - NEARLY_LARGEST * top.1.abs());
        let least = if self.slopes.is_some() { floor } else { least };
        let chosen = sized.into_iter().take(MOST_EXTREMES).filter(|(_, size)| *size >= least);
        chosen
            .map(|(t, _)| (t, self.transient.distance_near(self.place, t, self.slopes.as_deref_mut())))
            .collect()
    }

    fn overshoot(&mut self, floor: f64) -> Members {
        let last = self.final_value();
        let extremes = self.extremes(0.0, floor, |distance| 100.0 * distance / last.value);
        let mut members: Members =
            extremes.into_iter().map(|(t, own)| (t, own.over(&last).times(100.0))).collect();
        members.push((f64::INFINITY, last.times(0.0)));
        members
    }

    fn peak(&mut self, size: f64, floor: f64) -> Members {
        let last = self.final_value();
        let extremes = self.extremes(0.0, floor, |distance| size * (distance + last.value).abs());
        let values = extremes.into_iter().map(|(t, own)| (t, own.combined(1.0, &last, 1.0)));
        values.chain([(f64::INFINITY, last.clone())]).map(|(t, value)| (t, value.abs().times(size))).collect()
    }

    /// The distances from the deadline on, over the band. Each gradient ends with the slope in the deadline.
    fn envelope(&mut self, share: f64, deadline: f64, floor: f64) -> Members {
        let (band, (first, rate)) = (self.final_value().abs().times(share), self.distance(deadline));
        let later = self.extremes(deadline, floor, |distance| distance.abs() / band.value);
        let member = |(t, distance, rate): (f64, Graded, f64)| {
            let Graded { value, gradient } = distance.abs().over(&band);
            (t, Graded { value, gradient: gradient.push(rate * distance.value.signum() / band.value) })
        };
        later.into_iter().map(|(t, own)| (t, own, 0.0)).chain([(deadline, first, rate)]).map(member).collect()
    }

    /// The time at which it first reaches a share of its final value.
    fn reaches(&mut self, share: f64) -> Graded {
        let (mut t, last) = (self.curve.reaches(share), self.final_value());
        let mut correction = last.times(0.0);
        // Newton's method from the curve's estimate.
        for _ in 0..if t > 0.0 { 2 } else { 0 } {
            let (distance, rate) = self.distance(t);
            correction = distance.combined(-1.0 / rate, &last, (share - 1.0) / rate);
            t += correction.value.clamp(-0.1 * t, 0.1 * t);
        }
        Graded { value: t, ..correction }
    }

    fn absolute_area(&mut self) -> Graded {
        let swing = self.curve.turns.iter().fold(0.0, |swing, turn| turn.1.abs().max(swing));
        let end =
            self.curve.turns.iter().rfind(|turn| turn.1.abs() > FAINT * swing).map_or(0.0, |turn| turn.0);
        let zeros = self.curve.crossings(0.0).take_while(|t| *t < end).take(MOST_LOBES);
        let times: Vec<_> = zeros.map(|t| self.curve.next_sample(t)).collect();
        // The trapezoid rule counts the first sample half.
        let mut sum = self.sample(0.0).abs().times(-0.5 * self.curve.dt.unwrap_or(0.0));
        let mut before = self.transient.integral_at(self.place, 0.0, self.slopes.as_deref_mut());
        for t in times {
            let now = self.transient.integral_at(self.place, t, self.slopes.as_deref_mut());
            (sum, before) = (sum.combined(1.0, &now.combined(1.0, &before, -1.0).abs(), 1.0), now);
        }
        sum.combined(1.0, &before.abs(), 1.0)
    }
}

impl StepFunction {
    pub fn new(figure: StepFigure, window: Window) -> Self {
        Self { figure, window, curves: Vec::new(), deadline: 0.0 }
    }

    /// Each member that is above `floor`, or with no evaluation each that may be the largest, with its place.
    fn members(
        &self,
        view: &mut MovingView,
        at: Option<Evaluation<'_>>,
        floor: f64,
    ) -> Option<Vec<(C64, Graded)>> {
        let ((transient, mut slopes), mut all) = (view.transient(at)?, Vec::new());
        for (k, (curve, output)) in self.curves.iter().zip(&self.window.rows).enumerate() {
            let mut exact = Exact {
                curve,
                place: (*output, self.window.columns[0]),
                transient,
                slopes: slopes.as_deref_mut(),
            };
            let members = match self.figure {
                StepFigure::Overshoot => exact.overshoot(floor),
                StepFigure::Settling(percent) => exact.envelope(percent / 100.0, self.deadline, floor),
                StepFigure::Peak(size) => exact.peak(size.abs(), floor),
                StepFigure::Follow(_) => exact.peak(1.0, floor),
                StepFigure::Final => {
                    [-1.0, 1.0].map(|sign| (2.0 + sign, exact.final_value().times(sign))).into()
                }
                StepFigure::Iae => vec![(1.0, exact.absolute_area())],
                StepFigure::Rise => {
                    let [early, late] = Curve::RISE.map(|share| exact.reaches(share));
                    vec![(1.0, late.combined(1.0, &early, -1.0))]
                }
            };
            all.extend(members.into_iter().map(|(t, member)| (place(k, self.curves.len(), t), member)));
        }
        Some(all)
    }

    fn lacks_value(&self) -> Option<&'static str> {
        let returns = |curve: &Curve| curve.final_value == 0.0;
        match self.figure {
            StepFigure::Iae => (!self.curves.iter().all(returns)).then_some(STAYS_AWAY),
            _ => (self.figure.is_relative() && self.curves.iter().any(returns)).then_some(RETURNS_TO_ZERO),
        }
    }

    fn band(&self) -> Option<f64> {
        if let StepFigure::Settling(percent) = self.figure { Some(percent / 100.0) } else { None }
    }
}

impl MapFunction for StepFunction {
    fn value(&mut self, view: &mut MovingView) -> Option<f64> {
        self.curves = view.curves(&self.window)?;
        self.lacks_value().is_none().then_some(())?;
        let values: Vec<_> =
            self.members(view, None, 0.0)?.into_iter().map(|member| member.1.value).collect();
        values.iter().all(|value| value.is_finite()).then(|| values.into_iter().fold(0.0, f64::max))
    }

    fn active(&mut self, view: &mut MovingView, at: Evaluation<'_>, floor: f64) -> Vec<Block> {
        let members = self.members(view, Some(at), floor).unwrap_or_default();
        members
            .iter()
            .filter(|(_, member)| member.value >= floor)
            .map(|(place, member)| scalar_block(*place, member))
            .collect()
    }

    fn true_value(&self, measure: f64, map: &dyn Fn() -> Result<Model>) -> Result<f64> {
        let Some(share) = self.band().filter(|_| measure.is_finite()) else { return Ok(measure) };
        let envelope = |curve: &Curve| {
            let later = curve.turns.iter().filter(|turn| turn.0 >= self.deadline).map(|turn| turn.1.abs());
            later.fold(curve.at(self.deadline).abs(), f64::max) / (share * curve.final_value.abs())
        };
        Ok(map()?.step_curves()?.iter().map(envelope).fold(0.0, f64::max))
    }

    fn refusal(&mut self, view: &mut MovingView) -> Option<&'static str> {
        self.curves = view.curves(&self.window)?;
        self.lacks_value()
    }

    fn deadline(&mut self) -> Option<&mut f64> {
        self.band().map(|_| &mut self.deadline)
    }

    fn arrival(&self) -> (f64, f64) {
        let share = self.band().unwrap_or(0.0);
        let times = self.curves.iter().map(|curve| (curve.reaches(1.0 - share), curve.settling(share)));
        times.fold((0.0, 0.0), |(first, last), own| (own.0.max(first), own.1.max(last)))
    }
}
