//! NumPy's `.npz`: a zip archive of `.npy` arrays.

use std::borrow::Cow;
use std::rc::Rc;

use miniz_oxide::inflate::decompress_to_vec_with_limit as inflate;

use super::binary::{Cursor, Numeric, cut_short, damaged};
use super::tensor::{self, Tensor};
use super::variable::{Declared, Item, Scope, Variable};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::DEPTH;
use crate::formats::number;
use crate::formats::reader::Reader;
use crate::linalg::{C64, Mat};

const ARRAY_MAGIC: &[u8] = b"\x93NUMPY";

/// A 32-bit field with this value has its true one in the zip64 extension.
const SEE_ZIP64: usize = u32::MAX as usize;

/// The pickle of a sparse matrix names this module.
const SPARSE_MODULE: &[u8] = b"scipy.sparse";

/// Room for the header of any array of plain numbers.
const HEADER_BYTES: usize = 1024;

/// A line of the archive's directory.
struct Member {
    name: String,
    method: usize,
    checksum: usize,
    packed: usize,
    size: usize,
    offset: usize,
}

/// The bytes after a record's signature.
fn record<'a>(bytes: &'a [u8], offset: usize, signature: &[u8]) -> Parsed<Cursor<'a>> {
    let rest = bytes.get(offset..).and_then(|rest| rest.strip_prefix(signature));
    Ok(Cursor { rest: rest.ok_or_else(|| damaged("its zip directory is wrong"))?, big_endian: false })
}

pub(super) fn read(reader: &mut Reader, bytes: &[u8], scope: Scope) -> Parsed<Vec<Variable>> {
    let end = bytes.windows(4).rposition(|mark| mark == b"PK\x05\x06").ok_or_else(cut_short)?;
    let [_, count, _, start] = record(bytes, end, b"PK\x05\x06")?.fields([6, 2, 4, 4])?;
    let (mut directory, mut variables) = (record(bytes, start, b"")?, Vec::new());
    for _ in 0..count {
        let member = member(&mut directory)?;
        let Some(name) = member.name.strip_suffix(".npy") else {
            return Err(Fault::new(
                "this zip archive is not an NPZ file; unpack it, and name the file with the plant",
            ));
        };
        // A member that cannot be read at all is at fault only if the plant needs it.
        let head = peek(bytes, &member).ok();
        let shape = head.as_ref().filter(|head| !head.is_text()).and_then(|head| tensor::sides(&head.sizes));
        let kind = head.as_ref().map(Header::kind).unwrap_or_default();
        let (is_logical, is_complex) = (kind == b"b1", kind.starts_with(b"c"));
        variables.push(Declared { name, shape, is_logical, is_complex }.read(reader, scope, |reader| {
            head.as_ref().map_or(Ok(0), |head| tensor::count(&head.sizes))?;
            array(&unpack(reader, bytes, &member)?)
        })?);
    }
    Ok(variables)
}

fn member(directory: &mut Cursor) -> Parsed<Member> {
    *directory = record(directory.rest, 0, b"PK\x01\x02")?;
    let [_, method, _, checksum, mut packed, mut size, name, extra, comment, _, mut offset] =
        directory.fields([6, 2, 4, 4, 4, 4, 2, 2, 2, 8, 4])?;
    let name = String::from_utf8_lossy(directory.take(name)?).into();
    let mut extra = Cursor { rest: directory.take(extra)?, big_endian: false };
    directory.take(comment)?;
    while let Ok([kind, length]) = extra.fields([2, 2]) {
        let mut data = Cursor { rest: extra.take(length)?, big_endian: false };
        for field in [&mut size, &mut packed, &mut offset]
            .into_iter()
            .filter(|field| kind == 1 && **field == SEE_ZIP64)
        {
            *field = data.unsigned(8)?;
        }
    }
    Ok(Member { name, method, checksum, packed, size, offset })
}

/// The bytes of a member, as the archive holds them.
fn stored<'a>(bytes: &'a [u8], member: &Member) -> Parsed<&'a [u8]> {
    let mut from = record(bytes, member.offset, b"PK\x03\x04")?;
    from.take(22)?;
    let [name, extra] = from.fields([2, 2])?;
    from.take(name + extra)?;
    from.take(member.packed)
}

/// The header of a member, without unpacking its data.
fn peek(bytes: &[u8], member: &Member) -> Parsed<Header> {
    let packed = stored(bytes, member)?;
    let start = match member.method {
        0 => packed[..packed.len().min(HEADER_BYTES)].to_vec(),
        _ => inflate(packed, HEADER_BYTES).unwrap_or_else(|partial| partial.output),
    };
    Ok(header(&start)?.0)
}

