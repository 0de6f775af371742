//! Moving a pole that is slow for no gain.
//!
//! An integral gain that no goal needs costs a little phase, so the optimum turns it nearly off and leaves a pole
//! beside the origin. Such a loop takes hours to forget an offset. A second search gives up a trace of the objective
//! for the fastest decay.

use super::calibration::Measured;
use super::coordinates::Coordinates;
use super::stand_in::Source;
use super::starts::Start;
use super::waves::Search;
use crate::formulation::Role;
use crate::synthesis::design::{Design, Outcome};
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::found::Work;
use crate::synthesis::goals::{Goal, Measure, Quantity};

/// A loop is slow if it decays at less than this share of its usual frequency.
const SLOW: f64 = 1e-3;
/// The share of the objective that is given up, if the decay is then this many times faster.
const GIVEN_UP: f64 = 3e-4;
const WORTHWHILE: f64 = 10.0;

/// How far the least stable pole of any plant lies inside the stability boundary.
fn depth(design: &Design) -> f64 {
    let abscissas = design.plants.iter().map(|plant| plant.closed_loop.abscissa);
    design.time.boundary() - abscissas.fold(f64::NEG_INFINITY, f64::max)
}

/// A goal as a requirement: an objective must stay near `value`.
fn held(Outcome { goal, .. }: &Outcome, value: f64) -> Goal {
    let role = match goal.role {
        Role::Minimize => Role::AtMost(value * goal.scale * (1.0 + GIVEN_UP)),
        Role::Maximize => Role::AtLeast(value * goal.scale * (1.0 - GIVEN_UP)),
        role => role,
    };
    Goal { role, scale: 1.0, ..goal.clone() }
}

impl Search<'_> {
    /// A design that is nearly as good as `best` and decays much faster, if `best` is slow and one is found.
    pub fn quicken(
        &self,
        source: &Source<'_>,
        coordinates: &Coordinates,
        best: &Measured,
        work: &mut Work,
    ) -> Option<Measured> {
        let design = &best.design;
        let is_for_decay = self.objective().is_some_and(|goal| goal.measure.quantity() == Quantity::Growth);
        let is_slow = depth(design) < SLOW * self.stand_in.pole_unit() && !best.values.is_empty();
        (design.met && is_slow && !is_for_decay && self.watch.stopped().is_none()).then_some(())?;

        let held = design.goals.iter().map(|outcome| held(outcome, design.value.unwrap_or_default()));
        let goals = [Goal::minimize(Measure::Abscissa)].into_iter().chain(held).collect();
        let job = DiagramJob { goals, ..source.job.clone() };
        let source = Source { job: &job, usual: source.usual.clone(), ..*source };
        let from = Start { x: coordinates.of(&best.values), coordinates: coordinates.clone() };
        // A job that cannot be put this way, such as one whose objective is zero, keeps its design.
        let quick = self.refine(&source, from, work).ok()??.finish.best;
        (quick.design.met && depth(&quick.design) > WORTHWHILE * depth(design)).then_some(())?;
        let measured = self.stand_in.measure(quick.values).ok()?.0;
        measured.design.met.then_some(measured)
    }
}
