//! Octave's text format: for each variable, `# name:` and `# type:` lines, more such headers, and data.

use super::binary::{cut_short, damaged};
use super::tensor::{self, Tensor};
use super::variable::{Declared, Item, Scope, Variable};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::{self, DEPTH, NODES, SIDE};
use crate::formats::number;
use crate::formats::reader::Reader;
use crate::linalg::{C64, Mat, Matrix};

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

    fn kind(&self) -> &'a str {
        self.get("type").unwrap_or_default().trim_start_matches("global ")
    }

    /// How many records are its own members.
    fn members(&self) -> Parsed<usize> {
        let count = match self.kind() {
            "cell" => self.sizes().map(|sizes| sizes.0.into_iter().fold(1, usize::saturating_mul)),
            kind if kind.ends_with("string") || self.get("length").is_none() => Ok(0),
            _ => self.count("length"),
        };
        count.map_err(|fault| fault.or_at(self.line))
    }

    fn shape(&self) -> Option<(usize, usize)> {
        match self.kind() {
            kind if kind.ends_with("scalar") || kind == "bool" => Some((1, 1)),
            kind if kind.ends_with("matrix") => {
                <[usize; 2]>::try_from(self.sizes().ok()?.0).ok().map(Into::into)
            }
            _ => None,
        }
    }

    fn count(&self, key: &str) -> Parsed<usize> {
        number::count(self.get(key).ok_or_else(|| damaged(&format!("`# {key}:` is missing")))?)
    }

    /// The words of its data, each with its line.
    fn words(&self) -> impl Iterator<Item = (usize, &'a str)> {
        let lines = (self.line..).zip(self.text.lines()).filter(|(_, line)| is_data(line));
        lines.flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word)))
    }

    fn numbers(&self) -> impl Iterator<Item = Parsed<f64>> {
        self.words().map(|(line, word)| number::finite(word).map_err(|fault| fault.or_at(line)))
    }

    /// Numbers that may be written `(re,im)`. They stand as on paper, or else follow the sizes.
    fn tensor(&self, sizes: &[usize], is_on_paper: bool) -> Parsed<Tensor> {
        let complex = |word: &str| {
            let (re, im) = word.trim_matches(['(', ')']).split_once(',').unwrap_or((word, "0"));
            Ok(C64::new(number::finite(re)?, number::finite(im)?))
        };
        let words =
            self.words().skip(if is_on_paper { 0 } else { sizes.len() }).take(tensor::count(sizes)? + 1);
        let values = words.map(|(line, word)| complex(word).map_err(|fault: Fault| fault.or_at(line)));
        let arrange = if is_on_paper { Tensor::from_rows } else { Tensor::new };
        arrange(sizes, values.collect::<Parsed<Vec<_>>>()?.into_iter())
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

fn records(text: &str) -> impl Iterator<Item = Record<'_>> {
    let offsets = text
        .split_inclusive('\n')
        .scan(0, |offset, content| Some((std::mem::replace(offset, *offset + content.len()), content)));
    let mut starts =
        (1..).zip(offsets).filter(|(_, (_, content))| header(content, "name").is_some()).peekable();
    std::iter::from_fn(move || {
        let (line, (start, _)) = starts.next()?;
        let end = starts.peek().map_or(text.len(), |(_, (next, _))| *next);
        Some(Record { line, text: &text[start..end] })
    })
}

pub(super) fn read(reader: &mut Reader, text: &str, scope: Scope) -> Parsed<Vec<Variable>> {
    let (mut records, mut variables) = (records(text), Vec::new());
    while let Some(record) = records.next() {
        variables.push(variable(reader, scope, &record, &mut records, 0)?);
    }
    Ok(variables)
}

fn variable<'a>(
    reader: &mut Reader,
    scope: Scope,
    record: &Record,
    later: &mut dyn Iterator<Item = Record<'a>>,
    depth: usize,
) -> Parsed<Variable> {
    reader.count_variable()?;
    let (name, kind) = (record.get("name").unwrap_or_default(), record.kind());
    if kind == "scalar struct" {
        let member =
            |_| variable(reader, scope, &later.next().ok_or_else(cut_short)?, later, DEPTH.check(depth + 1)?);
        let members = (0..record.members()?).map(member).collect::<Parsed<_>>()?;
        return Ok(Variable::other(name, Item::Struct(members)));
    }
    skip(later, record.members()?)?;
    if matches!(kind, "class" | "object") {
        return Ok(Variable::other(name, Item::Object(record.get("classname").unwrap_or(kind).into())));
    }
    let declared = Declared {
        name,
        shape: record.shape(),
        is_logical: kind.starts_with("bool"),
        is_complex: kind.contains("complex"),
    };
    declared.read(reader, scope, |_| content(record, kind).map_err(|fault| fault.or_at(record.line)))
}

/// Passes over this many records, and all their members.
fn skip(later: &mut dyn Iterator<Item = Record<'_>>, mut count: usize) -> Parsed<()> {
    while count > 0 {
        count = (count - 1).saturating_add(later.next().ok_or_else(cut_short)?.members()?);
    }
    Ok(())
}

fn content(record: &Record, kind: &str) -> Parsed<Item> {
    Ok(match kind {
        "complex scalar" | "float complex scalar" => Item::numbers(record.tensor(&[1, 1], true)?),
        "complex matrix" | "float complex matrix" => any_numbers(record)?,
        _ if kind.contains("complex") => Item::Unusable("complex"),
        _ if kind.ends_with("string") => {
            Item::Text(record.text.lines().find(|line| is_data(line)).unwrap_or_default().trim_end().into())
        }
        _ if kind.ends_with("scalar") || kind == "bool" => {
            Item::matrix(Mat::from_vec(1, 1, record.values(0, 1)?))
        }
        _ if kind.ends_with("range") => Item::Unusable("a range (write it in brackets, as [1:3])"),
        _ if kind.ends_with("matrix") && kind != "permutation matrix" => matrix(record, kind)?,
        _ => Item::Unusable("a cell array or the like"),
    })
}

fn any_numbers(record: &Record) -> Parsed<Item> {
    let (sizes, skip) = record.sizes()?;
    record.tensor(&sizes, skip == 0).map(Item::numbers)
}

fn matrix(record: &Record, kind: &str) -> Parsed<Item> {
    let (sizes, skip) = record.sizes()?;
    let [rows, cols] = sizes[..] else { return any_numbers(record) };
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
