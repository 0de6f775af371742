//! Plots over time and over iterations.

use super::canvas::INK;
use super::chart::Stroke;
use super::plane::extent;
use super::source::{Signals, Trace, brief, columns_for};
use super::span::{Span, step_between, visible_span};
use super::{Axis, Chart, Figure, LoopPlots, Marker, PlotOptions, Series};
use crate::Result;
use crate::digits::significant;
use crate::lti::TimeUnit;
use crate::synthesis::{Design, Objective};

/// A sampled response with fewer samples than this is drawn as stairs.
pub(super) const STAIRS: usize = 300;
/// An open loop may take the axis this many times the closed loops' height beyond them.
const HEADROOM: f64 = 2.0;
/// A closed loop that moves by less than this share of the open one is zero but for rounding.
const FLAT: f64 = 1e-9;
/// The share of an axis that is left free at each end.
const PAD: f64 = 0.06;

impl LoopPlots {
    /// The response of z to a unit step in each w. For a plain plant it is that of y to each u or, under a
    /// controller, to each reference. A stable open loop is drawn beside the closed one.
    pub fn step(&self) -> Result<Figure> {
        if let Some(narrowed) = self.by_signal()? {
            return narrowed.step();
        }
        let whole = self.comparable()?;
        let ((inputs, outputs), omission) = (self.chosen(&whole[0].model)?, self.omission(&whole[0].model));
        let places = |signals: &Signals| signals.iter().map(|signal| signal.0).collect::<Vec<_>>();
        let (mut traces, mut instability) = (Vec::new(), "");
        for mut trace in whole {
            // Every time holds a value for each input and output, so only those that are drawn are simulated.
            trace.model = trace.model.select(&places(&outputs), &places(&inputs));
            if trace.is_background && !trace.model.is_stable()? {
                instability = "The open loop is not stable, and is left out.";
            } else {
                traces.push(trace);
            }
        }
        let [from, to] =
            [&inputs, &outputs].map(|all| all.iter().map(|one| one.1.as_str()).collect::<Vec<_>>());
        let (charts, tail) = step_charts(&traces, &from, &to, self.labels().time_unit, &self.options)?;
        Ok(self
            .figure(&format!("step response {}", self.channel()), charts)
            .columns(columns_for(inputs.len(), outputs.len()))
            .note(instability)
            .note(&tail)
            .note(&omission))
    }
}

/// A chart for each output and input of the models, row by row, and a note for the figure if a tail is cut off.
pub(super) fn step_charts(
    traces: &[Trace],
    inputs: &[&str],
    outputs: &[&str],
    unit: TimeUnit,
    options: &PlotOptions,
) -> Result<(Vec<Chart>, String)> {
    let ((start, end), note) = time_range(traces, unit, options)?;
    let steps = traces.iter().map(|trace| step_between(&trace.model, (start, end)));
    let steps = steps.collect::<Result<Vec<_>>>()?;
    let time = Axis::linear(format!("time ({})", unit.symbol())).range(start, end);
    let mut charts = Vec::new();
    for (i, j) in (0..outputs.len()).flat_map(|i| (0..inputs.len()).map(move |j| (i, j))) {
        let mut chart =
            Chart::new(time.clone(), Axis::linear(outputs[i])).title(format!("step in {}", inputs[j]));
        for (trace, step) in traces.iter().zip(&steps) {
            if let Some(settled) =
                step.final_value.as_ref().filter(|_| !(trace.is_background || trace.is_faint))
            {
                chart.add(Series::level(settled[(i, j)]));
                // A tail that is cut off must show where it is heading.
                chart.reach.extend(options.time.is_none().then_some((end, settled[(i, j)])));
            }
            let mut line =
                trace.line(step.times.iter().zip(&step.values).map(|(t, value)| (*t, value[(i, j)])));
            line.is_held = trace.model.time().dt().is_some_and(|dt| end - start < STAIRS as f64 * dt);
            chart.add(line);
        }
        chart.reach.push((0.0, 0.0));
        charts.push(fitted_to_closed_loops(chart));
    }
    Ok((charts, note))
}

/// Lets a dashed open loop run out of the chart where it would flatten the closed ones.
fn fitted_to_closed_loops(mut chart: Chart) -> Chart {
    let heights = |stroke: Stroke| {
        let drawn = chart.series.iter().filter(|series| series.stroke == stroke);
        extent(drawn.flat_map(|series| &series.points).chain(&chart.reach).map(|point| point.1))
    };
    let ((low, high), (open_low, open_high)) = (heights(Stroke::Solid), heights(Stroke::Dashed));
    let room = HEADROOM * (high - low);
    let is_flat = high - low < FLAT * (open_high - open_low);
    if !is_flat && (open_low < low - room || open_high > high + room) {
        let (low, high) = (open_low.clamp(low - room, low), open_high.clamp(high, high + room));
        let pad = PAD * (high - low);
        chart.y = chart.y.range(low - pad, high + pad);
    }
    chart
}

/// The times that were asked for, or else those that show the transients, with a note on what comes later.
fn time_range(traces: &[Trace], unit: TimeUnit, options: &PlotOptions) -> Result<((f64, f64), String)> {
    if let Some(range) = options.time_range()? {
        return Ok((range, String::new()));
    }
    let span = visible_span(traces.iter().filter(|trace| !trace.is_background).map(|trace| &trace.model))?;
    Ok(((0.0, span.end), tail_note(span, unit)))
}

/// A note on what comes after the end of a span, if anything does.
pub(super) fn tail_note(span: Span, unit: TimeUnit) -> String {
    match span.settling > span.end {
        true => {
            format!("A slow tail goes on until about {} {}.", significant(span.settling, 2), unit.symbol())
        }
        false => String::new(),
    }
}

/// The objective after each iteration of a design's best start, and its distance from the last value.
pub fn convergence(design: &Design) -> Figure {
    let values = || {
        design
            .history
            .iter()
            .enumerate()
            .map(|(k, value)| (k as f64, *value))
            .filter(|point| point.1.is_finite())
    };
    let (least, most) =
        values().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), (_, v)| (low.min(v), high.max(v)));
    let name = match design.objective {
        Some(Objective::Hinf) => "H∞ norm",
        Some(Objective::H2) => "H2 norm",
        Some(Objective::Abscissa | Objective::Stabilize) => design.time.abscissa_name(),
        _ => "objective",
    };
    let marked = |line: Series| if design.history.len() <= 80 { line.marker(Marker::Dot) } else { line };
    let axis = if least > 0.0 && most > 10.0 * least { Axis::log(name) } else { Axis::linear(name) };
    let iterations = Axis::count("iteration").range(-0.5, design.history.len() as f64 - 0.5);
    let mut value = Chart::new(iterations.clone(), axis).with(marked(Series::line("best start", values())));
    if let Some(bound) = design.lower_bound.filter(|bound| *bound > 0.01 * least) {
        let ends = [(-0.5, bound), (design.history.len() as f64 - 0.5, bound)];
        value.add(Series::line(format!("lower bound {}", brief(bound)), ends).dashed().painted(INK));
    }
    let excess = Series::line("best start", values().map(|(k, value)| (k, value - least)));
    let excess = Chart::new(iterations, Axis::log("excess over the best value")).with(marked(excess));
    Figure::new(format!("{}: convergence", design.plant), [value, excess])
}
