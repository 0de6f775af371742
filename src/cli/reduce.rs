//! `eigenloop reduce`

use std::path::PathBuf;

use super::console::{Console, Exit, print, warn};
use super::flags::reword_design;
use super::progress::Watcher;
use crate::command::invalid;
use crate::command::outputs::{Outputs, refuse_export};
use crate::command::reduce::{Options, Reduced};
use crate::command::reduce_controller::Retuning;
use crate::command::subject::{Problem, Reading};
use crate::formats::{Argument, Document, write_plant};
use crate::plot::{Figure, Format, controller_hankel};
use crate::report::Report;
use crate::{Controller, Result};

const EXAMPLES: &str = "\
Examples:
  eigenloop reduce models/heated_rod.yaml --plot hankel.svg
  eigenloop reduce models/heated_rod.yaml --order 4 --out small.yaml
  eigenloop reduce models/heated_rod.yaml --tolerance 0.001 --method residualize --out small.yaml";

/// A plant with fewer states, its error and the bound on it; or a controller with fewer states
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// A plant file or a job; - is standard input
    #[arg(value_name = "PLANT")]
    file: Argument,
    #[command(flatten)]
    options: Options,
    /// Save the reduced plant or the new design, as YAML or JSON
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw the Hankel singular values, as SVG, PNG or CSV
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    tuning: ControllerFlags,
    #[command(flatten)]
    reading: Reading,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Controller")]
#[command(mut_group("Retuning", |group| group.requires("controller")))]
struct ControllerFlags {
    /// Reduce this controller inside its loop, instead of the plant, and tune it again
    #[arg(long, value_name = "DESIGN", requires = "order")]
    #[arg(conflicts_with_all = ["tolerance", "method", "control_only", "plant"])]
    controller: Option<Argument>,
    #[command(flatten)]
    effort: Retuning,
}

pub fn run(args: &Args) -> Result<Exit> {
    args.options.check()?;
    if args.out.is_some() && args.options.target().is_none() {
        return Err(invalid("--out", "say how far to reduce, with --order or --tolerance"));
    }
    let problem = args.reading.problem(std::slice::from_ref(&args.file), &Console)?;
    let controller = problem.controller(args.tuning.controller.as_ref(), &Console)?;
    args.claim_outputs(&problem)?;
    match controller.zip(args.options.order) {
        Some((controller, order)) => of_controller(args, &problem, &controller, order),
        None => of_plant(args, &args.options.reduce(&args.file, &problem)?),
    }
}

fn of_controller(args: &Args, problem: &Problem, controller: &Controller, order: usize) -> Result<Exit> {
    let synthesis = args.tuning.effort.synthesis(problem, args.tuning.controller.as_ref());
    let mut reduced = synthesis.reduce(controller, order, &mut Watcher::new(&problem.job.name))?;
    reduced.design = reword_design(reduced.design);
    args.out.iter().try_for_each(|path| super::synth::save(path, &reduced.design))?;
    let report = Report::of_reduced_controller(&reduced, &problem.job.plants);
    args.show(Document::from(&reduced), report, &reduced.design.warnings)?;
    args.draw(|| controller_hankel(&reduced))?;
    Ok(Exit::answer(reduced.design.met))
}

fn of_plant(args: &Args, reduced: &Reduced) -> Result<Exit> {
    args.out.iter().zip(reduced.plant()).try_for_each(|(path, plant)| write_plant(path, plant))?;
    args.show(reduced.document(), reduced.report(), &reduced.warnings())?;
    args.draw(|| reduced.figure())?;
    Ok(Exit::Done)
}

impl Args {
    fn claim_outputs(&self, problem: &Problem) -> Result<()> {
        self.out.as_deref().map(refuse_export).transpose()?;
        self.plot.as_deref().map(Format::of).transpose()?;
        let mut outputs = Outputs::new(&problem.files).sparing(self.tuning.controller.as_ref());
        self.out.iter().chain(&self.plot).try_for_each(|path| outputs.claim(path))
    }

    fn show(&self, document: Document, report: Report, warnings: &[String]) -> Result<()> {
        if self.json { print(document.to_json()) } else { print(report) }?;
        warn(warnings);
        Ok(())
    }

    fn draw(&self, figure: impl FnOnce() -> Figure) -> Result<()> {
        self.plot.as_ref().map_or(Ok(()), |path| figure().save(path))
    }
}
