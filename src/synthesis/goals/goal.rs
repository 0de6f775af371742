//! A measure in a role.

use std::collections::BTreeSet;

use super::arguments::Margin;
use super::measures::Measure;
use super::metric::{Arguments, Quantity};
use crate::formulation::Role;
use crate::lti::channel::{Channel, LoopShape, Weight};
use crate::lti::{Band, Map, Time};
use crate::{Error, Result};

impl Measure {
    /// The H∞ norm of a map or a channel, over all frequencies.
    pub fn hinf(channel: impl Into<Channel>) -> Self {
        Self::Hinf(channel.into(), Band::ALL)
    }

    /// The H2 norm of a map or a channel.
    pub fn h2(channel: impl Into<Channel>) -> Self {
        Self::H2(channel.into())
    }

    /// The γ of loop shaping for the shaped plant `w2 · G · w1`. [`Weight::One`] leaves a side as it is.
    pub fn coprime(w1: impl Into<Weight>, w2: impl Into<Weight>) -> Self {
        Self::Coprime(LoopShape::new(w1, w2).into())
    }

    /// A margin of a diagram's loops, cut at these signals.
    pub fn margin(margin: Margin, signals: &str) -> Self {
        Self::Margin(margin, Channel::at(Map::S, signals))
    }

    pub(crate) fn quantity(&self) -> Quantity {
        self.metric().kind().quantity
    }

    /// The value from which its size is counted.
    pub(crate) fn origin(&self, time: Time) -> f64 {
        if self.quantity() == Quantity::Growth { time.boundary() } else { 0.0 }
    }

    /// Whether it is a norm of the plant's own loop from w to z, with no weight.
    pub(crate) fn is_own_norm(&self) -> bool {
        self.metric().arguments().channel.is_some_and(Channel::is_plain_performance)
    }

    /// Whether the poles alone give it. Its minimum is then a multiple pole, where it is not Lipschitz.
    pub(crate) fn is_of_poles(&self) -> bool {
        self.metric().of_poles().is_some()
    }

    /// Why it cannot have this role, if it cannot. `is_alone` says whether nothing else is minimized.
    pub(crate) fn refuse(&self, role: Role, is_alone: bool) -> Option<&'static str> {
        let (low, high) = role.limits();
        Some(match (role, self.quantity()) {
            (Role::Minimize, Quantity::Growth) if !is_alone => {
                "`poles: abscissa` is minimized only alone; move it to `require`"
            }
            (Role::Minimize, Quantity::Margin(_)) => {
                "more of it is better, so move it to `maximize` or `require`"
            }
            (Role::Maximize, quantity) if !quantity.may_have_min() => {
                "less of it is better, so move it to `minimize` or `require`"
            }
            (Role::Maximize, _) if !is_alone => {
                "`maximize` takes one goal, and none is minimized beside it; move the others to `require`"
            }
            (_, Quantity::Margin(_)) if high.is_some() => "more of it is better, so give it a min, not a max",
            (_, quantity) if low.is_some() && !quantity.may_have_min() => {
                "less of it is better, so give it a max, not a min"
            }
            _ if low.into_iter().chain(high).any(|limit| !limit.is_finite()) => {
                "its limit must be a finite number"
            }
            (Role::Between(low, high), _) if low > high => "its min is above its max; swap them",
            (Role::AtMost(limit), Quantity::Norm | Quantity::Capped(_)) if limit <= 0.0 => {
                "the limit must be positive; it is a plain value, not in dB"
            }
            (Role::AtMost(limit), Quantity::Figure) if limit < 0.0 => "the limit must not be negative",
            _ => return self.metric().refuse(role),
        })
    }

    /// As a job file states it, without weights.
    fn name(&self) -> String {
        let metric = self.metric();
        let (kind, arguments @ Arguments { channel, side, cut, .. }) = (metric.kind(), metric.arguments());
        let maps = channel
            .map(|own| own.terms.iter().map(|term| own.term_name(term)).collect::<Vec<_>>().join(", "));
        let subject =
            maps.or(cut.map(Channel::cut_name)).unwrap_or(side.map_or(kind.name, |side| side.name()).into());
        let open = if arguments.open().is_empty() {
            String::new()
        } else {
            format!(" ({} open)", arguments.open().join(", "))
        };
        if let Some(LoopShape { u, y, .. }) = arguments.shape {
            let cuts = [&u[..], y].concat().join(" ");
            return format!("{}{}{cuts}{open}", kind.name, if cuts.is_empty() { "" } else { " at " });
        }
        kind.key.map_or(subject.clone(), |key| format!("{key} {subject}{open}"))
    }
}

