//! The figure of a goal on a phase margin, a gain margin or a crossover: the loop gain, with the limit.

use super::GoalPlot;
use crate::Result;
use crate::plot::frequency::{decibels, margin_pair, stacked};
use crate::plot::plane::extent;
use crate::plot::source::Trace;
use crate::plot::{Chart, Figure};
use crate::synthesis::Margin;

/// A limit holds only at a crossing, so its line goes no further than this factor to each side of one.
const NEAR: f64 = 1.8;
/// A crossing within this share of the goal's frequency is the goal's.
const SAME_CROSSING: f64 = 1e-4;
/// A height in dB past the edge of any chart.
const BEYOND: f64 = 1e3;
/// The decibels that stay in view beyond a limit.
const SPARE: f64 = 3.0;
/// A phase chart that is cut off goes so many degrees below the lowest critical phase, and so many above its curves.
const PAST_CRITICAL: f64 = 120.0;
const SPARE_DEGREES: f64 = 15.0;

/// A point of a curve at which a margin is read, and the height of its limit there.
struct Crossing {
    point: (f64, f64),
    limit: Option<f64>,
}

impl GoalPlot<'_> {
    pub(super) fn margin(&self, margin: Margin) -> Result<Figure> {
        let (axis, netlist) = (self.cases.frequency_axis()?, self.cases.netlist());
        let (view, mut pairs) = (self.view(netlist)?, Vec::new());
        let limits = self.least().into_iter().chain(self.most()).filter(|_| margin == Margin::Crossover);
        let limits: Vec<_> = limits.collect();
        for wire in view.from.iter().map(|wires| wires[0]) {
            let traces = self.cases.traces("loop gain", |own| own.loop_gain(wire, &view.open))?;
            let marks: Vec<_> = limits.iter().copied().chain(self.outcome.frequency).collect();
            let title = format!("opened at {}", netlist.name(wire));
            let mut pair = margin_pair(&axis, &traces, &title, &marks)?;
            for limit in &limits {
                pair[0].add(self.limit(*limit, [(*limit, -BEYOND), (*limit, BEYOND)]));
            }
            self.mark_crossings(&mut pair[usize::from(margin == Margin::Phase)], margin, &traces)?;
            if self.cases.options.frequencies.is_none() {
                fit_to_crossovers(&mut pair[1]);
            }
            pairs.push(pair);
        }
        let unstable = self.cases.unstable(|netlist| self.view(netlist))?;
        let note = self.cases.instability(&unstable, ", so its crossings are no margins");
        Ok(self.figure(stacked(&axis, &pairs)).columns(pairs.len()).note(&note))
    }

    /// Draws the limit at each crossing, and marks the worst.
    fn mark_crossings(&self, chart: &mut Chart, margin: Margin, traces: &[Trace]) -> Result<()> {
        let (mut lines, mut worst) = (Vec::<(f64, f64, f64)>::new(), None);
        for (place, trace) in traces.iter().enumerate() {
            for Crossing { point, limit } in self.crossings(margin, trace)? {
                lines.extend(limit.map(|height| (height, point.0 / NEAR, point.0 * NEAR)));
                let is_there =
                    self.outcome.frequency.is_some_and(|w| (w - point.0).abs() < SAME_CROSSING * w);
                worst = worst.or((is_there && Some(place) == self.cases.worst_place()).then_some(point));
            }
        }
        for (height, low, high) in joined(lines) {
            chart.add(self.limit(self.least().unwrap_or(0.0), [(low, height), (high, height)]));
            chart.reach.push((low * NEAR, height));
            chart.y.range =
                chart.y.range.map(|range| (range.0.min(height - SPARE), range.1.max(height + SPARE)));
        }
        worst.into_iter().for_each(|point| chart.add(self.worst([point])));
        Ok(())
    }

    fn crossings(&self, margin: Margin, trace: &Trace) -> Result<Vec<Crossing>> {
        let (margins, mut all) = (trace.model.margins()?, Vec::new());
        for own in margins.gain.iter().filter(|_| margin == Margin::Gain) {
            let level = -decibels(own.factor);
            let limit = self.least().map(|limit| decibels(limit).copysign(level));
            all.push(Crossing { point: (own.frequency, level), limit });
        }
        for own in margins.phase.iter().filter(|_| margin != Margin::Gain) {
            let angle = trace.model.bode(0, 0, &[own.frequency])?[0].phase_degrees;
            let limit = self.least().map(|limit| (angle - own.degrees).round() + limit.copysign(own.degrees));
            all.push(match margin {
                Margin::Phase => Crossing { point: (own.frequency, angle), limit },
                _ => Crossing { point: (own.frequency, 0.0), limit: None },
            });
        }
        Ok(all)
    }
}

/// Lets a delay's phase run out of the chart, rather than flatten the margins.
fn fit_to_crossovers(phase: &mut Chart) {
    let curves = phase.series.iter().filter(|series| !series.is_guide).flat_map(|series| &series.points);
    let (low, high) = extent(curves.chain(&phase.reach).map(|point| point.1));
    let floor = extent(phase.reach.iter().map(|point| point.1)).0 - PAST_CRITICAL;
    if floor.is_finite() && low < floor - PAST_CRITICAL {
        phase.y.range = Some((floor, high + SPARE_DEGREES));
    }
}

/// Lines, each a height and two ends, with those that overlap made one. Their dashes would fill each other's gaps.
fn joined(mut lines: Vec<(f64, f64, f64)>) -> Vec<(f64, f64, f64)> {
    lines.sort_by(|p, q| p.0.total_cmp(&q.0).then(p.1.total_cmp(&q.1)));
    lines.dedup_by(|next, line| {
        let overlaps = next.0 == line.0 && next.1 <= line.2;
        line.2 = if overlaps { next.2 } else { line.2 };
        overlaps
    });
    lines
}
