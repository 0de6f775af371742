//! The gentlest of the controllers that reach a given norm.

use super::attempt::{Equations, GENTLE, Measured};
use super::softening::Softening;
use crate::formulation::Norm;

/// The shares above the optimum at which a regular plant's controller is sought. At the later ones, a pole that runs
/// to infinity at the optimum is so fast that it can go with no harm.
const CLOSE: [f64; 3] = [5e-4, 3e-5, 2e-6];
/// The bisections that bring a level as close to the optimum of a softened plant.
const BISECTIONS: usize = 11;
/// A controller must be this many times slower to be worth a higher norm.
const WORTH_SOFTENING: f64 = 3.0;
/// A regular plant is not softened if its own controller is no more than this many times faster than it.
const BEARABLE: f64 = 100.0;
/// The steps in which a softening that serves is raised again.
const RAISE: f64 = 2.2;

/// It is asked before each attempt.
pub(super) type GoesOn<'a> = &'a (dyn Fn() -> bool + Sync);

pub(super) struct Aim<'a> {
    pub equations: &'a Equations,
    /// The optimum, as far as it is known, and the norm that will do.
    pub least: f64,
    pub allowed: f64,
    pub goes_on: GoesOn<'a>,
}

impl Aim<'_> {
    /// The plant's own solution, unless a softened plant's is much slower.
    pub fn gentlest(&self) -> Option<Measured> {
        // A regular plant has one best H2 controller, which is what anybody who asks for it expects.
        let lqg =
            (self.equations.norm == Norm::H2).then(|| self.bare_attempt(Softening::default(), self.allowed));
        if let Some(lqg) = lqg.flatten().filter(|lqg| self.is_bearable(lqg)) {
            return Some(lqg);
        }
        let own = self.unsoftened();
        if own.as_ref().is_some_and(|own| self.is_gentle(own)) {
            return own;
        }
        let loose = self.attempt(Softening::default(), self.allowed);
        let is_bearable = loose.as_ref().is_some_and(|loose| self.is_bearable(loose));
        let others = loose.into_iter().chain((!is_bearable).then(|| self.softened()).flatten());
        match (own, others.min_by(|a, b| a.speed.total_cmp(&b.speed))) {
            (Some(own), Some(other)) if own.speed <= WORTH_SOFTENING * other.speed => Some(own),
            (own, other) => other.or(own),
        }
    }

    fn is_gentle(&self, found: &Measured) -> bool {
        found.speed <= GENTLE * self.equations.speed
    }

    fn is_bearable(&self, found: &Measured) -> bool {
        found.speed <= BEARABLE * self.equations.speed
    }

    /// Whether a level closer to the optimum has nothing to add: no pole is fast, or the one that was has gone.
    fn is_settled(&self, found: &Measured) -> bool {
        self.is_gentle(found) || found.controller.order() < self.equations.order()
    }

    /// The controller for a level, without the fast poles that it can spare, if its norm is allowed.
    fn attempt(&self, softening: Softening, level: f64) -> Option<Measured> {
        self.bare_attempt(softening, level).map(|found| self.equations.slowed(found, self.allowed))
    }

    fn bare_attempt(&self, softening: Softening, level: f64) -> Option<Measured> {
        let found = (self.goes_on)().then(|| self.equations.solve(softening, level))?;
        found.filter(|found| found.value <= self.allowed)
    }

    /// The levels after the first matter only to an H∞ controller.
    fn levels(&self, most: usize) -> usize {
        if self.equations.norm == Norm::Hinf { most } else { 0 }
    }

    fn unsoftened(&self) -> Option<Measured> {
        let at = |share: f64| self.attempt(Softening::default(), (1.0 + share) * self.least);
        let mut best = at(CLOSE[0])?;
        for share in CLOSE.into_iter().skip(1).take(self.levels(CLOSE.len())) {
            if self.is_settled(&best) {
                break;
            }
            best = at(share).filter(|found| found.speed < best.speed).unwrap_or(best);
        }
        Some(best)
    }

    /// That of the softest plant, at the level that lets it spare the most.
    fn softened(&self) -> Option<Measured> {
        let (softening, found) = self.softest()?;
        let (mut best, mut low, mut high) =
            (self.equations.slowed(found, self.allowed), self.least, self.allowed);
        for _ in 0..self.levels(BISECTIONS) {
            if self.is_settled(&best) {
                break;
            }
            let level = 0.5 * (low + high);
            match self.attempt(softening, level) {
                Some(found) => (high, best) = (level, if found.speed < best.speed { found } else { best }),
                None => low = level,
            }
        }
        Some(best)
    }

    /// Lowers both softenings together until the norm is allowed, then raises each as far as it goes.
    fn softest(&self) -> Option<(Softening, Measured)> {
        let under = |softening| Some((softening, self.bare_attempt(softening, self.allowed)?));
        let mut softest = Softening::ladder().find_map(under)?;
        let raises: [fn(Softening) -> Softening; 2] = [
            |own| Softening { fast: RAISE * own.fast, ..own },
            |own| Softening { slow: RAISE * RAISE * own.slow, ..own },
        ];
        for raise in raises {
            let next = |own| Some(raise(own)).filter(|next: &Softening| next.fast.max(next.slow) <= 1.0);
            while let Some(softer) = next(softest.0).and_then(under) {
                softest = softer;
            }
        }
        Some(softest)
    }
}
