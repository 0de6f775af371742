//! Where the title, the legend, the axes and the curves of a figure go.

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, INK, text_width};
use super::chart::{Chart, Figure, Series, Stroke};
use super::curve::{self, Frame};
use super::ruler::{Ruler, Tick};

/// Font sizes, in pixels.
pub(super) const TITLE: f64 = 15.0;
pub(super) const LABEL: f64 = 12.5;
pub(super) const SMALL: f64 = 11.0;
pub(super) const BORDER: f64 = 14.0;
/// The least distance between the labels of an upright axis.
const TICK_SPACING: f64 = 27.0;
/// The length of a curve's sample in the legend.
const SAMPLE: f64 = 24.0;

pub(super) fn arrange(figure: &Figure) -> Canvas {
    if let Some(schematic) = &figure.schematic {
        return schematic.arrange(figure);
    }
    let columns = figure.columns.min(figure.charts.len()).max(1);
    let rows = figure.charts.len().div_ceil(columns);
    let mut canvas =
        Canvas { width: (300.0 * columns as f64).max(720.0), height: BORDER, shapes: Vec::new() };
    paragraph(&mut canvas, &figure.title, TITLE);
    legend(&mut canvas, &figure.charts);

    let height = match (rows, columns) {
        (1, 1) => 360.0,
        (1, _) => 280.0,
        (2, _) => 200.0,
        _ => 150.0,
    };
    let labels = figure.charts.iter().flat_map(|chart| rulers(chart, 1.0).1.ticks(height / TICK_SPACING));
    let widest =
        labels.filter_map(|tick| tick.label).map(|label| text_width(&label, SMALL)).fold(24.0, f64::max);
    let (cell, indent) = ((canvas.width - BORDER) / columns as f64, BORDER + LABEL + widest + 14.0);
    for (row, charts) in figure.charts.chunks(columns).enumerate() {
        let top = canvas.height + if charts.iter().all(|chart| chart.title.is_empty()) { 8.0 } else { 26.0 };
        canvas.height = top + height + 22.0;
        for (column, chart) in charts.iter().enumerate() {
            let frame =
                Frame { left: column as f64 * cell + indent, top, width: cell - indent - 8.0, height };
            draw(&mut canvas, frame, chart);
            let middle = frame.pixel((0.5, 0.5));
            canvas.text(
                &shortened(&chart.title, LABEL, frame.width),
                (middle.0, top - 8.0),
                LABEL,
                HPos::Center,
            );
            let beside = (frame.left - widest - 14.0, middle.1);
            canvas.upright_text(&shortened(&chart.y.label, LABEL, height + 24.0), beside, LABEL);
            let below = figure.charts.get((row + 1) * columns + column);
            if below.is_none_or(|below| below.x.label != chart.x.label) {
                canvas.text(&chart.x.label, (middle.0, top + height + 36.0), LABEL, HPos::Center);
                canvas.height = top + height + 44.0;
            }
        }
    }
    paragraph(&mut canvas, &figure.note, SMALL);
    canvas.height += 6.0;
    canvas
}

pub(super) fn shortened(text: &str, size: f64, width: f64) -> String {
    let mut kept: String = text.chars().take(200).collect();
    while text_width(&kept, size) > width && kept.pop().is_some() {}
    if kept.len() < text.len() { kept + "…" } else { kept }
}

/// Centred lines of text below what is drawn so far.
pub(super) fn paragraph(canvas: &mut Canvas, text: &str, size: f64) {
    let room = canvas.width - 2.0 * BORDER;
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace().take(120) {
        match lines.last_mut().filter(|line| text_width(&format!("{line} {word}"), size) <= room) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(shortened(word, size, room)),
        }
    }
    for line in lines {
        canvas.text(&line, (0.5 * canvas.width, canvas.height + size), size, HPos::Center);
        canvas.height += 1.45 * size;
    }
}

