//! The weighted maps of a loop that a norm is taken of.

use crate::lti::{Map, Rational, StateSpace};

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

    /// The same with only these rows of each map and these columns, counted from 0.
    #[must_use]
    pub fn select(mut self, rows: impl AsRef<[usize]>, columns: impl AsRef<[usize]>) -> Self {
        self.terms.iter_mut().for_each(|term| term.rows = Some(rows.as_ref().to_vec()));
        Self { columns: Some(columns.as_ref().to_vec()), ..self }
    }

    /// Such as `W·S; KS(2, :)`, where W stands for any weight.
    pub(crate) fn symbol(&self) -> String {
        let picked = |part: &Option<Vec<usize>>| {
            let numbers =
                |part: &Vec<usize>| part.iter().map(|k| (k + 1).to_string()).collect::<Vec<_>>().join(" ");
            part.as_ref().map_or(":".into(), numbers)
        };
        let term = |term: &Term| {
            let weight = if term.weight == Weight::One { "" } else { "W·" };
            let part = format!("({}, {})", picked(&term.rows), picked(&self.columns));
            format!("{weight}{}{}", term.map.name(), if part == "(:, :)" { "" } else { &part })
        };
        self.terms.iter().map(term).collect::<Vec<_>>().join("; ")
    }

    /// Whether it is all of w to z, with no weight.
    pub(crate) fn is_plain_performance(&self) -> bool {
        self.columns.is_none() && self.terms == [Term { map: Map::Zw, weight: Weight::One, rows: None }]
    }
}

impl From<Map> for Channel {
    fn from(map: Map) -> Self {
        Self::new(map)
    }
}

impl From<Rational> for Weight {
    fn from(function: Rational) -> Self {
        Self::Diagonal(vec![function])
    }
}
