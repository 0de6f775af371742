//! The rounds: each searches the models, and tries its controller on the plants. The best one there is the result.

use super::models::Models;
use crate::Result;
use crate::eigopt::Status;
use crate::formulation::Role;
use crate::linalg::Mat;
use crate::lti::{Controller, Plant, Time};
use crate::synthesis::assessment::Assessment;
use crate::synthesis::candidate::Candidate;
use crate::synthesis::design::{Design, Outcome};
use crate::synthesis::found::Found;
use crate::synthesis::goals::Quantity;
use crate::synthesis::problem::Problem;
use crate::synthesis::refine::Refiner;
use crate::synthesis::settings::{Depth, Method, Settings};
use crate::synthesis::watch::Watch;

/// The most rounds, and the most while the projections give no controller.
const ROUNDS: usize = 14;
const EMPTY_ROUNDS: usize = 3;
/// The most rounds on a fit, each of which fits it again.
const FITTED_ROUNDS: usize = 5;
/// A projection rings if a peak of its loop is this many times the plant's. It gives way to a fit after so many rounds.
const RINGING: f64 = 1.2;
const RINGING_ROUNDS: usize = 2;
/// A round on a larger projection than this is the last, since it takes as long as all the others.
const MOST_STATES: usize = 110;
/// Up to this many states, a search of the plant itself takes about a minute.
const FALLBACK_STATES: usize = 250;
/// The starts of a round that has the last round's controller to begin from.
const LATER_STARTS: usize = 4;
/// The models' tolerance shrinks each round, and further after one that was misled or gave no controller.
const AFTER_ROUND: f64 = 0.7;
const AFTER_MISLED: f64 = 0.1;
const AFTER_NONE: f64 = 0.03;
/// A pole of the projection that is nearer to the boundary than this share of the plant's may have held the search back.
const FALSE_POLE: f64 = 0.1;
/// The share to which values must agree. An abscissa is a multiple pole at its minimum, and so moves more.
const SAME_VALUE: f64 = 3e-4;
const SAME_GROWTH: f64 = 5e-3;
/// A round that ends this share above the best controller so far was led astray by its model.
const ASTRAY: f64 = 5e-3;

/// Whether this problem is searched on small models.
pub(in crate::synthesis) fn applies(problem: &Problem, settings: &Settings) -> Result<bool> {
    let is_large = problem.scenarios.iter().any(Plant::is_large);
    if is_large && settings.method != Method::Auto {
        return Err(settings.method.refusal("the Lyapunov matrix of a plant this large is too big for it"));
    }
    let suits = problem.goals.iter().all(|goal| goal.measure.metric().suits_projection());
    let is_faster = suits && problem.scenarios.iter().any(Plant::is_worth_projecting);
    Ok(is_large || (is_faster && settings.method == Method::Auto))
}

pub(in crate::synthesis) struct Rounds<'a> {
    problem: &'a Problem,
    asked: &'a Settings,
    watch: &'a Watch<'a>,
    /// The limits of their problem allow for their error.
    models: Models<'a>,
    /// Those of the next search.
    settings: Settings,
    /// The rounds so far, and those among them since the models became fits.
    rounds: usize,
    fitted_rounds: usize,
    /// The rounds in which a model had a much higher peak than its plant.
    ringing_rounds: usize,
    /// Whether the models and the plants agreed on the last round's controller.
    agreed: bool,
    /// The controller that does nothing, if the structure has one. The result is no worse than it, or than the start.
    idle: Option<Controller>,
    /// The best controller so far, as measured on the full plants.
    best: Option<Assessment<'a>>,
    /// Why there may be none, and whether that holds for the plants themselves.
    reason: String,
    is_hopeless: bool,
}

impl Refiner for Rounds<'_> {
    fn stand_in(&self) -> (&Problem, &Settings) {
        (&self.models.small, &self.settings)
    }

    fn challenge(&mut self, candidate: &mut Candidate<'_>) -> Result<bool> {
        let (states, was_fitted) = (self.models.states(), self.models.has_fit());
        candidate.fall_back_on_start();
        let expected = candidate.design(&self.models.small, Depth::Values)?;
        let why = expected.reason.as_deref().unwrap_or("its controllers did not stabilize the full plant");
        self.reason = format!("on a reduced model of {states} states, {why}");
        (self.rounds, self.fitted_rounds) = (self.rounds + 1, self.fitted_rounds + usize::from(was_fitted));
        let wants_more = match &expected.controller {
            Some(controller) => !self.try_on_plants(&expected, controller)?,
            None => self.retry()?,
        };
        self.models.tolerance *= AFTER_ROUND;
        (candidate.found.status, candidate.found.warnings) = (expected.status, expected.warnings);
        let has_room = match was_fitted {
            true => self.fitted_rounds < FITTED_ROUNDS,
            false => self.rounds < ROUNDS && states <= MOST_STATES,
        };
        let goes_on = wants_more && has_room;
        if (!goes_on || self.ringing_rounds >= RINGING_ROUNDS) && self.turn_to_fits()? {
            return Ok(true);
        }
        if goes_on { Ok(true) } else { Ok(!self.best_stands()? && has_room) }
    }
}

