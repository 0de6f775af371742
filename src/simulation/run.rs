//! From a diagram and a scenario to a record of every named signal.

use super::continuous::Continuous;
use super::horizon::default_length;
use super::record::{Signal, Simulation};
use super::sampled::Sampled;
use super::scenario::{Scenario, Waveform};
use super::track::Track;
use crate::diagram::{Binding, Diagram, INNER_PADE, Instance, Netlist, Origin, Tuned, View};
use crate::digits::{rounded, short};
use crate::export::Equations;
use crate::lti::Model;
use crate::text::{quote, suggest};
use crate::{Error, Result};

/// The most recorded times after the first, and the most values of all signals together.
const MOST_INTERVALS: usize = 1_000_000;
const MOST_VALUES: usize = 20_000_000;
/// The most multiplications that one simulation may ask for.
pub(super) const MOST_WORK: usize = 20_000_000_000;
pub(super) const SHORTEN: &str = "end it sooner with the option `until`";
/// A signal of this size has run away, and the record ends.
const RUNAWAY: f64 = 1e100;
/// The order of the Padé models behind the poles that suggest a length.
const PADE: usize = 6;
/// Times are rounded to this many digits, so that three samples of 0.1 are 0.3.
const TIME_DIGITS: usize = 15;

/// The recorded times: so many intervals of this length after the time 0.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub interval: f64,
    pub count: usize,
}

/// Each signal's values so far.
pub(super) struct Columns(pub Vec<Vec<f64>>);

impl Columns {
    /// Adds the values of one time, unless one has run away.
    pub fn add(&mut self, values: impl Iterator<Item = f64> + Clone) -> bool {
        let is_bounded = values.clone().all(|value| value.abs() < RUNAWAY);
        if is_bounded {
            self.0.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
        }
        is_bounded
    }

    pub fn rows(&self) -> usize {
        self.0.first().map_or(0, Vec::len)
    }
}

#[allow(clippy::large_enum_variant, reason = "there is only one")]
enum Method {
    Sampled(Sampled),
    Continuous(Continuous),
}

/// A loop that is ready to run.
pub(super) struct Runner {
    method: Method,
    signals: usize,
    pub dt: Option<f64>,
    points: usize,
}

impl Runner {
    /// The longest time that it can record.
    pub fn longest(&self) -> f64 {
        self.dt.map_or(f64::INFINITY, |dt| dt * self.most_intervals() as f64)
    }

    fn most_intervals(&self) -> usize {
        let work = if let Method::Sampled(sampled) = &self.method { sampled.work() } else { 1 };
        MOST_INTERVALS.min(MOST_VALUES / self.signals).min(MOST_WORK / work)
    }

    pub fn grid(&self, until: f64) -> Result<Grid> {
        let Some(dt) = self.dt else {
            let (count, most) = (self.points - 1, self.most_intervals());
            Error::check_limit(
                "the number of recorded times",
                count + 1,
                most + 1,
                "lower the option `points`",
            )?;
            return Ok(Grid { interval: until / count as f64, count });
        };
        let count = (rounded(until / dt, TIME_DIGITS - 3).floor() as usize).max(1);
        Error::check_limit("the number of samples", count, self.most_intervals(), SHORTEN)?;
        Ok(Grid { interval: dt, count })
    }

    /// `inputs` has the place of each waveform's signal among those from outside.
    pub fn run(&self, inputs: &[(usize, Waveform)], grid: Grid) -> Result<Columns> {
        let track =
            |(input, waveform): &(usize, Waveform)| (*input, Track::of(waveform, grid.interval, grid.count));
        let (tracks, mut columns) =
            (inputs.iter().map(track).collect(), Columns(vec![Vec::new(); self.signals]));
        match &self.method {
            Method::Sampled(sampled) => sampled.run(tracks, grid, &mut columns),
            Method::Continuous(continuous) => continuous.run(tracks, grid, &mut columns)?,
        }
        Ok(columns)
    }
}

