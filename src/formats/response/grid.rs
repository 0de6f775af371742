//! Finds the rows of numbers in an instrument's file, between its preamble and its footer.

use std::collections::{BTreeMap, HashSet};

use super::cell;
use super::ending::Ending;
use super::heading::Heading;
use crate::formats::cells::Line;
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::{COLUMNS, LINE, NODES, RESPONSE_LINES, count_bytes};
use crate::formats::table::{separator, split};
use crate::text::quote;

/// About so many lines vote on the separator.
const VOTERS: usize = 100;
/// The last row is compared with so many before it, to see whether it was cut short.
const NEIGHBOURS: usize = 20;

/// A line's number and its text.
pub(super) type Text<'a> = (usize, &'a str);

pub(super) struct Grid<'a> {
    /// The lines above the rows that are not empty.
    pub preamble: Vec<Text<'a>>,
    pub separator: u8,
    /// How many numbers each cell of a row holds.
    pub shape: Vec<u8>,
    /// Each has at least as many cells as `shape`.
    pub rows: Vec<Line>,
    /// What was left out.
    pub notes: Vec<String>,
}

impl<'a> Grid<'a> {
    pub fn find(text: &'a str) -> Parsed<Self> {
        RESPONSE_LINES.check(count_bytes(text, b'\n'))?;
        LINE.check(text.lines().map(str::len).max().unwrap_or(0))?;
        NODES.check(text.bytes().filter(|byte| b",;|\t".contains(byte)).count())?;
        NODES.check(text.split_whitespace().count())?;
        let lines: Vec<Text> = (1..).zip(text.lines()).filter(|(_, line)| !is_blank(line)).collect();
        let (separator, mut table) = cells(&lines);
        let mut shapes: Vec<_> = table.iter().map(|(_, cells)| shape(cells)).collect();
        let is_wide = |shape: &&Vec<u8>| shape.iter().map(|count| usize::from(*count)).sum::<usize>() >= 2;
        let shape = commonest(shapes.iter().filter(is_wide)).ok_or_else(no_rows)?.clone();
        COLUMNS.check(shape.len())?;
        shapes.iter_mut().zip(&table).for_each(|(own, row)| count_broken_lead(own, &row.1, &shape));
        let (first, end) = extent(&shapes, &shape).ok_or_else(no_rows)?;
        let mut notes = Vec::new();
        if let Some(k) = (0..first).chain(end..table.len()).find(|k| is_wide(&&shapes[*k])) {
            notes.push(format!(
                "line {} has numbers, but is not a row of the table; it was skipped",
                table[k].0
            ));
        }
        let is_last = end == table.len() && lines.last().is_some_and(|last| last.0 == table[end - 1].0);
        table.truncate(end);
        table.drain(..first);
        let (preamble, body) = lines.split_at(lines.partition_point(|line| line.0 < table[0].0));
        let mut grid = Self { preamble: preamble.into(), separator, shape, rows: table, notes };
        grid.drop_repeated_headers(body)?;
        if is_last {
            grid.drop_cut_row(text.ends_with('\n'));
        }
        grid.check_widths()?;
        grid.check_count()?;
        Ok(grid)
    }

    /// Among the rows may stand comments, and the header again on a new page. Other text may start another table.
    fn drop_repeated_headers(&mut self, body: &[Text]) -> Parsed<()> {
        let above: HashSet<_> = self.preamble.iter().map(|(_, line)| line.trim()).collect();
        let last = self.rows.last().map_or(0, |row| row.0);
        let mut dropped = HashSet::new();
        for (number, line) in body.iter().take_while(|line| line.0 < last) {
            let row = self.rows.binary_search_by_key(number, |row| row.0).map(|k| &self.rows[k].1);
            if row.is_ok_and(|cells| cells.iter().any(|cell| cell::count(cell) > 0)) {
                continue;
            }
            if !above.contains(line.trim()) && (!is_comment(line) || Heading::new(line).unit.is_some()) {
                let cure = "keep one sweep in the file, with nothing between its rows";
                return Err(Fault::at(
                    *number,
                    format!("{} interrupts the rows; {cure}", quote(line.trim())),
                ));
            }
            dropped.insert(*number);
        }
        self.rows.retain(|row| !dropped.contains(&row.0));
        Ok(())
    }

    /// A copy that was broken off ends in a row with too few cells, or in the first digits of a number.
    fn drop_cut_row(&mut self, has_line_end: bool) {
        let [before @ .., (line, cells)] = &self.rows[..] else { return };
        let last = self.shape.len() - 1;
        let ending = match cells.get(last) {
            None => Ending::Cut,
            Some(_) if has_line_end => Ending::Whole,
            Some(cell) if cell.starts_with('(') && !cell.ends_with(')') => Ending::Cut,
            Some(cell) if cell::count(cell) < self.shape[last] => Ending::Cut,
            Some(_) if cells.len() > last + 1 => Ending::Whole,
            Some(cell) => {
                let above = before.iter().rev().take(NEIGHBOURS).filter_map(|row| row.1.get(last));
                Ending::of(cell, &above.map(String::as_str).collect::<Vec<_>>())
            }
        };
        let cure = if cells.len() > last { "; if it is whole, add a line end after it" } else { "" };
        if ending == Ending::Cut && before.len() > 1 {
            self.notes.push(format!("line {line} seems to be cut short, and was left out{cure}"));
            self.rows.pop();
        } else if ending != Ending::Whole {
            self.notes.push(format!("line {line} was kept, but its last number may be cut short{cure}"));
        }
    }

