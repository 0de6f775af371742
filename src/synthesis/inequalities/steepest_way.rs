//! How each run of the paper's algorithm starts, and the units in which it measures a step.
//!
//! Steepest descent depends on the units of its variables, and no choice suits every plant or every stage of a
//! search. So each new way has other units, taken evenly from their ranges.

/// One way in so many has a random P.
const RANDOM_EVERY: usize = 3;
/// The ranges of [`Way::gain_restraint`]. A random P is far from feasible, and a large unit would throw the gain about.
const FEASIBLE_RESTRAINT: (f64, f64) = (0.0, 0.5);
const RANDOM_RESTRAINT: (f64, f64) = (1.0, 0.4);
const LARGEST_STRETCH: f64 = 100.0;

/// The starts of §5.1 and §5.3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Start {
    /// The best gain so far, with the P of the Riccati equation.
    Feasible,
    /// The best gain so far, with a random P.
    RandomLyapunov,
    /// A small random gain, with a random P.
    Random,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Way {
    pub start: Start,
    /// From 0 to 1, P's unit step goes from P's own size to one that changes even the fast poles' rows by a unit.
    pub lyapunov_restraint: f64,
    /// From 0 to 1, a parameter's unit goes from its usual size to the step that changes the lemmas by a unit.
    pub gain_restraint: f64,
    /// The factor on that unit.
    pub gain_stretch: f64,
    /// From 0 to 1, the level's margin over the value goes from the widest to the narrowest.
    pub closeness: f64,
}

impl Way {
    /// Way 0 has the widest margin, and units in the middle of their ranges.
    pub fn numbered(index: usize) -> Self {
        // Multiples of the roots of different primes fill the unit cube evenly.
        let share = |first: f64, prime: f64| (first + index as f64 * prime.sqrt()).fract();
        let start = match (index % RANDOM_EVERY, index / RANDOM_EVERY % 2) {
            (1, 0) => Start::Random,
            (1, _) => Start::RandomLyapunov,
            _ => Start::Feasible,
        };
        let (from, to) = if start == Start::Feasible { FEASIBLE_RESTRAINT } else { RANDOM_RESTRAINT };
        Self {
            start,
            lyapunov_restraint: share(0.5, 2.0),
            gain_restraint: from + (to - from) * share(0.5, 3.0),
            gain_stretch: LARGEST_STRETCH.powf(share(0.5, 5.0)),
            closeness: share(0.0, 7.0),
        }
    }
}
