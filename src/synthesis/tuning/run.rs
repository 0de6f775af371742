//! One tuning from end to end.

use super::calibration::Measured;
use super::conclusion::Conclusion;
use super::fitted::Fitted;
use super::refusals::{check, pin_feedthroughs, why_none};
use super::stand_in::{RACE_PADE, Source, StandIn};
use super::starts::{Start, Starts, frequencies};
use super::waves::{Field, Run, Search, reached};
use crate::diagram::{Binding, CONTROLLER, Diagram, Netlist, Tunable, Tuned, Value};
use crate::digits::short;
use crate::eigopt::Status;
use crate::formulation::Role;
use crate::lti::Controller;
use crate::synthesis::assessment::Assessment;
use crate::synthesis::design::{Design, Trade};
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::found::Found;
use crate::synthesis::goals::Goal;
use crate::synthesis::problem::Problem;
use crate::synthesis::settings::Settings;
use crate::synthesis::watch::Watch;
use crate::{Error, Result};

/// A variable is at a bound if it is within this share of it.
const AT_BOUND: f64 = 1e-3;
/// A further run is finished if it may be better by this share.
const WORTH_FINISHING: f64 = 3e-3;

const ROUGH: &str = "even the finest Padé model differs from the true delays by over 2% of a goal, so this optimum is \
    rough; its values are those of the true loop, and another value of the option `seed` may do better";

/// What a tuning found.
pub(in crate::synthesis) struct Searched {
    /// The values, or why there are none.
    pub tuned: Result<Tuned, String>,
    /// What they make of each goal, and the [rank](Design::rank) of that.
    pub values: Vec<f64>,
    pub rank: (f64, f64),
    trades: Vec<Option<Trade>>,
    pub found: Found,
}

impl Searched {
    /// The design of its values, with how they were found.
    pub fn finish(&self, mut design: Design, stopped: Option<Status>) -> Design {
        design.goals.iter_mut().zip(&self.trades).for_each(|(outcome, trade)| outcome.trade = *trade);
        self.found.annotate(design, stopped)
    }

    /// The design, from what `assess` makes of the values.
    fn design<'a>(
        &self,
        blank: Design,
        assessment: Option<Assessment<'a>>,
        settings: &Settings,
        watch: &Watch<'_>,
    ) -> Result<Design> {
        let (stopped, reason) = (watch.stopped(), self.tuned.clone().err().unwrap_or_default());
        let Some(assessment) = assessment else { return Ok(self.finish(blank.none_found(reason), stopped)) };
        let keep = |known: &Assessment<'_>, missing: &str| {
            watch.keep(missing, || self.finish(known.design(), stopped))
        };
        assessment.complete(settings.depth, &keep).map(|design| self.finish(design, stopped))
    }
}

pub(in crate::synthesis) fn of_diagram(
    job: &DiagramJob,
    settings: &Settings,
    watch: &Watch<'_>,
) -> Result<Design> {
    let outcome = tune(job, settings, watch)?;
    let assessment = outcome.tuned.as_ref().ok().map(|tuned| job.assessment(tuned, &[])).transpose()?;
    outcome.design(job.blank(), assessment, settings, watch)
}

/// A job with no equations is tuned as the diagram of its plants under one block.
pub(in crate::synthesis) fn of_plants(
    problem: &Problem,
    settings: &Settings,
    watch: &Watch<'_>,
) -> Result<Design> {
    let (tunables, feedback) = (&problem.tunables, problem.tunables.feedback);
    let block = Tunable::block(tunables.structure.clone()).size(tunables.shape.0, tunables.shape.1);
    let diagram = Diagram::around(&problem.scenarios, feedback).tune(CONTROLLER, block);
    let job = DiagramJob { name: problem.name.clone(), diagram, goals: problem.goals.clone() };
    let as_block =
        |start: &Controller| Tuned::default().with(CONTROLLER, Value::Block(start.with_feedback(feedback)));
    let outcome = tune(
        &job,
        &Settings { tuned_start: settings.start.as_ref().map(as_block), ..settings.clone() },
        watch,
    )?;
    let controller = match outcome.tuned.as_ref().ok().and_then(|tuned| tuned.get(CONTROLLER)) {
        Some(Value::Block(block)) => Some(Controller { feedback, ..block.clone() }),
        _ => None,
    };
    let assessment =
        controller.as_ref().map(|controller| Assessment::new(problem, controller)).transpose()?;
    outcome.design(problem.blank(feedback), assessment, settings, watch)
}

