//! What a figure holds: charts, their axes and their series.

use std::path::Path;

use super::schematic::Schematic;
use super::{canvas, layout};
use crate::{Error, Result};

/// How values are spaced along an axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scale {
    Linear,
    /// Linear, with ticks at whole numbers.
    Count,
    /// Linear, with ticks at multiples of 15°.
    Degrees,
    Log,
    /// Linear within this distance of zero, and logarithmic on both sides beyond it.
    SignedLog(f64),
}

/// An axis: its label, its scale and, if it should not fit the data, its range.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Axis {
    pub(super) label: String,
    pub(super) scale: Scale,
    pub(super) range: Option<(f64, f64)>,
}

impl Axis {
    pub(super) fn new(label: impl Into<String>, scale: Scale) -> Self {
        Self { label: label.into(), scale, range: None }
    }

    /// A linear axis.
    pub fn linear(label: impl Into<String>) -> Self {
        Self::new(label, Scale::Linear)
    }

    /// A linear axis whose ticks are whole numbers, for iterations and the like.
    pub fn count(label: impl Into<String>) -> Self {
        Self::new(label, Scale::Count)
    }

    /// A logarithmic axis. Points that are not positive leave a gap.
    pub fn log(label: impl Into<String>) -> Self {
        Self::new(label, Scale::Log)
    }

    /// Shows only this range. One that is empty, or that the scale cannot show, is ignored.
    pub fn range(mut self, low: f64, high: f64) -> Self {
        self.range = Some((low, high));
        self
    }
}

/// The symbol at each point of a series.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Marker {
    /// ○
    Circle,
    /// ●
    Dot,
    /// ×
    Cross,
    /// +
    Plus,
    /// □
    Square,
    /// △
    Triangle,
}

/// How the points of a series are joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stroke {
    None,
    Solid,
    Dashed,
    Thin,
}

/// A curve or a set of points. A point that is not finite leaves a gap.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Series {
    pub(super) label: String,
    pub(super) points: Vec<(f64, f64)>,
    pub(super) stroke: Stroke,
    pub(super) marker: Option<Marker>,
    pub(super) color: Option<canvas::Color>,
    /// A reference line: it does not widen the axes, and is no part of the CSV.
    pub(super) is_guide: bool,
    /// A goal's limit: it does not widen the axes either, but the CSV has it.
    pub(super) is_limit: bool,
    /// Each value holds until the next point.
    pub(super) is_held: bool,
}

impl Series {
    /// A solid line. Series with one label share an entry of the legend; an empty label has none.
    pub fn line(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (label, points) = (label.into(), points.into_iter().collect());
        Self {
            label,
            points,
            stroke: Stroke::Solid,
            marker: None,
            color: None,
            is_guide: false,
            is_limit: false,
            is_held: false,
        }
    }

    /// Markers with no line between them.
    pub fn scatter(
        label: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
        marker: Marker,
    ) -> Self {
        Self { stroke: Stroke::None, ..Self::line(label, points) }.marker(marker)
    }

    /// A thin grey line for reference.
    pub(super) fn guide(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { is_guide: true, color: Some(canvas::GREY), ..Self::line("", points).thin() }
    }

    /// The dashed line that a goal allows a curve or a pole to reach.
    pub(super) fn limit(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { is_limit: true, ..Self::line(label, points).dashed().painted(canvas::INK) }
    }

    /// A reference line across the chart at this height.
    pub(super) fn level(y: f64) -> Self {
        Self::guide([(-f64::MAX, y), (f64::MAX, y)])
    }

    /// A reference line from the bottom of the chart to its top.
    pub(super) fn upright(x: f64) -> Self {
        Self::guide([(x, -f64::MAX), (x, f64::MAX)])
    }

    /// Dashes the line.
    pub fn dashed(mut self) -> Self {
        self.stroke = Stroke::Dashed;
        self
    }

    pub(super) fn thin(mut self) -> Self {
        self.stroke = Stroke::Thin;
        self
    }

    /// Marks each point.
    pub fn marker(mut self, marker: Marker) -> Self {
        self.marker = Some(marker);
        self
    }

    /// Takes this colour of the colour-blind-safe palette, counted from 0. Default: its place in the chart.
    pub fn color(self, index: usize) -> Self {
        self.painted(canvas::PALETTE[index % canvas::PALETTE.len()])
    }

    pub(super) fn painted(mut self, color: canvas::Color) -> Self {
        self.color = Some(color);
        self
    }
}

/// Two axes and the series drawn between them.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Chart {
    pub(super) title: String,
    /// What the CSV calls it: its title, even where that is not drawn.
    pub(super) name: String,
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) series: Vec<Series>,
    /// Points that the axes must reach, beside those of the series.
    pub(super) reach: Vec<(f64, f64)>,
    pub(super) equal_units: bool,
}

impl Chart {
    /// An empty chart.
    pub fn new(x: Axis, y: Axis) -> Self {
        let (title, name) = Default::default();
        Self { title, name, x, y, series: Vec::new(), reach: Vec::new(), equal_units: false }
    }

    /// A caption, to tell it from the other charts of its figure.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self.name = self.title.clone();
        self
    }

    /// Adds a series, on top of the earlier ones.
    pub fn with(mut self, series: Series) -> Self {
        self.add(series);
        self
    }

    /// Gives a unit the same length on both linear axes, so that circles are round.
    pub fn equal_units(mut self) -> Self {
        self.equal_units = true;
        self
    }

    pub(super) fn add(&mut self, series: Series) {
        let place = self.series.iter().filter(|earlier| !earlier.is_guide).count();
        self.series.push(if series.color.is_some() { series } else { series.color(place) });
    }
}

