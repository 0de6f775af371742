//! Following the path of centers to its end.

use std::ops::ControlFlow;

use super::space::GainSpace;
use crate::Result;
use crate::eigopt::descent::Descent;
use crate::formulation::{CenterPath, Centering};
use crate::linalg::Mat;
use crate::synthesis::bounds::WORTH_LIFTING;
use crate::synthesis::found::{Found, Work};

/// The path ends at a center with this gap. The norm is then usually about half as far above its local minimum,
/// which is what a back-off gives up too. A third of it would take twice as long.
const FINAL_GAP: f64 = 1e-3;
/// The last center stands once a fresh search for it lowers the level by less than this share.
const IDLE: f64 = 1e-4;
/// Each center's μ as a share of the last. Less makes fewer centers, each further away.
const NEXT_CENTER: f64 = 0.1;
/// The search for a center begins afresh after this many steps. That fits the barrier to the loop as it then is, and
/// loses what the metric has learnt.
const STEPS: usize = 400;
/// The evaluations that are allowed, up to so many states. With more they fall as the square, down to the least.
const ALLOWANCE: usize = 8000;
const CHEAP_STATES: usize = 40;
const LEAST_ALLOWANCE: usize = 2000;
/// The end stands if the descent lowers its norm by no more than the share below. It gets this many evaluations times
/// entries, within these limits. More would notice a slower fall, and each costs as much as several steps of the path.
const SECOND_OPINION: usize = 200_000;
const EVALUATIONS: (usize, usize) = (300, 2000);
const NEXT_TO_NOTHING: f64 = FINAL_GAP;

/// What is kept of the steps.
struct Record<'a> {
    space: &'a GainSpace<'a>,
    allowance: usize,
    /// The last gain within the default bound.
    inside: Mat,
    /// The least level so far, after each step.
    history: Vec<f64>,
}

/// The default bound does not hold the path in, but an end beyond it must be worth that.
pub(super) fn follow(space: &GainSpace<'_>, mut path: CenterPath, mut work: Work) -> Result<Found> {
    let allowance =
        (ALLOWANCE * CHEAP_STATES.pow(2) / space.plant.order().max(CHEAP_STATES).pow(2)).max(LEAST_ALLOWANCE);
    let mut record = Record { space, allowance, inside: path.gain(), history: Vec::new() };
    let has_ended = record.reaches_end(&mut path);
    let (Record { inside, history, .. }, gain) = (record, path.gain());
    work += Work { iterations: history.len(), evaluations: path.evaluations };
    let is_worth_it = || {
        let norms = space.norm(&gain).map(|end| (end, space.norm(&inside).unwrap_or(f64::INFINITY)));
        space.keeps_bound(&gain) || norms.is_some_and(|(end, inside)| end < (1.0 - WORTH_LIFTING) * inside)
    };
    let is_result = has_ended && is_worth_it() && resists_descent(space, &gain, &mut work)?;
    Ok(Found { history, ..if is_result { space.converged(&gain, work) } else { space.start(&inside, work) } })
}

/// Whether a gain meets the requirements, which the path does not know, and a short descent gains next to nothing on it.
/// In a bent valley the path slows down long before the minimum.
fn resists_descent(space: &GainSpace<'_>, gain: &Mat, work: &mut Work) -> Result<bool> {
    let (task, program) = (&space.wider, space.wider.program()?);
    let settings = task.descent_settings(task.sizes(), task.target());
    let run = space.parameters(gain).and_then(|x| Descent::new(program, &x, settings));
    let Some(mut run) = run.filter(|run| run.best.levels.is_feasible()) else { return Ok(false) };
    let before = run.best.levels.objective;
    let evaluations = (SECOND_OPINION / gain.len()).clamp(EVALUATIONS.0, EVALUATIONS.1);
    run.run(evaluations, &|levels| task.watch.step(task.value(levels)));
    work.evaluations += run.evaluations;
    Ok(before - run.best.levels.objective <= NEXT_TO_NOTHING && task.watch.stopped().is_none())
}

impl Record<'_> {
    /// Goes from center to center, and says whether it came to the last one or to a norm that counts as zero.
    fn reaches_end(&mut self, path: &mut CenterPath) -> bool {
        let mut share = 1.0;
        loop {
            let before = path.level();
            let centering = path.center(share, STEPS, |path| self.note(path));
            share = match centering {
                _ if !self.space.keeps_wider_bound(&path.gain()) => return false,
                _ if self.is_zero(path) => return true,
                Centering::Done if path.gap() <= FINAL_GAP && path.level() >= (1.0 - IDLE) * before => {
                    return true;
                }
                _ if path.evaluations >= self.allowance || self.space.task.watch.stopped().is_some() => {
                    return false;
                }
                Centering::Blocked => return false,
                Centering::Done if path.gap() > FINAL_GAP => NEXT_CENTER,
                _ => 1.0,
            };
        }
    }

    /// Takes in a step, and says whether to go on.
    fn note(&mut self, path: &CenterPath) -> ControlFlow<()> {
        let (gain, level) = (path.gain(), path.level());
        self.history.push(self.history.last().map_or(level, |least| least.min(level)));
        let is_over =
            !self.space.keeps_wider_bound(&gain) || self.is_zero(path) || path.evaluations >= self.allowance;
        if self.space.keeps_bound(&gain) {
            self.inside = gain;
        }
        if is_over { ControlFlow::Break(()) } else { self.space.task.watch.step(level) }
    }

    fn is_zero(&self, path: &CenterPath) -> bool {
        path.level() <= self.space.task.target().exp()
    }
}
