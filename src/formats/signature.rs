//! Tells a binary workspace by its first bytes, which decide how large the file may be.

/// How many bytes tell the kind of a file.
pub(super) const HEAD: usize = 128;

/// Whether a file that starts so is a MAT or NPZ file.
pub(super) fn is_binary(bytes: &[u8]) -> bool {
    is_mat(bytes) || is_zip(bytes)
}

pub(super) fn is_mat(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MATLAB 5.0") || matches!(bytes.get(124..128), Some(b"\0\x01IM" | b"\x01\0MI"))
}

pub(super) fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}
