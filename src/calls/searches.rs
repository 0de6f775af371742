//! The calls that search: for a design, for a row of designs, and for a program's optimum.

use std::time::Instant;

use super::Monitor;
use super::answer::{designed, shown};
use super::keywords::{Keywords, fault};
use super::wording::reworded;
use crate::command::search::Search;
use crate::command::subject::Subject;
use crate::command::{solve, sweep};
use crate::formats::{Argument, Document};
use crate::formulation::reciprocal_conditions;
use crate::report::Report;
use crate::{Design, Objective, Result, Synthesis, plot};

/// `name` is the keyword of the plant or the job.
pub fn synth(keywords: &mut Keywords, name: &str, monitor: &Monitor) -> Result<Document> {
    let (began, (subject, sources)) = (Instant::now(), keywords.subject_and_sources(name)?);
    let files = Document::list(subject.files().iter().map(|path| Argument::File(path.clone()).to_values()));
    let design = design(keywords, &subject, began, monitor)?;
    Ok(designed(&design, subject.plants())
        .with("files", files)
        .with_some("job", subject.is_job().then(|| sources[0].to_values())))
}

pub fn standard(keywords: &mut Keywords, monitor: &Monitor) -> Result<Document> {
    let subject = keywords.subject("P")?;
    if !matches!(subject.plants(), [plant] if plant.pade().is_none()) {
        return Err(fault("P", "it must be one model with no delay; `tune` and `synth` take any other"));
    }
    let (design, plants) = (design(keywords, &subject, Instant::now(), monitor)?, subject.plants());
    let answer = designed(&design, plants);
    let Some(controller) = design.controller() else { return Ok(answer) };
    let answer = answer.with("closed_loop", &plants[0].close(controller)?);
    let conditions = || reciprocal_conditions(&plants[0].dense(), design.value());
    Ok(answer.with_some(
        "rcond",
        (design.objective == Some(Objective::Hinf)).then(|| Document::from(&conditions()[..])),
    ))
}

/// A time limit counts from `began`.
fn design(keywords: &mut Keywords, subject: &Subject, began: Instant, monitor: &Monitor) -> Result<Design> {
    let (start, search) = (keywords.start(subject), keywords.options()?);
    let synthesis = monitor.watching(synthesis(keywords, search, start, subject)?);
    synthesis.counting_from(began).run_with(&mut monitor.clone())
}

fn synthesis(
    keywords: &Keywords,
    mut search: Search,
    start: Option<Argument>,
    subject: &Subject,
) -> Result<Synthesis> {
    keywords.finish()?;
    search.start = start;
    search.synthesis(subject, &keywords.notes)
}

/// They are parsed together, since some of them exclude each other.
#[derive(clap::Args)]
struct Sweep {
    #[command(flatten)]
    options: sweep::Options,
    #[command(flatten)]
    search: Search,
}

pub fn sweep(keywords: &mut Keywords, monitor: &Monitor) -> Result<Document> {
    let subject = keywords.subject("plant")?;
    let start = keywords.start(&subject);
    let Sweep { options, search } = keywords.options()?;
    let synthesis = monitor.watching(synthesis(keywords, search, start, &subject)?);
    let sweep = synthesis.sweep(&options.varied(), &mut monitor.clone())?;
    Ok(shown(&sweep, &[Report::of_sweep(&sweep)], &[], Some(plot::sweep(&sweep)))?
        .with("designs", Document::list(sweep.points.iter().map(|(_, design)| reworded(design))))
        .with("plants", Document::list(subject.plants())))
}

pub fn solve(keywords: &mut Keywords, monitor: &Monitor) -> Result<Document> {
    let (began, source) = (Instant::now(), Argument::new("program", keywords.required("program")?));
    let options: solve::Options = keywords.options()?;
    keywords.finish()?;
    let solution = options.solve(source.program()?, began, &mut monitor.clone())?;
    let name = source
        .path()
        .and_then(|path| path.file_stem())
        .map_or("program".into(), |stem| stem.to_string_lossy());
    shown(&solution, &[Report::of_solution(&name, &solution)], &solution.warnings, None)
}
