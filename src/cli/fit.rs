//! `eigenloop fit`

use std::path::PathBuf;

use eigenloop::Result;
use eigenloop::formats::{Content, Document, write_fit};
use eigenloop::lti::{self, FitDelay, FitSettings, FitWeighting, Measurement};
use eigenloop::plot::{self, Format, PlotOptions};
use eigenloop::report::Report;

use crate::console::{Exit, invalid, print, warn};
use crate::inputs::Reading;
use crate::outputs::{Outputs, refuse_export};
use crate::values;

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
    file: PathBuf,
    /// The number of states, the integrators and unstable ones included [default: chosen]
    #[arg(long, value_name = "K")]
    order: Option<usize>,
    /// Add no state once the weighted misfit is below this share [default: 1e-8]
    #[arg(long, value_name = "E", value_parser = values::positive, conflicts_with = "order")]
    tolerance: Option<f64>,
    /// Give the model this delay; with no value, estimate it
    #[arg(long, value_name = "T", value_parser = values::not_negative)]
    delay: Option<Option<f64>>,
    /// Which misfit to minimize: relative counts each frequency alike, and absolute mostly the peaks [default: relative]
    #[arg(long, value_parser = values::choice(FitWeighting::ALL, FitWeighting::name))]
    weighting: Option<FitWeighting>,
    /// Which of a job's measurements, from 1; needed if it has several
    #[arg(long, value_name = "N", value_parser = values::at_least_one)]
    plant: Option<usize>,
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
    let input = args.reading.input(&args.file)?;
    let measurement = args.chosen(&input.content)?;
    args.out.as_deref().map(refuse_export).transpose()?;
    args.plot.as_deref().map(Format::of).transpose()?;
    let mut outputs = Outputs::new(&input.files);
    args.out.iter().chain(&args.plot).try_for_each(|path| outputs.claim(path))?;
    let fit = lti::fit(measurement, &args.settings())?;
    let saved = args.out.iter().try_for_each(|path| write_fit(path, &fit));
    let shown = if args.json {
        let mut fit = fit.clone();
        crate::flags::reword_all(&mut fit.warnings);
        print(Document::from(&fit).to_json())
    } else {
        print(Report::of_fit(&fit))
    };
    warn(&fit.warnings);
    let mut options = PlotOptions::default();
    options.hz = args.hz;
    let drawn = args.plot.iter().try_for_each(|path| plot::fit(&fit, &options)?.save(path));
    Ok(Exit::Done.after([saved, shown, drawn]))
}

impl Args {
    fn chosen<'a>(&self, content: &'a Content) -> Result<&'a Measurement> {
        let all: Vec<_> = match content {
            Content::Measurement(measurement) => vec![measurement],
            Content::Diagram(job) => job.diagram.measurements().collect(),
            _ => Vec::new(),
        };
        let problem = match (self.plant, all.len()) {
            (_, 0) => "it has no measured response; give a table, or a plant with the key `response`".into(),
            (None, 1) => return Ok(all[0]),
            (Some(number), count) if number <= count => return Ok(all[number - 1]),
            (_, 1) => "it has one measurement; drop --plant".into(),
            (_, count) => format!("it has {count} measurements; choose one with --plant, from 1 to {count}"),
        };
        Err(invalid(self.file.display(), problem))
    }

    fn settings(&self) -> FitSettings {
        let mut settings = FitSettings::default();
        settings.order = self.order;
        settings.tolerance = self.tolerance.unwrap_or(settings.tolerance);
        settings.delay =
            self.delay.map_or(FitDelay::None, |given| given.map_or(FitDelay::Estimated, FitDelay::Given));
        settings.weighting = self.weighting.unwrap_or_default();
        settings
    }
}
