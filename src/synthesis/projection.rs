//! Design for large plants: search on a projection, measure on the full plant, and grow the projection by what
//! that showed, until the two agree.

use super::assessment::Assessment;
use super::candidate::Candidate;
use super::design::{Design, Outcome};
use super::diagnose;
use super::found::Found;
use super::goals::Quantity;
use super::problem::Problem;
use super::refine::Refiner;
use super::settings::{Depth, Method, Settings};
use super::trial::Trial;
use super::watch::Watch;
use crate::Result;
use crate::eigopt::Status;
use crate::formulation::Role;
use crate::lti::{Controller, Plant, Projection, Survey, Time};

/// The most rounds, and the most while the projections give no controller.
const ROUNDS: usize = 14;
const EMPTY_ROUNDS: usize = 3;
/// A round on a larger projection than this is the last, since it takes as long as all the others.
const MOST_STATES: usize = 110;
/// Up to this many states, a search of the plant itself takes about a minute.
const FALLBACK_STATES: usize = 250;
/// The starts of a round that has the last round's controller to begin from.
const LATER_STARTS: usize = 4;
/// How near the first projection comes to the states of the open loop's response. Nearer takes fewer rounds, on more
/// states. It shrinks each round, and further after one that was misled or gave no controller.
const FIRST_TOLERANCE: f64 = 0.05;
const AFTER_ROUND: f64 = 0.7;
const AFTER_MISLED: f64 = 0.1;
const AFTER_NONE: f64 = 0.03;
/// A pole of the projection that is nearer to the boundary than this share of the plant's may have held the search back.
const FALSE_POLE: f64 = 0.1;
/// The share to which values must agree. An abscissa is a multiple pole at its minimum, and so moves more.
const SAME_VALUE: f64 = 3e-4;
const SAME_GROWTH: f64 = 5e-3;

/// Whether this problem takes the road by projection.
pub(super) fn applies(problem: &Problem, settings: &Settings) -> Result<bool> {
    let is_large = problem.scenarios.iter().any(Plant::is_large);
    if is_large && settings.method != Method::Auto {
        return Err(settings.method.refusal("the Lyapunov matrix of a plant this large is too big for it"));
    }
    let suits = problem.goals.iter().all(|goal| goal.measure.metric().suits_projection());
    let is_faster = suits && problem.scenarios.iter().any(Plant::is_worth_projecting);
    Ok(is_large || (is_faster && settings.method == Method::Auto))
}

pub(super) struct Projections<'a> {
    problem: &'a Problem,
    asked: &'a Settings,
    watch: &'a Watch<'a>,
    /// `None` for a plant that is small as it is.
    projections: Vec<Option<Projection>>,
    /// The problem on the projections, whose limits allow for their error, and the settings of its next search.
    small: Problem,
    settings: Settings,
    tolerance: f64,
    rounds: usize,
    /// Whether the projections and the plants agreed on the last round's controller.
    agreed: bool,
    /// The best design so far, as measured on the full plants.
    best: Option<Design>,
    /// Why there may be none.
    reason: String,
}

impl Refiner for Projections<'_> {
    fn stand_in(&self) -> (&Problem, &Settings) {
        (&self.small, &self.settings)
    }

    fn challenge(&mut self, candidate: &mut Candidate<'_>) -> Result<bool> {
        let states = self.small.scenarios.iter().map(Plant::order).max().unwrap_or(0);
        candidate.fall_back_on_start();
        let expected = candidate.design(&self.small, Depth::Values)?;
        let why = expected.reason.as_deref().unwrap_or("its controllers did not stabilize the full plant");
        (self.reason, self.rounds) = (format!("on a projection of {states} states, {why}"), self.rounds + 1);
        let goes_on = match &expected.controller {
            Some(controller) => !self.try_on_plants(&expected, controller)?,
            None => self.retry()?,
        };
        self.tolerance *= AFTER_ROUND;
        (candidate.found.status, candidate.found.warnings) = (expected.status, expected.warnings);
        Ok(goes_on && self.rounds < ROUNDS && states <= MOST_STATES)
    }
}

