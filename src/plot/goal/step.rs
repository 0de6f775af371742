//! The figure of a goal on a step response, drawn from the curves that the goal is measured on.

use super::{FARTHEST_LIMIT, GoalPlot};
use crate::Result;
use crate::diagram::{Instance, Tap, View};
use crate::lti::Map;
use crate::lti::transient::Curve;
use crate::plot::canvas::{GREY, INK};
use crate::plot::plane::extent;
use crate::plot::source::{Trace, brief};
use crate::plot::span::visible_span;
use crate::plot::time::{STAIRS, tail_note};
use crate::plot::{Axis, Chart, Figure, Marker, Series};
use crate::synthesis::{Channel, StepFigure};

/// A curve has this many even steps, and no more than so many of its turning points beside them.
const STEPS: u32 = 1000;
const MOST_TURNS: usize = 5000;
/// The range goes this factor past a time that it must show.
const PAST: f64 = 1.2;
/// Final values that differ by less than this share can share a limit's line.
const SAME_FINAL: f64 = 1e-6;
/// The close view of a settling band is this many times as high as the band.
const BAND_VIEW: f64 = 3.0;
/// The share of the range over which the limit of a final value is drawn.
const ENDING: f64 = 0.2;
/// The order of the Padé model that takes over a response's tail.
const TAIL_PADE: usize = 10;
const GAP: (f64, f64) = (f64::NAN, f64::NAN);

/// One output's response on one plant, as it is drawn.
struct Response<'a> {
    trace: &'a Trace,
    curve: &'a Curve,
    factor: f64,
}

impl Response<'_> {
    fn at(&self, t: f64) -> f64 {
        self.factor * (self.curve.final_value + self.curve.at(t))
    }

    fn last(&self) -> f64 {
        self.factor * self.curve.final_value
    }

    fn points(&self, range: (f64, f64)) -> Vec<(f64, f64)> {
        times(self.curve, range).into_iter().map(|t| (t, self.at(t))).collect()
    }
}

/// Even times over a range, and those at which the curve turns. Those of a sampled curve are samples.
fn times(curve: &Curve, (start, end): (f64, f64)) -> Vec<f64> {
    let even = (0..=STEPS).map(|k| start + (end - start) * f64::from(k) / f64::from(STEPS));
    let turns = curve.turns.iter().map(|turn| turn.0).filter(|t| (start..end).contains(t)).take(MOST_TURNS);
    let mut all: Vec<_> =
        even.chain(turns).map(|t| curve.last_sample(t)).chain([curve.next_sample(end)]).collect();
    all.sort_by(f64::total_cmp);
    all.dedup();
    all
}

/// What the charts of one figure share.
struct Steps<'a> {
    plot: &'a GoalPlot<'a>,
    figure: &'a StepFigure,
    range: (f64, f64),
    /// The response of the model that is followed.
    model: Option<Curve>,
}

