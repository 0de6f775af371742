//! `eigenloop verify`

use std::path::PathBuf;

use super::console::{Console, Exit, print};
use super::flags::reword_all;
use crate::Result;
use crate::command::subject::Reading;
use crate::formats::{self, Argument};
use crate::report::Report;

/// Measure a stored design again and check its certificates
#[derive(clap::Args)]
#[command(after_help = "Example:\n  eigenloop verify models/two_mass.yaml design.yaml")]
pub struct Args {
    /// The plant files or the job that the design was made for; - is standard input
    #[arg(required = true, value_name = "PLANT")]
    plants: Vec<Argument>,
    /// A file that `synth --out` or `synth --json` wrote
    design: PathBuf,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    let (subject, design) =
        (args.reading.subject(&args.plants, &Console)?, formats::read_design(&args.design)?);
    let mut verdict = subject.verify(&design)?;
    reword_all(verdict.checks.iter_mut().map(|check| &mut check.detail));
    if args.json {
        print(formats::Document::from(&verdict).to_json())?;
    } else {
        print(Report::of_verdict(&args.design.display().to_string(), &verdict))?;
    }
    Ok(Exit::answer(verdict.verified))
}
