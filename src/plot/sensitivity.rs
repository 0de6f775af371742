//! The sensitivities of a loop, with the limits that goals set on them.

use super::canvas::{GREY, INK};
use super::frequency::{decibels, framed, magnitude_chart};
use super::options::FrequencyAxis;
use super::source::{Trace, models};
use super::{Chart, Figure, LoopPlots, Series, grid};
use crate::linalg::complex_singular_values;
use crate::lti::{Band, Map, Time};
use crate::synthesis::{Measure, Outcome, Role, Weight};
use crate::{Error, Result};

const GANG_OF_FOUR: [Map; 4] = [Map::S, Map::T, Map::KS, Map::GS];

/// What a goal allows a gain over a band: its bound, or else the value reached, over the weight.
pub(super) struct GainLimit<'a> {
    pub outcome: &'a Outcome,
    pub weight: &'a Weight,
    pub band: Band,
    /// The weight's time, which is the plant's.
    pub time: Time,
}

impl GainLimit<'_> {
    /// The frequencies that its chart must show: the band's edges, and where the goal is worst.
    pub fn marks(&self) -> impl Iterator<Item = f64> {
        [self.band.low, self.band.high].into_iter().chain(self.outcome.frequency)
    }

    fn series(&self, grid: &[f64]) -> Series {
        let (level, label, color) = match self.outcome.goal.role {
            Role::AtMost(limit) => (limit, "requirement", INK),
            _ => (self.outcome.value, "value over the weight", GREY),
        };
        let inside = grid.iter().filter(|w| self.band.contains(**w));
        Series::limit(label, inside.map(|&w| (w, decibels(level / least_gain(self.weight, self.time, w)))))
            .painted(color)
    }
}

/// A map with its rows and columns, where `None` is all of them.
type Part<'a> = (Map, &'a Option<Vec<usize>>, &'a Option<Vec<usize>>);

impl LoopPlots {
    /// The largest singular value of S, T, KS and GS, and of each other map that a goal weighs, with the limit
    /// that the goal sets: its bound, or the value reached, over the weight.
    ///
    /// # Errors
    /// If there is no controller.
    pub fn sensitivity(&self) -> Result<Figure> {
        let Some(controller) = &self.controller else {
            return Err(Error::invalid("sensitivity", "it belongs to a closed loop; give a controller"));
        };
        let (axis, panels) = (self.frequency_axis()?, self.panels());
        // Every chart shows the range of S and T. A fast filter in KS widens only its own.
        let (sensitivity, tracking) = (self.map(controller, Map::S)?, self.map(controller, Map::T)?);
        let shared = [models(&sensitivity), models(&tracking)].concat();
        let marks: Vec<_> = panels.iter().flat_map(|panel| &panel.1).flat_map(GainLimit::marks).collect();
        let mut charts = Vec::new();
        for ((map, rows, columns), limits) in panels {
            let mut traces = self.map(controller, map)?;
            for Trace { model, .. } in &mut traces {
                *model = model.select(&or_all(rows, model.outputs()), &or_all(columns, model.inputs()));
            }
            let grid = grid::for_loop(&axis, &[&shared[..], &models(&traces)].concat(), &marks)?;
            let title = format!("{}{}{}", map.name(), listed(" from", columns), listed(" to", rows));
            charts.push(gain_chart(&axis, &grid, &title, &traces, &limits)?);
        }
        Ok(self.figure("sensitivities (largest singular values)", charts).columns(2))
    }

    /// What each chart shows, and the limits on it.
    fn panels(&self) -> Vec<(Part<'_>, Vec<GainLimit<'_>>)> {
        let mut panels = Vec::from(GANG_OF_FOUR.map(|map| ((map, &None, &None), Vec::new())));
        for outcome in self.drawn_goals() {
            let Measure::Hinf(channel, band) = &outcome.goal.measure else { continue };
            for term in channel.terms.iter().filter(|_| !channel.is_plain_performance()) {
                let limit =
                    GainLimit { outcome, weight: &term.weight, band: *band, time: self.plant().time() };
                let part = (term.map, &term.rows, &channel.columns);
                match panels.iter_mut().find(|panel| panel.0 == part) {
                    Some(panel) => panel.1.push(limit),
                    None => panels.push((part, vec![limit])),
                }
            }
        }
        panels
    }
}

/// The largest singular value of each model under the limits, in the axis' unit.
pub(super) fn gain_chart(
    axis: &FrequencyAxis,
    grid: &[f64],
    title: &str,
    traces: &[Trace],
    limits: &[GainLimit],
) -> Result<Chart> {
    let mut chart = magnitude_chart(axis, grid, title);
    for trace in traces {
        let values = trace.model.singular_values(grid)?;
        let largest = values.iter().map(|values| decibels(values.first().copied().unwrap_or(0.0)));
        chart.add(trace.line(grid.iter().copied().zip(largest)));
    }
    limits.iter().for_each(|limit| chart.add(limit.series(grid)));
    Ok(axis.convert(framed(chart)))
}

fn or_all(part: &Option<Vec<usize>>, count: usize) -> Vec<usize> {
    part.clone().unwrap_or_else(|| (0..count).collect())
}

/// The least that a weight multiplies any signal by at the frequency `w`.
fn least_gain(weight: &Weight, time: Time, w: f64) -> f64 {
    match weight {
        Weight::One => 1.0,
        Weight::Diagonal(entries) => {
            entries.iter().map(|entry| entry.at(time.point(w)).norm()).fold(f64::INFINITY, f64::min)
        }
        Weight::System(system) => {
            let values =
                system.at(time.point(w)).and_then(|response| complex_singular_values(&response).ok());
            values.and_then(|values| values.get(system.inputs().checked_sub(1)?).copied()).unwrap_or(0.0)
        }
    }
}

fn listed(word: &str, indices: &Option<Vec<usize>>) -> String {
    let numbers =
        |indices: &Vec<usize>| indices.iter().map(|k| (k + 1).to_string()).collect::<Vec<_>>().join(", ");
    indices.as_ref().map_or(String::new(), |indices| format!("{word} {}", numbers(indices)))
}
