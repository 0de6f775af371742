//! Finds the line that names the columns of a response, and the units that other lines give.

use super::altered::has_multiplier;
use super::cell;
use super::grid::{Grid, Text};
use super::heading::Heading;
use super::units::{Quantity, Unit};
use crate::formats::table::split;

/// The header is among so many lines above the rows.
const NEAREST: usize = 4;

/// What stands above the rows.
pub(super) enum Header {
    /// Its line, and a heading for each cell of a row.
    Named(usize, Vec<Heading>),
    /// This line seems to name the columns, but does not have a name for each.
    Unmatched(usize),
    Absent,
}

impl Header {
    pub fn find(grid: &Grid) -> Self {
        let near: Vec<_> = grid.preamble.iter().rev().take(NEAREST).collect();
        let named: Vec<_> = near.iter().map(|line| names(line, grid)).collect();
        let headings = |k: usize| {
            let cells = named[k].as_ref()?;
            let above = named.get(k + 1).and_then(Option::as_ref);
            Some(match above.filter(|_| is_units(cells)) {
                Some(names) => (near[k + 1].0, names.iter().zip(cells).map(with_unit).collect::<Vec<_>>()),
                None => (near[k].0, cells.iter().map(|cell| Heading::new(cell)).collect()),
            })
        };
        let has_frequency = |own: &[Heading]| own.iter().any(|own| own.quantity == Some(Quantity::Frequency));
        let mut found = (0..near.len()).filter_map(headings);
        if let Some((line, mut headings)) = found.find(|(_, headings)| has_frequency(headings)) {
            let is_scaled = near.iter().any(|own| own.0 > line && has_multiplier(own.1));
            headings.iter_mut().for_each(|heading| heading.is_other |= is_scaled);
            return Self::Named(line, headings);
        }
        let Some((line, text)) = near.first() else { return Self::Absent };
        let mut words = text.split(|c: char| c.is_whitespace() || ",;|".contains(c)).take(100);
        match headings(0) {
            Some((line, headings)) => Self::Named(line, headings),
            None if words.any(|word| Heading::new(word).quantity.is_some()) => Self::Unmatched(*line),
            None => Self::Absent,
        }
    }
}

/// Whether most cells are units. A coherence or a level may have one that we do not know.
fn is_units(cells: &[String]) -> bool {
    let has_unit = |cell: &String| Heading::new(cell).unit.is_some();
    2 * cells.iter().filter(|cell| Heading::is_unit(cell)).count() > cells.len() && cells.iter().any(has_unit)
}

fn with_unit((name, unit): (&String, &String)) -> Heading {
    match unit.trim_matches(['(', ')', '[', ']']) {
        "" => Heading::new(name),
        unit => Heading::new(&format!("{name} ({unit})")),
    }
}

/// A line's cells, if it can be parted into a name for each cell of a row.
fn names(&(number, line): &Text, grid: &Grid) -> Option<Vec<String>> {
    let (width, bare) = (grid.shape.len(), line.trim_start_matches(['#', '%', '!', '*', '/', ' ']));
    let by = |line: &str, mark: u8| split(&[(number, line)], mark).pop().map_or(Vec::new(), |line| line.1);
    let mut ways = Vec::new();
    if grid.separator != b' ' {
        ways.push(by(line, grid.separator));
    }
    ways.extend(b"\t;,".iter().map(|mark| by(bare, *mark)));
    for line in [bare, line] {
        ways.push(
            line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).map(String::from).collect(),
        );
        ways.push(
            line.split_inclusive([')', ']']).map(|cell| cell.trim_matches([' ', '\t', '"']).into()).collect(),
        );
        ways.push(line.split('"').skip(1).step_by(2).map(String::from).collect());
        ways.push(spaced(line));
    }
    // Columns of text or of nothing may follow the numbers, if the rows have them too.
    let most = grid.rows.iter().map(|row| row.1.len()).max().unwrap_or(width);
    let fits = |cells: &Vec<String>| {
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        let end = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let is_whole =
            (width..=most).contains(&end) && filled >= 2 || cells.len() == width && is_units(cells);
        is_whole && cells.iter().all(|cell| cell::count(cell) == 0)
    };
    ways.into_iter().find(fits).map(|cells| cells[..width].into())
}

/// The words of a line, each with the unit that follows it.
fn spaced(line: &str) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    let mut is_named = false;
    for word in line.split_whitespace() {
        match cells.last_mut().filter(|_| is_named && (Heading::is_unit(word) || word == "in")) {
            Some(last) => last.extend([" ", word]),
            None => {
                is_named = !Heading::is_unit(word);
                cells.push(word.into());
            }
        }
    }
    cells
}

/// The units that lines such as `Phase Unit,Degree` give to a quantity, each with its line.
pub(super) fn stated_units(preamble: &[Text], quantity: Quantity) -> Vec<(usize, Unit)> {
    let stated = |(line, text): &Text| {
        let own = Heading::new(text);
        // Other words would make it the unit of something else, such as the generator's amplitude.
        let is_plain =
            ["unit", "units", "unit of", "units of"].iter().any(|words| Heading::same(&own.trace, words));
        Some((*line, own.unit.filter(|_| is_plain && own.quantity == Some(quantity))?))
    };
    preamble.iter().filter(|(_, text)| text.to_lowercase().contains("unit")).filter_map(stated).collect()
}

/// The unit that those lines give, if they agree.
pub(super) fn stated_unit(preamble: &[Text], quantity: Quantity) -> Option<Unit> {
    let mut units = stated_units(preamble, quantity).into_iter().map(|(_, unit)| unit);
    units.next().filter(|first| units.all(|unit| unit == *first))
}
