//! Bytes from a file or standard input, and text from bytes.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::fault::{Fault, Parsed};
use super::limits::{BYTES, WORKSPACE};
use super::{foreign, signature};

/// The content of a file; `-` is standard input.
pub(super) fn load(path: &Path) -> Parsed<Vec<u8>> {
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => Fault::new("there is no such file; check its name and folder"),
        io::ErrorKind::IsADirectory => Fault::new("this is a folder; name a file in it"),
        _ => Fault::new(format!("the file cannot be read: {error}")),
    };
    let (mut source, size): (Box<dyn Read>, _) = if path == Path::new("-") {
        (Box::new(io::stdin().lock()), 0)
    } else {
        let file = File::open(path).map_err(unreadable)?;
        let size = file.metadata().map_err(unreadable)?.len();
        (Box::new(file), usize::try_from(size).unwrap_or(usize::MAX))
    };
    let mut bytes = Vec::new();
    source.by_ref().take(signature::HEAD as u64).read_to_end(&mut bytes).map_err(unreadable)?;
    if let Some(problem) = foreign::binary(&bytes).filter(|_| size > BYTES.most) {
        return Err(Fault::new(problem));
    }
    let limit = if signature::is_binary(&bytes) { WORKSPACE } else { BYTES };
    bytes.try_reserve_exact(limit.check(size)?).map_err(|_| {
        Fault::new("the file is larger than the memory that there is; save the plant's variables alone")
    })?;
    source.take(limit.most as u64).read_to_end(&mut bytes).map_err(unreadable)?;
    limit.check(bytes.len())?;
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
    if let Some(inside) = without_fence(&text) {
        text = inside.into();
    }
    if text.trim().is_empty() {
        return Err(empty());
    }
    Ok(text)
}

/// Text that was pasted with the fence of a Markdown code block around it. Its lines keep their numbers.
fn without_fence(text: &str) -> Option<String> {
    let (before, rest) = text.split_at(text.len() - text.trim_start().len());
    let inside = rest.strip_prefix("```")?.trim_end().strip_suffix("```")?;
    Some(format!("{before}{}", &inside[inside.find('\n')?..]))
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
