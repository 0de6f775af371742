//! The sizes of a schematic's boxes and gaps, and its shapes.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::place::{Border, Grid};
use super::route::{self, Level, Link, Run, Upright, output_port, outside_ports};
use super::{Node, Schematic, Signal};
use crate::plot::Figure;
use crate::plot::canvas::{Canvas, Color, INK, PALETTE, Point, Shape, text_width};
use crate::plot::layout::{self, BORDER, LABEL, SMALL, TITLE, shortened};

/// Sizes in pixels: of the small print, of a line of text, and of the room around text.
const TINY: f64 = 9.5;
const LINE: f64 = 14.5;
const PAD: f64 = 8.0;
/// A formula is broken into no more than so many lines of this width.
const MOST_LINES: usize = 4;
const FORMULA_WIDTH: f64 = 150.0;
const NAME_WIDTH: f64 = 120.0;
const LEAST_BOX: f64 = 56.0;
const LEAST_WIDTH: f64 = 480.0;
/// The distance between ports and between a channel's tracks, which have names on them, and that in a gutter.
const PITCH: f64 = 16.0;
const TRACK: f64 = 9.0;
/// The length of an arrow's head, and of the wire that leads up to it.
const HEAD: f64 = 7.0;
const APPROACH: f64 = 16.0;
/// The length of an arrow from outside.
const STUB: f64 = 26.0;
const HEADING: f64 = 26.0;
const WIRE: f64 = 1.2;
const RING: f64 = 3.0;

/// The edge of a box and the tint behind it, for the controller and for the plant.
const SIDES: [(Color, Color); 2] = [(PALETTE[0], RGBColor(229, 241, 249)), (INK, RGBColor(242, 242, 240))];
const OUTSIDE: Color = PALETTE[1];
const WHITE: Color = RGBColor(255, 255, 255);

/// A formula in lines. It breaks at an operator or a space, as far outside its brackets as it can.
fn broken(formula: &str) -> Vec<String> {
    let (mut rest, mut lines) = (formula.trim(), Vec::new());
    while lines.len() + 1 < MOST_LINES && shortened(rest, SMALL, FORMULA_WIDTH) != rest {
        let fits = shortened(rest, SMALL, FORMULA_WIDTH).chars().count() - 1;
        let depths = rest.char_indices().take(fits + 1).scan(0, |depth, (at, letter)| {
            let before = *depth;
            *depth += i32::from("([".contains(letter)) - i32::from(")]".contains(letter));
            Some((at, letter, before))
        });
        let is_exponent = |at: usize| {
            let mantissa = rest[..at].strip_suffix(['e', 'E']);
            mantissa.is_some_and(|digits| digits.ends_with(|last: char| last.is_ascii_digit()))
        };
        let breaks = depths.skip(fits / 3 + 1).filter(|own| "+-*/ ".contains(own.1) && !is_exponent(own.0));
        let best = breaks.max_by_key(|(at, letter, depth)| (-depth, *letter != ' ', *at)).map(|own| own.0);
        let (line, after) =
            rest.split_at(best.unwrap_or_else(|| rest.chars().take(fits.max(1)).map(char::len_utf8).sum()));
        lines.push(line.trim().into());
        rest = after.trim();
    }
    lines.push(shortened(rest, SMALL, FORMULA_WIDTH));
    lines
}

fn name_width(name: &str) -> f64 {
    text_width(&shortened(name, SMALL, NAME_WIDTH), SMALL)
}

fn largest(sizes: impl Iterator<Item = f64>) -> f64 {
    sizes.fold(0.0, f64::max)
}

/// A box's text, each line with its size, and the box's own size.
struct Label {
    lines: Vec<(String, f64)>,
    width: f64,
    height: f64,
}

