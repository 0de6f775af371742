//! How long to simulate when the user does not say.

use super::run::{Columns, Runner};
use super::scenario::Waveform;
use crate::linalg::C64;

/// The first trial lasts this many of the loop's longest time constants.
const TIME_CONSTANTS: f64 = 8.0;
/// An unstable loop is shown until it has grown by e to this power.
const GROWTH: f64 = 5.0;
/// A rate below this share of the fastest one is zero but for rounding.
const STILL: f64 = 1e-9;
/// A signal has settled within this share of its range from its last value.
const BAND: f64 = 0.02;
/// The record goes on for this many times the settling time.
const ROOM: f64 = 1.5;
/// Limits slow a loop down, so a trial that does not settle is made this many times longer, a few times.
const STRETCH: f64 = 4.0;
const MOST_TRIALS: usize = 5;
const LEAST_SAMPLES: f64 = 20.0;
/// The leading digits of a round length.
const ROUND: [f64; 9] = [1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0];

/// The end of the longest table, or else a round time by which the responses to steps have settled.
pub(super) fn default_length(
    runner: &Runner,
    inputs: &[(usize, Waveform)],
    poles: Option<&[C64]>,
    stable: Option<bool>,
) -> f64 {
    let last = inputs.iter().map(|input| input.1.end()).fold(0.0, f64::max);
    if inputs.iter().any(|input| input.1.points.len() > 1 && input.1.end() == last) && last > 0.0 {
        return last;
    }
    let mut span = time_scale(runner, poles.unwrap_or_default());
    if stable == Some(true) {
        span = settling(runner, inputs, last, span).map_or(span, |time| ROOM * time);
    }
    let length = last + span.max(LEAST_SAMPLES * runner.dt.unwrap_or(0.0));
    let decade = 10f64.powf(length.log10().floor());
    let round = ROUND.into_iter().map(|digits| digits * decade).find(|round| *round >= length);
    round.unwrap_or(length).min(runner.longest()).max(last)
}

fn time_scale(runner: &Runner, poles: &[C64]) -> f64 {
    let rate = |pole: &C64| runner.dt.map_or(*pole, |dt| pole.ln() / dt);
    let poles: Vec<_> = poles.iter().map(rate).filter(|pole| pole.is_finite()).collect();
    let least = STILL * poles.iter().fold(0.0, |size, pole| pole.norm().max(size));
    let slowest =
        |size: fn(&C64) -> f64| poles.iter().map(size).filter(|size| *size > least).reduce(f64::min);
    match poles.iter().map(|pole| pole.re).reduce(f64::max) {
        Some(growth) if growth > least => GROWTH / growth,
        _ => {
            TIME_CONSTANTS
                / slowest(|pole| -pole.re)
                    .or(slowest(|pole| pole.norm()))
                    .unwrap_or(runner.dt.map_or(1.0, f64::recip))
        }
    }
}

/// How long after the `last` input the signals take to settle, with a step in place of each ramp. A slow pole that
/// they hardly show then does not count.
fn settling(runner: &Runner, inputs: &[(usize, Waveform)], last: f64, mut span: f64) -> Option<f64> {
    let as_step = |(input, own): &(usize, Waveform)| match own.rate {
        0.0 => (*input, own.clone()),
        rate => (*input, Waveform::step(rate * span / TIME_CONSTANTS, own.end())),
    };
    let inputs: Vec<_> = inputs.iter().map(as_step).collect();
    span = span.max(LEAST_SAMPLES * runner.dt.unwrap_or(0.0));
    for _ in 0..MOST_TRIALS {
        let grid = runner.grid((last + span).min(runner.longest())).ok()?;
        let columns = runner.run(&inputs, grid).ok().filter(|columns| columns.rows() > grid.count)?;
        let settled = unsettled_rows(&columns) as f64 * grid.interval - last;
        if ROOM * settled <= span || last + span >= runner.longest() {
            return Some(settled).filter(|time| *time > 0.0);
        }
        span *= STRETCH;
    }
    None
}

/// How many rows pass before every signal stays near its last value.
fn unsettled_rows(columns: &Columns) -> usize {
    let rows = |values: &Vec<f64>| {
        let last = values.last()?;
        let range = values.iter().fold(last.abs(), |range, value| (value - last).abs().max(range));
        values.iter().rposition(|value| (value - last).abs() > BAND * range).map(|row| row + 1)
    };
    columns.0.iter().filter_map(rows).max().unwrap_or(0)
}
