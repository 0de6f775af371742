//! The stability and the peaks of a diagram around the large block itself, and not around the model that stands for it.

use super::closed_loop::ClosedLoop;
use crate::Result;
use crate::diagram::{Binding, Diagram, Instance, LargeBlock, MapGain, OperatingPoint, Tuned, View};
use crate::linalg::{CMat, closed_through};
use crate::lti::{Controller, Feedback, Peak, Stability, Survey};

/// The loop's large block, if it has just one and the rest of the loop is a system in the block's time.
fn only_block(Instance { netlist, .. }: &Instance) -> Option<&LargeBlock> {
    let [block] = &netlist.large[..] else { return None };
    (netlist.time == netlist.plant_time && !netlist.is_measured()).then_some(block)
}

/// The peak of a view's `gain` on the block's sampled response, in place of the `modelled` one.
pub(super) fn true_peak(instance: &Instance, view: View, gain: &MapGain, modelled: Peak) -> Result<Peak> {
    let Some(block) = only_block(instance) else { return Ok(modelled) };
    let around = instance.model("the loop", &view.with_socket(&block.socket))?;
    let closed = |w: f64, lacking: &CMat| Some(gain.of(w, closed_through(&around.at(w)?, lacking)?));
    Ok(block.model.true_peak(gain.band, modelled, |w, lacking| closed(w, lacking).unwrap_or(f64::INFINITY)))
}

/// Corrects the `summary` of a `modelled` loop, by taking all the rest of the diagram as a controller for the block.
/// Where that cannot be done, stability stays not established.
pub(super) fn confront(
    summary: &mut ClosedLoop,
    modelled: &Instance,
    diagram: &Diagram,
    point: &OperatingPoint,
    tuned: &Tuned,
) -> Result<()> {
    if only_block(modelled).is_none() {
        return Ok(());
    }
    let netlist =
        Diagram { cuts_out_large_blocks: true, ..diagram.clone() }.netlist(point, Binding::Fixed(tuned))?;
    let block = netlist.large[0].clone();
    let view = View::whole().with_socket(&block.socket);
    let rest = Instance { netlist, order: modelled.order }.model("the loop", &view)?;
    let controller = Controller::new(rest.system().clone(), Feedback::Positive);
    let survey = Survey::established(&block.model.whole, Some(&controller))?;
    // The count sees a delay only as its Padé model. That establishes nothing, but a pole that it finds is heeded.
    let has_delay = modelled.pade().is_some();
    if !(has_delay && survey.is_stable()) {
        (summary.poles, summary.abscissa) = (survey.poles(), survey.abscissa());
        summary.stable = survey.is_stable();
    }
    summary.stability = Some(if has_delay { Stability::NotEstablished } else { survey.stability() });
    Ok(())
}
