//! From a measurement and settings to a fit.

use super::assessment::{Ceiling, assess};
use super::polish::{Polished, polish};
use super::result::Fit;
use super::search::{Search, THOROUGH};
use super::settings::{FitDelay, FitSettings};
use super::target::Target;
use crate::lti::{Measurement, Plant, StateSpace};
use crate::{Breakdown, Error, Result};

/// The highest order that is chosen, and the highest that may be asked for.
const MOST_CHOSEN: usize = 60;
const MOST_STATES: usize = 200;
/// The most entries of B, C and D together.
const MOST_UNKNOWNS: usize = 2000;
/// The most integrators in series.
const MOST_IN_SERIES: usize = 8;
/// The search sees about so many frequencies at most, and the last polish so many.
const SEARCHED: usize = 2000;
const POLISHED: usize = 30_000;
/// A given order is also reached by dropping modes from one this share higher.
const OVERSHOOT: f64 = 1.2;
/// The most rounds that refine the model of the given or the chosen order.
const SETTLINGS: usize = 8;
/// Frequencies and gains must lie within this factor of 1, so that their squares are numbers.
const RANGE: f64 = 1e60;

/// A real state-space model of a measured plant, in its time, by weighted least squares.
///
/// The model has exactly the measurement's integrators and its number of unstable poles, and is otherwise stable.
/// It is a local optimum from vector fitting, and the same at any thread count. Nothing is known of the plant between
/// or beyond the frequencies, so what is proved of the model is not proved of the plant.
///
/// ```
/// use eigenloop::lti::{FitSettings, Measurement, fit};
/// use eigenloop::nalgebra::{Complex, DMatrix};
///
/// let frequencies: Vec<f64> = (0..=40).map(|k| 10_f64.powf(f64::from(k) / 10.0 - 2.0)).collect();
/// let at = |w: &f64| DMatrix::from_element(1, 1, 1.0 / Complex::new(4.0 - w * w, *w));
/// let measurement = Measurement::new(frequencies.clone(), frequencies.iter().map(at).collect())?;
/// let model = fit(&measurement, &FitSettings::default())?;
/// assert!(model.system.order() == 2 && model.error < 1e-9);
/// # Ok::<(), eigenloop::Error>(())
/// ```
///
/// # Errors
/// If the order is below the stated poles or above what the data can determine, or the response is zero.
pub fn fit(measurement: &Measurement, settings: &FitSettings) -> Result<Fit> {
    check(measurement, settings)?;
    let most = highest_order(measurement, settings.order)?.min(settings.most_states);
    let target = Target::new(measurement, settings.weighting, SEARCHED);
    let run = |delay| search(&target, measurement, settings, delay, most);
    let (search, found) = match (settings.delay, measurement.time().dt()) {
        (FitDelay::None, _) => run(Some(0.0))?,
        (FitDelay::Given(delay), _) => run(Some(delay))?,
        (FitDelay::Estimated, None) => run(None)?,
        (FitDelay::Estimated, Some(dt)) => in_whole_samples(run, dt, settings.tolerance)?,
    };
    let is_delay_free = settings.delay == FitDelay::Estimated && !measurement.time().is_discrete();
    let found = search.strictly_proper(found);
    let mut model = if is_delay_free { search.undelayed(found) } else { found }.model;
    let whole = Target::new(measurement, settings.weighting, POLISHED);
    if whole.numbers() > target.numbers() {
        let is_delay_free = is_delay_free && model.delay > 0.0;
        model = polish(&whole, model, is_delay_free, THOROUGH).model;
    }
    let can_rise = order_limits(measurement).iter().all(|limit| most < *limit);
    assess(measurement, settings, &search, &whole, &model, Ceiling { most, can_rise })
}

/// A search, and the model that it has found.
type Found<'a> = (Search<'a>, Polished);

/// The better of two delays: a free one rounded to whole samples, and one sample less.
fn in_whole_samples<'a>(
    run: impl Fn(Option<f64>) -> Result<Found<'a>>,
    dt: f64,
    tolerance: f64,
) -> Result<Found<'a>> {
    // A sample too few costs a state at most, but one too many cannot be made up for.
    let samples = (run(None)?.1.model.delay / dt).round().max(1.0);
    let (shorter, longer) = (run(Some((samples - 1.0) * dt))?, run(Some(samples * dt))?);
    let price = longer.0.state_price();
    let score = |own: &Polished| own.misfit.max(tolerance).ln() + price * own.model.order() as f64;
    Ok(if score(&shorter.1) < score(&longer.1) + 0.5 * price { shorter } else { longer })
}

