//! A quick fit of a response that was computed: it has no noise and no feedthrough, and every resonance is resolved.

use super::modes::Modes;
use super::polish::{Effort, polish};
use super::search::Search;
use super::settings::FitWeighting;
use super::target::Target;
use crate::lti::{Measurement, StateSpace};
use crate::{Breakdown, Result};

/// The fit sees about so many frequencies at most.
const SEEN: usize = 1500;
/// The orders beside the stated poles that are tried. The last one bounds the time of a search on the model.
const ORDERS: [usize; 6] = [6, 12, 20, 32, 48, 72];
const LAST_POLISH: Effort = Effort { steps: 12, gain: 1e-2 };

/// The model of the least order whose weighted misfit is under `tolerance`, or else the best one. It has at least
/// `least_order` states, and each frequency counts by its `emphasis`.
pub(in crate::lti) fn fit_exact(
    measurement: &Measurement,
    emphasis: impl Fn(f64) -> f64,
    tolerance: f64,
    least_order: usize,
) -> Result<StateSpace> {
    let mut target = Target::new(measurement, FitWeighting::Relative, SEEN).emphasized(emphasis);
    target.plane = target.plane.resolved();
    let stated = measurement.integrators() + measurement.unstable_poles();
    let mut search = Search::new(&target, measurement.unstable_poles(), Some(0.0), tolerance);
    search.chain(measurement.integrators(), stated + ORDERS[1]);
    let orders = ORDERS.into_iter().map(|order| order + stated);
    for order in orders.filter(|order| (least_order..measurement.frequencies().len()).contains(order)) {
        search.try_order(order);
        if search.best.values().any(|fit| fit.misfit <= tolerance) {
            break;
        }
    }
    let best = search.best.into_values().min_by(|a, b| a.misfit.total_cmp(&b.misfit));
    let model = best.ok_or(Breakdown("the fit of a large plant's response"))?.model;
    polish(&target, Modes { d: None, ..model }, false, LAST_POLISH).model.system(&target)
}
