//! `eigenloop sweep`

use std::path::{Path, PathBuf};

use eigenloop::Result;
use eigenloop::formats::{Document, write_design};
use eigenloop::plot::{self, Format};
use eigenloop::report::Report;
use eigenloop::synthesis::{Form, Sweep, Varied};

use crate::console::{Exit, print, warn};
use crate::flags::reword_design;
use crate::inputs::Reading;
use crate::outputs::{Outputs, has_result};
use crate::progress::Watcher;
use crate::search::Search;
use crate::values::{self, List};

const EXAMPLES: &str = "\
Examples:
  eigenloop sweep models/two_mass.yaml --orders 0:2,full --plot orders.svg
  eigenloop sweep models/dc_motor_pi.yaml --requirement 1 --limits 1.1:1.5:3 --designs found";

/// The value against the controller's order, or against the limit of one requirement
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
#[command(group = clap::ArgGroup::new("varied").required(true).args(["orders", "limits"]))]
pub struct Args {
    /// Plant files, or one job file; - is standard input
    #[arg(required = true, value_name = "PLANT")]
    plants: Vec<PathBuf>,
    /// The orders, such as 0:4 or 0,2,full
    #[arg(long, value_name = "LIST", value_parser = values::orders, conflicts_with_all = ["order", "structure"])]
    orders: Option<List<Form>>,
    /// The limits, such as 0.3,0.5 or LOW:HIGH:COUNT
    #[arg(long, value_name = "LIST", value_parser = values::numbers, allow_hyphen_values = true)]
    limits: Option<List<f64>>,
    /// Whose limit, by its name or its number from 1; needed if there are several
    #[arg(long, value_name = "NAME", requires = "limits", conflicts_with = "orders")]
    requirement: Option<String>,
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
    let mut subject = args.reading.subject(&args.plants)?;
    let (synthesis, mut outputs) = (args.search.synthesis(&mut subject)?, Outputs::new(subject.files()));
    args.plot.iter().try_for_each(|path| Format::of(path).and_then(|_| outputs.claim(path)))?;
    args.designs.iter().try_for_each(|folder| Outputs::folder(folder))?;
    let mut sweep = synthesis.sweep(&args.varied(), &mut Watcher::new(subject.name()))?;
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

impl Args {
    fn varied(&self) -> Varied {
        match (&self.orders, &self.limits) {
            (Some(orders), _) => Varied::Order(orders.0.clone()),
            (_, limits) => {
                Varied::Limit(self.requirement.clone(), limits.iter().flat_map(|own| own.0.clone()).collect())
            }
        }
    }
}

fn save(sweep: &Sweep, folder: &Path, outputs: &mut Outputs) -> Result<()> {
    let kind = if sweep.requirement.is_some() { "limit" } else { "order" };
    for (setting, design) in sweep.points.iter().filter(|(_, own)| has_result(own)) {
        let path = folder.join(format!("{kind}-{setting}.yaml"));
        outputs.claim(&path).and_then(|()| write_design(&path, design))?;
    }
    Ok(())
}
