//! The places at which a diagram's loops are cut for its margins.

use super::goals::Goal;
use crate::diagram::{Netlist, Origin, Tap};

pub(crate) struct LoopCut {
    pub name: String,
    pub wire: usize,
    /// The wires that are open meanwhile.
    pub open: Vec<usize>,
}

/// Each output of the controller, and each signal at which a goal takes S, T or a margin.
pub(crate) fn cuts(netlist: &Netlist, goals: &[Goal]) -> Vec<LoopCut> {
    let mut places: Vec<_> = netlist.controls().into_iter().map(|wire| (wire, Vec::new())).collect();
    for view in goals.iter().filter_map(|goal| goal.measure.metric().view(netlist).ok()) {
        let is_cut = |wire: &&usize| {
            [Tap::Delivered(**wire), Tap::Negated(**wire)].iter().any(|tap| view.to.contains(tap))
        };
        for wire in view.from.iter().flatten().filter(is_cut) {
            let place = (*wire, view.open.clone());
            places.extend(
                Some(place).filter(|place| {
                    !places.contains(place) && netlist.wires[*wire].origin != Origin::Outside
                }),
            );
        }
    }
    let cut = |(wire, open): (usize, Vec<usize>)| {
        let others: Vec<_> = open.iter().map(|other| netlist.name(*other)).collect();
        let rest = if others.is_empty() { String::new() } else { format!(" ({} open)", others.join(", ")) };
        LoopCut { name: format!("{}{rest}", netlist.name(wire)), wire, open }
    };
    places.into_iter().map(cut).collect()
}