impl GoalPlot<'_> {
    pub(super) fn step(&self, figure: &StepFigure, channel: &Channel) -> Result<Figure> {
        let model =
            |own: &Instance| own.with_order_at_least(TAIL_PADE).model("", &own.netlist.view(channel)?.0);
        let traces = self.cases.traces("response", model)?;
        let curves = traces.iter().map(|trace| trace.model.step_curves()).collect::<Result<Vec<_>>>()?;
        let (range, tail) = self.time_range(figure, &traces, &curves)?;
        let steps = Steps { plot: self, figure, range, model: self.followed(figure)? };
        let (worst, (title, names)) = (self.worst_output(figure)?, self.captions(figure, channel)?);
        let mut columns = Vec::new();
        for (output, name) in names.iter().enumerate() {
            let curves: Vec<_> = curves.iter().map(|all| &all[output]).collect();
            columns.push(steps.charts(&traces, &curves, (&title, name), worst == Some(output)));
        }
        let (width, rows) = (if names.len() > 1 { 2 } else { 1 }, columns[0].len());
        // Each output has its second chart below its first, or else beside it.
        let charts: Vec<_> = match names.len() {
            2 => (0..rows).flat_map(|row| columns.iter().map(move |column| column[row].clone())).collect(),
            _ => columns.concat(),
        };
        Ok(self.figure(charts).columns(width).note(&tail).note(self.why_infinite(figure)))
    }

    fn why_infinite(&self, figure: &StepFigure) -> &'static str {
        match figure {
            _ if self.outcome.value.is_finite() || self.cases.worst_place().is_none() => "",
            StepFigure::Iae => "The response does not tend to zero, so its integral grows without end.",
            _ => "The response tends to zero, so there is no final value to compare with.",
        }
    }

    /// The charts' title, and the name of each output.
    fn captions(&self, figure: &StepFigure, channel: &Channel) -> Result<(String, Vec<String>)> {
        let netlist = self.cases.netlist();
        let view = netlist.view(channel)?.0;
        let size = match figure {
            StepFigure::Peak(size) if *size != 1.0 => format!("step of {}", brief(*size)),
            _ => "unit step".into(),
        };
        let title = match channel.terms.iter().all(|term| term.map == Map::Zw) {
            true => format!("{size} in {}", netlist.name(view.from[0][0])),
            false => format!("{size} through {}", channel.symbol()),
        };
        let name = |tap: &Tap| {
            let (Tap::Wire(wire) | Tap::Negated(wire) | Tap::Delivered(wire)) = *tap;
            netlist.name(wire).to_string()
        };
        Ok((title, view.to.iter().map(name).collect()))
    }

    /// The output that gives the goal its value, if the worst plant is drawn.
    fn worst_output(&self, figure: &StepFigure) -> Result<Option<usize>> {
        let Some(place) = self.cases.worst_place() else { return Ok(None) };
        let instance = self.cases.all[place].instance.with_order_at_least(TAIL_PADE);
        let view = self.view(&instance.netlist)?;
        if view.to.len() == 1 {
            return Ok(Some(0));
        }
        let curves = instance.model("", &view)?.step_curves()?;
        Ok((0..curves.len()).max_by(|i, j| figure.of(&curves[*i]).0.total_cmp(&figure.of(&curves[*j]).0)))
    }

    /// The response of the model that the goal follows, at the worst plant.
    fn followed(&self, figure: &StepFigure) -> Result<Option<Curve>> {
        let StepFigure::Follow(formula) = figure else { return Ok(None) };
        let instance =
            self.cases.all[self.cases.worst_place().unwrap_or(0)].instance.with_order_at_least(TAIL_PADE);
        let Some(&(_, input, output)) = instance.netlist.references.iter().find(|own| own.0 == *formula)
        else {
            return Ok(None);
        };
        let view = View { from: vec![vec![input]], to: vec![Tap::Wire(output)], ..View::default() };
        Ok(instance.model(formula, &view)?.step_curves()?.pop())
    }

    /// The times that were asked for, or else those that show the transients, the worst point and a near deadline.
    fn time_range(
        &self,
        figure: &StepFigure,
        traces: &[Trace],
        curves: &[Vec<Curve>],
    ) -> Result<((f64, f64), String)> {
        if let Some(range) = self.cases.options.time_range()? {
            return Ok((range, String::new()));
        }
        let mut span = visible_span(traces.iter().map(|trace| &trace.model))?;
        span.end = self.outcome.time.filter(|t| t.is_finite()).map_or(span.end, |t| span.end.max(PAST * t));
        let moving = curves.iter().flatten().filter(|curve| curve.final_value != 0.0);
        let start = match figure {
            StepFigure::Settling(_) => Some(0.0),
            StepFigure::Rise => moving.map(|curve| curve.reaches(Curve::RISE[0])).reduce(f64::max),
            _ => None,
        };
        let deadline = start.zip(self.most()).map(|(start, limit)| PAST * (start + limit));
        span.end = deadline.filter(|t| *t < FARTHEST_LIMIT * span.end).map_or(span.end, |t| span.end.max(t));
        Ok(((0.0, span.end), tail_note(span, self.cases.unit)))
    }
}

