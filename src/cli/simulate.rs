//! `eigenloop simulate`

use std::path::{Path, PathBuf};

use eigenloop::diagram::{Diagram, Tuned};
use eigenloop::formats::{self, Document, write_atomically};
use eigenloop::simulation::{Scenario, Signal, Simulation, Waveform, simulate};
use eigenloop::{Error, Result};

use crate::console::{Exit, invalid, print, tell, warn};
use crate::inputs::{Problem, Reading, Subject};
use crate::outputs::{Outputs, extension};
use crate::values;

const EXAMPLES: &str = "\
Examples:
  eigenloop simulate job.yaml --controller design.yaml --step r=1 --out step.svg
  eigenloop simulate job.yaml --controller design.yaml --ramp r=10 --step load=0.5@0.2 --until 0.4 --out run.csv
  eigenloop simulate job.yaml --controller design.yaml --inputs profile.csv --signals r,y,u --out run.png";

/// The loop's signals over time, with its limits, as CSV or a figure
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// A job, or one or more plants; - is standard input
    #[arg(required = true, value_name = "JOB")]
    job: Vec<PathBuf>,
    /// A design, a controller or tuned values; a diagram with nothing to tune needs none
    #[arg(long, value_name = "DESIGN")]
    controller: Option<PathBuf>,
    /// The file to write: .csv, .svg or .png
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// A step in an input, at the time 0 or a later one; several add up
    #[arg(long, value_name = "INPUT=SIZE[@TIME]", value_parser = event)]
    step: Vec<Event>,
    /// A ramp in an input, by so much in each unit of time
    #[arg(long, value_name = "INPUT=RATE[@TIME]", value_parser = event)]
    ramp: Vec<Event>,
    /// A table with a column `time` and a column for each input, which is straight between the rows
    #[arg(long, value_name = "FILE.csv")]
    inputs: Option<PathBuf>,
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
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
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

/// A loop, and the files that it was read from.
struct Loop {
    name: String,
    diagram: Diagram,
    tuned: Tuned,
    files: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<Exit> {
    let kind = extension(&args.out);
    if !["csv", "svg", "png"].contains(&kind.as_str()) {
        return Err(invalid(args.out.display(), "its name must end in .csv, .svg or .png"));
    }
    let (name, mut simulation) = match args.reading.subject(&args.job)? {
        Subject::Plants(problem) => args.of_plants(problem)?,
        Subject::Diagram(mut problem) => {
            let tuned = problem.tuned(args.controller.as_deref())?;
            let subject =
                Loop { name: problem.job.name, diagram: problem.job.diagram, tuned, files: problem.files };
            args.simulate(subject, args.plant.map(|number| number - 1))?
        }
    };
    if !args.signals.is_empty() {
        simulation = simulation.select(&args.signals.iter().map(|name| name.trim()).collect::<Vec<_>>())?;
    }
    match kind.as_str() {
        "csv" => write_atomically(&args.out, simulation.csv())?,
        _ => simulation.figure(&name).save(&args.out)?,
    }
    match args.json {
        true => print(document(&args.out, &simulation).to_json())?,
        false => print(&simulation)?,
    }
    if let Some(plant) = simulation.plant_title().filter(|_| args.plant.is_none() && args.at.is_empty()) {
        let flag = if simulation.plants > 1 { "--plant" } else { "--at" };
        tell("note", format!("this is {plant}; {flag} chooses another"));
    }
    warn(&simulation.warnings);
    Ok(Exit::Done)
}

impl Args {
    /// A job with no equations is the diagram of one of its plants under the controller.
    fn of_plants(&self, mut problem: Problem) -> Result<(String, Simulation)> {
        let controller = problem.controller(self.controller.as_deref())?;
        let controller =
            controller.ok_or_else(|| invalid("--controller", "the loop needs one; give a design"))?;
        let (index, plants) = (problem.index(self.plant.unwrap_or(1))?, &problem.job.plants);
        let (labels, diagram) = (&plants[index].labels, Diagram::of_loop(&plants[index], &controller));
        let subject =
            Loop { name: labels.name.clone(), diagram, tuned: Tuned::default(), files: problem.files };
        let (name, mut simulation) = self.simulate(subject, None)?;
        (simulation.plant, simulation.plants, simulation.parameters) =
            (index, plants.len(), labels.parameters.clone());
        Ok((name, simulation))
    }

    fn simulate(&self, mut subject: Loop, plant: Option<usize>) -> Result<(String, Simulation)> {
        subject.files.extend(self.inputs.clone());
        Outputs::new(&subject.files).claim(&self.out)?;
        let mut scenario = Scenario::default();
        (scenario.until, scenario.plant, scenario.points) = (self.until, plant, self.points);
        (scenario.at, scenario.anti_windup) = (self.at.clone(), !self.no_anti_windup);
        scenario
            .inputs
            .extend(self.step.iter().map(|(name, size, time)| (name.clone(), Waveform::step(*size, *time))));
        scenario
            .inputs
            .extend(self.ramp.iter().map(|(name, rate, time)| (name.clone(), Waveform::ramp(*rate, *time))));
        if let Some(path) = &self.inputs {
            let columns = formats::read_signals(path, subject.diagram.unit())?;
            scenario
                .inputs
                .extend(columns.into_iter().map(|(name, points)| (name, Waveform::through(points))));
        }
        let simulation =
            simulate(&subject.diagram, &subject.tuned, &scenario).map_err(|error| self.locate(error))?;
        Ok((subject.name, simulation))
    }

    /// An error about an input that no flag names is one of the table's.
    fn locate(&self, error: Error) -> Error {
        let is_flagged = |what: &str| {
            self.step.iter().chain(&self.ramp).any(|event| what.contains(&format!("`{}`", event.0)))
        };
        match (&error, &self.inputs) {
            (Error::Invalid { what, .. }, Some(path))
                if what.starts_with("the input `") && !is_flagged(what) =>
            {
                invalid(path.display(), error.to_string())
            }
            _ => error,
        }
    }
}

fn document(out: &Path, simulation: &Simulation) -> Document {
    let summary = |signal: &Signal| {
        Document::object()
            .with("min", signal.range().0)
            .with("max", signal.range().1)
            .with("final", signal.values.last().copied())
            .with("saturation", signal.saturation())
    };
    let signals =
        simulation.signals.iter().fold(Document::object(), |all, own| all.with(&own.name, summary(own)));
    let point =
        simulation.parameters.iter().fold(Document::object(), |all, (name, value)| all.with(name, *value));
    Document::object()
        .with("out", out.display().to_string())
        .with("plant", simulation.plant + 1)
        .with("at", point)
        .with("stable", simulation.stable)
        .with("until", simulation.times.last().copied())
        .with("time_unit", simulation.time_unit.symbol())
        .with("rows", simulation.times.len())
        .with("signals", signals)
        .with("warnings", Document::list(&simulation.warnings))
}
