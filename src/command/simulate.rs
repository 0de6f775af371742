//! `simulate`: a loop's signals over time.

use super::subject::{Problem, Subject};
use super::{Audience, invalid, values};
use crate::diagram::{Diagram, Tuned};
use crate::formats::{Argument, Document, parameter_values};
use crate::simulation::{Scenario, Signal, Simulation, Waveform, simulate};
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Options {
    /// A step in an input, at the time 0 or a later one; several add up
    #[arg(long, value_name = "INPUT=SIZE[@TIME]", value_parser = event)]
    step: Vec<Event>,
    /// A ramp in an input, by so much in each unit of time
    #[arg(long, value_name = "INPUT=RATE[@TIME]", value_parser = event)]
    ramp: Vec<Event>,
    /// A table with a column `time` and a column for each input, which is straight between the rows
    #[arg(long, value_name = "FILE.csv")]
    pub inputs: Option<Argument>,
    /// When to stop, in the job's time_unit [default: at the table's end, or after the loop has settled]
    #[arg(long, value_name = "T", value_parser = values::positive)]
    until: Option<f64>,
    /// Which of several plants, from 1 [default: the middle one of a diagram, or else the first]
    #[arg(long, value_name = "N", value_parser = values::at_least_one)]
    plant: Option<usize>,
    /// Values for parameters that have ranges [default: the nominal ones]
    #[arg(long, value_name = "NAME=VALUE,...", value_delimiter = ',', value_parser = assignment)]
    at: Vec<(String, f64)>,
    /// Only these signals [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    signals: Vec<String>,
    /// How many times to record of a continuous loop; a sampled one is recorded at its samples
    #[arg(long, value_name = "N", default_value_t = Scenario::default().points)]
    points: usize,
    /// Clip the limited signals, and let the states run on
    #[arg(long)]
    no_anti_windup: bool,
}

/// An input's name, a size and a time.
type Event = (String, f64, f64);

fn event(text: &str) -> Result<Event, String> {
    let form = "write it as INPUT=NUMBER or INPUT=NUMBER@TIME, such as r=1 or r=1@0.2";
    let (name, rest) = text.split_once('=').ok_or(form)?;
    let (size, time) = rest.split_once('@').unwrap_or((rest, "0"));
    let time = values::not_negative(time).map_err(|problem| format!("the time after @: {problem}"))?;
    Ok((name.trim().into(), values::number(size)?, time))
}

fn assignment(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=NUMBER, such as J=1.6")?;
    Ok((name.trim().into(), values::number(value)?))
}

impl Options {
    /// The loop's name, and its signals.
    pub fn simulate(
        &self,
        subject: Subject,
        controller: Option<&Argument>,
        audience: &dyn Audience,
    ) -> Result<(String, Simulation)> {
        let (name, mut simulation) = match subject {
            Subject::Plants(problem) => self.of_plants(problem, controller, audience)?,
            Subject::Diagram(problem) => {
                let (tuned, plant) = (problem.tuned(controller)?, self.plant.map(|number| number - 1));
                (problem.job.name, self.of_loop(&problem.job.diagram, &tuned, plant)?)
            }
        };
        if !self.signals.is_empty() {
            simulation =
                simulation.select(&self.signals.iter().map(|name| name.trim()).collect::<Vec<_>>())?;
        }
        if let Some(plant) = simulation.plant_title().filter(|_| self.plant.is_none() && self.at.is_empty()) {
            let option = if simulation.plants > 1 { "the option `plant`" } else { "the option `at`" };
            audience.note(&format!("this is {plant}; {option} chooses another"));
        }
        Ok((name, simulation))
    }

    /// A job with no equations is the diagram of one of its plants under the controller.
    fn of_plants(
        &self,
        problem: Problem,
        controller: Option<&Argument>,
        audience: &dyn Audience,
    ) -> Result<(String, Simulation)> {
        let controller = problem.controller(controller, audience)?;
        let controller = controller
            .ok_or_else(|| invalid("the option `controller`", "the loop needs one; give a design"))?;
        let (index, plants) = (problem.index(self.plant.unwrap_or(1))?, &problem.job.plants);
        let (labels, diagram) = (&plants[index].labels, Diagram::of_loop(&plants[index], &controller));
        let mut simulation = self.of_loop(&diagram, &Tuned::default(), None)?;
        (simulation.plant, simulation.plants, simulation.parameters) =
            (index, plants.len(), labels.parameters.clone());
        Ok((labels.name.clone(), simulation))
    }

    fn of_loop(&self, diagram: &Diagram, tuned: &Tuned, plant: Option<usize>) -> Result<Simulation> {
        let steps = self.step.iter().map(|(name, size, time)| (name.clone(), Waveform::step(*size, *time)));
        let ramps = self.ramp.iter().map(|(name, rate, time)| (name.clone(), Waveform::ramp(*rate, *time)));
        let columns = self.inputs.as_ref().map(|table| table.signals(diagram.unit())).transpose()?;
        let columns = columns.into_iter().flatten().map(|(name, points)| (name, Waveform::through(points)));
        let scenario = Scenario {
            inputs: steps.chain(ramps).chain(columns).collect(),
            until: self.until,
            plant,
            at: self.at.clone(),
            anti_windup: !self.no_anti_windup,
            points: self.points,
        };
        simulate(diagram, tuned, &scenario).map_err(|error| self.locate(error))
    }

    /// An error about an input that no step or ramp names is one of the table's.
    fn locate(&self, error: Error) -> Error {
        let is_flagged = |what: &str| {
            self.step.iter().chain(&self.ramp).any(|event| what.contains(&format!("`{}`", event.0)))
        };
        match (&error, &self.inputs) {
            (Error::Invalid { what, .. }, Some(table))
                if what.starts_with("the input `") && !is_flagged(what) =>
            {
                invalid(table, error.to_string())
            }
            _ => error,
        }
    }
}

pub fn document(simulation: &Simulation) -> Document {
    let summary = |signal: &Signal| {
        Document::object()
            .with("min", signal.range().0)
            .with("max", signal.range().1)
            .with("final", signal.values.last().copied())
            .with("saturation", signal.saturation())
    };
    let signals =
        simulation.signals.iter().fold(Document::object(), |all, own| all.with(&own.name, summary(own)));
    Document::object()
        .with("plant", simulation.plant + 1)
        .with("at", parameter_values(&simulation.parameters))
        .with("stable", simulation.stable)
        .with("until", simulation.times.last().copied())
        .with("time_unit", simulation.time_unit.symbol())
        .with("rows", simulation.times.len())
        .with("signals", signals)
        .with("warnings", Document::list(&simulation.warnings))
}
