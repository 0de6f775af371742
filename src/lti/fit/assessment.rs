//! Measures a fitted model on the data, with none of the search's scaling, and says what to doubt.

use super::modes::{Kind, Modes, basis};
use super::polish::Polished;
use super::result::Fit;
use super::search::Search;
use super::settings::{FitDelay, FitSettings};
use super::target::{FAINTEST, Target};
use crate::digits::rounded;
use crate::linalg::{C64, CMat, Mat};
use crate::lti::{Measurement, Model, Plant};
use crate::{Breakdown, Result};

/// A fit is poor if either of its errors is above this.
const POOR: f64 = 0.1;
/// A resonance is resolved if its half-width is this share of the gap between two frequencies.
const RESOLVED: f64 = 0.25;
/// A narrower one is still known if the misfit leaves its height in doubt by no more than this share.
const SURE: f64 = 0.01;
/// Above the data, the model is looked at up to so many octaves, and may rise to so many times their last gains.
const OCTAVES: i32 = 16;
const RISE: f64 = 10.0;
/// A pole under this share of the first frequency looks like an integrator.
const SLOW: f64 = 0.1;
/// A pair with less damping than this has a peak.
const RESONANT: f64 = 0.2;
/// The data do not show a mode that is smaller than so many times the noise of one number, or this share of them.
const UNSEEN: (f64, f64) = (5.0, 1e-7);
/// A warning lists so many resonances.
const LISTED: usize = 5;

/// The highest order that the search could try, and whether a higher one may be asked for.
#[derive(Clone, Copy)]
pub(super) struct Ceiling {
    pub most: usize,
    pub can_rise: bool,
}

pub(super) fn assess(
    measurement: &Measurement,
    settings: &FitSettings,
    search: &Search,
    target: &Target,
    model: &Modes,
    ceiling: Ceiling,
) -> Result<Fit> {
    let (system, delay) = (model.system(target)?, model.delay);
    let mut plant = Plant::plain(&system);
    plant.labels = measurement.labels.clone();
    let values = responses(&plant, delay, measurement.frequencies())?;
    if delay > 0.0 {
        plant = plant.with_input_delays(&[delay], None)?;
    }
    let Errors { whole, channels, relative, shares } = errors(measurement, &values);
    // The model has been polished since the search.
    let misfit = model.residual(target).norm();
    let tried = |(&order, found): (&usize, &Polished)| {
        (order, if order == model.order() { misfit } else { found.misfit })
    };
    let mut fit = Fit {
        error: whole,
        channel_errors: channels,
        relative_error: relative,
        orders: search.best.iter().map(tried).collect(),
        warnings: Vec::new(),
        settings: *settings,
        measurement: measurement.clone(),
        price: -(-search.state_price()).exp_m1(),
        plant,
        system,
        delay,
        values,
        shares,
    };
    fit.warnings = doubts(&fit, search, target, model, ceiling, misfit)?;
    Ok(fit)
}

/// How far a model's values are from the data, as shares of the data.
struct Errors {
    whole: f64,
    channels: Mat,
    /// The root mean square of `shares`, which has one for each frequency.
    relative: f64,
    shares: Vec<f64>,
}

fn errors(measurement: &Measurement, values: &[CMat]) -> Errors {
    let least = faintest(measurement).powi(2);
    let zeros = Mat::zeros(measurement.outputs(), measurement.inputs());
    let (mut misfits, mut sizes, mut shares) = (zeros.clone(), zeros, Vec::new());
    for (own, measured) in values.iter().zip(measurement.values()) {
        let (misfit, size) = ((own - measured).map(|z| z.norm_sqr()), measured.map(|z| z.norm_sqr()));
        shares.push(share(misfit.sum(), size.sum().max(least)));
        (misfits, sizes) = (misfits + misfit, sizes + size);
    }
    Errors {
        whole: share(misfits.sum(), sizes.sum()),
        channels: misfits.zip_map(&sizes, share),
        relative: share(shares.iter().map(|own| own * own).sum(), shares.len() as f64),
        shares,
    }
}

fn doubts(
    fit: &Fit,
    search: &Search,
    target: &Target,
    model: &Modes,
    ceiling: Ceiling,
    misfit: f64,
) -> Result<Vec<String>> {
    let doubts = [
        poor(fit),
        order(fit, search, ceiling),
        unresolved(fit, target, model, misfit),
        unseen(target, model, misfit),
        slow(fit, target, model),
        beyond(fit)?,
    ];
    Ok(doubts.into_iter().flatten().collect())
}

/// A gain under this counts as this.
fn faintest(measurement: &Measurement) -> f64 {
    FAINTEST * measurement.values().iter().map(CMat::norm).fold(0.0, f64::max)
}

fn share(squares: f64, whole: f64) -> f64 {
    if squares == 0.0 { 0.0 } else { (squares / whole).sqrt() }
}

fn responses(plant: &Plant, delay: f64, frequencies: &[f64]) -> Result<Vec<CMat>> {
    let model = Model::open(plant)?;
    let at = |w: &f64| Ok(model.at(*w).ok_or(Breakdown("the response of a fit"))? * C64::cis(-w * delay));
    frequencies.iter().map(at).collect()
}

