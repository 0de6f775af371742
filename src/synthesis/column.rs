//! What one controller does in one scenario: a column of the table whose rows are the goals.

use super::cuts::cuts;
use super::design::{PlantOutcome, Proof};
use super::goals::Goal;
use super::proof::{prove, stability};
use super::trial::{Reading, Trial};
use crate::Result;
use crate::lti::{LoopMargins, LoopReport, Survey};

/// Margins and step responses take O(n³) for each loop, so a larger plant's report goes without them.
const MARGIN_STATES: usize = 300;

/// Readings and proofs have a place for each goal.
pub(super) struct Column<'a> {
    pub trial: Trial<'a>,
    pub readings: Vec<Option<Reading>>,
    pub proofs: Vec<Option<Proof>>,
    pub stability: Option<Proof>,
    loops: Option<LoopReport>,
    pub cuts: Vec<(String, LoopMargins)>,
    /// What a measured plant may hide.
    pub warnings: Vec<String>,
}

impl<'a> Column<'a> {
    pub fn new(goals: &[Goal], plant: usize, trial: Trial<'a>) -> Result<Self> {
        let needs_whole =
            trial.summary.stable && goals.iter().any(|goal| !goal.measure.metric().suits_projection());
        let mut trial = if needs_whole { trial.after(Survey::follow_whole_response)? } else { trial };
        let read = |goal: &Goal| {
            goal.applies_to(plant).then(|| goal.measure.metric().measure(&mut trial)).transpose()
        };
        let readings = goals.iter().map(read).collect::<Result<_>>()?;
        Ok(Self {
            trial,
            readings,
            proofs: vec![None; goals.len()],
            stability: None,
            loops: None,
            cuts: Vec::new(),
            warnings: Vec::new(),
        })
    }

    pub fn prove(&mut self, goals: &[Goal], plant: usize) -> Result<()> {
        if self.trial.plant.may_raise_pade() {
            let finer = self.trial.plant.pade_for(&self.trial.controller)?;
            if finer.pade() != self.trial.plant.pade() {
                *self = Self::new(goals, plant, Trial::with(&finer, self.trial.controller.clone())?)?;
            }
        }
        self.warnings = self.unseen(goals)?;
        for ((goal, reading), proof) in goals.iter().zip(&self.readings).zip(&mut self.proofs) {
            if let Some(reading) = reading {
                *proof = prove(&self.trial, goal, reading)?;
            }
        }
        if self.trial.diagram.is_some() || goals.iter().any(Goal::needs_diagram) {
            let (goal, reading) = stability(&self.trial);
            self.stability = prove(&self.trial, &goal, &reading)?;
        }
        Ok(())
    }

    pub fn add_margins(&mut self, goals: &[Goal]) {
        if self.trial.is_model_rough() {
            return;
        }
        if let Some(instance) = &self.trial.diagram {
            let cuts = cuts(&instance.netlist, goals)
                .into_iter()
                .filter(|_| self.trial.system.order() <= MARGIN_STATES);
            self.cuts = cuts
                .filter_map(|cut| Some((cut.name, instance.margins(cut.wire, &cut.open).ok()?)))
                .collect();
            return;
        }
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
            pade: self.trial.pade(),
            closed_loop: summary.clone(),
            loops: self.loops.clone(),
            cuts: self.cuts.clone(),
            stability: self.stability.clone(),
        }
    }
}
