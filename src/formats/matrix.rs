//! A matrix in any of its written forms.

use super::fault::{Fault, Parsed};
use super::limits::{self, SIDE};
use super::number::{self, check_finite};
use super::numbering::{Numbered, Numbering};
use super::reader::Reader;
use super::rows::{self, Rows};
use super::table::Table;
use super::tree::{Node, Value};
use super::{disk, market, table};
use crate::linalg::{Mat, Matrix};
use crate::text::parse_number;

/// A matrix whose shape may still depend on the others.
#[derive(Clone)]
pub(super) enum Written {
    Shaped(Matrix),
    /// A table that may have one row fewer.
    Numbered(Numbered),
    /// Two or more numbers: a row or a column.
    Flat(Vec<f64>),
    /// `0`, for a zero block of any shape.
    Zero,
    /// `[]`
    Empty,
}

impl Written {
    fn scalar(value: f64) -> Self {
        if value == 0.0 { Self::Zero } else { Self::Shaped(Mat::from_element(1, 1, value).into()) }
    }

    fn flat(values: Vec<f64>) -> Self {
        match values[..] {
            [] => Self::Empty,
            [value] => Self::Shaped(Mat::from_element(1, 1, value).into()),
            _ => Self::Flat(values),
        }
    }

    fn from_text(matrix: Mat) -> Self {
        if matrix.nrows() <= 1 { Self::flat(matrix.as_slice().into()) } else { Self::Shaped(matrix.into()) }
    }

    /// The matrix where nothing else decides its shape: a flat list is a row. A table keeps a first row
    /// that may be its header, so the caller must check the shape.
    pub fn alone(self) -> Matrix {
        match self {
            Self::Shaped(matrix) => matrix,
            Self::Numbered(table) => table.matrix.into(),
            Self::Flat(values) => Mat::from_vec(1, values.len(), values).into(),
            Self::Zero => Mat::zeros(1, 1).into(),
            Self::Empty => Mat::zeros(0, 0).into(),
        }
    }
}

/// A dense copy, if the limits allow one.
pub(super) fn dense(matrix: &Matrix) -> Parsed<Mat> {
    limits::dense_size(matrix.rows(), matrix.cols())?;
    Ok(matrix.to_dense())
}

/// Whether text in place of a matrix ends in an extension, as no number does.
pub(super) fn is_file_name(text: &str) -> bool {
    // Of single letters only a script's counts: `2.j` and `1.e` are nearer to numbers.
    let is_extension = |end: &str| {
        end.len() > 1 && end.chars().all(|c| c.is_ascii_alphabetic()) || end.eq_ignore_ascii_case("m")
    };
    text.trim().rsplit_once('.').is_some_and(|(stem, end)| {
        is_extension(end) && !stem.contains(['\n', '[']) && parse_number(&format!(".{end}")).is_none()
    })
}

fn matrix_file(reader: &mut Reader, bytes: &[u8]) -> Parsed<Written> {
    let text = disk::decode(bytes).map_err(|fault| fault.within("expected a CSV or Matrix Market file"))?;
    if market::is_market(&text) {
        return market::read(&text).map(Written::Shaped);
    }
    if reader.path.extension().is_some_and(|end| end.eq_ignore_ascii_case("mtx")) {
        return Err(Fault::at(
            1,
            "a Matrix Market file starts with a line like `%%MatrixMarket matrix coordinate real general`",
        ));
    }
    let Table { matrix, numbering, remarks } = table::read(&text)?;
    remarks.iter().for_each(|remark| reader.note(remark));
    reader.habits.bare |= matches!(numbering, Numbering::Absent);
    Ok(match numbering {
        Numbering::Possible { line, below } => {
            reader.spend(matrix.len())?;
            Written::Numbered(Numbered { matrix, path: reader.path.clone(), line, below })
        }
        _ => Written::Shaped(matrix.into()),
    })
}

type Entry = fn(&str) -> Parsed<f64>;

impl Reader {
    pub fn matrix(&mut self, node: &Node) -> Parsed<Written> {
        self.matrix_of(node, number::finite)
    }

    /// A list of finite numbers, written as a row or a column.
    pub fn vector(&mut self, node: &Node) -> Parsed<Vec<f64>> {
        self.vector_of(node, number::finite)
    }

    pub fn vector_of(&mut self, node: &Node, entry: Entry) -> Parsed<Vec<f64>> {
        let matrix = match self.matrix_of(node, entry)? {
            Written::Numbered(table) => table.into_list(self)?.into(),
            written => written.alone(),
        };
        match matrix.shape() {
            (0..=1, _) | (_, 0..=1) => Ok(matrix.to_dense().as_slice().into()),
            (rows, cols) => {
                Err(node.fault(format!("expected a list of numbers, but found {rows} rows of {cols}")))
            }
        }
    }

