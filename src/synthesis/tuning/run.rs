//! One tuning from end to end.

use super::calibration::Measured;
use super::finalists::Winner;
use super::fitted::Fitted;
use super::refusals::{check, pin_feedthroughs, why_none};
use super::stand_in::{RACE_PADE, Source};
use super::starts::{Starts, frequencies};
use super::waves::Search;
use crate::diagram::{Binding, CONTROLLER, Diagram, Netlist, Tunable, Tuned, Value};
use crate::eigopt::Status;
use crate::lti::{Controller, Map, Plant};
use crate::synthesis::assessment::Assessment;
use crate::synthesis::design::{Design, Trade};
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::found::Found;
use crate::synthesis::goals::Goal;
use crate::synthesis::problem::Problem;
use crate::synthesis::settings::Settings;
use crate::synthesis::watch::Watch;
use crate::{Error, Result};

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
        let trades = if design.is_stable() { &self.trades[..] } else { &[] };
        design.goals.iter_mut().zip(trades).for_each(|(outcome, trade)| outcome.trade = *trade);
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
    let diagram = Diagram::around(&needed_parts(problem), feedback).tune(CONTROLLER, block);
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

/// The plants. A large one goes without its w and z, which may be too many for a block, unless a goal reads them.
fn needed_parts(problem: &Problem) -> Vec<Plant> {
    let reads_performance = |goal: &Goal| {
        goal.measure
            .metric()
            .arguments()
            .channel
            .is_some_and(|own| own.terms.iter().any(|term| term.map == Map::Zw))
    };
    let is_needed = problem.goals.iter().any(reads_performance);
    let part = |plant: &Plant| {
        if plant.is_worth_projecting() && !is_needed { plant.control_part() } else { plant.clone() }
    };
    problem.scenarios.iter().map(part).collect()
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
    let Winner { best, found, trades } =
        search.winner(&source, &field, given, spare.filter(|_| coarse.is_measured()))?;
    let values = best.iter().flat_map(|best| &best.design.goals).map(|outcome| outcome.value).collect();
    let rank = best.as_ref().map_or((f64::INFINITY, f64::INFINITY), Measured::rank);
    let tuned = best.map(|best| best.tuned).ok_or_else(|| why_none(&search, &source, &field));
    Ok(Searched { tuned, values, rank, trades, found })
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
