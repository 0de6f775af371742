//! Tells the kinds of workspace apart, and hands each to its decoder.

use super::variable::Variable;
use super::{mat, npz, octave};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::reader::Reader;
use crate::formats::{disk, signature};

/// The variables of a workspace; `None` if the file is of another kind.
pub(in crate::formats) fn read(reader: &mut Reader, bytes: &[u8]) -> Parsed<Option<Vec<Variable>>> {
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
        return mat::read(reader, bytes).map(Some);
    }
    if signature::is_zip(bytes) {
        return npz::read(reader, bytes).map(Some);
    }
    let text = disk::decode(bytes)?;
    octave::is_octave(&text).then(|| octave::read(reader, &text)).transpose()
}
