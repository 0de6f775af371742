//! The paths of the signals. They stay in the gaps of the grid, and so never run through a box.
//!
//! *Gutter* k is the gap left of column k, and *channel* k the gap above row k. A signal leaves its box into the gutter
//! on the right. To reach another gutter it follows a channel. Each run in a gap has a *track* to itself.

use std::collections::BTreeMap;

use super::place::{Cell, Grid};
use super::{Node, Signal};

/// What a channel costs a signal, beside 1 for each wire that it crosses: for each row of detour, for running
/// forwards below the boxes or backwards above them, and for not being the signal's already.
const DETOUR: f64 = 0.4;
const WRONG_SIDE: f64 = 0.1;
const NEW_CHANNEL: f64 = 0.3;

/// A signal's way to one box that reads it.
pub(super) struct Link {
    pub signal: Signal,
    pub reader: usize,
    /// `None` if the reader is in the next column.
    pub channel: Option<usize>,
    /// Where it enters, in steps down from the middle of the box.
    pub port: i32,
}

/// A height, before the gaps have sizes: twice the channel, or one more for the row below it, and then a port.
pub(super) type Level = (usize, i32);

/// One straight run in a gap, with the places along it at which a wire joins from each side.
#[derive(Default)]
pub(super) struct Run<T> {
    /// From the left or from above, and from the right or from below.
    pub joints: [Vec<T>; 2],
    pub track: usize,
}

/// An upright run: its gutter, its signal, and the channel that it comes from unless it starts at its box.
pub(super) type Upright = (usize, Signal, Option<usize>);

/// Where a box's output leaves it, in steps down from its middle.
pub(super) fn output_port(node: &Node, output: usize) -> i32 {
    output as i32 - (node.outputs.len() as i32 - 1) / 2
}

/// The ports of the inputs from outside. In the first column they come from the left, and elsewhere from above.
pub(super) fn outside_ports(node: &Node, cell: Cell) -> impl Iterator<Item = i32> {
    (0..if cell.column == 0 { node.outside.len() as i32 } else { 0 }).map(|k| -k)
}

pub(super) fn links(nodes: &[Node], grid: &Grid) -> Vec<Link> {
    let all = nodes
        .iter()
        .enumerate()
        .flat_map(|(reader, node)| node.reads.iter().map(move |signal| (reader, *signal)));
    let mut links: Vec<_> =
        all.map(|(reader, signal)| Link { signal, reader, channel: None, port: 0 }).collect();
    let ends = |link: &Link| (grid.cells[link.signal.node], grid.cells[link.reader]);
    let direct: Vec<_> = links.iter().map(ends).filter(|(from, to)| to.column == from.column + 1).collect();
    for k in 0..links.len() {
        let (from, to) = ends(&links[k]);
        let used: Vec<_> =
            links.iter().filter(|own| own.signal == links[k].signal).filter_map(|own| own.channel).collect();
        let cost = |channel: &usize| cost(*channel, (from, to), &direct, &used);
        let best = [to.row, to.row + 1].into_iter().min_by(|p, q| cost(p).total_cmp(&cost(q)));
        links[k].channel = best.filter(|_| to.column != from.column + 1);
    }
    (0..nodes.len()).for_each(|reader| give_ports(nodes, grid, reader, &mut links));
    links
}

fn cost(channel: usize, (from, to): (Cell, Cell), direct: &[(Cell, Cell)], used: &[usize]) -> f64 {
    let gutters = (from.column + 1).min(to.column) + 1..(from.column + 1).max(to.column);
    let is_crossed =
        |(p, q): &&(Cell, Cell)| gutters.contains(&q.column) && (p.row < channel) != (q.row < channel);
    let is_wrong_side = (channel > to.row) == (to.column > from.column);
    direct.iter().filter(is_crossed).count() as f64
        + DETOUR * (channel as f64 - 0.5 - from.row as f64).abs()
        + WRONG_SIDE * f64::from(is_wrong_side)
        + NEW_CHANNEL * f64::from(!used.contains(&channel))
}

