//! MAT files of versions 5 to 7: a header, then tagged elements that may be compressed.

use miniz_oxide::inflate::decompress_to_vec_zlib_with_limit as inflate;

use super::binary::{Cursor, Numeric, cut_short, damaged};
use super::tensor::{self, Tensor};
use super::variable::{Declared, Item, Scope, Variable};
use crate::formats::fault::Parsed;
use crate::formats::limits::{self, DEPTH, NODES, SIDE, VARIABLES};
use crate::formats::number;
use crate::formats::reader::Reader;
use crate::formats::signature::HEAD;
use crate::linalg::{C64, Mat, Matrix};

// Types of elements.
const MATRIX: usize = 14;
const COMPRESSED: usize = 15;
const UTF8: usize = 16;

// Classes of arrays.
const STRUCT: usize = 2;
const OBJECT: usize = 3;
const CHAR: usize = 4;
const SPARSE: usize = 5;
const DOUBLE: usize = 6;
const UINT64: usize = 15;
const OPAQUE: usize = 17;

#[derive(Clone, Copy)]
struct Element<'a> {
    kind: usize,
    data: Cursor<'a>,
}

/// The next element. One of up to four bytes shares a word with its tag.
fn element<'a>(from: &mut Cursor<'a>) -> Parsed<Element<'a>> {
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

    fn counts(self) -> Parsed<Vec<usize>> {
        NODES.check(self.numbers()?.len())?;
        self.numbers()?.map(|value| number::whole(value).map_err(|_| damaged("a size is negative"))).collect()
    }
}

fn name(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|byte| *byte == 0).next().unwrap_or_default()).into()
}

/// What stands before an array's data.
struct Header {
    class: usize,
    is_complex: bool,
    is_logical: bool,
    sizes: Vec<usize>,
    name: String,
}

impl Header {
    fn is_one_struct(&self) -> bool {
        self.class == STRUCT && self.sizes.iter().all(|size| *size == 1)
    }

    /// The variable, unless it is one struct. `from` need hold no more than the class of an object.
    fn variable(
        &self,
        reader: &mut Reader,
        scope: Scope,
        mut from: Cursor,
        decode: impl FnOnce(&mut Reader) -> Parsed<Item>,
    ) -> Parsed<Variable> {
        let class = match self.class {
            _ if reader.options.ignores(&self.name) => return Ok(Variable::other(&self.name, Item::UNREAD)),
            OBJECT => element(&mut from)?,
            OPAQUE => element(&mut from).and_then(|_| element(&mut from))?,
            _ => {
                let shape = tensor::sides(&self.sizes).filter(|_| (SPARSE..=UINT64).contains(&self.class));
                return Declared {
                    name: &self.name,
                    shape,
                    is_logical: self.is_logical,
                    is_complex: self.is_complex,
                }
                .read(reader, scope, decode);
            }
        };
        Ok(Variable::other(&self.name, Item::Object(name(class.data.rest))))
    }
}

fn header(from: &mut Cursor) -> Parsed<Header> {
    let flags = element(from)?.data.unsigned(4)?;
    let class = flags & 0xFF;
    let sizes = if class == OPAQUE { Vec::new() } else { element(from)?.counts()? };
    let name = name(element(from)?.data.rest);
    Ok(Header { class, is_complex: flags & 0x800 != 0, is_logical: flags & 0x200 != 0, sizes, name })
}

pub(super) fn read(reader: &mut Reader, bytes: &[u8], scope: Scope) -> Parsed<Vec<Variable>> {
    let (head, rest) = bytes.split_at_checked(HEAD).ok_or_else(cut_short)?;
    let (mut file, mut variables) = (Cursor { rest, big_endian: head.ends_with(b"MI") }, Vec::new());
    while file.rest.iter().any(|byte| *byte != 0) {
        let next = element(&mut file)?;
        let variable = match next.kind {
            COMPRESSED => compressed(reader, scope, next.data)?,
            _ => array(reader, scope, next, None, 0)?,
        };
        // The array with no name holds the insides of objects.
        if !variable.name.is_empty() {
            variables.push(variable);
        }
    }
    Ok(variables)
}

