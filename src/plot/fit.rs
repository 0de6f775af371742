//! A fitted model over its data, and what is left between them.

use std::f64::consts::TAU;

use super::canvas::GREY;
use super::chart::Scale;
use super::frequency::{decibels, level_range, magnitude_chart};
use super::options::FrequencyAxis;
use super::{Axis, Chart, Figure, PlotOptions, Series};
use crate::Result;
use crate::linalg::C64;
use crate::lti::Fit;

/// So many outputs and inputs are drawn.
const SHOWN: usize = 3;
/// The misfit is shown down to so many dB under the least gain of the data, which it would otherwise flatten.
const DEPTH: f64 = 40.0;
const HEADROOM: f64 = 5.0;

/// The magnitude and the phase of the data and the model, the size of their difference, and the relative misfit.
///
/// # Errors
/// If the range of frequencies in `options` cannot be drawn.
pub fn fit(fit: &Fit, options: &PlotOptions) -> Result<Figure> {
    let (data, labels) = (&fit.measurement, &fit.measurement.labels);
    let axis = options.frequency_axis(data.time(), labels.time_unit)?;
    let ends = axis.asked.map(|(low, high)| [low, high]);
    let grid = ends.as_ref().map_or(data.frequencies(), |ends| &ends[..]);
    let (outputs, inputs) = (data.outputs().min(SHOWN), data.inputs().min(SHOWN));
    let name = |names: &[String], letter: &str, k: usize| {
        names.get(k).cloned().unwrap_or(format!("{letter}{}", k + 1))
    };
    let mut charts = Vec::new();
    for i in 0..outputs {
        let title = |j| format!("{} → {}", name(&labels.inputs, "u", j), name(&labels.outputs, "y", i));
        let title = |j| if outputs * inputs > 1 { title(j) } else { String::new() };
        let (magnitudes, phases): (Vec<_>, Vec<_>) =
            (0..inputs).map(|j| channel(fit, (i, j), &axis, grid, &title(j))).unzip();
        charts.extend(magnitudes.into_iter().chain(phases));
    }
    if inputs == 1 {
        let shares = data.frequencies().iter().zip(&fit.shares).map(|(w, share)| (*w, 100.0 * share));
        charts.push(
            axis.chart(grid, Axis::log("misfit (% of the data)"))
                .with(Series::line("misfit", shares).thin().painted(GREY)),
        );
    }
    let title = format!("{}: a model of order {}", labels.name, fit.system.order());
    let figure = Figure::new(title, charts.into_iter().map(|chart| axis.convert(chart))).columns(inputs);
    let is_cut = data.outputs().max(data.inputs()) > SHOWN;
    Ok(if is_cut { figure.note(&format!("The first {SHOWN} outputs and inputs are drawn.")) } else { figure })
}

/// The magnitude and the phase charts of one channel.
fn channel(
    fit: &Fit,
    place: (usize, usize),
    axis: &FrequencyAxis,
    grid: &[f64],
    title: &str,
) -> (Chart, Chart) {
    let measured: Vec<_> = fit.measurement.values().iter().map(|value| value[place]).collect();
    let modelled: Vec<_> = fit.values.iter().map(|value| value[place]).collect();
    let line = |label: &str, heights: Vec<f64>| {
        let points = fit.measurement.frequencies().iter().copied().zip(heights);
        Series::line(label, points.filter(|(w, _)| axis.admits(*w)))
    };
    let levels = |values: &[C64]| values.iter().map(|value| decibels(value.norm())).collect();
    let misfits: Vec<_> = measured.iter().zip(&modelled).map(|(a, b)| a - b).collect();
    let mut magnitude = magnitude_chart(axis, grid, title);
    let data = line("data", levels(&measured)).color(0);
    let floor = level_range([&data]).0 - DEPTH;
    magnitude.add(line("misfit", levels(&misfits)).thin().painted(GREY));
    magnitude.add(data);
    magnitude.add(line("model", levels(&modelled)).color(1).dashed());
    let (low, high) = level_range(&magnitude.series);
    if floor.is_finite() && low < floor {
        magnitude.y = magnitude.y.range(floor, high + HEADROOM);
    }
    let [measured, modelled] = phases(&measured, &modelled);
    let mut phase = axis.chart(grid, Axis::new("phase (°)", Scale::Degrees));
    phase.name = title.into();
    phase.add(line("data", measured).color(0));
    phase.add(line("model", modelled).color(1).dashed());
    (magnitude, phase)
}

/// In degrees. The model's is unwrapped, and the data take its turn, so that noise cannot part the two by 360°.
fn phases(measured: &[C64], modelled: &[C64]) -> [Vec<f64>; 2] {
    let nearest = |value: &C64, to: f64| value.arg() + TAU * ((to - value.arg()) / TAU).round();
    let unwrap = |last: &mut f64, value| {
        *last = nearest(value, *last);
        Some(*last)
    };
    let turns: Vec<_> = modelled.iter().scan(-0.25 * TAU, unwrap).collect();
    // Zero has no phase.
    let degrees =
        |(own, to): (&C64, &f64)| if *own == C64::ZERO { f64::NAN } else { nearest(own, *to).to_degrees() };
    [measured, modelled].map(|values| values.iter().zip(&turns).map(degrees).collect())
}