pub(in crate::synthesis) fn tune(
    job: &DiagramJob,
    settings: &Settings,
    watch: &Watch<'_>,
) -> Result<Searched> {
    let netlists = job.netlists(Binding::Free)?;
    let nominal = job.diagram.nominal(&job.diagram.operating_points()?);
    let frequencies = frequencies(&netlists[nominal], &job.goals);
    let (usual, frequency) = (netlists[nominal].samples(), frequencies[frequencies.len() / 2]);
    let mut source = Source { job, netlists: &netlists, usual, frequency };
    let generic = source.stand_in(RACE_PADE)?;
    let mut starts = Starts::new(&generic.points[nominal], &frequencies, settings.seed, settings.max_gain);
    let given = settings
        .tuned_start
        .as_ref()
        .map(|start| given_start(&netlists[nominal], start, &mut starts))
        .transpose()?;
    source.usual = starts.usual();
    let coarse = source.stand_in(RACE_PADE)?;
    pin_feedthroughs(&coarse, &mut starts)?;

    let fitted = coarse.is_measured().then(|| Fitted::new(&source));
    let designed = fitted.as_ref().and_then(|fitted| fitted.design(settings, watch));
    let designed = designed.and_then(|start| given_start(&netlists[nominal], &start, &mut starts).ok());
    let search = Search { stand_in: &coarse, fitted: fitted.as_ref(), starts: &starts, settings, watch };
    let first =
        given.iter().chain(&designed).map(|values| starts.at(values)).chain(starts.guessed()).collect();
    let field = search.waves(first, |field| check(&search, field))?;
    let given = given.map(|values| coarse.measure(values).map(|own| own.0)).transpose()?;
    let spare = designed.iter().map(|values| starts.at(values)).chain(field.nearest.clone().map(|own| own.0));
    finalists(&search, &source, &field, given, spare.filter(|_| coarse.is_measured()).collect())
}

/// Finishes the best runs on the true loop, until one holds what it promised. The user's start is `best` so far.
/// `spare` starts are finished if they beat that: all of a measured plant may be counted on where the race's part is not.
fn finalists<'a>(
    search: &Search<'a>,
    source: &Source<'a>,
    field: &Field<'a>,
    mut best: Option<Measured>,
    spare: Vec<Start>,
) -> Result<Searched> {
    let (mut found, mut trades) = (Found::nothing(field.work), Vec::new());
    let (given, mut failure) = (best.as_ref().map(Measured::rank), None);
    for (place, run) in field.elite.iter().enumerate() {
        // A design that cannot be measured, as when it rings for ever, must not cost the others.
        let conclusion = search.conclude(source, reached(run), &mut found.work);
        let Ok(conclusion) = conclusion.map_err(|error| failure = Some(error)) else { continue };
        let quicker = search.quicken(source, &conclusion, &mut found.work);
        let Conclusion { mut finish, trades: its_trades, .. } = conclusion;
        let holds_promise =
            finish.is_faithful && finish.best.design.met == run.problem.is_met(run.best.levels);
        finish.best =
            quicker.filter(|quick| given.is_none_or(|given| quick.rank() <= given)).unwrap_or(finish.best);
        if best.as_ref().is_none_or(|best| finish.best.rank() < best.rank()) {
            let is_rough =
                !finish.is_faithful && search.stand_in.has_delays() && search.watch.stopped().is_none();
            found.warnings = Vec::from_iter(is_rough.then(|| ROUGH.into()));
            (found.status, found.history) = (finish.status, history(search, run));
            (trades, best) = (its_trades, Some(finish.best));
        }
        let may_be_beaten = best
            .as_ref()
            .zip(field.elite.get(place + 1))
            .is_some_and(|(best, next)| may_beat(search, next, best));
        if holds_promise && !may_be_beaten || search.watch.stopped().is_some() {
            break;
        }
    }
    for start in spare {
        if let Some(own) = search.overtaking(source, start, best.as_ref(), &mut found.work) {
            (found.status, found.history, trades, best) =
                (own.finish.status, Vec::new(), own.trades, Some(own.finish.best));
        }
    }
    if let (None, Some(start)) = (&best, &field.stable) {
        best = Some(failure.map_or_else(|| search.stand_in.measure(start.values()), Err)?.0);
    }
    let best = best.filter(|best| best.design.is_stable());
    found.warnings.extend(best.iter().flat_map(|best| bound_warnings(search.stand_in, search.starts, best)));
    found.warnings.extend(best.iter().filter_map(|best| search.slow_pole_warning(best)));
    let values = best.iter().flat_map(|best| &best.design.goals).map(|outcome| outcome.value).collect();
    let rank = best.as_ref().map_or((f64::INFINITY, f64::INFINITY), Measured::rank);
    let tuned = best.map(|best| best.tuned).ok_or_else(|| why_none(search, source, field));
    Ok(Searched { tuned, values, rank, trades, found })
}