/// Unpacks only the header of a variable that is not wanted, and no more than the declared size of one that is.
fn compressed(reader: &mut Reader, scope: Scope, packed: Cursor) -> Parsed<Variable> {
    let start = inflate(packed.rest, 512).unwrap_or_else(|partial| partial.output);
    let mut from = Cursor { rest: &start, ..packed };
    let (_, size) = (from.unsigned(4)?, from.unsigned(4)?);
    let head = header(&mut from)?;
    let unpack =
        || inflate(packed.rest, size + 16).map_err(|_| damaged("its compressed data cannot be unpacked"));
    if head.is_one_struct() && !reader.options.ignores(&head.name) {
        return match reader.unpack(size) {
            Ok(()) => array(reader, scope, element(&mut Cursor { rest: &unpack()?, ..packed })?, None, 0),
            Err(_) => reader.count_variable().map(|()| Variable::other(&head.name, Item::LargeStruct)),
        };
    }
    reader.count_variable()?;
    head.variable(reader, scope, from, |reader| {
        if let DOUBLE..=UINT64 = head.class {
            tensor::count(&head.sizes)?;
        }
        reader.unpack(size)?;
        let whole = unpack()?;
        let mut from = element(&mut Cursor { rest: &whole, ..packed })?.data;
        content(&header(&mut from)?, from)
    })
}

/// An array. A struct's field has its name from the struct.
fn array(
    reader: &mut Reader,
    scope: Scope,
    whole: Element,
    field: Option<String>,
    depth: usize,
) -> Parsed<Variable> {
    reader.count_variable()?;
    let mut from = whole.data;
    if whole.kind != MATRIX {
        return Err(damaged("something else stands where an array should"));
    }
    if from.rest.is_empty() {
        let item = Item::matrix(Mat::zeros(0, 0));
        return Ok(Variable {
            name: field.unwrap_or_default(),
            shape: Some((0, 0)),
            is_complex: false,
            item,
        });
    }
    let mut header = header(&mut from)?;
    header.name = field.unwrap_or(header.name);
    if header.is_one_struct() && !reader.options.ignores(&header.name) {
        return Ok(Variable::other(&header.name, fields(reader, scope, from, DEPTH.check(depth + 1)?)?));
    }
    header.variable(reader, scope, from, |_| content(&header, from))
}

fn fields(reader: &mut Reader, scope: Scope, mut from: Cursor, depth: usize) -> Parsed<Item> {
    let width = element(&mut from)?.data.unsigned(4)?.max(1);
    let names = element(&mut from)?.data.rest.chunks(width);
    VARIABLES.check(names.len())?;
    let fields = names.map(|field| array(reader, scope, element(&mut from)?, Some(name(field)), depth));
    fields.collect::<Parsed<_>>().map(Item::Struct)
}

fn content(header: &Header, mut from: Cursor) -> Parsed<Item> {
    let sides = tensor::sides(&header.sizes);
    if (DOUBLE..=UINT64).contains(&header.class) && (header.is_complex || sides.is_none()) {
        return any_numbers(header, from).map(Item::numbers);
    }
    let Some((rows, cols)) = sides else {
        return Ok(Item::Unusable("an array with more than two axes"));
    };
    let (rows, cols) = (SIDE.check(rows)?, SIDE.check(cols)?);
    let matrix = match header.class {
        CHAR if rows <= 1 => return text(element(&mut from)?).map(Item::Text),
        SPARSE => sparse(header, &mut from, rows, cols)?,
        DOUBLE..=UINT64 => {
            let (size, values) = (limits::dense_size(rows, cols)?, element(&mut from)?.numbers()?);
            if values.len() != size {
                return Err(tensor::unfilled());
            }
            Mat::from_iterator(rows, cols, values).into()
        }
        _ => return Ok(Item::Unusable("a cell array or the like")),
    };
    if header.is_complex && element(&mut from)?.numbers()?.any(|part| part != 0.0) {
        return Ok(Item::Unusable("complex"));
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
        return Ok(name(data.data.rest));
    }
    let units: Vec<u16> = data.numbers()?.take(SIDE.most).map(|unit| unit as u16).collect();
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
