//! A figure as values, for another library to draw.

use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, Color, INK, PALETTE, Point, Shape, printable};
use super::chart::{Axis, Chart, Figure, Marker, Scale, Series, Stroke};
use super::layout;
use crate::formats::{Document, Item};

/// The width over the height for which a chart with equal units is fitted.
const ASPECT: f64 = 1.5;

impl Figure {
    /// Its charts with their axes and series, or the shapes of its `drawing`.
    pub(crate) fn description(&self) -> Document {
        Document::object()
            .with("title", printable(&self.title))
            .with("note", printable(&self.note))
            .with("columns", self.columns.min(self.charts.len()).max(1))
            .with("charts", Document::list(self.charts.iter().map(chart)))
            .with("drawing", self.is_drawing().then(|| drawing(&layout::arrange(self))))
    }
}

fn chart(chart: &Chart) -> Document {
    let (x, y) = layout::rulers(chart, ASPECT);
    let ends = [x.ends(), y.ends()];
    Document::object()
        .with("title", printable(&chart.title))
        .with("equal_units", chart.equal_units)
        .with("x", axis(&chart.x, ends[0]))
        .with("y", axis(&chart.y, ends[1]))
        .with("series", Document::list(chart.series.iter().map(|own| series(own, ends))))
}

fn axis(axis: &Axis, ends: [f64; 2]) -> Document {
    let (scale, knee) = match axis.scale {
        Scale::Linear => ("linear", None),
        Scale::Count => ("count", None),
        Scale::Degrees => ("degrees", None),
        Scale::Log => ("log", None),
        Scale::SignedLog(knee) => ("signed_log", Some(knee)),
    };
    Document::object()
        .with("label", printable(&axis.label))
        .with("scale", scale)
        .with("knee", knee)
        .with("range", &ends[..])
}

fn series(series: &Series, [x, y]: [[f64; 2]; 2]) -> Document {
    // The ends of a reference line stand for the edges of the chart.
    let inside = |value: f64, [low, high]: [f64; 2]| {
        if value.abs() == f64::MAX { value.clamp(low, high) } else { value }
    };
    let stroke = match series.stroke {
        Stroke::None => "none",
        Stroke::Solid => "solid",
        Stroke::Dashed => "dashed",
        Stroke::Thin => "thin",
    };
    let marker = series.marker.map(|marker| match marker {
        Marker::Circle => "circle",
        Marker::Dot => "dot",
        Marker::Cross => "cross",
        Marker::Plus => "plus",
        Marker::Square => "square",
        Marker::Triangle => "triangle",
    });
    points(
        series.points.iter().map(|point| (inside(point.0, x), inside(point.1, y))),
        series.color.unwrap_or(INK),
    )
    .with("palette", PALETTE.iter().position(|own| Some(*own) == series.color))
    .with("is_ink", series.color.is_none_or(|own| own == INK))
    .with("label", printable(&series.label))
    .with("stroke", stroke)
    .with("marker", marker)
    .with("held", series.is_held)
}

fn points(points: impl IntoIterator<Item = Point>, color: Color) -> Document {
    let (x, y) = points.into_iter().unzip();
    let color = format!("#{:02x}{:02x}{:02x}", color.0, color.1, color.2);
    Document::object().with("x", Item::Numbers(x)).with("y", Item::Numbers(y)).with("color", color)
}

/// In pixels, from the top left.
fn drawing(canvas: &Canvas) -> Document {
    let shapes = Document::list(canvas.shapes.iter().map(shape));
    Document::object().with("width", canvas.width).with("height", canvas.height).with("shapes", shapes)
}

fn shape(shape: &Shape) -> Document {
    match shape {
        Shape::Line { points: own, color, width } => {
            points(own.clone(), *color).with("kind", "line").with("size", *width)
        }
        Shape::Fill { points: own, color } => points(own.clone(), *color).with("kind", "fill"),
        Shape::Disc { center, radius, color } => {
            points([*center], *color).with("kind", "disc").with("size", *radius)
        }
        Shape::Text { text, at, size, align, upright } => {
            let align = match align {
                HPos::Left => "left",
                HPos::Center => "center",
                HPos::Right => "right",
            };
            let place = points([*at], INK).with("kind", "text").with("size", *size);
            place.with("text", text).with("align", align).with("upright", *upright)
        }
    }
}