impl<'a> Projections<'a> {
    pub fn new(problem: &'a Problem, asked: &'a Settings, watch: &'a Watch<'a>) -> Result<Self> {
        let project = |plant: &Plant| plant.is_worth_projecting().then(|| Projection::new(plant));
        let mut all = Self {
            problem,
            asked,
            watch,
            projections: problem.scenarios.iter().map(project).collect(),
            small: problem.clone(),
            settings: Settings { tight_lower_bound: false, ..asked.clone() },
            tolerance: FIRST_TOLERANCE,
            rounds: 0,
            agreed: false,
            best: None,
            reason: String::new(),
        };
        all.learn_all(asked.start.as_ref())?;
        if let Some(start) = &asked.start {
            let measured = all.measure(start)?;
            all.offer(measured, "a search");
        }
        Ok(all)
    }

    /// Surveys one plant's loop, and grows its projection.
    fn learn(&mut self, index: usize, controller: Option<&Controller>) -> Result<Option<Survey>> {
        let Some(projection) = &mut self.projections[index] else { return Ok(None) };
        let mut survey = Survey::new(projection, controller)?;
        if survey.is_stable() {
            for band in self.problem.goals.iter().filter_map(|goal| goal.measure.metric().own_peak()) {
                survey.peak(band)?;
            }
        }
        survey.enrich(projection, self.tolerance);
        self.small.scenarios[index] = projection.plant()?;
        Ok(Some(survey))
    }

    fn learn_all(&mut self, controller: Option<&Controller>) -> Result<()> {
        (0..self.projections.len()).try_for_each(|index| self.learn(index, controller).map(drop))
    }

    /// Whether a plant is projected only for speed. Dense routines then measure and prove it in the end.
    fn ends_dense(&self) -> bool {
        self.problem.scenarios.iter().any(|plant| plant.is_worth_projecting() && !plant.is_large())
    }

    /// What `controller` does to the full plants. The projections learn from it.
    fn measure(&mut self, controller: &Controller) -> Result<Design> {
        let (problem, depth) =
            (self.problem, if self.ends_dense() { Depth::Values } else { self.asked.depth });
        let trial = |(index, plant)| match self.learn(index, Some(controller))? {
            Some(survey) => Trial::surveyed(survey, controller),
            None => Trial::new(plant, controller),
        };
        let trials = problem.scenarios.iter().enumerate().map(trial).collect::<Result<_>>()?;
        Assessment::of_trials(&problem.goals, trials, problem.holding(controller))?
            .complete(depth, &|_, _| true)
    }

    /// Keeps a stable design, unless an earlier one meets the requirements and is better.
    fn offer(&mut self, design: Design, missing: &str) {
        let is_beaten = |best: &Design| best.met && (!design.met || best.value() < design.value());
        if design.is_stable() && !self.best.as_ref().is_some_and(is_beaten) {
            self.watch.keep(missing, || Design { status: Status::Limit, ..design.clone() });
            self.best = Some(design);
        }
    }

    /// Says whether the plants agree with what the projections made one expect of `controller`.
    fn try_on_plants(&mut self, expected: &Design, controller: &Controller) -> Result<bool> {
        let (found, time, is_any_enough) =
            (self.measure(controller)?, expected.time, self.problem.stops_when_met);
        let room = |design: &Design| {
            design.closed_loop.as_ref().map_or(0.0, |closed| time.boundary() - closed.abscissa)
        };
        let is_misled = !is_any_enough && room(expected) < FALSE_POLE * room(&found);
        let is_settled =
            |(a, b): (&Outcome, &Outcome)| (a.met, b.met) == (Some(true), Some(true)) || agree(a, b, time);
        self.agreed = found.is_stable()
            && !is_misled
            && (found.met || !expected.met)
            && (is_any_enough || expected.goals.iter().zip(&found.goals).all(is_settled));
        self.tolerance *= if is_misled { AFTER_MISLED } else { 1.0 };
        self.tighten_limits(expected, &found);
        self.offer(found, "more rounds or a certificate");
        (self.settings.start, self.settings.starts) = (Some(controller.clone()), Some(LATER_STARTS));
        Ok(self.agreed)
    }

