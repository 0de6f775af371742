//! `eigenloop analyze`

use std::path::PathBuf;

use eigenloop::eigopt::Stop;
use eigenloop::lti::{Measurement, Model, MuBlock};
use eigenloop::report::Report;
use eigenloop::synthesis::{mixed_mu, switching};
use eigenloop::{Design, Result, formats, lti};

use crate::console::{Exit, invalid, print, warn};
use crate::figures::Figures;
use crate::flags::{reword, reword_design};
use crate::inputs::{DiagramProblem, Problem, Reading, Subject, plant_index};
use crate::outputs::Outputs;
use crate::progress::Watcher;
use crate::values;

const EXAMPLES: &str = "\
Examples:
  eigenloop analyze models/dc_motor.yaml --frequencies 1,10,100
  eigenloop analyze models/two_mass.yaml --controller design.yaml
  eigenloop analyze models/soft_spring.yaml models/stiff_spring.yaml --switching
  eigenloop analyze models/uncertain_spring.yaml --mu --blocks r,r";

/// Poles, zeros, damping, norms and margins, of the open or the closed loop
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// A plant file, several of them, or a job; - is standard input
    #[arg(required = true, value_name = "PLANT")]
    plants: Vec<PathBuf>,
    /// Close the loop with this design or controller, and score it against a job's goals
    #[arg(long, value_name = "DESIGN")]
    controller: Option<PathBuf>,
    /// Add the magnitude and phase at these frequencies, for one input and one output
    #[arg(long, value_name = "W,W,...", value_delimiter = ',', value_parser = values::not_negative)]
    frequencies: Vec<f64>,
    /// Which of several plants, from 1 [default: the worst under the controller, or else the first]
    #[arg(long, value_name = "N", value_parser = values::at_least_one)]
    plant: Option<usize>,
    /// Add the best rate that a quadratic Lyapunov function proves when the plants switch arbitrarily
    #[arg(long)]
    switching: bool,
    /// Add bounds on the structured singular value over frequency, for a Δ from the outputs to the inputs
    #[arg(long)]
    mu: bool,
    /// For --mu: the blocks of Δ: N or ROWSxCOLUMNS if full and complex, rN or cN for a real or complex scalar repeated N times [default: 1 for each input]
    #[arg(long, value_name = "BLOCK,...", value_delimiter = ',', value_parser = values::block, requires = "mu")]
    blocks: Vec<MuBlock>,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    figures: Figures,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    args.figures.check_flags()?;
    match args.reading.subject(&args.plants)? {
        Subject::Plants(problem) => of_plants(args, problem),
        Subject::Diagram(problem) => {
            match problem.job.plain_measurements().filter(|_| args.controller.is_none()) {
                Some(plants) => of_measurements(args, &plants),
                None => of_diagram(args, problem),
            }
        }
    }
}

fn of_measurements(args: &Args, plants: &[&Measurement]) -> Result<Exit> {
    if args.mu || args.switching || args.figures.are_wanted() {
        let flags = "--mu, --switching, --plot and --report";
        return Err(invalid(
            flags,
            "a measured plant with no controller takes none of them; use `plot`, or `fit` a model",
        ));
    }
    let plant = plants[plant_index(args.plant.unwrap_or(1), plants.len())?];
    let analysis = plant.analyze(&args.frequencies)?;
    match args.json {
        true => print(formats::Document::from(&analysis).to_json())?,
        false => print(Report::of_analysis(&analysis, &plant.labels))?,
    }
    Ok(Exit::Done)
}

fn of_diagram(args: &Args, mut problem: DiagramProblem) -> Result<Exit> {
    if args.mu || args.switching || args.plant.is_some() || !args.frequencies.is_empty() {
        let flags = "--mu, --switching, --plant and --frequencies";
        return Err(invalid(
            flags,
            "a diagram is measured by its goals; `plot bode` gives the numbers of any map",
        ));
    }
    let tuned = problem.tuned(args.controller.as_deref())?;
    args.figures.claim(&mut Outputs::new(&problem.files), problem.job.goals.len())?;
    let design = reword_design(problem.job.score(&tuned)?);
    match args.json {
        true => print(formats::score_document(&design).to_json())?,
        false => print(Report::of_design(&design, &[], None))?,
    }
    warn(&design.warnings);
    args.figures.write(&design, &[], || Report::of_design(&design, &[], None))?;
    Ok(Exit::Done)
}

fn of_plants(args: &Args, mut problem: Problem) -> Result<Exit> {
    let controller = problem.controller(args.controller.as_deref())?;
    if args.figures.are_wanted() && !(problem.is_job && controller.is_some()) {
        let cure = "they show a controller against a job's goals; give a job and --controller, or use `plot`";
        return Err(invalid("--plot and --report", cure));
    }
    args.figures.claim(&mut Outputs::new(&problem.files), problem.job.goals.len())?;
    let scored = problem.score(controller.as_ref())?;
    let worst = scored.as_ref().map_or(0, Design::worst_plant);
    let plant = &problem.job.plants[args.plant.map_or(Ok(worst), |number| problem.index(number))?];
    let analysis = lti::analyze(plant, controller.as_ref(), &args.frequencies)?;
    let sweep = || match &controller {
        Some(controller) => mixed_mu(&Model::closed(&plant.pade_for(controller)?, controller)?, &args.blocks),
        None => mixed_mu(&Model::open(plant)?, &args.blocks),
    };
    let mu = args.mu.then(sweep).transpose()?;
    let search = || {
        switching(&problem.job.plants, controller.as_ref(), &Stop::default(), &mut Watcher::new("switching"))
    };
    let switching = args.switching.then(search).transpose()?;
    if args.json {
        let document = formats::analysis_document(&analysis, scored.as_ref());
        print(document.with_some("mu", mu.as_ref()).with_some("switching", switching.as_ref()).to_json())?;
    } else {
        if let Some(design) = &scored {
            print(Report::of_design(design, &problem.job.plants, None))?;
        }
        if scored.is_none() || args.plant.is_some() || !args.frequencies.is_empty() {
            print(Report::of_analysis(&analysis, &plant.labels))?;
        }
        let robustness = mu.iter().map(|mu| Report::of_mu(mu, &analysis));
        for report in robustness.chain(switching.iter().map(Report::of_switching)) {
            print(format!("\n{}", report.reworded(reword)))?;
        }
    }
    warn(scored.as_ref().map_or(&[], |design| &design.warnings));
    if let Some(design) = &scored {
        let plants = &problem.job.plants;
        args.figures.write(design, plants, || Report::of_design(design, plants, None))?;
    }
    Ok(Exit::Done)
}
