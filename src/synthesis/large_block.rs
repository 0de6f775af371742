//! The stability of a diagram around the large block itself, and not around the model that stands for it.

use super::closed_loop::ClosedLoop;
use crate::Result;
use crate::diagram::{Binding, Diagram, Instance, OperatingPoint, Tuned, View};
use crate::lti::{Controller, Feedback, Stability, Survey};

/// Corrects the `summary` of a `modelled` loop. All the rest of the diagram is a controller for the block, if there is
/// just one such block and the loop has its time. Otherwise stability stays not established.
pub(super) fn confront(
    summary: &mut ClosedLoop,
    modelled: &Instance,
    diagram: &Diagram,
    point: &OperatingPoint,
    tuned: &Tuned,
) -> Result<()> {
    let own = &modelled.netlist;
    if own.large.len() != 1 || own.time != own.plant_time || own.is_measured() {
        return Ok(());
    }
    let netlist =
        Diagram { cuts_out_large_blocks: true, ..diagram.clone() }.netlist(point, Binding::Fixed(tuned))?;
    let block = netlist.large[0].clone();
    let view = block.socket.iter().fold(View::whole(), View::with_socket);
    let rest = Instance { netlist, order: modelled.order }.model("the loop", &view)?;
    let controller = Controller::new(rest.system().clone(), Feedback::Positive);
    let survey = Survey::established(&block.model.whole, Some(&controller))?;
    // The count sees a delay's Padé model, which can refute stability but not establish it.
    let has_delay = modelled.pade().is_some();
    if !(has_delay && survey.is_stable()) {
        (summary.poles, summary.abscissa) = (survey.poles(), survey.abscissa());
        summary.stable = survey.is_stable();
    }
    summary.stability = Some(if has_delay { Stability::NotEstablished } else { survey.stability() });
    Ok(())
}
