//! What a design says of every plant in its ranges, and under every uncertain block.

use crate::certify::ranges::Cover;
use crate::diagram::Scenario;

/// A proof about every value of the ranges, each held constant, and about every uncertain block.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RangeProof {
    /// A value that its goal never reaches. For stability, the edge that the poles never reach.
    pub bound: f64,
    /// The name and the ends of each range that it covers.
    pub ranges: Vec<(String, (f64, f64))>,
    /// One for each listed plant and each piece between the breakpoints of the tables.
    pub(crate) covers: Vec<Cover>,
}

impl RangeProof {
    /// The number of parts into which it cuts the ranges and the frequency axis.
    pub fn parts(&self) -> usize {
        self.covers.iter().map(Cover::parts).sum()
    }
}

/// The least unstable plant that was found when the ranges and the uncertain blocks grow together.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StabilityMargin {
    /// The factor on each range, about its nominal value, and on each block's norm. The true one is no larger.
    pub factor: f64,
    /// The parameters at which stability is lost.
    pub at: Vec<(String, f64)>,
}

/// The part of a design that is about its ranges and its uncertain blocks.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Robustness {
    /// One of the design's `plants` that is unstable, or that the uncertain blocks can make so, counted from 0.
    pub unstable: Option<usize>,
    /// The highest peak that was found of μ's upper bound for the uncertain blocks. Under 1, they keep the loop stable.
    pub mu: Option<f64>,
    /// `None` if no instability was found up to [`Self::WIDEST`] times the ranges, or if none was sought.
    pub margin: Option<StabilityMargin>,
    /// Whether the margin was sought, which a time limit may prevent.
    pub has_sought_margin: bool,
    /// The proof that every loop is stable. Without one, that was searched, not proved.
    pub stability: Option<RangeProof>,
    /// The same for each goal.
    pub bounds: Vec<Option<RangeProof>>,
    /// The design's `plants` after the listed ones: where a goal is worst, or the loop is least stable.
    pub(crate) scenarios: Vec<Scenario>,
}

impl Robustness {
    /// The largest factor at which a margin is sought.
    pub const WIDEST: f64 = 100.0;
    /// What a result says of a claim that has no proof.
    pub(crate) const SEARCHED: &str = "searched, not proved";

    /// The proof for one of the goals.
    pub(crate) fn proof_of(&self, row: usize) -> Option<&RangeProof> {
        self.bounds.get(row)?.as_ref()
    }
}
