//! A series as shapes: clipped to its chart, thinned, dashed and marked.

use std::f64::consts::TAU;

use super::canvas::{Canvas, INK, Point, Shape};
use super::chart::{Marker, Series, Stroke};

/// The lengths of a dash and of the gap after it, in pixels.
const DASHES: [f64; 2] = [6.0, 3.5];

/// The area of a chart, in pixels.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    /// The pixel of a point of the unit square, whose origin is at the lower left.
    pub fn pixel(&self, (x, y): Point) -> Point {
        (self.left + x * self.width, self.top + (1.0 - y) * self.height)
    }
}

/// Draws `series` through `points`, which are in the frame's unit square or outside it.
pub(super) fn draw(canvas: &mut Canvas, frame: Frame, series: &Series, points: &[Point]) {
    let stairs = || points.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1), pair[1]]).collect();
    for piece in clipped(&if series.is_held { stairs() } else { points.to_vec() }) {
        stroke(canvas, series, thinned(piece.into_iter().map(|point| frame.pixel(point)).collect()));
    }
    let is_inside = |point: &&Point| [point.0, point.1].iter().all(|at| (-1e-9..=1.0 + 1e-9).contains(at));
    for point in points.iter().filter(is_inside) {
        mark(canvas, series, frame.pixel(*point));
    }
}

pub(super) fn stroke(canvas: &mut Canvas, series: &Series, path: Vec<Point>) {
    let color = series.color.unwrap_or(INK);
    match series.stroke {
        Stroke::None => {}
        Stroke::Solid => canvas.line(path, color, 1.7),
        Stroke::Thin => canvas.line(path, color, 0.9),
        Stroke::Dashed => dashed(&path).into_iter().for_each(|dash| canvas.line(dash, color, 1.4)),
    }
}

pub(super) fn mark(canvas: &mut Canvas, series: &Series, (x, y): Point) {
    let color = series.color.unwrap_or(INK);
    let corner =
        |radius: f64, turns: f64| (x + radius * (TAU * turns).sin(), y - radius * (TAU * turns).cos());
    // One side is drawn twice, so that every corner has a joint.
    let polygon = |radius, sides: u32, start: f64| -> Vec<_> {
        (0..sides + 2).map(|k| corner(radius, start + f64::from(k) / f64::from(sides))).collect()
    };
    let spokes = |radius, start: f64| {
        [start, start + 0.25].map(|turns| vec![corner(radius, turns), corner(radius, turns + 0.5)]).to_vec()
    };
    let paths = match series.marker {
        None => return,
        Some(Marker::Dot) => return canvas.shapes.push(Shape::Disc { center: (x, y), radius: 3.3, color }),
        Some(Marker::Circle) => vec![polygon(4.2, 20, 0.0)],
        Some(Marker::Square) => vec![polygon(4.8, 4, 0.125)],
        Some(Marker::Triangle) => vec![polygon(5.0, 3, 0.0)],
        Some(Marker::Cross) => spokes(5.6, 0.125),
        Some(Marker::Plus) => spokes(5.6, 0.0),
    };
    paths.into_iter().for_each(|path| canvas.line(path, color, 1.5));
}

fn between(p: Point, q: Point, t: f64) -> Point {
    (p.0 + t * (q.0 - p.0), p.1 + t * (q.1 - p.1))
}

fn distance(p: Point, q: Point) -> f64 {
    (q.0 - p.0).hypot(q.1 - p.1)
}

/// The pieces of a path inside the unit square (Liang and Barsky). Clamping would draw a false floor.
fn clipped(points: &[Point]) -> Vec<Vec<Point>> {
    let mut pieces: Vec<Vec<Point>> = Vec::new();
    let mut is_open = false;
    for pair in points.windows(2) {
        let (p, q) = (pair[0], pair[1]);
        let (mut enter, mut leave) = (0f64, if (p.0 + p.1 + q.0 + q.1).is_nan() { -1f64 } else { 1.0 });
        for (start, change) in [(p.0, q.0 - p.0), (p.1, q.1 - p.1)] {
            let (a, b) = ((-1e-9 - start) / change, (1.0 + 1e-9 - start) / change);
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
        if enter <= leave {
            match pieces.last_mut().filter(|_| is_open) {
                Some(piece) => piece.push(between(p, q, leave)),
                None => pieces.push(vec![between(p, q, enter), between(p, q, leave)]),
            }
        }
        is_open = enter <= leave && leave == 1.0;
    }
    pieces
}

/// The path without the points that move it by less than a twentieth of a pixel (Douglas and Peucker).
fn thinned(path: Vec<Point>) -> Vec<Point> {
    let mut keep = vec![true; path.len()];
    let mut spans = vec![(0, path.len() - 1)];
    while let Some((first, last)) = spans.pop() {
        let (p, q) = (path[first], path[last]);
        let offset = |r: Point| {
            let along =
                ((r.0 - p.0) * (q.0 - p.0) + (r.1 - p.1) * (q.1 - p.1)) / distance(p, q).powi(2).max(1e-12);
            distance(r, between(p, q, along.clamp(0.0, 1.0)))
        };
        match (first + 1..last).map(|k| (k, offset(path[k]))).max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((k, offset)) if offset > 0.05 => spans.extend([(first, k), (k, last)]),
            _ => keep[first + 1..last].fill(false),
        }
    }
    path.into_iter().zip(keep).filter_map(|(point, keep)| keep.then_some(point)).collect()
}

fn dashed(path: &[Point]) -> Vec<Vec<Point>> {
    let mut stretches = Vec::new();
    let (mut current, mut left) = (vec![path[0]], DASHES[0]);
    for pair in path.windows(2) {
        let mut from = pair[0];
        while distance(from, pair[1]) > left {
            from = between(from, pair[1], left / distance(from, pair[1]));
            current.push(from);
            stretches.push(std::mem::replace(&mut current, vec![from]));
            left = DASHES[stretches.len() % 2];
        }
        left -= distance(from, pair[1]);
        current.push(pair[1]);
    }
    stretches.into_iter().chain([current]).step_by(2).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_curve_that_leaves_the_chart_is_cut_at_the_edge() {
        let pieces =
            clipped(&[(0.0, 1.0), (0.5, -1.0), (0.6, -2.0), (1.0, 2.0), (f64::NAN, 0.5), (0.5, 0.5)]);
        let expected = [[(0.0, 1.0), (0.25, 0.0)], [(0.8, 0.0), (0.9, 1.0)]];
        assert_eq!(pieces.len(), 2);
        for (got, expected) in pieces.concat().into_iter().zip(expected.concat()) {
            assert!(distance(got, expected) < 1e-8, "{got:?}");
        }
    }

    #[test]
    fn thinning_keeps_a_narrow_peak() {
        let path = (0..=100).map(|k| (f64::from(k), if k == 40 { 30.0 } else { 0.0 })).collect();
        assert_eq!(thinned(path), [(0.0, 0.0), (39.0, 0.0), (40.0, 30.0), (41.0, 0.0), (100.0, 0.0)]);
    }
}
