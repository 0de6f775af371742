//! Tells the kinds of workspace apart, and hands each to its decoder.

use std::borrow::Cow;

use super::variable::{Scope, Variable};
use super::{mat, npz, octave};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::formats::{disk, signature};

/// A file of variables, none of which is decoded yet.
pub(in crate::formats) enum Workspace<'a> {
    Mat(&'a [u8]),
    Npz(&'a [u8]),
    Octave(Cow<'a, str>),
}

impl Workspace<'_> {
    /// All its variables, with the content of those that `scope` wants.
    pub(super) fn variables(&self, reader: &mut Reader, scope: Scope) -> Parsed<Vec<Variable>> {
        match self {
            Self::Mat(bytes) => mat::read(reader, bytes, scope),
            Self::Npz(bytes) => npz::read(reader, bytes, scope),
            Self::Octave(text) => octave::read(reader, text, scope),
        }
    }
}

/// The workspace in a file; `None` if the file is of another kind.
pub(in crate::formats) fn read<'a>(_: &mut Reader, bytes: &'a [u8]) -> Parsed<Option<Workspace<'a>>> {
    if bytes.starts_with(b"MATLAB 7.3") || bytes.starts_with(b"\x89HDF") {
        let cure = "in MATLAB, run: s = load('old.mat'); save('new.mat', '-struct', 's', '-v7')";
        return Err(Fault::new(format!(
            "this is a version 7.3 MAT file (HDF5), which cannot be read; {cure}"
        )));
    }
    if bytes.starts_with(b"Octave-1-") || bytes.starts_with(b"\x1F\x8B") {
        return Err(Fault::new(
            "this is gzip or Octave's binary format; unpack it, or run: save -v7 plant.mat A B C D",
        ));
    }
    if bytes.starts_with(npz::ARRAY_MAGIC) {
        return Err(Fault::new("this is one NumPy array; run: numpy.savez('plant.npz', A=A, B=B, C=C, D=D)"));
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
