//! `eigenloop fit`

use std::path::PathBuf;

use super::console::{Console, Exit, print, warn};
use crate::command::fit::Options;
use crate::command::outputs::{Outputs, refuse_export};
use crate::command::subject::Reading;
use crate::formats::{Argument, Document, write_fit};
use crate::plot::{self, Format, PlotOptions};
use crate::report::Report;
use crate::{Result, lti};

const EXAMPLES: &str = "\
Examples:
  eigenloop fit models/stage_measured.yaml --delay --out model.yaml --plot fit.svg
  eigenloop fit models/stage_measured.yaml --order 6 --out model.yaml";

/// A state-space model of a measured frequency response, and its misfit
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// A table of a response, a plant file with `response`, or a job on one; - is standard input
    #[arg(value_name = "PLANT")]
    file: Argument,
    #[command(flatten)]
    options: Options,
    /// Save the model as a plant file, in YAML or JSON
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw the model, the data and the misfit, as SVG, PNG or CSV
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// For --plot: draw the frequency axes in Hz
    #[arg(long, requires = "plot")]
    hz: bool,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    let input = args.reading.input(&args.file, &Console)?;
    let measurement = args.options.chosen(&args.file, &input.content)?;
    args.out.as_deref().map(refuse_export).transpose()?;
    args.plot.as_deref().map(Format::of).transpose()?;
    let mut outputs = Outputs::new(&input.files);
    args.out.iter().chain(&args.plot).try_for_each(|path| outputs.claim(path))?;
    let fit = lti::fit(measurement, &args.options.settings())?;
    let saved = args.out.iter().try_for_each(|path| write_fit(path, &fit));
    let shown = if args.json {
        let mut fit = fit.clone();
        super::flags::reword_all(&mut fit.warnings);
        print(Document::from(&fit).to_json())
    } else {
        print(Report::of_fit(&fit))
    };
    warn(&fit.warnings);
    let options = PlotOptions { hz: args.hz, ..PlotOptions::default() };
    let drawn = args.plot.iter().try_for_each(|path| plot::fit(&fit, &options)?.save(path));
    Ok(Exit::Done.after([saved, shown, drawn]))
}
