//! One tuning from end to end.

use super::calibration::{CURVES, Finish, Measured, TOLERANCE};
use super::refusals::{check, pin_feedthroughs, why_none};
use super::stand_in::StandIn;
use super::starts::{Start, Starts, frequencies};
use super::trades::prices;
use super::waves::{Run, Search};
use crate::diagram::{Binding, CONTROLLER, Diagram, Netlist, Tunable, Tuned, Value};
use crate::digits::short;
use crate::eigopt::Status;
use crate::lti::{Controller, MAX_PADE};
use crate::synthesis::assessment::Assessment;
use crate::synthesis::design::{Design, Trade};
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::found::Found;
use crate::synthesis::problem::Problem;
use crate::synthesis::settings::Settings;
use crate::synthesis::watch::Watch;
use crate::{Error, Result};

/// The orders of the Padé models: in the race, and then for as long as the truth differs much from them.
const RACE_PADE: usize = 3;
const FINER_PADE: [usize; 3] = [6, 12, MAX_PADE];
/// A variable is at a bound if it is within this share of it.
const AT_BOUND: f64 = 1e-3;

/// What a tuning found.
struct Outcome {
    /// The values, or why there are none.
    tuned: Result<Tuned, String>,
    trades: Vec<Option<Trade>>,
    found: Found,
}

