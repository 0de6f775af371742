//! Design for large plants: search on a small model, measure on the full plant, and improve the model by what that
//! showed, until the two agree.

use std::borrow::Cow;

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
use crate::linalg::Mat;
use crate::lti::{Controller, Plant, ReducedModel, Survey, Time};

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
    models: Vec<Option<ReducedModel>>,
    /// The problem on the models, whose limits allow for their error, and the settings of its next search.
    small: Problem,
    settings: Settings,
    tolerance: f64,
    /// The rounds so far, and those among them since the models became fits.
    rounds: usize,
    fitted_rounds: usize,
    /// The rounds in which a model had a much higher peak than its plant.
    ringing_rounds: usize,
    /// Whether the models and the plants agreed on the last round's controller.
    agreed: bool,
    /// Whether a survey has missed an unstable pole. Each loop's stability is then established, not only the last.
    is_wary: bool,
    /// The controllers that the result must be no worse than: the start, and the one that does nothing.
    baselines: Vec<Controller>,
    /// The best controller so far, as measured on the full plants.
    best: Option<Assessment<'a>>,
    /// Why there may be none, and whether that holds for the plants themselves.
    reason: String,
    is_hopeless: bool,
}

impl Refiner for Projections<'_> {
    fn stand_in(&self) -> (&Problem, &Settings) {
        (&self.small, &self.settings)
    }

    fn challenge(&mut self, candidate: &mut Candidate<'_>) -> Result<bool> {
        let states = self.small.scenarios.iter().map(Plant::order).max().unwrap_or(0);
        let was_fitted = self.models.iter().flatten().any(ReducedModel::is_fitted);
        candidate.fall_back_on_start();
        let expected = candidate.design(&self.small, Depth::Values)?;
        let why = expected.reason.as_deref().unwrap_or("its controllers did not stabilize the full plant");
        self.reason = format!("on a reduced model of {states} states, {why}");
        (self.rounds, self.fitted_rounds) = (self.rounds + 1, self.fitted_rounds + usize::from(was_fitted));
        let wants_more = match &expected.controller {
            Some(controller) => !self.try_on_plants(&expected, controller)?,
            None => self.retry()?,
        };
        self.tolerance *= AFTER_ROUND;
        (candidate.found.status, candidate.found.warnings) = (expected.status, expected.warnings);
        let has_room = match was_fitted {
            true => self.fitted_rounds < FITTED_ROUNDS,
            false => self.rounds < ROUNDS && states <= MOST_STATES,
        };
        let has_turned = self.ringing_rounds >= RINGING_ROUNDS && self.turn_to_fits()?;
        Ok(has_turned
            || (wants_more && has_room)
            || self.turn_to_fits()?
            || (!self.best_stands()? && has_room))
    }
}

impl<'a> Projections<'a> {
    pub fn new(problem: &'a Problem, asked: &'a Settings, watch: &'a Watch<'a>) -> Result<Self> {
        let reduced = |plant: &Plant| plant.is_worth_projecting().then(|| ReducedModel::new(plant));
        let mut all = Self {
            problem,
            asked,
            watch,
            models: problem.scenarios.iter().map(reduced).collect(),
            small: problem.clone(),
            settings: Settings { tight_lower_bound: false, ..asked.clone() },
            tolerance: FIRST_TOLERANCE,
            rounds: 0,
            fitted_rounds: 0,
            ringing_rounds: 0,
            agreed: false,
            is_wary: false,
            baselines: idle_controller(problem)?.into_iter().chain(asked.start.clone()).collect(),
            best: None,
            reason: String::new(),
            is_hopeless: false,
        };
        if all.baselines.is_empty() {
            all.learn_open_loops()?;
        }
        all.offer_baselines()?;
        Ok(all)
    }

    fn offer_baselines(&mut self) -> Result<()> {
        for controller in self.baselines.clone() {
            let measured = self.measure(&controller, &[])?;
            self.offer(measured, "a search");
        }
        Ok(())
    }

    /// Improves one plant's model by what a survey showed.
    fn learn(&mut self, index: usize, survey: &Survey) -> Result<()> {
        let Some(model) = &mut self.models[index] else { return Ok(()) };
        survey.enrich(model, self.tolerance)?;
        self.small.scenarios[index] = model.plant()?;
        Ok(())
    }

    fn learn_from(&mut self, measured: &Assessment<'_>) -> Result<()> {
        let surveys = measured.columns.iter().map(|column| &column.trial.survey).enumerate();
        surveys
            .filter_map(|(index, own)| Some((index, own.as_ref()?)))
            .try_for_each(|(index, own)| self.learn(index, own))
    }

    fn learn_open_loops(&mut self) -> Result<()> {
        for index in 0..self.models.len() {
            let Some(mut survey) = self.survey(index, None)? else { continue };
            if survey.is_stable() {
                for band in self.problem.goals.iter().filter_map(|goal| goal.measure.metric().own_peak()) {
                    survey.peak(band)?;
                }
            }
            self.learn(index, &survey)?;
        }
        Ok(())
    }

