//! The checks that a channel's norm can be finite, before any search.

use std::sync::Arc;

use super::{Feedthrough, Form, GainBound, Norm, Parameters, Standard, Tunables};
use crate::linalg::{Random, norm_max};
use crate::lti::channel::{Channel, Selection, realize, unstable_pole, weight_poles};
use crate::lti::{Controller, Map, Plant, Scales, Unbounded};
use crate::{Error, Result};

/// Refuses a channel that this plant lacks, or whose norm is infinite for these controllers. An H2 norm in
/// continuous time `must_roll_off`.
pub(crate) fn check_channel(
    plant: &Plant,
    tunables: &Arc<Tunables>,
    channel: &Channel,
    must_roll_off: bool,
) -> Result<()> {
    Selection::new(plant, channel)?;
    let (time, mut depends_on_loop) = (plant.time, must_roll_off);
    // The search makes the feedthrough zero where that is a linear condition which a finite gain can meet.
    let mut can_roll_off = channel.terms[0].map == Map::Zw
        || must_roll_off && norm_max(&Feedthrough::new(plant, channel)?.constant) == 0.0;
    let on = |map: Map| format!("the weight on {}", map.name());
    for term in &channel.terms {
        let (poles, integrators, is_proper) = weight_poles(&term.weight, time)?;
        if let Some(problem) = unstable_pole(&poles, time) {
            return Err(Error::invalid(on(term.map), problem));
        }
        depends_on_loop |= integrators > 0 || !is_proper;
        can_roll_off &= is_proper;
    }
    // What holds for one random controller holds for almost all. A loop that cannot be formed is the search's to report.
    let is_full = tunables.structure.form == Form::Full;
    let generic = || {
        let mut controller = generic_controller(plant, tunables)?;
        // At full order it has whatever integrators the weights need.
        if let Some(standard) =
            is_full.then(|| Standard::of_channel(plant, channel, Norm::Hinf)).transpose()?.flatten()
        {
            controller.system = standard.controller(&controller.system);
        }
        realize(plant, &controller, channel)
    };
    let origin = if time.is_discrete() { "z = 1" } else { "0" };
    match depends_on_loop.then(generic) {
        Some(Ok(Err(Unbounded::AtOrigin(map)))) if is_full => Err(Error::invalid(
            on(map),
            format!(
                "no integrator in the controller cancels its pole at {origin} on this plant; give the weight a `floor`"
            ),
        )),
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

/// Why a channel is unbounded under almost all these controllers, if it is.
pub(crate) fn generic_unbounded(
    plant: &Plant,
    tunables: &Arc<Tunables>,
    channel: &Channel,
) -> Option<Unbounded> {
    realize(plant, &generic_controller(plant, tunables).ok()?, channel).ok()?.err()
}

/// A random controller of the plant's own scale, with the structure's integrators, zero entries and fixed values.
fn generic_controller(plant: &Plant, tunables: &Arc<Tunables>) -> Result<Controller> {
    let (scales, mut random) = (Scales::new(std::slice::from_ref(plant))?, Random::new(0, 0));
    let parameters = Parameters::new(tunables.clone(), &scales, GainBound::Given(f64::MAX))?;
    let (idle, sizes) = (parameters.idle(scales.middle().frequency), parameters.sizes(scales.middle()));
    let x: Vec<_> =
        idle.iter().zip(sizes).map(|(idle, size)| idle + size * random.uniform(0.25, 0.75)).collect();
    Ok(parameters.controller(&x))
}
