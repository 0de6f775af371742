//! The figure of a goal against its parameters: along each one, and over the two that hurt it most.

use rayon::prelude::*;

use super::GoalPlot;
use crate::diagram::{Range, Scenario};
use crate::linalg::Mat;
use crate::plot::canvas::INK;
use crate::plot::cases::Cases;
use crate::plot::contour::level_curves;
use crate::plot::source::brief;
use crate::plot::{Axis, Chart, Figure, Marker, PlotOptions, Series};
use crate::synthesis::{Design, Slices};
use crate::{Error, Result};

/// The most parameters that get a chart of their own.
const MOST_CHARTS: usize = 5;
/// The steps along one parameter, and along each of two.
const STEPS: usize = 96;
const MAP_STEPS: usize = 20;
/// The level curves of a map lie at these shares of the way from its least value to its greatest.
const LEVELS: [f64; 5] = [0.1, 0.3, 0.5, 0.7, 0.9];
/// The curves along one parameter have the colours before this one.
const FIRST_LEVEL_COLOR: usize = 2;
/// A range whose ends differ by more than this factor has a logarithmic axis.
const WIDE: f64 = 20.0;
const AS_AT_WORST: &str = "the others as at the worst point";

struct RangePlot<'a> {
    goal: GoalPlot<'a>,
    row: usize,
    slices: Slices<'a>,
    ranges: &'a [(String, Range)],
    worst: Scenario,
}

impl Design {
    /// The figure of one of its goals, counted from 0, against the parameters that have ranges. It shows the goal along
    /// each of those that hurt it most, and over the first two together.
    ///
    /// # Errors
    /// If there is no such goal, or the design has no ranges.
    pub fn range_plot(&self, goal: usize, options: PlotOptions) -> Result<Figure> {
        let (outcome, parts) =
            (self.outcome(goal)?, Slices::new(self)?.zip(self.tuning.as_ref()).zip(self.diagram_cases()));
        let Some(((slices, tuning), cases)) = parts else {
            return Err(Error::invalid(
                &self.plant,
                "it has no ranges to draw a goal against; give a parameter one",
            ));
        };
        let (worst, axes) = (slices.worst(goal), slices.influences(goal));
        let plot = GoalPlot { cases: Cases { options, ..cases? }, outcome };
        let plot = RangePlot { goal: plot, row: goal, slices, ranges: &tuning.diagram.ranges, worst };
        let mut charts: Vec<_> = axes.iter().take(MOST_CHARTS).map(|own| plot.along(own.0)).collect();
        if let [first, second, ..] = axes[..] {
            charts.push(plot.over([first.0, second.0]));
        }
        let columns = charts.len().min(2);
        let left_out = axes.len().saturating_sub(MOST_CHARTS);
        let note = if left_out > 0 {
            format!("Parameters that hurt less are left out: {left_out}.")
        } else {
            String::new()
        };
        let gaps = if self.is_stable() { "" } else { "The loop is UNSTABLE at the marked point." };
        Ok(plot.goal.figure(charts).columns(columns).note(&note).note(gaps))
    }
}

impl RangePlot<'_> {
    fn axis(&self, axis: usize) -> Axis {
        let (name, Range { low, high, .. }) = &self.ranges[axis];
        if *low > 0.0 && *high > WIDE * low { Axis::log(name) } else { Axis::linear(name) }
    }

    /// The values at which a parameter is drawn. They include the worst one.
    fn steps(&self, axis: usize, count: usize) -> Vec<f64> {
        let mut values = [self.slices.along(axis, count), vec![self.worst.values[axis]]].concat();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    }

    /// The goal along one parameter, through the nominal point and through the worst.
    fn along(&self, axis: usize) -> Chart {
        let (outcome, nominal) = (self.goal.outcome, self.slices.nominal(self.worst.plant));
        let (steps, range) = (self.steps(axis, STEPS), self.ranges[axis].1);
        let curve = |through: &Scenario| -> Vec<_> {
            steps
                .par_iter()
                .map(|value| (*value, self.slices.value(self.row, &through.with(axis, *value))))
                .collect()
        };
        let mut chart = Chart::new(self.axis(axis), Axis::linear(&outcome.goal.name));
        let is_alone = self.ranges.len() == 1;
        chart.add(Series::line(if is_alone { "" } else { "the others nominal" }, curve(&nominal)).color(0));
        if !is_alone {
            chart.add(Series::line(AS_AT_WORST, curve(&self.worst)).color(1));
        }
        for limit in self.goal.least().into_iter().chain(self.goal.most()) {
            chart.add(self.goal.limit(limit, [(range.low, limit), (range.high, limit)]));
            chart.reach.extend(
                (limit.abs() < super::FARTHEST_LIMIT * outcome.value.abs()).then_some((range.low, limit)),
            );
        }
        let at_nominal = (range.nominal, self.slices.value(self.row, &nominal));
        chart.add(Series::scatter("nominal", [at_nominal], Marker::Circle).painted(INK));
        chart.add(
            Series::scatter("worst", [(self.worst.values[axis], outcome.value)], Marker::Dot).painted(INK),
        );
        chart
    }

    /// Level curves of the goal over two parameters, with any others as at the worst point.
    fn over(&self, axes: [usize; 2]) -> Chart {
        let [x, y] = axes.map(|axis| self.steps(axis, MAP_STEPS));
        let value = |k: usize| {
            self.slices
                .value(self.row, &self.worst.with(axes[0], x[k / y.len()]).with(axes[1], y[k % y.len()]))
        };
        let values =
            Mat::from_vec(y.len(), x.len(), (0..x.len() * y.len()).into_par_iter().map(value).collect());
        let (low, high) =
            crate::plot::plane::extent(values.iter().copied().filter(|value| value.is_finite()));
        let [across, up] =
            axes.map(|axis| self.axis(axis).range(self.ranges[axis].1.low, self.ranges[axis].1.high));
        let mut chart = Chart::new(across, up).title(if self.ranges.len() > 2 { AS_AT_WORST } else { "" });
        let curves = |level: f64| level_curves(&x, &y, &values.map(|value| value.min(f64::MAX)), level);
        for (color, level) in
            LEVELS.iter().map(|share| low + share * (high - low)).enumerate().filter(|_| low < high)
        {
            chart.add(
                Series::line(format!("level {}", brief(level)), curves(level))
                    .color(FIRST_LEVEL_COLOR + color),
            );
        }
        let limits = self.goal.least().into_iter().chain(self.goal.most());
        limits
            .filter(|limit| !curves(*limit).is_empty())
            .for_each(|limit| chart.add(self.goal.limit(limit, curves(limit))));
        let nominal = self.slices.nominal(self.worst.plant);
        for (label, point, marker) in
            [("nominal", &nominal, Marker::Circle), ("worst", &self.worst, Marker::Dot)]
        {
            chart.add(
                Series::scatter(label, [(point.values[axes[0]], point.values[axes[1]])], marker).painted(INK),
            );
        }
        chart
    }
}
