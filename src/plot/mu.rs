//! The plot of μ over frequency.

use super::canvas::INK;
use super::frequency::grid;
use super::source::brief;
use super::{Axis, Chart, Figure, LoopPlots, Marker, Series};
use crate::Result;
use crate::lti::Model;
use crate::synthesis::{MuPoint, mu};

impl LoopPlots {
    /// The bounds on [μ](mu) for these blocks of Δ, of the closed loop if there is a controller. For a single
    /// plant it adds the largest singular value, which is μ for a Δ with no structure.
    pub fn mu(&self, blocks: &[(usize, usize)]) -> Result<Figure> {
        let traces = self.traces("upper bound", |plant| match &self.controller {
            Some(controller) => Model::closed(plant, controller),
            None => Model::open(plant),
        })?;
        let sweeps = traces.iter().map(|trace| mu(&trace.model, blocks)).collect::<Result<Vec<_>>>()?;
        let peak = sweeps.iter().map(|sweep| &sweep.peak).max_by(|p, q| p.upper.total_cmp(&q.upper));
        let grid = grid(&traces)?;
        let (first, last) = (grid.first().copied().unwrap_or(1.0), grid.last().copied().unwrap_or(1.0));
        let is_stable = sweeps.iter().all(|sweep| sweep.stable);
        let mut chart = Chart::new(
            self.frequency_axis(&grid),
            if is_stable { Axis::linear("μ") } else { Axis::log("μ") },
        );
        chart.reach.extend(is_stable.then_some((first, 0.0)));
        for (trace, sweep) in traces.iter().zip(&sweeps) {
            let shown = || sweep.points.iter().filter(|point| (first..=last).contains(&point.frequency));
            let curve = |of: fn(&MuPoint) -> f64| shown().map(move |point| (point.frequency, of(point)));
            chart.add(trace.line(curve(|point| point.upper)));
            if traces.len() == 1 {
                chart.add(Series::line("lower bound", curve(|point| point.lower)).color(1).dashed());
                let values = trace.model.singular_values(&grid)?;
                let largest = grid.iter().zip(values).map(|(w, values)| (*w, values[0]));
                chart.add(Series::line("largest singular value", largest).color(2).thin());
            }
        }
        chart.add(Series::level(1.0));
        if let Some(peak) = peak.filter(|_| is_stable) {
            let unit = self.labels().time_unit.symbol();
            let label = format!("peak {} at {} rad/{unit}", brief(peak.upper), brief(peak.frequency));
            let point = (peak.frequency.clamp(first, last), peak.upper);
            chart.add(Series::scatter(label, [point], Marker::Dot).painted(INK));
        }
        let note =
            if is_stable { "" } else { "The system is NOT stable, so μ says nothing about its robustness." };
        Ok(self.figure(&format!("structured singular value {}", self.channel()), [chart]).note(note))
    }
}
