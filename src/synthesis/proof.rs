//! From a measured value to a certificate that has passed the rigorous check.

use super::design::Proof;
use super::goals::{Goal, Measure, Provable};
use super::roomy::{NormClaim, roomy_matrix};
use super::trial::{Reading, Trial, ZERO_NORM};
use crate::Result;
use crate::certify::{Certificate, Enclosure, Lemma};
use crate::formulation::{Role, bounded_real_matrix, gramian_matrix, lyapunov_matrix};
use crate::linalg::Mat;
use crate::lti::StateSpace;

/// The room above a value that is tried, as shares of it.
const NORM_SHARES: [f64; 5] = [1e-3, 9e-3, 0.1, 1.0, 100.0];
/// The same for an abscissa, as shares of its distance from the boundary.
const ABSCISSA_SHARES: [f64; 5] = [1e-3, 9e-3, 0.1, 0.5, 0.95];
/// So many of either count as tight.
const TIGHT_SHARES: usize = 2;

/// What a certificate can say of a goal on this loop.
pub(super) fn provable(trial: &Trial<'_>, goal: &Goal) -> Provable {
    let metric = goal.measure.metric();
    match metric.arguments().channel {
        _ if trial.is_on_data() => Provable::Nothing,
        _ if trial.is_large() && metric.provable().lemma().is_some() => Provable::Stability,
        Some(channel) if metric.provable().bounds_value() && !trial.can_realize(channel) => Provable::Nothing,
        _ => metric.provable(),
    }
}

/// The goal and the reading whose certificate says that a loop is stable.
pub(super) fn stability(trial: &Trial<'_>) -> (Goal, Reading) {
    (Goal::minimize(Measure::Abscissa).named("stability"), Reading::of(trial.summary.abscissa))
}

/// The system in floating point that a goal's certificate is about, and balls that hold the exact one. `None` if the
/// goal can have no certificate.
pub(super) fn subject<'a>(
    trial: &'a Trial<'_>,
    goal: &Goal,
    reading: &'a Reading,
) -> Option<(&'a StateSpace, Enclosure)> {
    let lemma = provable(trial, goal).lemma().filter(|_| !trial.is_estimated())?;
    let gain = trial.controller.gain();
    if lemma != Lemma::Lyapunov && (trial.diagram.is_some() || !goal.measure.is_own_norm()) {
        let weighted = reading.weighted.as_ref()?;
        return Some((&weighted.system, Enclosure::weighted(weighted, &gain)?));
    }
    Some((&trial.system, Enclosure::closed(&trial.plant.dense().augmented(trial.controller.order()), &gain)?))
}

/// The strongest certificate that passes for a goal.
pub(super) fn prove(trial: &Trial<'_>, goal: &Goal, reading: &Reading) -> Result<Option<Proof>> {
    let provable = provable(trial, goal);
    if let Some((survey, lemma)) = trial.survey.as_ref().zip(provable.lemma()) {
        let certificate =
            survey.proof().and_then(|own| Some(Certificate { lemma, bound: own.bound, p: own.p.clone()? }));
        return Ok(certificate.map(|certificate| Proof { certificate, system: None }));
    }
    let subject = (trial.summary.stable && reading.value.is_finite()).then(|| subject(trial, goal, reading));
    let Some((lemma, (system, enclosure))) = provable.lemma().zip(subject.flatten()) else { return Ok(None) };
    // With a delay the proof is about the Padé model, and its bound is kept above the true value too.
    let value = match lemma {
        Lemma::Lyapunov => trial.summary.abscissa.max(system.time.abscissa(&trial.summary.poles)),
        _ if trial.pade().is_none() => reading.value,
        _ => reading.value.max(lemma.norm_of(system)?),
    };
    let limit = match goal.role {
        Role::AtMost(limit) if provable.bounds_value() => Some(limit),
        _ => None,
    };
    let zero = if value < ZERO_NORM && lemma != Lemma::Lyapunov { trial.zero_level(reading) } else { 0.0 };
    let certificate = least_bound(lemma, system, &enclosure, value, zero, limit);
    Ok(certificate.map(|certificate| Proof { certificate, system: Some(system.clone()) }))
}

/// Tries bounds a little above `value`, then looser ones, and returns the first that `enclosure` confirms.
///
/// `system` is the loop in floating point. A norm under `zero` counts as that large, since it may be only rounding.
/// `limit` is a requirement that the bound should stay under.
fn least_bound(
    lemma: Lemma,
    system: &StateSpace,
    enclosure: &Enclosure,
    value: f64,
    zero: f64,
    limit: Option<f64>,
) -> Option<Certificate> {
    let (room, shares) = match lemma {
        Lemma::Lyapunov => (system.time.boundary() - value, ABSCISSA_SHARES),
        _ => (value.max(zero), NORM_SHARES),
    };
    if !(room > 0.0 && room.is_finite()) {
        return None;
    }
    let under_limit = limit.filter(|limit| *limit > value && *limit < value + shares[0] * room);
    // A tiny norm may still be a true one, with a bound near itself.
    let near_zero = (value > 0.0 && value < zero).then_some(value * (1.0 + shares[0]));
    let (tight, loose) = shares.split_at(TIGHT_SHARES);
    let above = |share: &f64| value + share * room;
    let proved = |bound: f64, enclosure: &Enclosure| {
        let certificate = |p: &Mat| Certificate { lemma, bound, p: p.clone().into() };
        let accept = |p: &Mat| enclosure.is_proved_by(&certificate(p));
        let roomy = || roomy_matrix(system, enclosure, NormClaim { lemma, norm: value, bound }, &accept);
        let p = match lemma {
            _ if system.order() == 0 => Some(Mat::zeros(0, 0)).filter(accept),
            Lemma::BoundedReal => bounded_real_matrix(system, value, bound, &accept).or_else(roomy),
            Lemma::Lyapunov => lyapunov_matrix(system, bound, &accept),
            Lemma::Gramian => gramian_matrix(system, value, bound, &accept).or_else(roomy),
        };
        p.as_ref().map(certificate)
    };
    let mut bounds = under_limit.into_iter().chain(near_zero).chain(tight.iter().map(above));
    let loosely = |enclosure: &Enclosure| loose.iter().find_map(|share| proved(above(share), enclosure));
    // A loose bound says little more than that the loop is stable, so one that is easy to check is worth more.
    bounds
        .find_map(|bound| proved(bound, enclosure))
        .or_else(|| loosely(&enclosure.in_doubles()))
        .or_else(|| loosely(enclosure))
}
