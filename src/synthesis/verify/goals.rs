//! What a design says of its objective and of each goal: values, limits, and where each is worst.

use super::review::{Check, Review};
use super::tolerance::{REPEATS, ROUGHLY, is_within};
use crate::Result;
use crate::lti::Band;
use crate::synthesis::design::Outcome;
use crate::synthesis::goals::{Goal, Measure};
use crate::synthesis::lower_bound;
use crate::synthesis::objective::Objective;
use crate::synthesis::trial::Trial;

impl Review<'_> {
    /// Whether the goal of this row has the value `claimed` on this plant.
    pub(super) fn has_value(&self, row: usize, plant: usize, claimed: f64) -> bool {
        self.assessment.reading(row, plant).is_some_and(|(column, reading)| {
            column.trial.repeats(&self.measured.goals[row].goal.measure, reading, claimed)
        })
    }

    /// The row of the largest goal that is minimized.
    pub(super) fn objective_row(&self) -> Option<usize> {
        let goals = &self.measured.goals;
        let minimized = (0..goals.len()).filter(|row| goals[*row].goal.role.is_objective());
        minimized.max_by(|a, b| goals[*a].scaled().total_cmp(&goals[*b].scaled()))
    }

    /// Whether the objective is reached on this plant. Several may tie.
    pub(super) fn is_worst(&self, plant: usize) -> bool {
        let Some(value) = self.measured.value else { return true };
        let mut rows = self.measured.goals.iter().enumerate().filter(|(_, outcome)| outcome.met.is_none());
        rows.any(|(row, outcome)| self.has_value(row, plant, value * outcome.goal.scale))
    }

    pub(super) fn objective_claims(&self) -> Result<Vec<Check>> {
        let (stored, measured, mut checks) = (self.stored, &self.measured, Vec::new());
        if let Some(objective) =
            stored.objective.filter(|objective| !is_goal_of(*objective, &measured.goals[0].goal))
        {
            let found = format!("the first goal is {}", measured.goals[0].goal.name);
            checks.push(Check::new(format!("the objective is {}", objective.name()), false, found));
        }
        if let Some(claimed) = stored.value {
            let holds = self.objective_row().is_some_and(|row| {
                self.has_value(row, measured.goals[row].plant, claimed * measured.goals[row].goal.scale)
            });
            let found =
                measured.value.map_or("nothing is minimized".into(), |found| format!("measured {found}"));
            checks.push(Check::new(format!("the value is {claimed}"), holds, found));
        }
        if let Some(claimed) = stored.lower_bound {
            let found = self.problem.and_then(|problem| lower_bound::confirming(problem, measured, claimed));
            let holds = found.is_some_and(|found| claimed <= found * (1.0 + REPEATS));
            let found = found.map_or("none was found".into(), |found| format!("computed again as {found}"));
            checks.push(Check::new(format!("the lower bound {claimed} holds"), holds, found));
        }
        if stored.met != measured.met {
            checks.push(Check::new(
                format!("`met` is {}", stored.met),
                false,
                format!("it is {}", measured.met),
            ));
        }
        Ok(checks)
    }

    pub(super) fn goal_claims(&self) -> Result<Vec<Check>> {
        let mut checks = Vec::new();
        for (row, found) in self.measured.goals.iter().enumerate() {
            let name = &found.goal.name;
            if let Some(stored) = self.stored.goals.get(row) {
                let breach = self.goal_breach(row, stored)?;
                let detail = breach.clone().unwrap_or_else(|| format!("measured {}", found.value));
                checks.push(Check::new(format!("{name} is {}", stored.value), breach.is_none(), detail));
            }
            let limit =
                |met| Check::new(format!("{name} meets its limit"), met, format!("it is {}", found.value));
            checks.extend(found.met.map(limit));
        }
        Ok(checks)
    }

    /// The first thing that is false in a stored goal.
    fn goal_breach(&self, row: usize, stored: &Outcome) -> Result<Option<String>> {
        let found = &self.measured.goals[row];
        let met = stored.goal.role.is_met_by(found.value);
        Ok(if !self.has_value(row, found.plant, stored.value) {
            Some(format!("measured {}", found.value))
        } else if stored.met != met {
            Some("its `met` does not follow from its value and its stored limit".into())
        } else if !self.has_value(row, stored.plant, stored.value) {
            Some(format!("it is worst at plant {}, not {}", found.plant + 1, stored.plant + 1))
        } else {
            let column = &self.assessment.columns[stored.plant];
            let own = column.readings[row].as_ref().and_then(|reading| reading.frequency);
            match stored.frequency {
                Some(w) if !column.trial.peaks_at(&found.goal.measure, w, own, stored.value)? => {
                    Some(format!("it is not reached at the frequency {w}"))
                }
                _ if !is_same_time(stored.time, column.readings[row].as_ref().and_then(|own| own.time)) => {
                    Some("it is not reached at its stored time".into())
                }
                _ => None,
            }
        })
    }
}

impl Trial<'_> {
    /// Whether a measure reaches its `value` at `w`. It was `found` to peak somewhere, but peaks may tie or be flat.
    pub(super) fn peaks_at(&self, measure: &Measure, w: f64, found: Option<f64>, value: f64) -> Result<bool> {
        let Some(found) = found else { return Ok(false) };
        let metric = measure.metric();
        let band = metric.arguments().band.unwrap_or(Band::ALL);
        if is_within(w, found, REPEATS * found) {
            return Ok(true);
        } else if !(band.low..=band.high.min(self.system.time().top_frequency())).contains(&w) {
            return Ok(false);
        }
        let Some(there) = metric.at_frequency(self, w)? else { return Ok(false) };
        Ok(is_within(value, there, there * if self.is_estimated() { ROUGHLY } else { 2.0 * REPEATS }))
    }
}

fn is_same_time(stored: Option<f64>, found: Option<f64>) -> bool {
    stored.is_none_or(|stored| found.is_some_and(|found| is_within(stored, found, ROUGHLY * found)))
}

/// Whether `goal` is what a design with this objective minimizes.
fn is_goal_of(objective: Objective, goal: &Goal) -> bool {
    let band = goal.measure.metric().arguments().band.unwrap_or(Band::ALL);
    Goal { name: goal.name.clone(), ..objective.goal(band) } == *goal
}