fn poor(fit: &Fit) -> Option<String> {
    let percent = |share: f64| rounded(100.0 * share, 2);
    let cures = [
        (fit.settings.delay == FitDelay::None).then_some("a delay (the option `delay`)"),
        fit.settings.order.map(|_| "a higher order"),
        (fit.settings.tolerance > FitSettings::default().tolerance).then_some("a lower tolerance"),
    ];
    let cures: Vec<_> = cures.into_iter().flatten().collect();
    let cure = if cures.is_empty() { String::new() } else { format!(", or try {}", cures.join(" or ")) };
    (fit.error.max(fit.relative_error) > POOR).then(|| {
        format!(
            "the fit is poor: its error is {}%, and its relative error {}%; unless the data are that noisy, check \
             `integrators`, `unstable_poles` and the sign of the phase{cure}",
            percent(fit.error),
            percent(fit.relative_error)
        )
    })
}

fn order(fit: &Fit, search: &Search, Ceiling { most, can_rise }: Ceiling) -> Option<String> {
    let own = fit.system.order();
    let cure = if can_rise {
        "ask for it with the option `order`"
    } else {
        "fit fewer channels, or more frequencies"
    };
    match (fit.settings.order, search.chosen()?) {
        (Some(_), enough) if enough + 1 < own => Some(format!(
            "order {enough} fits nearly as well, so some of the {own} states may only follow noise"
        )),
        (None, _) if own + 1 >= most && search.best[&own].misfit > fit.settings.tolerance => {
            Some(format!("no order above {most} was tried, and one may fit better; {cure}"))
        }
        _ => None,
    }
}

/// Resonances whose peaks lie between or beyond the frequencies.
fn unresolved(fit: &Fit, target: &Target, model: &Modes, misfit: f64) -> Option<String> {
    let pairs = model.modes.iter().filter(|mode| mode.pole.kind == Kind::Pair);
    let is_hidden = |s: &C64| {
        let (width, w) = (s.re.abs(), s.im.abs());
        width < RESONANT * s.norm() && width < RESOLVED.min(misfit / SURE) * target.plane.gap_at(w)
    };
    let mut hidden: Vec<_> =
        pairs.map(|mode| target.plane.continuous(mode.pole.at)).filter(is_hidden).collect();
    hidden.sort_by(|a, b| a.im.abs().total_cmp(&b.im.abs()));
    let places: Vec<_> = hidden.iter().take(LISTED).map(|s| rounded(s.im.abs(), 4).to_string()).collect();
    let others = if hidden.len() > LISTED { " and above" } else { "" };
    (!places.is_empty()).then(|| {
        format!(
            "the model has a resonance at {} rad/{}{others}, where the data are too sparse to show its peak; \
             measure there",
            places.join(", "),
            fit.plant.labels.time_unit.symbol()
        )
    })
}

/// Stated poles that the data do not show are there in name only, and no controller could move them.
fn unseen(target: &Target, model: &Modes, misfit: f64) -> Option<String> {
    let least = (UNSEEN.0 * misfit / (target.numbers() as f64).sqrt()).max(UNSEEN.1);
    let mode =
        model.modes.iter().filter(|mode| mode.pole.is_unstable || mode.pole.is_chain()).find(|mode| {
            let functions = basis(target, &[mode.pole], false);
            let size = |q: usize| functions.column(q).norm() * mode.residue(q).norm();
            let first = if mode.pole.is_chain() { mode.pole.states() - 1 } else { 0 };
            (first..mode.pole.states()).map(size).sum::<f64>() < least
        })?;
    let (what, key) = if mode.pole.is_chain() {
        ("integrators", "integrators")
    } else {
        ("unstable poles", "unstable_poles")
    };
    Some(format!(
        "the data hardly show one of the stated {what}, so a zero of the model nearly cancels it; check `{key}`"
    ))
}

/// Poles far under the data stand for integrators that were not stated, or for a gain at rest that is a guess.
fn slow(fit: &Fit, target: &Target, model: &Modes) -> Option<String> {
    let poles = model.poles().into_iter().filter(|pole| !pole.is_chain());
    let slowest = poles.map(|pole| target.plane.continuous(pole.at).norm()).fold(f64::INFINITY, f64::min);
    (slowest < SLOW * fit.measurement.frequencies()[0]).then(|| {
        format!(
            "the model has a pole at {:e} rad/{}, far under the data; check `integrators` and `unstable_poles`, \
             or measure from a lower frequency",
            rounded(slowest, 3),
            fit.plant.labels.time_unit.symbol()
        )
    })
}

/// A gain above the data that is far higher than any in their last octave.
fn beyond(fit: &Fit) -> Result<Option<String>> {
    let (all, time) = (fit.measurement.frequencies(), fit.system.time());
    let (last, model) = (all[all.len() - 1], Model::new("", fit.system.clone())?);
    let near = all.iter().zip(fit.measurement.values()).filter(|(w, _)| **w >= 0.5 * last);
    let known = near.map(|(_, value)| value.norm()).fold(faintest(&fit.measurement), f64::max);
    let peaks = model.poles().iter().map(|pole| time.continuous_pole(*pole).im.abs());
    let places = (1..=OCTAVES).map(|octave| last * f64::from(octave).exp2()).chain(peaks);
    let gains = places.filter(|w| (last..=time.top_frequency()).contains(w)).filter_map(|w| model.at(w));
    let rise = gains.map(|value| value.norm()).fold(0.0, f64::max) / known;
    Ok((rise > RISE).then(|| {
        format!(
            "above the data the model's gain rises {}-fold, which nobody has measured; try a lower order",
            rounded(rise, 2)
        )
    }))
}
