//! `eigenloop verify`

use std::path::PathBuf;

use eigenloop::report::Report;
use eigenloop::{Result, formats, synthesis};

use crate::console::{Exit, print};
use crate::flags::reword_all;
use crate::inputs::{Reading, Subject};

/// Measure a stored design again and check its certificates
#[derive(clap::Args)]
#[command(after_help = "Example:\n  eigenloop verify models/two_mass.yaml design.yaml")]
pub struct Args {
    /// The plant files or the job that the design was made for; - is standard input
    #[arg(required = true, value_name = "PLANT")]
    plants: Vec<PathBuf>,
    /// A file that `synth --out` or `synth --json` wrote
    design: PathBuf,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    let (subject, design) = (args.reading.subject(&args.plants)?, formats::read_design(&args.design)?);
    subject.check_goals()?;
    let mut verdict = match subject {
        Subject::Plants(problem) => synthesis::verify(&problem.job, &design)?,
        Subject::Diagram(problem) => problem.job.verify(&design)?,
    };
    reword_all(verdict.checks.iter_mut().map(|check| &mut check.detail));
    if args.json {
        print(formats::Document::from(&verdict).to_json())?;
    } else {
        print(Report::of_verdict(&args.design.display().to_string(), &verdict))?;
    }
    Ok(Exit::answer(verdict.verified))
}