/// The race sees only some points of a measured plant, so a run's value is no more than a floor for its true one.
fn may_beat(search: &Search<'_>, run: &Run<'_>, best: &Measured) -> bool {
    let is_hopeful = |goal: &Goal| {
        goal.role != Role::Minimize || search.value(run.best.levels) < (1.0 - WORTH_FINISHING) * best.rank().1
    };
    search.stand_in.is_measured()
        && run.best.levels.is_feasible()
        && search.objective().is_some_and(is_hopeful)
}

/// The least objective so far at each step of a run, from the first that meets the requirements.
fn history(search: &Search<'_>, run: &Run<'_>) -> Vec<f64> {
    let values =
        run.trail.iter().map(|point| search.value(point.levels)).skip_while(|value| value.is_infinite());
    let least = values.scan(f64::INFINITY, |least, value| {
        *least = value.min(*least);
        Some(*least)
    });
    least.collect()
}

/// The user's start as values of the variables. The search's own ranges are widened to hold it.
fn given_start(netlist: &Netlist, start: &Tuned, starts: &mut Starts) -> Result<Vec<f64>> {
    let refusal = |problem: String| Error::invalid("the option `start`", problem);
    let (usual, mut values) = (starts.usual(), Vec::new());
    for (k, (variable, value)) in netlist.variables.iter().zip(netlist.values(start)).enumerate() {
        let value = match (value, start.get(&variable.owner)) {
            (Some(value), _) => value,
            // A block of a lower order has idle states.
            (None, Some(Value::Block(_))) if netlist.holds_block(&variable.owner, start) => {
                starts.idle(k, usual[k])
            }
            _ => {
                return Err(refusal(format!(
                    "it has no value for {variable}; give it one of the job's form, or drop the start"
                )));
            }
        };
        if !(variable.range.0..=variable.range.1).contains(&value) {
            return Err(refusal(format!(
                "{variable} is {value}, outside its range; mend it, or drop the start"
            )));
        }
        starts.ranges[k] = (starts.ranges[k].0.min(value), starts.ranges[k].1.max(value));
        values.push(value);
    }
    Ok(values)
}

/// The variables that are at a bound.
fn bound_warnings(stand_in: &StandIn<'_>, starts: &Starts, best: &Measured) -> Vec<String> {
    let (mut written, mut own) = (Vec::new(), Vec::new());
    for ((variable, &(low, high)), value) in stand_in.variables().iter().zip(&starts.ranges).zip(&best.values)
    {
        let bound = [low, high]
            .into_iter()
            .find(|end| low < high && (value - end).abs() <= AT_BOUND * end.abs().min(high - low));
        let Some(bound) = bound else { continue };
        let list =
            if [variable.range.0, variable.range.1].contains(&bound) { &mut written } else { &mut own };
        list.push(format!("{variable} is at {}", short(bound)));
    }
    let lists = [
        (written, "the end of its range; a wider one may do better"),
        (
            own,
            "as far as the search goes; the optimum may lie beyond, so give it a range or limit what it costs",
        ),
    ];
    lists
        .into_iter()
        .flat_map(|(list, cure)| list.into_iter().map(move |fact| format!("{fact}, {cure}")))
        .collect()
}