/// Runs a loop from rest.
///
/// A sampled controller runs the program of its export, and the plant is exact at the samples, with the inputs held
/// between them. A continuous loop is exact but for the signals in its delays, which are followed to about a millionth
/// of their size. An unstable loop is no error.
///
/// # Errors
/// A mistake in the diagram or the scenario, more than a million samples, or limits that no anti-windup was found for.
pub fn simulate(diagram: &Diagram, tuned: &Tuned, scenario: &Scenario) -> Result<Simulation> {
    let points = diagram.operating_points()?;
    let plant = scenario.plant.unwrap_or_else(|| diagram.nominal(&points));
    let point = points.get(plant).ok_or_else(|| {
        Error::invalid(
            "the option `plant`",
            format!("there is no plant {}; the last is {}", plant + 1, points.len()),
        )
    })?;
    let point = &point.with_ranges_at(&diagram.ranges_at(&scenario.at)?);
    let netlist = diagram.netlist(point, Binding::Fixed(tuned))?;
    netlist.refuse_data("response over time")?;
    let inputs = checked_inputs(&netlist, scenario)?;
    let equations = Equations::new(diagram, tuned, scenario.anti_windup)?;
    let mut signals = blank_signals(diagram, &netlist);

    // Only a netlist with named numbers is sure to have the wires and states of the equations.
    let named = diagram.netlist(point, Binding::Named(tuned))?;
    let method = match netlist.time.dt() {
        Some(_) => Method::Sampled(Sampled::new(named, equations, point)?),
        None => Method::Continuous(Continuous::new(named, &equations)?),
    };
    let runner = Runner { method, signals: signals.len(), dt: netlist.time.dt(), points: scenario.points };
    let model = Instance { netlist: netlist.clone(), order: PADE }.model("the loop", &View::whole()).ok();
    let stable = model.as_ref().and_then(|model| model.is_stable().ok());
    let until = scenario
        .until
        .unwrap_or_else(|| default_length(&runner, &inputs, model.as_ref().map(Model::poles), stable));
    let grid = runner.grid(until)?;
    let columns = runner.run(&inputs, grid)?;
    if columns.rows() == 0 {
        return Err(Error::invalid(
            "the inputs",
            "they make a signal larger than 1e100 at once; use smaller ones",
        ));
    }

    let times: Vec<_> = (0..columns.rows()).map(|k| rounded(k as f64 * grid.interval, TIME_DIGITS)).collect();
    signals.iter_mut().zip(columns.0).for_each(|(signal, values)| signal.values = values);
    let (mut warnings, parameters) =
        (warnings(&netlist, scenario, stable, &times, grid), diagram.varying(point));
    let outside =
        scenario.at.iter().filter(|own| diagram.range_of(&own.0).is_some_and(|range| !range.contains(own.1)));
    warnings.extend(outside.map(|(name, value)| format!("{name} = {value} lies outside its range")));
    let (time_unit, plants) = (diagram.time_unit, points.len());
    Ok(Simulation { times, time_unit, signals, plant, plants, parameters, stable, warnings })
}

/// The wires that are recorded, in order. Those from outside come first.
pub(super) fn recorded(netlist: &Netlist) -> Vec<usize> {
    [Origin::Outside, Origin::Plant, Origin::Controller]
        .into_iter()
        .flat_map(|at| netlist.signals_of(at))
        .collect()
}

fn blank_signals(diagram: &Diagram, netlist: &Netlist) -> Vec<Signal> {
    let signal = |wire: usize| Signal {
        name: netlist.name(wire).into(),
        values: Vec::new(),
        limits: diagram.limits.iter().find(|limit| limit.0 == netlist.name(wire)).map(|limit| limit.1),
        is_held: netlist.time.is_discrete() && netlist.wires[wire].origin != Origin::Plant,
    };
    recorded(netlist).into_iter().map(signal).collect()
}

/// Checks a scenario, and gives each waveform the place of its signal among those from outside.
fn checked_inputs(netlist: &Netlist, scenario: &Scenario) -> Result<Vec<(usize, Waveform)>> {
    if scenario.until.is_some_and(|until| !(until.is_normal() && until > 0.0)) {
        return Err(Error::invalid("the option `until`", "it must be positive and finite"));
    }
    if scenario.points < 2 {
        return Err(Error::invalid("the option `points`", "it must be at least 2"));
    }
    let names: Vec<_> = netlist.signals_of(Origin::Outside).map(|wire| netlist.name(wire)).collect();
    if names.is_empty() {
        return Err(Error::invalid(
            "the loop",
            "no signal comes from outside, so it stays at rest; add `inputs`",
        ));
    }
    if scenario.inputs.is_empty() {
        let problem = format!(
            "nothing drives the loop; give a step, a ramp or a table for one of {}",
            names.join(", ")
        );
        return Err(Error::invalid("the inputs", problem));
    }
    let placed = |(name, waveform): &(String, Waveform)| {
        let problem = match (names.iter().position(|own| own == name), waveform.fault()) {
            (Some(place), None) => return Ok((place, waveform.clone())),
            (Some(_), Some(fault)) => fault.into(),
            (None, _) if netlist.find(name).is_some() => {
                format!("the loop makes that signal itself; use one of {}", names.join(", "))
            }
            (None, _) => format!("the loop has none of that name; {}", suggest(name, names.iter().copied())),
        };
        Err(Error::invalid(format!("the input {}", quote(name)), problem))
    };
    scenario.inputs.iter().map(placed).collect()
}

fn warnings(
    netlist: &Netlist,
    scenario: &Scenario,
    stable: Option<bool>,
    times: &[f64],
    grid: Grid,
) -> Vec<String> {
    let (mut warnings, end) = (netlist.notes.clone(), times[times.len() - 1]);
    warnings.extend((stable == Some(false)).then(|| "the loop is not stable".into()));
    if times.len() <= grid.count {
        warnings.push(format!("a signal grows past 1e100, so the record ends at {}", short(end)));
    }
    if netlist.has_inner_delay() {
        warnings.push(format!(
            "a delay in a loop inside the plant is taken as a Padé model of order {INNER_PADE}"
        ));
    }
    let is_late = |waveform: &Waveform| waveform.points.first().is_some_and(|first| first.0 > end);
    let late = scenario.inputs.iter().filter(|input| is_late(&input.1));
    warnings.extend(late.map(|(name, _)| {
        format!("an input on {} starts after the record ends at {}", quote(name), short(end))
    }));
    warnings
}