impl Label {
    /// `reach` is the port that is furthest from the middle, and `above` the room that arrows from above need.
    fn new(node: &Node, reach: i32, above: f64) -> Self {
        let remarks = node.remarks.iter().map(|remark| (shortened(remark, TINY, FORMULA_WIDTH), TINY));
        let lines: Vec<_> =
            broken(&node.formula).into_iter().map(|line| (line, SMALL)).chain(remarks).collect();
        let width = largest(lines.iter().map(|(line, size)| text_width(line, *size))) + 2.0 * PAD;
        let height = (LINE * lines.len() as f64).max(2.0 * PITCH * f64::from(reach)) + 2.0 * PAD;
        Self { lines, width: width.max(LEAST_BOX).max(above), height }
    }
}

/// A schematic with a place in pixels for everything.
struct Sheet<'a> {
    nodes: &'a [Node],
    grid: Grid,
    links: Vec<Link>,
    labels: Vec<Label>,
    uprights: BTreeMap<Upright, Run<Level>>,
    /// The level runs, by channel and signal. Their joints are at whole pixels.
    levels: BTreeMap<(usize, Signal), Run<i64>>,
    /// The first track of each gutter and channel, the left edge of each column, and the middle of each row.
    gutters: Vec<f64>,
    channels: Vec<f64>,
    columns: Vec<f64>,
    rows: Vec<f64>,
    /// The lower right corner.
    corner: Point,
}

impl Schematic {
    pub(in crate::plot) fn arrange(&self, figure: &Figure) -> Canvas {
        let mut sheet = Sheet::new(&self.nodes);
        sheet.measure_across(&self.headings);
        let mut canvas = Canvas { width: sheet.corner.0 + BORDER, height: BORDER, shapes: Vec::new() };
        layout::paragraph(&mut canvas, &figure.title, TITLE);
        let top = canvas.height + PAD;
        sheet.measure_down(top);
        sheet.draw_sides(&mut canvas, top, &self.headings);
        sheet.draw_wires(&mut canvas);
        (0..self.nodes.len()).for_each(|node| sheet.draw_box(&mut canvas, node));
        canvas.height = sheet.corner.1 + PAD;
        layout::paragraph(&mut canvas, &figure.note, SMALL);
        canvas.height += PAD;
        canvas
    }
}

impl<'a> Sheet<'a> {
    fn new(nodes: &'a [Node]) -> Self {
        let grid = Grid::new(nodes);
        let links = route::links(nodes, &grid);
        let label = |(k, node): (usize, &Node)| {
            let inputs = links.iter().filter(|link| link.reader == k).map(|link| link.port);
            let outputs = (0..node.outputs.len()).map(|output| output_port(node, output));
            let reach = inputs.chain(outputs).chain(outside_ports(node, grid.cells[k])).map(i32::abs).max();
            let above =
                node.outside.len() as f64 * (largest(node.outside.iter().map(|own| name_width(own))) + PAD);
            Label::new(node, reach.unwrap_or(0), if grid.cells[k].column > 0 { above } else { 0.0 })
        };
        let (labels, uprights) =
            (nodes.iter().enumerate().map(label).collect(), route::uprights(nodes, &grid, &links));
        let (levels, gutters, channels, columns, rows, corner) = Default::default();
        Self { nodes, grid, links, labels, uprights, levels, gutters, channels, columns, rows, corner }
    }

