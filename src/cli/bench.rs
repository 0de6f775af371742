//! `eigenloop bench`

use std::path::{Path, PathBuf};

use super::console::{Console, Exit, fail, print};
use super::flags::{reword, reword_design};
use super::progress::{Watcher, is_interrupted};
use crate::command::invalid;
use crate::command::outputs::extension;
use crate::command::search::Search;
use crate::command::subject::Reading;
use crate::formats::{Argument, Document};
use crate::report::BenchTable;
use crate::{Design, Error, Result};

/// Run synth on each of many plants, and tabulate values and times
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  eigenloop bench models/two_mass.yaml models/quarter_car.yaml --objective h2"
)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// Plant or job files, or folders of YAML and JSON ones
    #[arg(required = true, value_name = "PLANT")]
    plants: Vec<PathBuf>,
    /// Skip plants with more states than this
    #[arg(long, value_name = "N")]
    max_states: Option<usize>,
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args) -> Result<Exit> {
    let files = args.plants.iter().map(|path| files_in(path)).collect::<Result<Vec<_>>>()?.concat();
    let names: Vec<_> =
        files.iter().map(|path| path.file_stem().unwrap_or_default().to_string_lossy()).collect();
    let show = |line: String| if args.json { Ok(()) } else { print(line) };
    let (mut table, mut rows, mut exit) = (BenchTable::new(&names), Vec::new(), Exit::Done);
    show(table.heading())?;
    for (path, name) in files.iter().zip(&names).take_while(|_| !is_interrupted()) {
        let row = Document::object().with("plant", name.as_ref());
        match args.design(path, name) {
            Ok(None) => {}
            Ok(Some((sizes, design))) => {
                exit = exit.max(Exit::answer(design.met));
                show(table.row(name, sizes, &design))?;
                rows.push(summary(row, sizes, &design));
            }
            Err(error) => {
                exit = exit.max(fail(&error));
                show(table.failure(name))?;
                rows.push(row.with("met", false).with("error", reword(&error.to_string())));
            }
        }
    }
    print(if args.json {
        Document::object().with("plants", Document::list(rows)).to_json()
    } else {
        table.total()
    })?;
    Ok(exit)
}

impl Args {
    /// The numbers of states, u and y, and the design; `None` for a plant that is skipped.
    fn design(&self, path: &Path, name: &str) -> Result<Option<([usize; 3], Design)>> {
        let problem = self.reading.subject(&[Argument::File(path.into())], &Console)?;
        let sizes = problem.sizes()?;
        if self.max_states.is_some_and(|most| sizes[0] > most) {
            return Ok(None);
        }
        let design = self.search.synthesis(&problem, &Console)?.run_with(&mut Watcher::new(name))?;
        Ok(Some((sizes, reword_design(design))))
    }
}

fn files_in(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let unreadable =
        |error: std::io::Error| Error::File { path: path.into(), line: None, problem: error.to_string() };
    let mut files: Vec<_> =
        path.read_dir().map_err(unreadable)?.flatten().map(|entry| entry.path()).collect();
    files.retain(|file| file.is_file() && ["yaml", "yml", "json"].contains(&extension(file).as_str()));
    files.sort();
    if files.is_empty() {
        Err(invalid(path.display(), "this folder has no YAML or JSON file"))
    } else {
        Ok(files)
    }
}

fn summary(row: Document, [states, inputs, outputs]: [usize; 3], design: &Design) -> Document {
    row.with("states", states)
        .with("inputs", inputs)
        .with("outputs", outputs)
        .with("met", design.met)
        .with("value", design.value)
        .with("lower_bound", design.lower_bound)
        .with("evidence", design.value.map(|_| design.evidence.name()))
        .with("status", design.status.name())
        .with("warnings", Document::list(&design.warnings))
        .with("evaluations", design.evaluations)
        .with("seconds", design.seconds)
}
