//! Bode and singular-value plots.

use super::canvas::INK;
use super::chart::Scale;
use super::grid::{self, FAINT};
use super::options::FrequencyAxis;
use super::source::{Signals, Trace, brief, columns_for, models};
use super::{Axis, Chart, Figure, LoopPlots, Marker, Series};
use crate::Result;
use crate::lti::{Margins, Model};

/// A magnitude axis shows no more than this many decibels below its top.
const DEPTH: f64 = 120.0;
/// How far a limit or an open loop may take the axis above the curves that matter.
const HEADROOM: f64 = 30.0;
/// A gain that falls to this share in the last step of a grid is zero there.
const VANISHED: f64 = 1e-6;
/// With a delay, a loop gain is drawn up to this many times its last crossing.
const PAST_CROSSING: f64 = 5.0;

pub(super) fn decibels(gain: f64) -> f64 {
    20.0 * gain.log10()
}

/// The lowest and the highest finite level of these curves.
pub(super) fn level_range<'a>(curves: impl IntoIterator<Item = &'a Series>) -> (f64, f64) {
    let levels = curves.into_iter().flat_map(|series| &series.points).map(|point| point.1);
    let finite = levels.filter(|level| level.is_finite());
    finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), level| (low.min(level), high.max(level)))
}

/// Fits the magnitude axis to the solid curves, so that a pole on the axis or a notch does not flatten them.
/// It goes deeper for the points that the chart must reach.
pub(super) fn framed(mut chart: Chart) -> Chart {
    let extent = |is_solid_only: bool| {
        let counted = chart.series.iter().filter(|series| !series.is_guide);
        level_range(counted.filter(|series| !is_solid_only || series.stroke == super::chart::Stroke::Solid))
    };
    let ((solid_low, solid_high), (low, high)) = (extent(true), extent(false));
    let high = high.min(solid_high + HEADROOM);
    let floor =
        chart.reach.iter().fold(solid_high - DEPTH.max(solid_high + 40.0), |floor, point| floor.min(point.1));
    let low = low.max(solid_low - HEADROOM).max(floor.max(solid_high - 3.0 * DEPTH));
    let pad = (0.06 * (high - low)).max(1.0);
    chart.y = chart.y.range(low - pad, high + pad);
    chart
}

pub(super) fn magnitude_chart(axis: &FrequencyAxis, grid: &[f64], title: &str) -> Chart {
    axis.chart(grid, Axis::linear("magnitude (dB)")).title(title)
}

/// The magnitude and the phase charts of one output and one input, not yet in the axis' unit.
pub(super) fn bode_pair(
    axis: &FrequencyAxis,
    traces: &[Trace],
    (output, input): (usize, usize),
    grid: &[f64],
    title: &str,
) -> Result<[Chart; 2]> {
    let mut magnitude = magnitude_chart(axis, grid, title);
    let mut phase = axis.chart(grid, Axis::new("phase (°)", Scale::Degrees));
    phase.name = title.into();
    for trace in traces {
        let mut points = trace.model.bode(output, input, grid)?;
        points.retain(|point| point.magnitude > 0.0);
        // Tustin's rule puts a zero at the Nyquist frequency, and the phase there is only rounding.
        if matches!(points[..], [.., before, last] if last.magnitude < VANISHED * before.magnitude) {
            points.pop();
        }
        // Each turn of the phase should have its magnitude in view, and the last decade has none.
        let fastest =
            points.iter().rfind(|point| grid.last().is_some_and(|top| point.frequency <= 0.1 * top));
        let fastest = fastest.filter(|_| !trace.is_background);
        magnitude.reach.extend(fastest.map(|point| (point.frequency, decibels(point.magnitude))));
        magnitude.add(trace.line(points.iter().map(|point| (point.frequency, decibels(point.magnitude)))));
        phase.add(trace.line(points.iter().map(|point| (point.frequency, point.phase_degrees))));
    }
    Ok([framed(magnitude), phase])
}

