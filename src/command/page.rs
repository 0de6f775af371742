//! The report of a design, and the figures that go with it.

use crate::plot::{DesignPlots, PlotOptions};
use crate::report::Report;
use crate::{Design, Plant, Result, lti};

/// Past this many states, the open loop would take longer to measure than it is worth in a report.
const COMPARED_STATES: usize = 300;
/// The same under a time limit, which the search may have used up.
const COMPARED_IN_HASTE: usize = 40;

/// It compares the design with the open loop, where that is quick.
pub fn report(design: &Design, plants: &[Plant], is_in_haste: bool) -> Report {
    let most = if is_in_haste { COMPARED_IN_HASTE } else { COMPARED_STATES };
    let plant = plants.get(design.worst_plant()).filter(|plant| plant.order() <= most);
    let open = plant.and_then(|plant| lti::analyze(plant, None, &[]).ok());
    Report::of_design(design, plants, open.as_ref())
}

/// A diagram's design needs no `plants`.
pub fn plots(design: &Design, plants: &[Plant], hz: bool) -> Result<DesignPlots> {
    if !design.has_result() {
        return Ok(DesignPlots::default());
    }
    let plots = design.plots_with(plants, PlotOptions { hz, ..PlotOptions::default() })?;
    let was_searched = design.evaluations > 0 || !design.history.is_empty();
    Ok(if was_searched { plots } else { plots.without("convergence") })
}