    /// Places the columns and the gutters, and with them the ends of the level runs.
    fn measure_across(&mut self, headings: &[String; 2]) {
        let within = |column: usize| {
            (0..self.nodes.len()).filter(|k| self.grid.cells[*k].column == column).collect::<Vec<_>>()
        };
        let entering = within(0).into_iter().flat_map(|k| &self.nodes[k].outside);
        let mut x = BORDER + PAD + largest(entering.map(|name| name_width(name) + APPROACH));
        for gutter in 0..=self.grid.columns {
            self.gutters.push(x + PAD);
            let tracks =
                self.uprights.iter().filter(|(key, _)| key.0 == gutter).map(|(_, run)| run.track as f64);
            x += PAD + TRACK * largest(tracks) + APPROACH;
            if matches!(self.grid.border, Border::Column(first) if first == gutter) {
                x = (x + APPROACH).max(BORDER + text_width(&headings[0], LABEL) + 2.0 * (PAD + APPROACH));
            }
            self.columns.push(x);
            let names = |k: usize| largest(self.nodes[k].outputs.iter().map(|name| name_width(name)));
            x += largest(within(gutter).into_iter().map(|k| self.labels[k].width + names(k) + PAD));
        }
        let plant = if let Border::Column(first) = self.grid.border { self.columns[first] } else { BORDER };
        self.corner.0 = x.max(LEAST_WIDTH).max(plant + text_width(&headings[1], LABEL) + 2.0 * PAD);
        for link in &self.links {
            let Some(channel) = link.channel else { continue };
            let ends = link.uprights(&self.grid).map(|key| self.upright(key).round() as i64);
            let run = self.levels.entry((channel, link.signal)).or_default();
            for (x, node) in ends.into_iter().zip([link.signal.node, link.reader]) {
                run.joints[usize::from(self.grid.cells[node].row >= channel)].push(x);
            }
        }
    }

    /// Places the rows and the channels.
    fn measure_down(&mut self, top: f64) {
        let mut y = top + HEADING;
        for channel in 0..=self.grid.rows {
            route::give_tracks(
                self.levels.iter_mut().filter(|(key, _)| key.0 == channel).map(|(_, run)| run).collect(),
            );
            let tracks =
                self.levels.iter().filter(|(key, _)| key.0 == channel).map(|(_, run)| run.track as f64 + 1.0);
            self.channels.push(y + PITCH);
            y += PITCH * largest(tracks) + 1.5 * PAD;
            let within = || (0..self.nodes.len()).filter(|k| self.grid.cells[*k].row == channel);
            let above = |k: usize| if self.is_fed_from_above(k) { STUB + LINE } else { 0.0 };
            y += largest(within().map(|k| 0.5 * self.labels[k].height + above(k)));
            self.rows.push(y);
            y += largest(within().map(|k| 0.5 * self.labels[k].height));
        }
        self.corner.1 = y + if matches!(self.grid.border, Border::Row(_)) { HEADING - PAD } else { 0.0 };
    }

    fn is_fed_from_above(&self, node: usize) -> bool {
        self.grid.cells[node].column > 0 && !self.nodes[node].outside.is_empty()
    }

    fn upright(&self, key: Upright) -> f64 {
        (self.gutters[key.0] + TRACK * self.uprights[&key].track as f64).round()
    }

    /// A port on the left edge of a box.
    fn port(&self, node: usize, port: i32) -> Point {
        let cell = self.grid.cells[node];
        (self.columns[cell.column], self.rows[cell.row] + PITCH * f64::from(port))
    }

    fn output(&self, Signal { node, output }: Signal) -> Point {
        let (x, y) = self.port(node, output_port(&self.nodes[node], output));
        (x + self.labels[node].width, y)
    }

    /// The corners of a link's wire.
    fn path(&self, link: &Link) -> Vec<Point> {
        let (start, end) = (self.output(link.signal), self.port(link.reader, link.port));
        let [first, last] = link.uprights(&self.grid).map(|key| self.upright(key));
        let level = |channel: usize| {
            self.channels[channel] + PITCH * self.levels[&(channel, link.signal)].track as f64
        };
        let turns = link.channel.map(level).map(|y| [(first, y), (last, y)]);
        let mut path: Vec<_> =
            [start, (first, start.1)].into_iter().chain(turns.into_iter().flatten()).collect();
        path.extend([(last, end.1), end]);
        path.dedup();
        path
    }

