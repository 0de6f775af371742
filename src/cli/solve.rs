//! `eigenloop solve`

use std::path::PathBuf;
use std::time::Instant;

use super::console::{Exit, print, warn};
use super::flags::{reword, reword_all};
use super::progress::Watcher;
use crate::command::solve::Options;
use crate::eigopt::Status;
use crate::report::Report;
use crate::{Result, formats};

/// Solve an LMI, eigenvalue, generalized-eigenvalue or BMI program
#[derive(clap::Args)]
#[command(after_help = "Example:\n  eigenloop solve program.yaml --method centers --tolerance 1e-6")]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// A YAML, JSON or SDPA (.dat-s) file; - is standard input
    program: PathBuf,
    #[command(flatten)]
    options: Options,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Exit> {
    let began = Instant::now();
    let program = formats::read_program(&args.program)?;
    let name = args.program.file_stem().unwrap_or_default().to_string_lossy();
    let mut solution = args.options.solve(program, began, &mut Watcher::new(&name))?;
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
