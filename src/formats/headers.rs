//! What surrounds the numbers of a table: titles, headers, and names or numbers of rows.

use super::cells::{Line, is_numeric};
use super::fault::{Fault, Parsed};
use super::numbering::{Numbering, Spelling};
use crate::text::parse_number;

/// What pandas writes above its column of row numbers.
const CORNERS: [&str; 3] = ["", "index", "Unnamed: 0"];

fn counts_up(cells: &[String]) -> bool {
    !cells.is_empty() && cells.iter().enumerate().all(|(k, cell)| *cell == k.to_string())
}

/// Whether a column numbers its rows: from 0 as pandas does, or from 1 as R does.
fn is_index(rows: &[Line], column: usize) -> bool {
    let value = |line: &Line| parse_number(&line.1.get(column)?.replace(',', "."));
    [0, 1].iter().any(|first| (*first..).zip(rows).all(|(k, line)| value(line) == Some(f64::from(k))))
}

/// Whether `head` stands over a table that was written with its index, which is then the first column.
fn is_over_index(head: &[String], rest: &[Line]) -> bool {
    let [corner, names @ ..] = &head[..width(head)] else { return false };
    if names.is_empty() || rest.is_empty() {
        return false;
    }
    if counts_up(names) {
        let is_name = |line: &Line| !line.1[0].is_empty() && !is_numeric(&line.1[0]);
        return corner.is_empty() && rest.iter().all(is_name) || is_index(rest, 0) && !is_numeric(corner);
    }
    CORNERS.contains(&corner.as_str()) && is_index(rest, 0) && !names.iter().any(|cell| is_numeric(cell))
}

/// An index that was moved from the first column would pass for data.
fn check_moved_index((line, head): &Line, rows: &[Line]) -> Parsed<()> {
    let mut unnamed = (0..head.len()).filter(|column| head[*column].is_empty());
    match (unnamed.next(), unnamed.next()) {
        (Some(column @ 1..), None) if head.len() > 2 && rows.len() > 1 && is_index(rows, column) => {
            let cure = "delete it if so, or else give it a name";
            Err(Fault::at(
                *line,
                format!("column {} has no name, and may number the rows; {cure}", column + 1),
            ))
        }
        _ => Ok(()),
    }
}

/// The number of cells, without the empty ones at the end.
fn width(cells: &[String]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// How many lines are titles and headers, and whether the first column under them is an index.
fn headers(table: &mut [Line]) -> (usize, bool) {
    let texts = table.iter().take_while(|(_, cells)| !cells.iter().any(|cell| is_numeric(cell))).count();
    // Where spaces part the cells, an empty corner leaves no trace but a shorter line.
    if let [(_, head), rest @ ..] = &mut table[texts..] {
        let is_longer =
            |(k, (_, cells)): (usize, &Line)| cells.len() == head.len() + 1 && cells[0] == k.to_string();
        let could_be_column = matches!(&rest[..], [(_, cells)] if cells.len() == 2);
        if counts_up(head) && !rest.is_empty() && !could_be_column && rest.iter().enumerate().all(is_longer) {
            head.insert(0, String::new());
        }
    }
    let has_index = |count: &usize| {
        (1..=table.len()).contains(count) && is_over_index(&table[count - 1].1, &table[*count..])
    };
    [texts + 1, texts].into_iter().find(has_index).map_or((texts, false), |count| (count, true))
}

/// Removes titles, headers, a column of row names, and empty columns at either side. Returns the last header.
pub(super) fn strip_labels(table: &mut Vec<Line>, remarks: &mut Vec<String>) -> Parsed<Vec<String>> {
    let (count, is_indexed) = headers(table);
    let header = table.drain(..count).next_back();
    if let Some(head @ (line, _)) = &header {
        if !is_indexed {
            check_moved_index(head, table)?;
        }
        remarks.push(format!("line {line} and any above it were skipped as a header"));
    }
    let end = table.iter().map(|line| width(&line.1)).max().unwrap_or(0);
    let is_label =
        |column: &usize| table.iter().all(|line| line.1.get(*column).is_some_and(|cell| !is_numeric(cell)));
    let start = (0..end).take_while(is_label).count().max(usize::from(is_indexed));
    if start >= end {
        return Err(Fault::new("the file holds no numbers"));
    }
    if table.iter().all(|line| line.1.len() > end) {
        remarks.push(format!("the empty cells after column {end} were skipped"));
    }
    if table.iter().any(|line| line.1[..start].iter().any(|cell| !cell.is_empty())) {
        remarks.push(format!("the first {start} column(s) were skipped as names of rows"));
    }
    for (_, cells) in table.iter_mut() {
        cells.truncate(end);
        cells.drain(..start.min(cells.len()));
    }
    Ok(header.unwrap_or_default().1)
}

/// Whether the first row may be pandas' numbers of the columns. `header` is the line that was skipped above it.
pub(super) fn numbering(header: &[String], table: &[Line]) -> Numbering {
    let ((line, first), rest) = (&table[0], &table[1..]);
    let has_names = header.iter().filter(|cell| !cell.is_empty()).count() >= first.len().max(2);
    if counts_up(first) && !rest.is_empty() && !has_names && !header.first().is_some_and(String::is_empty) {
        let rows: Vec<_> = rest.iter().map(|line| &line.1[..]).collect();
        return Numbering::Possible { line: *line, below: Spelling::of(&rows) };
    }
    if header.is_empty() { Numbering::Absent } else { Numbering::Unknown }
}
