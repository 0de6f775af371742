//! The tagged elements of a MAT file of version 5 to 7, and the arrays of numbers and text that they make.

use miniz_oxide::inflate::decompress_to_vec_zlib_with_limit as inflate;

use super::binary::{Cursor, Numeric, cut_short, damaged};
use super::tensor::{self, Tensor};
use super::variable::Item;
use crate::formats::fault::Parsed;
use crate::formats::limits::{self, MEMBERS, NODES, SIDE};
use crate::formats::number;
use crate::linalg::{C64, Mat, Matrix};

// Types of elements.
pub(super) const MATRIX: usize = 14;
pub(super) const COMPRESSED: usize = 15;
const UTF8: usize = 16;

// Classes of arrays.
pub(super) const CELL: usize = 1;
pub(super) const STRUCT: usize = 2;
pub(super) const OBJECT: usize = 3;
const CHAR: usize = 4;
pub(super) const SPARSE: usize = 5;
pub(super) const DOUBLE: usize = 6;
pub(super) const UINT32: usize = 13;
pub(super) const UINT64: usize = 15;
pub(super) const OPAQUE: usize = 17;

/// Room for the header of a compressed array, and for the class of an object after it.
const HEADER_BYTES: usize = 512;

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub kind: usize,
    pub data: Cursor<'a>,
}

/// The next element. One of up to four bytes shares a word with its tag.
pub(super) fn element<'a>(from: &mut Cursor<'a>) -> Parsed<Element<'a>> {
    let word = from.unsigned(4)?;
    let (kind, size, room) = match word >> 16 {
        0 => {
            let size = from.unsigned(4)?;
            (word, size, if word == COMPRESSED { size } else { size.saturating_add(7) & !7 })
        }
        size => (word & 0xFFFF, size, 4),
    };
    let rest = from.take(room.min(from.rest.len()))?.get(..size).ok_or_else(cut_short)?;
    Ok(Element { kind, data: Cursor { rest, ..*from } })
}

impl<'a> Element<'a> {
    /// The header and the rest of the array that this is. `None` for `[]`, which may be stored with neither.
    pub fn array(self) -> Parsed<Option<(Header, Cursor<'a>)>> {
        let mut from = self.data;
        match (self.kind, from.rest) {
            (MATRIX, []) => Ok(None),
            (MATRIX, _) => Ok(Some((header(&mut from)?, from))),
            _ => Err(damaged("something else stands where an array should")),
        }
    }

    pub fn name(self) -> String {
        name(self.data.rest)
    }

    /// The first bytes of a compressed element.
    pub fn peek(self) -> Vec<u8> {
        inflate(self.data.rest, HEADER_BYTES).unwrap_or_else(|partial| partial.output)
    }

    /// All of a compressed element whose tag declares this size.
    pub fn unpack(self, size: usize) -> Parsed<Vec<u8>> {
        inflate(self.data.rest, size + 16).map_err(|_| damaged("its compressed data cannot be unpacked"))
    }

    fn numbers(self) -> Parsed<impl ExactSizeIterator<Item = f64> + Clone + 'a> {
        let numeric = match self.kind {
            1 => Numeric::Signed(1),
            2 => Numeric::Unsigned(1),
            3 => Numeric::Signed(2),
            4 | 17 => Numeric::Unsigned(2),
            5 => Numeric::Signed(4),
            6 | 18 => Numeric::Unsigned(4),
            7 => Numeric::Single,
            9 => Numeric::Double,
            12 => Numeric::Signed(8),
            13 => Numeric::Unsigned(8),
            _ => return Err(damaged("an array has an unknown type of number")),
        };
        Ok(numeric.values(self.data))
    }

    pub fn counts(self) -> Parsed<Vec<usize>> {
        NODES.check(self.numbers()?.len())?;
        self.numbers()?.map(|value| number::whole(value).map_err(|_| damaged("a size is negative"))).collect()
    }
}

fn name(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|byte| *byte == 0).next().unwrap_or_default()).into()
}

/// What stands before an array's data.
pub(super) struct Header {
    pub class: usize,
    pub is_complex: bool,
    pub is_logical: bool,
    pub sizes: Vec<usize>,
    pub name: String,
}

impl Header {
    pub fn count(&self) -> usize {
        self.sizes.iter().copied().fold(1, usize::saturating_mul)
    }
}

