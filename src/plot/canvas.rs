//! Lines, discs and text at given places, drawn by plotters' SVG and bitmap backends.

use std::sync::Once;

use plotters::prelude::{BitMapBackend, Color as _, RGBColor, SVGBackend};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontDesc, FontFamily, FontStyle, FontTransform, register_font};
use plotters_backend::{DrawingBackend, DrawingErrorKind};

use crate::{Breakdown, Error, Result};

pub(super) type Color = RGBColor;
/// Pixels from the left and from the top.
pub(super) type Point = (f64, f64);

pub(super) const INK: Color = RGBColor(32, 32, 32);
pub(super) const GREY: Color = RGBColor(128, 128, 128);
pub(super) const FAINT: Color = RGBColor(176, 184, 192);
/// Okabe and Ito's colours, without their pale yellow.
pub(super) const PALETTE: [Color; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// The embedded font first; the others stand in where a viewer of the SVG lacks it.
const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";
/// plotters has whole-number coordinates and no antialiasing, so it draws at a multiple of the size.
const SVG_ZOOM: f64 = 10.0;
const PNG_ZOOM: usize = 2;
const PNG_SAMPLES: usize = 3;
/// A large figure has fewer samples in each pixel, so that there are no more than this many in all.
const MOST_SAMPLES: usize = 150_000_000;

/// How a backend reads a font's size and a text's place, in ems.
struct Metrics {
    size: f64,
    baseline: f64,
}

const SVG: Metrics = Metrics { size: 1.24, baseline: 0.76 };
const BITMAP: Metrics = Metrics { size: 1.164, baseline: 0.582 };

pub(super) enum Shape {
    Line {
        points: Vec<Point>,
        color: Color,
        width: f64,
    },
    /// A filled polygon.
    Fill {
        points: Vec<Point>,
        color: Color,
    },
    Disc {
        center: Point,
        radius: f64,
        color: Color,
    },
    /// `at` is on the baseline. Upright text reads from the bottom up.
    Text {
        text: String,
        at: Point,
        size: f64,
        align: HPos,
        upright: bool,
    },
}

#[derive(Default)]
pub(super) struct Canvas {
    pub width: f64,
    pub height: f64,
    pub shapes: Vec<Shape>,
}

/// Control characters cannot stand in XML, and would break a line of CSV.
pub(super) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

fn font(size: f64) -> FontDesc<'static> {
    static REGISTER: Once = Once::new();
    // If the embedded font were unreadable, drawing text would report it.
    REGISTER.call_once(|| drop(register_font(FAMILY, FontStyle::Normal, dejavu::sans::regular())));
    FontDesc::new(FontFamily::Name(FAMILY), size, FontStyle::Normal)
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    font(100.0 * BITMAP.size).box_size(text).map_or(0.0, |(width, _)| f64::from(width) * size / 100.0)
}

impl Canvas {
    pub fn line(&mut self, points: impl Into<Vec<Point>>, color: Color, width: f64) {
        self.shapes.push(Shape::Line { points: points.into(), color, width });
    }

    pub fn text(&mut self, text: &str, at: Point, size: f64, align: HPos) {
        self.shapes.push(Shape::Text { text: printable(text), at, size, align, upright: false });
    }

    pub fn upright_text(&mut self, text: &str, at: Point, size: f64) {
        self.shapes.push(Shape::Text { text: printable(text), at, size, align: HPos::Center, upright: true });
    }

    pub fn svg(&self) -> Result<String> {
        let (width, height) = (self.width.ceil(), self.height.ceil());
        let size = ((width * SVG_ZOOM) as u32, (height * SVG_ZOOM) as u32);
        let mut text = String::new();
        self.draw(&mut SVGBackend::with_string(&mut text, size), SVG_ZOOM, false).map_err(failed)?;
        let zoomed = format!("width=\"{}\" height=\"{}\"", size.0, size.1);
        let shown = format!("width=\"{width}\" height=\"{height}\" stroke-linejoin=\"round\"");
        Ok(text.replacen(&zoomed, &shown, 1).replace(" opacity=\"1\"", ""))
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        let [width, height] = [self.width, self.height].map(|side| side.ceil() as usize * PNG_ZOOM);
        let Some(samples) = (1..=PNG_SAMPLES).rfind(|side| width * height * side * side <= MOST_SAMPLES)
        else {
            return Err(Error::invalid("the figure", "it is too large for a PNG; save it as .svg"));
        };
        let size = ((width * samples) as u32, (height * samples) as u32);
        let mut fine = vec![0; 3 * size.0 as usize * size.1 as usize];
        let zoom = (PNG_ZOOM * samples) as f64;
        self.draw(&mut BitMapBackend::with_buffer(&mut fine, size), zoom, true).map_err(failed)?;

        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header().map_err(failed)?;
        writer
            .write_image_data(&averaged(&fine, width, samples))
            .and_then(|()| writer.finish())
            .map_err(failed)?;
        Ok(file)
    }

