//! Matrices written as rows of text: MATLAB's `[1 2; 3 4]`, and the check that rows are equally long.

use super::fault::{Fault, Parsed};
use super::limits::{ENTRIES, SIDE};
use crate::linalg::Mat;
use crate::text::{parse_number, quote};

/// A dense matrix that grows row by row.
#[derive(Default)]
pub(super) struct Rows {
    values: Vec<f64>,
    rows: usize,
    cols: usize,
}

impl Rows {
    pub fn push(&mut self, row: impl IntoIterator<Item = Parsed<f64>>) -> Parsed<()> {
        let (start, number) = (self.values.len(), SIDE.check(self.rows + 1)?);
        for (col, value) in row.into_iter().enumerate() {
            SIDE.check(col + 1)?;
            self.values
                .push(value.map_err(|fault| fault.within(&format!("row {number}, column {}", col + 1)))?);
        }
        let length = ENTRIES.check(self.values.len())? - start;
        if self.rows > 0 && length != self.cols {
            let problem = format!("row {number} has length {length}, but row 1 has length {}", self.cols);
            return Err(Fault::new(format!("{problem}; make the rows equally long")));
        }
        (self.rows, self.cols) = (number, length);
        Ok(())
    }

    pub fn finish(self) -> Mat {
        Mat::from_row_slice(self.rows, self.cols, &self.values)
    }
}

/// Reads MATLAB's notation, with or without brackets. A `;` or a line break ends a row, `...` continues one,
/// and `%` or `#` starts a comment. The text starts on line `first_line`.
pub(super) fn matlab(text: &str, first_line: usize, entry: fn(&str) -> Parsed<f64>) -> Parsed<Mat> {
    let (mut rows, mut pending) = (Rows::default(), String::new());
    let mut depth = 0_isize;
    for (offset, line) in text.lines().enumerate() {
        let place = if first_line == 0 { 0 } else { first_line + offset };
        let code = line.split(['%', '#']).next().unwrap_or_default();
        depth += code.matches('[').count() as isize - code.matches(']').count() as isize;
        let continued = code.split_once("...");
        pending.push_str(continued.map_or(code, |parts| parts.0));
        pending.push(' ');
        if continued.is_none() {
            // Python's `[[1, 2], [3, 4]]` ends a row with a bracket.
            for row in pending.split(';').flat_map(|row| row.split_inclusive("],")) {
                push_row(&mut rows, row, entry).map_err(|fault| fault.or_at(place))?;
            }
            pending.clear();
        }
    }
    if depth != 0 || !pending.is_empty() {
        return Err(Fault::at(first_line, "the matrix is not closed; check its brackets and any `...`"));
    }
    Ok(rows.finish())
}

fn push_row(rows: &mut Rows, row: &str, entry: fn(&str) -> Parsed<f64>) -> Parsed<()> {
    let row = row.trim_start_matches(|c: char| c.is_whitespace() || c == '[');
    let row = row.trim_end_matches(|c: char| c.is_whitespace() || c == ']' || c == ',');
    if row.is_empty() {
        return Ok(());
    }
    if row.split(',').any(|cell| cell.trim().is_empty()) {
        return Err(Fault::new(format!(
            "{} has a comma with no number before it; add or remove one",
            quote(row)
        )));
    }
    if row.split(',').any(|cell| cell.trim().contains(char::is_whitespace)) {
        check_commas(row)?;
    }
    rows.push(row.split(|c: char| c == ',' || c.is_whitespace()).filter(|cell| !cell.is_empty()).map(entry))
}

/// Where spaces part the numbers, a comma between two digits may be a decimal comma.
pub(super) fn check_commas(row: &str) -> Parsed<()> {
    let is_tight = |three: &[u8]| three[1] == b',' && three[0].is_ascii_digit() && three[2].is_ascii_digit();
    let is_doubtful = |word: &&str| {
        word.as_bytes().windows(3).any(is_tight)
            && parse_number(&word.trim_matches(['[', ']', ',', ';']).replace(',', ".")).is_some()
    };
    row.split_whitespace().find(is_doubtful).map_or(Ok(()), |word| {
        let cure = "write a decimal point, or a space after the comma";
        Err(Fault::new(format!("{} may be one number or two; {cure}", quote(word))))
    })
}
