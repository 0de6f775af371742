//! The calls that measure, check, draw or export a loop.

use std::path::PathBuf;

use super::Monitor;
use super::answer::{designed, shown};
use super::keywords::{Keywords, fault};
use super::wording::{reword, reworded};
use crate::command::export::{self, Export};
use crate::command::{analyze, page, plot, simulate};
use crate::formats::{Argument, Document};
use crate::plot::convergence;
use crate::report::Report;
use crate::{Design, Plant, Result};

pub fn analyze(keywords: &mut Keywords, monitor: &Monitor) -> Result<Document> {
    let subject = keywords.subject("plant")?;
    let controller = keywords.controller("controller", subject.has_tunables())?;
    let options: analyze::Options = keywords.options()?;
    keywords.finish()?;
    let findings = options.analyze(&subject, controller.as_ref(), &keywords.notes, || monitor.clone())?;
    let score = findings.score.as_ref().map(|score| designed(score, subject.plants()));
    Ok(shown(findings.document(), &findings.reports(subject.plants()), &[], None)?.with_all(score.into()))
}

pub fn verify(keywords: &mut Keywords) -> Result<Document> {
    let (subject, source) = (keywords.subject("plant")?, stored(keywords)?);
    keywords.finish()?;
    let verdict = subject.verify(&source.design()?)?;
    shown(&verdict, &[Report::of_verdict(&source.to_string(), &verdict)], &[], None)
}

pub fn simulate(keywords: &mut Keywords) -> Result<Document> {
    let subject = keywords.subject("job")?;
    let controller = keywords.controller("design", subject.has_tunables())?;
    let inputs = keywords.take("inputs").map(|table| Argument::new("inputs", table));
    let mut options: simulate::Options = keywords.options()?;
    keywords.finish()?;
    options.inputs = inputs;
    let (name, simulation) = options.simulate(subject, controller.as_ref(), &keywords.notes)?;
    let signals =
        simulation.signals.iter().fold(Document::object(), |all, own| all.with(&own.name, &own.values[..]));
    Ok(Document::object()
        .with("result", reworded(simulate::document(&simulation)))
        .with("text", simulation.to_string().trim_end())
        .with("figure", simulation.figure(&name).description())
        .with("time", &simulation.times[..])
        .with("signals", signals))
}

pub fn export(keywords: &mut Keywords) -> Result<Document> {
    let (source, out) = (stored(keywords)?, keywords.text("path")?);
    let (recheck_on, reading) = keywords.systems("plant")?;
    let (options, path): (export::Options, PathBuf) = (keywords.options()?, out.clone().into());
    keywords.finish()?;
    let language = export::language(&path).ok_or_else(|| fault("path", "it must end in .c, .m or .py"))?;
    options.check(Some(language))?;
    let (reading, audience) = (&reading, &keywords.notes);
    let recheck =
        Export { options: &options, language, out: &path, recheck_on: &recheck_on, reading, audience }
            .write(&source)?;
    let reports = Vec::from_iter(recheck.iter().map(|recheck| Report::of_recheck(&out, recheck)));
    shown(
        export::document(&out, recheck.as_ref()),
        &reports,
        recheck.as_ref().map_or(&[], |own| &own.warnings),
        None,
    )
}

pub fn plot(keywords: &mut Keywords) -> Result<Document> {
    let subject = keywords.subject("plant")?;
    let controller = keywords.controller("controller", subject.has_tunables())?;
    let figure = plot_options(keywords)?.of_subject(&subject, controller.as_ref(), &keywords.notes)?;
    Ok(Document::object().with("figure", figure.description()))
}

pub fn draw(keywords: &mut Keywords) -> Result<Document> {
    let (design, plants) = with_plants(keywords)?;
    let figure = if keywords.take("convergence").is_some() {
        keywords.finish().map(|()| convergence(&design))?
    } else if !design.has_result() {
        return Err(fault("design", "it holds no controller, so there is no loop to draw"));
    } else if plants.is_empty() && design.tuning.is_none() {
        return Err(fault("plant", "a design from a file does not hold its plants; give them, or their job"));
    } else {
        plot_options(keywords)?.of_design(&design, &plants)?
    };
    Ok(Document::object().with("figure", figure.description()))
}

pub fn report(keywords: &mut Keywords) -> Result<Document> {
    #[derive(clap::Args)]
    struct Options {
        #[arg(long, value_parser = ["text", "html", "page"])]
        form: String,
        #[arg(long)]
        hz: bool,
    }
    let ((design, plants), Options { form, hz }) = (with_plants(keywords)?, keywords.options()?);
    keywords.finish()?;
    let report = page::report(&design, &plants, false);
    if form == "text" {
        return Ok(Document::object().with("text", Report::texts(&[report], reword)));
    }
    let can_draw = design.tuning.is_some() || !plants.is_empty();
    let plots = can_draw.then(|| page::plots(&design, &plants, hz)).transpose()?.unwrap_or_default();
    let warnings =
        Vec::from_iter(design.warnings.iter().chain(plots.warnings()).map(|warning| reword(warning)));
    let write = if form == "page" { Report::html } else { Report::html_element };
    Ok(Document::object().with("text", write(&report.reworded(reword), &warnings, plots.figures())?))
}

fn plot_options(keywords: &mut Keywords) -> Result<plot::Options> {
    let options: plot::Options = keywords.options()?;
    keywords.finish().and_then(|()| options.check()).map(|()| options)
}

fn stored(keywords: &mut Keywords) -> Result<Argument> {
    Ok(Argument::new("design", keywords.required("design")?))
}

/// A design, and any plants that come with it. Their keys do not hold a job's parameters, which the design has.
fn with_plants(keywords: &mut Keywords) -> Result<(Design, Vec<Plant>)> {
    let (design, (sources, reading)) = (stored(keywords)?.design()?, keywords.systems("plant")?);
    let subject = (!sources.is_empty()).then(|| reading.subject(&sources, &keywords.notes)).transpose()?;
    let mut plants = subject.map_or(Vec::new(), |subject| subject.plants().to_vec());
    plants
        .iter_mut()
        .zip(&design.plants)
        .for_each(|(plant, own)| plant.labels.parameters.clone_from(&own.parameters));
    Ok((design, plants))
}
