//! One start on its way down: the rounds, the margin that sizes them, and the line search between them.

use super::round::{Counts, Inequalities, Reached};
use super::sample::{Look, Loops, Sample};
use crate::formulation::bmi::Claim;

/// The margin at which a start is finished, as a share of its value.
const TOLERANCE: f64 = 1e-5;
/// The first and the widest margin over an H∞ norm, as shares of it.
const FIRST_MARGIN: f64 = 0.3;
const WIDEST_MARGIN: f64 = 0.5;
/// The factor on the margin after a round that gained nothing.
const RETREAT: f64 = 0.25;

pub(super) struct Runner {
    claim: Claim,
    inequalities: Inequalities,
    pub best: Sample,
    /// Where the last useful round ended, before its line search.
    anchor: Vec<f64>,
    /// How far above the measure a round starts. It acts as a trust region: more slack, longer steps.
    margin: f64,
    first_margin: f64,
    /// The decrease in the last round that had one.
    decrease: f64,
    /// Whether the last round could show nothing about optimality.
    pub stalled: bool,
}

impl Runner {
    pub fn new(loops: &Loops, claim: Claim, start: Sample) -> Self {
        let distance = (start.value - loops.boundary()).abs().max(1e-4 * start.speed);
        let margin = match claim {
            Claim::Hinf => FIRST_MARGIN * start.value,
            _ if distance > 0.0 => distance,
            _ => 1.0,
        };
        Self {
            claim,
            inequalities: Inequalities::new(loops, claim),
            anchor: start.x.clone(),
            best: start,
            margin,
            first_margin: margin,
            decrease: 0.0,
            stalled: false,
        }
    }

    /// Whether the margin has shrunk so far that a round gains next to nothing.
    pub fn is_done(&self, loops: &Loops) -> bool {
        // The floors end a run whose optimum is zero, or lies on the boundary.
        let size = match self.claim {
            Claim::Hinf => self.best.value.max(1e-8 * self.first_margin),
            _ => (self.best.value - loops.boundary()).abs().max(1e-3 * self.first_margin),
        };
        self.margin <= TOLERANCE * size
    }

    /// Descends from a fresh center, and keeps the new gain if the closed loops are really better.
    pub fn round(&mut self, loops: &Loops, counts: &mut Counts) {
        let reached = self.inequalities.descend(loops, &self.best, self.margin, counts);
        self.stalled = reached.as_ref().is_none_or(|reached| reached.crawling);
        if reached.and_then(|reached| self.advance(loops, reached)).is_none() {
            self.margin *= RETREAT;
            self.anchor.clone_from(&self.best.x);
        }
    }

    fn admits(&self, loops: &Loops, sample: &Sample) -> bool {
        self.claim == Claim::Abscissa || sample.abscissa < loops.limit
    }

    /// Moves to the end of a round or beyond it. `None` if the round was of no use.
    fn advance(&mut self, loops: &Loops, reached: Reached) -> Option<()> {
        let end = loops.sample(self.claim, reached.x, Look::Below(self.best.value))?;
        if !self.admits(loops, &end) {
            return self.inequalities.require_decay(loops).then_some(());
        }
        let mut best = self.extrapolate(loops, &end);
        if self.claim == Claim::Hinf {
            best = loops.sample(self.claim, best.x, Look::Everywhere)?;
        }
        let decrease = Some(self.best.value - best.value).filter(|decrease| *decrease > 0.0)?;
        // A wide margin smooths the problem. It stays while the rounds gain more than that smoothing costs.
        let is_steady = decrease > 0.7 * self.decrease && decrease > 0.01 * (reached.level - end.value);
        self.margin *= match is_steady {
            _ if decrease > 0.3 * self.margin => 2.0,
            true => 1.3,
            false => 0.4,
        };
        if self.claim == Claim::Hinf {
            self.margin = self.margin.min(WIDEST_MARGIN * best.value);
        }
        (self.best, self.anchor, self.decrease) = (best, end.x, decrease);
        Some(())
    }

    /// The lowest point found on the line through the ends of the last two rounds. As in the method of parallel
    /// tangents, that line follows a valley along which the rounds alone would crawl.
    fn extrapolate(&self, loops: &Loops, end: &Sample) -> Sample {
        let below = |t: f64, ceiling: f64| {
            let x = end.x.iter().zip(&self.anchor).map(|(x, old)| x + t * (x - old)).collect();
            loops.sample(self.claim, x, Look::Below(ceiling)).filter(|sample| self.admits(loops, sample))
        };
        let Some(mut lowest) = below(1.0, end.value) else {
            return below(0.4, end.value).unwrap_or_else(|| end.clone());
        };
        for t in [2.0, 4.0, 8.0, 16.0] {
            let Some(lower) = below(t, lowest.value) else { break };
            lowest = lower;
        }
        lowest
    }
}