/// A measure, its role, and the plants that it applies to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Goal {
    /// Its name in reports.
    pub name: String,
    /// What is measured, at the worst plant.
    pub measure: Measure,
    /// Whether it is minimized or limited.
    pub role: Role,
    /// The plants that count, from 0. Default: all.
    pub plants: Option<Vec<usize>>,
    /// What it is divided by where it is minimized, so that unlike goals can be compared. Default: 1.
    pub scale: f64,
    /// Whether it counts only with each range at its nominal value and the uncertain blocks at zero. Default: false.
    pub nominal: bool,
    /// In a diagram that has been given scenarios, the operating points that count.
    pub(crate) points: Option<Vec<usize>>,
}

impl Goal {
    /// A goal on every plant, named after its measure.
    pub fn new(measure: Measure, role: Role) -> Self {
        Self { name: measure.name(), measure, role, plants: None, scale: 1.0, nominal: false, points: None }
    }

    /// A measure to minimize.
    pub fn minimize(measure: Measure) -> Self {
        Self::new(measure, Role::Minimize)
    }

    /// A measure to maximize.
    pub fn maximize(measure: Measure) -> Self {
        Self::new(measure, Role::Maximize)
    }

    /// A measure to keep at or below `limit`.
    pub fn at_most(measure: Measure, limit: f64) -> Self {
        Self::new(measure, Role::AtMost(limit))
    }

    /// A measure to keep at or above `limit`.
    pub fn at_least(measure: Measure, limit: f64) -> Self {
        Self::new(measure, Role::AtLeast(limit))
    }

    /// The same under another name.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The same on these plants only, counted from 0.
    #[must_use]
    pub fn on_plants(self, plants: impl IntoIterator<Item = usize>) -> Self {
        Self { plants: Some(BTreeSet::from_iter(plants).into_iter().collect()), ..self }
    }

    /// The same, divided by `scale` where it is minimized.
    #[must_use]
    pub fn scaled(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    /// The same, exempt from the ranges and the uncertain blocks.
    #[must_use]
    pub fn only_nominal(self) -> Self {
        Self { nominal: true, ..self }
    }

    /// Whether the search on a plant's gain cannot serve it, so that its job is tuned as a diagram.
    pub(crate) fn needs_diagram(&self) -> bool {
        let is_capped = matches!(self.measure.quantity(), Quantity::Capped(_));
        let is_new_role = self.role == Role::Maximize || self.role == Role::Minimize && is_capped;
        self.measure.metric().needs_diagram() || self.scale != 1.0 || is_new_role
    }

    /// Checks what needs no plant, among `goals` for so many plants.
    pub(crate) fn check(&self, goals: &[Self], plants: usize, time: Time) -> Result<()> {
        let is_alone = goals.iter().filter(|goal| goal.role.is_objective()).count() <= 1;
        let is_stray = |own: &Vec<usize>| own.iter().max().is_none_or(|last| *last >= plants);
        let problem = match self.measure.refuse(self.role, is_alone) {
            _ if self.plants.as_ref().is_some_and(is_stray) => {
                "its list of plants must name some of those that are given"
            }
            Some(problem) => problem,
            None if !(self.scale > 0.0 && self.scale.is_finite()) => {
                "its `scale` must be positive and finite"
            }
            None if self.scale != 1.0
                && (self.role != Role::Minimize || self.measure.quantity() == Quantity::Growth) =>
            {
                "`scale` compares goals under `minimize`; remove it"
            }
            None => return self.measure.metric().arguments().band.map_or(Ok(()), |band| band.check(time)),
        };
        Err(Error::invalid(&self.name, problem))
    }

    /// The same error, as one of this goal.
    pub(crate) fn blame(&self, error: Error) -> Error {
        match error {
            Error::Invalid { what, problem } => {
                Error::invalid(format!("goal `{}`, {what}", self.name), problem)
            }
            other => other,
        }
    }

    pub(crate) fn applies_to(&self, plant: usize) -> bool {
        self.points.as_ref().or(self.plants.as_ref()).is_none_or(|plants| plants.contains(&plant))
    }
}
