//! How far a design's value can be trusted: the one rule for "proved", and the warnings where less is known.

use super::closed_loop::Evidence;
use super::column::Column;
use super::design::Design;
use super::goals::{Goal, Quantity};
use super::proof::provable;
use crate::digits::{short, significant};
use crate::lti::{Stability, pade_agrees};

/// A value is proved if its bound is no more than this share above it.
pub(super) const TIGHT: f64 = 0.01;

/// Why a goal's certificates say less than its value does.
enum Shortfall {
    /// This plant has none.
    Missing(usize),
    /// The highest of their bounds.
    Loose(f64),
}

/// Sets the evidence and the warnings of a design from its `columns`, whose proofs must have passed.
pub(super) fn weigh(design: &mut Design, columns: &[Column<'_>], has_sought_proofs: bool) {
    let has = |evidence: &Evidence| columns.iter().any(|column| column.trial.summary.evidence == *evidence);
    design.evidence =
        [Evidence::Estimated, Evidence::Data].into_iter().find(has).unwrap_or(Evidence::Measured);
    if !design.is_stable() {
        return;
    }
    // The loop of which least is known speaks for all.
    let mut plants = Vec::from_iter(0..design.plants.len());
    plants.sort_by_key(|plant| design.plants[*plant].closed_loop.is_stability_known());
    design.warnings.extend(plants.into_iter().find_map(|plant| estimate_warning(design, plant)));
    design
        .warnings
        .extend(columns.iter().enumerate().find_map(|(plant, own)| misfit_warning(design, own, plant)));
    design.warnings.extend(columns.iter().flat_map(|column| &column.warnings).cloned());
    if !has_sought_proofs {
        return;
    }
    design.warnings.extend((0..design.plants.len()).find_map(|plant| model_warning(design, plant)));
    let mut is_proved = design.value.is_some() && design.plants.iter().all(|plant| plant.pade.is_none());
    is_proved &= design.evidence != Evidence::Data;
    for (row, outcome) in design.goals.iter().enumerate() {
        let shortfall = shortfall(design, columns, row);
        if outcome.goal.role.is_objective() {
            is_proved &=
                shortfall.is_none() && provable(&columns[outcome.plant].trial, &outcome.goal).bounds_value();
        }
        design.warnings.extend(shortfall.and_then(|shortfall| describe(shortfall, design, row)));
    }
    if is_proved {
        design.evidence = Evidence::Proved;
    }
}

fn shortfall(design: &Design, columns: &[Column<'_>], row: usize) -> Option<Shortfall> {
    let outcome = &design.goals[row];
    let provable = provable(&columns[outcome.plant].trial, &outcome.goal);
    provable.lemma()?;
    let mut bound = f64::NEG_INFINITY;
    for (plant, proof) in
        outcome.proofs.iter().enumerate().filter(|(plant, _)| outcome.goal.applies_to(*plant))
    {
        let Some(proof) = proof else {
            return (!columns[plant].trial.is_on_data()).then_some(Shortfall::Missing(plant));
        };
        bound = bound.max(proof.certificate.bound);
    }
    let is_within = |scale: f64| bound - outcome.value <= TIGHT * scale;
    let worst = &columns[outcome.plant];
    let is_tight = match outcome.goal.measure.quantity() {
        _ if !provable.bounds_value() => true,
        Quantity::Growth => is_within(design.time.boundary() - outcome.value),
        _ => is_within(outcome.value) || is_within(worst.trial.zero_level(worst.readings[row].as_ref()?)),
    };
    (!is_tight).then_some(Shortfall::Loose(bound))
}

/// `None` where another warning gives the reason.
fn describe(shortfall: Shortfall, design: &Design, row: usize) -> Option<String> {
    let (goal, value) = (&design.goals[row].goal.name, short(design.goals[row].value));
    match shortfall {
        Shortfall::Missing(plant)
            if estimate_warning(design, plant).or(model_warning(design, plant)).is_some() =>
        {
            None
        }
        Shortfall::Missing(plant) => Some(format!(
            "no certificate for {goal} on {} passed the check: the loop is too ill-conditioned for one in double precision, so the value is only measured",
            design.plant_name(plant)
        )),
        Shortfall::Loose(bound) => Some(format!(
            "the certificate proves {goal} below {} only, against the measured {value}: no tighter one passed the check",
            short(bound)
        )),
    }
}

fn estimate_warning(design: &Design, plant: usize) -> Option<String> {
    let (own, name) = (&design.plants[plant], design.plant_name(plant));
    let Some(stability) = own.closed_loop.stability else {
        let order = own.pade.filter(|_| own.closed_loop.evidence == Evidence::Estimated)?;
        return Some(format!(
            "a delay lies in a loop inside the sampled plant, which no finite model holds exactly: stability and all values are estimates, from its Padé model of order {order}"
        ));
    };
    let verdict = match stability {
        Stability::Proved => "its loop is proved stable",
        Stability::Counted => "its loop is stable by a count of its poles",
        Stability::NotEstablished => {
            "no unstable pole was found, but the stability of its loop is NOT established"
        }
    };
    Some(format!(
        "{name} is large: {verdict}. Its poles and values are estimates, which can miss a peak or the least stable pole"
    ))
}

/// A small model that is far from the plant's response, or was never compared with it, if a goal's value rests on it.
fn misfit_warning(design: &Design, column: &Column<'_>, plant: usize) -> Option<String> {
    let (misfit, name) =
        (column.trial.survey.as_ref()?.misfit().filter(|own| *own > TIGHT)?, design.plant_name(plant));
    let is_modelled = |goal: &Goal| {
        let metric = goal.measure.metric();
        goal.needs_diagram()
            || (misfit.is_infinite() && metric.own_peak().is_none() && !goal.measure.is_of_poles())
    };
    let goal = design.goals.iter().map(|own| &own.goal).find(|goal| is_modelled(goal))?;
    let how = match misfit.is_finite() {
        true => {
            format!("misses its response by up to {}% of the largest gain", significant(100.0 * misfit, 2))
        }
        false => "may be far from its response, which has too many signals to be sampled".into(),
    };
    Some(format!("{} is measured on a small model of {name}, which {how}", goal.name))
}

fn model_warning(design: &Design, plant: usize) -> Option<String> {
    let (order, closed) = (design.plants[plant].pade?, &design.plants[plant].closed_loop);
    let modelled = design.time.abscissa(&closed.poles);
    (!pade_agrees(modelled, closed.abscissa)).then(|| {
        format!(
            "the Padé model of order {order} for {} has the abscissa {}, and the true loop {}: the listed poles and any certificate are about that model only",
            design.plant_name(plant),
            short(modelled),
            short(closed.abscissa)
        )
    })
}