/// The legend stands above the charts, where it hides no data.
fn legend(canvas: &mut Canvas, charts: &[Chart]) {
    let room = canvas.width - 2.0 * BORDER;
    let mut rows: Vec<Vec<(&Series, String, f64)>> = Vec::new();
    let mut all: Vec<_> = charts.iter().flat_map(|chart| &chart.series).collect();
    all.sort_by_key(|series| series.stroke == Stroke::Thin);
    for series in all {
        if series.label.is_empty() || rows.iter().flatten().any(|entry| entry.0.label == series.label) {
            continue;
        }
        let label = shortened(&series.label, SMALL, room - 60.0);
        let width = SAMPLE + text_width(&label, SMALL) + 22.0;
        match rows.last_mut().filter(|row| row.iter().map(|entry| entry.2).sum::<f64>() + width <= room) {
            Some(row) => row.push((series, label, width)),
            None => rows.push(vec![(series, label, width)]),
        }
    }
    for row in rows {
        let (mut x, y) =
            (0.5 * (canvas.width - row.iter().map(|entry| entry.2).sum::<f64>()) + 8.0, canvas.height + 10.0);
        for (series, label, width) in row {
            curve::stroke(canvas, series, vec![(x, y), (x + SAMPLE, y)]);
            let along = if series.stroke == Stroke::None { 0.75 } else { 0.5 };
            curve::mark(canvas, series, (x + along * SAMPLE, y));
            canvas.text(&label, (x + SAMPLE + 6.0, y + 0.36 * SMALL), SMALL, HPos::Left);
            x += width;
        }
        canvas.height += 18.0;
    }
}

/// The rulers of a chart whose frame is `aspect` times as wide as it is high.
pub(super) fn rulers(chart: &Chart, aspect: f64) -> (Ruler, Ruler) {
    let data = || chart.series.iter().filter(|series| !series.is_guide && !series.is_limit);
    let points = || data().flat_map(|series| &series.points).chain(&chart.reach);
    let has_markers = chart.equal_units || data().any(|series| series.marker.is_some());
    let mut x = Ruler::fit(&chart.x, points().map(|point| point.0), if has_markers { 0.05 } else { 0.0 });
    let shown = points().filter(|point| (-1e-9..=1.0 + 1e-9).contains(&x.place(point.0)));
    let mut y = Ruler::fit(&chart.y, shown.map(|point| point.1), 0.06);
    if chart.equal_units {
        x.widen_to(y.span() * aspect);
        y.widen_to(x.span() / aspect);
    }
    (x, y)
}

fn draw(canvas: &mut Canvas, frame: Frame, chart: &Chart) {
    let (x, y) = rulers(chart, frame.width / frame.height);
    let widest =
        x.ticks(8.0).into_iter().filter_map(|tick| tick.label).map(|label| text_width(&label, SMALL));
    let across = x.ticks(frame.width / (widest.fold(28.0, f64::max) + 22.0));
    let up = y.ticks(frame.height / TICK_SPACING);
    let shade =
        |tick: &Tick| if tick.label.is_some() { RGBColor(220, 220, 220) } else { RGBColor(240, 240, 240) };
    for is_major in [false, true] {
        for tick in across.iter().filter(|tick| tick.label.is_some() == is_major) {
            canvas.line([frame.pixel((tick.at, 0.0)), frame.pixel((tick.at, 1.0))], shade(tick), 0.8);
        }
        for tick in up.iter().filter(|tick| tick.label.is_some() == is_major) {
            canvas.line([frame.pixel((0.0, tick.at)), frame.pixel((1.0, tick.at))], shade(tick), 0.8);
        }
    }
    for series in &chart.series {
        let points: Vec<_> = series.points.iter().map(|point| (x.place(point.0), y.place(point.1))).collect();
        curve::draw(canvas, frame, series, &points);
    }
    let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0), (1.0, 0.0)];
    canvas.line(corners.map(|corner| frame.pixel(corner)), INK, 0.9);
    for (at, label) in across.iter().filter_map(|tick| Some((tick.at, tick.label.as_ref()?))) {
        let (x, y) = frame.pixel((at, 0.0));
        canvas.line([(x, y), (x, y + 4.0)], INK, 0.9);
        canvas.text(label, (x, y + 17.0), SMALL, HPos::Center);
    }
    for (at, label) in up.iter().filter_map(|tick| Some((tick.at, tick.label.as_ref()?))) {
        let (x, y) = frame.pixel((0.0, at));
        canvas.line([(x, y), (x - 4.0, y)], INK, 0.9);
        canvas.text(label, (x - 7.0, y + 0.36 * SMALL), SMALL, HPos::Right);
    }
}