/// Those of each output and input, in the axis' unit, and the number of columns that they fill.
pub(super) fn bode_charts(
    axis: &FrequencyAxis,
    traces: &[Trace],
    grid: &[f64],
    inputs: &Signals,
    outputs: &Signals,
) -> Result<(Vec<Chart>, usize)> {
    let mut pairs = Vec::new();
    for ((i, output), (j, input)) in outputs.iter().flat_map(|to| inputs.iter().map(move |from| (to, from))) {
        pairs.push(bode_pair(axis, traces, (*i, *j), grid, &format!("{input} → {output}"))?);
    }
    let columns = columns_for(inputs.len(), outputs.len());
    Ok((pairs.chunks(columns).flat_map(|row| stacked(axis, row)).collect(), columns))
}

/// The crossings that a Bode plot must show: of unit gain, and of −180° up to the first that limits a rise in gain.
fn crossings(margins: &Margins) -> impl Iterator<Item = f64> {
    let lower = margins.gain.iter().take_while(|margin| margin.factor < 1.0).count();
    let gains = margins.gain.iter().take(lower + 1).filter(|margin| margin.factor < 1.0 / FAINT);
    margins.phase.iter().map(|margin| margin.frequency).chain(gains.map(|margin| margin.frequency))
}

/// The magnitude and the phase charts of loop gains, with their margins marked, not yet in the axis' unit. They
/// reach the frequencies in `shown` too.
pub(super) fn margin_pair(
    axis: &FrequencyAxis,
    traces: &[Trace],
    title: &str,
    shown: &[f64],
) -> Result<[Chart; 2]> {
    let margins = traces.iter().map(|trace| trace.model.margins()).collect::<Result<Vec<_>>>()?;
    let marks: Vec<_> =
        margins.iter().flat_map(crossings).chain(shown.iter().copied().filter(|w| w.is_finite())).collect();
    let mut grid = grid::for_loop(axis, &models(traces), &marks)?;
    // Far past the last crossing, a delay's phase would only flatten the rest.
    let last = marks.iter().copied().fold(0.0, f64::max);
    if axis.asked.is_none() && traces[0].model.delay() > 0.0 && last > 0.0 {
        grid.retain(|w| *w <= PAST_CROSSING * last);
    }
    let [mut magnitude, mut phase] = bode_pair(axis, traces, (0, 0), &grid, title)?;
    magnitude.add(Series::level(0.0));
    // The legend is the whole figure's, so it has room for values only if there is one loop.
    let is_alone = traces.len() == 1 && title.is_empty();
    let label = |name: &str, value: String, count: usize| {
        if is_alone && count <= 2 { format!("{name} {value}") } else { name.into() }
    };
    for (trace, margins) in traces.iter().zip(&margins) {
        for margin in margins.gain.iter().filter(|margin| axis.admits(margin.frequency)) {
            let point = (margin.frequency, -decibels(margin.factor));
            let label = label("gain margin", format!("×{}", brief(margin.factor)), margins.gain.len());
            magnitude.add(Series::scatter(label, [point], Marker::Square).painted(INK));
        }
        for margin in margins.phase.iter().filter(|margin| axis.admits(margin.frequency)) {
            let angle = trace.model.bode(0, 0, &[margin.frequency])?[0].phase_degrees;
            phase.add(Series::level(angle - margin.degrees));
            phase.reach.push((margin.frequency, angle - margin.degrees));
            phase.add(
                Series::scatter(
                    label("phase margin", format!("{}°", brief(margin.degrees)), margins.phase.len()),
                    [(margin.frequency, angle)],
                    Marker::Circle,
                )
                .painted(INK),
            );
        }
    }
    Ok([magnitude, phase])
}

impl LoopPlots {
    pub(super) fn grid(&self, axis: &FrequencyAxis, models: &[&Model], marks: &[f64]) -> Result<Vec<f64>> {
        match self.controller {
            Some(_) => grid::for_loop(axis, models, marks),
            None => grid::for_plant(axis, models, marks),
        }
    }

