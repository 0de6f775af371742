//! A figure for one goal: what it measures on every plant, its limit, and its worst point.

mod gain;
mod margin;
mod poles;
mod ranges;
mod step;

use super::canvas::INK;
use super::cases::{Case, Cases};
use super::frequency::decibels;
use super::source::{Trace, brief};
use super::{Chart, Figure, Marker, PlotOptions, Series};
use crate::diagram::{Netlist, View};
use crate::digits::significant;
use crate::lti::Plant;
use crate::synthesis::{Design, Margin, Measure, Outcome, Role, instances_around};
use crate::{Error, Result};

/// A limit is brought into view unless it is more than this many times as far out as the curves.
const FARTHEST_LIMIT: f64 = 6.0;
/// The digits of a value that misses its limit by too little to show in a label's four.
const FINE_DIGITS: usize = 10;

/// A goal, and the loops that it applies to.
struct GoalPlot<'a> {
    cases: Cases,
    outcome: &'a Outcome,
}

impl Design {
    /// The figure of one of its goals, counted from 0: what the goal measures on every plant, with its limit and its
    /// worst point. `plants` are those that it was made for; a diagram's design needs none.
    ///
    /// # Errors
    /// If there is no such goal or no controller, or if the goal needs a stable loop and there is none.
    pub fn goal_plot(&self, goal: usize, plants: &[Plant], options: PlotOptions) -> Result<Figure> {
        let outcome = self.outcome(goal)?;
        let cases = self.diagram_cases().unwrap_or_else(|| self.cases_around(plants, outcome))?;
        Cases { options, ..cases }.goal_figure(outcome)
    }

    fn outcome(&self, goal: usize) -> Result<&Outcome> {
        let problem =
            || format!("there is no goal {}; the last is {}", goal.saturating_add(1), self.goals.len());
        self.goals.get(goal).ok_or_else(|| Error::invalid(&self.plant, problem()))
    }

    /// Its loops, if it is a diagram's.
    pub(super) fn diagram_cases(&self) -> Option<Result<Cases>> {
        let orders: Vec<_> = self.plants.iter().map(|plant| plant.pade).collect();
        Some(Cases::of_diagram(&self.diagram_job()?, &self.tuning.as_ref()?.tuned, &orders))
    }

    fn cases_around(&self, plants: &[Plant], outcome: &Outcome) -> Result<Cases> {
        let instances = instances_around(plants, self.controller_for(plants)?, &outcome.goal)?;
        let instances = instances.into_iter().zip(plants).enumerate();
        let all = instances
            .map(|(k, (own, plant))| Case::new(k, &plant.labels.name, &plant.labels.parameters, own));
        Ok(Cases::new(&self.plant, all.collect::<Result<_>>()?, self.time_unit))
    }
}

impl Cases {
    pub(super) fn goal_figure(&self, outcome: &Outcome) -> Result<Figure> {
        let counts = |case: &Case| {
            case.inside.map_or(outcome.goal.applies_to(case.index), |plant| {
                !outcome.goal.nominal && outcome.goal.applies_to(plant)
            })
        };
        let cases = self.keeping(counts, "the goal applies to no plant")?;
        let plot = GoalPlot { cases: cases.with_worst(outcome.plant), outcome };
        let figure = match &outcome.goal.measure {
            Measure::Step(figure, channel) => plot.if_stable(|own| own.step(figure, channel)),
            Measure::Hinf(channel, band) | Measure::Mu(channel, band) => {
                plot.if_stable(|own| own.peak_gain(channel, *band))
            }
            Measure::Coprime(_) => plot.if_stable(|own| own.loop_shape()),
            Measure::H2(channel) => plot.if_stable(|own| own.energy(channel)),
            Measure::Disk(side) => plot.if_stable(|own| own.disk(&side.sensitivity().into())),
            Measure::Margin(Margin::Disk, cut) => plot.if_stable(|own| own.disk(cut)),
            Measure::Margin(margin, _) => plot.margin(*margin),
            Measure::Abscissa
            | Measure::PseudoAbscissa(_)
            | Measure::Damping
            | Measure::Frequency
            | Measure::Poles(..) => plot.poles(),
        };
        Ok(Figure { is_of_goal: true, ..figure? })
    }
}

