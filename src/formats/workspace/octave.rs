//! Octave's text format: for each variable, `# name:` and `# type:` lines, more such headers, and data.

use super::binary::{cut_short, damaged};
use super::names::is_opened_class;
use super::tensor::{self, Tensor};
use super::variable::{Declared, Item, Scope, Variable, shown};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::{self, DEPTH, MEMBERS, NESTING, NODES, SIDE};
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
            kind if kind.ends_with("range") => {
                let numbers = self.values(0, 3).ok()?;
                Some((1, tensor::range_length(numbers[0], numbers[2], numbers[1]).ok()?))
            }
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
        variables.push(variable(reader, scope, &record, &mut records, Place::default())?);
    }
    Ok(variables)
}

/// Where a record stands.
#[derive(Clone, Copy, Default)]
struct Place<'a> {
    depth: usize,
    /// Whether it is the cell array of one field of an array of structs.
    is_field_of_array: bool,
    /// The field's name, if it is a member of such a cell array.
    field: Option<&'a str>,
}

type Records<'r, 'a> = &'r mut dyn Iterator<Item = Record<'a>>;

fn variable(
    reader: &mut Reader,
    scope: Scope,
    record: &Record,
    later: Records,
    place: Place,
) -> Parsed<Variable> {
    reader.count_variable()?;
    let (name, kind, depth) =
        (place.field.or(record.get("name")).unwrap_or_default(), record.kind(), place.depth);
    let class = matches!(kind, "class" | "object").then(|| record.get("classname").unwrap_or(kind));
    let is_entered = scope != Scope::Matrices && scope.enters(reader, name, depth);
    let is_opened = matches!(kind, "cell" | "struct") || class.is_some_and(is_opened_class);
    if kind == "scalar struct" || is_opened && is_entered {
        let inner = if class.is_some() { Scope::Everything } else { scope };
        let field = (place.is_field_of_array && kind == "cell").then_some(name);
        let place = Place { depth: NESTING.check(depth + 1)?, field, is_field_of_array: kind == "struct" };
        let member = |_| variable(reader, inner, &later.next().ok_or_else(cut_short)?, later, place);
        let members = (0..record.members()?).map(member).collect::<Parsed<_>>()?;
        return Ok(Variable::other(name, container(record, class, members)));
    }
    skip(later, record.members()?)?;
    if let Some(class) = class {
        return Ok(Variable::other(name, Item::closed(class.into())));
    }
    let (is_logical, is_complex) = (kind.starts_with("bool"), kind.contains("complex"));
    let declared = Declared { name, shape: record.shape(), is_logical, is_complex };
    declared.read(reader, scope, |_| content(record, kind).map_err(|fault| fault.or_at(record.line)))
}

fn container(record: &Record, class: Option<&str>, mut members: Vec<Variable>) -> Item {
    match (record.kind(), class) {
        ("scalar struct", _) => Item::Struct(members),
        ("cell", _) => {
            (1..).zip(&mut members).for_each(|(k, member)| member.name = format!("{{{k}}}"));
            Item::Cell {
                rows: record.sizes().ok().and_then(|sizes| sizes.0.first().copied()).unwrap_or(1),
                items: members,
            }
        }
        (_, Some(class)) => {
            let fields = <[_; 1]>::try_from(by_element(members)).ok().map(|[only]| only);
            Item::Object { class: class.into(), fields }
        }
        _ => {
            let numbered = (1..).zip(by_element(members));
            let items = numbered.map(|(k, fields)| Variable::other(&format!("({k})"), Item::Struct(fields)));
            Item::Cell { rows: 1, items: items.collect() }
        }
    }
}

/// The fields of each struct or object of an array, which is stored as a cell array for each field.
fn by_element(fields: Vec<Variable>) -> Vec<Vec<Variable>> {
    let mut elements: Vec<Vec<Variable>> = Vec::new();
    for Variable { name, item, .. } in fields {
        let Item::Cell { items, .. } = item else { continue };
        elements.resize_with(elements.len().max(items.len()), Vec::new);
        elements
            .iter_mut()
            .zip(items)
            .for_each(|(own, value)| own.push(Variable { name: shown(&name), ..value }));
    }
    elements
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
        _ if kind.contains("complex") => Item::Unusable(Item::COMPLEX),
        _ if kind.ends_with("string") && record.count("elements").is_ok_and(|rows| rows > 1) => {
            let lines = record.text.lines().filter(|line| is_data(line)).take(MEMBERS.most);
            Item::texts(lines.map(|line| line.trim_end().into()).collect())
        }
        _ if kind.ends_with("string") => {
            Item::Text(record.text.lines().find(|line| is_data(line)).unwrap_or_default().trim_end().into())
        }
        _ if kind.ends_with("scalar") || kind == "bool" => {
            Item::matrix(Mat::from_vec(1, 1, record.values(0, 1)?))
        }
        _ if kind.ends_with("range") => range(record)?,
        _ if kind.ends_with("matrix") && kind != "permutation matrix" => matrix(record, kind)?,
        "permutation matrix" => Item::Unusable(("a permutation", "save `full` of it")),
        _ => Item::Unusable(Item::NOT_NUMBERS),
    })
}

/// Its first number, its limit and its step.
fn range(record: &Record) -> Parsed<Item> {
    let numbers = record.values(0, 3)?;
    tensor::range(numbers[0], numbers[2], numbers[1]).map(Item::matrix)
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
