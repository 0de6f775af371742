//! `eigenloop reduce`

use std::path::PathBuf;

use eigenloop::formats::{Document, write_plant};
use eigenloop::lti::{self, ReductionMethod, Target};
use eigenloop::plot::{Figure, Format, controller_hankel, hankel};
use eigenloop::report::Report;
use eigenloop::{Controller, Plant, Result};

use crate::console::{Exit, invalid, print, warn};
use crate::inputs::{Problem, Reading};
use crate::outputs::{Outputs, refuse_export};
use crate::reduce_controller::ControllerFlags;
use crate::values;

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
    file: PathBuf,
    /// The number of states to keep, the unstable ones included
    #[arg(long, value_name = "K")]
    order: Option<usize>,
    /// Keep the fewest states whose bound on the H∞ error is below this
    #[arg(long, value_name = "E", value_parser = values::positive, conflicts_with = "order")]
    tolerance: Option<f64>,
    /// truncate keeps the feedthrough, and residualize the steady gain [default: truncate]
    #[arg(long, value_parser = values::choice(ReductionMethod::ALL, ReductionMethod::name))]
    method: Option<ReductionMethod>,
    /// Drop w and z, and reduce only the plant from u to y
    #[arg(long)]
    control_only: bool,
    /// Which of a job's plants, from 1; needed if it has several
    #[arg(long, value_name = "N", value_parser = values::at_least_one)]
    plant: Option<usize>,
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

pub fn run(args: &Args) -> Result<Exit> {
    args.check_flags()?;
    let mut problem = args.reading.problem(std::slice::from_ref(&args.file))?;
    let controller = problem.controller(args.tuning.controller.as_deref())?;
    args.claim_outputs(&problem)?;
    match controller.zip(args.order) {
        Some((controller, order)) => of_controller(args, &problem, &controller, order),
        None => of_plant(args, &args.chosen_plant(&problem)?),
    }
}

fn of_controller(args: &Args, problem: &Problem, controller: &Controller, order: usize) -> Result<Exit> {
    let reduced = args.tuning.reduce(problem, controller, order)?;
    args.out.iter().try_for_each(|path| crate::synth::save(path, &reduced.design))?;
    let report = Report::of_reduced_controller(&reduced, &problem.job.plants);
    args.show(Document::from(&reduced), report, &reduced.design.warnings)?;
    args.draw(|| controller_hankel(&reduced))?;
    Ok(Exit::answer(reduced.design.met))
}

fn of_plant(args: &Args, plant: &Plant) -> Result<Exit> {
    let Some(target) = args.target() else {
        let values = lti::hankel_values(plant)?;
        args.show(Document::from(&values), Report::of_hankel_values(&values), &values.warnings())?;
        args.draw(|| hankel(&values, None))?;
        return Ok(Exit::Done);
    };
    let reduction = lti::reduce(plant, target, args.method.unwrap_or_default())?;
    args.out.iter().try_for_each(|path| write_plant(path, &reduction.plant))?;
    args.show(Document::from(&reduction), Report::of_reduction(&reduction), &reduction.warnings)?;
    args.draw(|| hankel(&reduction.hankel, Some(reduction.system.order())))?;
    Ok(Exit::Done)
}

impl Args {
    fn target(&self) -> Option<Target> {
        self.order.map(Target::Order).or(self.tolerance.map(Target::Tolerance))
    }

    /// Refuses a flag that would be ignored.
    fn check_flags(&self) -> Result<()> {
        let given = self.out.as_ref().map(|_| "--out").or(self.method.map(|_| "--method"));
        match given.filter(|_| self.target().is_none()) {
            Some(flag) => Err(invalid(flag, "say how far to reduce, with --order or --tolerance")),
            None => Ok(()),
        }
    }

    fn claim_outputs(&self, problem: &Problem) -> Result<()> {
        self.out.as_deref().map(refuse_export).transpose()?;
        self.plot.as_deref().map(Format::of).transpose()?;
        let mut outputs = Outputs::new(&problem.files);
        self.out.iter().chain(&self.plot).try_for_each(|path| outputs.claim(path))
    }

    fn chosen_plant(&self, problem: &Problem) -> Result<Plant> {
        let plants = &problem.job.plants;
        if self.plant.is_none() && plants.len() > 1 {
            let problem = format!("it has {} plants; choose one with --plant", plants.len());
            return Err(invalid(self.file.display(), problem));
        }
        let plant = &plants[problem.index(self.plant.unwrap_or(1))?];
        Ok(if self.control_only { plant.control_part() } else { plant.clone() })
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