    /// `None` for a small plant.
    fn survey(&self, index: usize, controller: Option<&Controller>) -> Result<Option<Survey>> {
        let survey = if self.is_wary { Survey::established } else { Survey::new };
        self.models[index].as_ref().map(|model| survey(model, controller)).transpose()
    }

    /// Whether a plant is reduced only for speed. Dense routines then measure and prove it in the end.
    fn ends_dense(&self) -> bool {
        self.problem.scenarios.iter().any(|plant| plant.is_worth_projecting() && !plant.is_large())
    }

    /// What `controller` does to the full plants. The models learn from it, also where they `expected` peaks.
    fn measure(&mut self, controller: &Controller, expected: &[Outcome]) -> Result<Assessment<'a>> {
        let trial = |(index, plant)| match self.survey(index, Some(controller))? {
            Some(mut survey) => {
                let peaks = expected.iter().filter(|own| own.plant == index).filter_map(|own| own.frequency);
                survey.check_peaks(peaks)?;
                Trial::surveyed(survey, Cow::Owned(controller.clone()))
            }
            None => Trial::with(plant, Cow::Owned(controller.clone())),
        };
        let trials = self.problem.scenarios.iter().enumerate().map(trial).collect::<Result<_>>()?;
        let measured = Assessment::of_trials(&self.problem.goals, trials, self.problem.holding(controller))?;
        self.learn_from(&measured)?;
        Ok(measured)
    }

    /// Keeps a stable design, unless an earlier one is better.
    fn offer(&mut self, measured: Assessment<'a>, missing: &str) {
        let design = measured.design();
        if design.is_stable() && self.best.as_ref().is_none_or(|best| design.rank() <= best.design().rank()) {
            self.watch.keep(missing, || Design { status: Status::Limit, ..design });
            self.best = Some(measured);
        }
    }

    /// Establishes the best design's stability, if there is time. If it is unstable after all, the models learn why,
    /// and the best of the baselines takes its place.
    fn best_stands(&mut self) -> Result<bool> {
        let interim = |best: &Assessment<'_>| Design { status: Status::Limit, ..best.design() };
        let has_time =
            |best: &mut Assessment<'_>| self.watch.keep("establishing stability", || interim(best));
        let establish = |best: Assessment<'a>| best.after(|survey, _| survey.establish());
        let Some(best) = self.best.take_if(has_time).map(establish).transpose()? else {
            return Ok(true);
        };
        if best.is_stable() {
            self.best = Some(best);
            return Ok(true);
        }
        self.learn_from(&best)?;
        (self.is_wary, self.agreed) = (true, false);
        self.offer_baselines().map(|()| false)
    }

    /// Puts fits in the place of projections that never agreed, and says whether there are any new ones.
    fn turn_to_fits(&mut self) -> Result<bool> {
        let mut has_turned = false;
        if self.agreed || self.is_hopeless || self.watch.stopped().is_some() {
            return Ok(false);
        }
        for (model, small) in self.models.iter_mut().zip(&mut self.small.scenarios) {
            if let Some(model) = model
                && model.turn_to_fit()?
            {
                (*small, has_turned) = (model.plant()?, true);
            }
        }
        if has_turned {
            self.settings.starts = self.asked.starts;
        }
        Ok(has_turned)
    }

    /// Says whether the plants agree with what the models made one expect of `controller`.
    fn try_on_plants(&mut self, expected: &Design, controller: &Controller) -> Result<bool> {
        let (measured, time, is_any_enough) =
            (self.measure(controller, &expected.goals)?, expected.time, self.problem.stops_when_met);
        let found = measured.design();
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
        let rings =
            |(own, truth): (&Outcome, &Outcome)| own.frequency.is_some() && own.value > RINGING * truth.value;
        self.ringing_rounds += usize::from(expected.goals.iter().zip(&found.goals).any(rings));
        self.tolerance *= if is_misled { AFTER_MISLED } else { 1.0 };
        self.tighten_limits(expected, &found);
        self.offer(measured, "more rounds or a certificate");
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
        let fixed = |(model, plant): (&Option<ReducedModel>, &Plant)| {
            Some(diagnose::describe(&model.as_ref()?.fixed_mode().ok()??, &plant.labels.name))
        };
        if self.rounds == 1
            && self.best.is_none()
            && let Some(reason) = self.models.iter().zip(&self.problem.scenarios).find_map(fixed)
        {
            (self.reason, self.is_hopeless) = (reason, true);
            return Ok(false);
        }
        self.tolerance *= AFTER_NONE;
        let has_hope = self.rounds < EMPTY_ROUNDS && self.fitted_rounds == 0;
        if has_hope { self.learn_open_loops().map(|()| true) } else { Ok(false) }
    }

    /// The settings for a search of the plants themselves, if the rounds never agreed and that is affordable.
    pub fn fallback(&self) -> Option<Settings> {
        let is_affordable = self.problem.scenarios.iter().all(|plant| plant.order() <= FALLBACK_STATES);
        let has_hope =
            (self.settings.start.is_some() || self.best.is_some()) && self.watch.stopped().is_none();
        let start = self.best.as_ref().map_or(&self.asked.start, |best| &best.blank.controller).clone();
        (!self.agreed && is_affordable && has_hope).then(|| Settings { start, ..self.asked.clone() })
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
