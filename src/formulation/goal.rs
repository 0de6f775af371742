//! What a design should minimize or respect.

use crate::lti::{Band, Rational, StateSpace};
pub use crate::lti::{Map, Side};

/// A factor on the left of a map.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Weight {
    /// No weight.
    One,
    /// A function for each row, or one for all of them.
    Diagonal(Vec<Rational>),
    /// A whole system.
    System(StateSpace),
}

/// A weight times some rows of a map.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// The map.
    pub map: Map,
    /// Its weight.
    pub weight: Weight,
    /// The rows to keep, counted from 0. Default: all.
    pub rows: Option<Vec<usize>>,
}

/// Weighted maps with a common input, stacked on each other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// The maps, from the top.
    pub terms: Vec<Term>,
    /// The columns to keep, counted from 0. Default: all.
    pub columns: Option<Vec<usize>>,
}

impl Channel {
    /// One whole map, with no weight.
    pub fn new(map: Map) -> Self {
        Self::weighted([(map, Weight::One)])
    }

    /// Whole maps with their weights.
    pub fn weighted(terms: impl IntoIterator<Item = (Map, Weight)>) -> Self {
        Self {
            terms: terms.into_iter().map(|(map, weight)| Term { map, weight, rows: None }).collect(),
            columns: None,
        }
    }

    /// Whether it is all of w to z, with no weight.
    pub(crate) fn is_plain_performance(&self) -> bool {
        *self == Self::new(Map::Zw)
    }
}

/// A number that describes a closed loop.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Measure {
    /// The largest gain of a channel over a band.
    Hinf(Channel, Band),
    /// The H2 norm of a channel.
    H2(Channel),
    /// The largest real part of a pole; the spectral radius in discrete time.
    Abscissa,
    /// The same over all perturbations of the closed loop's A up to this norm.
    PseudoAbscissa(f64),
    /// The least damping ratio of a pole. More is better.
    Damping,
    /// The largest modulus of a pole.
    Frequency,
    /// The balanced disk margin of all the loops on one side. More is better.
    Disk(Side),
}

impl Measure {
    pub(crate) fn more_is_better(&self) -> bool {
        matches!(self, Self::Damping | Self::Disk(_))
    }

    pub(crate) fn is_norm(&self) -> bool {
        matches!(self, Self::Hinf(..) | Self::H2(_))
    }
}

/// What to do with a measure.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Role {
    /// Minimize it. Of several such goals, the largest counts.
    Minimize,
    /// Keep it at or below this value.
    AtMost(f64),
    /// Keep it at or above this value.
    AtLeast(f64),
}

impl Role {
    /// Whether `value` meets the limit; `None` if there is none.
    pub(crate) fn is_met_by(self, value: f64) -> Option<bool> {
        match self {
            Self::Minimize => None,
            Self::AtMost(limit) => Some(value <= limit),
            Self::AtLeast(limit) => Some(value >= limit),
        }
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
        let maps =
            |channel: &Channel| channel.terms.iter().map(|t| t.map.name()).collect::<Vec<_>>().join(", ");
        let name = match &measure {
            Measure::Hinf(channel, _) => format!("hinf {}", maps(channel)),
            Measure::H2(channel) => format!("h2 {}", maps(channel)),
            Measure::Abscissa => "poles abscissa".into(),
            Measure::PseudoAbscissa(_) => "pseudo-abscissa".into(),
            Measure::Damping => "poles damping".into(),
            Measure::Frequency => "poles frequency".into(),
            Measure::Disk(Side::Inputs) => "disk inputs".into(),
            Measure::Disk(Side::Outputs) => "disk outputs".into(),
        };
        Self { name, measure, role, plants: None }
    }

    pub(crate) fn applies_to(&self, plant: usize) -> bool {
        self.plants.as_ref().is_none_or(|plants| plants.contains(&plant))
    }
}
