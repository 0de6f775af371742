//! `eigenloop synth`

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::console::{Console, Exit, print, tell, warn};
use super::figures::Figures;
use super::flags::reword_design;
use super::progress::Watcher;
use crate::command::outputs::{Outputs, refuse_export};
use crate::command::page;
use crate::command::search::Search;
use crate::command::subject::{Reading, Subject};
use crate::formats::{self, Argument};
use crate::report::Report;
use crate::{Design, Plant, Result};

const EXAMPLES: &str = "\
Examples:
  eigenloop synth models/two_mass.yaml --out design.yaml --plot figures
  eigenloop synth models/maglev.yaml --order 1 --min-damping 0.5
  eigenloop synth models/dc_motor_pi.yaml --report design.html";

/// Design a controller for a plant, for the worst of several plants, or for a job
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// Plant files, or one job file; - is standard input
    #[arg(required = true, value_name = "PLANT")]
    plants: Vec<Argument>,
    /// Print one JSON object instead of the report
    #[arg(long)]
    json: bool,
    /// Save the design as YAML or JSON
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    figures: Figures,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    let began = Instant::now();
    args.figures.check_flags()?;
    let problem = args.reading.subject(&args.plants, &Console)?;
    let synthesis = args.search.synthesis(&problem, &Console)?.counting_from(began);
    args.claim_outputs(&problem)?;
    let design = reword_design(synthesis.run_with(&mut Watcher::new(problem.name()))?);

    // One output that fails must not cost the others, which hold the result of the search.
    let plants = problem.plants();
    let saved = args.out.as_ref().map_or(Ok(()), |path| save(path, &design));
    let printed = if args.json {
        print(formats::Document::from(&design).to_json())
    } else {
        print(args.report(&design, plants))
    };
    warn(&design.warnings);
    Ok(Exit::answer(design.met).after([saved, printed, args.draw(&design, plants)]))
}

/// A search that found nothing leaves an older design alone.
pub fn save(path: &Path, design: &Design) -> Result<()> {
    if !design.has_result() && path.is_file() {
        tell("note", format!("{} is left as it was, since no controller was found", path.display()));
        return Ok(());
    }
    formats::write_design(path, design)
}

impl Args {
    fn report(&self, design: &Design, plants: &[Plant]) -> Report {
        page::report(design, plants, self.search.has_time_limit())
    }

    fn claim_outputs(&self, problem: &Subject) -> Result<()> {
        let mut outputs = Outputs::new(problem.files()).sparing(self.search.start.as_ref());
        self.out.iter().try_for_each(|path| refuse_export(path))?;
        self.figures.claim(&mut outputs, problem.goals().len())?;
        self.out.iter().try_for_each(|path| outputs.claim(path))
    }

    fn draw(&self, design: &Design, plants: &[Plant]) -> Result<()> {
        self.figures.write(design, plants, || self.report(design, plants))
    }
}
