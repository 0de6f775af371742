//! `eigenloop convert`

use std::path::PathBuf;

use super::console::{Console, Exit, print, tell, warn};
use super::flags::reword_design;
use crate::command::export::{Export, Options, document, is_written, language};
use crate::command::invalid;
use crate::command::outputs::{Outputs, extension};
use crate::command::subject::Reading;
use crate::export::Recheck;
use crate::formats::{self, Argument, Content};
use crate::lti::Sampling;
use crate::report::Report;
use crate::{Plant, Result};

const EXAMPLES: &str = "\
Examples:
  eigenloop convert plant.mat --out plant.yaml
  eigenloop convert design.yaml --out speed.c --dt 0.001 --precision single --limits -12:12 --plant job.yaml";

/// Write a plant as YAML or JSON, or a design as C, MATLAB or Python
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// A plant, a design or a controller; - is standard input
    #[arg(value_name = "IN")]
    input: Argument,
    /// The file to write: .yaml, .json, .c, .m or .py
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Measure the exported controller again on this plant or job; give it once for each plant
    #[arg(long, value_name = "FILE")]
    plant: Vec<Argument>,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    let Args { input, out, plant, options, reading, .. } = args;
    options.check(language(out))?;
    match (language(out), extension(out).as_str()) {
        (Some(language), _) => {
            let export = Export { options, language, out, recheck_on: plant, reading, audience: &Console };
            args.report(export.write(input)?.as_ref())
        }
        (None, "yaml" | "yml" | "json") => args.rewrite(),
        _ => Err(invalid(out.display(), "its name must end in .yaml, .json, .c, .m or .py")),
    }
}

impl Args {
    fn rewrite(&self) -> Result<Exit> {
        self.options.check_limits(None)?;
        if !self.plant.is_empty() {
            return Err(invalid(
                "--plant",
                "it measures an export again; end the name of --out in .c, .m or .py",
            ));
        }
        let input = self.reading.input(&self.input, &Console)?;
        Outputs::new(&input.files).claim(&self.out)?;
        let refuse = |problem| Err(invalid(&self.input, problem));
        match (&input.content, self.options.dt) {
            (Content::Plant(plant), _) => self.write_plant(plant),
            (Content::Measurement(measurement), None) => formats::Document::from(measurement).save(&self.out),
            (Content::Measurement(_), _) => {
                refuse("a measured response cannot be sampled; `fit` a model to it first")
            }
            (Content::Job(job), _) if job.plants.len() == 1 => self.write_plant(&job.plants[0]),
            (Content::Job(_), _) => refuse("this job has several plants; convert each one's file"),
            (Content::Design(design), None) => {
                formats::write_design(&self.out, &reword_design(design.clone()))
            }
            _ => refuse(
                "a controller is converted or sampled only for export; end the name of --out in .c, .m or .py",
            ),
        }?;
        self.report(None)
    }

    fn write_plant(&self, plant: &Plant) -> Result<()> {
        let Some(seconds) = self.options.dt else { return formats::write_plant(&self.out, plant) };
        if self.options.sampling == Some(Sampling::Tustin) {
            return Err(invalid(
                "--sampling",
                "a plant is always sampled behind a zero-order hold; drop the flag",
            ));
        }
        formats::write_plant(&self.out, &plant.sample(seconds / plant.labels.time_unit.seconds())?)
    }

    fn report(&self, recheck: Option<&Recheck>) -> Result<Exit> {
        let (name, is_written) = (self.out.display().to_string(), is_written(recheck));
        if self.json {
            print(document(&name, recheck).to_json())?;
        } else if let Some(recheck) = recheck {
            print(Report::of_recheck(&name, recheck))?;
        }
        warn(recheck.map_or(&[], |recheck| &recheck.warnings));
        if !is_written {
            tell("note", format!("{name} was not written"));
        }
        Ok(Exit::answer(is_written))
    }
}