impl<'a> Rounds<'a> {
    pub fn new(problem: &'a Problem, asked: &'a Settings, watch: &'a Watch<'a>) -> Result<Self> {
        let mut all = Self {
            problem,
            asked,
            watch,
            models: Models::new(problem),
            settings: Settings { tight_lower_bound: false, ..asked.clone() },
            rounds: 0,
            fitted_rounds: 0,
            ringing_rounds: 0,
            agreed: false,
            idle: idle_controller(problem)?,
            best: None,
            reason: String::new(),
            is_hopeless: false,
        };
        if all.idle.is_none() && asked.start.is_none() {
            all.models.learn_open_loops()?;
        }
        all.offer_baselines()?;
        Ok(all)
    }

    /// Offers the idle controller and the start.
    fn offer_baselines(&mut self) -> Result<()> {
        for controller in self.idle.clone().into_iter().chain(self.asked.start.clone()) {
            let measured = self.models.measure(&controller, &[])?;
            self.models.learn_from(&measured)?;
            self.offer(measured, "a search");
        }
        Ok(())
    }

    /// Whether a plant is reduced only for speed. Dense routines then measure and prove it in the end.
    fn ends_dense(&self) -> bool {
        self.problem.scenarios.iter().any(|plant| plant.is_worth_projecting() && !plant.is_large())
    }

    /// Keeps a stable design, unless an earlier one is better.
    fn offer(&mut self, measured: Assessment<'a>, missing: &str) {
        let design = measured.design();
        let has_value = design.is_stable() && design.value.is_none_or(f64::is_finite);
        if has_value && self.best.as_ref().is_none_or(|best| design.rank() <= best.design().rank()) {
            self.watch.keep(missing, || Design { status: Status::Limit, ..design });
            self.best = Some(measured);
        }
    }

    /// Measures the best controller of a large plant again, if there is time, as `verify` will: from nothing, and with its
    /// stability established. If it fails after all, the models learn why, and all later rounds measure so.
    fn best_stands(&mut self) -> Result<bool> {
        let is_due = !self.models.is_thorough && self.problem.scenarios.iter().any(Plant::is_large);
        let Some(before) = self.best.as_ref().filter(|_| is_due).map(Assessment::design) else {
            return Ok(true);
        };
        let has_time =
            self.watch.keep("establishing stability", || Design { status: Status::Limit, ..before.clone() });
        let Some(controller) = before.controller.as_ref().filter(|_| has_time) else { return Ok(true) };
        (self.best, self.models.is_thorough) = (None, true);
        let measured = self.models.measure(controller, &[])?;
        let after = measured.design();
        let stands = after.is_stable() && (after.met || !before.met);
        if !stands {
            self.agreed = false;
            self.models.learn_from(&measured)?;
            self.tighten_limits(&before, &after);
            self.offer_baselines()?;
        }
        self.offer(measured, "a certificate");
        Ok(stands)
    }

    /// Puts fits in the place of projections that never agreed, and says whether there are any new ones.
    fn turn_to_fits(&mut self) -> Result<bool> {
        let has_hope = !(self.agreed || self.is_hopeless) && self.watch.stopped().is_none();
        let has_turned = has_hope && self.models.turn_to_fits()?;
        if has_turned {
            self.settings.starts = self.asked.starts;
        }
        Ok(has_turned)
    }

    /// Says whether the plants agree with what the models made one expect of `controller`.
    fn try_on_plants(&mut self, expected: &Design, controller: &Controller) -> Result<bool> {
        let (measured, time, is_any_enough) =
            (self.models.measure(controller, &expected.goals)?, expected.time, self.problem.stops_when_met);
        self.models.learn_from(&measured)?;
        let found = measured.design();
        let room = |design: &Design| {
            design.closed_loop.as_ref().map_or(0.0, |closed| time.boundary() - closed.abscissa)
        };
        let is_misled = !is_any_enough && room(expected) < FALSE_POLE * room(&found);
        let is_settled =
            |(a, b): (&Outcome, &Outcome)| (a.met, b.met) == (Some(true), Some(true)) || agree(a, b, time);
        self.agreed = found.is_stable()
            && !is_misled
            && !self.is_astray(&found)
            && (found.met || !expected.met)
            && (is_any_enough || expected.goals.iter().zip(&found.goals).all(is_settled));
        let rings =
            |(own, truth): (&Outcome, &Outcome)| own.frequency.is_some() && own.value > RINGING * truth.value;
        self.ringing_rounds += usize::from(expected.goals.iter().zip(&found.goals).any(rings));
        self.models.tolerance *= if is_misled { AFTER_MISLED } else { 1.0 };
        self.tighten_limits(expected, &found);
        self.offer(measured, "more rounds or a certificate");
        let start =
            self.best_start()?.filter(|_| self.is_astray(&found)).unwrap_or_else(|| controller.clone());
        (self.settings.start, self.settings.starts) = (Some(start), Some(LATER_STARTS));
        Ok(self.agreed)
    }