    /// Magnitude and phase from w to z, open and closed. For a plain plant it is from u to y or, under a
    /// controller, the loop gain with its margins.
    pub fn bode(&self) -> Result<Figure> {
        if let Some(narrowed) = self.by_signal()? {
            return narrowed.bode();
        }
        let axis = self.frequency_axis()?;
        if let Some(controller) = self.controller.as_ref().filter(|_| self.plant().is_plain()) {
            let pairs = self
                .loop_gains(controller)?
                .into_iter()
                .map(|(title, traces)| margin_pair(&axis, &traces, &title, &[]));
            let pairs = pairs.collect::<Result<Vec<_>>>()?;
            return Ok(self
                .figure("Bode plot of the loop gain", stacked(&axis, &pairs))
                .columns(pairs.len())
                .note(&self.loop_omission()));
        }
        let traces = self.comparable()?;
        let (inputs, outputs) = self.chosen(&traces[0].model)?;
        let grid = self.grid(&axis, &models(&traces), &[])?;
        let (charts, columns) = bode_charts(&axis, &traces, &grid, &inputs, &outputs)?;
        Ok(self
            .figure(&format!("Bode plot {}", self.channel()), charts)
            .columns(columns)
            .note(&self.omission(&traces[0].model)))
    }

    /// The singular values from w to z, open and closed, with the peak marked. For a plain plant they are those
    /// from u to y or, under a controller, those of T.
    pub fn sigma(&self) -> Result<Figure> {
        let chart = sigma_chart(
            &self.frequency_axis()?,
            &self.comparable()?,
            |axis, models, marks| self.grid(axis, models, marks),
            true,
        )?;
        Ok(self.figure(&format!("singular values {}", self.channel()), [chart]))
    }
}

/// The singular values of the models on a `grid`, with the highest peak of the stable ones, in the axis' unit.
pub(super) fn sigma_chart(
    axis: &FrequencyAxis,
    traces: &[Trace],
    grid: impl Fn(&FrequencyAxis, &[&Model], &[f64]) -> Result<Vec<f64>>,
    marks_peak: bool,
) -> Result<Chart> {
    let mut highest = None;
    for trace in traces.iter().filter(|trace| marks_peak && !trace.is_background) {
        let peak = if trace.model.is_stable()? { Some(trace.model.peak()?) } else { None };
        highest = highest.into_iter().chain(peak).max_by(|p, q| p.gain.total_cmp(&q.gain));
    }
    let grid = grid(axis, &models(traces), highest.map(|peak| peak.frequency).as_slice())?;
    let mut chart = magnitude_chart(axis, &grid, "");
    chart.y.label = "singular values (dB)".into();
    for trace in traces {
        let values = trace.model.singular_values(&grid)?;
        let curve = |k: usize| grid.iter().zip(&values).map(move |(w, values)| (*w, decibels(values[k])));
        for k in 0..values.first().map_or(0, Vec::len).min(if trace.is_background { 1 } else { 8 }) {
            let smaller = || trace.style(Series::line("smaller singular values", curve(k)).thin());
            chart.add(if k == 0 { trace.line(curve(0)) } else { smaller() });
        }
    }
    if let Some(peak) = highest
        && let Some(place) = axis.peak_place(peak.frequency, &grid)
    {
        let label = format!("peak {} at {}", brief(peak.gain), axis.written(peak.frequency));
        let point = (place, decibels(peak.gain));
        chart.add(Series::level(point.1));
        chart.add(Series::scatter(label, [point], Marker::Dot).painted(INK));
    }
    Ok(axis.convert(framed(chart)))
}

/// A row of magnitude charts, then the row of their phase charts, in the axis' unit.
pub(super) fn stacked(axis: &FrequencyAxis, pairs: &[[Chart; 2]]) -> Vec<Chart> {
    (0..2).flat_map(|row| pairs.iter().map(move |pair| axis.convert(pair[row].clone()))).collect()
}
