//! The loops of a finished design, for its figures.

use super::goals::Goal;
use super::trial::Trial;
use crate::Result;
use crate::diagram::{Instance, Origin};
use crate::lti::{Controller, Labels, Plant};

/// The loop of each plant of a job with no equations, as the diagram on which `goal` is measured.
pub(crate) fn instances_around(
    plants: &[Plant],
    controller: &Controller,
    goal: &Goal,
) -> Result<Vec<Instance>> {
    let metric = goal.measure.metric();
    let instance = |plant: &Plant| {
        let trial = Trial::new(&plant.pade_for(controller)?, controller)?;
        Ok(labelled(trial.instance(metric.arguments().reference())?.into_owned(), &plant.labels))
    };
    plants.iter().map(instance).collect()
}

/// The same loop with the user's names for its signals.
fn labelled(mut instance: Instance, labels: &Labels) -> Instance {
    let netlist = &mut instance.netlist;
    let groups = [
        (netlist.signals_of(Origin::Outside).collect(), &labels.disturbances),
        (netlist.controls(), &labels.inputs),
        (netlist.performance.clone(), &labels.performance),
        (netlist.measured.clone(), &labels.outputs),
    ];
    for (wire, name) in groups.iter().flat_map(|(wires, names)| wires.iter().zip(*names)) {
        netlist.wires[*wire].name = Some(name.clone());
    }
    instance
}