impl Outcome {
    /// The design, from what `assess` makes of the values.
    fn design<'a>(
        &self,
        blank: Design,
        assessment: Option<Assessment<'a>>,
        settings: &Settings,
        watch: &Watch<'_>,
    ) -> Result<Design> {
        let (stopped, reason) = (watch.stopped(), self.tuned.clone().err().unwrap_or_default());
        let Some(assessment) = assessment else {
            return Ok(self.found.annotate(blank.none_found(reason), stopped));
        };
        let finish = |mut design: Design| {
            design.goals.iter_mut().zip(&self.trades).for_each(|(outcome, trade)| outcome.trade = *trade);
            self.found.annotate(design, stopped)
        };
        let keep = |known: &Assessment<'_>, missing: &str| watch.keep(missing, || finish(known.design()));
        assessment.complete(settings.depth, &keep).map(finish)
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

fn tune(job: &DiagramJob, settings: &Settings, watch: &Watch<'_>) -> Result<Outcome> {
    let netlists = job.netlists(Binding::Free)?;
    let nominal = job.diagram.nominal(&job.diagram.operating_points()?);
    let frequencies = frequencies(&netlists[nominal], &job.goals);
    let stand_in =
        |usual: &[f64], pade| StandIn::new(job, &netlists, usual, pade, frequencies[frequencies.len() / 2]);
    let generic = stand_in(&netlists[nominal].samples(), RACE_PADE)?;
    let mut starts = Starts::new(&generic.points[nominal], &frequencies, settings.seed, settings.max_gain);
    let given = settings
        .tuned_start
        .as_ref()
        .map(|start| given_start(&netlists[nominal], start, &mut starts))
        .transpose()?;
    let coarse = stand_in(&starts.usual(), RACE_PADE)?;
    pin_feedthroughs(&coarse, &mut starts)?;
    let search = Search { stand_in: &coarse, starts: &starts, settings, watch };
    let first = given.iter().map(|values| starts.at(values)).chain(starts.guessed()).collect();
    let field = search.waves(first, |field| check(&search, field))?;

    let (mut found, mut trades) = (Found::nothing(field.work), Vec::new());
    let mut best = given.map(|values| coarse.measure(values).map(|own| own.0)).transpose()?;
    for run in &field.elite {
        let Conclusion { finish, trades: own } =
            conclude(&search, run, &|pade| stand_in(&starts.usual(), pade), &mut found)?;
        let is_as_raced = finish.best.design.met == run.problem.is_met(run.best.levels);
        let is_stable = finish.best.design.is_stable();
        if best.as_ref().is_none_or(|best| finish.best.rank() < best.rank()) {
            let history =
                run.trail.iter().map(|point| search.value(point.levels)).filter(|value| value.is_finite());
            (found.status, found.history, trades, best) =
                (finish.status, history.collect(), own, Some(finish.best));
        }
        if is_stable && is_as_raced || watch.stopped().is_some() {
            break;
        }
    }
    if let (None, Some(start)) = (&best, &field.stable) {
        best = Some(coarse.measure(start.coordinates.values(&start.x))?.0);
    }
    let best = best.filter(|best| best.design.is_stable());
    found.warnings.extend(best.iter().flat_map(|best| bound_warnings(&coarse, &starts, best)));
    let tuned = best.map(|best| best.tuned).ok_or_else(|| why_none(&search, &field));
    Ok(Outcome { tuned, trades, found })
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

struct Conclusion {
    finish: Finish,
    trades: Vec<Option<Trade>>,
}

/// Finishes one run of the race on the true loop, on finer models for as long as that needs them.
fn conclude<'a>(
    search: &Search<'a>,
    raced: &Run<'a>,
    stand_in: &dyn Fn(usize) -> Result<StandIn<'a>>,
    found: &mut Found,
) -> Result<Conclusion> {
    let mut from = Start { x: raced.best.x.clone(), coordinates: raced.problem.coordinates.clone() };
    let (orders, mut last) =
        (if search.stand_in.has_delays() { &FINER_PADE[..] } else { &FINER_PADE[..1] }, None::<Conclusion>);
    for (k, order) in orders.iter().enumerate() {
        // Models of a higher order may have too many states, and the last ones then stand.
        let Ok(finer) = stand_in(*order) else { break };
        let search = Search { stand_in: &finer, ..*search };
        let Some((mut run, mut finish)) = finished(&search, &from, k + 1 < orders.len(), found)? else {
            continue;
        };
        let is_final = finish.is_faithful || k + 1 == orders.len() || search.watch.stopped().is_some();
        let trades = match finish.best.design.met {
            _ if !(is_final && finish.best.design.is_stable()) => Vec::new(),
            true if run.problem.is_feasibility() => Vec::new(),
            true => prices(&mut run, &finish.best.design),
            false => search.conflicts(&mut run, &mut finish.best, &mut found.work)?,
        };
        from.x = run.best.x;
        last = last
            .filter(|last| last.finish.best.rank() < finish.best.rank())
            .or(Some(Conclusion { finish, trades }));
        if is_final {
            break;
        }
    }
    let unfinished = || {
        let best = search.stand_in.measure(from.coordinates.values(&from.x))?.0;
        Ok(Conclusion {
            finish: Finish { best, is_faithful: false, status: Status::Stalled },
            trades: Vec::new(),
        })
    };
    last.map_or_else(unfinished, Ok)
}

/// A run from `from` to its end. One that misses a requirement ends on the requirements alone.
fn finished<'a>(
    search: &Search<'a>,
    from: &Start,
    may_refine: bool,
    found: &mut Found,
) -> Result<Option<(Run<'a>, Finish)>> {
    let mut program = search.program(search.stand_in, from)?;
    program.tolerance = CURVES;
    let Some(mut run) = Search::descent(program, &from.x, TOLERANCE) else { return Ok(None) };
    let finish = search.finish(&mut run, may_refine, &mut found.work)?;
    if finish.best.design.met || run.problem.is_feasibility() || may_refine && !finish.is_faithful {
        return Ok(Some((run, finish)));
    }
    let Some(mut run) = Search::descent(run.problem.into_feasibility(), &run.best.x, TOLERANCE) else {
        return Ok(None);
    };
    let last = search.finish(&mut run, may_refine, &mut found.work)?;
    Ok(Some((
        run,
        Finish { best: Measured::better(Some(finish.best), last.best), status: Status::Stalled, ..last },
    )))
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
