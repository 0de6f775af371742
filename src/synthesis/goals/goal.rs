//! A measure in a role.

use std::collections::BTreeSet;

use super::measures::Measure;
use super::metric::{Arguments, Quantity};
use crate::formulation::Role;
use crate::lti::{Band, Time, channel::Channel};

impl Measure {
    /// The H∞ norm of a map or a channel, over all frequencies.
    pub fn hinf(channel: impl Into<Channel>) -> Self {
        Self::Hinf(channel.into(), Band::ALL)
    }

    /// The H2 norm of a map or a channel.
    pub fn h2(channel: impl Into<Channel>) -> Self {
        Self::H2(channel.into())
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
        Some(match (role, self.quantity()) {
            (Role::Minimize, Quantity::Growth) if !is_alone => {
                "`poles: abscissa` is minimized only alone; move it to `require`"
            }
            (Role::Minimize, Quantity::Capped(_) | Quantity::Margin(_)) => {
                "only norms or `poles: abscissa` can be minimized; move this goal to `require`"
            }
            (Role::AtMost(_), Quantity::Margin(_)) => "more of it is better, so give it a min, not a max",
            (Role::AtLeast(_), quantity) if !quantity.more_is_better() => {
                "less of it is better, so give it a max, not a min"
            }
            (Role::AtMost(limit) | Role::AtLeast(limit), _) if !limit.is_finite() => {
                "its limit must be a finite number"
            }
            (Role::AtMost(limit), Quantity::Norm | Quantity::Capped(_)) if limit <= 0.0 => {
                "the limit must be positive; it is a plain value, not in dB"
            }
            _ => return self.metric().refuse(role),
        })
    }

    /// As a job file states it, without weights.
    fn name(&self) -> String {
        let metric = self.metric();
        let (kind, Arguments { channel, side, .. }) = (metric.kind(), metric.arguments());
        let maps = channel
            .map(|channel| channel.terms.iter().map(|term| term.map.name()).collect::<Vec<_>>().join(", "));
        let subject = maps.as_deref().or(side.map(|side| side.name())).unwrap_or(kind.name);
        kind.key.map_or(subject.into(), |key| format!("{key} {subject}"))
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
}

impl Goal {
    /// A goal on every plant, named after its measure.
    pub fn new(measure: Measure, role: Role) -> Self {
        Self { name: measure.name(), measure, role, plants: None }
    }

    /// A measure to minimize.
    pub fn minimize(measure: Measure) -> Self {
        Self::new(measure, Role::Minimize)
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

    pub(crate) fn applies_to(&self, plant: usize) -> bool {
        self.plants.as_ref().is_none_or(|plants| plants.contains(&plant))
    }
}
