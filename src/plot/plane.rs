//! Plots in the complex plane: pseudospectra and Nyquist curves.

use std::f64::consts::TAU;

use super::canvas::INK;
use super::contour::level_curves;
use super::source::{Trace, brief, models};
use super::{Axis, Chart, Figure, LoopPlots, Marker, Series};
use crate::linalg::C64;
use crate::lti::{Model, Time, TimeUnit};
use crate::{Error, Result};

fn unit_circle() -> impl Iterator<Item = (f64, f64)> {
    (0..=180).map(|k| (TAU * f64::from(k) / 180.0).sin_cos())
}

pub(super) fn parts(points: &[C64]) -> impl Iterator<Item = (f64, f64)> {
    points.iter().map(|point| (point.re, point.im))
}

/// The least and the greatest of some values.
pub(super) fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}

/// An empty s-plane or z-plane with its stability boundary.
pub(super) fn plane(time: Time, unit: TimeUnit) -> Chart {
    if time.is_discrete() {
        let chart = Chart::new(Axis::linear("real part"), Axis::linear("imaginary part"));
        return chart.with(Series::guide(unit_circle())).equal_units();
    }
    let unit = unit.symbol();
    let (x, y) = (format!("real part (1/{unit})"), format!("imaginary part (rad/{unit})"));
    Chart::new(Axis::linear(x), Axis::linear(y)).with(Series::upright(0.0))
}

impl LoopPlots {
    pub(super) fn with_pade_note(&self, figure: Figure) -> Figure {
        let Some(order) = self.plant().pade() else { return figure };
        figure.note(&format!("The delay is replaced by its Padé model of order {order}."))
    }

    /// The edges of the ε-pseudospectra of the loop's A near its slowest poles: how far a change of A with
    /// norm ε can move them. With no `epsilons`, it chooses them. Of several plants it takes the first.
    pub fn pseudospectra(&self, epsilons: &[f64]) -> Result<Figure> {
        let traces = self.open_and_closed()?;
        let trace = traces.iter().find(|trace| !trace.is_background).unwrap_or(&traces[0]);
        let (system, poles) = (trace.model.system(), trace.model.poles());
        let reach = epsilons.iter().copied().reduce(f64::max).map(|epsilon| system.pseudo_abscissa(epsilon));
        let ((left, right), top) = window(poles, system.time(), reach.transpose()?);
        let map =
            system.pseudospectra(left..=right, -top..=top, if system.order() <= 40 { 241 } else { 101 })?;

        let mut sorted: Vec<_> = map.sigma.iter().copied().collect();
        sorted.sort_by(f64::total_cmp);
        let highest = (3.0 * sorted[sorted.len() / 2].log10()).floor() as i32;
        let round = |k: i32| 10f64.powi(k.div_euclid(3)) * [1.0, 2.0, 5.0][k.rem_euclid(3) as usize];
        let chosen: Vec<_> = (0..4).map(|k| round(highest - k)).collect();

        let mut chart = plane(system.time(), self.labels().time_unit);
        (chart.x.range, chart.y.range) = (Some((left, right)), Some((-top, top)));
        for epsilon in if epsilons.is_empty() { &chosen } else { epsilons } {
            let curves = level_curves(&map.real, &map.imaginary, &map.sigma, *epsilon);
            if !curves.is_empty() {
                chart.add(Series::line(format!("ε = {}", brief(*epsilon)), curves));
            }
        }
        chart.add(Series::scatter("poles", parts(poles), Marker::Cross).painted(INK));
        let hidden =
            poles.iter().filter(|pole| pole.re < left || pole.re > right || pole.im.abs() > top).count();
        let which = if self.controller.is_some() { "closed" } else { "open" };
        let figure = self.figure(&format!("pseudospectra of the {which} loop"), [chart]);
        let note = if hidden > 0 { format!("Poles outside the frame: {hidden}.") } else { String::new() };
        Ok(self.with_pade_note(figure.note(&note)))
    }

    /// The loop gain under negative feedback, each loop opened at the plant's input while the others stay
    /// closed. With no controller, the plant from u to y is the loop gain.
    ///
    /// # Errors
    /// If there is no controller, and the plant has several inputs or outputs.
    pub fn nyquist(&self) -> Result<Figure> {
        let loops = match &self.controller {
            Some(controller) => self.loop_gains(controller)?,
            None if (self.plant().inputs(), self.plant().outputs()) == (1, 1) => {
                vec![(String::new(), self.traces("plant", Model::control)?)]
            }
            None => {
                return Err(Error::invalid(
                    "nyquist",
                    "the plant has several inputs or outputs; give a controller",
                ));
            }
        };
        let charts = loops.iter().map(|(title, traces)| Ok(nyquist_chart(traces)?.title(title)));
        Ok(self
            .figure("Nyquist plot", charts.collect::<Result<Vec<_>>>()?)
            .columns(2)
            .note(&self.loop_omission()))
    }
}