impl GoalPlot<'_> {
    fn view(&self, netlist: &Netlist) -> Result<View> {
        self.outcome.goal.measure.metric().view(netlist)
    }

    /// The goal's own map on each plant.
    fn traces(&self, label: &str) -> Result<Vec<Trace>> {
        self.cases.traces(label, |own| own.model(&self.outcome.goal.name, &self.view(&own.netlist)?))
    }

    /// Draws the stable loops only: an unstable one has a frequency response too, and it may look good.
    fn if_stable(&self, draw: impl Fn(&Self) -> Result<Figure>) -> Result<Figure> {
        let unstable = self.cases.unstable(|netlist| self.view(netlist))?;
        let problem = "the goal's loop is unstable, so it has no response to draw; `poles` shows where";
        let cases = self.cases.keeping(|case| !unstable.contains(&case.index), problem)?;
        Ok(draw(&Self { cases, ..*self })?
            .note(&self.cases.instability(&unstable, ", and is not drawn there")))
    }

    /// The limit of a goal that has a `max`.
    fn most(&self) -> Option<f64> {
        self.outcome.goal.role.limits().1
    }

    /// The limit of a goal that has a `min`.
    fn least(&self) -> Option<f64> {
        self.outcome.goal.role.limits().0
    }

    /// A value of the goal's measure, with its unit.
    fn written(&self, value: f64) -> String {
        match (&self.outcome.goal.measure, self.cases.frequency_axis()) {
            _ if value.is_nan() => "no value".into(),
            (Measure::Margin(Margin::Gain, _), _) if value.is_normal() => {
                format!("×{} ({} dB)", brief(value), brief(decibels(value)))
            }
            (measure, Ok(axis)) if measure.is_frequency() => axis.written(value),
            (measure, _) => brief(value) + &measure.suffix(self.cases.unit),
        }
    }

    /// The dashed line through `points` for a limit of this size.
    fn limit(&self, size: f64, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
        Series::limit(format!("limit {}", self.written(size)), points)
    }

    /// The mark of the worst point.
    fn worst(&self, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
        let Outcome { value, plant, .. } = *self.outcome;
        let label = match self.cases.count {
            _ if self.cases.has_ranges => self.written(value),
            1 => self.written(value),
            _ => format!("worst: {}, plant {}", self.written(value), plant + 1),
        };
        Series::scatter(label, points, Marker::Dot).painted(INK)
    }

    /// The mark of a value that is reached only beyond the edge of its chart, and the words that say where.
    fn worst_beyond(&self, edge: (f64, f64), place: &str) -> Series {
        let mark = self.worst([edge]);
        Series { label: format!("{} ({place})", mark.label), ..mark }
    }

    /// The goal's name, its value and its verdict.
    fn title(&self) -> String {
        let Outcome { goal, value, met, .. } = self.outcome;
        let aim = match goal.role {
            Role::Minimize => "to be minimized".into(),
            Role::Maximize => "to be maximized".into(),
            Role::AtMost(limit) => format!("at most {}", self.written(limit)),
            Role::AtLeast(limit) => format!("at least {}", self.written(limit)),
            Role::Between(low, high) => format!("{} to {}", self.written(low), self.written(high)),
        };
        let looks_met =
            self.least().into_iter().chain(self.most()).any(|limit| brief(limit) == brief(*value));
        let (value, verdict) = match met {
            Some(false) if looks_met => {
                (significant(*value, FINE_DIGITS) + &goal.measure.suffix(self.cases.unit), ": FAILS")
            }
            Some(false) => (self.written(*value), ": FAILS"),
            Some(true) => (self.written(*value), ": met"),
            None => (self.written(*value), ""),
        };
        format!("{} is {value}; {aim}{verdict}", goal.name)
    }

    fn figure(&self, charts: impl IntoIterator<Item = Chart>) -> Figure {
        self.cases.figure(&self.title(), charts)
    }
}
