//! `eigenloop solve`

use std::path::PathBuf;
use std::time::{Duration, Instant};

use eigenloop::eigopt::{self, Algorithm, Observer, Program, Status, Stop};
use eigenloop::report::Report;
use eigenloop::{Result, formats};

use crate::console::{Exit, print, warn};
use crate::descent::DescentFlags;
use crate::flags::{reword, reword_all};
use crate::progress::Watcher;
use crate::values::{self, choice};

const METHODS: &[Algorithm] = {
    use Algorithm::{Centers, Descent, Ellipsoid, Hybrid, Polak, Splp, Sqp};
    &[Hybrid, Centers, Ellipsoid, Descent, Polak, Sqp, Splp]
};

/// Solve an LMI, eigenvalue, generalized-eigenvalue or BMI program
#[derive(clap::Args)]
#[command(after_help = "Example:\n  eigenloop solve program.yaml --method centers --tolerance 1e-6")]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// A YAML, JSON or SDPA (.dat-s) file; - is standard input
    program: PathBuf,
    /// The method [default: the best that fits the program]
    #[arg(long, value_parser = choice(METHODS, Algorithm::name))]
    method: Option<Algorithm>,
    #[command(flatten)]
    descent: DescentFlags,
    /// The relative accuracy to reach [default: 1e-8, or looser for polak]
    #[arg(long, value_name = "T", value_parser = values::positive)]
    tolerance: Option<f64>,
    /// Stop after this many seconds with the best point so far, as Ctrl-C does
    #[arg(long, value_name = "S", value_parser = values::seconds)]
    time_limit: Option<Duration>,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Exit> {
    let began = Instant::now();
    let program = formats::read_program(&args.program)?;
    let name = args.program.file_stem().unwrap_or_default().to_string_lossy();
    let mut stop = Stop::default();
    stop.tolerance = args.tolerance;
    stop.deadline = args.time_limit.map(|limit| began + limit);
    let (method, descent) = (args.method, args.descent.settings(args.method == Some(Algorithm::Descent))?);
    let solver = move |program: &Program, observer: &mut dyn Observer| match descent {
        Some(settings) => eigopt::bmi::minimize(program, &settings, &stop, observer),
        None => eigopt::solve(program, method, &stop, observer),
    };
    let mut solution = match args.time_limit {
        Some(limit) => {
            eigopt::solve_within(program, method, (began, limit), &mut Watcher::new(&name), solver)?
        }
        None => solver(&program, &mut Watcher::new(&name))?,
    };
    reword_all(&mut solution.warnings);
    if args.json {
        print(formats::Document::from(&solution).to_json())?;
    } else {
        print(Report::of_solution(&name, &solution).reworded(reword))?;
    }
    warn(&solution.warnings);
    let is_negative = matches!(solution.status, Status::Infeasible | Status::Unbounded | Status::NotFound);
    Ok(Exit::answer(solution.value.is_some() && !is_negative))
}
