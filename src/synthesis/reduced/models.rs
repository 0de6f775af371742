//! The small models of a problem's large plants, which learn from each controller that is tried on the plants.

use std::borrow::Cow;

use crate::Result;
use crate::lti::{Controller, Plant, ReducedModel, Survey};
use crate::synthesis::assessment::Assessment;
use crate::synthesis::design::Outcome;
use crate::synthesis::diagnose;
use crate::synthesis::problem::Problem;
use crate::synthesis::trial::Trial;

/// How near the first projection comes to the states of the open loop's response. Nearer takes fewer rounds, on more
/// states.
const FIRST_TOLERANCE: f64 = 0.05;

pub(super) struct Models<'a> {
    problem: &'a Problem,
    /// `None` for a plant that is small as it is.
    each: Vec<Option<ReducedModel>>,
    /// The problem on the models.
    pub small: Problem,
    /// How near a projection comes to the states that it learns of.
    pub tolerance: f64,
    /// Whether each survey is as thorough as that of a result, which is slower.
    pub is_thorough: bool,
}

impl<'a> Models<'a> {
    /// They know nothing yet.
    pub fn new(problem: &'a Problem) -> Self {
        let reduced = |plant: &Plant| plant.is_worth_projecting().then(|| ReducedModel::new(plant));
        let each = problem.scenarios.iter().map(reduced).collect();
        Self { problem, each, small: problem.clone(), tolerance: FIRST_TOLERANCE, is_thorough: false }
    }

    /// The order of the largest.
    pub fn states(&self) -> usize {
        self.small.scenarios.iter().map(Plant::order).max().unwrap_or(0)
    }

    pub fn has_fit(&self) -> bool {
        self.each.iter().flatten().any(ReducedModel::is_fitted)
    }

    /// What `controller` does to the full plants, which are also probed where the models `expected` peaks.
    pub fn measure(&self, controller: &Controller, expected: &[Outcome]) -> Result<Assessment<'a>> {
        let trial = |(index, plant)| match self.survey(index, Some(controller))? {
            Some(mut survey) => {
                let peaks = expected.iter().filter(|own| own.plant == index).filter_map(|own| own.frequency);
                survey.check_peaks(peaks)?;
                Trial::surveyed(survey, Cow::Owned(controller.clone()))
            }
            None => Trial::with(plant, Cow::Owned(controller.clone())),
        };
        let trials = self.problem.scenarios.iter().enumerate().map(trial).collect::<Result<_>>()?;
        Assessment::of_trials(&self.problem.goals, trials, self.problem.holding(controller))
    }

    pub fn learn_from(&mut self, measured: &Assessment<'_>) -> Result<()> {
        for (index, column) in measured.columns.iter().enumerate() {
            column.trial.survey.iter().try_for_each(|survey| self.learn(index, survey))?;
        }
        Ok(())
    }

    pub fn learn_open_loops(&mut self) -> Result<()> {
        for index in 0..self.each.len() {
            let Some(mut survey) = self.survey(index, None)? else { continue };
            if survey.is_stable() {
                for band in self.problem.goals.iter().filter_map(|goal| goal.measure.metric().own_peak()) {
                    survey.peak(band)?;
                }
            }
            self.learn(index, &survey)?;
        }
        Ok(())
    }

    fn learn(&mut self, index: usize, survey: &Survey) -> Result<()> {
        let Some(model) = &mut self.each[index] else { return Ok(()) };
        survey.enrich(model, self.tolerance)?;
        self.small.scenarios[index] = model.plant()?;
        Ok(())
    }

    /// `None` for a small plant.
    fn survey(&self, index: usize, controller: Option<&Controller>) -> Result<Option<Survey>> {
        let survey = if self.is_thorough { Survey::thorough } else { Survey::new };
        self.each[index].as_ref().map(|model| survey(model, controller)).transpose()
    }

    /// Puts fits in the place of projections, and says whether there are any new ones.
    pub fn turn_to_fits(&mut self) -> Result<bool> {
        let mut has_turned = false;
        for (model, small) in self.each.iter_mut().zip(&mut self.small.scenarios) {
            if let Some(model) = model
                && model.turn_to_fit()?
            {
                (*small, has_turned) = (model.plant()?, true);
            }
        }
        Ok(has_turned)
    }

    /// The words for a pole of a full plant that no controller can move. A model blurs such a pole.
    pub fn fixed_mode(&self) -> Option<String> {
        self.each.iter().zip(&self.problem.scenarios).find_map(|(model, plant)| {
            let open = Survey::established(model.as_ref()?, None).ok()?;
            Some(diagnose::describe(&open.fixed_mode().ok()??, &plant.labels.name))
        })
    }
}
