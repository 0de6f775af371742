//! Octave's text format: for each variable, `# name:` and `# type:` lines, more such headers, and data.

use super::binary::{cut_short, damaged};
use super::{Item, Variable, is_wanted};
use crate::formats::fault::Parsed;
use crate::formats::limits::{self, DEPTH, NODES, SIDE};
use crate::formats::number;
use crate::formats::reader::Reader;
use crate::linalg::{Mat, Matrix};

/// The value on a line such as `# rows: 3`.
fn header<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    Some(
        line.trim_start().strip_prefix(['#', '%'])?.trim_start().strip_prefix(key)?.strip_prefix(':')?.trim(),
    )
}

fn is_data(line: &str) -> bool {
    !line.trim().is_empty() && !line.trim_start().starts_with(['#', '%'])
}

/// Whether the opening comments name a variable and one of Octave's types.
pub(super) fn is_octave(text: &str) -> bool {
    let kinds =
        ["matrix", "scalar", "struct", "string", "cell", "bool", "range", "class", "handle", "object"];
    let mut comments = text.lines().take_while(|line| !is_data(line)).filter(|line| !line.trim().is_empty());
    let kind =
        comments.find(|line| header(line, "name").is_some()).and_then(|_| header(comments.next()?, "type"));
    kind.is_some_and(|kind| kinds.iter().any(|known| kind.ends_with(known)))
}

/// The text from one `# name:` line to the next. The members of a struct or a cell are records of their own.
struct Record<'a> {
    line: usize,
    text: &'a str,
}

impl<'a> Record<'a> {
    fn get(&self, key: &str) -> Option<&'a str> {
        self.text.lines().find_map(|line| header(line, key))
    }

    fn count(&self, key: &str) -> Parsed<usize> {
        number::count(self.get(key).ok_or_else(|| damaged(&format!("`# {key}:` is missing")))?)
    }

    fn numbers(&self) -> impl Iterator<Item = Parsed<f64>> {
        let lines = (self.line..).zip(self.text.lines()).filter(|(_, line)| is_data(line));
        lines.flat_map(|(line, text)| {
            text.split_whitespace().map(move |word| number::finite(word).map_err(|fault| fault.or_at(line)))
        })
    }

    /// The sizes of its axes, and how many of the numbers gave them.
    fn sizes(&self) -> Parsed<(Vec<usize>, usize)> {
        if self.get("ndims").is_none() {
            return Ok((vec![self.count("rows")?, self.count("columns")?], 0));
        }
        let axes = DEPTH.check(self.count("ndims")?)?;
        Ok((self.numbers().take(axes).map(|size| number::whole(size?)).collect::<Parsed<_>>()?, axes))
    }

    /// Exactly `count` numbers, after the first `skip`.
    fn values(&self, skip: usize, count: usize) -> Parsed<Vec<f64>> {
        let values = self.numbers().skip(skip).take(count + 1).collect::<Parsed<Vec<_>>>()?;
        if values.len() == count { Ok(values) } else { Err(damaged("its numbers do not fill its shape")) }
    }
}

pub(super) fn read(reader: &mut Reader, text: &str) -> Parsed<Vec<Variable>> {
    let (mut starts, mut offset) = (Vec::new(), 0);
    for (line, content) in (1..).zip(text.split_inclusive('\n')) {
        if header(content, "name").is_some() {
            reader.count_variable()?;
            starts.push((line, offset));
        }
        offset += content.len();
    }
    let ends = starts.iter().skip(1).map(|start| start.1).chain([text.len()]);
    let mut records =
        starts.iter().zip(ends).map(|(&(line, start), end)| Record { line, text: &text[start..end] });
    let mut variables = Vec::new();
    while let Some(record) = records.next() {
        variables.push(variable(reader, &record, &mut records, 0)?);
    }
    Ok(variables)
}

fn variable<'a>(
    reader: &mut Reader,
    record: &Record,
    later: &mut dyn Iterator<Item = Record<'a>>,
    depth: usize,
) -> Parsed<Variable> {
    let name = record.get("name").unwrap_or_default();
    let kind = record.get("type").unwrap_or_default().trim_start_matches("global ");
    let count = match kind {
        "cell" => record.sizes().map(|sizes| sizes.0.into_iter().fold(1, usize::saturating_mul)),
        _ if kind.ends_with("string") || record.get("length").is_none() => Ok(0),
        _ => record.count("length"),
    };
    let mut members = Vec::new();
    for _ in 0..count.map_err(|fault| fault.or_at(record.line))? {
        let member = later.next().ok_or_else(cut_short)?;
        members.push(variable(reader, &member, later, DEPTH.check(depth + 1)?)?);
    }
    let item = match kind {
        "scalar struct" => Item::Struct(members),
        "class" | "object" => Item::Object(record.get("classname").unwrap_or(kind).into()),
        _ if !is_wanted(reader, name) => Item::UNREAD,
        _ => content(record, kind).map_err(|fault| fault.or_at(record.line).within(name))?,
    };
    if let Some(matrix) = item.as_matrix() {
        reader.spend_on(matrix)?;
    }
    Ok(Variable { name: name.into(), item })
}

fn content(record: &Record, kind: &str) -> Parsed<Item> {
    Ok(match kind {
        _ if kind.contains("complex") => Item::Unusable("complex"),
        _ if kind.ends_with("string") => {
            Item::Text(record.text.lines().find(|line| is_data(line)).unwrap_or_default().into())
        }
        _ if kind.ends_with("scalar") || kind == "bool" => {
            Item::matrix(Mat::from_vec(1, 1, record.values(0, 1)?))
        }
        _ if kind.ends_with("range") => Item::Unusable("a range (write it in brackets, as [1:3])"),
        _ if kind.ends_with("matrix") && kind != "permutation matrix" => matrix(record, kind)?,
        _ => Item::Unusable("a cell array or the like"),
    })
}

fn matrix(record: &Record, kind: &str) -> Parsed<Item> {
    let (sizes, skip) = record.sizes()?;
    let [rows, cols] = sizes[..] else { return Ok(Item::Unusable("an array with more than two axes")) };
    let (rows, cols) = (SIDE.check(rows)?, SIDE.check(cols)?);
    if kind.starts_with("sparse") {
        let values = record.values(0, 3 * NODES.check(record.count("nnz")?)?)?;
        let entry = |&[row, col, value]: &[f64; 3]| {
            Ok((
                number::index("row", number::whole(row)?, rows)?,
                number::index("column", number::whole(col)?, cols)?,
                value,
            ))
        };
        let entries = values.as_chunks().0.iter().map(entry).collect::<Parsed<Vec<_>>>()?;
        return Ok(Item::matrix(Matrix::sparse(rows, cols, entries)));
    }
    if kind.contains("diagonal") {
        let diagonal = record.values(0, rows.min(cols))?.into_iter().enumerate();
        return Ok(Item::matrix(Matrix::sparse(rows, cols, diagonal.map(|(k, value)| (k, k, value)))));
    }
    // With `ndims` the numbers run down the columns; with `rows` they stand as on paper.
    let values = record.values(skip, limits::dense_size(rows, cols)?)?;
    Ok(Item::matrix(if skip > 0 {
        Mat::from_vec(rows, cols, values)
    } else {
        Mat::from_row_slice(rows, cols, &values)
    }))
}
