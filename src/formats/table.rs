//! A matrix in a CSV file, as spreadsheets in any locale and numerical programs save one.

use std::collections::HashSet;

use super::cells::{Line, is_numeric};
use super::fault::{Fault, Parsed};
use super::headers::{numbering, strip_labels};
use super::limits::{NODES, SIDE, count_bytes};
use super::number;
use super::numbering::Numbering;
use super::rows::{self, Rows};
use crate::linalg::Mat;
use crate::text::{parse_number, quote};

pub(super) struct Table {
    pub matrix: Mat,
    pub numbering: Numbering,
    /// What was skipped or assumed.
    pub remarks: Vec<String>,
}

/// Each line that is neither empty nor a comment, with its number.
fn filled_lines(text: &str) -> Parsed<Vec<(usize, &str)>> {
    NODES.check(text.split_whitespace().count().max(count_bytes(text, b'\n')))?;
    let is_comment = |line: &str| {
        line.starts_with(['#', '%']) && !line.starts_with("#N/A") && !line.contains('!')
            || line.starts_with("//")
    };
    Ok((1..)
        .zip(text.lines())
        .filter(|(_, line)| !line.trim().is_empty() && !is_comment(line.trim()))
        .collect())
}

/// A heading such as `speed`, `speed (rad/s)` or `speed [rad/s]`.
pub(super) struct Heading {
    pub name: String,
    pub unit: Option<String>,
}

impl Heading {
    fn new(cell: &str) -> Self {
        match cell.strip_suffix([')', ']']).and_then(|rest| rest.split_once(['(', '['])) {
            Some((name, unit)) => Self { name: name.trim().into(), unit: Some(unit.trim().into()) },
            None => Self { name: cell.into(), unit: None },
        }
    }
}

pub(super) struct Columns {
    pub headings: Vec<Heading>,
    pub values: Mat,
    /// The names of the columns that hold only text, which are left out.
    pub labels: Vec<String>,
}

/// A table whose first line names its columns. One with no name, such as a data frame's index, is left out.
pub(super) fn named_columns(text: &str) -> Parsed<Columns> {
    let lines = filled_lines(text)?;
    let separator = separator(&lines);
    NODES.check(count_bytes(text, separator))?;
    let mut table = split(&lines, separator);
    table.retain(|(_, cells)| !cells[0].starts_with("sep="));
    let ((first, header), rows) = header_and_rows(&table)?;
    SIDE.check(header.len())?;
    let named = header.iter().enumerate().filter(|(_, cell)| !cell.is_empty());
    let named: Vec<_> = named.map(|(k, cell)| (k, Heading::new(cell))).collect();
    let mut seen = HashSet::new();
    if let Some((_, again)) = named.iter().find(|(_, heading)| !seen.insert(&heading.name)) {
        return Err(Fault::at(*first, format!("the column {} is repeated; keep one", quote(&again.name))));
    }
    let needed = named.last().map_or(0, |(k, _)| k + 1);
    let fits =
        |cells: &[String]| cells.len() >= needed && cells.iter().skip(header.len()).all(String::is_empty);
    if let Some((line, cells)) = rows.iter().find(|(_, cells)| !fits(cells)) {
        let problem = format!("it has {} cells under {} names", cells.len(), header.len());
        return Err(Fault::at(*line, format!("{problem}; give it one for each")));
    }
    if let Some((_, empty)) = named.iter().find(|(k, _)| rows.iter().all(|(_, cells)| cells[*k].is_empty())) {
        return Err(Fault::at(
            *first,
            format!("the column {} is empty; fill it or delete it", quote(&empty.name)),
        ));
    }
    let (kept, labels): (Vec<_>, Vec<_>) =
        named.into_iter().partition(|(k, _)| rows.iter().any(|(_, cells)| is_numeric(&cells[*k])));
    let (places, headings): (Vec<_>, Vec<_>) = kept.into_iter().unzip();
    // The other cells become zeros, so that a fault counts columns as the file does.
    let row = |(line, cells): &Line| {
        let mut own = vec![String::from("0"); needed];
        places.iter().for_each(|k| own[*k].clone_from(&cells[*k]));
        (*line, own)
    };
    let values = numbers(&rows.iter().map(row).collect::<Vec<_>>(), separator)?.select_columns(&places);
    Ok(Columns { headings, values, labels: labels.into_iter().map(|(_, heading)| heading.name).collect() })
}

/// Only one line may stand above the numbers, since a title, names and units cannot be told apart.
fn header_and_rows(table: &[Line]) -> Parsed<(&Line, &[Line])> {
    let is_number = |cell: &String| parse_number(&cell.replace(',', ".")).is_some();
    let (above, rows) =
        table.split_at(table.iter().take_while(|(_, cells)| !cells.iter().any(is_number)).count());
    match (above, rows) {
        ([header], [_, ..]) => Ok((header, rows)),
        ([(first, _), .., (last, _)], [_, ..]) => Err(Fault::at(
            *first,
            format!(
                "lines {first} to {last} hold no numbers, but only one may name the columns; start a title with `#`, \
                 and put a unit after its name, as in `time (ms)`"
            ),
        )),
        _ => Err(Fault::at(
            table.first().map_or(1, |line| line.0),
            "it needs a first line that names its columns, and then rows of numbers; start any title with `#`",
        )),
    }
}