    /// Whether a round's design is clearly worse than the best one, which therefore no search has converged to.
    fn is_astray(&self, found: &Design) -> bool {
        let best = self
            .best
            .as_ref()
            .map(Assessment::design)
            .filter(|best| best.met && !self.problem.stops_when_met);
        let values = best.filter(|_| found.met).and_then(|best| best.value.zip(found.value));
        let origin = self.problem.minimized().map_or(0.0, |measure| measure.origin(found.time));
        values.is_some_and(|(best, found)| found - best > ASTRAY * (best - origin).abs())
    }

    /// The best controller so far, if a search can begin from it.
    fn best_start(&self) -> Result<Option<Controller>> {
        let Some(best) = self.best.as_ref().map(Assessment::design) else { return Ok(None) };
        let is_held = best.controller != self.idle || self.problem.can_start(self.asked, &best)?;
        Ok(best.controller.filter(|_| is_held))
    }

    /// Tightens each limit that holds on the projections but just fails on the plants, by twice the difference.
    fn tighten_limits(&mut self, expected: &Design, found: &Design) {
        for ((goal, expected), own) in
            self.models.small.goals.iter_mut().zip(&expected.goals).zip(&found.goals)
        {
            if let Role::AtMost(limit) | Role::AtLeast(limit) = &mut goal.role
                && (expected.met, own.met) == (Some(true), Some(false))
                && agree(expected, own, found.time)
            {
                *limit -= 2.0 * (own.value - expected.value);
            }
        }
    }

    /// After a round with no controller, says whether to try a truer projection: one can have unstable poles that the
    /// plant has not. There is no hope if a full plant has a pole that no controller can move.
    fn retry(&mut self) -> Result<bool> {
        if self.rounds == 1
            && self.best.is_none()
            && let Some(reason) = self.models.fixed_mode()
        {
            (self.reason, self.is_hopeless) = (reason, true);
            return Ok(false);
        }
        self.models.tolerance *= AFTER_NONE;
        let has_hope = self.rounds < EMPTY_ROUNDS && self.fitted_rounds == 0;
        if has_hope { self.models.learn_open_loops().map(|()| true) } else { Ok(false) }
    }

    /// The settings for a search of the plants themselves, if the rounds never agreed and that is affordable.
    pub fn fallback(&self) -> Result<Option<Settings>> {
        let is_affordable = self.problem.scenarios.iter().all(|plant| plant.order() <= FALLBACK_STATES);
        let has_hope =
            (self.settings.start.is_some() || self.best.is_some()) && self.watch.stopped().is_none();
        let start = self.best_start()?.or_else(|| self.asked.start.clone());
        Ok((!self.agreed && is_affordable && has_hope).then(|| Settings { start, ..self.asked.clone() }))
    }

    /// The best design, with the status, the work and the warnings of the `last` round.
    pub fn design(mut self, mut last: Found) -> Result<Design> {
        self.best_stands()?;
        let interim = |known: &Assessment<'_>, missing: &str| {
            !known.is_stable()
                || self.watch.keep(missing, || Design { status: Status::Limit, ..known.design() })
        };
        let design = match self.best.take() {
            Some(Assessment { blank: Design { controller: Some(controller), .. }, .. })
                if self.ends_dense() =>
            {
                Assessment::new(self.problem, &controller)?.complete(self.asked.depth, &interim)?
            }
            Some(best) => best.complete(self.asked.depth, &interim)?,
            None => self.problem.blank(self.problem.tunables.feedback).none_found(self.reason.clone()),
        };
        let mut warnings = std::mem::take(&mut last.warnings);
        let mismatch = "the reduced model that was searched never agreed with the full plant: a better controller may exist";
        warnings.extend((!self.agreed).then(|| mismatch.into()));
        let skipped = "there is no lower bound, since one for a reduced model would not hold for the plant";
        warnings.extend(self.asked.tight_lower_bound.then(|| skipped.into()));
        warnings.retain(|_| design.controller.is_some());
        last.status =
            if self.agreed && last.status != Status::NotFound { last.status } else { Status::Stalled };
        let mut design = last.annotate(design, self.watch.stopped());
        design.warnings.append(&mut warnings);
        Ok(design)
    }
}

/// The zero gain with as many idle states as the structure has, if that is one of its controllers.
fn idle_controller(problem: &Problem) -> Result<Option<Controller>> {
    let (tunables, time) = (&problem.tunables, problem.time());
    let (order, mut gain) = (tunables.order, Mat::zeros(tunables.gain_shape().0, tunables.gain_shape().1));
    (0..order).for_each(|i| gain[(i, i)] = time.growth_at_decay(1.0));
    let controller = Controller::from_gain(&gain, order, time, tunables.feedback);
    Ok(problem.breach(&controller)?.is_none().then_some(controller))
}

fn agree(expected: &Outcome, found: &Outcome, time: Time) -> bool {
    let measure = &expected.goal.measure;
    let share = if measure.quantity() == Quantity::Growth { SAME_GROWTH } else { SAME_VALUE };
    found.value.is_finite()
        && (expected.value - found.value).abs() <= share * (found.value - measure.origin(time)).abs()
}