impl Steps<'_> {
    /// The chart of one output, and a second one if the first cannot show the limit well.
    fn charts(
        &self,
        traces: &[Trace],
        curves: &[&Curve],
        (title, name): (&str, &str),
        is_worst: bool,
    ) -> Vec<Chart> {
        // One line can be the limit of responses with different final values only if each is divided by its own.
        let (low, high) = extent(curves.iter().map(|curve| curve.final_value));
        let is_divided = self.figure.is_relative() && high - low > SAME_FINAL * high.abs().max(low.abs());
        let factor = |curve: &Curve| match self.figure {
            StepFigure::Peak(size) => *size,
            _ if is_divided && curve.final_value != 0.0 => curve.final_value.recip(),
            _ => 1.0,
        };
        let responses: Vec<_> = traces
            .iter()
            .zip(curves)
            .map(|(trace, curve)| Response { trace, curve, factor: factor(curve) })
            .collect();
        let label = if is_divided { format!("{name} / its final value") } else { name.into() };
        let mut chart = self.responses(&responses, &label).title(title);
        let chosen = &responses[self.plot.cases.worst_place().unwrap_or(0)];
        if chosen.last() != 0.0 || !self.figure.is_relative() {
            self.add_limits(&mut chart, chosen);
            self.worst_mark(chosen).filter(|_| is_worst).into_iter().for_each(|mark| chart.add(mark));
        }
        let second = match self.figure {
            StepFigure::Iae => Some(self.integrals(&responses, name, is_worst)),
            StepFigure::Settling(percent) => Some(close_view(&chart, chosen.last(), percent / 100.0)),
            _ => None,
        };
        [chart].into_iter().chain(second).collect()
    }

    fn empty(&self, label: &str) -> Chart {
        let time = Axis::linear(format!("time ({})", self.plot.cases.unit.symbol()));
        let mut chart = Chart::new(time.range(self.range.0, self.range.1), Axis::linear(label));
        chart.reach.push((0.0, 0.0));
        chart
    }

    fn responses(&self, responses: &[Response], label: &str) -> Chart {
        let mut chart = self.empty(label);
        for response in responses {
            chart.add(Series::level(response.last()));
        }
        for response in responses {
            let mut line = response.trace.line(response.points(self.range));
            line.is_held =
                response.curve.dt.is_some_and(|dt| self.range.1 - self.range.0 < STAIRS as f64 * dt);
            chart.add(line);
        }
        chart
    }

    /// Lines across the range at these heights.
    fn across(&self, heights: &[f64]) -> Vec<(f64, f64)> {
        heights.iter().flat_map(|y| [(self.range.0, *y), (self.range.1, *y), GAP]).collect()
    }

    /// Brings a height into view, unless that would flatten the curves. The legend then says so.
    fn add_level(&self, chart: &mut Chart, mut limit: Series, height: f64) {
        let drawn = chart.series.iter().filter(|series| !series.is_guide).flat_map(|series| &series.points);
        match height.abs() <= FARTHEST_LIMIT * extent(drawn.map(|point| point.1.abs())).1 {
            true => chart.reach.push((self.range.1, height)),
            false => limit.label += ", off the chart",
        }
        chart.add(limit);
    }

    /// An upright line at the time by which something must have happened.
    fn add_deadline(&self, chart: &mut Chart, limit: f64, time: f64) {
        let drawn = chart.series.iter().filter(|series| !series.is_guide).flat_map(|series| &series.points);
        let (low, high) = extent(drawn.chain(&chart.reach).map(|point| point.1));
        let mut line = self.plot.limit(limit, [(time, low - (high - low)), (time, high + (high - low))]);
        if *self.figure == StepFigure::Rise {
            line.label += " after the 10% mark";
        }
        if !(self.range.0..=self.range.1).contains(&time) {
            line.label += ", off the chart";
        }
        chart.add(line);
    }

    fn add_limits(&self, chart: &mut Chart, response: &Response) {
        let last = response.last();
        match (self.figure, self.plot.most()) {
            (StepFigure::Overshoot, Some(limit)) => {
                let height = last * (1.0 + limit / 100.0);
                self.add_level(chart, self.plot.limit(limit, self.across(&[height])), height);
            }
            (StepFigure::Final, Some(limit)) => {
                // The transient may pass this limit.
                let (start, end) = (self.range.1 - ENDING * (self.range.1 - self.range.0), self.range.1);
                let lines = [limit, -limit].into_iter().flat_map(|y| [(start, y), (end, y), GAP]);
                self.add_level(chart, self.plot.limit(limit, lines), limit.copysign(last));
            }
            (StepFigure::Peak(_), Some(limit)) => {
                let side = response.at(response.curve.peak().0);
                self.add_level(
                    chart,
                    self.plot.limit(limit, self.across(&[limit, -limit])),
                    limit.copysign(side),
                );
            }
            (StepFigure::Settling(percent), limit) => {
                let edges = [1.0, -1.0].map(|side| last * (1.0 + side * percent / 100.0));
                let band = Series::limit(format!("±{}% band", brief(*percent)), self.across(&edges));
                self.add_level(chart, band.painted(GREY), edges[0]);
                limit.into_iter().for_each(|limit| self.add_deadline(chart, limit, limit));
            }
            (StepFigure::Rise, limit) => {
                let marks =
                    Curve::RISE.map(|share| response.curve.next_sample(response.curve.reaches(share)));
                Curve::RISE.iter().for_each(|share| chart.add(Series::level(share * last)));
                let points = marks.map(|t| (t, response.at(t)));
                chart.add(Series::scatter("10% and 90%", points, Marker::Circle).painted(INK));
                limit.into_iter().for_each(|limit| self.add_deadline(chart, limit, marks[0] + limit));
            }
            (StepFigure::Follow(formula), limit) => self.add_corridor(chart, formula, limit),
            _ => {}
        }
    }

    fn add_corridor(&self, chart: &mut Chart, formula: &str, limit: Option<f64>) {
        let Some(model) = &self.model else { return };
        let shifted = |offset: f64| {
            times(model, self.range).into_iter().map(move |t| (t, model.final_value + model.at(t) + offset))
        };
        chart.add(Series::line(format!("model {formula}"), shifted(0.0)).painted(GREY));
        if let Some(limit) = limit {
            let corridor = self.plot.limit(limit, shifted(limit).chain([GAP]).chain(shifted(-limit)));
            let (low, high) = extent(corridor.points.iter().map(|point| point.1));
            self.add_level(chart, corridor, high);
            chart.reach.extend((limit <= high - low - limit).then_some((self.range.1, low)));
        }
    }

    /// Where the goal's value is taken. What is reached only in the end is marked at the edge.
    fn worst_mark(&self, response: &Response) -> Option<Series> {
        match (self.figure, self.plot.outcome.time.filter(|t| t.is_finite())) {
            (StepFigure::Iae, _) => None,
            (_, Some(t)) => Some(self.plot.worst([(t, response.at(t))])),
            (_, None) => Some(self.plot.worst_beyond((self.range.1, response.last()), "in the end")),
        }
    }

    /// The integral of each response's absolute value so far.
    fn integrals(&self, responses: &[Response], name: &str, is_worst: bool) -> Chart {
        let mut chart = self.empty(&format!("∫|{name}| dt"));
        for response in responses {
            let points = response.points((0.0, self.range.1));
            let sums = points.windows(2).scan(0.0, |sum, pair| {
                *sum += 0.5 * (pair[1].0 - pair[0].0) * (pair[0].1.abs() + pair[1].1.abs());
                Some((pair[1].0, *sum))
            });
            chart.add(response.trace.line([(0.0, 0.0)].into_iter().chain(sums)));
        }
        if let Some(limit) = self.plot.most() {
            self.add_level(&mut chart, self.plot.limit(limit, self.across(&[limit])), limit);
        }
        if is_worst && self.plot.outcome.value.is_finite() {
            chart.add(self.plot.worst_beyond((self.range.1, self.plot.outcome.value), "in the end"));
        }
        chart
    }
}

/// The same chart near a band of this share about the final value.
fn close_view(chart: &Chart, last: f64, share: f64) -> Chart {
    let (mut close, half) = (chart.clone().title("near the final value"), BAND_VIEW * share * last.abs());
    close.y = close.y.range(last - half, last + half);
    close
}