    fn draw<B: DrawingBackend>(
        &self,
        backend: &mut B,
        zoom: f64,
        is_bitmap: bool,
    ) -> Result<(), DrawingErrorKind<B::ErrorType>> {
        let pixel = |(x, y): Point| ((x * zoom).round() as i32, (y * zoom).round() as i32);
        let length = |length: f64| (length * zoom).round() as u32;
        let (width, height) = backend.get_size();
        backend.draw_rect((0, 0), (width as i32, height as i32), &RGBColor(255, 255, 255).filled(), true)?;
        for shape in &self.shapes {
            match shape {
                // plotters' own wide lines grow spikes at sharp corners.
                Shape::Line { points, color, width } if is_bitmap => {
                    for pair in points.windows(2) {
                        backend.fill_polygon(bar(pair[0], pair[1], *width).map(pixel), &color.filled())?;
                    }
                    for joint in points.iter().skip(1).take(points.len().saturating_sub(2)) {
                        backend.draw_circle(pixel(*joint), length(0.5 * width), &color.filled(), true)?;
                    }
                }
                Shape::Line { points, color, width } => {
                    backend
                        .draw_path(points.iter().copied().map(pixel), &color.stroke_width(length(*width)))?;
                }
                Shape::Fill { points, color } => {
                    backend.fill_polygon(points.iter().copied().map(pixel), &color.filled())?;
                }
                Shape::Disc { center, radius, color } => {
                    backend.draw_circle(pixel(*center), length(*radius), &color.filled(), true)?;
                }
                Shape::Text { text, at: (x, y), size, align, upright } => {
                    let metrics = if is_bitmap { BITMAP } else { SVG };
                    let rise = metrics.baseline * size;
                    let (turn, top) = if *upright {
                        (FontTransform::Rotate270, (x - rise, *y))
                    } else {
                        (FontTransform::None, (*x, y - rise))
                    };
                    let font = font(size * zoom * metrics.size).transform(turn);
                    backend.draw_text(
                        text,
                        &font.color(&INK).pos(Pos::new(*align, VPos::Top)),
                        pixel(top),
                    )?;
                }
            }
        }
        backend.present()
    }
}

fn failed<E>(_: E) -> Breakdown {
    Breakdown("the drawing of a figure")
}

/// The corners of a stroke from `p` to `q`.
fn bar(p: Point, q: Point, width: f64) -> [Point; 4] {
    let (sin, cos) = (q.1 - p.1).atan2(q.0 - p.0).sin_cos();
    let (dx, dy) = (-0.5 * width * sin, 0.5 * width * cos);
    [(p.0 + dx, p.1 + dy), (q.0 + dx, q.1 + dy), (q.0 - dx, q.1 - dy), (p.0 - dx, p.1 - dy)]
}

/// An RGB image `width` pixels wide, each the mean of a square of samples in `fine`.
fn averaged(fine: &[u8], width: usize, samples: usize) -> Vec<u8> {
    let row = 3 * width * samples;
    let mut image = Vec::with_capacity(fine.len() / samples.pow(2));
    for band in fine.chunks_exact(row * samples) {
        image.extend((0..3 * width).map(|k| {
            let first = k / 3 * 3 * samples + k % 3;
            let sample = |s: usize| usize::from(band[s / samples * row + first + s % samples * 3]);
            ((0..samples.pow(2)).map(sample).sum::<usize>() / samples.pow(2)) as u8
        }));
    }
    image
}