pub(super) fn read(text: &str) -> Parsed<Table> {
    let lines = filled_lines(text)?;
    if lines.first().is_some_and(|(_, line)| line.trim_start().starts_with('[')) {
        let matrix = rows::matlab(text, 1, number::finite)?;
        return Ok(Table { matrix, numbering: Numbering::Unknown, remarks: Vec::new() });
    }
    SIDE.check(lines.len())?;
    let (separator, mut remarks) = (separator(&lines), Vec::new());
    NODES.check(if separator == b' ' { 0 } else { count_bytes(text, separator) })?;
    let mut table = split(&lines, separator);
    let header = strip_labels(&mut table, &mut remarks)?;
    if separator == b',' {
        join_decimal_commas(&mut table, &mut remarks);
    }
    Ok(Table { matrix: numbers(&table, separator)?, numbering: numbering(&header, &table), remarks })
}

fn numbers(table: &[Line], separator: u8) -> Parsed<Mat> {
    check_commas(table, separator)?;
    let mut rows = Rows::default();
    for (line, cells) in table {
        let entry = |cell: &String| match cell.as_str() {
            "" => Err(Fault::new("the cell is empty; write 0 if it is zero")),
            _ if cell.contains('.') => number::finite(cell),
            _ => number::finite(&cell.replacen(',', ".", 1)),
        };
        rows.push(cells.iter().map(entry)).map_err(|fault| fault.or_at(*line))?;
    }
    Ok(rows.finish())
}

/// The separator of the last line with numbers, since a title may hold any character.
pub(super) fn separator(lines: &[(usize, &str)]) -> u8 {
    if let Some([named]) =
        lines.first().and_then(|line| line.1.trim_matches('"').strip_prefix("sep=")).map(str::as_bytes)
    {
        return *named;
    }
    let last = lines.iter().rev().map(|line| line.1).find(|line| line.contains(|c: char| c.is_ascii_digit()));
    let outside_quotes: String = last.unwrap_or_default().split('"').step_by(2).collect::<Vec<_>>().join("0");
    let line = outside_quotes.trim().trim_end_matches(';');
    let is_spaced =
        line.split(',').any(|cell| cell.split_whitespace().filter(|word| is_numeric(word)).count() > 1);
    match b";\t|".iter().find(|mark| line.as_bytes().contains(mark)) {
        Some(b'\t') if line.contains(",\t") => b',',
        Some(mark) => *mark,
        None if is_spaced => b' ',
        None => b',',
    }
}

pub(super) fn split(lines: &[(usize, &str)], separator: u8) -> Vec<Line> {
    let clean = |cell: &str| cell.trim().trim_matches(['"', '\'']).trim().to_string();
    let cells = |line: &str| -> Vec<String> {
        let line = if separator == b';' { line } else { line.trim_end_matches([';', ' ']) };
        if separator == b' ' {
            return line.split_whitespace().map(clean).collect();
        }
        if !line.contains('"') {
            return line.split(char::from(separator)).map(clean).collect();
        }
        let mut builder = csv::ReaderBuilder::new();
        let mut reader = builder.delimiter(separator).has_headers(false).from_reader(line.as_bytes());
        reader
            .records()
            .next()
            .and_then(Result::ok)
            .map_or_else(|| vec![line.into()], |cells| cells.iter().map(clean).collect())
    };
    let filled = |(_, cells): &Line| cells.iter().any(|cell| !cell.is_empty());
    lines.iter().map(|(number, line)| (*number, cells(line))).filter(filled).collect()
}

/// One column with decimal commas looks like two columns of whole numbers.
fn join_decimal_commas(table: &mut [Line], remarks: &mut Vec<String>) {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let could_be = |cells: &[String]| match cells {
        [_] => true,
        [whole, part] => {
            is_digits(whole.trim_start_matches(['-', '−']))
                && is_digits(part.split(['e', 'E']).next().unwrap_or(part))
        }
        _ => false,
    };
    if !table.iter().all(|line| could_be(&line.1)) || table.iter().all(|line| line.1.len() == 1) {
        return;
    }
    let must_be = |cells: &[String]| cells.get(1).is_some_and(|part| part.len() > 1 && part.starts_with('0'));
    if table.iter().any(|line| must_be(&line.1)) {
        table.iter_mut().for_each(|line| line.1 = vec![line.1.join(",")]);
    } else if table.len() > 1 && table.iter().all(|line| line.1.len() == 2 && line.1[1] != "0") {
        let shown = quote(&table[0].1.join(","));
        remarks.push(format!("{shown} was read as two numbers; if it is one, write a decimal point"));
    }
}

/// A comma in a cell is a decimal comma, unless it could as well group thousands.
pub(super) fn check_commas(table: &[Line], separator: u8) -> Parsed<()> {
    let cells = || table.iter().flat_map(|(line, cells)| cells.iter().map(move |cell| (*line, cell)));
    let Some((line, first)) = cells().find(|cell| cell.1.contains(',')) else { return Ok(()) };
    let could_group = |cell: &str| {
        let parts = cell.trim_start_matches(['-', '+', '−']).split_once(',');
        parts.is_none_or(|(whole, part)| {
            (1..=3).contains(&whole.len()) && !whole.starts_with('0') && part.len() == 3
        })
    };
    let problem = match cells().find(|cell| cell.1.contains('.')) {
        Some((_, other)) if other == first => format!("{} has both a comma and a point", quote(first)),
        Some((_, other)) => format!("{} and {} mix commas and points", quote(first), quote(other)),
        None if separator != b';' && cells().all(|cell| could_group(cell.1)) => {
            format!("the comma in {} may mark decimals or thousands", quote(first))
        }
        None => return Ok(()),
    };
    Err(Fault::at(line, format!("{problem}; write decimal points, and no thousands separators")))
}
