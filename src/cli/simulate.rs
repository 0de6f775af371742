//! `eigenloop simulate`

use std::path::PathBuf;

use super::console::{Console, Exit, print, warn};
use crate::Result;
use crate::command::invalid;
use crate::command::outputs::{Outputs, extension};
use crate::command::simulate::{Options, document};
use crate::command::subject::Reading;
use crate::formats::{Argument, Document, write_atomically};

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
    job: Vec<Argument>,
    /// A design, a controller or tuned values; a diagram with nothing to tune needs none
    #[arg(long, value_name = "DESIGN")]
    controller: Option<Argument>,
    /// The file to write: .csv, .svg or .png
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    options: Options,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    let kind = extension(&args.out);
    if !["csv", "svg", "png"].contains(&kind.as_str()) {
        return Err(invalid(args.out.display(), "its name must end in .csv, .svg or .png"));
    }
    let subject = args.reading.subject(&args.job, &Console)?;
    let (controller, inputs) = (args.controller.as_ref(), args.options.inputs.as_ref());
    Outputs::new(subject.files()).sparing(controller).sparing(inputs).claim(&args.out)?;
    let (name, simulation) = args.options.simulate(subject, controller, &Console)?;
    match kind.as_str() {
        "csv" => write_atomically(&args.out, simulation.csv())?,
        _ => simulation.figure(&name).save(&args.out)?,
    }
    let out = Document::object().with("out", args.out.display().to_string());
    match args.json {
        true => print(out.with_all(document(&simulation)).to_json())?,
        false => print(&simulation)?,
    }
    warn(&simulation.warnings);
    Ok(Exit::Done)
}
