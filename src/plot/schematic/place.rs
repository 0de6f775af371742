//! The cell of each box: signals run from left to right, but for those that close a loop.

use super::Node;

/// A longer chain of boxes goes on in further rows, so that the drawing stays as wide as a page.
const MOST_COLUMNS: usize = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Cell {
    pub row: usize,
    pub column: usize,
}

/// Where the controller ends and the plant begins.
#[derive(Clone, Copy)]
pub(super) enum Border {
    /// The plant's first column.
    Column(usize),
    /// An empty row between them.
    Row(usize),
}

pub(super) struct Grid {
    /// One for each node.
    pub cells: Vec<Cell>,
    pub rows: usize,
    pub columns: usize,
    pub border: Border,
}

impl Grid {
    /// The plant stands right of the controller if both fit, and otherwise below it.
    pub fn new(nodes: &[Node]) -> Self {
        let [controller, plant] = [false, true].map(|is_plant| layers(nodes, is_plant));
        let mut grid = Self {
            cells: vec![Cell::default(); nodes.len()],
            rows: 0,
            columns: 0,
            border: Border::Column(controller.len()),
        };
        if controller.len() + plant.len() <= MOST_COLUMNS {
            grid.add_band(nodes, &[controller, plant].concat());
            return grid;
        }
        controller.chunks(MOST_COLUMNS).for_each(|band| grid.add_band(nodes, band));
        (grid.border, grid.rows) = (Border::Row(grid.rows), grid.rows + 1);
        plant.chunks(MOST_COLUMNS).for_each(|band| grid.add_band(nodes, band));
        grid
    }

    /// Adds rows with a column for each layer. A box stands level with the one that feeds it, if there is room.
    fn add_band(&mut self, nodes: &[Node], layers: &[Vec<usize>]) {
        let top = self.rows;
        for (column, layer) in layers.iter().enumerate() {
            let before = column.checked_sub(1).map_or(&[][..], |previous| &layers[previous]);
            let wish = |node: usize| {
                let feeder = nodes[node].reads.iter().find(|signal| before.contains(&signal.node));
                feeder.map_or(usize::MAX, |signal| self.cells[signal.node].row)
            };
            let mut wishes: Vec<_> = layer.iter().map(|node| (wish(*node), *node)).collect();
            wishes.sort_unstable();
            let mut free = top;
            for (wish, node) in wishes {
                let row = if wish == usize::MAX { free } else { wish.max(free) };
                (self.cells[node], free) = (Cell { row, column }, row + 1);
            }
            self.rows = self.rows.max(free);
        }
        self.columns = self.columns.max(layers.len());
    }
}

/// The nodes of one side, each a layer later than all that feed it from earlier in the [flow](flow).
fn layers(nodes: &[Node], is_plant: bool) -> Vec<Vec<usize>> {
    let (mut depths, mut layers) = (vec![None; nodes.len()], Vec::<Vec<usize>>::new());
    for node in flow(nodes, is_plant) {
        let depth = nodes[node]
            .reads
            .iter()
            .filter_map(|signal| depths[signal.node])
            .max()
            .map_or(0, |deepest: usize| deepest + 1);
        depths[node] = Some(depth);
        layers.resize(layers.len().max(depth + 1), Vec::new());
        layers[depth].push(node);
    }
    layers
}

/// The nodes of one side in the reverse of the order in which a depth-first search leaves them, so that only signals
/// that close a loop run backwards. It starts where the side is driven: from outside, or by the controller.
fn flow(nodes: &[Node], is_plant: bool) -> Vec<usize> {
    fn visit(nodes: &[Node], node: usize, seen: &mut [bool], left: &mut Vec<usize>) {
        if std::mem::replace(&mut seen[node], true) {
            return;
        }
        let readers = (0..nodes.len()).filter(|k| nodes[*k].reads.iter().any(|signal| signal.node == node));
        readers.for_each(|reader| visit(nodes, reader, seen, left));
        left.push(node);
    }
    let is_driven = |node: &Node| match is_plant {
        true => node.reads.iter().any(|signal| !nodes[signal.node].is_plant),
        false => !node.outside.is_empty(),
    };
    let mut starts: Vec<_> = (0..nodes.len()).collect();
    starts.sort_by_key(|k| !is_driven(&nodes[*k]));
    let (mut seen, mut left) =
        (Vec::from_iter(nodes.iter().map(|node| node.is_plant != is_plant)), Vec::new());
    starts.into_iter().for_each(|start| visit(nodes, start, &mut seen, &mut left));
    left.into_iter().rev().collect()
}