    /// The tints that set the controller apart from the plant. A heading stands where no wire can cross it.
    fn draw_sides(&self, canvas: &mut Canvas, top: f64, headings: &[String; 2]) {
        let ((right, bottom), gap) = (self.corner, 0.5 * PAD);
        let (end, start, baseline) = match self.grid.border {
            Border::Column(first) => {
                let x = self.columns[first] - APPROACH - gap;
                ((x - gap, bottom), (x + gap, top), top + LINE + gap)
            }
            Border::Row(row) => ((right, self.rows[row] - gap), (BORDER, self.rows[row] + gap), bottom - PAD),
        };
        let areas = [((BORDER, top), end, top + LINE + gap), (start, self.corner, baseline)];
        for (side, (from, to, baseline)) in areas.into_iter().enumerate() {
            if self.nodes.iter().any(|node| usize::from(node.is_plant) == side) {
                canvas.shapes.push(Shape::Fill { points: corners(from, to), color: SIDES[side].1 });
                canvas.text(&headings[side], (from.0 + PAD, baseline), LABEL, HPos::Left);
            }
        }
    }

    fn draw_wires(&self, canvas: &mut Canvas) {
        let mut nets = BTreeMap::<Signal, Vec<Vec<Point>>>::new();
        self.links.iter().for_each(|link| nets.entry(link.signal).or_default().push(self.path(link)));
        for paths in nets.values() {
            paths.iter().for_each(|path| arrow(canvas, path, INK));
            let dots = paths.iter().flatten().filter(|point| is_junction(**point, paths));
            canvas.shapes.extend(dots.map(|center| Shape::Disc {
                center: *center,
                radius: 0.9 * RING,
                color: INK,
            }));
        }
        for ((channel, signal), run) in &self.levels {
            self.name_run(canvas, &self.nodes[signal.node].outputs[signal.output], *channel, run);
        }
    }

    /// Names a level run again, where it passes a column's left edge: no upright run is there.
    fn name_run(&self, canvas: &mut Canvas, name: &str, channel: usize, run: &Run<i64>) {
        let (left, right) = run.span();
        let is_passed = |x: &&f64| (left as f64) < **x && **x + name_width(name) < right as f64;
        if let Some(x) = self.columns.iter().find(is_passed) {
            let y = self.channels[channel] + PITCH * run.track as f64;
            canvas.text(&shortened(name, TINY, NAME_WIDTH), (*x, y - RING), TINY, HPos::Left);
        }
    }

    fn draw_box(&self, canvas: &mut Canvas, k: usize) {
        let (node, label, (left, middle)) = (&self.nodes[k], &self.labels[k], self.port(k, 0));
        let points =
            corners((left, middle - 0.5 * label.height), (left + label.width, middle + 0.5 * label.height));
        canvas.shapes.push(Shape::Fill { points: points.clone(), color: WHITE });
        canvas.line([&points[..], &points[..2]].concat(), SIDES[usize::from(node.is_plant)].0, WIRE);
        for (row, (line, size)) in label.lines.iter().enumerate() {
            let y = middle + LINE * (row as f64 + 0.5 - 0.5 * label.lines.len() as f64) + 0.36 * size;
            canvas.text(line, (left + 0.5 * label.width, y), *size, HPos::Center);
        }
        for (output, name) in node.outputs.iter().enumerate() {
            let (signal, (x, y)) = (Signal { node: k, output }, self.output(Signal { node: k, output }));
            canvas.text(
                &shortened(name, SMALL, NAME_WIDTH),
                (x + 0.5 * PAD, y - 0.6 * PAD),
                SMALL,
                HPos::Left,
            );
            if self.links.iter().all(|link| link.signal != signal) {
                arrow(canvas, &[(x, y), (x + name_width(name) + 1.4 * PAD, y)], INK);
            }
        }
        self.draw_inputs(canvas, k);
    }

    /// The arrows from outside into one box.
    fn draw_inputs(&self, canvas: &mut Canvas, k: usize) {
        let (node, label, (left, middle)) = (&self.nodes[k], &self.labels[k], self.port(k, 0));
        for (place, name) in node.outside.iter().enumerate() {
            let name = shortened(name, SMALL, NAME_WIDTH);
            let (start, end) = if self.is_fed_from_above(k) {
                let x = left + label.width * (place as f64 + 0.5) / node.outside.len() as f64;
                let y = middle - 0.5 * label.height;
                canvas.text(&name, (x, y - STUB - 0.8 * PAD), SMALL, HPos::Center);
                ((x, y - STUB), (x, y))
            } else {
                let end = self.port(k, -(place as i32));
                canvas.text(&name, (BORDER + 2.0 * PAD, end.1 - 0.6 * PAD), SMALL, HPos::Left);
                ((BORDER + PAD, end.1), end)
            };
            arrow(canvas, &[start, end], OUTSIDE);
            let ring = [(RING + WIRE, OUTSIDE), (RING, WHITE)];
            canvas.shapes.extend(ring.map(|(radius, color)| Shape::Disc { center: start, radius, color }));
        }
    }
}

