//! The calls that search: for a design, for a row of designs, and for a program's optimum.

use std::slice::from_ref;
use std::time::Instant;

use super::Monitor;
use super::answer::{designed, shown};
use super::keywords::{Keywords, fault};
use super::wording::reworded;
use crate::command::search::Search;
use crate::command::subject::Subject;
use crate::command::{solve, sweep};
use crate::formats::{Argument, Document};
use crate::formulation::{Norm, Standard, reciprocal_conditions};
use crate::lti::channel::realize;
use crate::report::Report;
use crate::{Breakdown, Design, Plant, Result, Synthesis, plot};

pub fn synth(keywords: &mut Keywords, monitor: &Monitor) -> Result<Document> {
    design(keywords, "plant", monitor).map(|(design, subject)| designed(&design, subject.plants()))
}

pub fn tune(keywords: &mut Keywords, monitor: &Monitor) -> Result<Document> {
    design(keywords, "job", monitor).map(|(design, subject)| designed(&design, subject.plants()))
}

pub fn standard(keywords: &mut Keywords, monitor: &Monitor) -> Result<Document> {
    let name = keywords.text("name")?;
    let (design, subject) = design(keywords, &name, monitor)?;
    let [plant] = subject.plants() else { return Err(fault(&name, "it must be one model")) };
    Ok(designed(&design, from_ref(plant)).with_all(first_loop(&design, plant, &name)?.into()))
}

/// The weighted loop of the first goal, and the condition of its standard problem.
fn first_loop(design: &Design, plant: &Plant, name: &str) -> Result<Option<Document>> {
    let Some((controller, outcome)) = design.controller().zip(design.goals.first()) else { return Ok(None) };
    let metric = outcome.goal.measure.metric();
    let Some(channel) = metric.arguments().channel.filter(|_| plant.pade().is_none()) else {
        return Err(fault(
            name,
            "its loop is no state-space system, since it has a delay or no norm; use `tune`",
        ));
    };
    let closed = realize(plant, controller, channel)?.map_err(|_| Breakdown("closing the weighted loop"))?;
    let standard = Standard::of_channel(plant, channel, Norm::Hinf)?;
    let conditions = standard.map_or([0.0; 4], |own| reciprocal_conditions(&own.plant, outcome.value));
    Ok(Some(Document::object().with("closed_loop", &closed.system).with("rcond", &conditions[..])))
}

fn design(keywords: &mut Keywords, name: &str, monitor: &Monitor) -> Result<(Design, Subject)> {
    let (began, mut subject) = (Instant::now(), keywords.subject(name)?);
    let (start, search) = (keywords.start(&subject), keywords.options()?);
    let synthesis = monitor.watching(synthesis(keywords, search, start, &mut subject)?);
    Ok((synthesis.counting_from(began).run_with(&mut monitor.clone())?, subject))
}

fn synthesis(
    keywords: &Keywords,
    mut search: Search,
    start: Option<Argument>,
    subject: &mut Subject,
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
    let mut subject = keywords.subject("plant")?;
    let start = keywords.start(&subject);
    let Sweep { options, search } = keywords.options()?;
    let synthesis = monitor.watching(synthesis(keywords, search, start, &mut subject)?);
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
