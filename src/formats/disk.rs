//! Bytes from a file or standard input, text from bytes, and files written whole.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use super::fault::{Fault, Parsed};
use super::limits::BYTES;
use crate::{Error, Result};

/// The content of a file; `-` is standard input.
pub(super) fn load(path: &Path) -> Parsed<Vec<u8>> {
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => Fault::new("there is no such file; check its name and folder"),
        io::ErrorKind::IsADirectory => Fault::new("this is a folder; name a file in it"),
        _ => Fault::new(format!("the file cannot be read: {error}")),
    };
    let mut bytes = Vec::new();
    let source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin().lock())
    } else {
        let file = File::open(path).map_err(unreadable)?;
        let size = file.metadata().map_err(unreadable)?.len();
        bytes.reserve_exact(BYTES.check(usize::try_from(size).unwrap_or(usize::MAX))?);
        Box::new(file)
    };
    source.take(BYTES.most as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    BYTES.check(bytes.len())?;
    Ok(bytes)
}

/// UTF-8, UTF-16 or Windows-1252 text, with `\n` for every kind of line end.
pub(super) fn decode(bytes: &[u8]) -> Parsed<Cow<'_, str>> {
    let mut text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes)?.into(),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes)?.into(),
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => Cow::Borrowed(text),
            Err(_) => mixed(bytes).into(),
        },
    };
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into();
    }
    // Marks that take no room on the screen, and the end-of-file mark of DOS.
    const UNSEEN: [char; 6] = ['\u{FEFF}', '\u{200B}', '\u{200E}', '\u{200F}', '\u{2060}', '\u{1A}'];
    if (!text.is_ascii() || text.contains('\u{1A}')) && text.contains(UNSEEN) {
        text = text.replace(UNSEEN, "").into();
    }
    if text.contains('\0') {
        return Err(Fault::new("this is not text, nor a MAT or NPZ file; save it as one of those"));
    }
    if text.trim().is_empty() {
        return Err(empty());
    }
    Ok(text)
}

pub(super) fn empty() -> Fault {
    Fault::new("the file is empty")
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Parsed<String> {
    let (pairs, rest) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>();
    text.ok().filter(|_| rest.is_empty()).ok_or_else(|| Fault::new("its UTF-16 is damaged; save it as UTF-8"))
}

/// Reads the bytes that are not UTF-8 as Windows-1252.
fn mixed(bytes: &[u8]) -> String {
    let high: Vec<char> = "€�‚ƒ„…†‡ˆ‰Š‹Œ�Ž��‘’“”•–—˜™š›œ�žŸ".chars().collect();
    let widen = |&byte: &u8| high.get(usize::from(byte) - 0x80).copied().unwrap_or(char::from(byte));
    bytes
        .utf8_chunks()
        .flat_map(|part| part.valid().chars().chain(part.invalid().iter().map(widen)))
        .collect()
}

/// Writes a file whole or not at all: after an error or a kill, an older file of that name is as it was.
///
/// A symbolic link is followed, and the older file's permissions are kept. A device or a pipe is written in
/// place.
pub fn write_atomically(path: impl AsRef<Path>, bytes: impl AsRef<[u8]>) -> Result<()> {
    let path = path.as_ref();
    replace(path, bytes.as_ref()).map_err(|source| Error::Write { path: path.into(), source })
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let older = fs::metadata(path).ok();
    match &older {
        Some(older) if !older.is_file() => return fs::write(path, bytes),
        Some(older) if older.permissions().readonly() => return Err(io::ErrorKind::PermissionDenied.into()),
        _ => {}
    }
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // `File::create_new` gives the usual permissions, where a temporary file's would be private.
    let mut draft =
        tempfile::Builder::new().prefix(".eigenloop-").make_in(folder, |p| File::create_new(p))?;
    if let Some(older) = older {
        draft.as_file().set_permissions(older.permissions())?;
    }
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(path).map(drop).map_err(|failure| failure.error)
}
