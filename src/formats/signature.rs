//! Tells a binary workspace by its first bytes, which decide how large the file may be.

/// How many bytes tell the kind of a file.
pub(super) const HEAD: usize = 128;

/// Whether a file that starts so is a MAT or NPZ file.
pub(super) fn is_binary(bytes: &[u8]) -> bool {
    is_mat(bytes) || is_zip(bytes) || mat4_is_big_endian(bytes).is_some()
}

pub(super) fn is_mat(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MATLAB 5.0") || matches!(bytes.get(124..128), Some(b"\0\x01IM" | b"\x01\0MI"))
}

/// The byte order of a matrix of a version 4 MAT file, if one starts here. That has no mark but its first five words.
pub(super) fn mat4_is_big_endian(bytes: &[u8]) -> Option<bool> {
    const LONGEST_NAME: u32 = 256;
    let (words, name) = bytes.split_first_chunk::<20>()?;
    let fits = |big_endian: &bool| {
        let word = if *big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let [code, _, _, is_complex, length] = std::array::from_fn(|k| word(words.as_chunks().0[k]));
        // The digits of the code: the byte order, 0, the type of number, and full, text or sparse.
        let is_code = code / 100 == 10 * u32::from(*big_endian) && code / 10 % 10 <= 5 && code % 10 <= 2;
        is_code && is_complex <= 1 && (2..=LONGEST_NAME).contains(&length)
    };
    [false, true].into_iter().find(fits).filter(|_| name.first().is_some_and(u8::is_ascii_graphic))
}

pub(super) fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}
