//! The parts of an answer.

use super::wording::{reword, reworded};
use crate::formats::Document;
use crate::plot::Figure;
use crate::report::Report;
use crate::{Design, Plant, Result};

/// A result with its reports and any figure.
pub fn shown(
    result: impl Into<Document>,
    reports: &[Report],
    warnings: &[String],
    figure: Option<Figure>,
) -> Result<Document> {
    let warnings: Vec<_> = warnings.iter().map(|warning| reword(warning)).collect();
    let element = |(place, report): (usize, &Report)| {
        report.clone().reworded(reword).html_element(if place == 0 { &warnings } else { &[] }, &[])
    };
    Ok(Document::object()
        .with("result", reworded(result))
        .with("text", Report::texts(reports, reword))
        .with("html", reports.iter().enumerate().map(element).collect::<Result<String>>()?)
        .with_some("figure", figure.as_ref().map(Figure::description)))
}

/// A design with its plants. Its report and its figures take time, and are other calls.
pub fn designed(design: &Design, plants: &[Plant]) -> Document {
    Document::object().with("design", reworded(design)).with("plants", Document::list(plants))
}
