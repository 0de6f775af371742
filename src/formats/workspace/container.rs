//! Tells the kinds of workspace apart, and hands each to its decoder.

use std::borrow::Cow;

use super::variable::{Scope, Variable};
use super::{mat, mat4, npz, octave, script};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::formats::{disk, foreign, signature};

/// A file of variables, none of which is decoded yet.
pub(in crate::formats) enum Workspace<'a> {
    Mat(&'a [u8]),
    Mat4(&'a [u8]),
    Npz(&'a [u8]),
    Octave(Cow<'a, str>),
    Script(Cow<'a, str>),
}

impl Workspace<'_> {
    pub fn is_script(&self) -> bool {
        matches!(self, Self::Script(_))
    }

    /// All its variables, with the content of those that `scope` wants.
    pub(super) fn variables(&self, reader: &mut Reader, scope: Scope) -> Parsed<Vec<Variable>> {
        match self {
            Self::Mat(bytes) => mat::read(reader, bytes, scope),
            Self::Mat4(bytes) => mat4::read(reader, bytes, scope),
            Self::Npz(bytes) => npz::read(reader, bytes, scope),
            Self::Script(text) => script::read(reader, text),
            Self::Octave(text) => octave::read(reader, text, scope),
        }
    }
}

/// The workspace in a file; `None` if the file is of another kind.
pub(in crate::formats) fn read(bytes: &[u8]) -> Parsed<Option<Workspace<'_>>> {
    if let Some(problem) = foreign::binary(bytes) {
        return Err(Fault::new(problem));
    }
    if signature::mat4_is_big_endian(bytes).is_some() {
        return Ok(Some(Workspace::Mat4(bytes)));
    }
    if signature::is_mat(bytes) {
        return Ok(Some(Workspace::Mat(bytes)));
    }
    if signature::is_zip(bytes) {
        return Ok(Some(Workspace::Npz(bytes)));
    }
    let text = disk::decode(bytes)?;
    Ok(octave::is_octave(&text).then_some(Workspace::Octave(text)))
}

/// The same, or else the script in a file. Only a file that is to hold a model is asked: a table's preamble has
/// assignments too.
pub(in crate::formats) fn read_any<'a>(
    reader: &mut Reader,
    bytes: &'a [u8],
) -> Parsed<Option<Workspace<'a>>> {
    if let Some(workspace) = read(bytes)? {
        return Ok(Some(workspace));
    }
    let text = disk::decode(bytes)?;
    let has_end = |end: &str| reader.path.extension().is_some_and(|own| own.eq_ignore_ascii_case(end));
    if has_end("mat")
        && let Some(problem) = foreign::bare_numbers(&text)
    {
        return Err(Fault::new(problem));
    }
    let is_script = script::is_script(&text, has_end("m"))
        && !has_end("csv")
        && foreign::describe(&reader.path, bytes).is_none();
    Ok(is_script.then_some(Workspace::Script(text)))
}
