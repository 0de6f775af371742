//! The weighted maps of a loop that a norm is taken of.

use crate::lti::{Map, Rational, StateSpace};
use crate::text::split_names;

/// A factor on the left of a map. It has the time of the plant: under a sampled controller, s is taken at jω.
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
    /// In a diagram, the signals that it reads. Default: those of its map.
    pub to: Vec<String>,
}

/// Weighted maps with a common input, stacked on each other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// The maps, from the top.
    pub terms: Vec<Term>,
    /// The columns to keep, counted from 0. Default: all.
    pub columns: Option<Vec<usize>>,
    /// In a diagram, the signals at which it enters. Default: those of its maps.
    pub from: Vec<String>,
    /// In a diagram, the signals whose readers get zero. Default: none.
    pub open: Vec<String>,
    /// If there are any, each map has an input of its own, under its weight here and at the signals that it reads.
    /// The maps then stand on the diagonal, and the loop fills the blocks between them.
    pub(crate) input_weights: Vec<Weight>,
    /// Whether a diagram's uncertain blocks count in it, rather than being zero.
    pub(crate) meets_blocks: bool,
}

impl Channel {
    /// One whole map, with no weight.
    pub fn new(map: Map) -> Self {
        Self::weighted([(map, Weight::One)])
    }

    /// Whole maps with their weights.
    pub fn weighted(terms: impl IntoIterator<Item = (Map, Weight)>) -> Self {
        Self {
            terms: terms
                .into_iter()
                .map(|(map, weight)| Term { map, weight, rows: None, to: Vec::new() })
                .collect(),
            columns: None,
            from: Vec::new(),
            open: Vec::new(),
            input_weights: Vec::new(),
            meets_blocks: false,
        }
    }

    /// The map of a diagram between two lists of signals, each with spaces or commas in it: `FROM -> TO` in a file.
    pub fn between(from: &str, to: &str) -> Self {
        let mut channel = Self { from: split_names(from), ..Self::new(Map::Zw) };
        channel.terms[0].to = split_names(to);
        channel
    }

    /// [`Map::S`] or [`Map::T`] of a diagram's loops, cut at these signals.
    pub fn at(map: Map, signals: &str) -> Self {
        let mut channel = Self::between(signals, signals);
        channel.terms[0].map = map;
        channel
    }

    /// The same with these signals of a diagram open: whatever reads them gets zero.
    #[must_use]
    pub fn opening(self, signals: &str) -> Self {
        Self { open: split_names(signals), ..self }
    }

    /// The same with this weight on each map.
    #[must_use]
    pub fn weight(mut self, weight: impl Into<Weight>) -> Self {
        let weight = weight.into();
        self.terms.iter_mut().for_each(|term| term.weight = weight.clone());
        self
    }

    /// Whether its maps have weighted inputs of their own.
    pub(crate) fn is_two_sided(&self) -> bool {
        !self.input_weights.is_empty()
    }

    /// Its weights on both sides.
    pub(crate) fn weights(&self) -> impl Iterator<Item = &Weight> {
        self.terms.iter().map(|term| &term.weight).chain(&self.input_weights)
    }

    /// Whether it names signals of a diagram.
    pub(crate) fn is_named(&self) -> bool {
        !(self.from.is_empty() && self.open.is_empty() && self.terms.iter().all(|term| term.to.is_empty()))
    }

    /// Whether one of its maps is that of a loop that is cut.
    pub(crate) fn is_at_cut(&self) -> bool {
        self.terms.iter().any(|term| term.map != Map::Zw)
    }

    /// One of its maps as a job file names it, such as `S`, `r -> y` or `S at u`.
    pub(crate) fn term_name(&self, term: &Term) -> String {
        match term.map {
            _ if term.to.is_empty() => term.map.name().into(),
            Map::Zw => format!("{} -> {}", self.from.join(" "), term.to.join(" ")),
            map => format!("{} at {}", map.name(), term.to.join(" ")),
        }
    }

    /// Where its S is taken, as a job file names that: some signals, or a side of the plant.
    pub(crate) fn cut_name(&self) -> String {
        let side = self.terms.first().and_then(|term| term.map.entry()).map_or("", |side| side.name());
        let numbers = self.columns.iter().flatten().map(|k| format!(" {}", k + 1));
        if self.from.is_empty() {
            numbers.fold(side.into(), |name, number| name + &number)
        } else {
            self.from.join(" ")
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
            let is_wide = !(weight.is_empty() || term.to.is_empty());
            let name = if is_wide { format!("({})", self.term_name(term)) } else { self.term_name(term) };
            format!("{weight}{name}{}", if part == "(:, :)" { "" } else { &part })
        };
        self.terms.iter().map(term).collect::<Vec<_>>().join("; ")
    }

    /// Whether it is all of w to z, with no weight.
    pub(crate) fn is_plain_performance(&self) -> bool {
        *self == Self::new(Map::Zw)
    }
}

impl Weight {
    /// Whether it does not depend on the frequency.
    pub(crate) fn is_constant(&self) -> bool {
        match self {
            Self::One => true,
            Self::Diagonal(functions) => functions.iter().all(|function| function.as_constant().is_some()),
            Self::System(system) => system.order() == 0,
        }
    }
}

impl From<Map> for Channel {
    fn from(map: Map) -> Self {
        Self::new(map)
    }
}

impl From<StateSpace> for Weight {
    fn from(system: StateSpace) -> Self {
        Self::System(system)
    }
}

impl From<Rational> for Weight {
    fn from(function: Rational) -> Self {
        Self::Diagonal(vec![function])
    }
}
