//! What one controller does in one scenario: a column of the table whose rows are the goals.

use super::design::{PlantOutcome, Proof};
use super::goals::Goal;
use super::proof::prove;
use super::trial::{Reading, Trial};
use crate::Result;
use crate::lti::LoopReport;

/// Margins and step responses take O(n³) for each loop, so a larger plant's report goes without them.
const MARGIN_STATES: usize = 300;

/// Readings and proofs have a place for each goal.
pub(super) struct Column<'a> {
    pub trial: Trial<'a>,
    pub readings: Vec<Option<Reading>>,
    pub proofs: Vec<Option<Proof>>,
    loops: Option<LoopReport>,
}

impl<'a> Column<'a> {
    pub fn new(goals: &[Goal], plant: usize, mut trial: Trial<'a>) -> Result<Self> {
        let read = |goal: &Goal| {
            goal.applies_to(plant).then(|| goal.measure.metric().measure(&mut trial)).transpose()
        };
        let readings = goals.iter().map(read).collect::<Result<_>>()?;
        Ok(Self { trial, readings, proofs: vec![None; goals.len()], loops: None })
    }

    pub fn prove(&mut self, goals: &[Goal], plant: usize) -> Result<()> {
        if self.trial.plant.may_raise_pade() {
            let finer = self.trial.plant.pade_for(self.trial.controller)?;
            if finer.pade() != self.trial.plant.pade() {
                *self = Self::new(goals, plant, Trial::new(&finer, self.trial.controller)?)?;
            }
        }
        for ((goal, reading), proof) in goals.iter().zip(&self.readings).zip(&mut self.proofs) {
            if let Some(reading) = reading {
                *proof = prove(&self.trial, goal, reading)?;
            }
        }
        Ok(())
    }

    pub fn add_margins(&mut self) {
        let Trial { plant, controller, .. } = &self.trial;
        self.loops =
            (plant.order() <= MARGIN_STATES).then(|| LoopReport::of_model(plant, controller).ok()).flatten();
    }

    pub fn outcome(&self) -> PlantOutcome {
        let Trial { plant, summary, .. } = &self.trial;
        let (name, parameters) = (plant.labels.name.clone(), plant.labels.parameters.clone());
        PlantOutcome {
            name,
            parameters,
            pade: plant.pade(),
            closed_loop: summary.clone(),
            loops: self.loops.clone(),
        }
    }
}
