//! The frequencies at which responses are drawn.

use super::options::FrequencyAxis;
use crate::linalg::C64;
use crate::lti::{Features, Model, Resolution, Time};
use crate::{Error, Result};

/// A range that was asked for has this many even steps, beside those that resolve its resonances.
const STEPS: u32 = 300;
const RESOLUTION: Resolution = Resolution { ratio: 0.08, turn: 0.3, reach: 1000.0 };
/// A gain is too faint to matter at this share of its peak, or of 1 if the peak is higher: −80 dB.
pub(super) const FAINT: f64 = 1e-4;
/// A response has left its asymptote when it is off by this share. A nearly cancelled pole stays within it.
const BENT: f64 = 0.25;
/// The range goes at least this factor past the outermost bends, and on to a whole decade.
const MARGIN: f64 = 3.0;
/// A model with more entries than this keeps the whole range, since each entry's response is held in memory.
const MOST_ENTRIES: usize = 64;
/// An entry that stays below this share of the largest is rounding.
const NOISE: f64 = 1e-12;

/// The frequencies of a closed loop's plot: those asked for, or else those around the models' bends and the `marks`.
pub(super) fn for_loop(axis: &FrequencyAxis, models: &[&Model], marks: &[f64]) -> Result<Vec<f64>> {
    if let Some(measured) = Model::measured_frequencies(models) {
        return of_data(axis, measured);
    }
    if let Some(range) = axis.asked {
        return between(models, range, marks);
    }
    Ok(covering(around_bends(models)?, models, marks))
}

/// The measured frequencies that were asked for. Nothing is drawn where nothing was measured.
fn of_data(axis: &FrequencyAxis, mut measured: Vec<f64>) -> Result<Vec<f64>> {
    let ends = [measured[0], measured[measured.len() - 1]].map(|w| axis.written(w));
    measured.retain(|w| axis.admits(*w));
    if measured.len() < 2 {
        let problem = format!("the data have too few points there; choose from {} to {}", ends[0], ends[1]);
        return Err(Error::invalid("the option `frequencies`", problem));
    }
    Ok(measured)
}

/// The same for a plant on its own, whose every pole is of interest.
pub(super) fn for_plant(axis: &FrequencyAxis, models: &[&Model], marks: &[f64]) -> Result<Vec<f64>> {
    if let Some(range) = axis.asked {
        return between(models, range, marks);
    }
    Ok(covering(Model::frequencies(models)?, models, marks))
}

pub(super) fn time_of(models: &[&Model]) -> Time {
    models.first().map_or(Time::Continuous, |model| model.time())
}

/// Frequencies from `low` to `high` that resolve every resonance and antiresonance of the models.
fn between(models: &[&Model], (low, high): (f64, f64), marks: &[f64]) -> Result<Vec<f64>> {
    let (mut roots, mut delay) = (Vec::new(), 0f64);
    for model in models {
        roots.extend(model.poles());
        if model.inputs() == model.outputs() {
            roots.extend(model.system().zeros()?);
        }
        delay = delay.max(model.delay());
    }
    let mut grid = Features::new(roots, delay, time_of(models)).grid((low, high), RESOLUTION);
    grid.extend(marks.iter().filter(|w| (low..high).contains(*w)));
    grid.extend((1..STEPS).map(|k| low * (high / low).powf(f64::from(k) / f64::from(STEPS))));
    grid.sort_by(f64::total_cmp);
    grid.dedup();
    Ok(grid)
}

/// Frequencies around the bends of the models' responses. The poles alone would give too wide a range: a closed
/// loop has slow ones that its zeros nearly cancel, and fast ones where no gain is left.
fn around_bends(models: &[&Model]) -> Result<Vec<f64>> {
    let mut grid = Model::frequencies(models)?;
    if models.iter().any(|model| model.inputs() * model.outputs() > MOST_ENTRIES) {
        return Ok(grid);
    }
    let bends: Vec<_> = models.iter().flat_map(|model| outer_bends(model, &grid)).collect();
    let [first, last] = [f64::min, f64::max].map(|pick| bends.iter().copied().reduce(pick));
    if let (Some(first), Some(last), &[lowest, .., highest]) = (first, last, &grid[..]) {
        let low = 10f64.powf((first / MARGIN).log10().floor()).max(lowest);
        let high = 10f64.powf((last * MARGIN).log10().ceil()).min(highest);
        grid.retain(|w| low < *w && *w < high);
        grid = [&[low], &grid[..], &[high]].concat();
    }
    Ok(grid)
}

/// The lowest and the highest frequency at which each entry bends, where it is not faint.
fn outer_bends(model: &Model, grid: &[f64]) -> Vec<f64> {
    let responses: Vec<_> = grid.iter().filter_map(|&w| Some((w, model.at(w)?))).collect();
    let largest = responses.iter().map(|(_, response)| response.camax()).fold(0.0, f64::max);
    let mut bends = Vec::new();
    for entry in 0..model.inputs() * model.outputs() {
        let mut curve: Vec<_> = responses.iter().map(|(w, response)| (*w, response[entry])).collect();
        let peak = curve.iter().map(|point| point.1.norm()).fold(0.0, f64::max);
        if peak <= NOISE * largest.min(1.0) {
            continue;
        }
        curve.retain(|point| point.1.norm() > FAINT * peak.min(1.0));
        bends.extend(first_bend(&curve, false));
        curve.reverse();
        // A delay turns the phase without end, and so does a hold up to the Nyquist frequency.
        bends.extend(first_bend(&curve, model.delay() > 0.0 || model.time().is_discrete()));
    }
    bends
}

/// The first frequency at which a curve has left the asymptote `c·ωᵏ` that it starts on.
fn first_bend(curve: &[(f64, C64)], ignores_phase: bool) -> Option<f64> {
    let (&(start, value), &(next, next_value)) = (curve.first()?, curve.get(1)?);
    let slope = ((next_value / value).norm().ln() / (next / start).ln()).round();
    let is_bent = |(w, response): &&(f64, C64)| {
        let ratio = response / (value * (w / start).powf(slope));
        (if ignores_phase { (ratio.norm() - 1.0).abs() } else { (ratio - 1.0).norm() }) > BENT
    };
    curve.iter().find(is_bent).map(|point| point.0)
}

/// A grid with the `marks` in it, extended to half a decade on each side of them.
fn covering(mut grid: Vec<f64>, models: &[&Model], marks: &[f64]) -> Vec<f64> {
    let (Some(&first), Some(&last)) = (grid.first(), grid.last()) else { return grid };
    let (mut low, mut high) = (first, last);
    for &w in marks.iter().filter(|w| (1e-3 * first..=1e6 * last).contains(*w)) {
        (low, high) = (low.min(w / 3.0), high.max(3.0 * w).min(time_of(models).top_frequency()));
        grid.push(w);
    }
    let steps = (1..400).map(|k| 1.05f64.powi(k));
    grid.extend(steps.flat_map(|step| [first / step, last * step]).filter(|w| (low..=high).contains(w)));
    grid.sort_by(f64::total_cmp);
    grid
}
