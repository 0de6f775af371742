//! `eigenloop plot`

use std::path::PathBuf;

use eigenloop::Result;
use eigenloop::plot::{Format, LoopPlots};

use crate::console::{Exit, invalid};
use crate::inputs::Reading;
use crate::outputs::Outputs;
use crate::values;

const EXAMPLES: &str = "\
Examples:
  eigenloop plot bode models/dc_motor.yaml --out bode.svg
  eigenloop plot sigma models/two_mass.yaml --controller design.yaml --out sigma.png";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Kind {
    Poles,
    Bode,
    Sigma,
    Step,
    Nyquist,
    Sensitivity,
    Pseudospectra,
    Mu,
}

/// Draw a plant or its closed loop
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// What to draw
    kind: Kind,
    /// A plant file, several of them, or a job; - is standard input
    #[arg(required = true, value_name = "PLANT")]
    plants: Vec<PathBuf>,
    /// The figure as .svg or .png, or its numbers as .csv
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Close the loop with this design or controller
    #[arg(long, value_name = "DESIGN")]
    controller: Option<PathBuf>,
    /// Draw only this one of several plants, from 1
    #[arg(long, value_name = "N", value_parser = values::at_least_one)]
    plant: Option<usize>,
    /// For bode, step and nyquist: the inputs to draw, by number or name [default: the first four]
    #[arg(long, value_name = "SIGNAL,...", value_delimiter = ',')]
    from: Vec<String>,
    /// For bode and step: the outputs to draw, by number or name [default: the first four]
    #[arg(long, value_name = "SIGNAL,...", value_delimiter = ',')]
    to: Vec<String>,
    /// For pseudospectra: the sizes of the perturbations of A [default: from the poles' spread]
    #[arg(long, value_name = "E,E,...", value_delimiter = ',', value_parser = values::positive)]
    epsilon: Vec<f64>,
    /// For mu: the complex blocks of Δ, each as N or ROWSxCOLUMNS [default: 1 for each input]
    #[arg(long, value_name = "SIZE,...", value_delimiter = ',', value_parser = values::block)]
    blocks: Vec<(usize, usize)>,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    Format::of(&args.out)?;
    if !(args.epsilon.is_empty() || args.kind == Kind::Pseudospectra) {
        return Err(invalid("--epsilon", "only `plot pseudospectra` takes it"));
    }
    if !(args.blocks.is_empty() || args.kind == Kind::Mu) {
        return Err(invalid("--blocks", "only `plot mu` takes it"));
    }
    if !(args.from.is_empty() && args.to.is_empty()
        || matches!(args.kind, Kind::Bode | Kind::Step | Kind::Nyquist))
    {
        return Err(invalid("--from and --to", "only bode, step and nyquist plots take them"));
    }
    let mut problem = args.reading.problem(&args.plants)?;
    let controller = problem.controller(args.controller.as_deref())?;
    Outputs::new(&problem.files).claim(&args.out)?;

    let mut plots = LoopPlots::new(&problem.job.plants, controller.as_ref())?.name(&problem.job.name);
    if let Some(design) = problem.score(controller.as_ref().filter(|_| args.kind == Kind::Sensitivity))? {
        plots = plots.goals(&design.goals);
    }
    if let Some(number) = args.plant {
        plots = plots.only(problem.index(number)?);
    }
    let plots = plots.signals(&args.from, &args.to);
    let figure = match args.kind {
        Kind::Poles => plots.poles(),
        Kind::Bode => plots.bode(),
        Kind::Sigma => plots.sigma(),
        Kind::Step => plots.step(),
        Kind::Nyquist => plots.nyquist(),
        Kind::Sensitivity => plots.sensitivity(),
        Kind::Pseudospectra => plots.pseudospectra(&args.epsilon),
        Kind::Mu => plots.mu(&args.blocks),
    };
    figure?.save(&args.out).map(|()| Exit::Done)
}
