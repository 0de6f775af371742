//! The calls that read, make and save models.

use std::path::PathBuf;
use std::slice::from_ref;

use super::Monitor;
use super::answer::{designed, shown};
use super::keywords::{Keywords, fault};
use super::wording::reworded;
use crate::command::outputs::{Outputs, refuse_export};
use crate::command::reduce_controller::Retuning;
use crate::command::subject::{Problem, Reading};
use crate::command::{fit, reduce};
use crate::formats::{Argument, Content, Document, feedback_name, fitted_plant, write_atomically};
use crate::plot::{self, PlotOptions};
use crate::report::Report;
use crate::{Result, lti};

pub fn reduce(keywords: &mut Keywords, monitor: &Monitor) -> Result<Document> {
    let (source, reading) = one_system(keywords, "system")?;
    let problem = reading.problem(from_ref(&source), &keywords.notes)?;
    match keywords.controller("controller", false)? {
        Some(controller) => of_controller(keywords, problem, &controller, monitor),
        None => of_plant(keywords, &problem, &source),
    }
}

fn of_plant(keywords: &mut Keywords, problem: &Problem, source: &Argument) -> Result<Document> {
    let options: reduce::Options = keywords.options()?;
    keywords.finish().and_then(|()| options.check())?;
    let reduced = options.reduce(source, problem)?;
    let answer = shown(reduced.document(), &[reduced.report()], &reduced.warnings(), Some(reduced.figure()))?;
    Ok(answer.with("model", reduced.plant()))
}

fn of_controller(
    keywords: &mut Keywords,
    problem: Problem,
    source: &Argument,
    monitor: &Monitor,
) -> Result<Document> {
    #[derive(clap::Args)]
    struct Options {
        #[arg(long)]
        order: usize,
        #[command(flatten)]
        effort: Retuning,
    }
    let Options { order, effort } = keywords.options()?;
    keywords.finish()?;
    let controller = problem.read_controller(source, &keywords.notes)?;
    let synthesis = monitor.watching(effort.synthesis(&problem, Some(source)));
    let (reduced, plants) =
        (synthesis.reduce(&controller, order, &mut monitor.clone())?, &problem.job.plants);
    let report = Report::of_reduced_controller(&reduced, plants);
    Ok(shown(&reduced, &[report], &[], None)?.with_all(designed(&reduced.design, plants)))
}

pub fn fit(keywords: &mut Keywords) -> Result<Document> {
    let (source, reading) = one_system(keywords, "response")?;
    let options: fit::Options = keywords.options()?;
    keywords.finish()?;
    let input = reading.input(&source, &keywords.notes)?;
    let fit = lti::fit(options.chosen(&source, &input.content)?, &options.settings())?;
    let figure = plot::fit(&fit, &PlotOptions::default())?;
    Ok(shown(&fit, &[Report::of_fit(&fit)], &fit.warnings, Some(figure))?.with("model", fitted_plant(&fit)))
}

pub fn load(keywords: &mut Keywords) -> Result<Document> {
    let (source, reading) = one_system(keywords, "path")?;
    keywords.finish()?;
    let (kind, keys) = match reading.input(&source, &keywords.notes)?.content {
        Content::Plant(plant) => ("plant", (&plant).into()),
        Content::Measurement(plant) => ("measurement", (&plant).into()),
        Content::Design(design) => ("design", reworded(&design)),
        Content::Job(job) => ("job", Document::object().with("name", job.name)),
        Content::Diagram(job) => ("job", Document::object().with("name", job.name)),
        Content::Controller(controller, unit) => {
            let keys = Document::object().with("feedback", feedback_name(controller.feedback()));
            let keys = keys.with("dt", controller.system().time().dt()).with("time_unit", unit.symbol());
            ("controller", keys.with("controller", controller.system()).with("pid", controller.pid()))
        }
    };
    Ok(Document::object()
        .with("kind", kind)
        .with("model", keys)
        .with_some("job", (kind == "job").then(|| source.to_values())))
}

pub fn join(keywords: &mut Keywords) -> Result<Document> {
    let (source, reading) = one_system(keywords, "plant")?;
    keywords.finish()?;
    let plant = &reading.problem(&[source], &keywords.notes)?.job.plants[0];
    if plant.pade().is_some() {
        return Err(fault(
            "plant",
            "it has a delay, which a state-space system cannot hold; use the plant itself",
        ));
    }
    plant.check_dense()?;
    Ok(Document::object().with("model", &plant.dense().joined()))
}

pub fn save(keywords: &mut Keywords) -> Result<Document> {
    let path = PathBuf::from(keywords.text("path")?);
    Outputs::new(&keywords.paths("files")).claim(&path)?;
    match keywords.take("values") {
        Some(values) => refuse_export(&path).and_then(|()| values.save(&path)),
        None => write_atomically(&path, keywords.text("text")?),
    }?;
    Ok(Document::object())
}

fn one_system(keywords: &mut Keywords, name: &str) -> Result<(Argument, Reading)> {
    let (sources, reading) = keywords.systems(name)?;
    let [source] = sources.try_into().map_err(|_| fault(name, "give exactly one"))?;
    Ok((source, reading))
}
