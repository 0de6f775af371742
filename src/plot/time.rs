//! Plots over time and over iterations.

use super::canvas::INK;
use super::source::{Signals, brief, columns_for};
use super::{Axis, Chart, Figure, LoopPlots, Marker, Series};
use crate::Result;
use crate::lti::Step;
use crate::synthesis::{Design, Objective};

/// A sampled response with fewer samples than this is drawn as stairs.
const STAIRS: usize = 300;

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
        let mut traces = Vec::new();
        let (mut horizon, mut note) = (0f64, "");
        for mut trace in whole {
            // Every time holds a value for each input and output, so only those that are drawn are simulated.
            trace.model = trace.model.select(&places(&outputs), &places(&inputs));
            if !trace.is_background {
                horizon = horizon.max(visible_span(&trace.model.step(None)?));
            } else if !trace.model.is_stable()? {
                note = "The open loop is not stable, and is left out.";
                continue;
            }
            traces.push(trace);
        }
        let steps = traces.iter().map(|trace| trace.model.step(Some(horizon))).collect::<Result<Vec<_>>>()?;
        let time = Axis::linear(format!("time ({})", self.labels().time_unit.symbol())).range(0.0, horizon);
        let mut charts = Vec::new();
        for (i, j) in (0..outputs.len()).flat_map(|i| (0..inputs.len()).map(move |j| (i, j))) {
            let (output, input) = (&outputs[i].1, &inputs[j].1);
            let mut chart = Chart::new(time.clone(), Axis::linear(output)).title(format!("step in {input}"));
            for (trace, step) in traces.iter().zip(&steps) {
                let settled = step.final_value.iter().filter(|_| !trace.is_background);
                settled.for_each(|value| chart.add(Series::level(value[(i, j)])));
                let points: Vec<_> =
                    step.times.iter().zip(&step.values).map(|(t, value)| (*t, value[(i, j)])).collect();
                let mut line = trace.line(points);
                line.is_held = trace.model.time().dt().is_some_and(|dt| horizon < STAIRS as f64 * dt);
                chart.add(line);
            }
            chart.reach.push((0.0, 0.0));
            charts.push(chart);
        }
        Ok(self
            .figure(&format!("step response {}", self.channel()), charts)
            .columns(columns_for(inputs.len(), outputs.len()))
            .note(note)
            .note(&omission))
    }
}

/// How long to draw a response: half again as long as any output moves by 1% of its largest swing.
fn visible_span(step: &Step) -> f64 {
    let whole = step.times.last().copied().unwrap_or(0.0);
    let Some(settled) = &step.final_value else { return whole };
    let last_move = |output: usize| {
        let distances = step.values.iter().map(|value| (value.row(output) - settled.row(output)).amax());
        let distances: Vec<_> = distances.collect();
        let swing = distances.iter().copied().fold(0.0, f64::max);
        distances.iter().rposition(|distance| *distance > 0.01 * swing).map_or(0, |last| last + 1)
    };
    let last = (0..settled.nrows()).map(last_move).max().filter(|last| *last > 2);
    last.and_then(|last| step.times.get(last)).map_or(whole, |time| whole.min(1.5 * time))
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
