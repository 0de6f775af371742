//! `eigenloop sweep`

use std::path::{Path, PathBuf};

use super::console::{Console, Exit, print, warn};
use super::flags::reword_design;
use super::progress::Watcher;
use crate::Result;
use crate::command::outputs::Outputs;
use crate::command::search::Search;
use crate::command::subject::Reading;
use crate::command::sweep::Options;
use crate::formats::{Argument, Document, write_design};
use crate::plot::{self, Format};
use crate::report::Report;
use crate::synthesis::Sweep;

const EXAMPLES: &str = "\
Examples:
  eigenloop sweep models/two_mass.yaml --orders 0:2,full --plot orders.svg
  eigenloop sweep models/dc_motor_pi.yaml --requirement 1 --limits 1.1:1.5:3 --designs found";

/// The value against the controller's order, or against the limit of one requirement
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// Plant files, or one job file; - is standard input
    #[arg(required = true, value_name = "PLANT")]
    plants: Vec<Argument>,
    #[command(flatten)]
    options: Options,
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
    /// Draw the values, as SVG, PNG or CSV
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Save each design in this folder, as order-2.yaml or limit-0.5.yaml
    #[arg(long, value_name = "DIR")]
    designs: Option<PathBuf>,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    let subject = args.reading.subject(&args.plants, &Console)?;
    let synthesis = args.search.synthesis(&subject, &Console)?;
    let mut outputs = Outputs::new(subject.files()).sparing(args.search.start.as_ref());
    args.plot.iter().try_for_each(|path| Format::of(path).and_then(|_| outputs.claim(path)))?;
    args.designs.iter().try_for_each(|folder| Outputs::folder(folder))?;
    let mut sweep = synthesis.sweep(&args.options.varied(), &mut Watcher::new(subject.name()))?;
    sweep.points =
        sweep.points.into_iter().map(|(setting, design)| (setting, reword_design(design))).collect();

    // One output that fails must not cost the others.
    let saved = args.designs.as_ref().map_or(Ok(()), |folder| save(&sweep, folder, &mut outputs));
    let printed =
        if args.json { print(Document::from(&sweep).to_json()) } else { print(Report::of_sweep(&sweep)) };
    for (setting, design) in &sweep.points {
        warn(&Vec::from_iter(design.warnings.iter().map(|warning| format!("at {setting}: {warning}"))));
    }
    let drawn = args.plot.as_ref().map_or(Ok(()), |path| plot::sweep(&sweep).save(path));
    let answer = Exit::answer(sweep.points.iter().any(|(_, design)| design.met));
    Ok(answer.after([saved, printed, drawn]))
}

fn save(sweep: &Sweep, folder: &Path, outputs: &mut Outputs) -> Result<()> {
    let kind = if sweep.requirement.is_some() { "limit" } else { "order" };
    for (setting, design) in sweep.points.iter().filter(|(_, own)| own.has_result()) {
        let path = folder.join(format!("{kind}-{setting}.yaml"));
        outputs.claim(&path).and_then(|()| write_design(&path, design))?;
    }
    Ok(())
}