/// The real range and the greatest imaginary part around the slowest poles. It goes past the real part `reach`.
fn window(poles: &[C64], time: Time, reach: Option<f64>) -> ((f64, f64), f64) {
    if time.is_discrete() {
        let radius = 1.25 * time.abscissa(poles).max(reach.unwrap_or(1.0)).max(1.0);
        return ((-2.0 * radius, 2.0 * radius), radius * 1.15);
    }
    let dominant = extent(poles.iter().take(3).map(|pole| pole.norm())).1;
    let near = || poles.iter().filter(|pole| pole.norm() <= 10.0 * dominant);
    let (left, right) = extent(near().map(|pole| pole.re).chain([0.0]).chain(reach));
    let top = extent(near().map(|pole| pole.im).chain([0.0])).1;
    let moved = reach.map_or(0.0, |reach| reach - time.abscissa(poles));
    let pad =
        Some((0.4 * top.max(right - left)).max(1.3 * moved)).filter(|pad| pad.is_normal()).unwrap_or(1.0);
    ((left - pad, right + pad), top + pad)
}

/// An arrowhead of this size towards rising frequency, where the curve has first shrunk to about the unit circle.
fn arrowhead(curve: &[C64], size: f64) -> Vec<(f64, f64)> {
    let radius = (0.8 * extent(curve.iter().map(|point| point.norm())).1).min(1.5);
    let pair = curve.windows(2).find(|pair| pair[0].norm() > radius && pair[1].norm() <= radius);
    let barbs = |pair: &[C64]| {
        let back = |turn: f64| pair[1] + C64::from_polar(size, (pair[0] - pair[1]).arg() + turn);
        parts(&[back(0.45), pair[1], back(-0.45)]).collect()
    };
    pair.map_or(Vec::new(), barbs)
}

pub(super) fn nyquist_chart(traces: &[Trace]) -> Result<Chart> {
    let mut chart = Chart::new(Axis::linear("real part"), Axis::linear("imaginary part")).equal_units();
    chart.add(Series::guide(unit_circle()));
    // The frame holds the unit circle and the crossings left of it, and lets larger gains run out.
    let (mut frequencies, mut radius, mut points) =
        (Model::frequencies(&models(traces))?, 1.6f64, vec![(-1.2, -1.2), (1.0, 1.2)]);
    for trace in traces {
        let crossings = trace.model.margins()?.gain.into_iter().map(|margin| 1.3 / margin.factor);
        radius = crossings.filter(|size| *size < 30.0).fold(radius, f64::max);
    }
    if let (Some(&first), Some(&last), None) =
        (frequencies.first(), frequencies.last(), &traces[0].model.data)
    {
        let beyond = (1..100).map(|k| 1.07f64.powi(k)).flat_map(|step| [first / step, last * step]);
        let top = if traces[0].model.delay() > 0.0 { last } else { traces[0].model.time().top_frequency() };
        frequencies.extend(beyond.filter(|w| *w <= top));
        frequencies.sort_by(f64::total_cmp);
    }
    for trace in traces {
        let value = |w: &f64| trace.model.at(*w).map_or(C64::new(f64::NAN, 0.0), |response| response[0]);
        let mut curve: Vec<_> = frequencies.iter().map(value).collect();
        let limit = if curve.iter().all(|point| point.norm() < 5.0 * radius) { 5.0 * radius } else { radius };
        // A jump through infinity, at a pole on the axis, is no chord across the chart.
        for k in 1..curve.len() {
            if curve[k].norm().min(curve[k - 1].norm()) > limit && (curve[k] / curve[k - 1]).re < 0.0 {
                curve[k - 1].re = f64::NAN;
            }
        }
        points.extend(parts(&curve).filter(|(x, y)| x.hypot(*y) <= limit));
        let mirror = Series::line("negative frequencies", parts(&curve).map(|(x, y)| (x, -y))).thin();
        chart = chart.with(trace.line(parts(&curve))).with(trace.style(mirror));
        chart.add(trace.style(Series::line("", arrowhead(&curve, 0.04 * radius))));
    }
    let ((left, right), top) =
        (extent(points.iter().map(|p| p.0)), extent(points.iter().map(|p| p.1.abs())).1);
    let pad = 0.05 * (right - left);
    (chart.x.range, chart.y.range) = (Some((left - pad, right + pad)), Some((-1.05 * top, 1.05 * top)));
    Ok(chart.with(Series::scatter("−1", [(-1.0, 0.0)], Marker::Plus).painted(INK)))
}
