//! The race of starts, by successive halving: all get a few steps, and the better half goes on.
//!
//! Steps are counted and never timed, so the result depends neither on the machine nor on the number of threads.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::found::Work;

/// A method's rules for the race.
pub(super) trait Race: Sync {
    /// One start on its way down.
    type Runner: Send;

    /// The field is never cut to fewer than this.
    const FINALISTS: usize;

    fn advance(&self, runner: &mut Self::Runner, steps: usize) -> Work;

    /// The better one is the lesser.
    fn compare(first: &Self::Runner, second: &Self::Runner) -> Ordering;

    /// Whether the race is over with this runner in the lead.
    fn has_won(&self, leader: &Self::Runner) -> bool;

    /// Whether it hands its place to the next.
    fn retires(&self, runner: &Self::Runner) -> bool;

    /// Whether it has no hope of passing the leader, and so needs no more steps.
    fn is_outrun(&self, _runner: &Self::Runner, _leader: &Self::Runner) -> bool {
        false
    }

    /// Gives each runner that has hope so many steps, and leaves the best first, as it must be already.
    fn run_leg(&self, field: &mut [Self::Runner], steps: usize, work: &mut Work) {
        if steps > 0 {
            let has_hope: Vec<_> = field.iter().map(|runner| !self.is_outrun(runner, &field[0])).collect();
            let hopeful =
                field.par_iter_mut().zip(has_hope).with_max_len(1).filter(|(_, has_hope)| *has_hope);
            let spent: Vec<_> = hopeful.map(|(runner, _)| self.advance(runner, steps)).collect();
            spent.into_iter().for_each(|spent| *work += spent);
        }
        field.sort_by(Self::compare);
    }

    /// Runs `legs` of so many steps, and halves the field after each. Returns every runner, the best first.
    fn run(&self, mut field: Vec<Self::Runner>, legs: &[usize], work: &mut Work) -> Vec<Self::Runner> {
        let (mut places, mut out) = (field.len(), Vec::new());
        for &steps in legs {
            self.run_leg(&mut field, steps, work);
            let is_won = field.first().is_some_and(|leader| self.has_won(leader));
            out.extend(field.extract_if(.., |runner| is_won || self.retires(runner)));
            places = places.div_ceil(2).max(Self::FINALISTS);
            out.extend(field.drain(places.min(field.len())..));
        }
        out.append(&mut field);
        out.sort_by(Self::compare);
        out
    }
}

/// The fractional parts of the multiples of the golden ratio, which fill [0, 1) evenly however many are taken.
pub(super) fn spread(index: usize, shift: f64) -> f64 {
    (0.618034 * index as f64 + shift).fract()
}