    /// Tightens each limit that holds on the projections but just fails on the plants, by twice the difference.
    fn tighten_limits(&mut self, expected: &Design, found: &Design) {
        for ((goal, expected), own) in self.small.goals.iter_mut().zip(&expected.goals).zip(&found.goals) {
            if let Role::AtMost(limit) | Role::AtLeast(limit) = &mut goal.role
                && (expected.met, own.met) == (Some(true), Some(false))
                && agree(expected, own, found.time)
            {
                *limit -= 2.0 * (own.value - expected.value);
            }
        }
    }

    /// After a round with no controller, says whether to try a truer projection: one can have unstable poles that the
    /// plant has not. It also blurs a pole that no controller can move, so the full plants are asked for one.
    fn retry(&mut self) -> Result<bool> {
        let fixed = |(projection, plant): (&Option<Projection>, &Plant)| {
            Some(diagnose::describe(&projection.as_ref()?.fixed_mode().ok()??, &plant.labels.name))
        };
        if self.rounds == 1
            && self.best.is_none()
            && let Some(reason) = self.projections.iter().zip(&self.problem.scenarios).find_map(fixed)
        {
            self.reason = reason;
            return Ok(false);
        }
        self.tolerance *= AFTER_NONE;
        if self.rounds < EMPTY_ROUNDS { self.learn_all(None).map(|()| true) } else { Ok(false) }
    }

    /// The settings for a search of the plants themselves, if the rounds never agreed and that is affordable.
    pub fn fallback(&self) -> Option<Settings> {
        let is_affordable = self.problem.scenarios.iter().all(|plant| plant.order() <= FALLBACK_STATES);
        let has_hope = self.settings.start.is_some() && self.watch.stopped().is_none();
        let start = self.best.as_ref().map_or(&self.asked.start, |best| &best.controller).clone();
        (!self.agreed && is_affordable && has_hope).then(|| Settings { start, ..self.asked.clone() })
    }

    /// The best design, with the status, the work and the warnings of the `last` round.
    pub fn design(mut self, mut last: Found) -> Result<Design> {
        let interim = |known: &Assessment<'_>, missing: &str| {
            !known.is_stable()
                || self.watch.keep(missing, || Design { status: Status::Limit, ..known.design() })
        };
        let design = match self.best.take() {
            Some(Design { controller: Some(controller), .. }) if self.ends_dense() => {
                Assessment::new(self.problem, &controller)?.complete(self.asked.depth, &interim)?
            }
            best => best.unwrap_or_else(|| {
                self.problem.blank(self.problem.tunables.feedback).none_found(self.reason.clone())
            }),
        };
        let mut warnings = std::mem::take(&mut last.warnings);
        let mismatch = "the projection that was searched never agreed with the full plant: a better controller may exist";
        warnings.extend((!self.agreed).then(|| mismatch.into()));
        let skipped = "there is no lower bound, since one for a projection would not hold for the plant";
        warnings.extend(self.asked.tight_lower_bound.then(|| skipped.into()));
        warnings.retain(|_| design.controller.is_some());
        last.status =
            if self.agreed && last.status != Status::NotFound { last.status } else { Status::Stalled };
        let mut design = last.annotate(design, self.watch.stopped());
        design.warnings.append(&mut warnings);
        Ok(design)
    }
}

fn agree(expected: &Outcome, found: &Outcome, time: Time) -> bool {
    let measure = &expected.goal.measure;
    let share = if measure.quantity() == Quantity::Growth { SAME_GROWTH } else { SAME_VALUE };
    found.value.is_finite()
        && (expected.value - found.value).abs() <= share * (found.value - measure.origin(time)).abs()
}