fn search<'a>(
    target: &'a Target,
    measurement: &Measurement,
    settings: &FitSettings,
    delay: Option<f64>,
    most: usize,
) -> Result<Found<'a>> {
    let mut search = Search::new(target, measurement.unstable_poles(), delay, settings.tolerance);
    search.chain(measurement.integrators(), settings.order.unwrap_or(most));
    search.climb(most);
    settings.order.inspect(|order| search.try_order(*order));
    search.descend(settings.order.unwrap_or(0));
    let mut settled = Vec::new();
    // A model that has settled may give a better one of another order, or of its own.
    for _ in 0..SETTLINGS {
        let Some(order) = settings.order.or(search.chosen()).filter(|order| !settled.contains(order)) else {
            break;
        };
        search.settle(order);
        if !search.exchange(order, most) {
            settled.push(order);
        }
        if settings.order.is_none() {
            search.try_below(order);
        }
    }
    let found = settings.order.or(search.chosen()).and_then(|order| search.best.get(&order)).cloned();
    Ok((search, found.ok_or(Breakdown("the fit of a response"))?))
}

fn check(measurement: &Measurement, settings: &FitSettings) -> Result<()> {
    if !(settings.tolerance > 0.0 && settings.tolerance < 1.0) {
        return Err(Error::invalid("the option `tolerance`", "it must lie between 0 and 1"));
    }
    if let FitDelay::Given(delay) = settings.delay {
        let gain = StateSpace::gain(crate::linalg::Mat::identity(1, 1), measurement.time())?;
        Plant::plain(&gain).with_input_delays(&[delay], None)?;
    }
    let in_series = measurement.integrators().div_ceil(measurement.outputs().min(measurement.inputs()));
    Error::check_limit(
        "the number of integrators in series",
        in_series,
        MOST_IN_SERIES,
        "check `integrators`",
    )?;
    let largest = measurement.values().iter().flatten().map(|value| value.norm()).fold(0.0, f64::max);
    let frequencies = measurement.frequencies();
    let is_in_range = |value: &f64| (RANGE.recip()..RANGE).contains(value);
    let problem = match largest {
        0.0 => "it is zero at every frequency; check its columns",
        _ if [largest, frequencies[0], frequencies[frequencies.len() - 1]].iter().all(is_in_range) => {
            return Ok(());
        }
        _ => "its gains or frequencies are beyond 1e±60; check their units",
    };
    Err(Error::invalid("the response", problem))
}

/// The highest order that there is room for, and the highest that the frequencies determine.
fn order_limits(measurement: &Measurement) -> [usize; 2] {
    let (outputs, inputs) = (measurement.outputs(), measurement.inputs());
    // Relocation has two unknowns for each pole, and two equations for each frequency.
    [
        MOST_STATES.min((MOST_UNKNOWNS - outputs * inputs) / (outputs + inputs)),
        measurement.frequencies().len() - 1,
    ]
}

/// The highest order that the search may try. Refuses one that is asked for and cannot be fitted.
fn highest_order(measurement: &Measurement, asked: Option<usize>) -> Result<usize> {
    let (count, [affordable, determined]) = (measurement.frequencies().len(), order_limits(measurement));
    let stated = measurement.integrators() + measurement.unstable_poles();
    let order = asked.unwrap_or(stated);
    Error::check_limit("the order of a fit", order, affordable, "fit fewer states or channels")?;
    let problem = match order {
        _ if order < stated => {
            format!("the integrators and unstable poles alone need the order {stated}; ask for that or more")
        }
        _ if order > determined => {
            format!("{count} frequencies determine no order above {determined}; measure at more of them")
        }
        _ => {
            let wished =
                asked.map_or(MOST_CHOSEN.min(count / 2), |order| (order as f64 * OVERSHOOT) as usize + 2);
            return Ok(wished.min(affordable).min(determined).max(order));
        }
    };
    Err(Error::invalid(format!("a fit of order {order}"), problem))
}