    fn check_widths(&self) -> Parsed<()> {
        let width = self.shape.len();
        let fits = |cells: &[String]| {
            cells.get(width..).is_some_and(|beyond| beyond.iter().all(|cell| cell::count(cell) == 0))
        };
        self.rows.iter().find(|row| !fits(&row.1)).map_or(Ok(()), |(line, cells)| {
            let problem = format!("it has {} cells, but most rows have {width}", cells.len());
            Err(Fault::at(*line, format!("{problem}; mend it or delete it")))
        })
    }

    /// Holds the rows to the number that the preamble states.
    fn check_count(&mut self) -> Parsed<()> {
        let stated = |(line, text): &Text| {
            let lower = text.to_lowercase();
            let (_, rest) = lower.split_once("number of points")?;
            Some((*line, rest.trim_matches(|c: char| !c.is_alphanumeric()).parse::<usize>().ok()?))
        };
        let Some((line, points)) = self.preamble.iter().rev().find_map(stated) else { return Ok(()) };
        let problem = format!("states {points} points, but the table has {} whole rows", self.rows.len());
        if points > self.rows.len() {
            let cure = "export it again, or delete this line if the rest was removed on purpose";
            return Err(Fault::at(line, format!("it {problem}; {cure}")));
        }
        self.notes.extend((points < self.rows.len()).then(|| format!("line {line} {problem}")));
        Ok(())
    }
}

fn no_rows() -> Fault {
    Fault::new(
        "it has no table of numbers; a response needs rows with a frequency and the two parts of a value",
    )
}

/// Whether a line is empty, or only a rule or separators.
fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || ",;|\"-=_+:".contains(c))
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start().trim_start_matches('"');
    // A spreadsheet's errors, and the marks of a column that is too narrow, stand for numbers.
    let is_error =
        ["#N/A", "#DIV", "#VALUE", "#NUM", "#REF", "####"].iter().any(|mark| line.starts_with(mark));
    line.starts_with(['#', '%', '!', '*']) && !is_error || line.starts_with("//")
}

/// The separator, and the cells of each line that is not a comment.
fn cells(lines: &[Text]) -> (u8, Vec<Line>) {
    let uncommented = lines.iter().filter(|(_, line)| !is_comment(line));
    let owned: Vec<_> = uncommented.map(|(number, line)| (*number, tidy(line))).collect();
    let lines: Vec<Text> = owned.iter().map(|(number, line)| (*number, line.as_str())).collect();
    let is_numbers = |line: &&Text| {
        line.1.bytes().filter(u8::is_ascii_digit).count()
            > line.1.bytes().filter(u8::is_ascii_alphabetic).count()
    };
    let numbers: Vec<_> = lines.iter().filter(is_numbers).collect();
    let voters = numbers.iter().step_by(numbers.len() / VOTERS + 1);
    let separator = commonest(voters.map(|line| separator(&[**line]))).unwrap_or(b',');
    (separator, split(&lines, separator))
}

/// Cuts a comment from the end of a row, and closes the gap that ngspice leaves within a complex number.
fn tidy(line: &str) -> String {
    let end = [" !", "\t!", " # ", " % "].iter().filter_map(|mark| line.find(mark)).min();
    let line = &line[..end.unwrap_or(line.len())];
    let is_index = |word: &str| word.parse::<usize>().is_ok();
    match line.split_once('\t') {
        Some((index, rest)) if is_index(index) && rest.contains(",\t") => line.replace(",\t", ","),
        _ => line.into(),
    }
}

/// How many numbers each cell holds, up to the last that holds any.
fn shape(cells: &[String]) -> Vec<u8> {
    let mut counts: Vec<_> = cells.iter().map(|cell| cell::count(cell)).collect();
    counts.truncate(counts.iter().rposition(|count| *count > 0).map_or(0, |last| last + 1));
    counts
}

/// A row whose first number is written as `1.2k` or `1 200` is still a row. To skip it would cut the band short.
fn count_broken_lead(shape: &mut [u8], cells: &[String], usual: &[u8]) {
    let Some(lead) = usual.iter().position(|count| *count > 0) else { return };
    if shape.get(lead + 1..) == Some(&usual[lead + 1..]) && cells[lead].starts_with(char::is_numeric) {
        shape[lead] = shape[lead].max(1);
    }
}

/// Of several that are as common, the greatest.
fn commonest<T: Ord>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::new();
    items.for_each(|item| *counts.entry(item).or_insert(0_usize) += 1);
    counts.into_iter().max_by_key(|(_, count)| *count).map(|(item, _)| item)
}

/// The first row and the one after the last. A broken row at either end is kept, so that it is reported.
fn extent(shapes: &[Vec<u8>], usual: &[u8]) -> Option<(usize, usize)> {
    let lead = usual.iter().position(|count| *count > 0)?;
    let leads = |shape: &&Vec<u8>| shape.get(lead).is_some_and(|count| *count > 0);
    let first = shapes.windows(2).position(|pair| pair[0] == usual && leads(&&pair[1]))?;
    let last = shapes.iter().rposition(|shape| shape == usual)?;
    let above =
        shapes[..first].iter().rev().take_while(|shape| leads(shape) && shape.len() > lead + 1).count();
    Some((first - above, last + 1 + shapes[last + 1..].iter().take_while(leads).count()))
}
