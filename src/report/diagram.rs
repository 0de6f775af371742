//! The report on the design of a block diagram.

use super::Report;
use super::worst::{ByPlant, MarginRow};
use crate::lti::LoopMargins;
use crate::synthesis::{Design, Evidence, Tuning};

impl Report {
    pub(super) fn diagram(&mut self, design: &Design, tuning: &Tuning) {
        self.drawing();
        self.tuned(tuning);
        self.goals(design);
        design.robustness.iter().for_each(|robustness| self.ranges(design, tuning, robustness));
        self.leading_figures();
        self.cuts(design);
        let is_on_data = design.evidence == Evidence::Data;
        if let Some(closed) = design.closed_loop.as_ref().filter(|_| !is_on_data) {
            self.closed_loop(design, closed, None);
        }
        self.controller_roots(design, tuning);
        if is_on_data {
            self.data(design, tuning);
        }
        match &design.robustness {
            Some(robustness) => self.range_evidence(design, tuning, robustness),
            None if is_on_data => {}
            None => return self.evidence(design),
        }
        self.delays(design, false);
        self.scope(design, false);
    }

    /// The worst margins at each cut, over the plants whose loop is stable.
    fn cuts(&mut self, design: &Design) {
        let mut cuts = Vec::<(String, ByPlant<&LoopMargins>)>::new();
        for (k, plant) in design.plants.iter().enumerate().filter(|own| own.1.closed_loop.stable) {
            for (name, margins) in &plant.cuts {
                match cuts.iter_mut().find(|cut| cut.0 == *name) {
                    Some(cut) => cut.1.push((k, margins)),
                    None => cuts.push((name.clone(), vec![(k, margins)])),
                }
            }
        }
        if cuts.is_empty() {
            return;
        }
        let left_out: Vec<_> = cuts.iter().flat_map(|(name, loops)| gaps(design, name, loops)).collect();
        // The crossings of an unstable loop are no margins.
        cuts.iter_mut().for_each(|cut| cut.1.retain(|(_, margins)| margins.disk > 0.0));
        let rows = cuts
            .into_iter()
            .filter(|cut| !cut.1.is_empty())
            .map(|(name, loops)| (name, MarginRow::Loop(loops)));
        let names: Vec<_> = (0..design.plants.len()).map(|k| design.plant_name(k)).collect();
        self.worst_cases(&rows.collect::<Vec<_>>(), &[], &names, design.time_unit);
        left_out.into_iter().for_each(|gap| self.fact("left out", gap));
    }
}

/// The plants that the row of one cut says nothing about, and why.
fn gaps(design: &Design, cut: &str, loops: &ByPlant<&LoopMargins>) -> Vec<String> {
    let (mut unstable, mut skipped) = (Vec::new(), Vec::new());
    // A point inside the ranges has no number that the user knows.
    let (word, comma) = if design.robustness.is_some() { ("", "; ") } else { ("plant ", ", ") };
    let name = |k: usize| if word.is_empty() { design.plant_name(k) } else { (k + 1).to_string() };
    for (k, plant) in design.plants.iter().enumerate() {
        match loops.iter().find(|own| own.0 == k) {
            Some((_, margins)) if margins.disk > 0.0 => {}
            None if plant.closed_loop.stable => skipped.push(name(k)),
            _ => unstable.push(name(k)),
        }
    }
    let reasons = [(unstable, "the loop is UNSTABLE"), (skipped, "nothing was computed")];
    let found = reasons.into_iter().filter(|(numbers, _)| !numbers.is_empty());
    found.map(|(numbers, why)| format!("{cut} at {word}{}, where {why}", numbers.join(comma))).collect()
}
