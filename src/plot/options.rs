//! The ranges and the unit that a user may choose for a plot.

use std::f64::consts::TAU;

use super::source::brief;
use super::{Axis, Chart};
use crate::lti::{Time, TimeUnit};
use crate::{Error, Result};

/// No range ends above this, or below its reciprocal, so that a response there stays a number.
const FARTHEST: f64 = 1e30;

/// The ranges of the axes, and the unit of frequency. A plot reads only the fields for the axes that it has.
///
/// ```
/// use eigenloop::plot::{LoopPlots, PlotOptions};
///
/// let mut options = PlotOptions::default();
/// options.hz = true;
/// options.frequencies = Some((0.1, 50.0));
/// let plant = eigenloop::read_plant("models/dc_motor.yaml")?;
/// let figure = LoopPlots::new(&[plant], None)?.options(options).bode()?;
/// assert!(figure.svg()?.contains("frequency (Hz)"));
/// # Ok::<(), eigenloop::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PlotOptions {
    /// The first and the last time, in the model's time unit, from 0 on. Default: until the response settles.
    pub time: Option<(f64, f64)>,
    /// The lowest and the highest frequency, positive and in the axis' unit. A sampled system ends at its Nyquist
    /// frequency. Default: where the response changes.
    pub frequencies: Option<(f64, f64)>,
    /// Whether frequencies are in cycles per second, whatever the time unit. Default: radians per time unit.
    pub hz: bool,
}

impl PlotOptions {
    /// The times that were asked for, checked.
    pub(super) fn time_range(&self) -> Result<Option<(f64, f64)>> {
        self.time.map(|range| checked("the option `time`", range, 0.0)).transpose()
    }

    /// The frequency axis of models with this time and time unit.
    pub(super) fn frequency_axis(&self, time: Time, unit: TimeUnit) -> Result<FrequencyAxis> {
        const OPTION: &str = "the option `frequencies`";
        let (symbol, per_radian) = match self.hz {
            true => ("Hz".into(), 1.0 / (TAU * unit.seconds())),
            false => (format!("rad/{}", unit.symbol()), 1.0),
        };
        let axis = FrequencyAxis { symbol, per_radian, asked: None };
        let Some(range) = self.frequencies else { return Ok(axis) };
        let ((low, high), top) = (checked(OPTION, range, 1.0 / FARTHEST)?, time.top_frequency());
        if low / per_radian >= top {
            return Err(Error::invalid(
                OPTION,
                format!("it must begin below the Nyquist frequency, {}", axis.written(top)),
            ));
        }
        Ok(FrequencyAxis { asked: Some((low / per_radian, top.min(high / per_radian))), ..axis })
    }
}

fn checked(option: &str, (low, high): (f64, f64), least: f64) -> Result<(f64, f64)> {
    if least <= low && low < high && (1.0 / FARTHEST..=FARTHEST).contains(&high) {
        return Ok((low, high));
    }
    let (low, high, least, most) = (brief(low), brief(high), brief(least), brief(FARTHEST));
    Err(Error::invalid(
        option,
        format!("{low} to {high} cannot be drawn; it needs {least} ≤ LOW < HIGH ≤ {most}"),
    ))
}

/// A frequency axis. Charts are built in radians per time unit, as models are, and [converted](Self::convert) last.
pub(super) struct FrequencyAxis {
    symbol: String,
    /// One radian per time unit, in the axis' unit.
    per_radian: f64,
    /// The range that was asked for, in radians per time unit.
    pub asked: Option<(f64, f64)>,
}

impl FrequencyAxis {
    /// The frequency `w` with its unit, for a label.
    pub fn written(&self, w: f64) -> String {
        format!("{} {}", brief(w * self.per_radian), self.symbol)
    }

    /// An empty chart over the frequencies of `grid`.
    pub fn chart(&self, grid: &[f64], y: Axis) -> Chart {
        let [low, high] = [grid.first(), grid.last()].map(|end| end.copied().unwrap_or(1.0));
        Chart::new(Axis::log(format!("frequency ({})", self.symbol)).range(low, high), y)
    }

    /// A finished chart in the axis' unit.
    pub fn convert(&self, mut chart: Chart) -> Chart {
        let points = chart.series.iter_mut().flat_map(|series| &mut series.points).chain(&mut chart.reach);
        // The ends of a reference line stand for the edges of any chart.
        points.filter(|point| point.0.abs() < f64::MAX).for_each(|point| point.0 *= self.per_radian);
        chart.x.range = chart.x.range.map(|(low, high)| (low * self.per_radian, high * self.per_radian));
        chart
    }

    /// Whether `w` is in the range that was asked for, if one was.
    pub fn admits(&self, w: f64) -> bool {
        self.asked.is_none_or(|(low, high)| (low..=high).contains(&w))
    }

    /// Where a peak at `w` is marked. One at 0 or infinity goes to the edge of a range that nobody chose.
    pub fn peak_place(&self, w: f64, grid: &[f64]) -> Option<f64> {
        self.admits(w).then_some(w.clamp(*grid.first()?, *grid.last()?))
    }
}
