//! A diagram's loop measured again, with the controller as it will run.

use super::Precision;
use super::recheck::{Change, Recheck, instability, loss};
use crate::diagram::{Binding, Diagram, Instance, OperatingPoint, Origin, Tuned, Var, View};
use crate::formulation::PoleMeasure;
use crate::lti::{StateSpace, Time};
use crate::synthesis::{DiagramJob, Evidence, Outcome};
use crate::{Error, Result};

/// The share by which rounding may move a coefficient before the goals' values are in doubt.
const NOTICED: f64 = 1e-4;

/// Measures the goals of `job` as it stands, and under the controller of the `exported` diagram.
///
/// The values are those of the exact sampled loop, in double precision. In single precision, the loop must also be
/// stable with its coefficients computed as floats.
///
/// # Errors
/// If the job's controller is not the exported one, but for its sampling.
pub fn recheck_diagram(
    job: &DiagramJob,
    exported: &Diagram,
    tuned: &Tuned,
    precision: Precision,
) -> Result<Recheck> {
    let mut sampled = job.clone();
    if let (None, Some(dt)) = (job.diagram.time().dt(), exported.time().dt()) {
        sampled.diagram = job.diagram.clone().sampled_for_export(dt)?;
    }
    check_same_controller(&sampled.diagram, exported, tuned)?;
    let before = job.values(tuned)?;
    let after = if sampled == *job { before.clone() } else { sampled.values(tuned)? };
    let (is_still_stable, shift) = match precision {
        Precision::Single => with_floats(&sampled.diagram, tuned)?,
        _ => (true, 0.0),
    };
    let stable = after.is_robustly_stable() && is_still_stable;
    let searched = job.diagram.is_uncertain();
    let mut result = Recheck {
        stable,
        changes: Vec::new(),
        estimated: false,
        searched,
        on_data: after.evidence == Evidence::Data,
        on_model: after.lacks_stability(),
        warnings: Vec::new(),
    };
    result.warnings.extend(result.on_model.then(|| {
        "the stability of the exported loop is NOT established: a small model stands for a large block".into()
    }));
    if !stable {
        result.warnings.push(instability(before.is_robustly_stable()));
        return Ok(result);
    }
    for (old, new) in before.goals.iter().zip(&after.goals) {
        let value = comparable(new, before.time, after.time);
        result.warnings.extend(loss(old, value, before.time).filter(|_| value != old.value));
        result.changes.push(Change { name: old.goal.name.clone(), before: old.value, after: value });
    }
    result.warnings.extend((shift > NOTICED).then(|| {
        let percent = crate::digits::significant(100.0 * shift, 2);
        format!(
            "single precision moves a coefficient by {percent}%, which these values leave out; use double"
        )
    }));
    Ok(result)
}

/// A sampled loop's spectral radius as an abscissa, if the design had one.
fn comparable(outcome: &Outcome, designed: Time, exported: Time) -> f64 {
    let is_growth = outcome.goal.measure.metric().of_poles() == Some(PoleMeasure::Growth);
    match exported.dt() {
        Some(dt) if is_growth && !designed.is_discrete() => outcome.value.ln() / dt,
        _ => outcome.value,
    }
}

/// The job may have another plant and another computing delay, which are not in the code.
fn check_same_controller(job: &Diagram, exported: &Diagram, tuned: &Tuned) -> Result<()> {
    let [job, exported] = [job, exported].map(|diagram| Diagram { latency: 0, ..diagram.clone() });
    let law = |diagram: &Diagram, point: &OperatingPoint| -> Result<Option<StateSpace>> {
        diagram.netlist(point, Binding::Fixed(tuned))?.controller()
    };
    let own = exported.operating_points()?.swap_remove(0);
    let mut is_same = job.controller == exported.controller && job.time_unit == exported.time_unit;
    for point in job.spread_points()? {
        let mut scheduled = own.clone();
        for (name, value) in scheduled.parameters.iter_mut().filter(|own| exported.varies(&own.0)) {
            *value = point.get(name).unwrap_or(*value);
        }
        is_same = is_same && law(&job, &point)? == law(&exported, &scheduled)?;
    }
    let problem =
        "its controller is not the design's; give the job that the design was made for, with any plant";
    if is_same { Ok(()) } else { Err(Error::invalid("the job", problem)) }
}

/// Whether every loop is stable with the controller's coefficients computed as floats, and the largest share by which
/// that moves one.
fn with_floats(diagram: &Diagram, tuned: &Tuned) -> Result<(bool, f64)> {
    let (mut is_stable, mut shift) = (true, 0f64);
    for point in diagram.spread_points()? {
        let mut netlist = diagram.netlist(&point, Binding::Named(tuned))?;
        let variables: Vec<_> = netlist.variables.iter().filter_map(|variable| variable.start).collect();
        let floats = netlist.tape.run_rounded(&variables, |value| Precision::Single.round(value));
        let readers =
            (0..netlist.network.states.len()).map(Var::State).chain((0..netlist.wires.len()).map(Var::Wire));
        let is_code: Vec<_> = readers.map(|var| netlist.origin_of(var) == Origin::Controller).collect();
        let rows = netlist.network.rows_mut().zip(is_code).filter(|(_, is_code)| *is_code);
        for node in rows.flat_map(|(row, _)| row.0.values_mut()) {
            let exact = netlist.tape.sample(*node);
            shift = shift.max(if exact == 0.0 { 0.0 } else { (floats[*node] / exact - 1.0).abs() });
            *node = netlist.tape.number(floats[*node]);
        }
        let order = diagram.pade.unwrap_or(crate::diagram::INNER_PADE);
        is_stable &= Instance { netlist, order }.model("the loop", &View::whole())?.is_stable()?;
    }
    Ok((is_stable, shift))
}
