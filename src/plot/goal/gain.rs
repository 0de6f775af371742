//! The figures of goals on a gain over frequency: the H∞ and H2 norms, the γ of loop shaping, and the disk margin.

use super::{FARTHEST_LIMIT, GoalPlot};
use crate::diagram::{GainKind, MapGain};
use crate::linalg::{CMat, complex_singular_values, solve_complex};
use crate::lti::{Band, Model, Resolution};
use crate::plot::frequency::{decibels, framed, magnitude_chart};
use crate::plot::options::FrequencyAxis;
use crate::plot::sensitivity::{GainLimit, gain_chart};
use crate::plot::source::{Trace, brief, models};
use crate::plot::{Axis, Chart, Figure, Series, grid};
use crate::synthesis::{Channel, Weight};
use crate::{Breakdown, Result};

/// A balanced disk margin tends to 2 where the loop gain is very high or very low, so its axis ends above that.
const DISK_TOP: f64 = 3.0;
/// The axis goes this factor past a disk margin or a limit that is higher.
const PAST: f64 = 1.2;
/// The rule by which the H2 norm is summed for the eye.
const RULE: Resolution = Resolution { ratio: 0.1, turn: 2.0, reach: 100.0 };

/// A goal's map on each plant, its weights, and the frequencies that show them.
struct Sweep {
    axis: FrequencyAxis,
    grid: Vec<f64>,
    traces: Vec<Trace>,
    gain: MapGain,
}

impl Sweep {
    fn draw(&self, mut chart: Chart, value: impl Fn(&Model, f64) -> f64) -> Chart {
        for trace in &self.traces {
            chart.add(trace.line(self.grid.iter().map(|w| (*w, value(&trace.model, *w)))));
        }
        chart
    }

    /// A line at this height over the goal's band.
    fn across(&self, height: f64) -> Vec<(f64, f64)> {
        let inside = || self.grid.iter().filter(|w| self.gain.band.contains(**w));
        inside().next().into_iter().chain(inside().next_back()).map(|w| (*w, height)).collect()
    }
}

/// The singular values of Gs Ks and of Gs, from the four blocks. Their first `outputs` rows are `Ss [I, Gs]`.
fn shaped_gains(blocks: &CMat, outputs: usize) -> Option<[Vec<f64>; 2]> {
    let (sensitivity, top) = (blocks.view((0, 0), (outputs, outputs)).into_owned(), blocks.rows(0, outputs));
    let open = |closed: CMat| complex_singular_values(&solve_complex(&sensitivity, &closed)?).ok();
    let complement = CMat::identity(outputs, outputs) - &sensitivity;
    Some([open(complement)?, open(top.columns_range(outputs..).into_owned())?])
}