pub(super) fn header(from: &mut Cursor) -> Parsed<Header> {
    let flags = element(from)?.data.unsigned(4)?;
    let class = flags & 0xFF;
    let sizes = if class == OPAQUE { Vec::new() } else { element(from)?.counts()? };
    let name = name(element(from)?.data.rest);
    Ok(Header { class, is_complex: flags & 0x800 != 0, is_logical: flags & 0x200 != 0, sizes, name })
}

/// The name and the value of each field of the struct that `from` starts with, after `names`.
pub(super) fn fields<'a>(from: &mut Cursor<'a>, names: &[String]) -> Parsed<Vec<(String, Element<'a>)>> {
    names.iter().map(|name| Ok((name.clone(), element(from)?))).collect()
}

pub(super) fn field_names(from: &mut Cursor) -> Parsed<Vec<String>> {
    let width = element(from)?.data.unsigned(4)?.max(1);
    let names = element(from)?.data.rest.chunks(width);
    MEMBERS.check(names.len())?;
    Ok(names.map(|field| name(&field[..field.len().min(HEADER_BYTES)])).collect())
}

/// An array of numbers or of text.
pub(super) fn content(header: &Header, mut from: Cursor) -> Parsed<Item> {
    let sides = tensor::sides(&header.sizes);
    if (DOUBLE..=UINT64).contains(&header.class) && (header.is_complex || sides.is_none()) {
        return any_numbers(header, from).map(Item::numbers);
    }
    let Some((rows, cols)) = sides else {
        return Ok(Item::Unusable(Item::MANY_AXES));
    };
    let (rows, cols) = (SIDE.check(rows)?, SIDE.check(cols)?);
    let matrix = match header.class {
        CHAR if rows <= 1 => return text(element(&mut from)?).map(Item::Text),
        CHAR => return Ok(Item::lines(&text(element(&mut from)?)?, MEMBERS.check(rows)?)),
        SPARSE => sparse(header, &mut from, rows, cols)?,
        DOUBLE..=UINT64 => {
            let (size, values) = (limits::dense_size(rows, cols)?, element(&mut from)?.numbers()?);
            if values.len() != size {
                return Err(tensor::unfilled());
            }
            Mat::from_iterator(rows, cols, values).into()
        }
        _ => return Ok(Item::Unusable(Item::NOT_NUMBERS)),
    };
    if header.is_complex && element(&mut from)?.numbers()?.any(|part| part != 0.0) {
        return Ok(Item::Unusable(Item::COMPLEX));
    }
    Ok(Item::matrix(matrix))
}

fn any_numbers(header: &Header, mut from: Cursor) -> Parsed<Tensor> {
    let real = element(&mut from)?.numbers()?;
    if !header.is_complex {
        return Tensor::new(&header.sizes, real.map(C64::from));
    }
    Tensor::new(&header.sizes, real.zip(element(&mut from)?.numbers()?).map(|(re, im)| C64::new(re, im)))
}

fn text(data: Element) -> Parsed<String> {
    if data.kind == UTF8 {
        return Ok(String::from_utf8_lossy(data.data.rest).trim_end_matches('\0').into());
    }
    let units: Vec<u16> = data.numbers()?.take(NODES.most).map(|unit| unit as u16).collect();
    Ok(String::from_utf16_lossy(&units))
}

/// Compressed columns: the row of each entry, where each column starts, and the values.
fn sparse(header: &Header, from: &mut Cursor, rows: usize, cols: usize) -> Parsed<Matrix> {
    let (row_of, starts, mut data) = (element(from)?.counts()?, element(from)?.counts()?, element(from)?);
    let count = starts.last().copied().unwrap_or(0);
    // MATLAB tags the bytes of a logical matrix as doubles.
    if header.is_logical && data.data.rest.len() / 8 < count {
        data.kind = 2;
    }
    let values = data.numbers()?;
    let is_whole = starts.len() == cols + 1 && starts[0] == 0 && starts.is_sorted() && count <= values.len();
    if !is_whole || row_of.get(..count).is_none_or(|used| used.iter().any(|row| *row >= rows)) {
        return Err(damaged("the indices of a sparse matrix do not fit it"));
    }
    let col_of =
        starts.windows(2).enumerate().flat_map(|(col, span)| std::iter::repeat_n(col, span[1] - span[0]));
    Ok(Matrix::sparse(
        rows,
        cols,
        row_of.into_iter().zip(col_of).zip(values).map(|((i, j), value)| (i, j, value)),
    ))
}