fn unpack<'a>(reader: &mut Reader, bytes: &'a [u8], member: &Member) -> Parsed<Cow<'a, [u8]>> {
    reader.unpack(member.size.max(member.packed))?;
    let packed = stored(bytes, member)?;
    let data: Cow<[u8]> = match member.method {
        0 => packed.into(),
        8 => inflate(packed, member.size)
            .map_err(|_| damaged("its compressed data cannot be unpacked"))?
            .into(),
        _ => return Err(Fault::new("its compression is not NumPy's; save it with numpy.savez")),
    };
    if crc32fast::hash(&data) as usize == member.checksum {
        Ok(data)
    } else {
        Err(damaged("a checksum is wrong"))
    }
}

/// The text of a key's value in the header, a Python dictionary, and all that follows it.
fn after<'a>(header: &'a str, key: &str) -> Parsed<&'a str> {
    let value = header.split_once(key).and_then(|(_, rest)| rest.split_once(':'));
    Ok(value.ok_or_else(|| damaged("an array's header is incomplete"))?.1.trim_start())
}

/// What stands before an array's data.
struct Header {
    /// The lengths of its axes.
    sizes: Vec<usize>,
    /// NumPy's name for its type, such as `<f8`.
    descr: String,
    by_columns: bool,
}

impl Header {
    fn kind(&self) -> &[u8] {
        self.descr.trim_start_matches(['<', '>', '|', '=']).as_bytes()
    }

    fn is_text(&self) -> bool {
        self.kind().starts_with(b"U")
    }
}

/// The header, and the data after it.
fn header(bytes: &[u8]) -> Parsed<(Header, Cursor<'_>)> {
    let mut from = record(bytes, 0, ARRAY_MAGIC).map_err(|_| damaged("a member is not an array"))?;
    let [version, _] = from.fields([1, 1])?;
    let length = from.unsigned(if version == 1 { 2 } else { 4 })?;
    let text = String::from_utf8_lossy(from.take(length)?);
    let sizes =
        after(&text, "shape")?.trim_start_matches('(').split(')').next().unwrap_or_default().split(',');
    let sizes = sizes.map(|size| size.trim().trim_end_matches('L')).filter(|size| !size.is_empty());
    let sizes = sizes.take(DEPTH.most + 1).map(number::count).collect::<Parsed<Vec<_>>>()?;
    let descr =
        after(&text, "descr")?.strip_prefix(['\'', '"']).and_then(|rest| rest.split(['\'', '"']).next());
    from.big_endian = descr.is_some_and(|descr| descr.starts_with('>'));
    let by_columns = after(&text, "fortran_order")?.starts_with("True");
    Ok((Header { sizes, descr: descr.unwrap_or_default().into(), by_columns }, from))
}

fn array(bytes: &[u8]) -> Parsed<Item> {
    let (header, from) = header(bytes)?;
    let size = tensor::count(&header.sizes)?;
    let (numeric, parts) = match header.kind() {
        b"f8" => (Numeric::Double, 1),
        b"f4" => (Numeric::Single, 1),
        b"c16" => (Numeric::Double, 2),
        b"c8" => (Numeric::Single, 2),
        [b'i', width @ (b'1' | b'2' | b'4' | b'8')] => (Numeric::Signed(usize::from(width - b'0')), 1),
        [b'u' | b'b', width @ (b'1' | b'2' | b'4' | b'8')] => {
            (Numeric::Unsigned(usize::from(width - b'0')), 1)
        }
        [b'U', ..] if size == 1 => {
            let chars = Numeric::Unsigned(4).values(from).filter_map(|code| char::from_u32(code as u32));
            return Ok(Item::Text(chars.take_while(|c| *c != '\0').collect()));
        }
        b"O" if from.rest.windows(SPARSE_MODULE.len()).any(|name| name == SPARSE_MODULE) => {
            return Ok(Item::Unusable(Item::PICKLED));
        }
        b"O" if size == 1 => return Ok(Item::Unusable(Item::PYTHON_OBJECT)),
        _ => return Ok(Item::Unusable(Item::NOT_NUMBERS)),
    };
    if from.rest.len() != size * parts * numeric.width() {
        return Err(tensor::unfilled());
    }
    let (real, imaginary) = (numeric.values(from).step_by(parts), numeric.values(from).skip(1).step_by(2));
    match (tensor::sides(&header.sizes), parts) {
        (Some((rows, cols)), 1) => Ok(real_matrix(&header, rows, cols, real)),
        (None, 1) => any_numbers(&header, real.map(C64::from)),
        _ => any_numbers(&header, real.zip(imaginary).map(|(re, im)| C64::new(re, im))),
    }
}

fn any_numbers(header: &Header, values: impl Iterator<Item = C64>) -> Parsed<Item> {
    let arrange = if header.by_columns { Tensor::new } else { Tensor::from_rows };
    arrange(&header.sizes, values).map(Item::numbers)
}

fn real_matrix(header: &Header, rows: usize, cols: usize, values: impl Iterator<Item = f64>) -> Item {
    let matrix = if header.by_columns {
        Mat::from_iterator(rows, cols, values)
    } else {
        Mat::from_row_iterator(rows, cols, values)
    };
    Item::Array(Rc::new(matrix.into()), header.sizes.len() == 1)
}