/// Gives each link to one box a port. None is level with an output of the box on its left, but for that output's own,
/// or two signals would overlap. Those from furthest away are nearest to the middle, so that loops nest.
fn give_ports(nodes: &[Node], grid: &Grid, reader: usize, links: &mut [Link]) {
    let cell = grid.cells[reader];
    let left = grid.cells.iter().position(|own| own.row == cell.row && own.column + 1 == cell.column);
    let mut taken: Vec<_> = outside_ports(&nodes[reader], cell).collect();
    taken.extend(
        left.iter().flat_map(|left| (0..nodes[*left].outputs.len()).map(|k| output_port(&nodes[*left], k))),
    );
    let mut own: Vec<_> = links.iter_mut().filter(|link| link.reader == reader).collect();
    own.sort_by_key(|link| std::cmp::Reverse(grid.cells[link.signal.node].column.abs_diff(cell.column)));
    for link in own {
        if Some(link.signal.node) == left {
            link.port = output_port(&nodes[link.signal.node], link.signal.output);
            continue;
        }
        let is_from_above =
            link.channel.map_or(grid.cells[link.signal.node].row < cell.row, |own| own <= cell.row);
        let step = if is_from_above { -1 } else { 1 };
        while taken.contains(&link.port) {
            link.port += step;
        }
        taken.push(link.port);
    }
}

impl Link {
    /// The run that leaves its source, and the one that ends at its reader. They are the same if it needs no channel.
    pub fn uprights(&self, grid: &Grid) -> [Upright; 2] {
        let (from, to) = (grid.cells[self.signal.node], grid.cells[self.reader]);
        [(from.column + 1, self.signal, None), (to.column, self.signal, self.channel)]
    }
}

/// Every upright run, on its track.
pub(super) fn uprights(nodes: &[Node], grid: &Grid, links: &[Link]) -> BTreeMap<Upright, Run<Level>> {
    let mut runs = BTreeMap::<Upright, Run<Level>>::new();
    for link in links {
        let ([first, last], Signal { node, output }) = (link.uprights(grid), link.signal);
        let (start, end) = (
            (2 * grid.cells[node].row + 1, output_port(&nodes[node], output)),
            (2 * grid.cells[link.reader].row + 1, link.port),
        );
        runs.entry(first).or_default().joints[0].push(start);
        runs.entry(last).or_default().joints[1].push(end);
        if let Some(channel) = link.channel {
            let is_forward = last.0 > first.0;
            runs.entry(first).or_default().joints[usize::from(is_forward)].push((2 * channel, 0));
            runs.entry(last).or_default().joints[usize::from(!is_forward)].push((2 * channel, 0));
        }
    }
    for gutter in 0..=grid.columns {
        give_tracks(runs.iter_mut().filter(|(key, _)| key.0 == gutter).map(|(_, run)| run).collect());
    }
    runs
}

impl<T: Copy + Ord + Default> Run<T> {
    pub fn span(&self) -> (T, T) {
        let all = || self.joints.iter().flatten().copied();
        (all().min().unwrap_or_default(), all().max().unwrap_or_default())
    }

    /// How many wires cross if it lies before the `other`.
    fn crossings(&self, other: &Self) -> i64 {
        let inside =
            |joints: &[T], (low, high): (T, T)| joints.iter().filter(|at| low < **at && **at < high).count();
        (inside(&self.joints[1], other.span()) + inside(&other.joints[0], self.span())) as i64
    }
}

/// Orders the runs of one gap for few crossings, each put where it adds the least. Those that are apart share a track.
pub(super) fn give_tracks<T: Copy + Ord + Default>(runs: Vec<&mut Run<T>>) {
    let mut order: Vec<&mut Run<T>> = Vec::new();
    for run in runs {
        let passed = order.iter().scan(0, |sum, other| {
            *sum += other.crossings(run) - run.crossings(other);
            Some(*sum)
        });
        let best = [0].into_iter().chain(passed).enumerate().min_by_key(|(_, crossings)| *crossings);
        order.insert(best.map_or(0, |(place, _)| place), run);
    }
    for k in 0..order.len() {
        let (low, high) = order[k].span();
        let beside = order[..k].iter().filter(|other| other.span().0 <= high && low <= other.span().1);
        order[k].track = beside.map(|other| other.track + 1).max().unwrap_or(0);
    }
}