/// The kinds of file that a figure can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Vector graphics.
    Svg,
    /// A bitmap, at twice the figure's size.
    Png,
    /// The numbers: a row for each point.
    Csv,
}

impl Format {
    /// The format that a file's extension names.
    pub fn of(path: &Path) -> Result<Self> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("svg") => Ok(Self::Svg),
            Some("png") => Ok(Self::Png),
            Some("csv") => Ok(Self::Csv),
            _ => Err(Error::invalid(
                path.display().to_string(),
                "a plot's name must end in .svg, .png or .csv",
            )),
        }
    }
}

/// A title, a legend, and one chart or a grid of them.
///
/// ```
/// use eigenloop::plot::{Axis, Chart, Figure, Marker, Series};
///
/// let errors = (0..6).map(|k| (f64::from(k), 0.5f64.powi(1 << k)));
/// let chart = Chart::new(Axis::count("iteration"), Axis::log("error"))
///     .with(Series::line("Newton", errors).marker(Marker::Circle));
/// let figure = Figure::new("Convergence", [chart]);
/// assert!(figure.svg()?.contains("Newton")); // or figure.save("convergence.png")?
/// # Ok::<(), eigenloop::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Figure {
    pub(super) title: String,
    pub(super) note: String,
    pub(super) charts: Vec<Chart>,
    pub(super) columns: usize,
    /// A block diagram, which it shows in place of charts.
    pub(super) schematic: Option<Schematic>,
    pub(super) is_of_goal: bool,
}

impl Figure {
    /// The charts, one below the other.
    pub fn new(title: impl Into<String>, charts: impl IntoIterator<Item = Chart>) -> Self {
        let (title, charts) = (title.into(), charts.into_iter().collect());
        Self { title, note: String::new(), charts, columns: 1, schematic: None, is_of_goal: false }
    }

    /// Sets the charts in rows of this many.
    pub fn columns(mut self, columns: usize) -> Self {
        self.columns = columns.max(1);
        self
    }

    /// Adds a sentence of small print below the charts.
    pub fn note(mut self, note: &str) -> Self {
        self.note = format!("{} {note}", self.note).trim().into();
        self
    }

    /// Whether it shows a goal or its [limit](Series::limit), and so stands beside the goals in a report.
    pub(crate) fn leads(&self) -> bool {
        self.is_of_goal || self.charts.iter().flat_map(|chart| &chart.series).any(|series| series.is_limit)
    }

    /// Whether it is the drawing of a block diagram.
    pub(crate) fn is_drawing(&self) -> bool {
        self.schematic.is_some()
    }

    /// The figure as SVG.
    pub fn svg(&self) -> Result<String> {
        layout::arrange(self).svg()
    }

    /// The figure as the content of a file.
    pub fn render(&self, format: Format) -> Result<Vec<u8>> {
        match format {
            Format::Svg => self.svg().map(String::into_bytes),
            Format::Png => layout::arrange(self).png(),
            Format::Csv if self.is_drawing() => Err(Error::invalid(
                "the drawing of a diagram",
                "it has no numbers for a CSV; save it as .svg or .png",
            )),
            Format::Csv => Ok(self.csv().into_bytes()),
        }
    }

    /// Writes SVG, PNG or CSV, by the extension. The file is written whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        crate::output::write_atomically(&path, self.render(Format::of(path.as_ref())?)?)
    }

    fn csv(&self) -> String {
        let mut text = String::from("chart,series,x_axis,x,y_axis,y\n");
        for chart in &self.charts {
            for series in chart.series.iter().filter(|series| !series.is_guide) {
                let [title, label, across, up] =
                    [&chart.name, &series.label, &chart.x.label, &chart.y.label].map(|words| cell(words));
                for (x, y) in series.points.iter().filter(|(x, y)| x.is_finite() && y.is_finite()) {
                    text += &format!("{title},{label},{across},{x:?},{up},{y:?}\n");
                }
            }
        }
        text
    }
}

/// Text as a CSV field that a spreadsheet will not take for a formula.
fn cell(words: &str) -> String {
    let guard = if words.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    let field = format!("{guard}{}", canvas::printable(words));
    if field.contains([',', '"', ';']) { format!("\"{}\"", field.replace('"', "\"\"")) } else { field }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn figure(label: &str, points: &[(f64, f64)]) -> Figure {
        let series = Series::line(label, points.iter().copied()).marker(Marker::Dot);
        let charts =
            [Axis::log, Axis::linear].map(|axis| Chart::new(axis("x"), axis("y")).with(series.clone()));
        Figure::new(label, charts)
    }

    #[test]
    fn awkward_data_still_draws() {
        let cases: [&[(f64, f64)]; 6] = [
            &[],
            &[(0.0, 0.0)],
            &[(1.0, 1.0), (1.0, 1.0 + 1e-16)],
            &[(-1.0, f64::NAN), (f64::INFINITY, 2.0)],
            &[(1e-300, 1e300), (1e300, 1e-300)],
            &[(-f64::MAX, f64::MAX), (f64::MAX, -f64::MAX)],
        ];
        for points in cases {
            assert!(figure("a", points).svg().unwrap().trim_end().ends_with("</svg>"), "{points:?}");
        }
        assert!(figure("a", cases[4]).render(Format::Png).unwrap().starts_with(b"\x89PNG"));
    }

    #[test]
    fn labels_stay_text() {
        let figure = figure("=<b>\u{1}\"a\",", &[(1.0, 0.1)]);
        let svg = figure.svg().unwrap();
        assert!(svg.contains("=&lt;b&gt;") && !svg.contains('\u{1}'));
        assert_eq!(figure.csv().lines().nth(1), Some(",\"'=<b> \"\"a\"\",\",x,1.0,y,0.1"));
    }
}