impl GoalPlot<'_> {
    fn sweep(&self, channel: &Channel, band: Band) -> Result<Sweep> {
        let kind = self.outcome.goal.measure.metric().gain_kind();
        let (axis, traces) = (self.cases.frequency_axis()?, self.traces("closed loop")?);
        let gain = MapGain::new(self.cases.netlist(), channel, band, kind.unwrap_or(GainKind::Norm))?;
        let marks: Vec<_> = [band.low, band.high].into_iter().chain(self.outcome.frequency).collect();
        Ok(Sweep { grid: grid::for_loop(&axis, &models(&traces), &marks)?, axis, traces, gain })
    }

    /// Marks the worst point at this height, if its plant and its frequency are drawn.
    fn mark_peak(&self, chart: &mut Chart, sweep: &Sweep, height: f64) {
        let place = self.outcome.frequency.and_then(|w| sweep.axis.peak_place(w, &sweep.grid));
        if let Some(w) = place.filter(|_| self.cases.worst_place().is_some() && height.is_finite()) {
            chart.add(self.worst([(w, height)]));
        }
    }

    /// The weighted gain under its limit, and each weighted map under the limit over its weight.
    pub(super) fn peak_gain(&self, channel: &Channel, band: Band) -> Result<Figure> {
        let sweep = self.sweep(channel, band)?;
        let lead = match sweep.gain.kind {
            GainKind::Mu => "μ's upper bound for ",
            _ if channel.meets_blocks => "the worst gain over the uncertain blocks of ",
            _ => "",
        };
        let mut charts = vec![self.weighted(&sweep, &format!("{lead}{}", channel.symbol()))];
        charts.extend(self.unweighted(&sweep, channel, true)?);
        let columns = if charts.len() > 2 { 2 } else { 1 };
        Ok(self.figure(charts).columns(columns))
    }

    /// The chart of the weighted gain, with its limit and its peak.
    fn weighted(&self, sweep: &Sweep, title: &str) -> Chart {
        let chart = magnitude_chart(&sweep.axis, &sweep.grid, title);
        let mut chart = sweep.draw(chart, |model, w| decibels(sweep.gain.at(model, w)));
        self.most().into_iter().for_each(|limit| chart.add(self.limit(limit, sweep.across(decibels(limit)))));
        self.mark_peak(&mut chart, sweep, decibels(self.outcome.value));
        sweep.axis.convert(framed(chart))
    }

    /// The gain of the four blocks under its limit, and the loop gain beside the shape that was asked of it.
    pub(super) fn loop_shape(&self) -> Result<Figure> {
        let metric = self.outcome.goal.measure.metric();
        let channel = metric.arguments().channel.ok_or(Breakdown("inverting the weights"))?;
        let sweep = self.sweep(channel, Band::ALL)?;
        let outputs = self.cases.netlist().view(channel)?.1[0];
        let title = "loop gain Gs·Ks, and its target Gs = W2·G·W1";
        let mut shapes = magnitude_chart(&sweep.axis, &sweep.grid, title);
        for trace in &sweep.traces {
            let gains = |w: &f64| {
                Some((*w, shaped_gains(&sweep.gain.weights.times(*w, trace.model.at(*w)?), outputs)?))
            };
            let gains: Vec<_> = sweep.grid.iter().filter_map(gains).collect();
            for k in 0..outputs.min(trace.model.inputs() - outputs) {
                let line =
                    |which: usize| trace.line(gains.iter().map(|(w, own)| (*w, decibels(own[which][k]))));
                shapes.add(Series { label: "target".into(), ..line(1).dashed() });
                shapes.add(if sweep.traces.len() == 1 {
                    Series { label: "loop gain".into(), ..line(0) }
                } else {
                    line(0)
                });
            }
        }
        let blocks = self.weighted(&sweep, "[I; Ks] (I + Gs·Ks)⁻¹ [I, Gs]");
        let margin = format!("The coprime stability margin 1/γ is {}.", brief(self.outcome.value.recip()));
        Ok(self.figure([blocks, sweep.axis.convert(framed(shapes))]).note(&margin))
    }

    /// A chart for each map without its weight, if any has one.
    fn unweighted(&self, sweep: &Sweep, channel: &Channel, has_limit: bool) -> Result<Vec<Chart>> {
        let (netlist, mut charts, mut top) = (self.cases.netlist(), Vec::new(), 0);
        if channel.meets_blocks || channel.terms.iter().all(|term| term.weight == Weight::One) {
            return Ok(charts);
        }
        for (term, height) in channel.terms.iter().zip(netlist.view(channel)?.1) {
            let part = |trace: &Trace| {
                let (rows, columns) =
                    (Vec::from_iter(top..top + height), Vec::from_iter(0..trace.model.inputs()));
                Trace { model: trace.model.select(&rows, &columns), label: trace.label.clone(), ..*trace }
            };
            let (band, time) = (sweep.gain.band, netlist.plant_time);
            let limit = GainLimit { outcome: self.outcome, weight: &term.weight, band, time };
            let (traces, limits) =
                (Vec::from_iter(sweep.traces.iter().map(part)), Vec::from_iter(has_limit.then_some(limit)));
            let title = format!("{}, without its weight", channel.term_name(term));
            let mut chart = gain_chart(&sweep.axis, &sweep.grid, &title, &traces, &limits)?;
            for line in chart.series.iter_mut().filter(|series| series.is_limit && self.most().is_some()) {
                line.label = "limit over the weight".into();
            }
            charts.push(chart);
            top += height;
        }
        Ok(charts)
    }

    /// The weighted gain, and how its norm builds up towards the limit.
    pub(super) fn energy(&self, channel: &Channel) -> Result<Figure> {
        let sweep = self.sweep(channel, Band::ALL)?;
        let gain = magnitude_chart(&sweep.axis, &sweep.grid, &channel.symbol());
        let gain = framed(sweep.draw(gain, |model, w| decibels(sweep.gain.square(model, w).sqrt())));
        let mut sums = sweep.axis.chart(&sweep.grid, Axis::linear("H2 norm so far"));
        for trace in &sweep.traces {
            let mut nodes = trace.model.features_with(&sweep.gain.weights.roots).quadrature(RULE);
            nodes.sort_by(|p, q| p.0.total_cmp(&q.0));
            sums.add(trace.line(nodes.into_iter().scan(0.0, |sum, (w, weight)| {
                let share = weight * sweep.gain.square(&trace.model, w);
                *sum += share;
                Some((w, (*sum - 0.5 * share).sqrt()))
            })));
        }
        let (value, edge) = (self.outcome.value, sweep.grid.last().copied().unwrap_or(1.0));
        if let Some(limit) = self.most() {
            sums.add(self.limit(limit, sweep.across(limit)));
            sums.reach.extend((limit < FARTHEST_LIMIT * value).then_some((edge, limit)));
        }
        if value.is_finite() && self.cases.worst_place().is_some() {
            let place =
                if sweep.traces[0].model.data.is_some() { "over the data" } else { "over all frequencies" };
            sums.add(self.worst_beyond((edge, value), place));
        }
        let charts = [gain, sums].map(|chart| sweep.axis.convert(chart));
        Ok(self.figure(self.unweighted(&sweep, channel, false)?.into_iter().chain(charts)))
    }

    /// The disk margin at each frequency.
    pub(super) fn disk(&self, cut: &Channel) -> Result<Figure> {
        let sweep = self.sweep(cut, Band::ALL)?;
        let shown = self.least().into_iter().chain([self.outcome.value]).filter(|size| size.is_finite());
        let top = shown.fold(DISK_TOP, |top, size| top.max(PAST * size));
        let chart = sweep.axis.chart(&sweep.grid, Axis::linear("disk margin").range(0.0, top));
        let mut chart = sweep.draw(chart, |model, w| sweep.gain.at(model, w).recip());
        self.least().into_iter().for_each(|limit| chart.add(self.limit(limit, sweep.across(limit))));
        self.mark_peak(&mut chart, &sweep, self.outcome.value);
        Ok(self.figure([sweep.axis.convert(chart)]).note(&self.disk_meaning()))
    }

    /// The changes that lie in the balanced disk: a gain factor of (2 + α)/(2 − α), or a phase of 2 atan(α/2).
    fn disk_meaning(&self) -> String {
        let half = 0.5 * self.outcome.value;
        if !(half > 0.0 && half < 1.0) {
            return String::new();
        }
        // Rounded down, so that the sentence stays true.
        let [gain, phase] = [decibels((1.0 + half) / (1.0 - half)), 2.0 * half.atan().to_degrees()]
            .map(|size| (10.0 * size).floor() / 10.0);
        format!("That disk holds a change in gain of ±{gain} dB, or in phase of ±{phase}°.")
    }
}