fn corners((left, top): Point, (right, bottom): Point) -> Vec<Point> {
    vec![(left, top), (right, top), (right, bottom), (left, bottom)]
}

fn arrow(canvas: &mut Canvas, path: &[Point], color: Color) {
    let [.., from, tip] = *path else { return };
    let heading = (from.1 - tip.1).atan2(from.0 - tip.0);
    let back = |turn: f64, length: f64| {
        (tip.0 + length * (heading + turn).cos(), tip.1 + length * (heading + turn).sin())
    };
    canvas.line([&path[..path.len() - 1], &[back(0.0, 0.5 * HEAD)]].concat(), color, WIRE);
    canvas
        .shapes
        .push(Shape::Fill { points: vec![tip, back(TAU / 15.0, HEAD), back(-TAU / 15.0, HEAD)], color });
}

/// Whether a signal's wires leave a point in three or more directions.
fn is_junction(point: Point, paths: &[Vec<Point>]) -> bool {
    let covers = |(x, y): Point| {
        let between = |at: f64, p: f64, q: f64| (p.min(q)..=p.max(q)).contains(&at);
        let mut pieces = paths.iter().flat_map(|path| path.windows(2));
        pieces.any(|ends| between(x, ends[0].0, ends[1].0) && between(y, ends[0].1, ends[1].1))
    };
    let steps = [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)];
    steps.into_iter().filter(|step| covers((point.0 + step.0, point.1 + step.1))).count() > 2
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagram::Diagram;

    #[test]
    fn no_wire_runs_through_a_box_or_along_another_signal() {
        let mut diagram = Diagram::new(["r"]).controller("x0", "r - x99 - x40");
        for k in 1..100 {
            let right_side = format!("1/(s + 1) * (x{} - x{} + x{})", k - 1, 7 * k % 100, (k + 2) % 100);
            diagram = diagram.plant(&format!("x{k}"), &right_side);
        }
        let schematic = Schematic::new(&diagram).unwrap();
        let mut sheet = Sheet::new(&schematic.nodes);
        sheet.measure_across(&schematic.headings);
        sheet.measure_down(0.0);
        let extent = |p: Point, q: Point| [p.0.min(q.0), p.0.max(q.0), p.1.min(q.1), p.1.max(q.1)];
        let pieces = sheet.links.iter().flat_map(|link| {
            sheet
                .path(link)
                .windows(2)
                .map(|ends| (link.signal, extent(ends[0], ends[1])))
                .collect::<Vec<_>>()
        });
        let pieces: Vec<_> = pieces.collect();
        let shared =
            |a: &[f64; 4], b: &[f64; 4]| (a[1].min(b[1]) - a[0].max(b[0]), a[3].min(b[3]) - a[2].max(b[2]));
        for (signal, piece) in &pieces {
            for (k, label) in sheet.labels.iter().enumerate() {
                let ((x, y), half) = (sheet.port(k, 0), 0.5 * label.height);
                let (across, down) = shared(piece, &[x + 0.5, x + label.width - 0.5, y - half, y + half]);
                assert!(across < 0.0 || down < 0.0, "{signal:?} runs through box {k}");
            }
            for (_, other) in pieces.iter().filter(|other| other.0 != *signal) {
                let (across, down) = shared(piece, other);
                assert!(across.min(down) < 0.0 || across.max(down) == 0.0, "{signal:?} lies on another");
            }
        }
    }
}
