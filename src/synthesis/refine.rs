//! Solve, check on the true model, refine: the loop around every search that sees only a stand-in for the plants.

use super::candidate::Candidate;
use super::found::Work;
use super::problem::Problem;
use super::search::search;
use super::settings::Settings;
use super::watch::Watch;
use crate::Result;

/// A stand-in for a problem, which can be made truer.
pub(super) trait Refiner {
    /// What to search next, and how.
    fn stand_in(&self) -> (&Problem, &Settings);

    /// Tries the result on the true plants, and refines the stand-in by what that shows. Says whether another
    /// search is worth making.
    fn challenge(&mut self, candidate: &mut Candidate<'_>) -> Result<bool>;
}

/// The last candidate, with the work of all the searches.
pub(super) fn refine<'a>(refiner: &mut impl Refiner, watch: &'a Watch<'a>) -> Result<Candidate<'a>> {
    let mut spent = Work::default();
    loop {
        let (problem, settings) = refiner.stand_in();
        let mut candidate = search(problem, settings, watch)?;
        candidate.found.work += spent;
        if !refiner.challenge(&mut candidate)? || watch.stopped().is_some() {
            return Ok(candidate);
        }
        spent = candidate.found.work;
    }
}
