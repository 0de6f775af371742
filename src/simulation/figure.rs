//! A simulation as a figure.

use super::record::{Signal, Simulation};
use crate::digits::short;
use crate::plot::{Axis, Chart, Figure, Series};

const MOST_CHARTS: usize = 24;
/// A held signal with fewer samples than this is drawn as stairs.
const STAIRS: usize = 300;
/// A limit that is more than this many times the signal's size would flatten it, and is only named.
const FAR: f64 = 5.0;

impl Simulation {
    /// A chart for each of the first 24 signals, with its limits.
    pub fn figure(&self, name: &str) -> Figure {
        let charts: Vec<_> = self.signals.iter().take(MOST_CHARTS).map(|signal| self.chart(signal)).collect();
        let columns = match charts.len() {
            ..=3 => 1,
            4..=8 => 2,
            _ => 3,
        };
        let title = self.plant_title().map_or_else(|| name.into(), |plant| format!("{name}: {plant}"));
        let left_out = self.signals.len() - charts.len();
        let note =
            if left_out > 0 { format!("{left_out} more signals are not drawn.") } else { String::new() };
        let instability = if self.stable == Some(false) { "The loop is not stable." } else { "" };
        Figure::new(title, charts).columns(columns).note(instability).note(&note)
    }

    fn chart(&self, signal: &Signal) -> Chart {
        let end = self.times.last().copied().unwrap_or(0.0);
        let time = Axis::linear(format!("time ({})", self.time_unit.symbol())).range(0.0, end);
        let mut points: Vec<_> = self.times.iter().copied().zip(signal.values.iter().copied()).collect();
        if signal.is_held && points.len() < STAIRS {
            points = points.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)]).collect();
        }
        let (mut chart, line) =
            (Chart::new(time, Axis::linear(&signal.name)), Series::line("", points).color(0));
        let Some((low, high)) = signal.limits else { return chart.with(line) };
        let (least, most) = signal.range();
        for limit in [low, high].into_iter().filter(|limit| limit.abs() <= FAR * least.abs().max(most.abs()))
        {
            chart = chart.with(Series::line("limit", [(0.0, limit), (end, limit)]).dashed().color(1));
        }
        chart.with(line).title(format!("limits {} to {}", short(low), short(high)))
    }
}
