//! The times over which a step response is drawn.

use crate::linalg::{Mat, blocks, mul, part};
use crate::lti::{Model, Sampling, StateSpace, Step};
use crate::{Error, Result};

/// A response has settled within this share of its largest swing.
const SETTLED: f64 = 0.01;
/// What is left within this share of the swing is a tail, and what came before is the transient.
const TAIL: f64 = 0.15;
/// A plot is this many times as long as the response takes to settle,
const SPARE: f64 = 1.5;
/// but no more than this many times as long as the transient. A single mode needs 3.7.
const MOST_TRANSIENTS: f64 = 8.0;
/// A sampled response is drawn for at least this many samples.
const FEWEST_SAMPLES: f64 = 10.0;
/// A swing below this share of the largest value is rounding.
const NOISE: f64 = 1e-9;
/// A range that ends within this share of a delay would cut it into more steps than can be counted.
const LEAST_OF_DELAY: f64 = 1e-12;
const OPTION: &str = "the option `time`";

/// How long to draw some step responses.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Span {
    /// The last time that is drawn.
    pub end: f64,
    /// When the last of those that settle has settled. It is past the end if a slow, faint tail is cut off.
    pub settling: f64,
}

/// The span that shows the transient of each entry of each model.
pub(super) fn visible_span<'a>(models: impl IntoIterator<Item = &'a Model>) -> Result<Span> {
    models.into_iter().try_fold(Span::default(), |all, model| {
        let own = span_of(model)?;
        Ok(Span { end: all.end.max(own.end), settling: all.settling.max(own.settling) })
    })
}

fn span_of(model: &Model) -> Result<Span> {
    let mut step = model.step(None)?;
    let whole = step.times.last().copied().unwrap_or(0.0);
    let Some(settling) = time_within(&step, SETTLED) else { return Ok(Span { end: whole, settling: 0.0 }) };
    let mut end = whole.min(SPARE * settling);
    // A long simulation can step over the transient, so look again at each much shorter span.
    while let Some(shorter) = time_within(&step, TAIL).map(|time| MOST_TRANSIENTS * time) {
        let is_resolved = shorter > 0.5 * end;
        end = end.min(shorter);
        if is_resolved {
            break;
        }
        step = model.step(Some(end))?;
    }
    Ok(Span { end: end.max(FEWEST_SAMPLES * model.time().dt().unwrap_or(0.0)), settling })
}

/// The time from which each entry stays within `share` of its largest swing about its final value. `None` if there
/// is no final value, or nothing moves.
fn time_within(step: &Step, share: f64) -> Option<f64> {
    let settled = step.final_value.as_ref()?;
    let noise = NOISE * step.values.iter().map(Mat::amax).fold(0.0, f64::max);
    let last_outside = |entry: usize| {
        let distances = || step.values.iter().map(|value| (value[entry] - settled[entry]).abs());
        let band = noise.max(share * distances().fold(0.0, f64::max));
        distances().rposition(|distance| distance > band)
    };
    let last = (0..settled.len()).filter_map(last_outside).max()?;
    step.times.get(last + 1).or(step.times.last()).copied().filter(|time| *time > 0.0)
}

/// The step response from `start` to `end`, with a point at or before the one and at or after the other.
pub(super) fn step_between(model: &Model, (start, end): (f64, f64)) -> Result<Step> {
    if end < LEAST_OF_DELAY * model.delay() {
        return Err(Error::invalid(OPTION, "it is too short to simulate beside the delay; let it end later"));
    }
    // A delay's state is its whole past, so its response can only be simulated from rest.
    if start == 0.0 || model.delay() > 0.0 {
        let mut step = model.step(Some(end))?;
        let early = step.times.partition_point(|time| *time <= start).saturating_sub(1);
        step.times.drain(..early);
        step.values.drain(..early);
        return Ok(step);
    }
    let start = model.time().dt().map_or(start, |dt| dt * (start / dt).floor().min(u32::MAX.into()));
    let mut step = Model::new(model.name(), advanced(model.system(), start)?)?.step(Some(end - start))?;
    step.times.iter_mut().for_each(|time| *time += start);
    Ok(step)
}

/// The system whose step response at t is that of `system` at `start` + t: with the transition Φ and the state x at
/// `start`, it is (A, ΦB, C, Cx + D).
fn advanced(system: &StateSpace, start: f64) -> Result<StateSpace> {
    let system = system.balanced().0;
    let (a, b, c, (n, m)) = (system.a(), system.b(), system.c(), system.b().shape());
    let overflow = || Error::invalid(OPTION, "the response overflows before it begins; let it begin earlier");
    let (transition, state) = match system.time().dt() {
        None => {
            let held = system.sample(start, Sampling::ZeroOrderHold).map_err(|_| overflow())?;
            (held.a().clone(), held.b().clone())
        }
        Some(dt) => {
            let held = blocks(&[&[a, b], &[&Mat::zeros(m, n), &Mat::identity(m, m)]]);
            let power = held.pow((start / dt).round() as u32);
            (part(&power, (0, 0), (n, n)), part(&power, (0, n), (n, m)))
        }
    };
    let reached = mul(c, &state) + system.d();
    if !transition.iter().chain(&reached).all(|entry| entry.is_finite()) {
        return Err(overflow());
    }
    StateSpace::new(a.clone(), mul(&transition, b), c.clone(), reached, system.time())
}