    fn matrix_of(&mut self, node: &Node, entry: Entry) -> Parsed<Written> {
        let written = match &node.value {
            Value::Null => return Err(node.expected("a matrix")),
            Value::Scalar(text) if parse_number(text).is_some() => entry(text).map(Written::scalar),
            Value::Scalar(name) if is_file_name(name) => self.follow(name, matrix_file),
            Value::Scalar(text) => Ok(Written::from_text(rows::matlab(text, node.line, entry)?)),
            Value::List(items, _) if items.iter().any(|item| item.as_list().is_some()) => {
                by_rows(items, entry)
            }
            Value::List(..) => flat_list(node, entry).map(Written::from_text),
            Value::Map(_) => sparse(node).map(Written::Shaped),
            Value::Array { matrix, flat } => check_finite(matrix).map(|()| match matrix.shape() {
                (0, 0) => Written::Empty,
                (1, 1) => Written::scalar(matrix.to_dense()[0]),
                _ if *flat => Written::flat(matrix.to_dense().as_slice().into()),
                _ => Written::Shaped(Matrix::clone(matrix)),
            }),
        };
        let written = written.map_err(|fault| fault.or_at(node.line))?;
        if let Written::Shaped(matrix) = &written {
            self.spend_on(matrix)?;
        }
        Ok(written)
    }
}

/// The source of a list in brackets whose items are not single numbers, as in `[1 2; 3 4]`.
fn matlab_source<'a>(node: &Node<'a>) -> Option<&'a str> {
    let Value::List(items, source) = &node.value else { return None };
    let is_several = |item: &Node| item.as_text().is_some_and(|text| text.trim().contains([' ', ';', '\n']));
    (source.contains([' ', ';', '\n']) && !source.contains(['"', '\'']) && items.iter().any(is_several))
        .then_some(source)
}

fn entry_of(item: &Node, entry: Entry) -> Parsed<f64> {
    let text = item.as_text().ok_or_else(|| item.expected("a number"))?;
    entry(text).map_err(|fault| fault.or_at(item.line))
}

/// A list with no list in it: numbers, MATLAB's notation, or a line of text for each row.
fn flat_list(node: &Node, entry: Entry) -> Parsed<Mat> {
    if let Some(source) = matlab_source(node) {
        return rows::matlab(source, node.line, entry);
    }
    let items = node.list()?;
    let mut rows = Rows::default();
    if items.iter().all(|item| item.as_text().is_some_and(|text| text.trim().contains([' ', ',']))) {
        for item in items {
            let text = item.text()?;
            rows::check_commas(text).map_err(|fault| fault.or_at(item.line))?;
            push_text_row(&mut rows, text, item.line, entry)?;
        }
    } else {
        check_commas(node)?;
        rows.push(items.iter().map(|item| entry_of(item, entry)))?;
    }
    Ok(rows.finish())
}

/// `[1,5, 2]` is three numbers to YAML, and two to a person who writes decimal commas.
fn check_commas(list: &Node) -> Parsed<()> {
    match list.value {
        Value::List(_, source) if source.contains(", ") && !source.contains('.') => {
            rows::check_commas(source).map_err(|fault| fault.or_at(list.line))
        }
        _ => Ok(()),
    }
}

fn push_text_row(rows: &mut Rows, text: &str, line: usize, entry: Entry) -> Parsed<()> {
    let row = rows::matlab(text, line, entry)?;
    if row.nrows() > 1 {
        return Err(Fault::at(line, "this row holds several rows; use either `;` or a list of rows"));
    }
    rows.push(row.iter().copied().map(Ok)).map_err(|fault| fault.or_at(line))
}

fn by_rows(items: &[Node], entry: Entry) -> Parsed<Written> {
    let mut rows = Rows::default();
    for row in items {
        let cells = row.as_list().ok_or_else(|| row.expected("a row in brackets, like the others"))?;
        match matlab_source(row) {
            Some(source) => push_text_row(&mut rows, source, row.line, entry)?,
            None => {
                check_commas(row)?;
                rows.push(cells.iter().map(|cell| entry_of(cell, entry)))
                    .map_err(|fault| fault.or_at(row.line))?;
            }
        }
    }
    Ok(Written::Shaped(rows.finish().into()))
}

fn sparse(node: &Node) -> Parsed<Matrix> {
    let fields = node.fields(&["rows", "cols|columns", "entries"])?;
    let side = |node: &Node| SIDE.check(node.count()?);
    let (rows, cols) = (fields.required("rows", side)?, fields.required("cols", side)?);
    let entry = |entry: &Node| {
        let [row, col, value] = entry.tuple("[row, column, value]")?;
        Ok((row.index("row", rows)?, col.index("column", cols)?, value.number()?))
    };
    let matrix = Matrix::sparse(rows, cols, fields.required("entries", |list| list.each(entry))?);
    // Repeated entries may add up to an overflow.
    check_finite(&matrix)?;
    Ok(matrix)
}
