//! The plot of μ over frequency.

use super::canvas::INK;
use super::grid;
use super::source::{brief, models};
use super::{Axis, Figure, LoopPlots, Marker, Series};
use crate::Result;
use crate::digits::bounding;
use crate::lti::{MixedStructure, Model, MuBlock};
use crate::synthesis::{Mu, MuPoint, mixed_mu};

impl LoopPlots {
    /// The bounds on [μ](crate::synthesis::mu) for these blocks of Δ, of the closed loop if there is a controller. For a single
    /// plant it adds the largest singular value, which is μ for a Δ with no structure.
    pub fn mu(&self, blocks: &[(usize, usize)]) -> Result<Figure> {
        self.mixed_mu(&MuBlock::all_full(blocks))
    }

    /// The same for blocks that may also be real or repeated scalars.
    pub fn mixed_mu(&self, blocks: &[MuBlock]) -> Result<Figure> {
        let traces = self.traces("upper bound", |plant| match &self.controller {
            Some(controller) => Model::closed(plant, controller),
            None => Model::open(plant),
        })?;
        let sweeps = traces.iter().map(|trace| mixed_mu(&trace.model, blocks)).collect::<Result<Vec<_>>>()?;
        let peak = sweeps.iter().map(|sweep| &sweep.peak).max_by(|p, q| p.upper.total_cmp(&q.upper));
        let axis = self.frequency_axis()?;
        let grid = grid::for_plant(&axis, &models(&traces), &[])?;
        let (first, last) = (grid.first().copied().unwrap_or(1.0), grid.last().copied().unwrap_or(1.0));
        let is_stable = sweeps.iter().all(|sweep| sweep.stable);
        let mut chart = axis.chart(&grid, if is_stable { Axis::linear("μ") } else { Axis::log("μ") });
        chart.reach.extend(is_stable.then_some((first, 0.0)));
        for (trace, sweep) in traces.iter().zip(&sweeps) {
            let mut points = sweep.points.clone();
            points.retain(|point| (first..=last).contains(&point.frequency));
            if axis.asked.is_some() {
                points.extend(bounds_at(&trace.model, sweep, &grid)?);
                points.sort_by(|p, q| p.frequency.total_cmp(&q.frequency));
            }
            let curve =
                |of: fn(&MuPoint) -> f64| points.iter().map(move |point| (point.frequency, of(point)));
            chart.add(trace.line(curve(|point| point.upper)));
            if traces.len() == 1 {
                chart.add(Series::line("lower bound", curve(|point| point.lower)).color(1).dashed());
                let values = trace.model.singular_values(&grid)?;
                let largest = grid.iter().zip(values).map(|(w, values)| (*w, values[0]));
                chart.add(Series::line("largest singular value", largest).color(2).thin());
            }
        }
        chart.add(Series::level(1.0));
        if let Some(peak) = peak.filter(|_| is_stable)
            && let Some(place) = axis.peak_place(peak.frequency, &grid)
        {
            let label = format!("peak {} at {}", brief(peak.upper), axis.written(peak.frequency));
            let point = (place, peak.upper);
            chart.add(Series::scatter(label, [point], Marker::Dot).painted(INK));
        }
        Ok(self
            .figure(&format!("structured singular value {}", self.channel()), [axis.convert(chart)])
            .note(&note(&sweeps)))
    }
}

/// What is known between the points.
fn note(sweeps: &[Mu]) -> String {
    let level = sweeps.iter().try_fold(0.0, |top, sweep| Some(sweep.confirmation.level()?.max(top)));
    match level {
        _ if sweeps.iter().any(|sweep| !sweep.stable) => {
            "The system is NOT stable, so μ says nothing about its robustness.".into()
        }
        Some(level) => format!("Confirmed over all frequencies: μ ≤ {}.", brief(bounding(level, 4, true))),
        None => "The peak is an estimate, from the sweep.".into(),
    }
}

/// The bounds for the blocks of `sweep` at these frequencies, but for those at a pole.
fn bounds_at(model: &Model, sweep: &Mu, frequencies: &[f64]) -> Result<Vec<MuPoint>> {
    let structure = MixedStructure::new(&sweep.structure);
    let each = frequencies.iter().map(|frequency| MuPoint::at(model, &structure, *frequency));
    each.filter(|point| point.as_ref().map_or(true, |point| point.upper.is_finite())).collect()
}
