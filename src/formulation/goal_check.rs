//! The checks that a goal makes sense on a plant, before any search.

use super::weighting::{Layout, realize, weight_poles};
use super::{Channel, Feedthrough, Form, Gain, Goal, Map, Measure, Pattern, Scales, Sizes, Structure};
use crate::linalg::{Mat, Random, norm_max};
use crate::lti::{Controller, Feedback, Plant, StateSpace, Unbounded, describe_root, is_stable_root};
use crate::{Error, Result};

/// Refuses a goal that cannot be measured on this plant, or that is infinite for the controllers of this structure.
pub(crate) fn check_goal(plant: &Plant, structure: &Structure, goal: &Goal) -> Result<()> {
    let checked = match &goal.measure {
        Measure::Hinf(channel, band) => {
            band.check(plant.time).and_then(|()| check_channel(plant, structure, channel, false))
        }
        Measure::H2(channel) if channel.is_plain_performance() => Layout::new(plant, channel).map(drop),
        Measure::H2(channel) => check_channel(plant, structure, channel, !plant.time.is_discrete()),
        Measure::Disk(side) => Layout::new(plant, &Channel::new(side.sensitivity())).map(drop),
        Measure::Abscissa => Ok(()),
        _ if plant.delayed.is_none() => Ok(()),
        _ => Err(Error::invalid(
            "poles",
            "a loop with a delay has infinitely many, so only `abscissa` is allowed; limit the peak of S or T instead",
        )),
    };
    checked.map_err(|error| match error {
        Error::Invalid { what, problem } => Error::invalid(format!("goal `{}`, {what}", goal.name), problem),
        other => other,
    })
}

fn check_channel(plant: &Plant, structure: &Structure, channel: &Channel, must_roll_off: bool) -> Result<()> {
    Layout::new(plant, channel)?;
    let (time, mut depends_on_loop) = (plant.time, must_roll_off);
    // The search makes the feedthrough zero where that is a linear condition which a finite gain can meet.
    let mut can_roll_off = channel.terms[0].map == Map::Zw
        || must_roll_off && norm_max(&Feedthrough::new(plant, channel)?.constant) == 0.0;
    let on = |map: Map| format!("the weight on {}", map.name());
    for term in &channel.terms {
        let (poles, integrators, is_proper) = weight_poles(&term.weight, time)?;
        if let Some(pole) = poles.iter().find(|pole| !is_stable_root(**pole, time)) {
            let problem = format!(
                "its pole at {} is not stable; mirror it, or give it some damping",
                describe_root(*pole)
            );
            return Err(Error::invalid(on(term.map), problem));
        }
        depends_on_loop |= integrators > 0 || !is_proper;
        can_roll_off &= is_proper;
    }
    // What holds for one random controller holds for almost all. A loop that cannot be formed is the search's to report.
    let generic = || realize(plant, &generic_controller(plant, structure)?, channel);
    let origin = if time.is_discrete() { "z = 1" } else { "0" };
    match depends_on_loop.then(generic) {
        Some(Ok(Err(Unbounded::AtOrigin(map)))) => Err(Error::invalid(
            on(map),
            format!(
                "no integrator in the loop cancels its pole at {origin}, so the norm is infinite; give the controller \
                 `integral: true` or a PI structure that reaches each of these outputs, or give the weight a `floor`"
            ),
        )),
        Some(Ok(Err(Unbounded::AtInfinity(map)))) => Err(Error::invalid(
            on(map),
            format!(
                "its product with {} is improper, so the norm is infinite; add a fast pole to the weight",
                map.name()
            ),
        )),
        Some(Ok(Ok(found))) if must_roll_off && !can_roll_off && norm_max(&found.system.d) > 0.0 => {
            Err(Error::invalid(
                "h2",
                "the weighted map does not fall to zero at high frequency, so its H2 norm is infinite; use a strictly \
             proper weight",
            ))
        }
        _ => Ok(()),
    }
}

/// A random controller of the plant's own scale, with the structure's integrators, zero entries and fixed values.
fn generic_controller(plant: &Plant, structure: &Structure) -> Result<Controller> {
    let ((u, y), time, mut random) = ((plant.inputs(), plant.outputs()), plant.time, Random::new(0, 0));
    let is_free = |i: usize, j: usize| match (&structure.pattern, structure.form) {
        (Some(Pattern::Entries(entries)), _) => entries.get((i, j)) != Some(&false),
        (Some(Pattern::Full), _) | (None, Form::Order(_)) => true,
        _ => i == j,
    };
    let scales = Scales::new(std::slice::from_ref(plant))?;
    let Sizes { frequency, inputs, outputs } = scales.middle();
    let mut gain = |name: Gain, is_present: bool, unit: f64| {
        let fixed = structure.fixed.iter().find(|fixed| fixed.0 == name).map(|fixed| &fixed.1);
        let fixed = |i, j| fixed.and_then(|m| *m.get(if m.len() == 1 { (0, 0) } else { (i, j) })?);
        Mat::from_fn(u, y, |i, j| match is_present && is_free(i, j) {
            true => fixed(i, j).unwrap_or_else(|| random.uniform(0.5, 1.5) * inputs[i] * outputs[j] * unit),
            false => 0.0,
        })
    };
    let (order, direct, integral) = match structure.form {
        Form::Order(order) => (order, Gain::D, structure.integral),
        _ => (0, Gain::Kp, true),
    };
    let (kp, ki) = (gain(direct, true, 1.0), gain(Gain::Ki, integral, *frequency));
    let kd = gain(Gain::Kd, structure.form == Form::Pid, frequency.recip());
    let pid = Controller::from_pid(kp, ki, kd, Some(frequency.recip()), time, Feedback::Negative)?;
    let rate = if time.is_discrete() { 1.0 } else { *frequency };
    let b = random.matrix(order, y).map_with_location(|_, j, entry| entry * outputs[j] * rate);
    let c = random.matrix(u, order).map_with_location(|i, _, entry| entry * inputs[i]);
    let a = random.matrix(order, order) * rate;
    Ok(Controller::new(
        pid.system.parallel(&StateSpace::new(a, b, c, Mat::zeros(u, y), time)?)?,
        Feedback::Negative,
    ))
}
